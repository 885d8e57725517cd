"""A second set of faults, chosen from the specifications after the suite had been tuned on the first."""

from verdicts.change import Change, Edit

COMMAND = "gateway/core/command.c"
DIGITS = "gateway/core/digits.c"
MESSAGE = "gateway/switch/message.c"
SERVICE = "gateway/core/service.c"
SIGNALS = "gateway/core/signals.c"

FAULTS = [
    # H.248.1: commands
    Change("subtracted-line-keeps-its-state", "H.248.1 7.2.3, H.248.1 6.2.4",
           "The TerminationState of a physical termination does not revert when it is subtracted",
           Edit("gateway/core/model.c", "    kept_free(&termination->properties);\n", ""),
           Edit("gateway/core/model.c", "    termination->lock_step = false;\n", "")),
    Change("failed-add-leaves-termination", "H.248.1 8",
           "An Add to a context that fails on a descriptor leaves its new termination there",
           Edit(COMMAND, "        return refuse(run, termination, id);", """{
                if (termination == NULL && context != NULL && context->termination_count < 8)
                    model_place(model, model_create(model, TERMINATION_EPHEMERAL, name), context);
                return refuse(run, termination, id);
            }""")),
    Change("context-audit-is-stale", "H.248.1 7.2.9",
           "An action that sets and audits the attributes of a context returns them as they were before",
           Edit("gateway/core/core.c", "const bool afterwards = brings_terminations(action);", """
                const bool afterwards = brings_terminations(action);
                if (action->contextAttrAuditReq != NULL && action->commandRequests.list.count == 0)
                    return report_attributes(execution, action) && set_attributes(execution, action);""")),
    Change("graceful-acts-at-once", "H.248.1 7.2.8",
           "A graceful ServiceChange without a delay takes a termination out of service while it is in a context",
           Edit(SERVICE, "else if (!graceful || !busy)", "else")),

    # H.248.1: signals, events and digit maps
    Change("on-off-signal-times-out", "H.248.1 7.1.11", "The duration of an on/off signal is obeyed",
           Edit(SIGNALS, "else if (type == SignalType_timeOut)",
                "else if (type == SignalType_timeOut || signal->duration != NULL)")),
    Change("keep-active-starts-signal", "H.248.1 7.1.11", "A signal with KeepActive that is not playing is started",
           Edit(SIGNALS, "going_on[i] || is_kept_active(signals->list.array[i])", "going_on[i]")),
    Change("same-signal-list-restarts", "H.248.1 7.1.11",
           "A signal list with the ID of one that is playing replaces it",
           Edit(SIGNALS, "return same_list(player->request, request) ||", "return")),
    Change("buffered-event-has-late-time", "H.248.1 7.1.9",
           "A buffered event has the time of its Notify, not that of its detection",
           Edit("gateway/core/events.c", "struct detector {", '#include "net/clock.h"\nstruct detector {'),
           Edit("gateway/core/events.c", "last->was_buffered = true;",
                "last->was_buffered = true; h248_time_set(&last->arena, last->observed.timeNotation, clock_wall());")),
    Change("start-timer-of-zero-expires", "H.248.1 7.1.14.2", "A digit map with T:0 times out at once",
           Edit(DIGITS, "timer != DIGIT_TIMER_START || collector->durations[timer] != 0", "true")),
    Change("shortest-match-wins", "H.248.1 7.1.14.2, H.248.1 7.1.14.4, H.248.1 7.1.14.5",
           "A digit map completes on its first match, although more digits could match another pattern",
           Edit(DIGITS, "if (digit_map_can_go_on(&collector->map))",
                "if (digit_map_can_go_on(&collector->map) && !digit_map_is_satisfied(&collector->map))")),

    # H.248.1: the association
    Change("registration-has-no-time", "H.248.1 7.2.8", "A registration has no TimeStamp",
           Edit(SERVICE, "h248_time_set(arena, ARENA_NEW(arena, parms->timeStamp), clock_wall());", "")),
    Change("handoff-registers-as-restart", "H.248.1 11.5",
           "After a HandOff the gateway registers with Restart and Cold Boot",
           Edit("gateway/association/association.c", "ServiceChangeMethod_handOff, REASON_DIRECTED",
                "ServiceChangeMethod_restart, REASON_COLD_BOOT")),
    # The text gives the other timer no value, so no wait is provably too short.
    Change("pending-does-not-slow-repeats", "H.248.1 D.1.4",
           "After a Pending, a request is repeated on the same timer as before",
           Edit("net/requester.c", "(open->pendings > 0 && open->segments.parts == NULL) ||", ""),
           at_most="warning"),

    # RFC 4975
    Change("uri-compared-as-octets", "RFC 4975 6.1",
           "A To-Path whose scheme or transport is in another case gets 481",
           Edit("gateway/switch/connection.c", " || msrp_path_equal(to_path, session->own_uri)", "")),
    Change("send-leaves-relays-out", "RFC 4975 8.2, RFC 4975 8.3, RFC 4975 7.1",
           "The To-Path of a message has only the last URI of the peer's path",
           Edit("gateway/switch/writer.c", "/* Turns */", '#include "codec/msrp/uri.h"'),
           Edit("gateway/switch/writer.c", "session_peer_path(recipient)",
                "msrp_path_last(session_peer_path(recipient))")),
    Change("active-side-stays-silent", "RFC 4975 5.4",
           "Having connected, the gateway sends nothing until it has a message",
           Edit("gateway/switch/dialler.c", "writer_send_frame(session->connection);", "msrp->frame.len = 0;")),
    Change("content-type-is-not-last", "RFC 4975 7.1, RFC 4975 9",
           "The other MIME headers of a message are passed on after its Content-Type",
           Edit(MESSAGE, "    struct buffer lines = {0};\n", r"""struct buffer lines = {0};
                buffer_printf(&lines, "Content-Type: %.*s\r\n", SLICE_ARG(head->content_type));"""),
           Edit(MESSAGE, '    buffer_add_str(&lines, "Content-Type: ");', "return buffer_move(&lines, arena);")),
    # 7.1.1 also has the range of empty content start at 1, so the sender of such a chunk is not beyond reproach.
    Change("empty-last-chunk-refused", "RFC 4975 7.1.1, RFC 4975 7.3.1",
           "A chunk of no octets that ends a message gets 400",
           Edit(MESSAGE, "    const uint64_t total = frame->head.range.total;", """
                if (message->highest > 0 && connection->offset == frame->head.range.start - 1)
                    return refuse(message, MSRP_BAD_REQUEST, "it is empty");
                const uint64_t total = frame->head.range.total;"""), at_most="warning"),
    Change("multipart-alternative-refused", "RFC 4975 7.3.1",
           "A multipart/alternative message gets 415, whatever accept-types says",
           Edit(MESSAGE, "if (!sdp_takes_type(&sender->local, relay->content_type))",
                'if (slice_starts_nocase(relay->content_type, "multipart/alternative") ||'
                "!sdp_takes_type(&sender->local, relay->content_type))")),
    Change("failure-report-despite-no", "RFC 4975 7.1.4",
           "A message with Failure-Report: no gets a failure REPORT when its recipient refuses it",
           Edit(MESSAGE, "head->failure_report != MSRP_FAILURES_NO", "true")),
    Change("media-port-is-not-the-paths", "RFC 4975 8.1", "The m= line has port 2855, whatever the path has",
           Edit("gateway/switch/offer_local.c", "is_declined ? 0U : resolving->own.port", "is_declined ? 0U : 2855U"),
           Edit("gateway/switch/offer_local.c", "!is_declined && !is_dummy &&",
                '!is_declined && !is_dummy && !slice_is(given.port, "2855") &&')),

    # The MSRP packages
    Change("direction-attribute-beats-mode", "H.248.MSRP 6.2",
           "A direction attribute in Local takes precedence over the mode",
           Edit("gateway/core/media.c", ": *parms->localControlDescriptor->streamMode;", """
                : sdp_attribute(&local, "inactive").ptr != NULL ? StreamMode_inactive
                : sdp_attribute(&local, "sendonly").ptr != NULL ? StreamMode_sendOnly
                : sdp_attribute(&local, "recvonly").ptr != NULL ? StreamMode_recvOnly
                : sdp_attribute(&local, "sendrecv").ptr != NULL ? StreamMode_sendRecv
                : *parms->localControlDescriptor->streamMode;""")),
    Change("missing-subject-is-reported", "H.248.MSRP 8.6.3",
           "msrpstat/imi has an empty subject for a message that has none",
           Edit("gateway/packages/msrpstat.c", "        for (size_t i = 0;\n", """
                if (count == 0 && strcmp(messaging_fields[field], "sb") == 0 &&
                    asks_for(watch, "infreq", "sb", &occurrence->arena))
                    occurrence_set(occurrence, "sb", "");
                for (size_t i = 0;""")),
    # By 9.2.1 it is for the gateway to consider a connection failed.
    Change("refused-connection-is-not-reported", "H.248.MSRP 9.6, H.248.MSRP 9.2.1",
           "msrpcs/fail is notified for a connection that breaks, but not for one that cannot be made",
           Edit("gateway/switch/session.c", "    session->msrp->handler->failed(session->owner);",
                "if (session->has_failed) session->msrp->handler->failed(session->owner);"), at_most="warning"),
    Change("listing-has-only-one-identity", "H.248.MSRP 14.6",
           "sminf/mi with CHOOSE returns only the first identity of the location",
           Edit("gateway/packages/sminf.c", '"mi", identities, count);', '"mi", identities, count > 0);')),
    Change("recording-outlasts-its-signal", "H.248.MSRP 15.6",
           "Messages are still recorded after recmess/rm has been removed",
           Edit(SIGNALS, "    bool has_failed;", "bool has_failed, is_hidden;"),
           Edit(SIGNALS, "            stop(player, SIGNAL_REPLACED);", """
                if (strcmp(player->playing.item->name, "rm") != 0) stop(player, SIGNAL_REPLACED);
                else if (!player->is_hidden) player->is_hidden = true, report(player, SIGNAL_REPLACED);"""),
           Edit(SIGNALS, "        /* Of a list, what has been played is gone. */", "if (player->is_hidden) continue;")),
]
