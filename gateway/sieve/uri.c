/* URIs in the place of mail addresses. */
#include "codec/msrp/uri.h"
#include "gateway/sieve/address.h"
#include "util/buffer.h"

enum shape {
    SHAPE_OTHER,
    SHAPE_SIP,     /* RFC 3261 25.1: the user may hold ";" and "?", and a password may follow */
    SHAPE_MAILBOX, /* a mail address, and perhaps headers after a "?" */
    SHAPE_TEL,
    SHAPE_MSRP,
};

static enum shape shape_of(struct slice text)
{
    static const struct {
        const char *prefix;
        enum shape shape;
    } schemes[] = {
        {"sip:", SHAPE_SIP},      {"sips:", SHAPE_SIP},       {"im:", SHAPE_MAILBOX},
        {"pres:", SHAPE_MAILBOX}, {"mailto:", SHAPE_MAILBOX}, {"tel:", SHAPE_TEL},
        {"msrp:", SHAPE_MSRP},    {"msrps:", SHAPE_MSRP},
    };
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        if (slice_starts_nocase(text, schemes[i].prefix))
            return schemes[i].shape;
    }
    return SHAPE_OTHER;
}

bool sieve_has_known_scheme(struct slice text)
{
    return shape_of(text) != SHAPE_OTHER;
}

bool sieve_has_scheme(struct slice text)
{
    const struct slice scheme = slice_cut(&text, ':');
    return text.ptr != NULL && scheme.len > 0 && char_is_alpha(scheme.ptr[0]) &&
           slice_is_word(scheme, "+-.");
}

/* What precedes the first of `stops` at or after `start`. */
static struct slice up_to(struct slice text, size_t start, const char *stops)
{
    while (start < text.len && !char_in(text.ptr[start], stops))
        start++;
    return slice_head(text, start);
}

static struct slice unescape(struct arena *arena, struct slice text)
{
    struct buffer out = {0};
    for (size_t at = 0; at < text.len; at++) {
        if (text.ptr[at] == '%' && at + 2 < text.len &&
            buffer_add_unhex(&out, slice_of(&text.ptr[at + 1], 2)))
            at += 2;
        else
            buffer_add(&out, slice_of(&text.ptr[at], 1));
    }
    return buffer_move(&out, arena);
}

static struct slice without_port(struct slice host)
{
    return up_to(host, slice_starts(host, "[") ? up_to(host, 0, "]").len : 0, ":");
}

static bool has_only_uri_octets(struct slice text)
{
    for (size_t at = 0; at < text.len; at++) {
        const uint8_t octet = slice_octet(text, at);
        if (octet <= ' ' || char_in(text.ptr[at], "\"<>\\\x7f"))
            return false;
    }
    return true;
}

static void read_user_and_host(struct arena *arena, enum shape shape, size_t start,
                               struct sieve_address *address)
{
    const struct slice text = address->written;
    const size_t at_sign = up_to(text, start, shape == SHAPE_SIP ? "@" : "@?").len;
    if (!slice_starts(slice_skip(text, at_sign), "@"))
        return;
    struct slice user = slice_skip(slice_head(text, at_sign), start);
    if (shape == SHAPE_SIP)
        user = up_to(user, 0, ":");
    address->uri = up_to(text, at_sign, ";?");
    address->local = unescape(arena, user);
    address->domain = without_port(slice_skip(address->uri, at_sign + 1));
    address->is_valid = user.len > 0 && address->domain.len > 0 && !slice_has(address->domain, '@');
    address->has_parts = address->is_valid;
}

struct sieve_address sieve_uri_read(struct arena *arena, struct slice text)
{
    struct sieve_address address = {.written = text, .all = text};
    const size_t start = up_to(text, 0, ":").len + 1;
    if (start >= text.len || !has_only_uri_octets(text))
        return address;
    address.is_valid = true;
    address.uri = up_to(text, start, ";?");

    const enum shape shape = shape_of(text);
    if (shape == SHAPE_SIP || shape == SHAPE_MAILBOX)
        read_user_and_host(arena, shape, start, &address);
    /* RFC 4975 9: what follows the first ";" is the transport, and the parameters come after. */
    address.all = shape == SHAPE_MSRP ? up_to(text, address.uri.len + 1, ";") : address.uri;
    return address;
}

struct slice sieve_uri_key(struct arena *arena, const struct sieve_address *address)
{
    struct msrp_uri msrp;
    if (msrp_uri_parse(address->written, &msrp))
        return msrp_uri_key(arena, &msrp);

    const enum shape shape = shape_of(address->written);
    /* A telephone number that is not global means nothing without its parameters. */
    const bool drops_parameters = shape == SHAPE_SIP || slice_starts_nocase(address->uri, "tel:+");
    const struct slice text = drops_parameters ? address->uri : address->written;
    const bool ignores_case = shape == SHAPE_SIP || shape == SHAPE_TEL;
    const size_t scheme_length = up_to(text, 0, ":").len;
    const size_t number_end = shape == SHAPE_TEL ? address->uri.len : 0;
    struct buffer key = {0};
    for (size_t at = 0; at < text.len; at++) {
        const uint8_t octet = slice_octet(text, at);
        if (at >= number_end || !char_in(text.ptr[at], "-.()"))
            buffer_add_be(&key, ignores_case || at < scheme_length ? octet_lower(octet) : octet, 1);
    }
    return buffer_move(&key, arena);
}
