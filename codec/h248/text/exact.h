/* Text that reads back as exactly the binary message that it was printed from. Annex B cannot say
 * all that binary can (a FALSE KeepActive, nonStandardData, unknown additions), so comments of our
 * own restore what it loses. To any other parser they are comments like the rest. */
#ifndef H248LAB_CODEC_H248_TEXT_EXACT_H
#define H248LAB_CODEC_H248_TEXT_EXACT_H

#include "codec/h248/text/print.h"

#define H248_EXACT_COMMENT "; h248lab: "

/* Appends the message as h248_print does, in whole lines, and then those comments. */
void h248_print_exact(struct buffer *out, const struct h248_vocabulary *vocabulary,
                      enum h248_style style, const MegacoMessage_t *message);

/* For the parser. `comment` starts with H248_EXACT_COMMENT. */
bool h248_exact_says_bare(struct slice comment);
bool h248_exact_apply(struct arena *arena, struct slice comment, MegacoMessage_t *message,
                      struct error *error);

/* Our form for octets that are no value of their type: '0a0101'H. */
const char *h248_raw_text(struct arena *arena, struct slice octets);
bool h248_read_raw(struct arena *arena, struct slice text, struct slice *octets);

#endif
