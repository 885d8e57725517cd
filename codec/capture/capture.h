/* Reads a capture into the H.248 messages and MSRP frames in it, in the order in which they became
 * whole, except that nothing comes before what it acknowledges: frame numbers may step back.
 * Protocols are recognised by content and from SDP, on any port. See h248-capture(7). */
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
    uint64_t frame; /* that made it whole; from 1, as Wireshark counts, and on through a series */
    struct timeval time;
    uint64_t first_frame; /* in which it began */
    enum transport_kind transport;
    struct endpoint source;
    struct endpoint destination;
    uint64_t connection; /* numbers the TCP connections, from 1 */
    bool is_secure;      /* it was inside TLS */

    bool in_m3ua;
    uint32_t source_point_code;
    uint32_t destination_point_code;
};

enum capture_kind {
    CAPTURE_H248,      /* `octets` is one message, not yet decoded */
    CAPTURE_MSRP,      /* `msrp` is one frame */
    CAPTURE_CLOSE,     /* the source closed or reset a TCP connection that carried MSRP */
    CAPTURE_MALFORMED, /* `problem`: the sender broke the framing */
    /* `problem`: the capture lacks something that the source sent. Without a source, it may have
     * been anything. */
    CAPTURE_GAP,
    /* The source has opened a connection that carries MSRP. It comes before the connection's other
     * items, and only if the capture has its handshake. */
    CAPTURE_OPEN,
    /* `problem`: a TLS connection cannot be read, from the source that opened it, if that is known.
     * It may carry anything, so it comes for each one. */
    CAPTURE_OPAQUE,
};

/* Good only during the callback. */
struct capture_item {
    enum capture_kind kind;
    struct capture_place place;
    struct slice octets;
    const struct msrp_frame *msrp;
    const char *problem;
    /* Of a gap or an opaque connection: it may as well hide another protocol. So it is with a chunk
     * that an M3UA association lacks, which a filter for H.248 leaves behind, with packets that the
     * capturing program dropped, and with TLS on a port that no SDP gave for MSRP. */
    bool may_be_other;
};

typedef void capture_callback(void *context, const struct capture_item *item);

/* Whether a file that starts with these octets is pcap or pcapng. */
bool capture_has_magic(struct slice start);

/* Whether a stream starts so, or as gzip, in which a capture may be. It uses nothing up. */
bool capture_is_next(FILE *stream);

/* One capture: a file, "-" for standard input, or the files of a rotated series in their order. */
struct capture_source {
    const char *const *paths;
    size_t path_count;
    const char *keylog; /* the path of an NSS key log; or NULL */
};

/* It is in the arena of capture_read_source. */
struct capture_summary {
    uint64_t *frames; /* how many each file has */
    struct timeval first_time;
    struct timeval last_time;
    struct capture_omission {
        const char *reason; /* such as "not IP" */
        uint64_t count;     /* of frames that were passed over for it */
        uint64_t octets;    /* of their payload, where they were part of a stream; else 0 */
    } * omissions;
    size_t omission_count;
};

/* Fails if it is no capture that can be read; a file that is cut short gives what it has and then a
 * CAPTURE_GAP. An error names the path only in a series. */
bool capture_read_source(const struct capture_source *source, capture_callback *callback,
                         void *context, struct arena *arena, struct capture_summary *summary,
                         struct error *error);

/* The same for a stream, which it closes. `keylog` may be NULL. */
bool capture_read_stream(FILE *stream, const char *keylog, capture_callback *callback,
                         void *context, struct arena *arena, struct capture_summary *summary,
                         struct error *error);

#endif
