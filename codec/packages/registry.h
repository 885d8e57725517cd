/* Everything that is known about packages, error codes and ServiceChange reasons. It is all data,
 * loaded from tables (h248-packages(5)); C code asks for items by name and holds no numbers. */
#ifndef H248LAB_CODEC_PACKAGES_REGISTRY_H
#define H248LAB_CODEC_PACKAGES_REGISTRY_H

#include "codec/packages/layout.h"
#include "util/map.h"

enum entry_kind {
    ENTRY_PACKAGE,
    ENTRY_PROPERTY,
    ENTRY_EVENT,
    ENTRY_SIGNAL,
    ENTRY_STATISTIC,
    ENTRY_PARAMETER, /* of a requested event or of a signal */
    ENTRY_OBSERVED,  /* a parameter of an observed event */
    ENTRY_VALUE,     /* of an enumeration, or a name for a number */
    ENTRY_ERROR,
    ENTRY_REASON,
    ENTRY_KIND_COUNT,
};

enum value_type {
    VALUE_UNTYPED,
    VALUE_BOOLEAN,
    VALUE_INTEGER,
    VALUE_UNSIGNED,
    VALUE_DOUBLE,
    VALUE_FIXED, /* a double that counts in 2^-32 */
    VALUE_ENUM,
    VALUE_STRING,
    VALUE_CHARACTER,
    VALUE_OCTETS,
    VALUE_SIGNAL, /* the name of a signal */
    VALUE_TYPE_COUNT,
};

enum entry_flag {
    ENTRY_PROVISIONAL = 1 << 0, /* the ID comes from no text that could be consulted */
    ENTRY_LIST = 1 << 1,
    ENTRY_REQUIRED = 1 << 2,
    ENTRY_READ_ONLY = 1 << 3,
    ENTRY_VARIES = 1 << 4, /* differs from run to run, so replay does not compare it */
    ENTRY_SDP = 1 << 5,    /* the SDP line whose letter is the name */
    ENTRY_LOCAL_CONTROL = 1 << 6,
    ENTRY_TERMINATION_STATE = 1 << 7,
    ENTRY_BRIEF = 1 << 8,
    ENTRY_ON_OFF = 1 << 9,
    ENTRY_TIMEOUT = 1 << 10,
    ENTRY_NAME_ONLY = 1 << 11, /* a package whose own items the table lacks */
    ENTRY_BEHAVIOUR = 1 << 12, /* a package that h248-gateway does more than signal */
};

/* One row of a table. The registry owns it. */
struct entry {
    enum entry_kind kind;
    const char *name;  /* the decimal code, for an error or a reason */
    const char *title; /* or NULL */
    uint16_t id;
    int64_t number; /* the ID again; that of a value may be wider */
    uint32_t flags;

    struct entry *parent; /* NULL for a package, an error or a reason */
    struct entry *first_child;
    struct entry *last_child;
    struct entry *next;

    uint16_t version; /* of a package */
    /* The base of a package; or the row there which this one restates, to add to it. */
    const struct entry *extends;

    /* Of whatever has a value */
    enum value_type type;
    bool has_range;
    int64_t min;
    int64_t max;
    const char *default_text; /* or NULL */

    /* The row that last set it */
    const char *file;
    size_t line;
    size_t sequence; /* rises with every row read */
};

struct registry {
    struct arena arena;
    struct entry top; /* its children are the packages, errors and reasons */
    struct map by_name;
    struct map by_id;
    const struct entry *sdp_lines['z' - 'a' + 1]; /* the properties for them; each may be NULL */
    size_t rows_read;
    struct layout layout;
};

/* An empty registry, and one with the built-in tables. registry_free takes NULL too. */
struct registry *registry_new(void);
struct registry *registry_builtin(struct error *error);
void registry_free(struct registry *registry);

/* Adds to the layout. `name` is that of a built-in one, or else the path of a file. */
bool registry_load_layout(struct registry *registry, const char *name, struct error *error);

/* Finds a child of `parent`, or a top-level entry if that is NULL. A package also has the items of
 * the package that it extends. Names match in any letter case. NULL if there is none. */
const struct entry *registry_by_id(const struct registry *registry, const struct entry *parent,
                                   enum entry_kind kind, int64_t id);
const struct entry *registry_by_name(const struct registry *registry, const struct entry *parent,
                                     enum entry_kind kind, struct slice name);

/* Finds an item from "package/item". */
const struct entry *registry_item(const struct registry *registry, enum entry_kind kind,
                                  const char *path);

/* Whether the ID of `entry`, or of what it belongs to, is provisional. */
bool entry_is_provisional(const struct entry *entry);

/* The title of an error code, or NULL. */
const char *registry_error_title(const struct registry *registry, int64_t code);

/* For the table loader. */

/* The entry of that name under `parent`, made if it is new. */
struct entry *registry_define(struct registry *registry, struct entry *parent, enum entry_kind kind,
                              struct slice name);

/* Makes the IDs searchable. Fails, naming the later row, if two siblings share one. */
bool registry_index(struct registry *registry, struct error *error);

/* The keywords of the table format. */
const char *entry_kind_name(enum entry_kind kind);
const char *value_type_name(enum value_type type);

#endif
