#include <inttypes.h>
#include <stdlib.h>

#include "codec/h248/text/exact.h"
#include "conformance/script/loader.h"
#include "util/duration.h"
#include "util/file.h"
#include "util/utf8.h"

enum {
    LARGEST_SCRIPT = 16 * 1024 * 1024,
    LARGEST_DATA = 64 * 1024 * 1024,
    TAB_WIDTH = 8,
};

/* Lines */

static bool check_line(struct span line, struct error *error)
{
    const size_t odd = slice_find(line.text, slice_str("\xc2\xa0"));
    if (!utf8_is_printable(line.text, "\t"))
        return FAIL_AT(error, line.place,
                       "the line is not plain UTF-8 text; save the file as UTF-8");
    return odd == SLICE_NOT_FOUND ||
           FAIL_AT(error, span_skip(line, odd).place,
                   "this is a no-break space; write a plain one, or \\xc2\\xa0 in a string");
}

bool statement_read_file(struct arena *arena, const char *path, struct span *text,
                         struct error *error)
{
    struct buffer raw = {0};
    struct buffer plain = {0};
    struct place place = {path, 1, 1};
    bool ok = file_read(path, LARGEST_SCRIPT, &raw, error) && file_decode_text(&raw, error);
    if (!ok)
        error_prefix(error, "%s", path);
    for (struct slice rest = buffer_slice(&raw); ok && rest.len > 0; place.line++) {
        struct slice line = slice_next_line(&rest);
        while (line.len > 0 && char_is_blank(line.ptr[line.len - 1]))
            line.len--;
        /* A comment line is emptied here, so that it can stand inside H.248 text too. */
        if (slice_starts(slice_trim(line), "#"))
            line.len = 0;
        ok = check_line((struct span){line, place}, error);
        buffer_add(&plain, line);
        buffer_add_str(&plain, "\n");
    }
    buffer_free(&raw);
    *text = (struct span){buffer_move(&plain, arena), {path, 1, 1}};
    return ok;
}

static size_t indentation(struct slice line)
{
    size_t width = 0;
    for (size_t i = 0; i < line.len && char_is_blank(line.ptr[i]); i++)
        width = line.ptr[i] == '\t' ? width - width % TAB_WIDTH + TAB_WIDTH : width + 1;
    return width;
}

/* Text that was pasted from a decode has its SDP in the first column. */
static bool is_sdp_line(struct slice line)
{
    return line.len >= 2 && char_is_alpha(line.ptr[0]) && line.ptr[1] == '=';
}

static struct span without_comment(struct span line)
{
    struct span rest = line;
    size_t length = 0;
    for (struct span word = span_next_word(&rest); word.text.len > 0; word = span_next_word(&rest))
        length = (size_t)(word.text.ptr - line.text.ptr) + word.text.len;
    return span_trim(span_head(line, length));
}

bool statement_next(struct span *text, struct statement *statement)
{
    struct slice line = SLICE_NONE;
    struct span start = *text;
    while (text->text.len > 0 && slice_trim(line).len == 0) {
        start = *text;
        line = slice_cut(&(struct slice){start.text.ptr, start.text.len}, '\n');
        *text = span_skip(*text, line.len + 1);
    }
    if (slice_trim(line).len == 0)
        return false;

    size_t length = 0;
    for (struct slice rest = text->text; rest.len > 0;) {
        const struct slice next = slice_cut(&rest, '\n');
        if (slice_trim(next).len == 0)
            continue;
        if (indentation(next) <= indentation(line) &&
            !(length > 0 && (is_sdp_line(next) || slice_starts(slice_trim(next), "}"))))
            break;
        length = (size_t)(next.ptr - text->text.ptr) + next.len;
    }
    statement->line = statement->words = without_comment(span_head(start, line.len));
    statement->block = span_trim(span_head(*text, length));

    /* The steps of a group may be indented under its first line. */
    static const char *const openers[] = {"setup", "any-order", "one-of"};
    for (size_t i = 0; i < COUNT_OF(openers); i++) {
        if (span_take(&(struct span){statement->line.text, start.place}, openers[i]))
            length = statement->block.text.len = 0;
    }
    *text = span_skip(*text, length);
    return true;
}

/* Words */

bool load_has_more(const struct statement *statement)
{
    return span_trim(statement->words).text.len > 0;
}

bool load_expected(struct loader *loader, const struct statement *statement, const char *what)
{
    struct span rest = statement->words;
    const struct span word = span_next_word(&rest);
    return FAIL_AT(loader->error, word.place, "expected %s, found %s", what,
                   word.text.len > 0 ? utf8_quote(&loader->script->arena, word.text)
                                     : "the end of the line");
}

bool load_number(struct loader *loader, struct statement *statement, uint64_t min, uint64_t max,
                 const char *what, uint64_t *number)
{
    struct span rest = statement->words;
    if (!slice_to_unsigned(span_next_word(&rest).text, 10, max, number) || *number < min)
        return load_expected(loader, statement,
                             arena_printf(&loader->script->arena, "%s from %" PRIu64 " to %" PRIu64,
                                          what, min, max));
    statement->words = rest;
    return true;
}

bool load_duration(struct loader *loader, struct statement *statement, uint64_t *milliseconds)
{
    struct span rest = statement->words;
    if (!duration_parse(span_next_word(&rest).text, milliseconds))
        return load_expected(loader, statement, "a time of up to an hour, such as 200ms or 5s");
    statement->words = rest;
    return true;
}

/* Appends the inside of the string at the front of `word`, and takes the string off. */
static bool load_string(struct loader *loader, struct span *word, unsigned flags,
                        struct template *template)
{
    const size_t length = span_atom_length(word->text, true);
    if (length < 2 || word->text.ptr[length - 1] != '"')
        return FAIL_AT(loader->error, word->place, "this string has no closing quote on its line");
    const struct span inside = span_head(span_skip(*word, 1), length - 2);
    *word = span_skip(*word, length);
    return template_parse(&loader->scope, inside, flags | TEMPLATE_ESCAPES, template,
                          loader->error);
}

bool load_template(struct loader *loader, struct statement *statement, unsigned flags,
                   const char *what, struct template *template)
{
    if (!load_has_more(statement))
        return load_expected(loader, statement, what);
    struct span word = span_next_word(&statement->words);
    if (slice_starts(word.text, "\"") && !load_string(loader, &word, flags, template))
        return false;
    return template_parse(&loader->scope, word, flags, template, loader->error);
}

static bool load_code_set(struct loader *loader, struct statement *statement, struct slice *codes)
{
    struct span rest = statement->words;
    const struct slice word = span_next_word(&rest).text;
    if (word.len == 0 || !char_is_digit(word.ptr[0]))
        return true;
    for (struct slice members = word; members.ptr != NULL;) {
        const struct slice member = slice_cut(&members, '|');
        const struct slice low = slice_head(member, slice_find(member, slice_str("..")));
        uint64_t code = 0;
        if (!slice_to_unsigned(low, 10, UINT16_MAX, &code) || !set_has(member, low) ||
            (low.len < member.len &&
             !slice_to_unsigned(slice_skip(member, low.len + 2), 10, UINT16_MAX, &code)))
            return load_expected(loader, statement, "codes such as 430, 430|431 or 400..499");
    }
    *codes = word;
    statement->words = rest;
    return true;
}

bool load_codes(struct loader *loader, struct statement *statement, struct expectation *expectation)
{
    if (!load_code_set(loader, statement, &expectation->codes))
        return false;
    return !span_take(&statement->words, "ideally") ||
           (load_code_set(loader, statement, &expectation->ideal) &&
            (expectation->ideal.len > 0 || load_expected(loader, statement, "codes")));
}

/* Data */

static bool load_count(struct loader *loader, struct span source, struct slice digits, size_t each,
                       size_t *count)
{
    uint64_t number = 0;
    if (!slice_to_unsigned(digits, 10, LARGEST_DATA / (each > 0 ? each : 1), &number))
        return FAIL_AT(loader->error, source.place, "expected a count that gives up to %d octets",
                       LARGEST_DATA);
    *count = number;
    return true;
}

static bool load_repeated(struct loader *loader, struct span word, unsigned flags,
                          struct template *data)
{
    struct arena *arena = &loader->script->arena;
    if (span_atom_length(word.text, true) == word.text.len)
        return load_string(loader, &word, flags, data);
    struct template unit = {0};
    if (!load_string(loader, &word, 0, &unit))
        return false;
    if (!slice_starts(word.text, "*") || unit.has_variables)
        return FAIL_AT(loader->error, word.place,
                       "only a string without variables can be followed by *N, and nothing else");
    const struct slice text = template_expand(arena, &unit, NULL);
    size_t count = 0;
    if (!load_count(loader, word, slice_skip(word.text, 1), text.len, &count))
        return false;
    struct buffer all = {0};
    for (size_t i = 0; i < count; i++)
        buffer_add(&all, text);
    template_add_text(arena, data, buffer_move(&all, arena));
    return true;
}

/* Each ten octets give their own offset, so that no part can stand in for another. */
static bool load_filler(struct loader *loader, struct span word, struct template *data)
{
    struct slice rest = slice_skip(word.text, strlen("filler("));
    size_t count = 0;
    if (!load_count(loader, word, slice_cut(&rest, ')'), 1, &count))
        return false;
    if (rest.ptr == NULL || rest.len > 0)
        return FAIL_AT(loader->error, word.place, "expected filler(N)");
    struct buffer all = {0};
    while (all.len < count)
        buffer_printf(&all, "%09zu ", all.len);
    all.len = count;
    template_add_text(&loader->script->arena, data, buffer_move(&all, &loader->script->arena));
    return true;
}

bool load_data(struct loader *loader, struct span *words, unsigned flags, struct template *data)
{
    for (bool ok = true; ok;) {
        struct span rest = *words;
        const struct span word = span_next_word(&rest);
        struct slice octets;
        if (slice_starts(word.text, "\""))
            ok = load_repeated(loader, word, flags, data);
        else if (slice_starts_nocase(word.text, "filler("))
            ok = load_filler(loader, word, data);
        else if (h248_read_raw(&loader->script->arena, word.text, &octets))
            template_add_text(&loader->script->arena, data, octets);
        else
            return true;
        *words = rest;
    }
    return false;
}

bool load_raw(struct loader *loader, struct statement *statement, struct template *data)
{
    static const char what[] = "octets, as \"a string\" or '3000'H";
    struct statement block = {.words = statement->block};
    statement->block.text = SLICE_NONE;
    if (!load_data(loader, &statement->words, 0, data) || !load_data(loader, &block.words, 0, data))
        return false;
    if (span_next_word(&(struct span){block.words.text, block.words.place}).text.len > 0)
        return load_expected(loader, &block, what);
    return data->is_given || load_expected(loader, statement, what);
}
