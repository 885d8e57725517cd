/* Reading and building asn1c's structs. Ours live in an arena and share their strings, so asn1c's
 * own free functions must never see them. */
#ifndef H248LAB_CODEC_BER_VALUE_H
#define H248LAB_CODEC_BER_VALUE_H

#include <BIT_STRING.h>
#include <OCTET_STRING.h>
#include <asn_SET_OF.h>

#include "codec/ber/schema.h"

/* The layout of every SEQUENCE OF. */
typedef asn_anonymous_set_ ber_list;

/* Appends a zeroed element to `owner`, a generated SEQUENCE OF, and returns it. */
#define BER_APPEND(arena, owner) ber_list_add(arena, owner, sizeof **(owner)->list.array)

void *ber_list_add(struct arena *arena, void *owner, size_t element_size);

/* Appends an element that already exists. */
void ber_list_link(struct arena *arena, void *owner, void *element);

static inline struct slice ber_string(const OCTET_STRING_t *string)
{
    return slice_of(string->buf, (size_t)string->size);
}

/* Stores a copy of `s`. */
void ber_string_set(struct arena *arena, OCTET_STRING_t *string, struct slice s);

/* A verbatim string holds text from another encoding, for which no octets are known. It may have
 * any size, and the encoder refuses it. */
void ber_verbatim_set(struct arena *arena, OCTET_STRING_t *string, struct slice text);

static inline bool ber_is_verbatim(const OCTET_STRING_t *string)
{
    return string->_asn_ctx.context != 0;
}

size_t ber_bit_count(const BIT_STRING_t *bits);
bool ber_bit(const BIT_STRING_t *bits, size_t number);
void ber_bit_set(struct arena *arena, BIT_STRING_t *bits, size_t number);

/* The value of a member of `parent`, or NULL if it is absent. */
static inline const void *ber_member_value(const struct ber_member *member, const void *parent)
{
    const uint8_t *base = parent;
    const void *field = base + member->offset;
    const void *const *pointer = field;
    return member->pointer ? *pointer : field;
}

/* Where to store a member of `parent`; it is made present first if need be. */
static inline void *ber_member_place(struct arena *arena, const struct ber_member *member,
                                     void *parent)
{
    uint8_t *base = parent;
    void *field = base + member->offset;
    if (!member->pointer)
        return field;
    void **pointer = field;
    if (*pointer == NULL)
        *pointer = arena_new(arena, member->type->size);
    return *pointer;
}

/* One more than the number of a CHOICE's chosen member; 0 for none, or one that the module lacks.
 */
static inline uint32_t ber_selector(const void *choice)
{
    const uint32_t *present = choice;
    return *present;
}

/* That member, or NULL. */
static inline const struct ber_member *ber_chosen(const struct ber_type *type, const void *choice)
{
    const uint32_t index = ber_selector(choice) - 1;
    return index < type->member_count ? &type->members[index] : NULL;
}

/* Whether member number `index` of a SEQUENCE or CHOICE can hold anything in `value`. */
static inline bool ber_in_use(const struct ber_type *type, uint32_t index, const void *value)
{
    return type->kind != BER_CHOICE || ber_selector(value) == index + 1;
}

/* Extension additions that the module lacks are kept as they were encoded: those of a SEQUENCE,
 * or the one alternative of a CHOICE. They hang from the struct's _asn_ctx, which only asn1c's
 * own decoder uses otherwise. */
static inline struct slice ber_unknown(const struct ber_type *type, const void *value)
{
    const uint8_t *base = value;
    const void *field = base + type->context_offset;
    const asn_struct_ctx_t *context = field;
    const struct slice *kept = context->ptr;
    return kept != NULL ? *kept : SLICE_NONE;
}

/* `encoded` is not copied. */
void ber_unknown_set(struct arena *arena, const struct ber_type *type, void *value,
                     struct slice encoded);

/* Whether two values mean the same. Trailing zero bits do not count. */
bool ber_equal(const struct ber_type *type, const void *a, const void *b);

/* A deep copy in `arena`. */
void *ber_copy(struct arena *arena, const struct ber_type *type, const void *value);

#endif
