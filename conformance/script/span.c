#include "conformance/script/span.h"

static const char white_space[] = " \t\n";

struct span span_skip(struct span span, size_t count)
{
    for (size_t i = 0; i < size_min(count, span.text.len); i++) {
        if (span.text.ptr[i] == '\n') {
            span.place.line++;
            span.place.column = 1;
        } else if ((slice_octet(span.text, i) & 0xc0U) != 0x80) {
            span.place.column++;
        }
    }
    span.text = slice_skip(span.text, count);
    return span;
}

struct span span_head(struct span span, size_t count)
{
    span.text = slice_head(span.text, count);
    return span;
}

struct span span_trim(struct span span)
{
    size_t count = 0;
    while (count < span.text.len && char_in(span.text.ptr[count], white_space))
        count++;
    span = span_skip(span, count);
    while (span.text.len > 0 && char_in(span.text.ptr[span.text.len - 1], white_space))
        span.text.len--;
    return span;
}

static size_t braced_length(struct slice text)
{
    size_t depth = 0;
    size_t length = 1;
    for (; length < text.len && text.ptr[length] != '\n'; length++) {
        depth += text.ptr[length] == '{';
        if (text.ptr[length] == '}' && --depth == 0)
            return length + 1;
    }
    return length;
}

size_t span_atom_length(struct slice text, bool escapes)
{
    if (slice_starts(text, "${") || slice_starts(text, "?{"))
        return braced_length(text);
    if (!slice_starts(text, "\""))
        return 0;
    size_t length = 1;
    while (length < text.len && text.ptr[length] != '"' && !(escapes && text.ptr[length] == '\n'))
        length += escapes && text.ptr[length] == '\\' ? 2 : 1;
    return size_min(length + (length < text.len && text.ptr[length] == '"'), text.len);
}

struct span span_next_word(struct span *rest)
{
    *rest = span_trim(*rest);
    while (slice_starts(rest->text, "#")) {
        struct slice lines = rest->text;
        *rest = span_trim(span_skip(*rest, slice_cut(&lines, '\n').len));
    }
    size_t length = 0;
    while (length < rest->text.len && !char_in(rest->text.ptr[length], white_space)) {
        const size_t atom = span_atom_length(slice_skip(rest->text, length), true);
        length += atom > 0 ? atom : 1;
    }
    const struct span word = span_head(*rest, length);
    *rest = span_skip(*rest, length);
    return word;
}

bool span_take(struct span *rest, const char *keyword)
{
    struct span after = *rest;
    if (!slice_is_nocase(span_next_word(&after).text, keyword))
        return false;
    *rest = after;
    return true;
}

void place_error(struct error *error, struct place place, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    error_vset(error, format, arguments);
    va_end(arguments);
    error_prefix(error, "%s:%zu:%zu", place.file, place.line, place.column);
}
