"""Faults against RFC 4975."""

from verdicts.change import Change, Edit

CONNECTION = "gateway/switch/connection.c"
FATE = "gateway/switch/fate.c"
FRAME = "codec/msrp/frame.c"
MESSAGE = "gateway/switch/message.c"
RELAY = "gateway/switch/relay.c"
WRITER = "gateway/switch/writer.c"

FAULTS = [
    # Chunks
    Change("later-chunk-starts-one-early", "RFC 4975 7.1.1",
           "The Byte-Range of every chunk but the first starts one octet too early",
           Edit(WRITER, "delivery->offset + 1,", "delivery->offset + (delivery->offset == 0),")),
    Change("long-chunk-has-known-end", "RFC 4975 7.1.1, RFC 4975 5.1",
           "A chunk of over 2048 octets has a number, not *, as the end of its Byte-Range",
           Edit(WRITER, "rest.len <= MSRP_PLAIN_CHUNK", "true")),
    Change("success-report-only-in-first-chunk", "RFC 4975 7.1.1",
           "Only the first chunk of a message has its Success-Report header",
           Edit(WRITER, "= relay->wants_success", "= relay->wants_success && delivery->offset == 0")),
    Change("aborted-message-ends-as-whole", "RFC 4975 7.1",
           "A message that is given up half way ends with $, not #",
           Edit(WRITER, "&id), flag)", "&id), flag == MSRP_ABORT ? MSRP_LAST : flag)")),
    Change("chunks-joined-as-they-come", "RFC 4975 7.3.1",
           "Chunks are joined in the order of their arrival, whatever their Byte-Range says",
           Edit(MESSAGE, "connection->offset = head->range.start - 1;",
                "connection->offset = message->assembly.taken + message->assembly.window.len;")),
    Change("sending-goes-on-after-413", "RFC 4975 10.5",
           "A 413 is taken for a 200, and the rest of the message is sent",
           Edit("gateway/switch/delivery.c", "head->status != MSRP_OK",
                "head->status != MSRP_OK && head->status != MSRP_STOP_SENDING")),

    # Bodies
    Change("nul-in-body-becomes-space", "RFC 4975 7.1.1, RFC 4975 9, H.248.MSRP 6.2",
           "A zero octet in a body is passed on as a space",
           Edit(RELAY, "memcpy(block->data, octets.ptr, octets.len);",
                "for (size_t i = 0; i < octets.len; i++) block->data[i] = octets.ptr[i] != 0 ? octets.ptr[i] : ' ';")),
    Change("octet-changed-in-later-chunk", "RFC 4975 7.3.1, RFC 4975 7.1.1, H.248.MSRP 6.2",
           "In a message that is passed on in several chunks, the first octet of the last one is changed",
           Edit(RELAY, "if (relay->tail != NULL)", """
                if (is_last && octets.len > 0 && relay->fed > octets.len)
                    block->data[0] ^= 1;
                if (relay->tail != NULL)""")),
    Change("unaccepted-type-is-taken", "RFC 4975 7.3.1, RFC 4975 8.6, H.248.MSRP 6.2",
           "A message of a type that the gateway's accept-types lacks gets 200, not 415",
           Edit(MESSAGE, "!sdp_takes_type(&sender->local, relay->content_type)", "false")),
    Change("unaccepted-type-is-sent", "RFC 4975 8.6",
           "A message is sent to a peer whose accept-types lacks its type",
           Edit(RELAY, "!takes_type(recipient, relay)", "false")),

    # Reports
    Change("success-report-missing", "RFC 4975 7.1.3, RFC 4975 7.3.1, RFC 4975 7.1.2",
           "A message with Success-Report: yes gets no REPORT",
           Edit(FATE, "send_report(message, MSRP_OK);", "(void)0;")),
    Change("success-report-unasked", "RFC 4975 7.1.3, RFC 4975 7.1.1, RFC 4975 5.3",
           "A message that does not ask for a success REPORT gets one",
           Edit(FATE, "else if (message->wants_success)", "else if (!relay->is_unheard && !relay->is_unconfirmed)")),
    Change("report-range-one-short", "RFC 4975 7.1.3, RFC 4975 7.1.4",
           "The Byte-Range of a REPORT leaves out the last octet",
           Edit(FATE, "message->highest,", "message->highest - (message->highest > message->lowest),")),
    Change("report-is-answered", "RFC 4975 7.1.2",
           "A REPORT gets a 200 response",
           Edit(CONNECTION, "if (event == MSRP_GOT_END && head->defect != NULL)", """
                if (event == MSRP_GOT_END && head->defect == NULL && head->kind == MSRP_REPORT) {
                    msrp_write_response(&connection->msrp->frame, head, MSRP_OK);
                    writer_send_frame(connection);
                }
                if (event == MSRP_GOT_END && head->defect != NULL)""")),

    # Responses
    Change("refusal-despite-failure-report-no", "RFC 4975 7.1.4, RFC 4975 7.3",
           "A SEND with Failure-Report: no gets a response if it is refused",
           Edit(FRAME, "request->failure_report == MSRP_FAILURES_PARTIAL && ", "")),
    Change("partial-gets-200", "RFC 4975 7.1.4",
           "A SEND with Failure-Report: partial gets a 200 response",
           Edit(FRAME, "MSRP_FAILURES_PARTIAL && status != MSRP_OK", "MSRP_FAILURES_PARTIAL")),
    Change("unknown-session-gets-403", "RFC 4975 7.3, RFC 4975 5.4",
           "A request whose To-Path names no session gets 403, not 481",
           Edit(CONNECTION, 'MSRP_NO_SESSION, "the To-Path', 'MSRP_FORBIDDEN, "the To-Path')),
    Change("second-connection-gets-200", "RFC 4975 5.4, RFC 4975 7.3",
           "A SEND for a session that is bound to another connection gets 200, not 506",
           Edit(CONNECTION, "refuse(connection, MSRP_ALREADY_BOUND", "refuse(connection, MSRP_OK")),
    Change("response-has-whole-path", "RFC 4975 7.2",
           "The response to a SEND that came through a relay has the whole path in To-Path, not the last hop",
           Edit("codec/msrp/write.c", "msrp_path_first(request->from_path)", "request->from_path")),
]
