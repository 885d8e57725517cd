#include "util/utf8.h"

enum {
    QUOTE_LIMIT = 160
};

/* The length of the character at the front of `s`, or 0 if it is not well formed. */
static size_t next_character(struct slice s, uint32_t *code_point)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t lead = slice_octet(s, 0);
    *code_point = lead;
    if (lead < 0x80)
        return 1;

    size_t len = 0;
    while (lead & (0x80U >> len))
        len++;
    if (len < 2 || len >= COUNT_OF(smallest) || len > s.len)
        return 0;
    uint32_t value = lead & (0x7fU >> len);
    for (size_t i = 1; i < len; i++) {
        if ((slice_octet(s, i) & 0xc0U) != 0x80)
            return 0;
        value = value << 6 | (slice_octet(s, i) & 0x3fU);
    }
    const bool surrogate = value >= 0xd800 && value <= 0xdfff;
    if (value < smallest[len] || value > 0x10ffff || surrogate)
        return 0;
    *code_point = value;
    return len;
}

/* The same, but 0 for a control character too. */
static size_t next_printable(struct slice s, const char *allowed)
{
    uint32_t code_point = 0;
    const size_t len = next_character(s, &code_point);
    const bool control = code_point < 0x20 || (code_point >= 0x7f && code_point < 0xa0);
    return control && !char_in(s.ptr[0], allowed) ? 0 : len;
}

bool utf8_is_ascii(struct slice s)
{
    return slice_is_within(s, 0, 0x7f);
}

bool utf8_is_valid(struct slice s)
{
    if (utf8_is_ascii(s))
        return true;
    while (s.len > 0) {
        uint32_t code_point = 0;
        const size_t len = next_character(s, &code_point);
        if (len == 0)
            return false;
        s = slice_skip(s, len);
    }
    return true;
}

bool utf8_is_printable(struct slice s, const char *allowed)
{
    if (slice_is_within(s, ' ', '~'))
        return true;
    while (s.len > 0) {
        const size_t len = next_printable(s, allowed);
        if (len == 0)
            return false;
        s = slice_skip(s, len);
    }
    return true;
}

void utf8_escape(struct buffer *out, struct slice s, const char *allowed)
{
    while (s.len > 0) {
        const size_t len = next_printable(s, allowed);
        if (len > 0)
            buffer_add(out, slice_head(s, len));
        else if (s.ptr[0] == '\r')
            buffer_add_str(out, "\\r");
        else if (s.ptr[0] == '\n')
            buffer_add_str(out, "\\n");
        else if (s.ptr[0] == '\t')
            buffer_add_str(out, "\\t");
        else
            buffer_printf(out, "\\x%02x", slice_octet(s, 0));
        s = slice_skip(s, len > 0 ? len : 1);
    }
}

const char *utf8_quote(struct arena *arena, struct slice s)
{
    struct buffer out = {0};
    buffer_add_str(&out, "\"");
    utf8_escape(&out, slice_head(s, QUOTE_LIMIT), "");
    buffer_add_str(&out, s.len > QUOTE_LIMIT ? "\"..." : "\"");
    return buffer_move(&out, arena).ptr;
}

void utf8_add(struct buffer *out, uint32_t code_point)
{
    if (code_point < 0x80) {
        buffer_add_be(out, code_point, 1);
        return;
    }
    unsigned trailing = 1U + (code_point >= 0x800) + (code_point >= 0x10000);
    buffer_add_be(out, (0xff80U >> trailing) | (code_point >> (6 * trailing)), 1);
    while (trailing-- > 0)
        buffer_add_be(out, 0x80U | ((code_point >> (6 * trailing)) & 0x3fU), 1);
}

void utf8_add_plainly_spaced(struct buffer *out, struct slice s)
{
    static const struct slice no_break = SLICE_LITERAL("\xc2\xa0");
    while (s.len > 0) {
        const struct slice part = slice_head(s, slice_find(s, no_break));
        buffer_add(out, part);
        if (part.len < s.len)
            buffer_add_str(out, " ");
        s = slice_skip(s, part.len + no_break.len);
    }
}
