/* URIs (RFC 3261 19.1). oSIP takes them apart, once what it would misread has been ruled out. */
#include "controller/sip/library.h"
#include "controller/sip/syntax.h"

static void ignore_trace(const char *file, int line, osip_trace_level_t level, const char *format,
                         va_list arguments)
{
    (void)file;
    (void)line;
    (void)level;
    (void)format;
    (void)arguments;
}

void sip_silence_library(void)
{
    osip_trace_initialize_func(TRACE_LEVEL0, ignore_trace);
}

static struct slice lowered(struct arena *arena, struct slice text)
{
    uint8_t *copy = arena_copy(arena, text);
    for (size_t at = 0; at < text.len; at++)
        copy[at] = octet_lower(copy[at]);
    return slice_of(copy, text.len);
}

/* oSIP cuts a part short at a broken escape, and at %00. */
static bool has_uri_characters(struct slice text)
{
    if (text.len > SIP_LONGEST_VALUE || !slice_is_within(text, '!', '~'))
        return false;
    for (size_t at = 0; at < text.len; at++) {
        const struct slice digits = slice_head(slice_skip(text, at + 1), 2);
        uint64_t octet = 0;
        if (char_in(text.ptr[at], "<>\""))
            return false;
        if (text.ptr[at] == '%' &&
            (digits.len < 2 || !slice_to_unsigned(digits, 16, UINT8_MAX, &octet) || octet == 0))
            return false;
    }
    return true;
}

/* As a sip URI, whatever its scheme. NULL if it is malformed. */
static osip_uri_t *take_apart(struct slice text)
{
    struct slice rest = text;
    slice_cut(&rest, ':');
    if (!has_uri_characters(text) || rest.len == 0 || char_in(rest.ptr[0], ":@"))
        return NULL;
    struct buffer plain = {0};
    buffer_add_str(&plain, "sip:");
    /* TS 24.247 has "lr;" with nothing after it. */
    for (size_t at = 0; at < rest.len; at++) {
        const struct slice tail = slice_skip(rest, at);
        const bool is_stray =
            slice_is(tail, ";") || slice_starts(tail, ";;") || slice_starts(tail, ";?");
        if (!is_stray || slice_has(tail, '@'))
            buffer_add(&plain, slice_head(tail, 1));
    }
    osip_uri_t *uri = NULL;
    sip_silence_library();
    osip_uri_init(&uri);
    if (osip_uri_parse(memory_check(uri), buffer_str(&plain)) != 0 || uri->host == NULL) {
        osip_uri_free(uri);
        uri = NULL;
    }
    buffer_free(&plain);
    return uri;
}

static bool read_parts(struct arena *arena, const osip_uri_t *parts, struct sip_uri *uri)
{
    const struct slice host = slice_str(parts->host);
    const bool is_ip6 = slice_has(host, ':');
    struct endpoint address;
    uint64_t port = 0;
    if (is_ip6 ? !endpoint_from_host(host, 0, &address)
               : host.len == 0 || !slice_is_word(host, "-._"))
        return false;
    if (parts->port != NULL &&
        (!slice_to_unsigned(slice_str(parts->port), 10, UINT16_MAX, &port) || port == 0))
        return false;
    uri->user = arena_slice(arena, slice_str(parts->username));
    uri->host = lowered(arena, is_ip6 ? slice_str(arena_printf(arena, "[%s]", parts->host)) : host);
    uri->port = (uint16_t)port;
    return slice_is_within(uri->user, ' ', UINT8_MAX);
}

static bool read_number(struct arena *arena, struct slice text, struct sip_uri *uri)
{
    const struct slice written = slice_cut(&text, ';');
    struct buffer number = {0};
    for (size_t at = 0; at < written.len; at++) {
        if (!char_in(written.ptr[at], "-.()"))
            buffer_add(&number, slice_of(written.ptr + at, 1));
    }
    uri->user = buffer_move(&number, arena);
    uri->host = slice_str("");
    const struct slice digits = slice_skip(uri->user, slice_starts(uri->user, "+") ? 1 : 0);
    for (size_t at = 0; at < digits.len; at++) {
        if (char_hex_value(digits.ptr[at]) < 0 && !char_in(digits.ptr[at], "*#%"))
            return false;
    }
    return digits.len > 0;
}

bool sip_is_known_scheme(struct slice uri)
{
    return slice_starts_nocase(uri, "sip:") || slice_starts_nocase(uri, "sips:") ||
           slice_starts_nocase(uri, "im:") || slice_starts_nocase(uri, "tel:");
}

bool sip_parse_uri(struct arena *arena, struct slice text, struct sip_uri *uri)
{
    *uri = (struct sip_uri){0};
    if (!sip_is_known_scheme(text))
        return false;
    struct slice rest = text;
    uri->scheme = lowered(arena, slice_cut(&rest, ':'));
    if (slice_is(uri->scheme, "tel"))
        return has_uri_characters(text) && read_number(arena, rest, uri);
    osip_uri_t *parts = take_apart(text);
    const bool ok = parts != NULL && read_parts(arena, parts, uri);
    osip_uri_free(parts);
    return ok;
}

bool sip_is_uri(struct slice text)
{
    if (sip_is_known_scheme(text)) {
        struct arena arena = {0};
        struct sip_uri uri;
        const bool ok = sip_parse_uri(&arena, text, &uri);
        arena_free(&arena);
        return ok;
    }
    struct slice rest = text;
    const struct slice scheme = slice_cut(&rest, ':');
    return scheme.len > 0 && slice_is_word(scheme, "+-.") && rest.len > 0 &&
           has_uri_characters(text);
}

/* Comparison */

static bool must_be_in_both(struct slice name)
{
    static const char *const names[] = {"user", "ttl", "method", "maddr", "transport"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (slice_is_nocase(name, names[i]))
            return true;
    }
    return false;
}

/* Whether `theirs` has nothing against any of `ours`. */
static bool agrees(const osip_list_t *ours, const osip_list_t *theirs, bool are_headers)
{
    for (const __node_t *one = ours->node; one != NULL; one = one->next) {
        const osip_uri_param_t *own = one->element;
        bool is_named = false;
        bool is_matched = false;
        for (const __node_t *other = theirs->node; other != NULL; other = other->next) {
            const osip_uri_param_t *their = other->element;
            if (!slice_is_nocase(slice_str(own->gname), their->gname))
                continue;
            is_named = true;
            is_matched = is_matched || slice_is_nocase(slice_str(own->gvalue), their->gvalue);
        }
        if (!is_matched && (is_named || are_headers || must_be_in_both(slice_str(own->gname))))
            return false;
    }
    return true;
}

static bool has_same_details(struct slice a, struct slice b)
{
    osip_uri_t *one = take_apart(a);
    osip_uri_t *other = take_apart(b);
    const bool same = one != NULL && other != NULL &&
                      slice_is(slice_str(one->password), other->password) &&
                      agrees(&one->url_params, &other->url_params, false) &&
                      agrees(&other->url_params, &one->url_params, false) &&
                      agrees(&one->url_headers, &other->url_headers, true) &&
                      agrees(&other->url_headers, &one->url_headers, true);
    osip_uri_free(one);
    osip_uri_free(other);
    return same;
}

static bool is_same_host(struct slice a, struct slice b)
{
    struct endpoint one;
    struct endpoint other;
    return slice_equal(a, b) || (endpoint_from_host(a, 0, &one) &&
                                 endpoint_from_host(b, 0, &other) && endpoint_equal(&one, &other));
}

bool sip_uri_equal(struct slice a, struct slice b)
{
    struct arena arena = {0};
    struct sip_uri one;
    struct sip_uri other;
    bool same = slice_equal(a, b);
    if (!same && sip_parse_uri(&arena, a, &one) && sip_parse_uri(&arena, b, &other) &&
        slice_equal(one.scheme, other.scheme) && slice_equal(one.user, other.user)) {
        if (slice_is(one.scheme, "tel"))
            same = slice_equal_nocase(sip_parameter(a, "phone-context"),
                                      sip_parameter(b, "phone-context"));
        else
            same = is_same_host(one.host, other.host) && one.port == other.port &&
                   has_same_details(a, b);
    }
    arena_free(&arena);
    return same;
}

/* Writing */

void sip_add_request_uri(struct buffer *out, struct slice uri)
{
    struct slice rest = uri;
    if (slice_has(uri, '@')) {
        buffer_add(out, slice_cut(&rest, '@'));
        buffer_add_str(out, "@");
    }
    rest = slice_cut(&rest, '?');
    buffer_add(out, slice_cut(&rest, ';'));
    while (rest.len > 0) {
        const struct slice parameter = slice_cut(&rest, ';');
        if (parameter.len > 0 && !slice_starts_nocase(parameter, "method="))
            buffer_printf(out, ";%.*s", SLICE_ARG(parameter));
    }
}

void sip_add_user(struct buffer *out, struct slice user)
{
    for (size_t at = 0; at < user.len; at++) {
        const struct slice one = slice_of(user.ptr + at, 1);
        /* RFC 3261 25.1: unreserved, and those of user-unreserved that no parser takes amiss. */
        if (slice_is_word(one, "-_.!~*'()&=+$"))
            buffer_add(out, one);
        else
            buffer_printf(out, "%%%02X", slice_octet(one, 0));
    }
}
