/* Finds where a frame of H.248 in TPKT, or of MSRP, starts among the octets of a TCP stream. */
#ifndef H248LAB_CODEC_CAPTURE_HUNT_H
#define H248LAB_CODEC_CAPTURE_HUNT_H

#include "util/slice.h"

enum {
    TPKT_HEADER = 4,
    TPKT_VERSION = 3,
    HUNT_HISTORY = 3, /* octets before a frame that are evidence for it */
};

enum scent {
    SCENT_NONE,
    SCENT_UNDECIDED, /* it takes more octets to tell */
    SCENT_TPKT,
    SCENT_MSRP,
    SCENT_TLS,
    SCENT_BARE_H248, /* without TPKT */
};

/* What starts at the first octet, where a stream or a segment starts. `is_first` says that it is
 * the stream, which takes less evidence. */
enum scent hunt_here(struct slice octets, bool is_first);

/* The first frame that starts, or may, from `*at` on; `*at` becomes its place, or the end.
 * `wanted` is SCENT_TPKT or SCENT_MSRP, or SCENT_NONE for either. */
enum scent hunt_within(struct slice octets, size_t *at, enum scent wanted);

/* Whether `octets` end as an MSRP frame does, as far as there are any. */
bool hunt_follows_end_line(struct slice octets);

#endif
