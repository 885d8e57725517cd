#include "util/slice.h"

#include <limits.h>
#include <string.h>

#include "util/memory.h"

struct slice slice_str(const char *text)
{
    return text != NULL ? slice_of(text, strlen(text)) : SLICE_NONE;
}

int slice_print_length(struct slice s)
{
    return (int)size_min(s.len, INT_MAX);
}

struct slice slice_head(struct slice s, size_t count)
{
    return slice_of(s.ptr, size_min(s.len, count));
}

struct slice slice_skip(struct slice s, size_t count)
{
    count = size_min(s.len, count);
    return count == 0 ? s : slice_of(s.ptr + count, s.len - count);
}

struct slice slice_trim(struct slice s)
{
    while (s.len > 0 && char_is_blank(s.ptr[0]))
        s = slice_skip(s, 1);
    while (s.len > 0 && char_is_blank(s.ptr[s.len - 1]))
        s.len--;
    return s;
}

bool slice_equal(struct slice a, struct slice b)
{
    return a.len == b.len && (a.len == 0 || memcmp(a.ptr, b.ptr, a.len) == 0);
}

bool slice_equal_nocase(struct slice a, struct slice b)
{
    if (a.len != b.len)
        return false;
    for (size_t i = 0; i < a.len; i++) {
        if (octet_lower(slice_octet(a, i)) != octet_lower(slice_octet(b, i)))
            return false;
    }
    return true;
}

bool slice_is(struct slice s, const char *text)
{
    return slice_equal(s, slice_str(text));
}

bool slice_is_nocase(struct slice s, const char *text)
{
    return slice_equal_nocase(s, slice_str(text));
}

bool slice_starts(struct slice s, const char *prefix)
{
    return slice_is(slice_head(s, strlen(prefix)), prefix);
}

bool slice_starts_nocase(struct slice s, const char *prefix)
{
    return slice_is_nocase(slice_head(s, strlen(prefix)), prefix);
}

bool slice_has(struct slice s, char wanted)
{
    return s.len > 0 && memchr(s.ptr, wanted, s.len) != NULL;
}

size_t slice_find(struct slice s, struct slice needle)
{
    if (s.len == 0 || needle.len == 0)
        return SLICE_NOT_FOUND;
    const char *found = memmem(s.ptr, s.len, needle.ptr, needle.len);
    return found != NULL ? (size_t)(found - s.ptr) : SLICE_NOT_FOUND;
}

bool slice_is_word(struct slice s, const char *others)
{
    for (size_t i = 0; i < s.len; i++) {
        if (!char_is_alpha(s.ptr[i]) && !char_is_digit(s.ptr[i]) && !char_in(s.ptr[i], others))
            return false;
    }
    return true;
}

struct slice slice_cut(struct slice *rest, char separator)
{
    const size_t at = slice_find(*rest, slice_of(&separator, 1));
    const struct slice head = slice_head(*rest, at);
    *rest = at == SLICE_NOT_FOUND ? SLICE_NONE : slice_skip(*rest, at + 1);
    return head;
}

struct slice slice_next_word(struct slice *rest)
{
    while (rest->len > 0 && char_is_blank(rest->ptr[0]))
        *rest = slice_skip(*rest, 1);
    size_t len = 0;
    while (len < rest->len && !char_is_blank(rest->ptr[len]))
        len++;
    const struct slice word = slice_head(*rest, len);
    *rest = slice_skip(*rest, len);
    return word;
}

struct slice slice_next_line(struct slice *rest)
{
    size_t len = 0;
    while (len < rest->len && rest->ptr[len] != '\r' && rest->ptr[len] != '\n')
        len++;
    const struct slice line = slice_head(*rest, len);
    *rest = slice_skip(*rest, len);
    *rest = slice_skip(*rest, slice_starts(*rest, "\r\n") ? 2 : 1);
    return line;
}

bool slice_to_unsigned(struct slice s, unsigned base, uint64_t max, uint64_t *value)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < s.len; i++) {
        const int digit = char_hex_value(s.ptr[i]);
        if (digit < 0 || (unsigned)digit >= base || __builtin_mul_overflow(sum, base, &sum) ||
            __builtin_add_overflow(sum, digit, &sum))
            return false;
    }
    if (s.len == 0 || sum > max)
        return false;
    *value = sum;
    return true;
}

bool slice_to_integer(struct slice s, int64_t *value)
{
    const bool negative = slice_starts(s, "-");
    const bool hex = slice_starts_nocase(s, "0x");
    const struct slice digits = slice_skip(s, hex ? 2 : negative);
    uint64_t magnitude = 0;
    return slice_to_unsigned(digits, hex ? 16 : 10, UINT64_MAX, &magnitude) &&
           !__builtin_mul_overflow(magnitude, negative ? -1 : 1, value);
}

uint16_t slice_be16(struct slice s, size_t at)
{
    return (uint16_t)(slice_octet(s, at) << 8 | slice_octet(s, at + 1));
}

uint32_t slice_be32(struct slice s, size_t at)
{
    const uint32_t high = slice_be16(s, at);
    return high << 16 | slice_be16(s, at + 2);
}

bool char_in(char c, const char *set)
{
    return c != '\0' && strchr(set, c) != NULL;
}

int char_hex_value(char c)
{
    if (char_is_digit(c))
        return c - '0';
    if (c >= 'a' && c <= 'f')
        return c - 'a' + 10;
    if (c >= 'A' && c <= 'F')
        return c - 'A' + 10;
    return -1;
}

/* FNV-1a, folded so that the low bits depend on all of it. */
uint64_t slice_hash(struct slice s)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (size_t i = 0; i < s.len; i++)
        hash = (hash ^ slice_octet(s, i)) * UINT64_C(0x100000001b3);
    return hash ^ (hash >> 32);
}
