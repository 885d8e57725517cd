/* Counts values in buckets that are under 1% wide, for percentiles in fixed memory. */
#ifndef UTIL_HISTOGRAM_H
#define UTIL_HISTOGRAM_H

#include <stdint.h>

enum {
    HISTOGRAM_PRECISION = 7, /* bits */
    HISTOGRAM_BUCKETS = (64 - HISTOGRAM_PRECISION + 1) << HISTOGRAM_PRECISION,
};

/* Zeroed, it is empty. */
struct histogram {
    uint64_t count;
    uint64_t most;
    uint64_t buckets[HISTOGRAM_BUCKETS];
};

void histogram_add(struct histogram *histogram, uint64_t value);

/* A value that at least that share of them, from 0 to 1, do not exceed. 0 if there are none. */
uint64_t histogram_percentile(const struct histogram *histogram, double share);

#endif
