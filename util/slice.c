#include "util/slice.h"

#include <string.h>

#include "util/memory.h"

bool slice_folds_alike(struct slice a, struct slice b)
{
    if (slice_equal(a, b))
        return true;
    for (size_t i = 0; i < a.len; i++) {
        if (octet_lower(slice_octet(a, i)) != octet_lower(slice_octet(b, i)))
            return false;
    }
    return true;
}

size_t slice_find(struct slice s, struct slice needle)
{
    if (s.len == 0 || needle.len == 0)
        return SLICE_NOT_FOUND;
    const char *found = needle.len == 1 ? memchr(s.ptr, needle.ptr[0], s.len)
                                        : memmem(s.ptr, s.len, needle.ptr, needle.len);
    return found != NULL ? (size_t)(found - s.ptr) : SLICE_NOT_FOUND;
}

/* Sixteen octets at a time. A comparison gives all ones in each lane where it holds. */
typedef uint8_t lanes __attribute__((vector_size(16)));
typedef int8_t lane_flags __attribute__((vector_size(16)));

static lanes lanes_at(struct slice s, size_t at)
{
    lanes octets;
    memcpy(&octets, s.ptr + at, sizeof octets);
    return octets;
}

static bool all_lanes(lane_flags flags)
{
    uint64_t halves[2];
    memcpy(halves, &flags, sizeof halves);
    return (halves[0] & halves[1]) == UINT64_MAX;
}

static bool lanes_are_word(lanes octets, const char *others)
{
    lane_flags good = ((octets | 0x20) - 'a' < 26) | (octets - '0' < 10);
    for (const uint8_t *other = slice_octets(slice_of(others, 0)); !all_lanes(good); other++) {
        if (*other == '\0')
            return false;
        good |= octets == *other;
    }
    return true;
}

size_t slice_find_run(struct slice s, char octet)
{
    typedef uint32_t words __attribute__((vector_size(16)));
    typedef int32_t word_flags __attribute__((vector_size(16)));
    uint32_t wanted = 0;
    memset(&wanted, octet, sizeof wanted);
    size_t at = 0;
    for (; at + 4 * sizeof(words) <= s.len; at += 4 * sizeof(words)) {
        words parts[4];
        uint64_t halves[2];
        memcpy(parts, s.ptr + at, sizeof parts);
        const word_flags found = (parts[0] == wanted) | (parts[1] == wanted) |
                                 (parts[2] == wanted) | (parts[3] == wanted);
        memcpy(halves, &found, sizeof halves);
        if ((halves[0] | halves[1]) != 0)
            break;
    }
    for (; at + sizeof wanted <= s.len; at += sizeof wanted) {
        if (memcmp(s.ptr + at, &wanted, sizeof wanted) == 0)
            return at;
    }
    return SLICE_NOT_FOUND;
}

bool slice_is_word(struct slice s, const char *others)
{
    /* The last sixteen may overlap those before. */
    for (size_t at = 0; s.len >= sizeof(lanes) && at < s.len; at += sizeof(lanes)) {
        if (!lanes_are_word(lanes_at(s, size_min(at, s.len - sizeof(lanes))), others))
            return false;
    }
    for (size_t i = 0; s.len < sizeof(lanes) && i < s.len; i++) {
        if (!char_is_alpha(s.ptr[i]) && !char_is_digit(s.ptr[i]) && !char_in(s.ptr[i], others))
            return false;
    }
    return true;
}

bool slice_is_within(struct slice s, uint8_t lowest, uint8_t highest)
{
    const uint8_t width = highest - lowest;
    if (s.len >= sizeof(lanes)) {
        lane_flags good = lanes_at(s, s.len - sizeof(lanes)) - lowest <= width;
        for (size_t at = 0; at + sizeof(lanes) < s.len; at += sizeof(lanes))
            good &= lanes_at(s, at) - lowest <= width;
        return all_lanes(good);
    }
    for (size_t i = 0; i < s.len; i++) {
        if (slice_octet(s, i) < lowest || slice_octet(s, i) > highest)
            return false;
    }
    return true;
}

struct slice slice_next_word(struct slice *rest)
{
    struct slice s = *rest;
    while (s.len > 0 && char_is_blank(s.ptr[0]))
        s = slice_of(s.ptr + 1, s.len - 1);
    size_t len = 0;
    while (len + sizeof(lanes) <= s.len && all_lanes(lanes_at(s, len) > ' '))
        len += sizeof(lanes);
    while (len < s.len && (slice_octet(s, len) > ' ' || !char_is_blank(s.ptr[len])))
        len++;
    *rest = slice_skip(s, len);
    return slice_of(s.ptr, len);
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
        const int digit = char_is_digit(s.ptr[i]) ? s.ptr[i] - '0' : char_hex_value(s.ptr[i]);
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

bool char_in(char c, const char *set)
{
    while (*set != '\0' && *set != c)
        set++;
    return *set != '\0';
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

/* Both halves of the product, so that each bit depends on all. The sum keeps the one word if the
 * other makes its factor zero. */
static uint64_t mix(uint64_t first, uint64_t second)
{
    __extension__ unsigned __int128 product = first ^ UINT64_C(0x9e3779b97f4a7c15);
    product *= second ^ UINT64_C(0xcbf29ce484222325);
    const uint64_t folded = (product ^ product >> 64) & UINT64_MAX;
    return folded + first + second;
}

static uint64_t word_at(struct slice s, size_t at, size_t size)
{
    uint64_t word = 0;
    memcpy(&word, s.ptr + at, size);
    return word;
}

uint64_t slice_hash(struct slice s)
{
    uint64_t hash = s.len * UINT64_C(0x2545f4914f6cdd1d);
    uint64_t first = 0;
    uint64_t last = 0;
    /* The last two words may overlap each other, and those before. */
    for (size_t at = 0; at + 16 < s.len; at += 16)
        hash = mix(word_at(s, at, 8), word_at(s, at + 8, 8) ^ hash);
    if (s.len >= 8) {
        first = word_at(s, s.len - size_min(s.len, 16), 8);
        last = word_at(s, s.len - 8, 8);
    } else if (s.len >= 4) {
        first = word_at(s, 0, 4);
        last = word_at(s, s.len - 4, 4);
    } else if (s.len > 0) {
        first = word_at(s, 0, 1) << 8 | word_at(s, s.len / 2, 1);
        last = word_at(s, s.len - 1, 1);
    }
    return mix(mix(first, last ^ hash), s.len);
}
