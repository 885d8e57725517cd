#include "codec/h248/ids.h"
#include "conformance/scribe/writing.h"
#include "util/utf8.h"

enum {
    FIRST_MARKED_CONTEXT = 0x70000000
};

static size_t add_mark(struct scribe *scribe, const char *text)
{
    scribe->marks = arena_extend(scribe->arena, scribe->marks, scribe->mark_count, sizeof text);
    scribe->marks[scribe->mark_count] = text;
    return scribe->mark_count++;
}

const char *scribe_mark(struct scribe *scribe, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const size_t index = add_mark(scribe, arena_vprintf(scribe->arena, format, arguments));
    va_end(arguments);
    return arena_printf(scribe->arena, "%s%zux", scribe->mark_prefix.text, index);
}

ContextID_t scribe_mark_context(struct scribe *scribe, const char *name)
{
    return FIRST_MARKED_CONTEXT + add_mark(scribe, arena_printf(scribe->arena, "${%s}", name));
}

const char *scribe_context_text(const struct scribe *scribe, ContextID_t id)
{
    if (id < FIRST_MARKED_CONTEXT || id - FIRST_MARKED_CONTEXT >= scribe->mark_count)
        return h248_context_text(scribe->arena, id);
    return arena_printf(scribe->arena, "%s%lux", scribe->mark_prefix.text,
                        id - FIRST_MARKED_CONTEXT);
}

TerminationID_t *scribe_mark_termination(struct scribe *scribe, const char *name)
{
    TerminationID_t *id = arena_new(scribe->arena, sizeof *id);
    ber_verbatim_set(scribe->arena, &id->id, slice_str(scribe_mark(scribe, "${%s}", name)));
    return id;
}

const char *scribe_new_name(struct scribe *scribe, enum series series)
{
    static const char *const stems[SERIES_COUNT] = {
        [SERIES_CONTEXT] = "context", [SERIES_TERMINATION] = "term", [SERIES_PATH] = "path",
        [SERIES_LOCATION] = "box",    [SERIES_IDENTITY] = "item",    [SERIES_TEXT] = "text",
        [SERIES_LABEL] = "send",
    };
    return arena_printf(scribe->arena, "%s%zu", stems[series], ++scribe->counts[series]);
}

/* What the mark at the front of `text` stands for, which is taken off; or NULL. */
static const char *take_mark(const struct scribe *scribe, struct slice *text)
{
    if (!slice_starts(*text, scribe->mark_prefix.text))
        return NULL;
    struct slice rest = slice_skip(*text, strlen(scribe->mark_prefix.text));
    uint64_t index = 0;
    if (!slice_to_unsigned(slice_cut(&rest, 'x'), 10, scribe->mark_count - 1, &index))
        return NULL;
    *text = rest;
    return scribe->marks[index];
}

void scribe_expand(struct scribe *scribe, struct buffer *out, struct slice text)
{
    while (text.len > 0) {
        const char *meaning = take_mark(scribe, &text);
        if (meaning != NULL) {
            buffer_add_str(out, meaning);
        } else if (slice_starts(text, "${") || slice_starts(text, "?{")) {
            /* Captured text must not be read as a variable or a hole. */
            buffer_printf(out, "%c${brace}", text.ptr[0]);
            scribe->has_literal_braces = true;
            text = slice_skip(text, 2);
        } else {
            buffer_add(out, slice_head(text, 1));
            text = slice_skip(text, 1);
        }
    }
}

void scribe_expand_data(const struct scribe *scribe, struct buffer *out, struct slice data)
{
    while (data.len > 0) {
        const char *meaning = take_mark(scribe, &data);
        buffer_add(out, meaning != NULL ? slice_str(meaning) : slice_head(data, 1));
        data = slice_skip(data, meaning == NULL);
    }
}

void scribe_add_data(struct buffer *out, struct slice octets)
{
    static const char specials[] = "\r\n\t\"\\";
    static const char letters[] = "rnt\"\\";
    if (!utf8_is_printable(octets, "\r\n\t")) {
        buffer_add_str(out, "'");
        buffer_add_hex(out, octets);
        buffer_add_str(out, "'H");
        return;
    }
    buffer_add_str(out, "\"");
    for (size_t i = 0; i < octets.len; i++) {
        const struct slice rest = slice_skip(octets, i);
        if (char_in(rest.ptr[0], specials)) {
            buffer_printf(out, "\\%c", letters[strchr(specials, rest.ptr[0]) - specials]);
        } else if (slice_starts(rest, "${") || slice_starts(rest, "?{")) {
            buffer_printf(out, "\\%c", rest.ptr[0]);
        } else if (slice_starts(rest, "\xc2\xa0")) {
            buffer_add_str(out, "\\xc2\\xa0");
            i++;
        } else {
            buffer_add(out, slice_head(rest, 1));
        }
    }
    buffer_add_str(out, "\"");
}
