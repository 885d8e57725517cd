/* The messages of an SCTP association: H.248, bare or in M3UA, or something else. */
#include "codec/capture/sctp.h"
#include "codec/h248/message.h"

enum {
    /* RFC 4666 3.1 and 3.3.1: version 1, the transfer class, the DATA message. */
    M3UA_DATA = 0x01000101,
    M3UA_HEADER = 8,
    M3UA_PROTOCOL_DATA = 0x0210,
    M3UA_LABEL = 12,
    M3UA_SERVICE_AT = 8,
    SERVICE_H248 = 14,
    PAYLOAD_M3UA = 3,
};

static struct capture_place place_of(const struct association *association, size_t side,
                                     const struct capture_place *when)
{
    struct capture_place place = *when;
    place.source = association->ends[side];
    place.destination = association->ends[!side];
    place.in_m3ua = association->has_m3ua;
    place.source_point_code = association->point_codes[side];
    place.destination_point_code = association->point_codes[!side];
    return place;
}

void sctp_user_lose(struct association *association, size_t side, const struct capture_place *when)
{
    const struct capture_place place = place_of(association, side, when);
    struct sink *sink = &association->reader->sink;
    if (association->has_h248 || place_has_h248_port(&place)) {
        sink_problem(sink, &place, CAPTURE_GAP, association->has_m3ua,
                     "SCTP data of an association with H.248 is missing before this frame");
        return;
    }
    sink_omit(sink, OMIT_OTHER_LOSS);
    if (association->senders[side].deferred.frame == 0)
        association->senders[side].deferred = place;
}

static void deliver(struct association *association, size_t side, const struct capture_place *when,
                    struct slice message, const char *missing)
{
    const bool is_first = !association->has_h248;
    association->has_h248 = true;
    for (size_t i = 0; is_first && i < COUNT_OF(association->senders); i++) {
        if (association->senders[i].deferred.frame != 0)
            sctp_user_lose(association, i, &association->senders[i].deferred);
    }
    const struct capture_place place = place_of(association, side, when);
    if (missing != NULL)
        sink_problem(&association->reader->sink, &place, CAPTURE_GAP, false,
                     "an H.248 message is incomplete: %s", missing);
    else
        reader_deliver_h248(association->reader, &place, message);
}

/* From the routing label on; empty if the message has none. */
static struct slice protocol_data(struct slice message)
{
    struct slice rest = slice_skip(message, M3UA_HEADER);
    for (struct slice parameter = sctp_next_block(&rest); parameter.len > 0;
         parameter = sctp_next_block(&rest)) {
        if (slice_be16(parameter, 0) == M3UA_PROTOCOL_DATA)
            return slice_skip(parameter, CHUNK_HEADER);
    }
    return SLICE_NONE;
}

void sctp_user_read(struct association *association, size_t side, const struct capture_place *when,
                    uint32_t protocol, struct slice message, const char *missing)
{
    const bool has_type = message.len >= sizeof(uint32_t);
    const bool is_m3ua = has_type && slice_be32(message, 0) == M3UA_DATA;
    const struct slice data = is_m3ua ? protocol_data(message) : SLICE_NONE;
    if (data.len >= M3UA_LABEL && slice_octet(data, M3UA_SERVICE_AT) == SERVICE_H248) {
        association->has_m3ua = true;
        association->point_codes[side] = slice_be32(data, 0);
        association->point_codes[!side] = slice_be32(data, 4);
        deliver(association, side, when, slice_skip(data, M3UA_LABEL), missing);
    } else if (!is_m3ua && (protocol == SCTP_PAYLOAD_H248 || h248_sniff(message) != H248_NOT_H248 ||
                            (protocol == 0 && association->has_h248 && !association->has_m3ua))) {
        association->has_m3ua = false;
        deliver(association, side, when, message, missing);
    } else if (missing != NULL &&
               (is_m3ua ? data.len < M3UA_LABEL
                        : protocol == 0 || (protocol == PAYLOAD_M3UA && !has_type))) {
        sctp_user_lose(association, side, when);
    } else {
        sink_omit(&association->reader->sink, OMIT_OTHER_SCTP);
    }
}
