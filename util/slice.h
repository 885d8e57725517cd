/* A pointer and a length: how all wire text and octets are passed around. A slice owns nothing,
 * may hold NUL and is not terminated. A zeroed slice is empty, and also stands for "absent". */
#ifndef H248LAB_UTIL_SLICE_H
#define H248LAB_UTIL_SLICE_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "util/memory.h"

struct slice {
    const char *ptr;
    size_t len;
};

#define SLICE_NONE ((struct slice){NULL, 0})
#define SLICE_LITERAL(text)                                                                        \
    {                                                                                              \
        text, sizeof(text) - 1                                                                     \
    } /* as an initialiser */
#define SLICE_NOT_FOUND SIZE_MAX

/* The two arguments of a "%.*s". */
#define SLICE_ARG(s) slice_print_length(s), ((s).ptr != NULL ? (s).ptr : "")

static inline struct slice slice_of(const void *ptr, size_t len)
{
    return (struct slice){ptr, len};
}

static inline const uint8_t *slice_octets(struct slice s)
{
    const void *octets = s.ptr;
    return octets;
}

/* The pointer of a slice that is not empty. The static analyser learns here that it is one. */
static inline const char *slice_start(struct slice s)
{
    if (s.ptr == NULL)
        __builtin_unreachable();
    return s.ptr;
}

static inline uint8_t slice_octet(struct slice s, size_t at)
{
    return slice_octets(s)[at];
}

static inline struct slice slice_str(const char *text)
{
    return text != NULL ? slice_of(text, strlen(text)) : SLICE_NONE;
}

static inline int slice_print_length(struct slice s)
{
    return (int)size_min(s.len, INT_MAX);
}

/* Both stop at the end of `s`. */
static inline struct slice slice_head(struct slice s, size_t count)
{
    return slice_of(s.ptr, size_min(s.len, count));
}

static inline struct slice slice_skip(struct slice s, size_t count)
{
    count = size_min(s.len, count);
    return count == 0 ? s : slice_of(s.ptr + count, s.len - count);
}

static inline bool char_is_blank(char c)
{
    return c == ' ' || c == '\t';
}

/* Without spaces and tabs at either end. */
static inline struct slice slice_trim(struct slice s)
{
    while (s.len > 0 && char_is_blank(s.ptr[0]))
        s = slice_of(s.ptr + 1, s.len - 1);
    while (s.len > 0 && char_is_blank(s.ptr[s.len - 1]))
        s.len--;
    return s;
}

static inline bool slice_equal(struct slice a, struct slice b)
{
    return a.len == b.len && (a.len == 0 || memcmp(slice_start(a), slice_start(b), a.len) == 0);
}

static inline uint8_t octet_lower(uint8_t octet)
{
    return octet >= 'A' && octet <= 'Z' ? octet | 0x20U : octet;
}

/* The slow half of slice_equal_nocase. */
bool slice_folds_alike(struct slice a, struct slice b);

static inline bool slice_equal_nocase(struct slice a, struct slice b)
{
    return a.len == b.len &&
           (a.len == 0 || ((slice_octet(a, 0) | 0x20U) == (slice_octet(b, 0) | 0x20U) &&
                           slice_folds_alike(a, b)));
}

static inline bool slice_is(struct slice s, const char *text)
{
    return slice_equal(s, slice_str(text));
}

static inline bool slice_is_nocase(struct slice s, const char *text)
{
    return slice_equal_nocase(s, slice_str(text));
}

static inline bool slice_starts(struct slice s, const char *prefix)
{
    return slice_is(slice_head(s, strlen(prefix)), prefix);
}

static inline bool slice_starts_nocase(struct slice s, const char *prefix)
{
    return slice_is_nocase(slice_head(s, strlen(prefix)), prefix);
}

static inline bool slice_has(struct slice s, char wanted)
{
    return s.ptr != NULL && memchr(s.ptr, wanted, s.len) != NULL;
}

size_t slice_find(struct slice s, struct slice needle);

/* The first offset that is a multiple of four and has four of `octet` in a row. Every run of seven
 * holds one. */
size_t slice_find_run(struct slice s, char octet);

/* Whether every octet is an ASCII letter, a digit or one of `others`. True when empty. */
bool slice_is_word(struct slice s, const char *others);

/* Whether every octet is in that range. True when empty. */
bool slice_is_within(struct slice s, uint8_t lowest, uint8_t highest);

/* Returns what precedes the first `separator` and leaves what follows it in `rest`. With no
 * separator it returns everything, and `rest` becomes SLICE_NONE. */
static inline struct slice slice_cut(struct slice *rest, char separator)
{
    if (rest->ptr == NULL)
        return *rest = SLICE_NONE;
    const char *found = memchr(rest->ptr, separator, rest->len);
    const size_t at = found != NULL ? (size_t)(found - rest->ptr) : SLICE_NOT_FOUND;
    const struct slice head = slice_head(*rest, at);
    *rest = at == SLICE_NOT_FOUND ? SLICE_NONE : slice_skip(*rest, at + 1);
    return head;
}

/* Takes the next run of non-blank octets off `rest`; empty when there is none. */
struct slice slice_next_word(struct slice *rest);

/* Takes the next line off `rest`, without its CR, LF or CRLF. */
struct slice slice_next_line(struct slice *rest);

/* Digits only, in base 10 or 16, and no more than `max`. */
bool slice_to_unsigned(struct slice s, unsigned base, uint64_t max, uint64_t *value);

/* Decimal with an optional minus, or hexadecimal after "0x". */
bool slice_to_integer(struct slice s, int64_t *value);

/* Quick, and not proof against someone who looks for a collision. */
uint64_t slice_hash(struct slice s);

/* Big-endian fields. The caller has checked that they are inside `s`. */
static inline uint16_t slice_be16(struct slice s, size_t at)
{
    return (uint16_t)(slice_octet(s, at) << 8 | slice_octet(s, at + 1));
}

static inline uint32_t slice_be32(struct slice s, size_t at)
{
    const uint32_t high = slice_be16(s, at);
    return high << 16 | slice_be16(s, at + 2);
}

/* ASCII classes, whatever the locale. */
static inline bool char_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool char_is_alpha(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

/* False for NUL, unlike strchr. */
bool char_in(char c, const char *set);

/* 0 to 15, or -1. */
int char_hex_value(char c);

#endif
