/* Link layers, and the tunnels that carry one link or network inside another. */
#include <pcap/dlt.h>

#include "codec/capture/layers.h"
#include "codec/h248/message.h"

enum {
    NO_TYPE = -1,
    WORD = 4,

    ETHERNET_HEADER = 14,
    ETHERNET_LONGEST = 1500, /* a type up to this is a length, and LLC follows */
    SNAP_HEADER = 8,
    ETHERTYPE_IP4 = 0x0800,
    ETHERTYPE_ERSPAN3 = 0x22eb,
    ETHERTYPE_ETHERNET = 0x6558,
    ETHERTYPE_VLAN = 0x8100,
    ETHERTYPE_IP6 = 0x86dd,
    ETHERTYPE_MPLS = 0x8847,
    ETHERTYPE_MPLS_MULTICAST = 0x8848,
    ETHERTYPE_PPPOE = 0x8864,
    ETHERTYPE_OUTER_VLAN = 0x88a8,
    ETHERTYPE_ERSPAN = 0x88be,
    ETHERTYPE_OLD_OUTER_VLAN = 0x9100,
    ETHERTYPE_NONE = 0xffff,

    MPLS_BOTTOM = 0x100,
    PPPOE_HEADER = 8,
    PPP_IP4 = 0x21,
    PPP_IP6 = 0x57,

    GRE_CHECKSUM = 0x8000,
    GRE_ROUTING = 0x4000,
    GRE_KEY = 0x2000,
    GRE_SEQUENCE = 0x1000,
    GRE_VERSION = 0x0007,
    ERSPAN2_HEADER = 8,
    ERSPAN3_HEADER = 12,
    ERSPAN3_EXTRA = 8,
    ERSPAN3_FRAME_TYPE = 0x7c00,

    TUNNEL_HEADER = 8, /* of VXLAN, Geneve and GTP-U alike */
    VXLAN_PORT = 4789,
    VXLAN_LINUX_PORT = 8472,
    VXLAN_HAS_ID = 0x08000000,
    GENEVE_PORT = 6081,
    GTP_PORT = 2152,
    GTP_OPTIONS = 0x0700,
    GTP_HAS_EXTENSION = 0x0400,
    GTP_USER_DATA = 0x30ff,
    SCTP_TUNNEL_PORT = 9899,
};

static const struct link {
    size_t header;
    int type;
    int ethertype_at;
} links[] = {
    {14, DLT_EN10MB, 12},   {16, DLT_LINUX_SLL, 14}, {20, DLT_LINUX_SLL2, 0},
    {4, DLT_NULL, NO_TYPE}, {4, DLT_LOOP, NO_TYPE},  {0, DLT_RAW, NO_TYPE},
    {0, DLT_IPV4, NO_TYPE}, {0, DLT_IPV6, NO_TYPE},  {4, DLT_C_HDLC, 2},
};

static const struct link *find_link(int type)
{
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        if (links[i].type == type)
            return &links[i];
    }
    return NULL;
}

bool link_is_known(int link_type)
{
    return find_link(link_type) != NULL;
}

/* Strips a header that ends with the type of what follows. */
static uint16_t strip_typed(struct slice *rest, size_t header)
{
    const uint16_t type = rest->len >= header ? slice_be16(*rest, header - 2) : ETHERTYPE_NONE;
    *rest = slice_skip(*rest, header);
    return type;
}

/* Nothing says what is under the labels: IP, or Ethernet with or without a control word. */
static uint16_t strip_mpls(struct slice *rest)
{
    for (bool is_bottom = false; !is_bottom; *rest = slice_skip(*rest, WORD)) {
        if (rest->len <= WORD)
            return ETHERTYPE_NONE;
        is_bottom = slice_be32(*rest, 0) & MPLS_BOTTOM;
    }
    const unsigned version = slice_octet(*rest, 0) >> 4;
    if (version == 4 || version == 6)
        return ETHERTYPE_IP4;
    const bool is_bare =
        rest->len >= ETHERNET_HEADER && (slice_be16(*rest, ETHERNET_HEADER - 2) == ETHERTYPE_IP4 ||
                                         slice_be16(*rest, ETHERNET_HEADER - 2) == ETHERTYPE_IP6);
    if (version == 0 && !is_bare)
        *rest = slice_skip(*rest, WORD);
    return ETHERTYPE_ETHERNET;
}

static uint16_t strip_erspan3(struct slice *rest)
{
    if (rest->len < ERSPAN3_HEADER)
        return ETHERTYPE_NONE;
    const uint16_t flags = slice_be16(*rest, ERSPAN3_HEADER - 2);
    *rest = slice_skip(*rest, flags & 1 ? ERSPAN3_HEADER + ERSPAN3_EXTRA : ERSPAN3_HEADER);
    return flags & ERSPAN3_FRAME_TYPE ? ETHERTYPE_IP4 : ETHERTYPE_ETHERNET;
}

static uint16_t strip(uint16_t type, struct slice *rest)
{
    switch (type) {
    case ETHERTYPE_ETHERNET:
    case ETHERTYPE_ERSPAN:
        return strip_typed(rest, ETHERNET_HEADER);
    case ETHERTYPE_VLAN:
    case ETHERTYPE_OUTER_VLAN:
    case ETHERTYPE_OLD_OUTER_VLAN:
        return strip_typed(rest, WORD);
    case ETHERTYPE_MPLS:
    case ETHERTYPE_MPLS_MULTICAST:
        return strip_mpls(rest);
    case ETHERTYPE_ERSPAN3:
        return strip_erspan3(rest);
    case ETHERTYPE_PPPOE:
        type = strip_typed(rest, PPPOE_HEADER);
        return type == PPP_IP4 || type == PPP_IP6 ? ETHERTYPE_IP4 : ETHERTYPE_NONE;
    default:
        return type <= ETHERNET_LONGEST && slice_starts(*rest, "\xaa\xaa\x03")
                   ? strip_typed(rest, SNAP_HEADER)
                   : ETHERTYPE_NONE;
    }
}

/* IP says its own version, so either of its two types will do for both. */
static void read_typed(struct reader *reader, uint16_t type, struct packet *packet)
{
    while (type != ETHERTYPE_IP4 && type != ETHERTYPE_IP6 && type != ETHERTYPE_NONE)
        type = strip(type, &packet->payload);
    if (type == ETHERTYPE_NONE)
        sink_omit(&reader->sink, packet->payload.len > 0 ? OMIT_NOT_IP : OMIT_BAD_HEADER);
    else
        ip_read(reader, packet);
}

void link_read(struct reader *reader, int link_type, struct packet *packet)
{
    const struct link *link = find_link(link_type);
    uint16_t type = ETHERTYPE_IP4;
    if (link->ethertype_at != NO_TYPE && packet->payload.len >= link->header)
        type = slice_be16(packet->payload, (size_t)link->ethertype_at);
    packet->payload = slice_skip(packet->payload, link->header);
    read_typed(reader, type, packet);
}

void link_read_gre(struct reader *reader, struct packet *packet)
{
    const uint16_t flags = packet->payload.len >= WORD ? slice_be16(packet->payload, 0) : 0;
    if (flags & (GRE_ROUTING | GRE_VERSION)) {
        sink_omit(&reader->sink, OMIT_OTHER_IP);
        return;
    }
    const uint16_t type = strip_typed(&packet->payload, WORD);
    size_t rest = flags & GRE_CHECKSUM ? WORD : 0;
    rest += flags & GRE_KEY ? WORD : 0;
    rest += flags & GRE_SEQUENCE ? WORD : 0;
    /* ERSPAN's type I has no header, and type II is told from it by the sequence number. */
    rest += type == ETHERTYPE_ERSPAN && flags & GRE_SEQUENCE ? ERSPAN2_HEADER : 0;
    packet->payload = slice_skip(packet->payload, rest);
    read_typed(reader, type, packet);
}

static struct slice strip_gtp(struct slice rest)
{
    const uint16_t flags = slice_be16(rest, 0);
    size_t header = flags & GTP_OPTIONS ? TUNNEL_HEADER + WORD : TUNNEL_HEADER;
    /* Each header ends with the type of the next, and an extension starts with its length. */
    while (flags & GTP_HAS_EXTENSION && header < rest.len && slice_octet(rest, header - 1) != 0 &&
           slice_octet(rest, header) != 0)
        header += slice_octet(rest, header) * sizeof(uint32_t);
    return slice_skip(rest, header);
}

/* On another port than its own, it must have no flag but one and lead to IP. */
static bool is_vxlan(uint16_t port, struct slice rest)
{
    if (port == VXLAN_PORT || port == VXLAN_LINUX_PORT)
        return slice_be32(rest, 0) & VXLAN_HAS_ID;
    if (slice_be32(rest, 0) != VXLAN_HAS_ID)
        return false;
    const uint16_t type = strip_typed(&rest, TUNNEL_HEADER + ETHERNET_HEADER);
    return type == ETHERTYPE_IP4 || type == ETHERTYPE_IP6 || type == ETHERTYPE_VLAN;
}

bool link_read_udp_tunnel(struct reader *reader, struct packet *packet)
{
    const uint16_t port = packet->place.destination.port;
    struct slice rest = slice_skip(packet->payload, UDP_HEADER);
    if (rest.len < TUNNEL_HEADER || h248_sniff(rest) != H248_NOT_H248)
        return false;
    uint16_t type = ETHERTYPE_NONE;
    if (is_vxlan(port, rest)) {
        type = ETHERTYPE_ETHERNET;
        rest = slice_skip(rest, TUNNEL_HEADER);
    } else if (port == GENEVE_PORT && slice_octet(rest, 0) >> 6 == 0) {
        type = slice_be16(rest, 2);
        rest = slice_skip(rest, TUNNEL_HEADER + slice_octet(rest, 0) * sizeof(uint32_t));
    } else if (port == GTP_PORT && (slice_be16(rest, 0) & ~GTP_OPTIONS) == GTP_USER_DATA) {
        type = ETHERTYPE_IP4;
        rest = strip_gtp(rest);
    } else if (port != SCTP_TUNNEL_PORT && packet->place.source.port != SCTP_TUNNEL_PORT) {
        return false;
    } else {
        packet->protocol = IP_PROTOCOL_SCTP;
    }
    packet->payload = rest;
    if (packet->protocol == IP_PROTOCOL_SCTP)
        ip_read_payload(reader, packet);
    else
        read_typed(reader, type, packet);
    return true;
}
