#include "codec/ber/patch.h"

#include <BOOLEAN.h>
#include <OBJECT_IDENTIFIER.h>

#include "codec/ber/decode.h"
#include "codec/ber/encode.h"
#include "codec/ber/tlv.h"
#include "codec/ber/value.h"
#include "codec/ber/walk.h"

static const char unknown_step[] = "unknown";

/* Digests. They stand in text that users keep, so the rule is fixed. */

static void digest_octets(uint32_t *digest, struct slice octets)
{
    enum {
        FNV_PRIME = 16777619
    };
    for (size_t i = 0; i < octets.len; i++)
        *digest = (*digest ^ slice_octet(octets, i)) * FNV_PRIME;
    *digest = (*digest + 1) * FNV_PRIME;
}

static void digest_number(uint32_t *digest, uint64_t number)
{
    uint8_t octets[sizeof number];
    for (size_t i = 0; i < sizeof octets; i++, number >>= 8)
        octets[i] = number & 0xffU;
    digest_octets(digest, slice_of(octets, sizeof octets));
}

static bool digest_node(void *context, const struct ber_node *node)
{
    const enum ber_kind kind = node->type->kind;
    const uint64_t *number = node->value;
    const BOOLEAN_t *boolean = node->value;
    digest_octets(context, node->step.member != NULL ? slice_str(node->step.member) : SLICE_NONE);
    if (kind == BER_OCTETS || kind == BER_IA5 || kind == BER_BITS)
        digest_octets(context, ber_string(node->value));
    else if (kind == BER_INTEGER || kind == BER_ENUMERATED)
        digest_number(context, *number);
    else if (kind == BER_BOOLEAN)
        digest_number(context, *boolean != 0);
    return true;
}

/* 0 for an absent value. */
static uint16_t guard_of(const struct ber_type *type, const void *value)
{
    uint32_t digest = 0;
    ber_walk(type, value, digest_node, &digest);
    return (digest ^ digest >> 16) & UINT16_MAX;
}

/* Finding the differences */

struct differ {
    struct arena *arena;
    ber_patch_taker *take;
    void *context;
    bool complete;
};

static void replace(struct differ *differ, const struct ber_node *to, const void *from)
{
    struct ber_patch patch = {.path = slice_str(ber_node_path(differ->arena, to)),
                              .guard = guard_of(to->type, from)};
    struct arena scratch = {0};
    struct ber_fault fault;
    if (to->value == NULL ||
        ber_encode_value(&scratch, to->type, to->value, &patch.encoded, &fault)) {
        patch.encoded = arena_slice(differ->arena, patch.encoded);
        differ->take(differ->context, &patch);
    } else {
        differ->complete = false;
    }
    arena_free(&scratch);
}

/* Whether the two have the same parts, which can then be compared one by one. */
static bool same_shape(const struct ber_type *type, const void *a, const void *b)
{
    const ber_list *list_a = a;
    const ber_list *list_b = b;
    if (a == NULL || b == NULL)
        return false;
    if (type->kind == BER_LIST)
        return list_a->count == list_b->count;
    if (type->kind == BER_CHOICE)
        return ber_selector(a) != 0 && ber_selector(a) == ber_selector(b);
    return type->kind == BER_SEQUENCE;
}

static void compare(struct differ *differ, const struct ber_node *to, const void *from);

static void compare_elements(struct differ *differ, const struct ber_node *to, const ber_list *from)
{
    const ber_list *list = to->value;
    for (int i = 0; i < list->count; i++) {
        const struct ber_node part = {to, {NULL, i}, to->type->members[0].type, list->array[i]};
        compare(differ, &part, from->array[i]);
    }
}

static void compare_members(struct differ *differ, const struct ber_node *to, const void *from)
{
    const struct ber_type *type = to->type;
    for (uint32_t i = 0; i < type->member_count; i++) {
        const struct ber_member *member = &type->members[i];
        if (!ber_in_use(type, i, from))
            continue;
        const struct ber_node part = {
            to, {member->name, 0}, member->type, ber_member_value(member, to->value)};
        compare(differ, &part, ber_member_value(member, from));
    }
    const struct slice additions = ber_unknown(type, to->value);
    if (!slice_equal(additions, ber_unknown(type, from))) {
        const struct ber_node part = {.parent = to, .step = {unknown_step, 0}};
        const struct ber_patch patch = {.path = slice_str(ber_node_path(differ->arena, &part)),
                                        .encoded = additions};
        differ->take(differ->context, &patch);
    }
}

static void compare(struct differ *differ, const struct ber_node *to, const void *from)
{
    if (!same_shape(to->type, from, to->value)) {
        if (!ber_equal(to->type, from, to->value))
            replace(differ, to, from);
    } else if (to->type->kind == BER_LIST) {
        compare_elements(differ, to, from);
    } else {
        compare_members(differ, to, from);
    }
}

bool ber_diff(struct arena *arena, const struct ber_type *type, const void *from, const void *to,
              ber_patch_taker *take, void *context)
{
    struct differ differ = {arena, take, context, true};
    const struct ber_node top = {.type = type, .value = to};
    compare(&differ, &top, from);
    return differ.complete;
}

/* Applying them */

/* A part of a value, which may be absent. */
struct place {
    const struct ber_type *type;
    void *value;
    void **pointer; /* that holds an optional member; NULL for any other part */
};

static bool step_to_member(struct place *place, struct slice name)
{
    const struct ber_type *type = place->type;
    if (place->value == NULL || type->kind == BER_LIST)
        return false;
    for (uint32_t i = 0; i < type->member_count; i++) {
        const struct ber_member *member = &type->members[i];
        if (!slice_is(name, member->name) || !ber_in_use(type, i, place->value))
            continue;
        uint8_t *base = place->value;
        void *field = base + member->offset;
        void **pointer = field;
        *place = (struct place){member->type, member->pointer ? *pointer : field,
                                member->optional ? pointer : NULL};
        return true;
    }
    return false;
}

/* `index` is what follows a "[". */
static bool step_to_element(struct place *place, struct slice index)
{
    const ber_list *list = place->value;
    uint64_t number = 0;
    const struct slice digits = slice_cut(&index, ']');
    if (list == NULL || place->type->kind != BER_LIST || list->count == 0 || index.len > 0 ||
        !slice_to_unsigned(digits, 10, (uint64_t)list->count - 1, &number))
        return false;
    *place = (struct place){place->type->members[0].type, list->array[number], NULL};
    return true;
}

static bool take_step(struct place *place, struct slice step)
{
    bool found = step_to_member(place, slice_cut(&step, '['));
    while (found && step.ptr != NULL)
        found = step_to_element(place, slice_cut(&step, '['));
    return found;
}

/* Has the decoder judge the additions, behind a stand-in for a SEQUENCE with no mandatory part. */
static bool set_additions(struct arena *arena, struct place place, struct slice additions,
                          struct error *error)
{
    struct ber_type type = *place.type;
    type.required = 0;
    struct buffer whole = {0};
    ber_add_element(&whole, type.tag, additions);
    void *decoded = arena_new(arena, type.size);
    struct ber_fault fault;
    if (!ber_decode_value(arena, &type, buffer_move(&whole, arena), BER_TOLERANT, decoded, &fault))
        return FAIL(error, "%s", fault.reason.text);
    if (ber_unknown(&type, decoded).len != additions.len)
        return FAIL(error, "the octets hold a field that is not unknown");
    ber_unknown_set(arena, &type, place.value, ber_unknown(&type, decoded));
    return true;
}

static bool set_part(struct arena *arena, struct place place, struct slice encoded,
                     struct error *error)
{
    void *part = encoded.len > 0 ? arena_new(arena, place.type->size) : NULL;
    struct ber_fault fault;
    if (part != NULL && !ber_decode_value(arena, place.type, encoded, BER_TOLERANT, part, &fault))
        return FAIL(error, "%s", fault.reason.text);
    if (place.pointer != NULL)
        *place.pointer = part;
    else if (part != NULL && place.value != NULL)
        memcpy(place.value, part, place.type->size);
    else
        return FAIL(error, "the field is mandatory");
    return true;
}

bool ber_patch_apply(struct arena *arena, const struct ber_type *type, void *value,
                     const struct ber_patch *patch, struct error *error)
{
    struct place place = {type, value, NULL};
    struct slice path = patch->path;
    do {
        const struct slice step = slice_cut(&path, '.');
        if (path.ptr == NULL && slice_is(step, unknown_step) && place.value != NULL &&
            place.type->kind == BER_SEQUENCE)
            return set_additions(arena, place, patch->encoded, error);
        if (!take_step(&place, step))
            return FAIL(error, "the message has no such field");
    } while (path.ptr != NULL);
    if (guard_of(place.type, place.value) != patch->guard)
        return FAIL(error, "the field has been changed since");
    return set_part(arena, place, patch->encoded, error);
}
