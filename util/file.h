/* Whole files in memory, and the one place where text that people wrote is brought to UTF-8. */
#ifndef H248LAB_UTIL_FILE_H
#define H248LAB_UTIL_FILE_H

#include <stdio.h>

#include "util/buffer.h"
#include "util/error.h"

/* Opens a file for reading; "-" is standard input. Refuses a folder. The caller closes it.
 * Errors here do not name the path, which the caller knows. */
FILE *file_open(const char *path, struct error *error);

/* Appends the rest of `stream`, failing if `out` would pass `limit` octets. */
bool file_read_rest(FILE *stream, size_t limit, struct buffer *out, struct error *error);

bool file_read(const char *path, size_t limit, struct buffer *out, struct error *error);

/* Drops a byte-order mark and converts UTF-16, with or without one. Anything else is untouched. */
bool file_decode_text(struct buffer *text, struct error *error);

#endif
