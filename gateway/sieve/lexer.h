/* The tokens of a Sieve script (RFC 5228 8.1). A line may end in LF as well as in CRLF, and the
 * last one needs no end. */
#ifndef H248LAB_GATEWAY_SIEVE_LEXER_H
#define H248LAB_GATEWAY_SIEVE_LEXER_H

#include "util/arena.h"
#include "util/error.h"

enum sieve_token_kind {
    SIEVE_TOKEN_END,
    SIEVE_TOKEN_IDENTIFIER,
    SIEVE_TOKEN_TAG,
    SIEVE_TOKEN_NUMBER,
    SIEVE_TOKEN_STRING,
    SIEVE_TOKEN_SEPARATOR,
};

struct sieve_token {
    enum sieve_token_kind kind;
    size_t offset;
    struct slice text; /* as written, in the source; of a string its value, in the arena */
    uint64_t number;
};

struct sieve_lexer {
    struct slice source;
    struct arena *arena;
    struct error *error;
    size_t at;
    struct sieve_token token;
};

/* Refuses the octets that may be nowhere in a script, and reads the first token. */
bool sieve_lexer_start(struct sieve_lexer *lexer);

/* Replaces `token` with the next. */
bool sieve_lexer_next(struct sieve_lexer *lexer);

/* The line that `offset` is in, without its end. */
struct slice sieve_lexer_line(const struct sieve_lexer *lexer, size_t offset);

/* Puts the line and column of `offset` in front of the error. */
void sieve_lexer_locate(const struct sieve_lexer *lexer, size_t offset);

#define SIEVE_FAIL_AT(lexer, offset, ...)                                                          \
    (error_set((lexer)->error, __VA_ARGS__), sieve_lexer_locate(lexer, offset), false)

#endif
