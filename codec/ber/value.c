#include "codec/ber/value.h"

#include <BOOLEAN.h>
#include <OBJECT_IDENTIFIER.h>

enum {
    OCTET_BITS = 8
};

void ber_list_link(struct arena *arena, void *owner, void *element)
{
    ber_list *list = owner;
    if (list->count >= list->size) {
        list->size = list->count > 0 ? list->count * 2 : 4;
        void **array = arena_take(arena, (size_t)list->size * sizeof *array);
        for (int i = 0; i < list->count; i++)
            array[i] = list->array[i];
        list->array = array;
    }
    list->array[list->count++] = element;
}

void *ber_list_add(struct arena *arena, void *owner, size_t element_size)
{
    void *element = arena_new(arena, element_size);
    ber_list_link(arena, owner, element);
    return element;
}

void ber_string_set(struct arena *arena, OCTET_STRING_t *string, struct slice s)
{
    *string = (OCTET_STRING_t){.buf = arena_copy(arena, s), .size = slice_print_length(s)};
}

void ber_verbatim_set(struct arena *arena, OCTET_STRING_t *string, struct slice text)
{
    ber_string_set(arena, string, text);
    string->_asn_ctx.context = 1;
}

size_t ber_bit_count(const BIT_STRING_t *bits)
{
    return (size_t)bits->size * OCTET_BITS - (size_t)bits->bits_unused;
}

bool ber_bit(const BIT_STRING_t *bits, size_t number)
{
    return number < ber_bit_count(bits) &&
           (bits->buf[number / OCTET_BITS] & (0x80U >> number % OCTET_BITS)) != 0;
}

void ber_bit_set(struct arena *arena, BIT_STRING_t *bits, size_t number)
{
    if (number >= ber_bit_count(bits)) {
        const size_t size = number / OCTET_BITS + 1;
        uint8_t *octets = arena_new(arena, size);
        if (bits->size > 0)
            memcpy(octets, bits->buf, (size_t)bits->size);
        bits->buf = octets;
        bits->size = (int)size;
        bits->bits_unused = (int)(size * OCTET_BITS - number - 1);
    }
    bits->buf[number / OCTET_BITS] |= (uint8_t)(0x80U >> number % OCTET_BITS);
}

void ber_unknown_set(struct arena *arena, const struct ber_type *type, void *value,
                     struct slice encoded)
{
    struct slice *kept = NULL;
    if (encoded.len > 0)
        *ARENA_NEW(arena, kept) = encoded;
    uint8_t *base = value;
    void *field = base + type->context_offset;
    asn_struct_ctx_t *context = field;
    context->ptr = kept;
}

static bool bits_equal(const BIT_STRING_t *a, const BIT_STRING_t *b)
{
    for (size_t i = 0; i < ber_bit_count(a) || i < ber_bit_count(b); i++) {
        if (ber_bit(a, i) != ber_bit(b, i))
            return false;
    }
    return true;
}

static bool booleans_equal(const BOOLEAN_t *a, const BOOLEAN_t *b)
{
    return (*a != 0) == (*b != 0);
}

static struct slice oid_octets(const OBJECT_IDENTIFIER_t *oid)
{
    return slice_of(oid->buf, (size_t)oid->size);
}

static bool lists_equal(const struct ber_type *element, const ber_list *a, const ber_list *b)
{
    if (a->count != b->count)
        return false;
    for (int i = 0; i < a->count; i++) {
        if (!ber_equal(element, a->array[i], b->array[i]))
            return false;
    }
    return true;
}

static bool members_equal(const struct ber_type *type, const void *a, const void *b)
{
    if (type->kind == BER_CHOICE && ber_selector(a) != ber_selector(b))
        return false;
    for (uint32_t i = 0; i < type->member_count; i++) {
        const struct ber_member *member = &type->members[i];
        if (ber_in_use(type, i, a) &&
            !ber_equal(member->type, ber_member_value(member, a), ber_member_value(member, b)))
            return false;
    }
    return slice_equal(ber_unknown(type, a), ber_unknown(type, b));
}

bool ber_equal(const struct ber_type *type, const void *a, const void *b)
{
    if (a == NULL || b == NULL)
        return a == b;
    switch (type->kind) {
    case BER_NULL:
        return true;
    case BER_BOOLEAN:
        return booleans_equal(a, b);
    case BER_INTEGER:
    case BER_ENUMERATED:
        return memcmp(a, b, type->size) == 0;
    case BER_OCTETS:
    case BER_IA5:
        return ber_is_verbatim(a) == ber_is_verbatim(b) &&
               slice_equal(ber_string(a), ber_string(b));
    case BER_BITS:
        return bits_equal(a, b);
    case BER_OID:
        return slice_equal(oid_octets(a), oid_octets(b));
    case BER_LIST:
        return lists_equal(type->members[0].type, a, b);
    case BER_SEQUENCE:
    case BER_CHOICE:
        break;
    }
    return members_equal(type, a, b);
}

/* Gives `value`, a shallow copy, its own copy of everything that it points at. */
static void deepen(struct arena *arena, const struct ber_type *type, void *value);

static void deepen_list(struct arena *arena, const struct ber_type *element, ber_list *list)
{
    const ber_list original = *list;
    *list = (ber_list){0};
    for (int i = 0; i < original.count; i++)
        ber_list_link(arena, list, ber_copy(arena, element, original.array[i]));
}

static void deepen_members(struct arena *arena, const struct ber_type *type, void *value)
{
    for (uint32_t i = 0; i < type->member_count; i++) {
        const struct ber_member *member = &type->members[i];
        if (!ber_in_use(type, i, value))
            continue;
        uint8_t *base = value;
        void *field = base + member->offset;
        void **pointer = field;
        if (member->pointer)
            *pointer = ber_copy(arena, member->type, *pointer);
        else
            deepen(arena, member->type, field);
    }
    ber_unknown_set(arena, type, value, arena_slice(arena, ber_unknown(type, value)));
}

static void deepen(struct arena *arena, const struct ber_type *type, void *value)
{
    if (type->kind == BER_OCTETS || type->kind == BER_IA5) {
        OCTET_STRING_t *string = value;
        string->buf = arena_copy(arena, ber_string(string));
    } else if (type->kind == BER_BITS) {
        BIT_STRING_t *bits = value;
        bits->buf = arena_copy(arena, slice_of(bits->buf, (size_t)bits->size));
    } else if (type->kind == BER_OID) {
        OBJECT_IDENTIFIER_t *oid = value;
        oid->buf = arena_copy(arena, oid_octets(oid));
    } else if (type->kind == BER_LIST) {
        deepen_list(arena, type->members[0].type, value);
    } else if (type->kind == BER_SEQUENCE || type->kind == BER_CHOICE) {
        deepen_members(arena, type, value);
    }
}

void *ber_copy(struct arena *arena, const struct ber_type *type, const void *value)
{
    if (value == NULL)
        return NULL;
    void *copy = memcpy(arena_take(arena, type->size), value, type->size);
    deepen(arena, type, copy);
    return copy;
}
