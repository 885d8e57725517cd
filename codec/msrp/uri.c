#include "codec/msrp/uri.h"

#include "util/buffer.h"
#include "util/endpoint.h"

#define UNRESERVED "-._~"

static bool parse_authority(struct slice authority, struct msrp_uri *uri)
{
    struct slice port;
    endpoint_split(authority, &uri->host, &port);

    uint64_t number = 0;
    uri->has_port = port.ptr != NULL;
    if (uri->has_port && !slice_to_unsigned(port, 10, UINT16_MAX, &number))
        return false;
    uri->port = number & UINT16_MAX;

    struct endpoint numeric;
    if (slice_starts(uri->host, "["))
        return endpoint_from_host(uri->host, 0, &numeric);
    return uri->host.len > 0 && slice_is_word(uri->host, UNRESERVED "%");
}

bool msrp_uri_parse(struct slice text, struct msrp_uri *uri)
{
    *uri = (struct msrp_uri){.text = text, .secure = slice_starts_nocase(text, "msrps://")};
    if (!uri->secure && !slice_starts_nocase(text, "msrp://"))
        return false;
    if (!slice_is_word(text, UNRESERVED "!#$%&'()*+,/:;=@[]^`{|}"))
        return false;
    struct slice parameters = slice_skip(text, strlen(uri->secure ? "msrps://" : "msrp://"));
    /* RFC 3986 3.2.1: the user information may hold a semicolon. */
    if (slice_has(slice_head(parameters, slice_find(parameters, slice_str("/"))), '@'))
        uri->userinfo = slice_cut(&parameters, '@');
    uri->session_id = slice_cut(&parameters, ';');
    const struct slice authority = slice_cut(&uri->session_id, '/');
    uri->transport = slice_cut(&parameters, ';');
    return parse_authority(authority, uri) && uri->transport.len > 0 &&
           slice_is_word(uri->transport, "") &&
           (uri->session_id.ptr == NULL ||
            (uri->session_id.len > 0 && slice_is_word(uri->session_id, UNRESERVED "+=/")));
}

/* In lower case, with percent escapes undone. */
static void add_folded(struct buffer *out, struct slice text)
{
    for (; text.len > 0; text = slice_skip(text, 1)) {
        uint64_t octet = slice_octet(text, 0);
        if (octet == '%' && text.len > 2 &&
            slice_to_unsigned(slice_of(text.ptr + 1, 2), 16, UINT8_MAX, &octet))
            text = slice_skip(text, 2);
        buffer_add_be(out, octet_lower(octet & 0xffU), 1);
    }
}

static void add_authority(struct buffer *key, const struct msrp_uri *uri)
{
    struct endpoint numeric;
    buffer_add_str(key, uri->secure ? "msrps " : "msrp ");
    if (endpoint_from_host(uri->host, 0, &numeric))
        buffer_add_str(key, endpoint_host_text(&numeric).text);
    else
        add_folded(key, uri->host);
    if (uri->has_port)
        buffer_printf(key, " %u", uri->port);
}

struct slice msrp_authority_key(struct arena *arena, const struct msrp_uri *uri)
{
    struct buffer key = {0};
    add_authority(&key, uri);
    return buffer_move(&key, arena);
}

struct slice msrp_uri_key(struct arena *arena, const struct msrp_uri *uri)
{
    struct buffer key = {0};
    add_authority(&key, uri);
    buffer_printf(&key, "/%.*s;", SLICE_ARG(uri->session_id));
    add_folded(&key, uri->transport);
    return buffer_move(&key, arena);
}

bool msrp_path_is_valid(struct slice path)
{
    struct msrp_uri uri;
    do {
        if (!msrp_uri_parse(slice_next_word(&path), &uri))
            return false;
    } while (slice_trim(path).len > 0);
    return true;
}

bool msrp_path_equal(struct slice a, struct slice b)
{
    struct arena arena = {0};
    bool equal = true;
    do {
        struct msrp_uri first;
        struct msrp_uri second;
        equal = msrp_uri_parse(slice_next_word(&a), &first) &&
                msrp_uri_parse(slice_next_word(&b), &second) &&
                slice_equal(msrp_uri_key(&arena, &first), msrp_uri_key(&arena, &second));
    } while (equal && (slice_trim(a).len > 0 || slice_trim(b).len > 0));
    arena_free(&arena);
    return equal;
}

bool msrp_path_has_relay(struct slice path)
{
    slice_next_word(&path);
    return slice_trim(path).len > 0;
}

struct slice msrp_path_first(struct slice path)
{
    return slice_next_word(&path);
}

struct slice msrp_path_last(struct slice path)
{
    struct slice last = slice_next_word(&path);
    while (slice_trim(path).len > 0)
        last = slice_next_word(&path);
    return last;
}
