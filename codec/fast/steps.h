/* What the generated code is made of. Its arguments are constants there, so each step folds into a
 * few instructions. A step returns the next position, or NULL to give up. */
#ifndef H248LAB_CODEC_FAST_STEPS_H
#define H248LAB_CODEC_FAST_STEPS_H

#include <BOOLEAN.h>
#include <OBJECT_IDENTIFIER.h>

#include "codec/ber/fault.h"
#include "codec/ber/tlv.h"
#include "codec/ber/value.h"

#define STEP static inline __attribute__((always_inline))
/* A CHOICE that occurs only in lists has no element of its own, and its functions go unused. */
#define CONTENTS static inline __attribute__((unused))
/* With the usual odds, a few checks in a row make all that follows them count as cold. */
#define RARELY(condition) __builtin_expect_with_probability(!!(condition), 0, 1.0)

enum {
    FAST_PADDING = 8, /* behind the input, so that a header can be read before it is checked */
    FAST_SLACK = 16,  /* the most that one element needs beside a string */
    FAST_SPACE = 64 * 1024,
    FAST_FIRST_LIST_SIZE = 4,
    FAST_SHORT = 0x80, /* lengths below this take one octet */
};

STEP void *fast_at(void *base, size_t offset)
{
    uint8_t *octets = base;
    return octets + offset;
}

STEP const void *fast_const_at(const void *base, size_t offset)
{
    const uint8_t *octets = base;
    return octets + offset;
}

STEP bool fast_is_ascii(const uint8_t *octets, size_t count)
{
    uint8_t all = 0;
    for (size_t i = 0; i < count; i++)
        all |= octets[i];
    return all < 0x80;
}

/* Decoding */

typedef uint64_t fast_pair __attribute__((vector_size(16), aligned(ARENA_ALIGNMENT), may_alias));

STEP size_t fast_rounded(size_t size)
{
    return (size + sizeof(fast_pair) - 1) / sizeof(fast_pair) * sizeof(fast_pair);
}

/* Compilers turn a memset into a string instruction, which takes longer to start than this does. */
STEP void *fast_zero(void *object, size_t size)
{
    fast_pair *pairs = object;
#pragma GCC unroll 32
    for (size_t i = 0; i < fast_rounded(size) / sizeof(fast_pair); i++)
        pairs[i] = (fast_pair){0, 0};
    return object;
}

STEP void *fast_new(struct arena *arena, size_t size)
{
    return fast_zero(arena_take(arena, fast_rounded(size)), size);
}

/* Makes the member at `offset` present, and returns its value. */
STEP void *fast_new_member(struct arena *arena, void *parent, size_t offset, size_t size)
{
    void **pointer = fast_at(parent, offset);
    return *pointer = fast_new(arena, size);
}

STEP void *fast_new_element(struct arena *arena, ber_list *list, size_t size)
{
    if (list->count == 0) {
        /* The first element and the array come in one piece. */
        const size_t used = fast_rounded(size);
        void *first =
            fast_zero(arena_take(arena, used + FAST_FIRST_LIST_SIZE * sizeof(void *)), size);
        list->array = fast_at(first, used);
        list->count = 1;
        list->size = FAST_FIRST_LIST_SIZE;
        return list->array[0] = first;
    }
    void *element = fast_new(arena, size);
    if (RARELY(list->count == list->size))
        ber_list_link(arena, list, element);
    else
        list->array[list->count++] = element;
    return element;
}

STEP void fast_select(void *choice, uint32_t selector)
{
    uint32_t *present = choice;
    *present = selector;
}

/* The contents of the element at `at`, which end at `*stop`. */
STEP uint8_t *fast_open(uint8_t *at, const uint8_t *end, uint8_t **stop)
{
    size_t length = at[1];
    at += 2;
    if (RARELY(length >= FAST_SHORT)) {
        const size_t width = length - FAST_SHORT;
        if (width != 1 && width != 2)
            return NULL;
        length = width == 1 ? at[0] : (size_t)at[0] << 8 | at[1];
        at += width;
    }
    if (RARELY((ptrdiff_t)length > end - at))
        return NULL;
    *stop = at + length;
    return at;
}

/* These take the contents of a primitive element, and return whether they are good. */

STEP bool fast_get_string(uint8_t *at, const uint8_t *end, OCTET_STRING_t *string, int64_t min,
                          int64_t max, bool ascii)
{
    string->buf = at;
    string->size = (int)(end - at);
    return end - at >= min && end - at <= max && (!ascii || fast_is_ascii(at, (size_t)(end - at)));
}

STEP bool fast_get_number(const uint8_t *at, const uint8_t *end, int64_t *number, int64_t min,
                          int64_t max)
{
    if (RARELY(at == end || end - at >= (ptrdiff_t)sizeof *number || *at >= 0x80 ||
               (*at == 0 && end - at > 1 && at[1] < 0x80)))
        return false;
    int64_t sum = *at;
    while (++at < end)
        sum = sum << 8 | *at;
    *number = sum;
    return sum >= min && sum <= max;
}

STEP bool fast_get_boolean(const uint8_t *at, const uint8_t *end, BOOLEAN_t *boolean)
{
    *boolean = *at != 0;
    return end - at == 1;
}

STEP bool fast_get_bits(uint8_t *at, uint8_t *end, BIT_STRING_t *bits)
{
    if (at == end || *at > (end - at > 1 ? 7 : 0))
        return false;
    bits->bits_unused = *at;
    bits->buf = at + 1;
    bits->size = (int)(end - at - 1);
    end[-1] &= (uint8_t)(0xffU << bits->bits_unused);
    return true;
}

/* A copy of the input, which serves as the storage of all the strings in it. */
STEP uint8_t *fast_copy_input(struct arena *arena, struct slice input)
{
    if (input.len == 0 || input.len > BER_MAX_SIZE)
        return NULL;
    uint8_t *copy = arena_take(arena, fast_rounded(input.len + FAST_PADDING));
    memset(copy + input.len, 0, FAST_PADDING);
    return memcpy(copy, input.ptr, input.len);
}

/* Encoding, back to front. `floor` is FAST_SLACK octets above the start of the space. */

STEP const void *fast_member(const void *parent, size_t offset)
{
    const void *const *pointer = fast_const_at(parent, offset);
    return *pointer;
}

STEP bool fast_has_unknown(const void *value, size_t context_offset)
{
    const asn_struct_ctx_t *context = fast_const_at(value, context_offset);
    return RARELY(context->ptr != NULL);
}

/* Ends the element whose contents run from `at` to `end`. */
STEP uint8_t *fast_put_header(uint8_t *at, const uint8_t *floor, uint8_t tag, const uint8_t *end)
{
    if (RARELY(at == NULL))
        return NULL;
    const size_t length = (size_t)(end - at);
    *--at = length & 0xffU;
    if (RARELY(length >= FAST_SHORT)) {
        if (length > UINT8_MAX)
            *--at = length >> 8 & 0xffU;
        *--at = FAST_SHORT | (length > UINT8_MAX ? 2 : 1);
    }
    *--at = tag;
    return RARELY(at < floor) ? NULL : at;
}

/* Most strings are a few octets, for which a call to memcpy costs more than the copying. */
STEP uint8_t *fast_put_octets(uint8_t *at, const uint8_t *floor, const uint8_t *octets,
                              size_t count)
{
    if (RARELY(count > (size_t)(at - floor)))
        return NULL;
    at -= count;
    if (count > 16) {
        memcpy(at, octets, count);
    } else if (count >= 8) {
        memcpy(at, octets, 8);
        memcpy(at + count - 8, octets + count - 8, 8);
    } else if (count >= 4) {
        memcpy(at, octets, 4);
        memcpy(at + count - 4, octets + count - 4, 4);
    } else if (count > 0) {
        at[0] = octets[0];
        at[count / 2] = octets[count / 2];
        at[count - 1] = octets[count - 1];
    }
    return at;
}

STEP uint8_t *fast_put_string(uint8_t *at, const uint8_t *floor, const OCTET_STRING_t *string,
                              int64_t min, int64_t max, bool ascii)
{
    const int64_t size = string->size;
    if (RARELY(size < min || size > max || ber_is_verbatim(string)) ||
        (ascii && !fast_is_ascii(string->buf, (size_t)size)))
        return NULL;
    return fast_put_octets(at, floor, string->buf, (size_t)size);
}

STEP uint8_t *fast_put_number(uint8_t *at, const int64_t *number, int64_t min, int64_t max)
{
    int64_t rest = *number;
    if (RARELY(rest < min || rest > max || rest < 0))
        return NULL;
    for (*--at = (uint8_t)rest; rest >= 0x80; *--at = (uint8_t)rest)
        rest >>= 8;
    return at;
}

STEP uint8_t *fast_put_boolean(uint8_t *at, const BOOLEAN_t *boolean)
{
    *--at = *boolean ? 0xff : 0;
    return at;
}

STEP uint8_t *fast_put_bits(uint8_t *at, const uint8_t *floor, const BIT_STRING_t *bits)
{
    if (bits->size < 0 || bits->bits_unused < 0 || bits->bits_unused > (bits->size > 0 ? 7 : 0))
        return NULL;
    at = fast_put_octets(at, floor, bits->buf, (size_t)bits->size);
    if (at != NULL)
        *--at = (uint8_t)bits->bits_unused;
    return at;
}

STEP struct slice fast_keep_output(struct arena *arena, const uint8_t *at, const uint8_t *end)
{
    if (at == NULL)
        return SLICE_NONE;
    const size_t size = (size_t)(end - at);
    return slice_of(memcpy(arena_take(arena, size), at, size), size);
}

#endif
