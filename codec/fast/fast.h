/* The fast path of the binary codec: straight-line C that generate.c writes at build time from the
 * same tables that drive codec/ber/, with the same checks. It handles what nearly every message is:
 * valid, with definite lengths, primitive strings and no unknown additions. On anything else it
 * gives up without a word, and the caller turns to codec/ber/, which reads the rest and explains.
 */
#ifndef H248LAB_CODEC_FAST_FAST_H
#define H248LAB_CODEC_FAST_FAST_H

#include "util/arena.h"

/* A MegacoMessage_t in `arena`, or NULL. */
void *fast_decode(struct arena *arena, struct slice input);

/* The octets in `arena`, or SLICE_NONE. */
struct slice fast_encode(struct arena *arena, const void *value);

/* The same for a StreamParms_t by itself. */
struct slice fast_encode_stream(struct arena *arena, const void *value);

#endif
