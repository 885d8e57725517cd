/* Finds the binary H.248 messages in a run of octets: one, several in a row, or several in TPKTs.
 */
#ifndef H248LAB_CODEC_CLI_SPLIT_H
#define H248LAB_CODEC_CLI_SPLIT_H

#include "util/slice.h"

/* Where the next message starts, at `from` or later; the length of `octets` if none does. */
size_t split_find(struct slice octets, size_t from);

/* Takes the first message off `rest`. If its length cannot be trusted, that is everything up to the
 * next one, so that the decoder can say what is wrong. */
struct slice split_next(struct slice *rest);

/* The length that the element at the front of `octets` claims, or 0. */
size_t split_claimed_length(struct slice octets);

bool split_is_tpkt(struct slice octets);

#endif
