/* The addresses that SDP has given for MSRP. The lines are found without decoding the message: in
 * text they end with the line, and in binary H.248 each is a string with its length before it. */
#include "codec/capture/layers.h"
#include "codec/msrp/uri.h"
#include "codec/sdp/sdp.h"

enum {
    MAX_OFFERS = 16384,
    DISCARD_PORT = 9, /* which an end that does not listen gives */
};

#define LIFETIME (3600 * MICROSECONDS)

/* The table's values point at these. */
static enum offer kinds[] = {OFFER_NONE, OFFER_PLAIN, OFFER_SECURE};

static void keep(void *value)
{
    (void)value;
}

void offers_init(struct reader *reader)
{
    recent_init(&reader->offers, MAX_OFFERS, LIFETIME, keep);
}

enum offer offers_find(struct reader *reader, const struct endpoint *endpoint, int64_t now)
{
    recent_expire(&reader->offers, now);
    const enum offer *kind = recent_get(&reader->offers, MAP_KEY(*endpoint), now);
    return kind != NULL ? *kind : OFFER_NONE;
}

static void note(struct reader *reader, const struct capture_place *place, struct slice host,
                 uint16_t port, bool is_secure)
{
    struct endpoint endpoint;
    if (port == 0 || port == DISCARD_PORT || !endpoint_from_host(host, port, &endpoint))
        return;
    enum offer *kind = &kinds[is_secure ? OFFER_SECURE : OFFER_PLAIN];
    if (recent_get(&reader->offers, MAP_KEY(endpoint), place_time(place)) != kind)
        recent_put(&reader->offers, MAP_KEY(endpoint), kind, place_time(place));
}

/* The next value of a line that starts with `start`, from `*at` on, which is moved past its start;
 * or SLICE_NONE. */
static struct slice next_value(struct slice message, size_t *at, char letter, const char *start)
{
    const size_t found = slice_find(slice_skip(message, *at), slice_str(start));
    if (found == SLICE_NOT_FOUND)
        return SLICE_NONE;
    const size_t begin = *at + found;
    *at = begin + 1;
    struct slice rest = slice_skip(message, begin);
    if (begin >= 2 && message.ptr[begin - 2] == letter && message.ptr[begin - 1] == '=')
        return slice_next_line(&rest);
    return slice_head(rest, begin > 0 ? slice_octet(message, begin - 1) : 0);
}

/* A c= line between the m= line at `media_at` and its path, if there is one; else the last before
 * it. */
static struct slice host_of(struct slice message, size_t media_at, size_t path_at)
{
    struct slice host = SLICE_NONE;
    const struct slice scope = slice_head(message, path_at > media_at ? path_at : media_at);
    size_t at = 0;
    for (struct slice value = next_value(scope, &at, 'c', "IN IP"); value.ptr != NULL;
         value = next_value(scope, &at, 'c', "IN IP")) {
        /* An o= line ends the same way, after a space. */
        struct sdp_connection connection;
        if (at >= 2 && scope.ptr[at - 2] != ' ' && sdp_parse_connection(value, &connection))
            host = connection.address;
    }
    return host;
}

/* `section` runs from an m= line to the next. Returns where its path is, or 0. */
static size_t learn_path(struct reader *reader, const struct capture_place *place,
                         struct slice section)
{
    const size_t at = slice_find(section, slice_str("path:msrp"));
    if (at == SLICE_NOT_FOUND)
        return 0;
    const struct slice path = slice_skip(section, at + strlen("path:"));
    const size_t end = slice_find(path, slice_str(";tcp"));
    struct msrp_uri uri;
    if (end != SLICE_NOT_FOUND && msrp_uri_parse(slice_head(path, end + strlen(";tcp")), &uri))
        note(reader, place, uri.host, uri.has_port ? uri.port : MSRP_PORT, uri.secure);
    return at;
}

void offers_learn(struct reader *reader, const struct capture_place *place, struct slice message)
{
    size_t at = 0;
    struct slice value = next_value(message, &at, 'm', "message ");
    for (size_t from = 0; value.ptr != NULL;) {
        const size_t media_at = at;
        struct sdp_media media;
        uint64_t port = 0;
        const bool is_msrp =
            sdp_parse_media(value, &media) &&
            slice_to_unsigned(media.port, 10, UINT16_MAX, &port) &&
            (sdp_is_plain_msrp(media.protocol) || sdp_is_secure_msrp(media.protocol));
        value = next_value(message, &at, 'm', "message ");
        if (!is_msrp || port == 0)
            continue;
        const struct slice section =
            slice_skip(slice_head(message, value.ptr != NULL ? at : message.len), media_at);
        const size_t path_at = learn_path(reader, place, section);
        note(reader, place,
             host_of(slice_skip(message, from), media_at - from, media_at + path_at - from),
             port & UINT16_MAX, sdp_is_secure_msrp(media.protocol));
        from = media_at + path_at;
    }
}
