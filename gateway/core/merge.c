/* Works on the module's tables alone: two values can be joined if no number or string of one
 * contradicts the other's, and their lists are then united. */
#include "gateway/core/parts.h"

/* The member that says which stream, item or parameter an element is; NULL if there is none. */
static const struct ber_member *key_of(const struct ber_type *type)
{
    if (type->kind != BER_SEQUENCE || !(type->required & 1))
        return NULL;
    const enum ber_kind kind = type->members[0].type->kind;
    return kind == BER_OCTETS || kind == BER_INTEGER ? &type->members[0] : NULL;
}

static void *counterpart(const struct ber_type *type, const ber_list *list, const void *element)
{
    const struct ber_member *key = key_of(type);
    for (int i = 0; i < list->count; i++) {
        if (key != NULL ? ber_equal(key->type, ber_member_value(key, list->array[i]),
                                    ber_member_value(key, element))
                        : ber_equal(type, list->array[i], element))
            return list->array[i];
    }
    return NULL;
}

/* Several values of a property are its alternatives. Elsewhere they would mean something else. */
static bool is_indivisible(const struct ber_type *type, const void *a, const void *b)
{
    if (!BER_IS(type, PropertyParm))
        return BER_IS(type, Value) || BER_IS(type, ObservedEvent) ||
               BER_IS(type, DigitMapDescriptor) ||
               (type->kind != BER_SEQUENCE && type->kind != BER_LIST && type->kind != BER_CHOICE);
    const PropertyParm_t *both[] = {a, b};
    return both[0]->extraInfo != NULL || both[1]->extraInfo != NULL;
}

static bool agree(const struct ber_type *type, const void *a, const void *b)
{
    if (is_indivisible(type, a, b))
        return ber_equal(type, a, b);
    if (type->kind == BER_CHOICE && ber_selector(a) != ber_selector(b))
        return false;
    const ber_list *list = b;
    for (int i = 0; type->kind == BER_LIST && i < list->count; i++) {
        const void *other = counterpart(type->members[0].type, a, list->array[i]);
        if (other != NULL && !agree(type->members[0].type, other, list->array[i]))
            return false;
    }
    for (uint32_t i = 0; type->kind != BER_LIST && i < type->member_count; i++) {
        const struct ber_member *member = &type->members[i];
        const void *left = ber_in_use(type, i, a) ? ber_member_value(member, a) : NULL;
        const void *right = left != NULL ? ber_member_value(member, b) : NULL;
        if (right != NULL && !agree(member->type, left, right))
            return false;
    }
    return true;
}

/* Returns whether `into` has grown. */
static bool join(struct arena *arena, const struct ber_type *type, void *into, const void *from)
{
    if (is_indivisible(type, into, from))
        return false;
    bool grew = false;
    const ber_list *list = from;
    for (int i = 0; type->kind == BER_LIST && i < list->count; i++) {
        const struct ber_type *element = type->members[0].type;
        void *other = counterpart(element, into, list->array[i]);
        grew |= other == NULL || join(arena, element, other, list->array[i]);
        if (other == NULL)
            ber_list_link(arena, into, ber_copy(arena, element, list->array[i]));
    }
    for (uint32_t i = 0; type->kind != BER_LIST && i < type->member_count; i++) {
        const struct ber_member *member = &type->members[i];
        const void *right = ber_in_use(type, i, from) ? ber_member_value(member, from) : NULL;
        if (right == NULL)
            continue;
        const bool is_new = ber_member_value(member, into) == NULL;
        void *left = ber_member_place(arena, member, into);
        grew |= is_new || join(arena, member->type, left, right);
        if (is_new)
            memcpy(left, ber_copy(arena, member->type, right), member->type->size);
    }
    return grew;
}

bool merge_descriptor(struct arena *arena, TerminationAudit_t *into,
                      AuditReturnParameter_t *descriptor)
{
    const struct ber_type *type = BER_TYPE(AuditReturnParameter);
    for (int i = 0; i < into->list.count; i++) {
        if (agree(type, into->list.array[i], descriptor))
            return join(arena, type, into->list.array[i], descriptor);
    }
    ber_list_link(arena, into, ber_copy(arena, type, descriptor));
    return true;
}
