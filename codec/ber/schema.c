#include "codec/ber/schema.h"

#include <BIT_STRING.h>
#include <BOOLEAN.h>
#include <INTEGER.h>
#include <NULL.h>
#include <OBJECT_IDENTIFIER.h>
#include <constr_CHOICE.h>
#include <constr_SEQUENCE.h>
#include <constr_SET_OF.h>

#include "util/log.h"
#include "util/map.h"

_Static_assert(sizeof(long) == sizeof(int64_t), "asn1c's tables need a 64-bit long");

static struct arena storage;
static struct map flattened;

static const struct {
    enum ber_kind kind;
    uint8_t tag;
    uint32_t size;
} primitives[] = {
    {BER_NULL, BER_TAG_NULL, sizeof(NULL_t)},
    {BER_BOOLEAN, BER_TAG_BOOLEAN, sizeof(BOOLEAN_t)},
    {BER_INTEGER, BER_TAG_INTEGER, sizeof(long)},
    {BER_ENUMERATED, BER_TAG_ENUMERATED, sizeof(long)},
    {BER_OCTETS, BER_TAG_OCTETS, sizeof(OCTET_STRING_t)},
    {BER_IA5, BER_TAG_IA5, sizeof(OCTET_STRING_t)},
    {BER_BITS, BER_TAG_BITS, sizeof(BIT_STRING_t)},
    {BER_OID, BER_TAG_OID, sizeof(OBJECT_IDENTIFIER_t)},
};

static void require(bool condition, const struct ber_type *type, const char *what)
{
    if (!condition) {
        log_error("the ASN.1 type %s cannot be handled: it needs %s", type->source->name, what);
        abort();
    }
}

static void constrain(struct ber_type *type, asn_per_constraints_t *constraints)
{
    if (constraints == NULL)
        return;
    asn_per_constraint_t *range =
        type->kind == BER_INTEGER ? &constraints->value : &constraints->size;
    if (range->flags == APC_UNCONSTRAINED || range->flags == APC_SEMI_CONSTRAINED) {
        require(range->lower_bound == 0, type, "an upper bound");
        return;
    }
    require(range->flags == APC_CONSTRAINED, type, "a range that is not extensible");
    require(type->kind == BER_INTEGER || type->kind == BER_OCTETS || type->kind == BER_IA5, type,
            "to be a number or a string to have a range");
    type->min = range->lower_bound;
    type->max = range->upper_bound;
}

static void flatten_enumeration(struct ber_type *type)
{
    asn_INTEGER_specifics_t *specifics = type->source->specifics;
    type->extensible = specifics->extension != 0;
    if (type->extensible) {
        type->min = INT32_MIN;
        type->max = INT32_MAX;
        return;
    }
    type->min = specifics->value2enum[0].nat_value;
    type->max = specifics->value2enum[specifics->map_count - 1].nat_value;
    require(type->max - type->min + 1 == specifics->map_count, type, "values without gaps");
}

static void flatten_primitive(struct ber_type *type)
{
    const asn_TYPE_descriptor_t *source = type->source;
    /* An IA5String has the tag of OCTET STRING too, behind its own. */
    int first = 0;
    while (first + 1 < source->all_tags_count &&
           BER_TAG_CLASS(source->all_tags[first]) != ASN_TAG_CLASS_UNIVERSAL)
        first++;
    const ber_tlv_tag_t number = BER_TAG_VALUE(source->all_tags[first]);
    for (size_t i = 0; i < COUNT_OF(primitives); i++) {
        if (primitives[i].tag == number) {
            type->kind = primitives[i].kind;
            type->tag = primitives[i].tag;
            type->size = primitives[i].size;
        }
    }
    require(type->size > 0, type, "a known universal type");
    if (type->kind == BER_INTEGER || type->kind == BER_ENUMERATED)
        type->min = INT64_MIN;
    if (type->kind == BER_ENUMERATED)
        flatten_enumeration(type);
    else
        constrain(type, source->per_constraints);
}

static const struct ber_type *member_type(const asn_TYPE_member_t *member)
{
    const struct ber_type *shared = ber_type_of(member->type);
    if (member->per_constraints == NULL || shared->kind == BER_ENUMERATED ||
        shared->kind == BER_CHOICE)
        return shared;
    /* "INTEGER (0..99)" written in place shares the descriptor of every other INTEGER. */
    struct ber_type *own = arena_new(&storage, sizeof *own);
    *own = *shared;
    constrain(own, member->per_constraints);
    return own;
}

static void flatten_members(struct ber_type *type)
{
    const asn_TYPE_descriptor_t *source = type->source;
    require(source->elements_count < BER_TAG_NUMBER, type, "at most 30 members");
    type->member_count = (uint32_t)source->elements_count;
    struct ber_member *members = arena_new(&storage, type->member_count * sizeof *members);
    type->members = members;

    for (uint32_t i = 0; i < type->member_count; i++) {
        const asn_TYPE_member_t *member = &source->elements[i];
        require(type->kind == BER_LIST || member->tag == (ASN_TAG_CLASS_CONTEXT | i << 2), type,
                "automatic tags");
        require(member->default_value == NULL, type, "members without DEFAULT");
        members[i] = (struct ber_member){
            .type = member_type(member),
            .name = member->name,
            .offset = (uint32_t)member->memb_offset,
            .pointer = (member->flags & ATF_POINTER) != 0,
            .optional = member->optional != 0,
        };
        if (type->kind == BER_SEQUENCE && !members[i].optional)
            type->required |= 1U << i;
    }
}

static void flatten(struct ber_type *type)
{
    const asn_TYPE_descriptor_t *source = type->source;
    int root_count = source->elements_count;
    if (source->free_struct == SEQUENCE_free) {
        asn_SEQUENCE_specifics_t *specifics = source->specifics;
        type->kind = BER_SEQUENCE;
        type->tag = BER_TAG_SEQUENCE | BER_CONSTRUCTED;
        type->size = (uint32_t)specifics->struct_size;
        type->context_offset = (uint32_t)specifics->ctx_offset;
        type->extensible = specifics->ext_before >= 0;
        root_count = type->extensible ? specifics->ext_after + 1 : root_count;
    } else if (source->free_struct == CHOICE_free) {
        asn_CHOICE_specifics_t *specifics = source->specifics;
        require(specifics->pres_offset == 0 && specifics->pres_size == sizeof(uint32_t), type,
                "a 32-bit selector in front");
        type->kind = BER_CHOICE;
        type->size = (uint32_t)specifics->struct_size;
        type->context_offset = (uint32_t)specifics->ctx_offset;
        type->extensible = specifics->ext_start >= 0;
        root_count = type->extensible ? specifics->ext_start : root_count;
    } else if (source->free_struct == SET_OF_free) {
        asn_SET_OF_specifics_t *specifics = source->specifics;
        type->kind = BER_LIST;
        type->tag = BER_TAG_SEQUENCE | BER_CONSTRUCTED;
        type->size = (uint32_t)specifics->struct_size;
        constrain(type, source->per_constraints);
    } else {
        flatten_primitive(type);
        return;
    }
    type->root_count = (uint32_t)root_count;
    flatten_members(type);
}

const struct ber_type *ber_type_of(asn_TYPE_descriptor_t *descriptor)
{
    enum {
        RECENT_TYPES = 512
    };
    static _Thread_local const struct ber_type *recent[RECENT_TYPES];
    const struct ber_type **slot =
        &recent[(uintptr_t)descriptor / sizeof *descriptor % RECENT_TYPES];
    if (*slot != NULL && (*slot)->source == descriptor)
        return *slot;
    const void *key = descriptor;
    struct ber_type *type = map_get(&flattened, MAP_KEY(key));
    if (type != NULL)
        return *slot = type;

    /* A named type inherits the rest of its descriptor on first use. Freeing nothing is a use. */
    descriptor->free_struct(descriptor, NULL, 0);

    ARENA_NEW(&storage, type);
    type->source = descriptor;
    type->max = INT64_MAX;
    /* Registered before its members, which may lead back to it. */
    map_put(&flattened, MAP_KEY(key), type);
    flatten(type);
    return type;
}

const char *ber_enumerator(const struct ber_type *type, int64_t value)
{
    asn_INTEGER_specifics_t *specifics = type->source->specifics;
    for (int i = 0; i < specifics->map_count; i++) {
        if (specifics->value2enum[i].nat_value == value)
            return specifics->value2enum[i].enum_name;
    }
    return NULL;
}

size_t ber_catalogue_number(const struct ber_catalogue *catalogue, const struct ber_type *type)
{
    for (size_t i = 0; i < catalogue->count; i++) {
        if (catalogue->types[i] == type)
            return i + 1;
    }
    return 0;
}

static void catalogue_add(struct arena *arena, struct ber_catalogue *catalogue,
                          const struct ber_type *type)
{
    if (type->kind < BER_SEQUENCE || ber_catalogue_number(catalogue, type) > 0)
        return;
    catalogue->types =
        arena_extend(arena, catalogue->types, catalogue->count, sizeof *catalogue->types);
    catalogue->types[catalogue->count++] = type;
    for (uint32_t i = 0; i < type->member_count; i++)
        catalogue_add(arena, catalogue, type->members[i].type);
}

struct ber_catalogue ber_catalogue_of(struct arena *arena, const struct ber_type *top)
{
    struct ber_catalogue catalogue = {0};
    catalogue_add(arena, &catalogue, top);
    return catalogue;
}
