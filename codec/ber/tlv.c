#include "codec/ber/tlv.h"

enum {
    MORE = 0x80, /* in a tag number or a sub-identifier: another octet follows */
    LONG_FORM = 0x80,
    RESERVED_LENGTH = 0xff,
};

static const char cut_short[] = "the input ends inside a tag or length";

static const char *read_tag(struct slice input, struct ber_header *header)
{
    if (input.len == 0)
        return cut_short;
    header->tag = slice_octet(input, 0);
    header->size = 1;
    if ((header->tag & BER_TAG_NUMBER) != BER_TAG_NUMBER)
        return NULL;
    if (input.len > 1 && (slice_octet(input, 1) == MORE || slice_octet(input, 1) < BER_TAG_NUMBER))
        return "the tag number is not in its shortest form";
    do {
        if (header->size == input.len)
            return cut_short;
    } while (slice_octet(input, header->size++) & MORE);
    return NULL;
}

const char *ber_read_header(struct slice input, struct ber_header *header)
{
    *header = (struct ber_header){0};
    const char *fault = read_tag(input, header);
    if (fault != NULL)
        return fault;
    if (header->size == input.len)
        return cut_short;

    const uint8_t first = slice_octet(input, header->size++);
    if (first < LONG_FORM) {
        header->length = first;
        return NULL;
    }
    if (first == LONG_FORM) {
        header->indefinite = true;
        return header->tag & BER_CONSTRUCTED ? NULL
                                             : "a primitive element has an indefinite length";
    }
    if (first == RESERVED_LENGTH)
        return "the length octet ff is reserved";
    for (unsigned count = first - LONG_FORM; count > 0; count--) {
        if (header->size == input.len)
            return cut_short;
        header->length = header->length << 8 | slice_octet(input, header->size++);
        if (header->length > UINT32_MAX)
            return "the length needs more than 32 bits";
    }
    return NULL;
}

void ber_add_element(struct buffer *out, uint8_t tag, struct slice contents)
{
    buffer_add_be(out, tag, 1);
    size_t width = 1;
    if (contents.len >= LONG_FORM) {
        while (width < sizeof contents.len && contents.len >> (8 * width) != 0)
            width++;
        buffer_add_be(out, LONG_FORM | width, 1);
    }
    buffer_add_be(out, contents.len, width);
    buffer_add(out, contents);
}

bool ber_read_integer(struct slice contents, int64_t *value)
{
    if (contents.len == 0)
        return false;
    int64_t sum = slice_octet(contents, 0) & 0x80U ? -1 : 0;
    for (size_t i = 0; i < contents.len; i++) {
        if (__builtin_mul_overflow(sum, 256, &sum))
            return false;
        sum += slice_octet(contents, i);
    }
    *value = sum;
    return true;
}

bool ber_is_oid(struct slice contents)
{
    bool at_start = true;
    for (size_t i = 0; i < contents.len; i++) {
        if (at_start && slice_octet(contents, i) == MORE)
            return false;
        at_start = (slice_octet(contents, i) & MORE) == 0;
    }
    return contents.len > 0 && at_start;
}
