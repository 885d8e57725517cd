#include "gateway/switch/offer.h"

#include "codec/msrp/uri.h"
#include "util/random.h"
#include "util/utf8.h"

/* The order of the lines before m= (RFC 8866 5). */
#define SESSION_LINES "vosiuepcbtrzka"

struct resolver {
    struct arena *arena;
    const struct offer_setting *setting;
    struct endpoint own;
    struct slice path;
    struct sdp *out;
    struct refusal *refusal;
};

static bool is_choose(struct slice text)
{
    return slice_is(text, "$");
}

static bool is_or_choose(struct slice text, const char *wanted)
{
    return is_choose(text) || slice_is_nocase(text, wanted);
}

/* Checks for both directions */

static bool check_media(struct slice value, struct sdp_media *media, struct refusal *refusal)
{
    uint64_t port = 1;
    if (!sdp_parse_media(value, media))
        return REFUSE(refusal, H248_INVALID_SDP, "m=%.*s lacks fields", SLICE_ARG(value));
    if (!is_or_choose(media->kind, "message") ||
        !(is_choose(media->protocol) || sdp_is_plain_msrp(media->protocol)))
        return REFUSE(refusal, H248_INSUFFICIENT_RESOURCES,
                      "m=%.*s: the gateway has only message over TCP/MSRP", SLICE_ARG(value));
    if (!is_choose(media->port) && !slice_to_unsigned(media->port, 10, UINT16_MAX, &port))
        return REFUSE(refusal, H248_INVALID_SDP, "m=%.*s has no valid port", SLICE_ARG(value));
    if (port == 0)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "port 0 in m= is not implemented");
    return true;
}

/* `role` is the one a=setup value, besides actpass, that leaves the gateway waiting. */
static bool check_common(const struct sdp *sdp, const char *role, struct refusal *refusal)
{
    size_t media_lines = 0;
    for (size_t i = 0; i < sdp->count; i++) {
        struct sdp_media media;
        if (!utf8_is_printable(sdp->lines[i].value, "\t"))
            return REFUSE(refusal, H248_INVALID_SDP, "the %c= line holds a control character",
                          sdp->lines[i].letter);
        if (sdp->lines[i].letter == 'm' && !check_media(sdp->lines[i].value, &media, refusal))
            return false;
        media_lines += sdp->lines[i].letter == 'm';
    }
    /* H.248.1 7.1.8 */
    if (media_lines != 1)
        return REFUSE(refusal, H248_INVALID_SDP, "a description needs one m= line, and has %zu",
                      media_lines);

    const struct slice setup = sdp_attribute(sdp, "setup");
    if (setup.ptr != NULL && !is_or_choose(setup, role) && !slice_is_nocase(setup, "actpass"))
        return REFUSE(refusal, H248_NOT_IMPLEMENTED,
                      "a=setup:%.*s: the gateway can only wait for a connection", SLICE_ARG(setup));
    const struct slice size = sdp_attribute(sdp, "max-size");
    uint64_t number = 0;
    if (size.ptr != NULL && !is_choose(size) && !slice_to_unsigned(size, 10, UINT64_MAX, &number))
        return REFUSE(refusal, H248_INVALID_SDP, "a=max-size:%.*s is not a number",
                      SLICE_ARG(size));
    return true;
}

bool offer_check_remote(const struct sdp *given, struct refusal *refusal)
{
    if (!check_common(given, "active", refusal))
        return false;
    for (size_t i = 0; i < given->count; i++) {
        if (sdp_line_has_choose(&given->lines[i]))
            return REFUSE(refusal, H248_UNSUPPORTED_VALUE,
                          "%c=%.*s: the gateway cannot choose for the peer", given->lines[i].letter,
                          SLICE_ARG(given->lines[i].value));
    }
    const struct slice path = sdp_attribute(given, "path");
    if (path.ptr != NULL && !msrp_path_is_valid(path))
        return REFUSE(refusal, H248_INVALID_SDP, "a=path:%.*s is not a list of MSRP URIs",
                      SLICE_ARG(path));
    return true;
}

/* Local */

static const char *family_of(const struct resolver *resolver)
{
    return resolver->own.length == IP4_LENGTH ? "IP4" : "IP6";
}

static bool is_own_host(const struct resolver *resolver, struct slice host)
{
    struct endpoint given;
    return is_choose(host) || (endpoint_from_host(host, resolver->own.port, &given) &&
                               endpoint_equal(&given, &resolver->own));
}

static bool is_own_port(const struct resolver *resolver, struct slice port)
{
    uint64_t number = 0;
    return is_choose(port) ||
           (slice_to_unsigned(port, 10, UINT16_MAX, &number) && number == resolver->own.port);
}

static bool refuse_foreign(const struct resolver *resolver, const char *line, struct slice value)
{
    return REFUSE(resolver->refusal, H248_UNSUPPORTED_VALUE,
                  "%s%.*s in Local: the gateway's MSRP address is %s", line, SLICE_ARG(value),
                  endpoint_text(&resolver->own).text);
}

/* The session ID that `given` asks for, or "$". Any part of the URI may be "$" too. */
static bool read_wanted_id(const struct resolver *resolver, struct slice given, struct slice *id)
{
    *id = slice_str("$");
    if (given.ptr == NULL || is_choose(given))
        return true;
    if (!slice_starts_nocase(given, "msrp://"))
        return refuse_foreign(resolver, "a=path:", given);
    struct slice transport = slice_skip(given, strlen("msrp://"));
    *id = slice_cut(&transport, ';');
    struct slice host;
    struct slice port;
    endpoint_split(slice_cut(id, '/'), &host, &port);
    if (!is_own_host(resolver, host) ||
        !(is_own_port(resolver, port) || (is_choose(host) && port.ptr == NULL)) ||
        !is_or_choose(transport, "tcp"))
        return refuse_foreign(resolver, "a=path:", given);
    return true;
}

static bool resolve_path(struct resolver *resolver, struct slice given)
{
    struct slice id;
    struct msrp_uri current;
    if (!read_wanted_id(resolver, given, &id))
        return false;
    /* Draft H.248.MSRP 6.2: CHOOSE on a stream that has a path asks what it is. */
    if (msrp_uri_parse(resolver->setting->current_path, &current) &&
        (is_choose(id) || slice_equal(id, current.session_id))) {
        resolver->path = current.text;
        return true;
    }
    const struct random_id fresh = random_id();
    if (is_choose(id))
        id = slice_str(fresh.text);
    resolver->path = slice_str(arena_printf(resolver->arena, "msrp://%s/%.*s;tcp",
                                            endpoint_text(&resolver->own).text, SLICE_ARG(id)));
    if (!msrp_uri_parse(resolver->path, &current))
        return REFUSE(resolver->refusal, H248_INVALID_SDP, "a=path:%.*s has no valid session ID",
                      SLICE_ARG(given));
    if (switch_has_session_id(resolver->setting->msrp, id))
        return REFUSE(resolver->refusal, H248_UNSUPPORTED_VALUE, "a=path:%.*s is in use",
                      SLICE_ARG(given));
    return true;
}

static bool resolve_connection(const struct resolver *resolver, struct slice value)
{
    struct sdp_connection given;
    if (!sdp_parse_connection(value, &given))
        return REFUSE(resolver->refusal, H248_INVALID_SDP, "c=%.*s does not have three fields",
                      SLICE_ARG(value));
    if (!is_or_choose(given.network, "IN") || !is_or_choose(given.family, family_of(resolver)) ||
        !is_own_host(resolver, given.address))
        return refuse_foreign(resolver, "c=", value);
    sdp_addf(resolver->arena, resolver->out, 'c', "IN %s %s", family_of(resolver),
             endpoint_host_text(&resolver->own).text);
    return true;
}

static bool resolve_media(const struct resolver *resolver, struct slice value)
{
    struct sdp_media given;
    sdp_parse_media(value, &given);
    if (!is_own_port(resolver, given.port))
        return refuse_foreign(resolver, "m=", value);
    sdp_addf(resolver->arena, resolver->out, 'm', "message %u TCP/MSRP *", resolver->own.port);
    return true;
}

/* What the gateway says when a line is left to it, wholly or in part; NULL if it cannot choose. */
static const char *choose_line(const struct resolver *resolver, const struct sdp_line *line)
{
    static const char *const attributes[] = {"accept-types:*", "accept-wrapped-types:*",
                                             "setup:passive", "max-size:2147483647"};
    struct slice value;
    const struct slice name = sdp_line_attribute(line, &value);
    for (size_t i = 0; i < COUNT_OF(attributes); i++) {
        struct slice choice = slice_str(attributes[i]);
        if (slice_equal_nocase(name, slice_cut(&choice, ':')))
            return attributes[i];
    }
    switch (line->letter) {
    case 'v':
        return "0";
    case 's':
        return "-";
    case 't':
        return "0 0";
    case 'o':
        return arena_printf(resolver->arena, "- %u 1 IN %s %s", random_u32(), family_of(resolver),
                            endpoint_host_text(&resolver->own).text);
    default:
        return NULL;
    }
}

static bool resolve_line(const struct resolver *resolver, const struct sdp_line *line)
{
    struct slice value;
    if (line->letter == 'c')
        return resolve_connection(resolver, line->value);
    if (line->letter == 'm')
        return resolve_media(resolver, line->value);
    const struct slice name = sdp_line_attribute(line, &value);
    if (slice_is_nocase(name, "path")) {
        sdp_addf(resolver->arena, resolver->out, 'a', "path:%.*s", SLICE_ARG(resolver->path));
        return true;
    }
    if (slice_is_nocase(name, "msrp-cema"))
        return REFUSE(resolver->refusal, H248_NOT_IMPLEMENTED, "a=msrp-cema is not implemented");
    const bool open = sdp_line_has_choose(line) ||
                      (slice_is_nocase(name, "setup") && slice_is_nocase(value, "actpass"));
    value = open ? slice_str(choose_line(resolver, line)) : line->value;
    if (value.ptr == NULL)
        return REFUSE(resolver->refusal, H248_NOT_IMPLEMENTED,
                      "choosing %c=%.*s is not implemented", line->letter, SLICE_ARG(line->value));
    sdp_add(resolver->arena, resolver->out, line->letter, value);
    return true;
}

static bool resolve_default(const struct resolver *resolver, char letter, const char *value)
{
    return resolve_line(resolver, &(const struct sdp_line){letter, slice_str(value)});
}

/* H.248.1 7.1.8 lets a controller leave out lines that the gateway's answer must have. */
static bool resolve_lines(const struct resolver *resolver, const struct sdp *given)
{
    size_t media = 0;
    while (given->lines[media].letter != 'm')
        media++;
    bool ok = true;
    for (const char *letter = SESSION_LINES; ok && *letter != '\0'; letter++) {
        if (char_in(*letter, "vosct") && sdp_find(given, *letter).ptr == NULL)
            ok = resolve_default(resolver, *letter, "$");
        for (size_t i = 0; ok && i < media; i++)
            ok = given->lines[i].letter != *letter || resolve_line(resolver, &given->lines[i]);
    }
    for (size_t i = media; ok && i < given->count; i++)
        ok = resolve_line(resolver, &given->lines[i]);
    if (ok && sdp_attribute(given, "accept-types").ptr == NULL)
        ok = resolve_default(resolver, 'a', "accept-types:$");
    if (ok && sdp_attribute(given, "path").ptr == NULL)
        ok = resolve_default(resolver, 'a', "path:$");
    return ok;
}

static bool find_own_address(struct resolver *resolver)
{
    const struct offer_setting *setting = resolver->setting;
    struct msrp_uri current;
    resolver->own = *switch_endpoint(setting->msrp);
    if (msrp_uri_parse(setting->current_path, &current))
        return endpoint_from_host(current.host, current.port, &resolver->own);
    if (!endpoint_is_any(&resolver->own))
        return true;
    if (setting->arrival->length != resolver->own.length)
        return REFUSE(resolver->refusal, H248_INSUFFICIENT_RESOURCES,
                      "the gateway knows no %s address of its own; start it with one in --msrp",
                      family_of(resolver));
    resolver->own = endpoint_of(endpoint_address(setting->arrival), resolver->own.port);
    return true;
}

bool offer_resolve_local(struct arena *arena, const struct offer_setting *setting,
                         const struct sdp *given, struct sdp *resolved, struct refusal *refusal)
{
    struct resolver resolver = {
        .arena = arena, .setting = setting, .out = resolved, .refusal = refusal};
    *resolved = (struct sdp){0};
    return check_common(given, "passive", refusal) && find_own_address(&resolver) &&
           resolve_path(&resolver, sdp_attribute(given, "path")) && resolve_lines(&resolver, given);
}

struct sdp offer_capabilities(struct arena *arena)
{
    struct sdp sdp = {0};
    sdp_addf(arena, &sdp, 'v', "0");
    sdp_addf(arena, &sdp, 'c', "IN $ $");
    sdp_addf(arena, &sdp, 'm', "message $ TCP/MSRP *");
    sdp_addf(arena, &sdp, 'a', "accept-types:*");
    return sdp;
}
