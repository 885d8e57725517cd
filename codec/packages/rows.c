#include "codec/packages/rows.h"

#include "util/file.h"
#include "util/utf8.h"

/* "#" ends a word, except in the value of a setting. A setting may be written "key = value". */
static struct slice take_word(struct slice *rest)
{
    const struct slice all = *rest;
    const struct slice word = slice_next_word(rest);
    const size_t comment = slice_find(word, slice_str("#"));
    if (comment < slice_find(word, slice_str("=")))
        *rest = slice_skip(all, comment);
    else if (slice_starts(slice_trim(*rest), "=") && slice_is(slice_next_word(rest), "="))
        slice_next_word(rest);
    return slice_head(all, all.len - rest->len);
}

struct slice row_next_field(struct slice *rest)
{
    *rest = slice_trim(*rest);
    if (slice_starts(*rest, "#"))
        return SLICE_NONE;
    if (!slice_starts(*rest, "\""))
        return take_word(rest);
    const size_t inside = slice_find(slice_skip(*rest, 1), slice_str("\""));
    const struct slice field = inside == SLICE_NOT_FOUND ? *rest : slice_head(*rest, inside + 2);
    *rest = slice_skip(*rest, field.len);
    return field;
}

static bool check_characters(struct slice row, struct error *error)
{
    for (struct slice field = row_next_field(&row); field.len > 0; field = row_next_field(&row)) {
        if (!utf8_is_printable(field, "\t"))
            return FAIL(error, "the row is not plain UTF-8 text; save the file as UTF-8");
        if (!slice_starts(field, "\"") && !utf8_is_ascii(field))
            return FAIL(error,
                        "\"%.*s\" has a character that is not ASCII, such as a curly quote or a "
                        "no-break space; only a title in plain quotes may",
                        SLICE_ARG(field));
    }
    return true;
}

bool rows_read(const char *file, struct slice text, row_taker *take, void *context,
               struct error *error)
{
    for (size_t line = 1; text.len > 0; line++) {
        const struct slice row = slice_next_line(&text);
        struct slice rest = row;
        if (row_next_field(&rest).len == 0)
            continue;
        if (!check_characters(row, error) || !take(context, line, row, error)) {
            error_prefix(error, "%s:%zu", file, line);
            return false;
        }
    }
    return true;
}

bool rows_read_file(const char *path, struct buffer *text, struct error *error)
{
    if (file_read(path, ROWS_MAX_SIZE, text, error) && file_decode_text(text, error))
        return true;
    error_prefix(error, "%s", path);
    return false;
}
