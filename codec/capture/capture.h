/* Reads a capture file into the H.248 messages and MSRP frames in it, in the order in which they
 * became whole. Protocols are recognised by content, on any port. */
#ifndef H248LAB_CODEC_CAPTURE_CAPTURE_H
#define H248LAB_CODEC_CAPTURE_CAPTURE_H

#include <stdio.h>
#include <sys/time.h>

#include "codec/msrp/frame.h"
#include "util/endpoint.h"

/* "udp", "tcp" or "sctp". */
const char *transport_name(enum transport_kind transport);

/* Where and when something was captured. */
struct capture_place {
    uint64_t frame; /* from 1, as Wireshark counts */
    struct timeval time;
    enum transport_kind transport;
    struct endpoint source;
    struct endpoint destination;
    uint64_t connection; /* numbers the TCP connections, from 1 */

    bool in_m3ua;
    uint32_t source_point_code;
    uint32_t destination_point_code;
};

enum capture_kind {
    CAPTURE_H248,      /* `octets` is one message, not yet decoded */
    CAPTURE_MSRP,      /* `msrp` is one frame */
    CAPTURE_CLOSE,     /* the source closed or reset a TCP connection that carried MSRP */
    CAPTURE_MALFORMED, /* `problem`: the sender broke the framing */
    CAPTURE_GAP,       /* `problem`: the capture lacks something that was sent */
};

/* Good only during the callback. */
struct capture_item {
    enum capture_kind kind;
    struct capture_place place;
    struct slice octets;
    const struct msrp_frame *msrp;
    const char *problem;
};

typedef void capture_callback(void *context, const struct capture_item *item);

/* Whether a file that starts with these octets is pcap or pcapng. */
bool capture_has_magic(struct slice start);

/* Reads and closes `stream`. Fails if it is no capture that can be read; a file that is cut short
 * gives what it has and then a CAPTURE_GAP. */
bool capture_read(FILE *stream, capture_callback *callback, void *context, struct error *error);

#endif
