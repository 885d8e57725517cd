/* The package table format of h248-packages(5): reading it into a registry, and writing it back. */
#ifndef H248LAB_CODEC_PACKAGES_TABLE_H
#define H248LAB_CODEC_PACKAGES_TABLE_H

#include "codec/packages/registry.h"
#include "util/buffer.h"

/* Adds the rows of `text`. A row for an entry from an earlier table changes what it states and
 * keeps the rest. Errors start with "file:line". After one, the registry is only fit to be freed.
 */
bool table_load(struct registry *registry, const char *file, struct slice text,
                struct error *error);

/* The same from a file in UTF-8 or UTF-16. */
bool table_load_file(struct registry *registry, const char *path, struct error *error);

/* Appends the row of `entry` and the rows below it, in columns. */
void table_print(struct buffer *out, const struct entry *entry);

#endif
