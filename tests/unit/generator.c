#include "tests/unit/generator.h"

#include <OBJECT_IDENTIFIER.h>

#include "codec/h248/names.h"

enum {
    PARTS_WANTED = 120,
    DEEP_ENOUGH = 40,
};

struct generator {
    uint64_t state;
    unsigned flags;
    const struct h248_vocabulary *vocabulary;
    size_t parts;
};

static uint64_t wide_random(struct generator *generator)
{
    const uint64_t high = unit_random(&generator->state);
    return high << 33 ^ unit_random(&generator->state);
}

static uint32_t below(struct generator *generator, uint64_t limit)
{
    return wide_random(generator) % limit & UINT32_MAX;
}

static bool one_in(struct generator *generator, uint64_t count)
{
    return below(generator, count) == 0;
}

#define PICK(generator, array) ((array)[below(generator, COUNT_OF(array))])

/* Any value of a primitive type */

static struct slice random_octets(struct generator *generator, size_t count, bool ascii)
{
    static const char awkward[] = " \t\r\n\"';,{}[]\\=$*/-x0";
    uint8_t *octets = arena_take(scratch, count);
    for (size_t i = 0; i < count; i++) {
        octets[i] = below(generator, ascii ? 0x80 : 0x100) & UINT8_MAX;
        if (one_in(generator, 3))
            octets[i] = slice_octet(slice_str(awkward), below(generator, strlen(awkward)));
    }
    return slice_of(octets, count);
}

static int64_t random_number(struct generator *generator, const struct ber_type *type)
{
    if (type->kind == BER_ENUMERATED) {
        int64_t count = 0;
        while (ber_enumerator(type, count) != NULL)
            count++;
        const bool beyond =
            type->extensible && generator->flags & GENERATE_EXTENSIONS && one_in(generator, 8);
        return beyond ? count + below(generator, 300)
                      : below(generator, (uint64_t)count | (count == 0));
    }
    const int64_t edges[] = {type->min, type->max, 127, 128, 255, 256, INT32_MAX, INT32_MAX + 1L};
    const int64_t edge = PICK(generator, edges);
    if (edge <= type->max && one_in(generator, 3))
        return edge;
    return type->min + below(generator, (uint64_t)(type->max - type->min) + 1);
}

static void fill_string(struct generator *generator, const struct ber_type *type,
                        OCTET_STRING_t *string)
{
    const uint64_t spread =
        size_min((size_t)(type->max - type->min), one_in(generator, 20) ? 300 : 12);
    const size_t size = (size_t)type->min + below(generator, spread + 1);
    ber_string_set(scratch, string, random_octets(generator, size, type->kind == BER_IA5));
}

static void fill_primitive(struct generator *generator, const struct ber_type *type, void *value)
{
    long *number = value;
    BOOLEAN_t *boolean = value;
    OBJECT_IDENTIFIER_t *oid = value;
    if (type->kind == BER_BOOLEAN) {
        *boolean = one_in(generator, 2);
    } else if (type->kind == BER_INTEGER || type->kind == BER_ENUMERATED) {
        *number = random_number(generator, type);
    } else if (type->kind == BER_OCTETS || type->kind == BER_IA5) {
        fill_string(generator, type, value);
    } else if (type->kind == BER_BITS) {
        const size_t named = BER_IS(type, NotifyCompletion) ? 5 : 10;
        for (size_t count = below(generator, 4); count > 0; count--)
            ber_bit_set(scratch, value,
                        below(generator, named + (generator->flags & GENERATE_EXTENSIONS ? 9 : 0)));
    } else if (type->kind == BER_OID) {
        const struct slice octets = hex(one_in(generator, 2) ? "2b0601" : "0008817801");
        *oid = (OBJECT_IDENTIFIER_t){.buf = arena_copy(scratch, octets), .size = (int)octets.len};
    }
}

/* Names, values and strings that mean something */

static const struct entry *random_child(struct generator *generator, const struct entry *owner,
                                        enum entry_kind kind)
{
    const struct entry *chosen = NULL;
    uint32_t count = 0;
    for (; owner != NULL; owner = owner->extends) {
        for (const struct entry *child = owner->first_child; child != NULL; child = child->next) {
            if (child->kind == kind && !(child->flags & ENTRY_NAME_ONLY) &&
                one_in(generator, ++count))
                chosen = child;
        }
    }
    return chosen;
}

static void name_item(struct generator *generator, const struct ber_node *node)
{
    const struct ber_node *list = node->parent->parent;
    const bool in_group = list != NULL && (BER_IS(list->type, PropertyGroup) ||
                                           BER_IS(list->type, IndAudPropertyGroup));
    const struct entry *package = random_child(generator, &registry->top, ENTRY_PACKAGE);
    if (in_group && !one_in(generator, 5))
        package = registry_by_name(registry, NULL, ENTRY_PACKAGE, slice_str("native"));
    const struct entry *item = random_child(generator, package, h248_item_kind(node->parent->type));
    if (item != NULL)
        h248_item_set(scratch, ber_node_mutable(node), item);
}

static void name_parameter(struct generator *generator, const struct ber_node *node)
{
    const struct ber_node *owner = node->parent->parent->parent;
    const struct entry *parameter =
        random_child(generator, h248_owner_definition(registry, owner),
                     BER_IS(owner->type, ObservedEvent) ? ENTRY_OBSERVED : ENTRY_PARAMETER);
    if (parameter != NULL)
        ber_string_set(scratch, ber_node_mutable(node),
                       hex(arena_printf(scratch, "%04x", parameter->id)));
}

static void give_value(struct generator *generator, const struct ber_node *node)
{
    static const char *const strings[] = {"",   "0", "two words", "a=b;{c}", "caf\xc3\xa9",
                                          "ON", "*"};
    static const enum value_type untyped[] = {VALUE_BOOLEAN, VALUE_DOUBLE, VALUE_STRING};
    const struct entry *definition = h248_node_definition(registry, node);
    struct h248_value value = {.type = definition != NULL ? definition->type : VALUE_UNTYPED,
                               .number = below(generator, 6),
                               .octets = slice_str(PICK(generator, strings))};
    if (value.type == VALUE_UNTYPED)
        value.type = PICK(generator, untyped);
    if (value.type == VALUE_BOOLEAN)
        value.number %= 2;
    else if (value.type == VALUE_DOUBLE || value.type == VALUE_FIXED)
        value.number = (int64_t)wide_random(generator) >> below(generator, 64);
    else if (value.type == VALUE_OCTETS || value.type == VALUE_SIGNAL)
        value.octets = random_octets(generator, 4, false);
    h248_value_write(scratch, generator->vocabulary, definition, &value, ber_node_mutable(node));
}

static bool give_meaning(void *context, const struct ber_node *node)
{
    static const char *const strings[][2] = {
        {"date", "20261221"},
        {"time", "12345678"},
        {"name", "mg-1.example"},
        {"deviceName", "mg/1@lab"},
        {"profileName", "chat/1"},
        {"digitMapBody", "(0S|[1-7]xxx|9 011x.)"},
        {"errorText", "no; {not} this"},
    };
    const struct ber_type *type = node->type;
    if (BER_IS(type, PkgdName) || BER_IS(type, EventName) || BER_IS(type, SignalName))
        name_item(context, node);
    else if (ber_node_is(node, "eventParameterName") || ber_node_is(node, "sigParameterName"))
        name_parameter(context, node);
    else if (h248_node_is_value(node))
        give_value(context, node);
    for (size_t i = 0; type->kind == BER_IA5 && i < COUNT_OF(strings); i++) {
        if (ber_node_is(node, strings[i][0]))
            ber_string_set(scratch, ber_node_mutable(node), slice_str(strings[i][1]));
    }
    return true;
}

/* Constructed types */

static void fill(struct generator *generator, const struct ber_type *type, void *value,
                 unsigned depth);

static void fill_members(struct generator *generator, const struct ber_type *type, void *value,
                         unsigned depth)
{
    const bool choice = type->kind == BER_CHOICE;
    if (type->extensible && generator->flags & GENERATE_EXTENSIONS && one_in(generator, 30)) {
        ber_unknown_set(scratch, type, value,
                        hex(one_in(generator, 2) ? "9d 01 07" : "bf 40 (80 00)"));
        if (choice)
            return;
    }
    uint32_t *selector = value;
    if (choice)
        *selector = below(generator, type->member_count) + 1;
    /* Most of the module lies under one of the two alternatives of a body or a result. */
    if (choice && type->member_count == 2 && BER_IS(type->members[0].type, ErrorDescriptor) &&
        !one_in(generator, 5))
        *selector = 2;
    for (uint32_t i = 0; i < type->member_count; i++) {
        const struct ber_member *member = &type->members[i];
        if (ber_in_use(type, i, value) &&
            (!member->optional || (depth < DEEP_ENOUGH && one_in(generator, 2))))
            fill(generator, member->type, ber_member_place(scratch, member, value), depth + 1);
    }
}

static void fill(struct generator *generator, const struct ber_type *type, void *value,
                 unsigned depth)
{
    static const uint32_t counts[] = {0, 1, 1, 1, 2, 2, 3};
    generator->parts++;
    if (type->kind == BER_LIST) {
        const struct ber_type *element = type->members[0].type;
        uint32_t count = depth < DEEP_ENOUGH ? PICK(generator, counts) : 0;
        if (generator->parts > PARTS_WANTED)
            count = count == 1;
        for (; count > 0; count--)
            fill(generator, element, ber_list_add(scratch, value, element->size), depth + 1);
    } else if (type->kind == BER_SEQUENCE || type->kind == BER_CHOICE) {
        fill_members(generator, type, value, depth);
    } else {
        fill_primitive(generator, type, value);
    }
}

MegacoMessage_t *generate_message(uint64_t seed, unsigned flags,
                                  const struct h248_vocabulary *vocabulary)
{
    struct generator generator = {.state = seed, .flags = flags, .vocabulary = vocabulary};
    MegacoMessage_t *message = arena_new(scratch, sizeof *message);
    fill(&generator, BER_TYPE(MegacoMessage), message, 0);
    if (flags & GENERATE_MEANINGFUL) {
        message->mess.version = 1 + below(&generator, H248_HIGHEST_VERSION);
        ber_walk(BER_TYPE(MegacoMessage), message, give_meaning, &generator);
    }
    return message;
}

/* Coverage */

static bool note_member(void *context, const struct ber_node *node)
{
    struct coverage *coverage = context;
    const struct ber_type *owner = node->parent != NULL ? node->parent->type : NULL;
    for (uint32_t i = 0; owner != NULL && i < owner->member_count; i++) {
        const void *member = &owner->members[i];
        if (owner->kind == BER_LIST || owner->members[i].name == node->step.member)
            map_put(&coverage->seen, MAP_KEY(member), coverage);
    }
    return true;
}

void coverage_add(struct coverage *coverage, const MegacoMessage_t *message)
{
    ber_walk(BER_TYPE(MegacoMessage), message, note_member, coverage);
}

static void add_missing(struct coverage *coverage, const struct ber_type *type, struct map *visited,
                        struct buffer *missing)
{
    const void *key = type;
    if (map_get(visited, MAP_KEY(key)) != NULL)
        return;
    map_put(visited, MAP_KEY(key), coverage);
    for (uint32_t i = 0; i < type->member_count; i++) {
        key = &type->members[i];
        if (map_get(&coverage->seen, MAP_KEY(key)) != NULL)
            add_missing(coverage, type->members[i].type, visited, missing);
        else
            buffer_printf(missing, "%s%s.%s", missing->len > 0 ? " " : "", type->source->name,
                          type->members[i].name);
    }
}

const char *coverage_missing(struct coverage *coverage)
{
    struct map visited = {0};
    struct buffer missing = {0};
    add_missing(coverage, BER_TYPE(MegacoMessage), &visited, &missing);
    map_free(&visited, NULL);
    map_free(&coverage->seen, NULL);
    return buffer_move(&missing, scratch).ptr;
}
