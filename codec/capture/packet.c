#include <pcap/dlt.h>

#include "codec/capture/layers.h"

enum {
    NO_TYPE = -1,

    ETHERTYPE_IP4 = 0x0800,
    ETHERTYPE_IP6 = 0x86dd,
    ETHERTYPE_VLAN = 0x8100,
    ETHERTYPE_OUTER_VLAN = 0x88a8,
    VLAN_TAG = 4,

    IP4_MORE_FRAGMENTS = 0x2000,
    IP4_FRAGMENT_OFFSET = 0x1fff,

    IP6_HOP_BY_HOP = 0,
    IP6_ROUTING = 43,
    IP6_FRAGMENT = 44,
    IP6_OPTIONS = 60,
    IP6_EXTENSION_UNIT = 8,
    IP6_MORE_FRAGMENTS = 0x0001,
    IP6_FRAGMENT_OFFSET = 0xfff8,

    TWO_PORTS = 4,
};

static const char fragmented[] = "IP fragments are not reassembled";

static const struct link {
    size_t header;
    int type;
    int ethertype_at;
} links[] = {
    {14, DLT_EN10MB, 12},   {16, DLT_LINUX_SLL, 14}, {20, DLT_LINUX_SLL2, 0},
    {4, DLT_NULL, NO_TYPE}, {4, DLT_LOOP, NO_TYPE},  {0, DLT_RAW, NO_TYPE},
    {0, DLT_IPV4, NO_TYPE}, {0, DLT_IPV6, NO_TYPE},
};

static const struct link *find_link(int type)
{
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        if (links[i].type == type)
            return &links[i];
    }
    return NULL;
}

bool packet_link_is_known(int link_type)
{
    return find_link(link_type) != NULL;
}

/* The IP packet in a frame; empty if there is none. */
static struct slice strip_link(const struct link *link, struct slice frame)
{
    struct slice rest = slice_skip(frame, link->header);
    if (link->ethertype_at == NO_TYPE || rest.len == 0)
        return rest;
    uint16_t type = slice_be16(frame, (size_t)link->ethertype_at);
    while ((type == ETHERTYPE_VLAN || type == ETHERTYPE_OUTER_VLAN) && rest.len >= VLAN_TAG) {
        type = slice_be16(rest, 2);
        rest = slice_skip(rest, VLAN_TAG);
    }
    return type == ETHERTYPE_IP4 || type == ETHERTYPE_IP6 ? rest : SLICE_NONE;
}

/* Cuts off the link's padding. A length of 0 comes from segmentation offload, and means "all". */
static struct slice apply_length(struct slice ip, size_t length, struct packet *packet)
{
    if (length > ip.len)
        packet->missing = "the packet was captured only in part";
    return length > 0 ? slice_head(ip, length) : ip;
}

static void set_addresses(struct packet *packet, struct slice ip, size_t at, size_t length)
{
    packet->place.source = endpoint_of(slice_of(ip.ptr + at, length), 0);
    packet->place.destination = endpoint_of(slice_of(ip.ptr + at + length, length), 0);
}

static bool parse_ip4(struct slice ip, struct packet *packet)
{
    const size_t header = (slice_octet(ip, 0) & 0x0fU) * sizeof(uint32_t);
    const uint16_t fragment = slice_be16(ip, 6);
    packet->protocol = slice_octet(ip, 9);
    set_addresses(packet, ip, 12, IP4_LENGTH);
    packet->payload = slice_skip(apply_length(ip, slice_be16(ip, 2), packet), header);
    if (fragment & IP4_MORE_FRAGMENTS)
        packet->missing = fragmented;
    return header >= IP4_HEADER && (fragment & IP4_FRAGMENT_OFFSET) == 0;
}

static bool parse_ip6(struct slice ip, struct packet *packet)
{
    const size_t length = slice_be16(ip, 4);
    uint8_t next = slice_octet(ip, 6);
    set_addresses(packet, ip, 8, IP6_LENGTH);
    struct slice rest = apply_length(slice_skip(ip, IP6_HEADER), length, packet);

    while (next == IP6_HOP_BY_HOP || next == IP6_ROUTING || next == IP6_FRAGMENT ||
           next == IP6_OPTIONS) {
        if (rest.len < IP6_EXTENSION_UNIT)
            return false;
        size_t size = IP6_EXTENSION_UNIT;
        if (next != IP6_FRAGMENT)
            size += size * slice_octet(rest, 1);
        else if (slice_be16(rest, 2) & IP6_FRAGMENT_OFFSET)
            return false;
        else if (slice_be16(rest, 2) & IP6_MORE_FRAGMENTS)
            packet->missing = fragmented;
        next = slice_octet(rest, 0);
        rest = slice_skip(rest, size);
    }
    packet->protocol = next;
    packet->payload = rest;
    return true;
}

bool packet_parse(int link_type, struct slice frame, struct packet *packet)
{
    const struct slice ip = strip_link(find_link(link_type), frame);
    if (ip.len < IP4_HEADER)
        return false;
    const unsigned version = slice_octet(ip, 0) >> 4;
    const bool parsed = (version == 4 && parse_ip4(ip, packet)) ||
                        (version == 6 && ip.len >= IP6_HEADER && parse_ip6(ip, packet));
    return parsed && packet->payload.len >= TWO_PORTS;
}
