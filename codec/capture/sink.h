/* Where the layers of the capture reader put their results: items for the caller, and counts of
 * what they passed over. With helpers for the places that items have. */
#ifndef H248LAB_CODEC_CAPTURE_SINK_H
#define H248LAB_CODEC_CAPTURE_SINK_H

#include "codec/capture/capture.h"

enum omission {
    OMIT_NOT_PACKET,
    OMIT_LINK_TYPE,
    OMIT_NOT_IP,
    OMIT_BAD_HEADER,
    OMIT_IPSEC,
    OMIT_OTHER_IP,
    OMIT_FRAGMENTS,
    OMIT_DOUBLED,
    OMIT_REPEATED,
    OMIT_OTHER_UDP,
    OMIT_OTHER_TCP,
    OMIT_OTHER_SCTP,
    OMIT_OTHER_LOSS,
    OMIT_BEFORE_FIRST,
    OMIT_OUT_OF_STEP,
    OMIT_TLS,
    OMISSION_COUNT,
};

#define MICROSECONDS INT64_C(1000000)

struct sink {
    capture_callback *callback;
    void *context;
    struct tally {
        uint64_t frames;
        uint64_t octets;
    } omitted[OMISSION_COUNT];
};

void sink_item(const struct sink *sink, const struct capture_item *item);
void sink_problem(const struct sink *sink, const struct capture_place *place,
                  enum capture_kind kind, bool may_be_other, const char *format, ...)
    PRINTF_LIKE(5, 6);

/* Counts one frame. */
void sink_omit(struct sink *sink, enum omission reason);
void sink_omit_tally(struct sink *sink, enum omission reason, struct tally tally);
void sink_summarise(const struct sink *sink, struct arena *arena, struct capture_summary *summary);

/* In microseconds. */
int64_t place_time(const struct capture_place *place);

/* Makes `span`, unless its frame is 0, reach over `part` too; else makes it `part`. */
void place_widen(struct capture_place *span, const struct capture_place *part);

/* Puts the two endpoints in an order that both directions share, and returns the source's index. */
size_t place_ends(const struct capture_place *place, struct endpoint ends[2]);

/* Whether either port is one of H.248's own two. */
bool place_has_h248_port(const struct capture_place *place);

/* Sequence numbers wrap, so "before" means by less than half the circle. */
static inline bool serial_before(uint32_t a, uint32_t b)
{
    return a - b > INT32_MAX;
}

static inline uint32_t serial_distance(uint32_t a, uint32_t b)
{
    return serial_before(a, b) ? b - a : a - b;
}

#endif
