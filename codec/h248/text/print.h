/* Messages in the text encoding of H.248.1 Annex B. */
#ifndef H248LAB_CODEC_H248_TEXT_PRINT_H
#define H248LAB_CODEC_H248_TEXT_PRINT_H

#include "codec/h248/value.h"
#include "util/buffer.h"

enum h248_style {
    H248_PRETTY,  /* long tokens, laid out for reading */
    H248_PLAIN,   /* the same without comments, for the wire */
    H248_COMPACT, /* short tokens, and no white space that can be left out */
};

/* Appends the message as it goes on the wire. What Annex B cannot say is left out; text/exact.h
 * keeps it.
 */
void h248_print(struct buffer *out, const struct h248_vocabulary *vocabulary, enum h248_style style,
                const MegacoMessage_t *message);

/* Appends "name=value". */
void h248_print_property(struct buffer *out, const struct h248_vocabulary *vocabulary,
                         const PropertyParm_t *property);

/* One element of a value as Annex B writes it. What cannot be read as its type, or has no text
 * form, is its octets as '0a0101'H. */
const char *h248_print_value(struct arena *arena, const struct h248_vocabulary *vocabulary,
                             const struct entry *definition, const OCTET_STRING_t *element);

#endif
