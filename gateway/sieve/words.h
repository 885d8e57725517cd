/* Header values as Sieve compares them: with their encoded words in UTF-8 (RFC 5228 2.7.2). */
#ifndef H248LAB_GATEWAY_SIEVE_WORDS_H
#define H248LAB_GATEWAY_SIEVE_WORDS_H

#include "util/arena.h"

/* Returns `value` itself, or a copy in `arena`. A word that cannot be converted stays as it is.
 * The time is linear in the length. */
struct slice sieve_decode_words(struct arena *arena, struct slice value);

#endif
