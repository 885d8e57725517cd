#include "gateway/sieve/encoded.h"

#include "util/utf8.h"

enum {
    FIRST_SURROGATE = 0xd800,
    LAST_SURROGATE = 0xdfff,
    LAST_CHARACTER = 0x10ffff,
};

enum sequence {
    MALFORMED,
    OUT_OF_RANGE,
    DECODED,
};

/* Takes the blanks and then the hex digits off `rest`, and returns the digits. */
static struct slice next_digits(struct slice *rest)
{
    while (rest->len > 0 && char_in(rest->ptr[0], " \t\r\n"))
        *rest = slice_skip(*rest, 1);
    size_t count = 0;
    while (count < rest->len && char_hex_value(rest->ptr[count]) >= 0)
        count++;
    const struct slice digits = slice_head(*rest, count);
    *rest = slice_skip(*rest, count);
    return digits;
}

/* Decodes the sequence at the front of `rest`. If there is none, both arguments are spoilt. */
static enum sequence read_sequence(struct slice *rest, struct buffer *out)
{
    const bool is_hex = slice_starts_nocase(*rest, "${hex:");
    if (!is_hex && !slice_starts_nocase(*rest, "${unicode:"))
        return MALFORMED;
    slice_cut(rest, ':');

    enum sequence result = MALFORMED;
    for (struct slice digits = next_digits(rest); digits.len > 0; digits = next_digits(rest)) {
        uint64_t value = 0;
        if (is_hex && digits.len > 2)
            return MALFORMED;
        if (!slice_to_unsigned(digits, 16, LAST_CHARACTER, &value) ||
            (value >= FIRST_SURROGATE && value <= LAST_SURROGATE))
            result = OUT_OF_RANGE;
        else if (is_hex)
            buffer_add_be(out, value, 1);
        else
            utf8_add(out, value & UINT32_MAX);
        if (result == MALFORMED)
            result = DECODED;
    }
    if (!slice_starts(*rest, "}"))
        return MALFORMED;
    *rest = slice_skip(*rest, 1);
    return result;
}

bool sieve_decode_characters(struct arena *arena, struct slice *text)
{
    struct buffer out = {0};
    enum sequence result = DECODED;
    for (struct slice rest = *text; rest.len > 0 && result != OUT_OF_RANGE;) {
        const struct slice start = rest;
        const size_t length = out.len;
        result = read_sequence(&rest, &out);
        if (result == MALFORMED) {
            out.len = length;
            buffer_add(&out, slice_head(start, 1));
            rest = slice_skip(start, 1);
        }
    }
    *text = buffer_move(&out, arena);
    return result != OUT_OF_RANGE;
}
