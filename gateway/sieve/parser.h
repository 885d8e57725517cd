/* What the parts of the Sieve parser share. It checks as it reads, and stops at the first fault. */
#ifndef H248LAB_GATEWAY_SIEVE_PARSER_H
#define H248LAB_GATEWAY_SIEVE_PARSER_H

#include "gateway/sieve/lexer.h"
#include "gateway/sieve/tree.h"

struct sieve_parser {
    struct sieve_lexer lexer;
    enum sieve_fault fault;
    bool has_fileinto;
    bool has_envelope;
    bool has_encoded_character;
    bool decodes_characters; /* only after the requires, which no extension alters (RFC 5228 6) */
};

/* Refuses a string of a list, which was at `offset`, or takes note of it. */
typedef bool sieve_string_check(struct sieve_parser *parser, struct slice value, size_t offset);

/* parser.c */

/* Whether the token is this separator, identifier or tag. */
bool sieve_sees(const struct sieve_parser *parser, const char *text);

/* Takes that token, or fails. */
bool sieve_expect(struct sieve_parser *parser, const char *text);

/* Always false: says that the token is not what was `wanted`. */
bool sieve_unexpected(struct sieve_parser *parser, const char *wanted);

/* A string of the script, short and safe, for an error. */
const char *sieve_shown(struct sieve_parser *parser, struct slice text);

bool sieve_parse_string(struct sieve_parser *parser, struct slice *value);

/* `check` may be NULL. */
bool sieve_parse_strings(struct sieve_parser *parser, sieve_string_check *check,
                         struct sieve_strings *list);

/* parse_test.c; `depth` is the number of tests around this one. */
bool sieve_parse_test(struct sieve_parser *parser, unsigned depth, struct sieve_test **result);

/* parse_command.c */
bool sieve_parse_script(struct sieve_parser *parser, struct sieve_command **commands);

#endif
