"""A second set of legal variations, chosen after the suite had been tuned on the first."""

from verdicts.change import Change, Edit

MESSAGE = "gateway/switch/message.c"

VARIATIONS = [
    Change("lone-stream-is-bare", "H.248.1 7.1.4", "A reply that has only stream 1 leaves the Stream descriptor out",
           Edit("gateway/core/command.c", "    TerminationIDList_t list = {0};", """
                for (int i = 0; i < descriptors->list.count; i++) {
                    if (descriptors->list.array[i]->present != AuditReturnParameter_PR_mediaDescriptor) continue;
                    MediaDescriptor_t *media = &descriptors->list.array[i]->choice.mediaDescriptor;
                    uint16_t id = 0;
                    if (h248_stream_count(media) != 1) continue;
                    const StreamParms_t only = *h248_stream_at(media, 0, &id);
                    if (id == 1) *audit_add_stream(arena, media, id, true) = only;
                }
                TerminationIDList_t list = {0};"""), shows=r"(?s)Reply.*Media {\s*Local {"),
    Change("events-without-times", "H.248.1 7.2.7", "An observed event has no detection time",
           Edit("gateway/core/occurrence.c",
                "h248_time_set(arena, ARENA_NEW(arena, occurrence->observed.timeNotation), clock_wall());", ""),
           shows=r"ObservedEvents = \d+ {\s*[a-z]"),
    Change("every-reply-wants-an-ack", "H.248.1 A.2", "Each reply has ImmAckRequired",
           Edit("net/responder.c", "if (job->pendings > 0)", "if (true)"), shows="ImmAckRequired"),
    Change("context-ids-reused", "H.248.1 8.1.2", "A new context gets the lowest ID that is free",
           Edit("gateway/core/model.c", "    do\n", "model->last_context_id = 0; do\n")),
    Change("upper-case-text", "H.248.1 B.2", "Text is in upper case, but for SDP and quoted strings",
           Edit("net/transactor.c", "    *octets = buffer_move(&text, arena);", r"""
                char *all = (char *)buffer_slice(&text).ptr;
                for (size_t i = 0, closer = 0; i < text.len; i++) {
                    const struct slice rest = slice_of(all + i, text.len - i);
                    if (closer != 0) closer = all[i] == closer && all[i - 1] != '\\' ? 0 : closer;
                    else if (all[i] == '"') closer = '"';
                    else if (slice_starts_nocase(rest, "Local {") || slice_starts_nocase(rest, "Remote {"))
                        closer = '}';
                    else if (all[i] >= 'a' && all[i] <= 'z') all[i] -= 'a' - 'A';
                }
                *octets = buffer_move(&text, arena);"""), encoding="text", shows="434f4e54455854"),
    Change("address-at-media-level", "RFC 8866 5.7", "The c= line of an MSRP stream comes after its m= line",
           Edit("gateway/switch/offer_local.c", "    add_missing_attributes(&resolving);", """
                add_missing_attributes(&resolving);
                for (struct sdp_line *line = resolved->lines, held; line->letter != 'm'; line++) {
                    if (line->letter != 'c') continue;
                    held = line[0], line[0] = line[1], line[1] = held;
                    if (line->letter == 'm') break;
                }"""), shows=r"m=message.*\s+c=IN"),
    Change("store-and-forward", "RFC 4975 7.3.1", "A message is passed on only once the whole of it has come",
           Edit(MESSAGE, "    if (is_needed) {", "if (true) {")),
    Change("success-is-not-asked-onward", "RFC 4975 7.1.3",
           "The gateway reports success as the endpoint that it is, and asks no recipient for a REPORT",
           Edit(MESSAGE, "relay->wants_success = head->success_report;", "")),
]
