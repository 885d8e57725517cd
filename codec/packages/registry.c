#include "codec/packages/registry.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    LONGEST_NAME = 64
};

struct key {
    uint8_t octets[sizeof(uintptr_t) + 1 + LONGEST_NAME];
    size_t len;
};

/* It has no padding. */
struct id_key {
    const struct entry *parent;
    int64_t id;
    uint64_t kind;
};

static struct key make_key(const struct entry *parent, enum entry_kind kind, struct slice name)
{
    struct key key = {.len = sizeof(uintptr_t)};
    const uintptr_t owner = (uintptr_t)parent;
    memcpy(key.octets, &owner, sizeof owner);
    key.octets[key.len++] = kind & 0xffU;
    for (size_t i = 0; i < size_min(name.len, LONGEST_NAME); i++)
        key.octets[key.len++] = octet_lower(slice_octet(name, i));
    return key;
}

struct registry *registry_new(void)
{
    return memory_new(sizeof(struct registry));
}

void registry_free(struct registry *registry)
{
    if (registry == NULL)
        return;
    map_free(&registry->by_name, NULL);
    map_free(&registry->by_id, NULL);
    arena_free(&registry->arena);
    free(registry);
}

const struct entry *registry_by_id(const struct registry *registry, const struct entry *parent,
                                   enum entry_kind kind, int64_t id)
{
    const struct entry *found = NULL;
    do {
        const struct id_key key = {parent, id, kind};
        found = map_get(&registry->by_id, MAP_KEY(key));
        parent = parent != NULL ? parent->extends : NULL;
    } while (found == NULL && parent != NULL);
    return found;
}

const struct entry *registry_by_name(const struct registry *registry, const struct entry *parent,
                                     enum entry_kind kind, struct slice name)
{
    const struct entry *found = NULL;
    if (name.len > LONGEST_NAME)
        return NULL;
    do {
        const struct key key = make_key(parent, kind, name);
        found = map_get(&registry->by_name, slice_of(key.octets, key.len));
        parent = parent != NULL ? parent->extends : NULL;
    } while (found == NULL && parent != NULL);
    return found;
}

const struct entry *registry_item(const struct registry *registry, enum entry_kind kind,
                                  const char *path)
{
    struct slice item = slice_str(path);
    const struct slice name = slice_cut(&item, '/');
    const struct entry *package = registry_by_name(registry, NULL, ENTRY_PACKAGE, name);
    return package != NULL ? registry_by_name(registry, package, kind, item) : NULL;
}

bool entry_is_provisional(const struct entry *entry)
{
    return entry != NULL &&
           (entry->flags & ENTRY_PROVISIONAL || entry_is_provisional(entry->parent));
}

const char *registry_error_title(const struct registry *registry, int64_t code)
{
    const struct entry *entry = registry_by_id(registry, NULL, ENTRY_ERROR, code);
    return entry != NULL ? entry->title : NULL;
}

static void inherit(struct entry *entry, const struct entry *base)
{
    if (base == NULL)
        return;
    *entry = *base;
    entry->first_child = entry->last_child = entry->next = NULL;
    entry->sequence = 0;
    entry->extends = base;
}

struct entry *registry_define(struct registry *registry, struct entry *parent, enum entry_kind kind,
                              struct slice name)
{
    const struct key key = make_key(parent, kind, name);
    struct entry *entry = map_get(&registry->by_name, slice_of(key.octets, key.len));
    if (entry != NULL)
        return entry;

    ARENA_NEW(&registry->arena, entry);
    if (parent != NULL && parent->extends != NULL)
        inherit(entry, registry_by_name(registry, parent->extends, kind, name));
    entry->kind = kind;
    entry->name = arena_copy(&registry->arena, name);
    entry->parent = parent;
    map_put(&registry->by_name, slice_of(key.octets, key.len), entry);

    struct entry *owner = parent != NULL ? parent : &registry->top;
    if (owner->last_child != NULL)
        owner->last_child->next = entry;
    else
        owner->first_child = entry;
    owner->last_child = entry;
    return entry;
}

static bool refuse_clash(const struct entry *a, const struct entry *b, struct error *error)
{
    const struct entry *later = a->sequence > b->sequence ? a : b;
    const struct entry *earlier = later == a ? b : a;
    return FAIL(error, "%s:%zu: %s %s has the ID 0x%04" PRIx64 ", which %s already has (%s:%zu)",
                later->file, later->line, entry_kind_name(later->kind), later->name, later->number,
                earlier->name, earlier->file, earlier->line);
}

static bool index_children(struct registry *registry, const struct entry *owner,
                           struct error *error)
{
    for (struct entry *entry = owner->first_child; entry != NULL; entry = entry->next) {
        const struct id_key key = {entry->parent, entry->number, entry->kind};
        const struct entry *other = map_get(&registry->by_id, MAP_KEY(key));
        if (other != NULL)
            return refuse_clash(entry, other, error);
        map_put(&registry->by_id, MAP_KEY(key), entry);
        if (!index_children(registry, entry, error))
            return false;
    }
    return true;
}

/* A row that restates one of a base package has no ID of its own, so it follows an override. */
static void follow_bases(const struct entry *owner)
{
    for (struct entry *entry = owner->first_child; entry != NULL; entry = entry->next) {
        const struct entry *base = entry;
        while (entry->kind != ENTRY_PACKAGE && base->extends != NULL)
            base = base->extends;
        entry->id = base->id;
        entry->number = base->number;
        follow_bases(entry);
    }
}

/* H.248.1 12.1.1: an extension adds to its base package and may not reuse its identifiers. */
static bool check_inheritance(const struct registry *registry, const struct entry *owner,
                              struct error *error)
{
    for (const struct entry *entry = owner->first_child; entry != NULL; entry = entry->next) {
        const struct entry *other = NULL;
        if (owner->extends != NULL && entry->extends == NULL)
            other = registry_by_id(registry, owner->extends, entry->kind, entry->number);
        if (other != NULL)
            return refuse_clash(entry, other, error);
        if (!check_inheritance(registry, entry, error))
            return false;
    }
    return true;
}

bool registry_index(struct registry *registry, struct error *error)
{
    map_free(&registry->by_id, NULL);
    follow_bases(&registry->top);
    for (size_t i = 0; i < COUNT_OF(registry->sdp_lines); i++) {
        char path[] = "native/?";
        const char letter = path[strlen(path) - 1] = "abcdefghijklmnopqrstuvwxyz"[i];
        const struct entry *item = registry_item(registry, ENTRY_PROPERTY, path);
        registry->sdp_lines[i] =
            item != NULL && item->flags & ENTRY_SDP && item->name[0] == letter ? item : NULL;
    }
    return index_children(registry, &registry->top, error) &&
           check_inheritance(registry, &registry->top, error);
}

const char *entry_kind_name(enum entry_kind kind)
{
    static const char *const names[ENTRY_KIND_COUNT] = {
        [ENTRY_PACKAGE] = "package",     [ENTRY_PROPERTY] = "property",
        [ENTRY_EVENT] = "event",         [ENTRY_SIGNAL] = "signal",
        [ENTRY_STATISTIC] = "statistic", [ENTRY_PARAMETER] = "parameter",
        [ENTRY_OBSERVED] = "observed",   [ENTRY_VALUE] = "value",
        [ENTRY_ERROR] = "error",         [ENTRY_REASON] = "reason",
    };
    return names[kind];
}

const char *value_type_name(enum value_type type)
{
    static const char *const names[VALUE_TYPE_COUNT] = {
        [VALUE_UNTYPED] = "any",     [VALUE_BOOLEAN] = "boolean",
        [VALUE_INTEGER] = "integer", [VALUE_UNSIGNED] = "unsigned",
        [VALUE_DOUBLE] = "double",   [VALUE_ENUM] = "enum",
        [VALUE_STRING] = "string",   [VALUE_CHARACTER] = "character",
        [VALUE_OCTETS] = "octets",   [VALUE_SIGNAL] = "signal-name",
        [VALUE_FIXED] = "fixed",
    };
    return names[type];
}
