#include "codec/sdp/sdp.h"

#include "util/buffer.h"

void sdp_add(struct arena *arena, struct sdp *sdp, char letter, struct slice value)
{
    sdp_link(arena, sdp, letter, slice_of(arena_copy(arena, value), value.len));
}

void sdp_link(struct arena *arena, struct sdp *sdp, char letter, struct slice value)
{
    enum {
        USUAL_LINES = 16 /* a power of two, as arena_extend expects */
    };
    if (sdp->count == 0)
        sdp->lines = arena_take(arena, USUAL_LINES * sizeof *sdp->lines);
    else if (sdp->count >= USUAL_LINES)
        sdp->lines = arena_extend(arena, sdp->lines, sdp->count, sizeof *sdp->lines);
    sdp->lines[sdp->count++] = (struct sdp_line){letter, value};
}

void sdp_addf(struct arena *arena, struct sdp *sdp, char letter, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    sdp_link(arena, sdp, letter, slice_str(arena_vprintf(arena, format, arguments)));
    va_end(arguments);
}

struct sdp sdp_copy(struct arena *arena, const struct sdp *sdp)
{
    struct sdp copy = {0};
    for (size_t i = 0; i < sdp->count; i++)
        sdp_add(arena, &copy, sdp->lines[i].letter, sdp->lines[i].value);
    return copy;
}

struct slice sdp_find(const struct sdp *sdp, char letter)
{
    for (size_t i = 0; i < sdp->count; i++) {
        if (sdp->lines[i].letter == letter)
            return sdp->lines[i].value;
    }
    return SLICE_NONE;
}

struct slice sdp_line_attribute(const struct sdp_line *line, struct slice *value)
{
    *value = line->letter == 'a' ? line->value : SLICE_NONE;
    const struct slice name = slice_trim(slice_cut(value, ':'));
    *value = value->ptr != NULL ? slice_trim(*value) : slice_str("");
    return name;
}

struct slice sdp_attribute(const struct sdp *sdp, const char *name)
{
    const struct slice wanted = slice_str(name);
    for (size_t i = 0; i < sdp->count; i++) {
        if (sdp->lines[i].letter != 'a')
            continue;
        const struct slice line = slice_trim(sdp->lines[i].value);
        if (!slice_equal_nocase(slice_head(line, wanted.len), wanted))
            continue;
        const struct slice rest = slice_trim(slice_skip(line, wanted.len));
        if (rest.len == 0)
            return slice_str("");
        if (rest.ptr[0] == ':')
            return slice_trim(slice_skip(rest, 1));
    }
    return SLICE_NONE;
}

bool sdp_line_has_choose(const struct sdp_line *line)
{
    struct slice rest = line->value;
    if (!slice_has(rest, '$'))
        return false;
    if (line->letter == 'a' && slice_has(rest, ':'))
        slice_cut(&rest, ':');
    for (struct slice word = slice_next_word(&rest); word.len > 0; word = slice_next_word(&rest)) {
        if (slice_is(word, "$"))
            return true;
    }
    return false;
}

bool sdp_is_plain_msrp(struct slice protocol)
{
    /* The flows of TS 24.247 predate the RFC and say msrp/tcp. */
    return slice_is_nocase(protocol, "TCP/MSRP") || slice_is_nocase(protocol, "msrp/tcp");
}

bool sdp_is_secure_msrp(struct slice protocol)
{
    return slice_is_nocase(protocol, "TCP/TLS/MSRP");
}

struct sdp_media sdp_media_of(const struct sdp *sdp)
{
    struct sdp_media media;
    sdp_parse_media(sdp_find(sdp, 'm'), &media);
    return media;
}

struct slice sdp_fingerprints(struct arena *arena, const struct sdp *sdp)
{
    struct buffer all = {0};
    bool are_general = false;
    for (size_t i = 0; i < sdp->count; i++) {
        struct slice value;
        are_general |= sdp->lines[i].letter == 'm';
        if (!slice_is_nocase(sdp_line_attribute(&sdp->lines[i], &value), "fingerprint"))
            continue;
        /* RFC 8122 5: those of the media line replace those of the session. */
        all.len = are_general ? 0 : all.len;
        are_general = false;
        buffer_printf(&all, "%.*s\n", SLICE_ARG(value));
    }
    return all.len > 0 ? buffer_move(&all, arena) : SLICE_NONE;
}

bool sdp_parse_media(struct slice value, struct sdp_media *media)
{
    if (slice_is(slice_trim(value), "$"))
        value = slice_str("$ $ $ $");
    media->kind = slice_next_word(&value);
    media->port = slice_next_word(&value);
    media->protocol = slice_next_word(&value);
    media->formats = slice_trim(value);
    return media->formats.len > 0;
}

bool sdp_parse_connection(struct slice value, struct sdp_connection *connection)
{
    if (slice_is(slice_trim(value), "$"))
        value = slice_str("$ $ $");
    connection->network = slice_next_word(&value);
    connection->family = slice_next_word(&value);
    connection->address = slice_next_word(&value);
    return connection->address.len > 0 && slice_trim(value).len == 0;
}

bool sdp_accepts(struct slice format_list, struct slice content_type)
{
    /* As a rule it is the first in the list, letter for letter. */
    struct slice rest = format_list;
    const struct slice first = slice_next_word(&rest);
    if (slice_is(first, "*") || (first.len > 0 && slice_equal(first, content_type)))
        return true;
    struct slice subtype = slice_trim(slice_cut(&content_type, ';'));
    const struct slice type = slice_cut(&subtype, '/');
    for (struct slice entry = slice_next_word(&format_list); entry.len > 0;
         entry = slice_next_word(&format_list)) {
        struct slice listed_subtype = slice_cut(&entry, ';');
        const struct slice listed_type = slice_cut(&listed_subtype, '/');
        if (slice_is(listed_type, "*") ||
            (slice_equal_nocase(listed_type, type) &&
             (slice_is(listed_subtype, "*") || slice_equal_nocase(listed_subtype, subtype))))
            return true;
    }
    return false;
}

struct sdp_acceptance sdp_acceptance_of(struct arena *arena, const struct sdp *sdp)
{
    struct sdp_acceptance acceptance = {
        .types = arena_slice(arena, sdp_attribute(sdp, "accept-types")),
        .wrapped_types = arena_slice(arena, sdp_attribute(sdp, "accept-wrapped-types")),
    };
    if (!slice_to_unsigned(sdp_attribute(sdp, "max-size"), 10, UINT64_MAX, &acceptance.max_size))
        acceptance.max_size = UINT64_MAX;
    return acceptance;
}

bool sdp_takes_type(const struct sdp_acceptance *acceptance, struct slice content_type)
{
    return acceptance->types.ptr == NULL || sdp_accepts(acceptance->types, content_type);
}

bool sdp_takes_wrapped(const struct sdp_acceptance *acceptance, struct slice inner_type)
{
    return sdp_takes_type(acceptance, inner_type) ||
           sdp_accepts(acceptance->wrapped_types, inner_type);
}

bool sdp_has_only_containers(const struct sdp_acceptance *acceptance)
{
    struct slice list = acceptance->types;
    struct slice entry = slice_next_word(&list);
    while (slice_starts_nocase(entry, "message/") || slice_starts_nocase(entry, "multipart/"))
        entry = slice_next_word(&list);
    return entry.len == 0 && acceptance->wrapped_types.ptr == NULL;
}
