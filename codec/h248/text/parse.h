/* The parser of the text encoding: H.248.1 Annex B and its version 3 additions. It reads what
 * vendors bend and says so. Names and values that have no binary form become verbatim strings. */
#ifndef H248LAB_CODEC_H248_TEXT_PARSE_H
#define H248LAB_CODEC_H248_TEXT_PARSE_H

#include "codec/h248/value.h"

enum {
    H248_MAX_TEXT_SIZE = 8 * 1024 * 1024, /* octets in one message */
    H248_MAX_TEXT_DEPTH = 40,             /* braces inside one another */
};

/* Text that is being read. */
struct h248_text {
    struct slice rest;
    struct h248_position position; /* of `rest`; zeroed, it is the start */

    /* A file may hold several messages, and its h248lab comments (text/exact.h) take effect. What
     * came from the wire is one message, and its comments mean nothing. */
    bool is_file;
};

/* Reads the next message, into `arena`, and moves `text` past it, or after a fault to the next one.
 * The values are stored in the dialect of `vocabulary`; H248_AUTO there is replaced. `findings` may
 * be NULL; if not, it also gets those of h248_check. */
MegacoMessage_t *h248_parse(struct arena *arena, struct h248_vocabulary *vocabulary,
                            struct h248_text *text, struct h248_findings *findings,
                            struct h248_fault *fault);

/* An mId that a user has written, in `arena`; or NULL. */
MId_t *h248_parse_mid(struct arena *arena, const struct registry *registry, const char *text,
                      struct error *error);

/* Whether `text` begins with the first token of a message. */
bool h248_text_starts(struct slice text);

#endif
