#include "util/ini.h"

#include <ini.h>

#include "util/file.h"
#include "util/utf8.h"

enum {
    LARGEST_FILE = 16 * 1024 * 1024
};

struct reader {
    ini_entry_taker *take;
    void *context;
    struct slice rest;
    struct buffer spaced; /* the present line, with no no-break space before any quote */
    struct buffer section;
    size_t line;
    size_t failed_line; /* 0 while all is well */
    struct error error;
};

static void take_entry(struct reader *reader, const char *key, const char *value)
{
    const struct ini_entry entry = {buffer_str(&reader->section), key, value, reader->line};
    if (reader->failed_line != 0 || reader->take(reader->context, &entry, &reader->error))
        return;
    if (key != NULL)
        error_prefix(&reader->error, "%s", key);
    reader->failed_line = reader->line;
}

static bool is_comment(struct slice text)
{
    text = slice_trim(text);
    return text.len == 0 || char_in(text.ptr[0], ";#");
}

/* A "#" that stands alone starts a comment, and that of "bug #12" does not. */
static struct slice uncommented(struct slice value)
{
    struct slice rest = value;
    for (struct slice word = slice_next_word(&rest); word.len > 0; word = slice_next_word(&rest)) {
        if (slice_is(word, "#"))
            return slice_trim(slice_head(value, value.len - rest.len - word.len));
    }
    return value;
}

/* What is between the quotes, if they hold the whole value; else `value`. It is taken from the
 * line, as inih knows no quotes, and cuts a value at " ;". */
static struct slice unquoted(struct slice line, const char *key, const char *value)
{
    struct slice rest = slice_skip(slice_trim(line), strlen(key));
    slice_cut(&rest, '"');
    const struct slice inside = slice_cut(&rest, '"');
    return value[0] == '"' && rest.ptr != NULL && is_comment(rest) ? inside
                                                                   : uncommented(slice_str(value));
}

static int on_pair(void *context, const char *section, const char *key, const char *value)
{
    (void)section;
    struct reader *reader = context;
    struct buffer plain = {0};
    buffer_add(&plain, unquoted(buffer_slice(&reader->spaced), key, value));
    take_entry(reader, key, buffer_str(&plain));
    buffer_free(&plain);
    return reader->failed_line == 0;
}

static bool check_line(struct slice text, size_t longest, struct error *error)
{
    if (!utf8_is_printable(text, "\t"))
        return FAIL(error, "the line is not plain UTF-8 text; save the file as UTF-8");
    if (text.len > longest)
        return FAIL(error, "the line is not plain UTF-8 text of up to %zu octets: it has %zu",
                    longest, text.len);
    const bool is_heading = slice_starts(text, "[");
    slice_cut(&text, ']');
    return !is_heading || is_comment(text) || FAIL(error, "only a comment may follow a [section]");
}

/* Left to itself, inih cuts a long line or heading short, joins an indented line to the one before,
 * drops what follows a heading, and says nothing of an empty section. */
static char *next_line(char *line, int size, void *context)
{
    struct reader *reader = context;
    if (reader->rest.len == 0 || reader->failed_line != 0)
        return NULL;
    const struct slice raw = slice_next_line(&reader->rest);
    const size_t quote = slice_find(raw, slice_str("\""));
    reader->spaced.len = 0;
    utf8_add_plainly_spaced(&reader->spaced, slice_head(raw, quote));
    buffer_add(&reader->spaced, slice_skip(raw, quote));
    const struct slice whole = slice_trim(buffer_slice(&reader->spaced));
    const struct slice text = is_comment(whole) ? SLICE_NONE : whole;
    reader->line++;
    if (!check_line(text, (size_t)size - sizeof "\n", &reader->error)) {
        reader->failed_line = reader->line;
        return NULL;
    }
    if (slice_starts(text, "[") && slice_has(text, ']')) {
        struct slice heading = slice_skip(text, 1);
        reader->section.len = 0;
        buffer_add(&reader->section, slice_trim(slice_cut(&heading, ']')));
        take_entry(reader, NULL, NULL);
    }
    snprintf(line, (size_t)size, "%.*s\n", SLICE_ARG(text));
    return line;
}

bool ini_read_entries(const char *path, ini_entry_taker *take, void *context, struct error *error)
{
    struct buffer text = {0};
    bool ok = file_read(path, LARGEST_FILE, &text, error) && file_decode_text(&text, error);
    if (!ok)
        error_prefix(error, "%s", path);
    struct reader reader = {.take = take, .context = context, .rest = buffer_slice(&text)};
    const int bad_line = ok ? ini_parse_stream(next_line, &reader, on_pair, &reader) : 0;
    if (bad_line < 0)
        ok = FAIL(error, "%s: inih has no memory for a line", path);
    else if (bad_line > 0 && (size_t)bad_line != reader.failed_line)
        ok = FAIL(error, "%s:%d: expected [section] or key = value", path, bad_line);
    else if (reader.failed_line != 0)
        ok = FAIL(error, "%s:%zu: %s", path, reader.failed_line, reader.error.text);
    buffer_free(&reader.section);
    buffer_free(&reader.spaced);
    buffer_free(&text);
    return ok;
}

struct key_taker {
    ini_taker *take;
    void *context;
};

static bool take_if_key(void *context, const struct ini_entry *entry, struct error *error)
{
    const struct key_taker *taker = context;
    return entry->key == NULL ||
           taker->take(taker->context, entry->section, entry->key, entry->value, error);
}

bool ini_read_file(const char *path, ini_taker *take, void *context, struct error *error)
{
    return ini_read_entries(path, take_if_key, &(struct key_taker){take, context}, error);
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
