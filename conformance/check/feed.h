/* Reads a capture and decodes its H.248 on a thread of its own, a few batches ahead of the caller.
 * That thread shares nothing with the caller but the registry, which neither changes. */
#ifndef H248LAB_CONFORMANCE_CHECK_FEED_H
#define H248LAB_CONFORMANCE_CHECK_FEED_H

#include "codec/capture/capture.h"
#include "conformance/check/reading.h"

/* Good only during the callback. */
struct fed {
    struct capture_item item;
    const struct reading *reading; /* of H.248; else NULL */
    const struct h248_findings *findings;
};

typedef void feed_callback(void *context, const struct fed *fed);

/* Like capture_read_source. The callback runs on the caller's thread, and must leave `arena` alone.
 */
bool feed_read(const struct capture_source *source, struct h248_vocabulary vocabulary,
               feed_callback *callback, void *context, struct arena *arena,
               struct capture_summary *summary, struct error *error);

#endif
