/* Messages in the text encoding of H.248.1 Annex B, with long tokens, laid out for reading. */
#ifndef H248LAB_CODEC_H248_TEXT_PRINT_H
#define H248LAB_CODEC_H248_TEXT_PRINT_H

#include "codec/h248/value.h"
#include "util/buffer.h"

/* Appends the message and a line end. */
void h248_print(struct buffer *out, const struct h248_vocabulary *vocabulary,
                const MegacoMessage_t *message);

/* One element of a value as Annex B writes it. What cannot be read as its type, or has no text
 * form, is its octets as '0a0101'H. */
const char *h248_print_value(struct arena *arena, const struct h248_vocabulary *vocabulary,
                             const struct entry *definition, const OCTET_STRING_t *element);

#endif
