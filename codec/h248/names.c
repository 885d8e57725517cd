#include "codec/h248/names.h"

const struct entry h248_reason_definition = {.name = "Reason", .type = VALUE_STRING};

static uint16_t id_at(const OCTET_STRING_t *name, size_t half)
{
    return slice_be16(ber_string(name), 2 * half);
}

const struct entry *h248_package_of(const struct registry *registry, const OCTET_STRING_t *name)
{
    struct slice text = ber_string(name);
    if (ber_is_verbatim(name))
        return registry_by_name(registry, NULL, ENTRY_PACKAGE, slice_cut(&text, '/'));
    return registry_by_id(registry, NULL, ENTRY_PACKAGE, id_at(name, 0));
}

const struct entry *h248_item_of(const struct registry *registry, enum entry_kind kind,
                                 const PkgdName_t *name)
{
    const struct entry *package = ber_is_verbatim(name) ? NULL : h248_package_of(registry, name);
    return package != NULL ? registry_by_id(registry, package, kind, id_at(name, 1)) : NULL;
}

const struct entry *h248_parameter_of(const struct registry *registry, const struct entry *item,
                                      enum entry_kind kind, const Name_t *name)
{
    if (item == NULL || ber_is_verbatim(name))
        return NULL;
    return registry_by_id(registry, item, kind, id_at(name, 0));
}

static void set_ids(struct arena *arena, OCTET_STRING_t *name, const uint16_t *ids, size_t count)
{
    uint8_t octets[2 * sizeof *ids];
    for (size_t i = 0; i < count; i++) {
        const unsigned id = ids[i];
        octets[2 * i] = id >> 8 & 0xffU;
        octets[2 * i + 1] = id & 0xffU;
    }
    ber_string_set(arena, name, slice_of(octets, count * sizeof *ids));
}

void h248_item_set(struct arena *arena, PkgdName_t *name, const struct entry *item)
{
    const uint16_t ids[] = {item->parent->id, item->id};
    set_ids(arena, name, ids, COUNT_OF(ids));
}

void h248_name_set(struct arena *arena, Name_t *name, const struct entry *entry)
{
    set_ids(arena, name, &entry->id, 1);
}

/* Reads "x002f", "0x002f" or "*". */
static bool parse_numeric(struct slice text, uint16_t *id)
{
    uint64_t number = H248_ANY_ID;
    const struct slice rest = slice_skip(text, slice_starts(text, "0"));
    if (!slice_is(text, "*") && (rest.len != strlen("x0000") || !slice_starts_nocase(rest, "x") ||
                                 !slice_to_unsigned(slice_skip(rest, 1), 16, UINT16_MAX, &number)))
        return false;
    *id = number & UINT16_MAX;
    return true;
}

/* `parent` is NULL for a package, and for the part of something unknown. */
static bool parse_id(const struct registry *registry, const struct entry *parent,
                     enum entry_kind kind, struct slice text, uint16_t *id)
{
    const struct entry *entry = registry_by_name(registry, parent, kind, text);
    if (entry == NULL)
        return parse_numeric(text, id);
    *id = entry->id;
    return true;
}

bool h248_item_parse(struct arena *arena, const struct registry *registry, enum entry_kind kind,
                     struct slice text, PkgdName_t *name)
{
    uint16_t ids[2];
    if (!parse_id(registry, NULL, ENTRY_PACKAGE, slice_cut(&text, '/'), &ids[0]) ||
        !parse_id(registry, registry_by_id(registry, NULL, ENTRY_PACKAGE, ids[0]), kind, text,
                  &ids[1]))
        return false;
    set_ids(arena, name, ids, COUNT_OF(ids));
    return true;
}

bool h248_name_parse(struct arena *arena, const struct registry *registry,
                     const struct entry *parent, enum entry_kind kind, struct slice text,
                     Name_t *name)
{
    uint16_t id = 0;
    if (!parse_id(registry, parent, kind, text, &id))
        return false;
    set_ids(arena, name, &id, 1);
    return true;
}

bool h248_digit_map_parse(struct arena *arena, const struct registry *registry, struct slice text,
                          DigitMapName_t *name)
{
    struct layout_id found;
    uint16_t id = 0;
    if (!parse_numeric(text, &id)) {
        if (!layout_find_id(&registry->layout, LAYOUT_DIGIT_MAP, text, &found))
            return false;
        id = found.number & UINT16_MAX;
    }
    set_ids(arena, name, &id, 1);
    return true;
}

const char *h248_digit_map_text(struct arena *arena, const struct registry *registry,
                                const DigitMapName_t *name)
{
    const char *text = NULL;
    if (!ber_is_verbatim(name)) {
        const struct layout_id id = {.number = id_at(name, 0), .length = sizeof(uint16_t)};
        text = layout_find_name(&registry->layout, arena, LAYOUT_DIGIT_MAP, &id);
    }
    return text != NULL ? text : h248_name_text(arena, NULL, name);
}

static const char *half_text(struct arena *arena, const struct entry *entry, uint16_t id)
{
    if (entry != NULL)
        return entry->name;
    return id == H248_ANY_ID ? "*" : arena_printf(arena, "x%04x", id);
}

const char *h248_item_text(struct arena *arena, const struct registry *registry,
                           enum entry_kind kind, const PkgdName_t *name)
{
    if (ber_is_verbatim(name))
        return arena_copy(arena, ber_string(name));
    return arena_printf(arena, "%s/%s",
                        half_text(arena, h248_package_of(registry, name), id_at(name, 0)),
                        half_text(arena, h248_item_of(registry, kind, name), id_at(name, 1)));
}

const char *h248_name_text(struct arena *arena, const struct entry *entry, const Name_t *name)
{
    if (ber_is_verbatim(name))
        return arena_copy(arena, ber_string(name));
    return entry != NULL ? entry->name : arena_printf(arena, "x%04x", id_at(name, 0));
}

/* Every SEQUENCE that names an item or a parameter does so in its first mandatory member. */
static const OCTET_STRING_t *name_in(const struct ber_node *owner)
{
    return ber_member_value(&owner->type->members[__builtin_ctz(owner->type->required)],
                            owner->value);
}

enum entry_kind h248_item_kind(const struct ber_type *owner)
{
    if (BER_IS(owner, PropertyParm) || BER_IS(owner, IndAudPropertyParm))
        return ENTRY_PROPERTY;
    if (BER_IS(owner, Signal) || BER_IS(owner, IndAudSignal))
        return ENTRY_SIGNAL;
    if (BER_IS(owner, StatisticsParameter) || BER_IS(owner, IndAudStatisticsDescriptor))
        return ENTRY_STATISTIC;
    return ENTRY_EVENT;
}

static bool is_parameter(const struct ber_type *type)
{
    return BER_IS(type, EventParameter) || BER_IS(type, SigParameter);
}

const struct entry *h248_owner_definition(const struct registry *registry,
                                          const struct ber_node *owner)
{
    if (BER_IS(owner->type, ServiceChangeParm))
        return &h248_reason_definition;
    if (!is_parameter(owner->type))
        return h248_item_of(registry, h248_item_kind(owner->type), name_in(owner));

    /* A walk may start below the event or signal. */
    const struct ber_node *item = owner->parent != NULL ? owner->parent->parent : NULL;
    if (item == NULL)
        return NULL;
    const enum entry_kind kind =
        BER_IS(item->type, ObservedEvent) ? ENTRY_OBSERVED : ENTRY_PARAMETER;
    return h248_parameter_of(registry, h248_owner_definition(registry, item), kind, name_in(owner));
}

const char *h248_node_name(struct arena *arena, const struct registry *registry,
                           const struct ber_node *node)
{
    const struct ber_type *type = node->type;
    if (BER_IS(type, PkgdName) || BER_IS(type, EventName) || BER_IS(type, SignalName))
        return h248_item_text(arena, registry, h248_item_kind(node->parent->type), node->value);
    if (BER_IS(type, DigitMapName))
        return h248_digit_map_text(arena, registry, node->value);
    if (!BER_IS(type, Name))
        return NULL;
    const struct entry *entry = is_parameter(node->parent->type)
                                    ? h248_owner_definition(registry, node->parent)
                                    : h248_package_of(registry, node->value);
    return h248_name_text(arena, entry, node->value);
}

const char *h248_node_owner_name(struct arena *arena, const struct registry *registry,
                                 const struct ber_node *node)
{
    if (node->type->required == 0)
        return NULL;
    const struct ber_member *member = &node->type->members[__builtin_ctz(node->type->required)];
    const struct ber_node name = {node, {member->name, 0}, member->type, name_in(node)};
    return h248_node_name(arena, registry, &name);
}

bool h248_node_is_value(const struct ber_node *node)
{
    const struct ber_node *list = node->parent;
    return node->type->kind == BER_OCTETS && list != NULL &&
           (BER_IS(list->type, Value) || ber_node_is(list, "value"));
}

const struct entry *h248_node_definition(const struct registry *registry,
                                         const struct ber_node *node)
{
    return h248_owner_definition(registry, node->parent->parent);
}
