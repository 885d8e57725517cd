/* Single BER elements, with no schema: headers and the contents of an INTEGER. */
#ifndef H248LAB_CODEC_BER_TLV_H
#define H248LAB_CODEC_BER_TLV_H

#include "codec/ber/schema.h"
#include "util/buffer.h"

struct ber_header {
    uint8_t tag;     /* the first identifier octet */
    bool indefinite; /* the contents run to a pair of zero octets */
    size_t size;     /* of the identifier and length octets */
    size_t length;   /* of the contents, if definite; not checked against the input */
};

/* Reads the header at the front of `input`, in any legal form. Returns NULL, or what is wrong. */
const char *ber_read_header(struct slice input, struct ber_header *header);

/* Appends a whole element with a definite length. */
void ber_add_element(struct buffer *out, uint8_t tag, struct slice contents);

/* False if there are no octets or the value needs more than 64 bits. */
bool ber_read_integer(struct slice contents, int64_t *value);

/* How many octets the shortest two's complement form of `value` has. */
static inline size_t ber_integer_size(int64_t value)
{
    return (size_t)(71 - __builtin_clrsbll(value)) / 8;
}

/* Whether `contents` is a well-formed OBJECT IDENTIFIER. */
bool ber_is_oid(struct slice contents);

#endif
