#include "codec/msrp/uri.h"

#include "util/buffer.h"
#include "util/endpoint.h"

#define UNRESERVED ".-_~"

static bool parse_authority(struct slice authority, struct msrp_uri *uri)
{
    struct slice port;
    endpoint_split(authority, &uri->host, &port);

    uint64_t number = 0;
    uri->has_port = port.len > 0; /* RFC 3986 3.2.3: it may be empty */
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
    /* The commonest come first. */
    if (!slice_is_word(text, "/:;" UNRESERVED "!#$%&'()*+,=@[]^`{|}"))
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

/* Room for a key has been made. */
struct key {
    uint8_t *octets;
    size_t length;
};

static void add(struct key *key, struct slice text)
{
    if (text.len > 0)
        memcpy(key->octets + key->length, text.ptr, text.len);
    key->length += text.len;
}

/* In lower case, with percent escapes undone. */
static void add_folded(struct key *key, struct slice text)
{
    for (size_t i = 0; i < text.len; i++) {
        uint64_t octet = slice_octet(text, i);
        if (octet == '%' && i + 2 < text.len &&
            slice_to_unsigned(slice_of(text.ptr + i + 1, 2), 16, UINT8_MAX, &octet))
            i += 2;
        key->octets[key->length++] = octet_lower(octet & 0xffU);
    }
}

/* An IPv4 address has only one spelling. The digits of the port go backwards, which serves as well.
 */
static struct key authority_key(struct arena *arena, const struct msrp_uri *uri)
{
    struct key key = {arena_take(arena, uri->host.len + uri->session_id.len + uri->transport.len +
                                            ENDPOINT_TEXT_SIZE + sizeof "msrps  65535/;"),
                      0};
    struct endpoint numeric;
    add(&key, slice_str(uri->secure ? "msrps " : "msrp "));
    if (slice_starts(uri->host, "[") && endpoint_from_host(uri->host, 0, &numeric))
        add(&key, slice_str(endpoint_host_text(&numeric).text));
    else
        add_folded(&key, uri->host);
    if (uri->has_port)
        add(&key, slice_str(" "));
    for (unsigned port = uri->port; port > 0; port /= 10)
        add(&key, slice_of(&"0123456789"[port % 10], 1));
    return key;
}

struct slice msrp_authority_key(struct arena *arena, const struct msrp_uri *uri)
{
    const struct key key = authority_key(arena, uri);
    return slice_of(key.octets, key.length);
}

struct slice msrp_uri_key(struct arena *arena, const struct msrp_uri *uri)
{
    struct key key = authority_key(arena, uri);
    add(&key, slice_str("/"));
    add(&key, uri->session_id);
    add(&key, slice_str(";"));
    add_folded(&key, uri->transport);
    return slice_of(key.octets, key.length);
}

static const struct msrp_recalled *recall(struct msrp_path_memo *memo, struct arena *arena,
                                          struct slice path)
{
    for (size_t i = 0; i < COUNT_OF(memo->entries); i++) {
        if (memo->entries[i].length > 0 &&
            slice_equal(slice_of(memo->entries[i].path, memo->entries[i].length), path))
            return &memo->entries[memo->latest = i];
    }
    struct msrp_recalled *entry = &memo->entries[memo->latest = !memo->latest];
    entry->length = 0;
    if (path.len == 0 || path.len > sizeof entry->path)
        return NULL;
    memcpy(entry->path, path.ptr, path.len);
    if (!msrp_uri_parse(msrp_path_last(slice_of(entry->path, path.len)), &entry->uri))
        return NULL;
    const struct slice key = msrp_uri_key(arena, &entry->uri);
    if (key.len > sizeof entry->key)
        return NULL;
    memcpy(entry->key, key.ptr, key.len);
    entry->key_length = key.len;
    entry->length = path.len;
    return entry;
}

struct slice msrp_path_key(struct msrp_path_memo *memo, struct arena *arena, struct slice path,
                           struct msrp_uri *uri)
{
    const struct msrp_recalled *entry = recall(memo, arena, path);
    struct msrp_uri own;
    if (entry == NULL && !msrp_uri_parse(msrp_path_last(path), &own))
        return SLICE_NONE;
    if (uri != NULL)
        *uri = entry != NULL ? entry->uri : own;
    return entry != NULL ? slice_of(entry->key, entry->key_length) : msrp_uri_key(arena, &own);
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
    if (slice_equal(a, b))
        return msrp_path_is_valid(a);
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
    if (!slice_has(path, ' ') && !slice_has(path, '\t'))
        return false;
    slice_next_word(&path);
    return slice_trim(path).len > 0;
}

struct slice msrp_path_first(struct slice path)
{
    return slice_is_within(path, '!', '~') ? path : slice_next_word(&path);
}

struct slice msrp_path_last(struct slice path)
{
    struct slice last = slice_next_word(&path);
    while (slice_trim(path).len > 0)
        last = slice_next_word(&path);
    return last;
}
