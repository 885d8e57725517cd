#include "codec/h248/text/tokens.h"
#include "conformance/script/outline.h"

enum {
    DEEPEST = 64
};

struct reader {
    struct arena *arena;
    struct scope *scope;
    struct span rest;
    struct error *error;
};

static char peek(const struct reader *reader)
{
    if (reader->rest.text.len == 0)
        return '\0';
    return reader->rest.text.ptr[0];
}

static struct span take(struct reader *reader, size_t count)
{
    const struct span taken = span_head(reader->rest, count);
    reader->rest = span_skip(reader->rest, count);
    return taken;
}

static void skip_space(struct reader *reader)
{
    while (char_in(peek(reader), " \t\n;")) {
        struct slice lines = reader->rest.text;
        take(reader, peek(reader) == ';' ? slice_cut(&lines, '\n').len : 1);
    }
}

static bool take_char(struct reader *reader, char wanted)
{
    skip_space(reader);
    return peek(reader) == wanted && take(reader, 1).text.len > 0;
}

/* The length of what must not be looked into at the front of `text`, or 1. */
static size_t unit_length(const struct reader *reader, struct slice text, bool quotes)
{
    const size_t atom = span_atom_length(text, false);
    if (text.ptr[0] == '"')
        return quotes ? atom : 1;
    /* "${" may also be CHOOSE in front of a brace. */
    const bool variable = atom > 3 && scope_is_name(slice_of(text.ptr + 2, atom - 3));
    return reader->scope != NULL && atom > 0 && (text.ptr[0] == '?' || variable) ? atom : 1;
}

static struct span take_until(struct reader *reader, const char *stops, bool quotes)
{
    const struct slice text = reader->rest.text;
    size_t length = 0;
    while (length < text.len && !char_in(text.ptr[length], stops))
        length += slice_starts(slice_skip(text, length), "\\}")
                      ? 2
                      : unit_length(reader, slice_skip(text, length), quotes);
    return take(reader, length);
}

static struct written_item *add_item(struct reader *reader, struct written_item *owner)
{
    owner->items = arena_extend(reader->arena, owner->items, owner->count, sizeof *owner->items);
    struct written_item *item = &owner->items[owner->count++];
    item->absent = reader->scope != NULL && take_char(reader, '!');
    skip_space(reader);
    return item;
}

static struct span without_quotes(struct span span)
{
    const bool quoted = span.text.len >= 2 && span_atom_length(span.text, false) == span.text.len &&
                        span.text.ptr[0] == '"';
    return quoted ? span_head(span_skip(span, 1), span.text.len - 2) : span;
}

/* Without quotes, and a list of one as that one. A range is no list. */
static bool make_list(const struct reader *reader, struct written_item *item)
{
    const struct slice text = item->value_source.text;
    if (!item->value.has_holes || !slice_starts(text, "[") || text.ptr[text.len - 1] != ']')
        return true;
    struct reader members = *reader;
    members.rest = span_head(span_skip(item->value_source, 1), text.len - 2);
    struct buffer out = {0};
    size_t count = 0;
    do {
        const struct span member = without_quotes(span_trim(take_until(&members, ",:", true)));
        buffer_printf(&out, "%s%.*s", count++ > 0 ? ", " : "[", SLICE_ARG(member.text));
    } while (take_char(&members, ','));
    buffer_add_str(&out, "]");
    struct span list = {.text = buffer_move(&out, reader->arena),
                        .place = item->value_source.place};
    if (count == 1)
        list.text = slice_of(list.text.ptr + 1, list.text.len - 2);
    item->members = members.rest.text.len == 0 ? count : 0;
    return template_parse(reader->scope, list, TEMPLATE_HOLES, &item->list, reader->error);
}

static bool make_templates(struct reader *reader, struct written_item *item, bool quotes)
{
    const struct span key = without_quotes(item->key_source);
    const struct span value = quotes ? without_quotes(item->value_source) : item->value_source;
    if (reader->scope != NULL)
        return template_parse(reader->scope, key, TEMPLATE_HOLES, &item->key, reader->error) &&
               template_parse(reader->scope, value, TEMPLATE_HOLES, &item->value, reader->error);
    template_add_text(reader->arena, &item->key, key.text);
    template_add_text(reader->arena, &item->value, value.text);
    return true;
}

static bool read_lines(struct reader *reader, struct written_item *owner)
{
    owner->has_lines = true;
    for (skip_space(reader); peek(reader) != '}' && peek(reader) != '\0'; skip_space(reader)) {
        struct written_item *line = add_item(reader, owner);
        line->key_source = span_trim(take_until(reader, "=\n}", false));
        if (peek(reader) == '=') {
            line->sign = take(reader, 1).text.ptr[0];
            line->value_source = span_trim(take_until(reader, "\n}", false));
        }
        if (!make_templates(reader, line, false))
            return false;
    }
    return true;
}

/* A value is a word or a list in brackets. That of a digit map may be both. */
static struct span take_value(struct reader *reader, bool digit_map)
{
    skip_space(reader);
    const struct span start = reader->rest;
    if (!char_in(peek(reader), "[{"))
        take_until(reader, " \t\n,{};", true);
    if (digit_map)
        skip_space(reader);
    if (digit_map ? peek(reader) == '{' : reader->rest.text.len == start.text.len) {
        const bool square = peek(reader) == '[';
        if (char_in(peek(reader), "[{")) {
            take_until(reader, square ? "]" : "}", true);
            take(reader, 1);
        }
        /* The port behind an address */
        take_until(reader, " \t\n,{};", true);
    }
    return span_trim(span_head(start, start.text.len - reader->rest.text.len));
}

/* H.248.1 B.2: a time and a colon may stand before an observed event. */
static bool read_stamp(struct reader *reader, struct written_item *event)
{
    struct reader ahead = *reader;
    const struct span stamp = take_until(&ahead, ": \t\n,{};", true);
    if (!take_char(&ahead, ':'))
        return true;
    reader->rest = ahead.rest;
    skip_space(reader);
    if (reader->scope != NULL)
        return template_parse(reader->scope, stamp, TEMPLATE_HOLES, &event->stamp, reader->error);
    template_add_text(reader->arena, &event->stamp, stamp.text);
    return true;
}

static bool read_items(struct reader *reader, struct written_item *owner, unsigned depth);

static bool read_item(struct reader *reader, struct written_item *item, unsigned depth)
{
    item->key_source = take_until(reader, " \t\n,{};=<>#[", true);
    const struct slice key = item->key_source.text;
    if (key.len == 0)
        return FAIL_AT(reader->error, reader->rest.place, "expected a keyword or a name");
    skip_space(reader);
    if (char_in(peek(reader), "=<>#[")) {
        item->sign = '=';
        if (peek(reader) != '[')
            item->sign = take(reader, 1).text.ptr[0];
        item->value_source = take_value(reader, token_matches(TOKEN_DIGIT_MAP, key));
        if (item->value_source.text.len == 0)
            return FAIL_AT(reader->error, reader->rest.place, "expected a value");
    }
    if (!make_templates(reader, item, true) || !make_list(reader, item))
        return false;
    if (!take_char(reader, '{'))
        return true;
    if (depth == DEEPEST)
        return FAIL_AT(reader->error, item->key_source.place,
                       "nesting is over the limit of %d levels", DEEPEST);
    const bool lines = token_matches(TOKEN_LOCAL, key) || token_matches(TOKEN_REMOTE, key);
    if (!(lines ? read_lines(reader, item) : read_items(reader, item, depth + 1)))
        return false;
    return take_char(reader, '}') || FAIL_AT(reader->error, reader->rest.place,
                                             "expected \",\" or the \"}\" of %.*s from line %zu",
                                             SLICE_ARG(key), item->key_source.place.line);
}

static bool read_items(struct reader *reader, struct written_item *owner, unsigned depth)
{
    const bool has_events = token_matches(TOKEN_OBSERVED_EVENTS, owner->key_source.text);
    do {
        skip_space(reader);
        if (peek(reader) == '}' || peek(reader) == '\0')
            return true;
        struct written_item *item = add_item(reader, owner);
        if ((has_events && !read_stamp(reader, item)) || !read_item(reader, item, depth))
            return false;
    } while (take_char(reader, ','));
    return true;
}

bool outline_parse(struct arena *arena, struct scope *scope, struct span text,
                   struct written_item *top, struct error *error)
{
    struct reader reader = {arena, scope, text, error};
    *top = (struct written_item){0};
    if (!read_items(&reader, top, 0))
        return false;
    skip_space(&reader);
    return reader.rest.text.len == 0 ||
           FAIL_AT(error, reader.rest.place, "expected \",\" or the end of the step");
}
