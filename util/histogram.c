#include "util/histogram.h"

#include <stddef.h>

enum {
    OCTAVE = 1 << HISTOGRAM_PRECISION /* buckets */
};

static size_t bucket_of(uint64_t value)
{
    const int excess = 63 - HISTOGRAM_PRECISION - __builtin_clzll(value | OCTAVE);
    return (size_t)excess * OCTAVE + (value >> excess);
}

static uint64_t top_of(size_t bucket)
{
    const size_t excess = bucket < OCTAVE ? 0 : bucket / OCTAVE - 1;
    return ((bucket - excess * OCTAVE + 1) << excess) - 1;
}

void histogram_add(struct histogram *histogram, uint64_t value)
{
    histogram->buckets[bucket_of(value)]++;
    histogram->count++;
    if (value > histogram->most)
        histogram->most = value;
}

uint64_t histogram_percentile(const struct histogram *histogram, double share)
{
    uint64_t seen = 0;
    for (size_t bucket = 0; bucket < bucket_of(histogram->most); bucket++) {
        seen += histogram->buckets[bucket];
        if (seen > 0 && (double)seen / (double)histogram->count >= share)
            return top_of(bucket);
    }
    return histogram->most;
}
