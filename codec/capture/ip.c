/* IPv4 and IPv6, from their headers to the ports of a transport. Checksums are not looked at: a
 * network card fills them in after the capture is made. */
#include "codec/capture/layers.h"

enum {
    MAX_DEPTH = 8, /* of IP inside IP */

    IP4_MORE_FRAGMENTS = 0x2000,
    IP4_FRAGMENT_OFFSET = 0x1fff,
    FRAGMENT_UNIT = 8,

    IP6_HOP_BY_HOP = 0,
    IP6_ROUTING = 43,
    IP6_FRAGMENT = 44,
    IP6_OPTIONS = 60,
    IP6_EXTENSION_UNIT = 8,
    IP6_MORE_FRAGMENTS = 0x0001,
    IP6_FRAGMENT_OFFSET = 0xfff8,

    TWO_PORTS = 4,
};

/* Strips the header, and whatever the link put behind the packet. Offloading leaves `length` 0,
 * which means "all", or wrong; the transports have better evidence then. */
static void apply_length(struct packet *packet, size_t header, size_t length)
{
    const struct slice whole = packet->payload;
    if (length <= header)
        length = whole.len + packet->lacking;
    packet->payload = slice_skip(slice_head(whole, length), header);
    packet->surplus = length < whole.len ? whole.len - length : 0;
    if (length <= whole.len) {
        packet->lacking = 0;
        packet->may_lack_more = false;
        packet->missing = NULL;
        return;
    }
    packet->may_lack_more |= length - whole.len > packet->lacking;
    packet->lacking = size_min(packet->lacking, length - whole.len);
    if (packet->missing == NULL && packet->lacking > 0)
        packet->missing = "the packet was captured only in part";
}

static void set_addresses(struct packet *packet, size_t at, size_t length)
{
    const char *addresses = packet->payload.ptr + at;
    packet->place.source = endpoint_of(slice_of(addresses, length), 0);
    packet->place.destination = endpoint_of(slice_of(addresses + length, length), 0);
}

static void read_ip4(struct reader *reader, struct packet *packet)
{
    const struct slice ip = packet->payload;
    const size_t header = (slice_octet(ip, 0) & 0x0fU) * sizeof(uint32_t);
    if (header < IP4_HEADER || header > ip.len) {
        sink_omit(&reader->sink, OMIT_BAD_HEADER);
        return;
    }
    const uint16_t fragment = slice_be16(ip, 6);
    const size_t offset = fragment & IP4_FRAGMENT_OFFSET;
    packet->id = slice_be16(ip, 4);
    packet->protocol = slice_octet(ip, 9);
    set_addresses(packet, 12, IP4_LENGTH);
    apply_length(packet, header, slice_be16(ip, 2));
    if (offset > 0 || fragment & IP4_MORE_FRAGMENTS)
        fragments_add(reader, packet, offset * FRAGMENT_UNIT, !(fragment & IP4_MORE_FRAGMENTS));
    else
        ip_read_payload(reader, packet);
}

static void read_ip6(struct reader *reader, struct packet *packet)
{
    const struct slice ip = packet->payload;
    if (ip.len < IP6_HEADER) {
        sink_omit(&reader->sink, OMIT_BAD_HEADER);
        return;
    }
    packet->id = slice_be32(ip, 0) & IP6_FLOW_LABEL;
    packet->protocol = slice_octet(ip, 6);
    set_addresses(packet, 8, IP6_LENGTH);
    apply_length(packet, IP6_HEADER, IP6_HEADER + slice_be16(ip, 4));
    ip_read_payload(reader, packet);
}

void ip_read(struct reader *reader, struct packet *packet)
{
    const unsigned version = packet->payload.len > 0 ? slice_octet(packet->payload, 0) >> 4 : 0;
    if (packet->payload.len == 0 || ++packet->depth > MAX_DEPTH)
        sink_omit(&reader->sink, OMIT_BAD_HEADER);
    else if (version == 4)
        read_ip4(reader, packet);
    else if (version == 6)
        read_ip6(reader, packet);
    else
        sink_omit(&reader->sink, OMIT_NOT_IP);
}

static bool is_extension(uint8_t protocol)
{
    return protocol == IP6_HOP_BY_HOP || protocol == IP6_ROUTING || protocol == IP6_FRAGMENT ||
           protocol == IP6_OPTIONS || protocol == IP_PROTOCOL_AH;
}

/* False if nothing is left for the caller to do. */
static bool strip_extension(struct reader *reader, struct packet *packet)
{
    const struct slice header = packet->payload;
    const uint8_t kind = packet->protocol;
    if (header.len < IP6_EXTENSION_UNIT) {
        sink_omit(&reader->sink, OMIT_BAD_HEADER);
        return false;
    }
    const size_t unit = kind == IP_PROTOCOL_AH ? sizeof(uint32_t) : IP6_EXTENSION_UNIT;
    const size_t more = kind == IP6_FRAGMENT ? 0 : unit * slice_octet(header, 1);
    packet->protocol = slice_octet(header, 0);
    packet->payload = slice_skip(header, IP6_EXTENSION_UNIT + more);
    const uint16_t fragment = kind == IP6_FRAGMENT ? slice_be16(header, 2) : 0;
    if (!(fragment & (IP6_FRAGMENT_OFFSET | IP6_MORE_FRAGMENTS)))
        return true;
    packet->id = slice_be32(header, 4);
    if (++packet->depth > MAX_DEPTH)
        sink_omit(&reader->sink, OMIT_BAD_HEADER);
    else
        fragments_add(reader, packet, fragment & IP6_FRAGMENT_OFFSET,
                      !(fragment & IP6_MORE_FRAGMENTS));
    return false;
}

static void read_transport(struct reader *reader, struct packet *packet,
                           enum transport_kind transport)
{
    if (packet->payload.len < TWO_PORTS) {
        sink_omit(&reader->sink, OMIT_BAD_HEADER);
        return;
    }
    packet->place.transport = transport;
    packet->place.source.port = slice_be16(packet->payload, 0);
    packet->place.destination.port = slice_be16(packet->payload, 2);
    if (transport == TRANSPORT_UDP && link_read_udp_tunnel(reader, packet))
        return;
    if (transport == TRANSPORT_UDP && udp_is_media(reader, packet))
        sink_omit(&reader->sink, OMIT_OTHER_UDP);
    else
        queue_add(reader, packet);
}

void ip_read_payload(struct reader *reader, struct packet *packet)
{
    while (is_extension(packet->protocol)) {
        if (!strip_extension(reader, packet))
            return;
    }
    if (packet->protocol == IP_PROTOCOL_UDP)
        read_transport(reader, packet, TRANSPORT_UDP);
    else if (packet->protocol == IP_PROTOCOL_TCP)
        read_transport(reader, packet, TRANSPORT_TCP);
    else if (packet->protocol == IP_PROTOCOL_SCTP)
        read_transport(reader, packet, TRANSPORT_SCTP);
    else if (packet->protocol == IP_PROTOCOL_GRE)
        link_read_gre(reader, packet);
    else if (packet->protocol == IP_PROTOCOL_IP4 || packet->protocol == IP_PROTOCOL_IP6)
        ip_read(reader, packet);
    else
        sink_omit(&reader->sink, packet->protocol == IP_PROTOCOL_ESP ? OMIT_IPSEC : OMIT_OTHER_IP);
}
