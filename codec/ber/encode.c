#include "codec/ber/encode.h"

#include <BOOLEAN.h>
#include <OBJECT_IDENTIFIER.h>

#include "codec/ber/tlv.h"
#include "codec/ber/value.h"
#include "util/utf8.h"

/* Every function here writes in front of `at` and returns its first octet, or NULL on a fault. */

#define HOT static inline __attribute__((always_inline))
#define COLD static __attribute__((noinline, cold))

#define REFUSE(encoder, ...) (ber_fault_set((encoder)->fault, 0, __VA_ARGS__), NULL)

enum {
    /* The most that one element needs beside a string: a header and a 64-bit number. */
    SLACK = 16,
    FIRST_SIZE = 2048,
    GROWTH = 8,
};

struct encoder {
    const uint8_t *floor; /* SLACK octets above the start of the space */
    struct ber_fault *fault;
    unsigned depth;
    bool out_of_space;
};

COLD uint8_t *no_space(struct encoder *encoder)
{
    encoder->out_of_space = true;
    return REFUSE(encoder, "the message is over the limit of %d octets", BER_MAX_SIZE);
}

COLD uint8_t *refuse_range(struct encoder *encoder, const struct ber_type *type, int64_t value)
{
    ber_fault_range(encoder->fault, 0, type, value);
    return NULL;
}

COLD uint8_t *refuse_verbatim(struct encoder *encoder, const OCTET_STRING_t *string)
{
    struct arena arena = {0};
    ber_fault_set(encoder->fault, 0, "%s has no binary form",
                  utf8_quote(&arena, ber_string(string)));
    arena_free(&arena);
    return NULL;
}

COLD uint8_t *within(struct encoder *encoder, const char *member, int index)
{
    ber_fault_within(encoder->fault, member, index);
    return NULL;
}

/* Leaves SLACK octets free in front of the result, as all that follows relies on. */
HOT uint8_t *put_header(struct encoder *encoder, uint8_t *at, uint8_t tag, const uint8_t *end)
{
    size_t length = (size_t)(end - at);
    if (__builtin_expect(length < 0x80, 1)) {
        *--at = length & 0xffU;
    } else {
        uint8_t form = 0x80;
        for (; length > 0; length >>= 8, form++)
            *--at = length & 0xffU;
        *--at = form;
    }
    *--at = tag;
    return at >= encoder->floor ? at : no_space(encoder);
}

HOT uint8_t *put_octets(struct encoder *encoder, uint8_t *at, struct slice octets)
{
    if (octets.len > (size_t)(at - encoder->floor))
        return no_space(encoder);
    return octets.len > 0 ? memcpy(at - octets.len, octets.ptr, octets.len) : at;
}

HOT uint8_t *put_string(struct encoder *encoder, uint8_t *at, const struct ber_type *type,
                        const OCTET_STRING_t *string)
{
    if (ber_is_verbatim(string))
        return refuse_verbatim(encoder, string);
    if (string->size < type->min || string->size > type->max)
        return refuse_range(encoder, type, string->size);
    if (type->kind == BER_IA5 && !utf8_is_ascii(ber_string(string)))
        return REFUSE(encoder, "an IA5String holds an octet above 7f");
    return put_octets(encoder, at, ber_string(string));
}

HOT uint8_t *put_number(struct encoder *encoder, uint8_t *at, const struct ber_type *type,
                        const int64_t *number)
{
    if (*number < type->min || *number > type->max)
        return refuse_range(encoder, type, *number);
    uint64_t bits = (uint64_t)*number;
    for (size_t size = ber_integer_size(*number); size > 0; size--, bits >>= 8)
        *--at = bits & 0xffU;
    return at;
}

static uint8_t *put_bits(struct encoder *encoder, uint8_t *at, const BIT_STRING_t *bits)
{
    if (bits->size < 0 || bits->bits_unused < 0 || bits->bits_unused > (bits->size > 0 ? 7 : 0))
        return REFUSE(encoder, "the count of unused bits is too high");
    at = put_octets(encoder, at, slice_of(bits->buf, (size_t)bits->size));
    if (at != NULL)
        *--at = (uint8_t)bits->bits_unused;
    return at;
}

static uint8_t *put_rare(struct encoder *encoder, uint8_t *at, const struct ber_type *type,
                         const void *value)
{
    if (type->kind == BER_BITS)
        return put_bits(encoder, at, value);
    if (type->kind == BER_OID) {
        const OBJECT_IDENTIFIER_t *oid = value;
        const struct slice contents = slice_of(oid->buf, (size_t)oid->size);
        if (!ber_is_oid(contents))
            return REFUSE(encoder, "the OBJECT IDENTIFIER is malformed");
        return put_octets(encoder, at, contents);
    }
    if (type->kind == BER_BOOLEAN) {
        const BOOLEAN_t *boolean = value;
        *--at = *boolean ? 0xff : 0;
    }
    return at;
}

static uint8_t *put_constructed(struct encoder *encoder, uint8_t *end, const struct ber_type *type,
                                uint8_t tag, const void *value);

HOT uint8_t *put_element(struct encoder *encoder, uint8_t *end, const struct ber_type *type,
                         uint8_t tag, const void *value)
{
    if (type->kind >= BER_SEQUENCE)
        return put_constructed(encoder, end, type, tag | BER_CONSTRUCTED, value);
    uint8_t *at = NULL;
    if (type->kind == BER_OCTETS || type->kind == BER_IA5)
        at = put_string(encoder, end, type, value);
    else if (type->kind == BER_INTEGER || type->kind == BER_ENUMERATED)
        at = put_number(encoder, end, type, value);
    else
        at = put_rare(encoder, end, type, value);
    return at != NULL ? put_header(encoder, at, tag, end) : NULL;
}

HOT uint8_t *put_member(struct encoder *encoder, uint8_t *at, const struct ber_member *member,
                        uint32_t number, const void *parent)
{
    const void *value = ber_member_value(member, parent);
    if (value != NULL)
        at = put_element(encoder, at, member->type, BER_CONTEXT | (number & BER_TAG_NUMBER), value);
    else if (!member->optional)
        at = REFUSE(encoder, "this mandatory field is missing");
    return at != NULL ? at : within(encoder, member->name, 0);
}

HOT uint8_t *put_alternative(struct encoder *encoder, uint8_t *at, const struct ber_type *type,
                             const void *value)
{
    const uint32_t *present = value;
    const uint32_t number = *present - 1;
    if (number < type->member_count)
        return put_member(encoder, at, &type->members[number], number, value);
    const struct slice unknown = ber_unknown(type, value);
    if (unknown.len == 0)
        return REFUSE(encoder, "no alternative is chosen");
    return put_octets(encoder, at, unknown);
}

HOT uint8_t *put_untagged(struct encoder *encoder, uint8_t *at, const struct ber_type *type,
                          const void *value)
{
    if (type->kind == BER_CHOICE)
        return put_alternative(encoder, at, type, value);
    return put_element(encoder, at, type, type->tag, value);
}

HOT uint8_t *put_fields(struct encoder *encoder, uint8_t *at, const struct ber_type *type,
                        const void *value)
{
    const struct slice unknown = ber_unknown(type, value);
    if (__builtin_expect(unknown.len > 0, 0))
        at = put_octets(encoder, at, unknown);
    for (uint32_t i = type->member_count; i > 0 && at != NULL; i--)
        at = put_member(encoder, at, &type->members[i - 1], i - 1, value);
    return at;
}

HOT uint8_t *put_list(struct encoder *encoder, uint8_t *at, const struct ber_type *type,
                      const ber_list *list)
{
    if (list->count > BER_MAX_LIST)
        return REFUSE(encoder, "the list is over the limit of %d elements", BER_MAX_LIST);
    const struct ber_type *item = type->members[0].type;
    for (int i = list->count - 1; i >= 0; i--) {
        at = put_untagged(encoder, at, item, list->array[i]);
        if (at == NULL)
            return within(encoder, NULL, i);
    }
    return at;
}

static uint8_t *put_constructed(struct encoder *encoder, uint8_t *end, const struct ber_type *type,
                                uint8_t tag, const void *value)
{
    if (++encoder->depth > BER_MAX_DEPTH)
        return REFUSE(encoder, "nesting is over the limit of %d levels", BER_MAX_DEPTH);
    uint8_t *at = NULL;
    if (type->kind == BER_SEQUENCE)
        at = put_fields(encoder, end, type, value);
    else if (type->kind == BER_LIST)
        at = put_list(encoder, end, type, value);
    else
        at = put_alternative(encoder, end, type, value);
    encoder->depth--;
    return at != NULL ? put_header(encoder, at, tag, end) : NULL;
}

bool ber_encode_value(struct arena *arena, const struct ber_type *type, const void *value,
                      struct slice *encoded, struct ber_fault *fault)
{
    /* Nearly every message fits the first try. The sizes grow fast enough for the failed tries
     * together to cost less than the last. */
    for (size_t size = FIRST_SIZE;; size = size_min(size * GROWTH, BER_MAX_SIZE)) {
        uint8_t *space = arena_take(arena, SLACK + size);
        uint8_t *end = space + SLACK + size;
        struct encoder encoder = {.floor = space + SLACK, .fault = fault};
        const uint8_t *start = put_untagged(&encoder, end, type, value);
        if (start != NULL) {
            *encoded = slice_of(start, (size_t)(end - start));
            return true;
        }
        if (!encoder.out_of_space)
            return false;
        if (size == BER_MAX_SIZE) {
            fault->depth = 0;
            return false;
        }
    }
}
