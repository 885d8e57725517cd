/* The settings of a daemon, as a table of keys that fills in a struct from the defaults, a file and
 * the command line. */
#ifndef NET_CONFIG_KEYS_H
#define NET_CONFIG_KEYS_H

#include "net/address.h"
#include "util/ini.h"

struct address_list {
    struct address *items;
    size_t count;
};

struct text_list {
    const char **items;
    size_t count;
};

/* `text` is not copied. */
void text_list_add(struct arena *arena, struct text_list *list, const char *text);

struct config_key {
    const char *name; /* "section.key" */
    const struct config_kind *kind;
    size_t offset;
    const char *usual; /* or NULL */
    uint64_t min;
    uint64_t max;
    const char *choices; /* "a|b|c"; or NULL */
};

struct config_value {
    const struct config_key *key;
    const char *text; /* in the arena */
    const char *path; /* that, from the folder of the file that gave it */
    unsigned choice;  /* which of the key's it is */
    void *base;       /* the struct */
    void *place;      /* the key's member of it */
    struct arena *arena;
};

struct config_kind {
    bool (*take)(const struct config_value *value, struct error *error);
    bool repeats;
};

/* config_kinds.c, each with the type of its member */
extern const struct config_kind config_listeners; /* address_list */
extern const struct config_kind config_partners;  /* address_list */
extern const struct config_kind config_networks;  /* allow_list */
extern const struct config_kind config_profiles;  /* text_list, of ServiceChangeProfiles */
extern const struct config_kind config_texts;     /* text_list */
extern const struct config_kind config_endpoint;  /* endpoint */
extern const struct config_kind config_text;      /* const char * */
extern const struct config_kind config_host;      /* const char * */
extern const struct config_kind config_path;      /* const char * */
extern const struct config_kind config_choice;    /* an enum, whose first value is `min` */
extern const struct config_kind config_flag;      /* bool; the second choice is true */
extern const struct config_kind config_version;   /* long; the first choice is 1 */
extern const struct config_kind config_time;      /* uint64_t; a `max` of 0 is an hour */
extern const struct config_kind config_size;      /* size_t */

/* Up to an hour. Reads "0" too. */
bool config_parse_time(const char *text, uint64_t *milliseconds, struct error *error);

/* What the command line says. Zeroed, it says nothing; the owner frees its arena. */
struct config_flags {
    struct arena arena;
    const char *path; /* of the file; or NULL */
    struct config_override {
        const char *flag;
        const char *key;
        const char *value;
    } * overrides;
    size_t count;
};

void config_override(struct config_flags *flags, const char *flag, const char *key,
                     const char *value);

/* Takes --config, --set, or a flag that gives the key of its own name in `section`. */
bool config_take_flag(struct config_flags *flags, const char *section, const char *flag,
                      const char *argument, struct error *error);

struct config_table {
    const struct config_key *keys;
    size_t count;
    const char *examples; /* of its sections, for errors */
    void *base;
    struct arena *arena;

    /* Sections whose heading starts with this word are not read but kept, in order; or NULL. */
    const char *kept_word;
    struct ini_entry *kept;
    size_t kept_count;
};

/* The defaults, then the file, then the flags. A list that a flag gives is not taken from the file.
 */
bool config_read(struct config_table *table, const struct config_flags *flags, struct error *error);

/* Gives one key, as a flag does. */
bool config_set(const struct config_table *table, const char *name, const char *value,
                struct error *error);

/* Takes one key of the file at `path`. `is_seen` has a place for each of the table's. */
bool config_take_entry(const struct config_table *table, const char *path,
                       const struct ini_entry *entry, bool *is_seen, struct error *error);

#endif
