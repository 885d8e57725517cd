/* INI files: profiles and configuration. A comment is a line that starts with "#" or ";", or what
 * follows " ;" or " # " outside quotes. Other lines have up to 198 octets, which is inih's limit.
 */
#ifndef UTIL_INI_H
#define UTIL_INI_H

#include "util/arena.h"
#include "util/error.h"

/* Takes one key. Quotes around the value are gone. Errors need not name the key or the place. */
typedef bool ini_taker(void *context, const char *section, const char *key, const char *value,
                       struct error *error);

/* Errors start with "file:line". */
bool ini_read_file(const char *path, ini_taker *take, void *context, struct error *error);

/* A key, or with a `key` of NULL the heading of a section. */
struct ini_entry {
    const char *section;
    const char *key;
    const char *value;
    size_t line;
};

typedef bool ini_entry_taker(void *context, const struct ini_entry *entry, struct error *error);

/* The same for a reader to whom a section counts even if it has no keys. */
bool ini_read_entries(const char *path, ini_entry_taker *take, void *context, struct error *error);

/* A path that the file at `ini_path` gives, which starts from that file's folder. */
const char *ini_path_beside(struct arena *arena, const char *ini_path, const char *name);

/* Which of "a|b|c" the value is. */
bool ini_choice(const char *value, const char *choices, unsigned *index, struct error *error);

#endif
