/* What the files that users write in rows have in common: package tables and layouts. */
#ifndef H248LAB_CODEC_PACKAGES_ROWS_H
#define H248LAB_CODEC_PACKAGES_ROWS_H

#include "util/buffer.h"
#include "util/error.h"

enum {
    ROWS_MAX_SIZE = 16 * 1024 * 1024
};

/* Takes one row, which has at least one field, all plain UTF-8. Errors need not say where. */
typedef bool row_taker(void *context, size_t line, struct slice row, struct error *error);

/* Gives `take` each row of `text`. Errors start with "file:line". */
bool rows_read(const char *file, struct slice text, row_taker *take, void *context,
               struct error *error);

/* Takes the next field off a row: a word, a setting with any blanks that it has, or a title in
 * quotes. Empty at the end or a comment. */
struct slice row_next_field(struct slice *rest);

/* Appends a file that is in UTF-8 or UTF-16. Errors start with `path`. */
bool rows_read_file(const char *path, struct buffer *text, struct error *error);

#endif
