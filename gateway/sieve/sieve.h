/* Sieve (RFC 5228) for MSRP messages. A script is compiled once and run on each message; a run
 * only says what is to be done, and the caller does it. h248-sieve(7) describes the language. */
#ifndef H248LAB_GATEWAY_SIEVE_SIEVE_H
#define H248LAB_GATEWAY_SIEVE_SIEVE_H

#include "codec/msrp/frame.h"
#include "util/arena.h"
#include "util/error.h"

enum {
    SIEVE_MAX_ACTIONS = 32,     /* on any one way through a script */
    SIEVE_MAX_SIZE = 65536,     /* octets of a script */
    SIEVE_MAX_NESTING = 32,     /* of blocks, and apart from that of tests */
    SIEVE_MAX_STEPS = 10000000, /* of one run; a step is about one comparison of two octets */
};

/* H.248 errors 700, 701 and 702. A script that is too long or too deep has bad syntax. */
enum sieve_fault {
    SIEVE_BAD_SYNTAX,
    SIEVE_UNSUPPORTED_REQUIRE,
    SIEVE_TOO_MANY_ACTIONS
};

/* A copy in `arena` with a double quote for each %x22 (H.248.MSRP 13.6.1). Real ones pass too. */
struct slice sieve_unquote(struct arena *arena, struct slice text);

/* NULL on failure. Nothing of `text` is needed afterwards. The error starts with line and column,
 * and for an unsupported require goes on with a copy of that line, double quotes and all. For too
 * many actions it is just the limit, as a number (H.248.MSRP 13.5). */
struct sieve *sieve_compile(struct slice text, enum sieve_fault *fault, struct error *error);

/* Takes NULL. */
void sieve_free(struct sieve *script);

struct sieve_message {
    const struct msrp_header *headers; /* the values are unfolded and trimmed */
    size_t header_count;
    uint64_t size;
    struct slice envelope_from; /* each a URI or a mail address, or empty */
    struct slice envelope_to;
};

struct sieve_action {
    enum {
        SIEVE_FILE_INTO,
        SIEVE_REDIRECT
    } kind;
    /* Lives as long as the script. That of fileinto is any octets; that of redirect is a mail
     * address or a URI, without a display name or angle brackets. */
    struct slice target;
};

struct sieve_outcome {
    bool keeps;                                     /* explicitly or implicitly */
    struct sieve_action actions[SIEVE_MAX_ACTIONS]; /* in order, without duplicates */
    size_t count;
};

/* False on a runtime error, which leaves only the keep (RFC 5228 2.10.6). */
bool sieve_run(const struct sieve *script, const struct sieve_message *message,
               struct sieve_outcome *outcome, struct error *error);

/* Whether two mail addresses or URIs, in any mix, name one recipient. False if either is invalid.
 */
bool sieve_same_address(struct slice a, struct slice b);

#endif
