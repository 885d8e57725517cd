/* The "encoded-character" extension: ${hex:...} and ${unicode:...} in strings (RFC 5228 2.4.2.4).
 */
#ifndef H248LAB_GATEWAY_SIEVE_ENCODED_H
#define H248LAB_GATEWAY_SIEVE_ENCODED_H

#include "util/arena.h"

/* Replaces `*text` with its decoding, in `arena`. A malformed sequence stays as it is. False if a
 * well-formed one has a value that is no Unicode character. */
bool sieve_decode_characters(struct arena *arena, struct slice *text);

#endif
