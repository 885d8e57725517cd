/* Live traffic as the reports show it. */
#ifndef CONFORMANCE_SUMMARY_H
#define CONFORMANCE_SUMMARY_H

#include "codec/h248/value.h"
#include "codec/msrp/frame.h"
#include "util/buffer.h"

/* "Reply: Add, Error 430". `message` is NULL if those `size` octets are none. */
const char *summary_of_h248(struct arena *arena, const struct h248_vocabulary *vocabulary,
                            const MegacoMessage_t *message, size_t size);

/* "SEND text/plain 1-5/5 $" */
const char *summary_of_msrp(struct arena *arena, const struct msrp_frame *frame);

/* Appends the frame as it was on the wire. */
void summary_add_frame(struct buffer *out, const struct msrp_frame *frame);

#endif
