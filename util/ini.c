#include "util/ini.h"

#include <ini.h>

#include "util/file.h"
#include "util/utf8.h"

enum {
    LARGEST_FILE = 16 * 1024 * 1024
};

struct reader {
    ini_taker *take;
    void *context;
    struct slice rest;
    size_t line;
    size_t failed_line; /* 0 while all is well */
    struct error error;
};

static int on_pair(void *context, const char *section, const char *key, const char *value)
{
    struct reader *reader = context;
    struct slice text = slice_str(value);
    if (text.len >= 2 && value[0] == '"' && strchr(value + 1, '"') == value + text.len - 1)
        text = slice_of(value + 1, text.len - 2);
    struct buffer plain = {0};
    buffer_add(&plain, text);
    if (reader->failed_line == 0 &&
        !reader->take(reader->context, section, key, buffer_str(&plain), &reader->error)) {
        error_prefix(&reader->error, "%s", key);
        reader->failed_line = reader->line;
    }
    buffer_free(&plain);
    return reader->failed_line == 0;
}

/* Left to itself, inih cuts a long line short and joins an indented one to the one before. */
static char *next_line(char *line, int size, void *context)
{
    struct reader *reader = context;
    if (reader->rest.len == 0 || reader->failed_line != 0)
        return NULL;
    const struct slice text = slice_trim(slice_next_line(&reader->rest));
    reader->line++;
    if (text.len + 2 > (size_t)size || !utf8_is_printable(text, "\t")) {
        error_set(&reader->error, "the line is not plain UTF-8 text of up to %d octets", size - 2);
        reader->failed_line = reader->line;
        return NULL;
    }
    snprintf(line, (size_t)size, "%.*s\n", SLICE_ARG(text));
    return line;
}

bool ini_read_file(const char *path, ini_taker *take, void *context, struct error *error)
{
    struct buffer text = {0};
    bool ok = file_read(path, LARGEST_FILE, &text, error) && file_decode_text(&text, error);
    if (!ok)
        error_prefix(error, "%s", path);
    struct reader reader = {.take = take, .context = context, .rest = buffer_slice(&text)};
    const int bad_line = ok ? ini_parse_stream(next_line, &reader, on_pair, &reader) : 0;
    if (bad_line > 0 && (size_t)bad_line != reader.failed_line)
        ok = FAIL(error, "%s:%d: expected [section] or key = value", path, bad_line);
    else if (reader.failed_line != 0)
        ok = FAIL(error, "%s:%zu: %s", path, reader.failed_line, reader.error.text);
    buffer_free(&text);
    return ok;
}

const char *ini_path_beside(struct arena *arena, const char *ini_path, const char *name)
{
    const char *slash = name[0] != '/' ? strrchr(ini_path, '/') : NULL;
    return arena_printf(arena, "%.*s%s", slash != NULL ? (int)(slash + 1 - ini_path) : 0, ini_path,
                        name);
}

bool ini_choice(const char *value, const char *choices, unsigned *index, struct error *error)
{
    struct slice rest = slice_str(choices);
    for (*index = 0; rest.ptr != NULL; ++*index) {
        if (slice_is_nocase(slice_cut(&rest, '|'), value))
            return true;
    }
    return FAIL(error, "\"%s\" is not one of %s", value, choices);
}
