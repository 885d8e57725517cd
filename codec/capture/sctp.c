#include "codec/capture/layers.h"
#include "codec/h248/message.h"

enum {
    CHUNK_HEADER = 4,
    CHUNK_DATA = 0,

    /* RFC 4666 3.1 and 3.3.1: version 1, the transfer class, the DATA message. */
    M3UA_DATA = 0x01000101,
    M3UA_HEADER = 8,
    M3UA_PROTOCOL_DATA = 0x0210,
    M3UA_LABEL = 12,
    SERVICE_H248 = 14,
};

/* SCTP chunks and M3UA parameters are laid out alike: 16 bits of type, 16 of length, and padding to
 * four octets. Returns the next, which is short of its length if the packet is; empty at the end.
 * A length below the header's own ends the list, as some equipment fills packets with zeros. */
static struct slice next_block(struct slice *rest)
{
    const size_t length = rest->len >= CHUNK_HEADER ? slice_be16(*rest, 2) : 0;
    if (length < CHUNK_HEADER)
        return SLICE_NONE;
    const struct slice block = slice_head(*rest, length);
    *rest = slice_skip(*rest, (length + 3) / 4 * 4);
    return block;
}

static void read_m3ua(const struct sink *sink, struct capture_place place, struct slice message,
                      const char *missing)
{
    struct slice rest = slice_skip(message, M3UA_HEADER);
    for (struct slice parameter = next_block(&rest); parameter.len > 0;
         parameter = next_block(&rest)) {
        const struct slice data = slice_skip(parameter, CHUNK_HEADER);
        if (slice_be16(parameter, 0) != M3UA_PROTOCOL_DATA || data.len < M3UA_LABEL ||
            slice_octet(data, 8) != SERVICE_H248)
            continue;
        place.in_m3ua = true;
        place.source_point_code = slice_be32(data, 0);
        place.destination_point_code = slice_be32(data, 4);
        sink_datagram(sink, &place, slice_skip(data, M3UA_LABEL), missing);
    }
}

static void read_data(const struct sink *sink, const struct packet *packet, struct slice chunk)
{
    const uint8_t flags = slice_octet(chunk, 1);
    const struct slice message = slice_skip(chunk, SCTP_DATA_HEADER);
    const char *missing = NULL;
    if (!(flags & SCTP_DATA_FIRST))
        return;
    if (!(flags & SCTP_DATA_LAST))
        missing = "SCTP fragments are not reassembled";
    else if (chunk.len < slice_be16(chunk, 2))
        missing = packet->missing != NULL ? packet->missing : "its chunk overruns the packet";

    if (message.len >= M3UA_HEADER && slice_be32(message, 0) == M3UA_DATA)
        read_m3ua(sink, packet->place, message, missing);
    else if (slice_be32(chunk, 12) == SCTP_PAYLOAD_H248 || h248_sniff(message) != H248_NOT_H248)
        sink_datagram(sink, &packet->place, message, missing);
}

void sctp_read(const struct sink *sink, const struct packet *packet)
{
    struct slice rest = slice_skip(packet->payload, SCTP_HEADER);
    for (struct slice chunk = next_block(&rest); chunk.len > 0; chunk = next_block(&rest)) {
        if (slice_octet(chunk, 0) == CHUNK_DATA && chunk.len >= SCTP_DATA_HEADER)
            read_data(sink, packet, chunk);
    }
}
