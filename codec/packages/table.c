#include "codec/packages/table.h"

#include <inttypes.h>

#include "codec/packages/rows.h"

enum {
    MAX_NAME = 64,
    MAX_ROWS = 500000,
    MAX_VERSION = 99,
    MAX_ANCESTORS = 16,
    WILDCARD_ID = 0xffff,
};

#define KIND(kind) (1U << (kind))
#define ANY_KIND (KIND(ENTRY_KIND_COUNT) - 1)
#define PARAMETERS (KIND(ENTRY_PARAMETER) | KIND(ENTRY_OBSERVED))
#define TYPED (KIND(ENTRY_PROPERTY) | KIND(ENTRY_STATISTIC) | PARAMETERS)
#define SIGNAL_TYPES (ENTRY_BRIEF | ENTRY_ON_OFF | ENTRY_TIMEOUT)

static const struct flag_word {
    const char *word;
    uint32_t flag;
    uint32_t kinds; /* of the rows that may have it */
} flag_words[] = {
    {"list", ENTRY_LIST, TYPED},
    {"sdp", ENTRY_SDP, KIND(ENTRY_PROPERTY)},
    {"local-control", ENTRY_LOCAL_CONTROL, KIND(ENTRY_PROPERTY)},
    {"termination-state", ENTRY_TERMINATION_STATE, KIND(ENTRY_PROPERTY)},
    {"read-only", ENTRY_READ_ONLY, KIND(ENTRY_PROPERTY)},
    {"brief", ENTRY_BRIEF, KIND(ENTRY_SIGNAL)},
    {"on-off", ENTRY_ON_OFF, KIND(ENTRY_SIGNAL)},
    {"timeout", ENTRY_TIMEOUT, KIND(ENTRY_SIGNAL)},
    {"required", ENTRY_REQUIRED, PARAMETERS},
    {"varies", ENTRY_VARIES, TYPED},
    {"name-only", ENTRY_NAME_ONLY, KIND(ENTRY_PACKAGE)},
    {"behaviour", ENTRY_BEHAVIOUR, KIND(ENTRY_PACKAGE)},
    {"provisional", ENTRY_PROVISIONAL, ANY_KIND},
};

struct loader {
    struct registry *registry;
    const char *file;
    size_t line;
    size_t rows_before; /* read from earlier tables */
    struct entry *latest;
    struct error *error;
};

static bool is_code(enum entry_kind kind)
{
    return kind == ENTRY_ERROR || kind == ENTRY_REASON;
}

static bool is_number_type(enum value_type type)
{
    return type == VALUE_INTEGER || type == VALUE_UNSIGNED || type == VALUE_DOUBLE;
}

/* A row belongs to the nearest row above that can own it; indentation means nothing. */
static bool find_parent(struct loader *loader, enum entry_kind kind, struct entry **parent)
{
    static const struct {
        uint32_t kinds;
        const char *text;
    } owners[ENTRY_KIND_COUNT] = {
        [ENTRY_PROPERTY] = {KIND(ENTRY_PACKAGE), "a package"},
        [ENTRY_EVENT] = {KIND(ENTRY_PACKAGE), "a package"},
        [ENTRY_SIGNAL] = {KIND(ENTRY_PACKAGE), "a package"},
        [ENTRY_STATISTIC] = {KIND(ENTRY_PACKAGE), "a package"},
        [ENTRY_PARAMETER] = {KIND(ENTRY_EVENT) | KIND(ENTRY_SIGNAL), "an event or a signal"},
        [ENTRY_OBSERVED] = {KIND(ENTRY_EVENT), "an event"},
        [ENTRY_VALUE] = {TYPED, "a row of type enum or of a number"},
    };
    *parent = NULL;
    if (owners[kind].kinds == 0)
        return true;
    *parent = loader->latest;
    while (*parent != NULL && !(owners[kind].kinds & KIND((*parent)->kind)))
        *parent = (*parent)->parent;
    if (*parent == NULL ||
        (kind == ENTRY_VALUE && (*parent)->type != VALUE_ENUM && !is_number_type((*parent)->type)))
        return FAIL(loader->error, "this %s row must follow %s", entry_kind_name(kind),
                    owners[kind].text);
    return true;
}

static bool place_row(struct loader *loader, struct entry *entry)
{
    entry->file = loader->file;
    entry->line = loader->line;
    entry->sequence = ++loader->registry->rows_read;
    return entry->sequence <= MAX_ROWS ||
           FAIL(loader->error, "the tables are over the limit of %d rows", MAX_ROWS);
}

static bool read_range(struct loader *loader, struct entry *entry, struct slice text)
{
    const size_t dots = slice_find(text, slice_str(".."));
    const struct slice top = dots != SLICE_NOT_FOUND ? slice_skip(text, dots + 2) : SLICE_NONE;
    entry->has_range = true;
    entry->max = INT64_MAX;
    if (dots == SLICE_NOT_FOUND || !slice_to_integer(slice_head(text, dots), &entry->min) ||
        (top.len > 0 && !slice_to_integer(top, &entry->max)) || entry->min > entry->max)
        return FAIL(loader->error, "\"%.*s\" is not a range such as 0..99 or 1..", SLICE_ARG(text));
    return true;
}

static bool read_base(struct loader *loader, struct entry *package, struct slice name)
{
    const struct entry *base = registry_by_name(loader->registry, NULL, ENTRY_PACKAGE, name);
    if (base == NULL)
        return FAIL(loader->error, "the package %.*s is not defined above", SLICE_ARG(name));
    size_t count = 0;
    for (const struct entry *ancestor = base; ancestor != NULL; ancestor = ancestor->extends) {
        if (ancestor == package)
            return FAIL(loader->error, "the package %s would extend itself", package->name);
        if (++count > MAX_ANCESTORS)
            return FAIL(loader->error, "extension is over the limit of %d levels", MAX_ANCESTORS);
    }
    if (package->extends != NULL && package->extends != base)
        return FAIL(loader->error, "the package %s already extends %s", package->name,
                    package->extends->name);
    package->extends = base;
    return true;
}

/* Copies the value rows of another row, named as "package/item" or "package/item/parameter". */
static bool borrow_values(struct loader *loader, struct entry *entry, struct slice path)
{
    struct registry *registry = loader->registry;
    const struct entry *source = NULL;
    for (struct slice rest = path; rest.ptr != NULL;) {
        const struct slice name = slice_cut(&rest, '/');
        const struct entry *owner = source;
        source = NULL;
        for (enum entry_kind kind = 0; kind < ENTRY_VALUE && source == NULL; kind++)
            source = registry_by_name(registry, owner, kind, name);
        if (source == NULL)
            break;
    }
    if (source == NULL || source == entry || source->first_child == NULL ||
        source->first_child->kind != ENTRY_VALUE)
        return FAIL(loader->error, "%.*s is no row above that has values", SLICE_ARG(path));
    for (const struct entry *value = source->first_child; value != NULL; value = value->next) {
        struct entry *copy = registry_define(registry, entry, ENTRY_VALUE, slice_str(value->name));
        copy->id = value->id;
        copy->number = value->number;
        copy->title = value->title;
        copy->flags = value->flags;
        if (!place_row(loader, copy))
            return false;
    }
    return true;
}

static bool read_setting(struct loader *loader, struct entry *entry, struct slice key,
                         struct slice value)
{
    const bool package = entry->kind == ENTRY_PACKAGE;
    const bool typed = (KIND(entry->kind) & TYPED) != 0;
    if (value.len == 0)
        return FAIL(loader->error, "%.*s= needs a value, with no space before it", SLICE_ARG(key));
    if (package && slice_is_nocase(key, "extends"))
        return read_base(loader, entry, value);
    if (typed && slice_is_nocase(key, "range"))
        return read_range(loader, entry, value);
    if (typed && slice_is_nocase(key, "values"))
        return borrow_values(loader, entry, value);
    if (typed && slice_is_nocase(key, "default")) {
        entry->default_text = arena_copy(&loader->registry->arena, value);
        return true;
    }
    if (!package || !slice_is_nocase(key, "version"))
        return FAIL(loader->error, "%.*s= is not a setting of %s rows", SLICE_ARG(key),
                    entry_kind_name(entry->kind));
    uint64_t version = 0;
    if (!slice_to_unsigned(value, 10, MAX_VERSION, &version))
        return FAIL(loader->error, "the version \"%.*s\" is not 0 to 99", SLICE_ARG(value));
    entry->version = version & UINT16_MAX;
    return true;
}

static bool read_word(struct loader *loader, struct entry *entry, struct slice word)
{
    for (enum value_type type = 0; type < VALUE_TYPE_COUNT; type++) {
        if (KIND(entry->kind) & TYPED && slice_is_nocase(word, value_type_name(type))) {
            /* A new type starts afresh: the old range, default and list belonged to the old one. */
            if (entry->type != VALUE_UNTYPED && type != entry->type) {
                entry->has_range = false;
                entry->default_text = NULL;
                entry->flags &= ~(uint32_t)ENTRY_LIST;
            }
            entry->type = type;
            return true;
        }
    }
    for (size_t i = 0; i < COUNT_OF(flag_words); i++) {
        if (KIND(entry->kind) & flag_words[i].kinds && slice_is_nocase(word, flag_words[i].word)) {
            if (flag_words[i].flag & SIGNAL_TYPES)
                entry->flags &= ~(uint32_t)SIGNAL_TYPES;
            entry->flags |= flag_words[i].flag;
            return true;
        }
    }
    return FAIL(loader->error, "\"%.*s\" is not a type or a flag of %s rows", SLICE_ARG(word),
                entry_kind_name(entry->kind));
}

static bool read_field(struct loader *loader, struct entry *entry, struct slice field)
{
    if (slice_starts(field, "\"")) {
        if (field.len < 2 || field.ptr[field.len - 1] != '"')
            return FAIL(loader->error, "the title has no closing quote");
        entry->title = arena_copy(&loader->registry->arena, slice_of(field.ptr + 1, field.len - 2));
        return true;
    }
    struct slice value = field;
    const struct slice key = slice_cut(&value, '=');
    return value.ptr != NULL ? read_setting(loader, entry, slice_trim(key), slice_trim(value))
                             : read_word(loader, entry, field);
}

static bool check_name(struct loader *loader, enum entry_kind kind, struct slice name)
{
    if (name.len == 0)
        return FAIL(loader->error, "the %s row needs a name and an ID", entry_kind_name(kind));
    /* A value is a VALUE of Annex B, and the others are a NAME. */
    const bool valid = kind == ENTRY_VALUE ? slice_is_word(name, "_-+./*")
                                           : char_is_alpha(name.ptr[0]) && slice_is_word(name, "_");
    if (!valid || name.len > MAX_NAME)
        return FAIL(loader->error,
                    "\"%.*s\" is not a name: a letter, then up to 63 letters, "
                    "digits or underscores",
                    SLICE_ARG(name));
    uint64_t number = 0;
    if (name.len == strlen("x0000") && slice_starts_nocase(name, "x") &&
        slice_to_unsigned(slice_skip(name, 1), 16, UINT16_MAX, &number))
        return FAIL(loader->error, "the name %.*s would read as a number", SLICE_ARG(name));
    return true;
}

/* Reads the name and the ID, and returns the entry that they stand for. */
static struct entry *read_identity(struct loader *loader, enum entry_kind kind, struct slice *rest)
{
    struct entry *parent = NULL;
    struct slice name = is_code(kind) ? SLICE_NONE : row_next_field(rest);
    if (!find_parent(loader, kind, &parent) || (!is_code(kind) && !check_name(loader, kind, name)))
        return NULL;

    const struct slice text = row_next_field(rest);
    int64_t id = 0;
    const int64_t highest = kind == ENTRY_VALUE ? UINT32_MAX : WILDCARD_ID - 1;
    if (!slice_to_integer(text, &id) || id < 0 || id > highest) {
        error_set(loader->error,
                  "\"%.*s\" is not an ID from 0 to 0x%" PRIx64 " (hexadecimal needs 0x)",
                  SLICE_ARG(text), highest);
        return NULL;
    }
    if (is_code(kind))
        name = slice_str(arena_printf(&loader->registry->arena, "%" PRId64, id));

    struct entry *entry = registry_define(loader->registry, parent, kind, name);
    if (entry->sequence > loader->rows_before) {
        error_set(loader->error, "%s %s is already defined on line %zu", entry_kind_name(kind),
                  entry->name, entry->line);
        return NULL;
    }
    if (entry->sequence == 0 && kind == ENTRY_PACKAGE)
        entry->version = 1;
    if (kind != ENTRY_PACKAGE && entry->extends != NULL && id != entry->extends->number) {
        error_set(loader->error, "%s %s is inherited, with the ID 0x%04" PRIx64 " (%s:%zu)",
                  entry_kind_name(kind), entry->name, entry->extends->number, entry->extends->file,
                  entry->extends->line);
        return NULL;
    }
    /* Whoever restates an ID vouches for it, unless the row says "provisional" again. */
    entry->flags &= ~(uint32_t)(ENTRY_PROVISIONAL | ENTRY_NAME_ONLY);
    entry->id = (uint16_t)id;
    entry->number = id;
    return entry;
}

static bool check_row(struct loader *loader, const struct entry *entry)
{
    if (entry->has_range && !is_number_type(entry->type))
        return FAIL(loader->error, "only integer, unsigned and double take a range");
    if (entry->flags & ENTRY_SDP && (strlen(entry->name) != 1 || entry->type != VALUE_STRING))
        return FAIL(loader->error, "an sdp row is a string, named by the letter of its line");
    int64_t number = 0;
    if (entry->default_text != NULL && is_number_type(entry->type) &&
        !(entry->flags & ENTRY_LIST) &&
        (!slice_to_integer(slice_str(entry->default_text), &number) ||
         (entry->has_range && (number < entry->min || number > entry->max))))
        return FAIL(loader->error, "the default %s is not a number in range", entry->default_text);
    return true;
}

static bool read_row(void *context, size_t line, struct slice row, struct error *error)
{
    struct loader *loader = context;
    loader->line = line;
    loader->error = error;
    const struct slice keyword = row_next_field(&row);
    enum entry_kind kind = 0;
    while (kind < ENTRY_KIND_COUNT && !slice_is_nocase(keyword, entry_kind_name(kind)))
        kind++;
    if (kind == ENTRY_KIND_COUNT)
        return FAIL(loader->error,
                    "\"%.*s\" starts no row: expected package, property, event, "
                    "signal, statistic, parameter, observed, value, error or reason",
                    SLICE_ARG(keyword));

    struct entry *entry = read_identity(loader, kind, &row);
    if (entry == NULL)
        return false;
    for (struct slice field = row_next_field(&row); field.len > 0; field = row_next_field(&row)) {
        if (!read_field(loader, entry, field))
            return false;
    }
    loader->latest = entry;
    return place_row(loader, entry) && check_row(loader, entry);
}

bool table_load(struct registry *registry, const char *file, struct slice text, struct error *error)
{
    struct loader loader = {
        .registry = registry,
        .file = arena_copy(&registry->arena, slice_str(file)),
        .rows_before = registry->rows_read,
    };
    return rows_read(file, text, read_row, &loader, error) && registry_index(registry, error);
}

bool table_load_file(struct registry *registry, const char *path, struct error *error)
{
    struct buffer text = {0};
    const bool ok = rows_read_file(path, &text, error) &&
                    table_load(registry, path, buffer_slice(&text), error);
    buffer_free(&text);
    return ok;
}

static void print_settings(struct buffer *out, const struct entry *entry)
{
    if (entry->kind == ENTRY_PACKAGE)
        buffer_printf(out, " version=%u", entry->version);
    if (entry->kind == ENTRY_PACKAGE && entry->extends != NULL)
        buffer_printf(out, " extends=%s", entry->extends->name);
    if (KIND(entry->kind) & TYPED)
        buffer_printf(out, " %s", value_type_name(entry->type));
    for (size_t i = 0; i < COUNT_OF(flag_words); i++) {
        if (entry->flags & flag_words[i].flag)
            buffer_printf(out, " %s", flag_words[i].word);
    }
    if (entry->has_range)
        buffer_printf(out, " range=%" PRId64 "..", entry->min);
    if (entry->has_range && entry->max != INT64_MAX)
        buffer_printf(out, "%" PRId64, entry->max);
    if (entry->default_text != NULL)
        buffer_printf(out, " default=%s", entry->default_text);
}

void table_print(struct buffer *out, const struct entry *entry)
{
    enum {
        INDENT = 2,
        ID_COLUMN = 26
    };
    const size_t start = out->len;
    for (const struct entry *above = entry->parent; above != NULL; above = above->parent)
        buffer_printf(out, "%*s", INDENT, "");
    buffer_printf(out, "%s %s", entry_kind_name(entry->kind), entry->name);
    if (!is_code(entry->kind)) {
        while (out->len - start < ID_COLUMN)
            buffer_add_str(out, " ");
        buffer_printf(out, entry->kind == ENTRY_VALUE ? " %" PRId64 : " 0x%04" PRIx64,
                      entry->number);
    }
    print_settings(out, entry);
    if (entry->title != NULL)
        buffer_printf(out, "  \"%s\"", entry->title);
    buffer_add_str(out, "\n");
    for (const struct entry *child = entry->first_child; child != NULL; child = child->next)
        table_print(out, child);
}
