#include "codec/msrp/cpim.h"

bool cpim_is_type(struct slice content_type)
{
    return msrp_type_is(content_type, "message/cpim");
}

/* False for a line that is no header, and so the start of the content. */
static bool add_line(struct arena *arena, struct slice line, size_t first, struct cpim *cpim)
{
    /* MIME headers may be folded. */
    if (char_is_blank(line.ptr[0]) && cpim->count > first) {
        struct slice *value = &cpim->headers[cpim->count - 1].value;
        const char *end = line.ptr + line.len;
        *value = slice_of(value->ptr, (size_t)(end - value->ptr));
        return true;
    }
    struct slice value = line;
    const struct slice name = slice_cut(&value, ':');
    if (value.ptr == NULL || !msrp_is_token(name))
        return false;
    cpim->headers = arena_extend(arena, cpim->headers, cpim->count, sizeof *cpim->headers);
    cpim->headers[cpim->count++] = (struct msrp_header){name, value};
    return true;
}

static struct slice unfolded(struct arena *arena, struct slice value)
{
    if (!slice_has(value, '\n'))
        return slice_trim(value);
    char *text = arena_new(arena, value.len);
    size_t len = 0;
    for (size_t i = 0; i < value.len; i++) {
        if (!char_in(value.ptr[i], "\r\n"))
            text[len++] = value.ptr[i];
    }
    return slice_trim(slice_of(text, len));
}

enum block_end {
    AT_BLANK_LINE,
    AT_CONTENT,
    AT_NO_END,
};

static enum block_end read_block(struct arena *arena, struct slice body, struct cpim *cpim)
{
    const size_t first = cpim->count;
    enum block_end end = AT_NO_END;
    for (struct slice rest = slice_skip(body, cpim->length);
         end == AT_NO_END && slice_has(rest, '\n');) {
        struct slice line = slice_cut(&rest, '\n');
        line.len -= line.len > 0 && line.ptr[line.len - 1] == '\r';
        if (line.len == 0)
            end = AT_BLANK_LINE;
        else if (!add_line(arena, line, first, cpim))
            end = AT_CONTENT;
        if (end != AT_CONTENT)
            cpim->length = body.len - rest.len;
    }
    for (size_t i = first; i < cpim->count; i++) {
        cpim->headers[i].value = unfolded(arena, cpim->headers[i].value);
        if (cpim->inner_type.ptr == NULL && slice_is_nocase(cpim->headers[i].name, "Content-Type"))
            cpim->inner_type = cpim->headers[i].value;
    }
    return end;
}

bool cpim_parse(struct arena *arena, struct slice body, struct cpim *cpim)
{
    *cpim = (struct cpim){0};
    enum block_end end = read_block(arena, body, cpim);
    /* Some senders repeat the wrapper's own type in front, as the examples of RFC 3862 have it. */
    if (end == AT_BLANK_LINE && cpim->count == 1 && cpim_is_type(cpim->inner_type)) {
        *cpim = (struct cpim){.length = cpim->length};
        end = read_block(arena, body, cpim);
    }
    cpim->own_count = cpim->count;
    /* The examples of RFC 4975 leave out the blank line between the two blocks. */
    if (end == AT_BLANK_LINE && cpim->inner_type.ptr == NULL)
        end = read_block(arena, body, cpim);
    return end != AT_NO_END;
}

struct slice cpim_header(const struct cpim *cpim, const char *name, size_t index)
{
    for (size_t i = 0; i < cpim->own_count; i++) {
        if (slice_is_nocase(cpim->headers[i].name, name) && index-- == 0)
            return cpim->headers[i].value;
    }
    return SLICE_NONE;
}

struct slice cpim_uri(struct slice value)
{
    /* The name in front may hold a "<" of its own, in quotes. */
    while (slice_has(value, '<'))
        slice_cut(&value, '<');
    return slice_trim(slice_cut(&value, '>'));
}

bool cpim_same_user(struct slice a, struct slice b)
{
    if (!slice_equal_nocase(slice_cut(&a, ':'), slice_cut(&b, ':')) || a.len == 0 || b.len == 0)
        return false;
    if (slice_has(a, '@') != slice_has(b, '@'))
        return false;
    if (slice_has(a, '@') && !slice_equal(slice_cut(&a, '@'), slice_cut(&b, '@')))
        return false;
    return slice_equal_nocase(slice_cut(&a, ';'), slice_cut(&b, ';'));
}
