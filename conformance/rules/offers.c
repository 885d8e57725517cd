/* The checks on the SDP of an MSRP stream. A line that the controller has dictated is not the
 * gateway's fault. */
#include "codec/msrp/uri.h"
#include "conformance/rules/sighting.h"
#include "util/endpoint.h"

enum {
    SHORTEST_SECRET = 14 /* thirteen characters out of 69 hold under 80 bits */
};

/* The value of an attribute, unless it is absent or was dictated. */
static struct slice chosen(const struct sighting *seen, const char *name)
{
    const struct slice value = sdp_attribute(seen->sdp, name);
    return value.ptr != NULL && !sighting_was_given(seen, value) ? value : SLICE_NONE;
}

static bool read_own_uri(const struct sighting *seen, struct msrp_uri *uri)
{
    return sighting_uri(seen, sdp_attribute(seen->sdp, "path"), uri);
}

/* Whether the line and the path were both dictated, or need not agree (RFC 6714 4.2). */
static bool is_excused(const struct sighting *seen, char letter)
{
    return sdp_attribute(seen->sdp, "msrp-cema").ptr != NULL ||
           (chosen(seen, "path").ptr == NULL &&
            sighting_was_given(seen, sdp_find(seen->sdp, letter)));
}

static const char *about_line(const struct sighting *seen, char letter)
{
    return COMPLAIN(seen, "%c= is %s, and the path %s", letter,
                    QUOTED(seen, sdp_find(seen->sdp, letter)),
                    QUOTED(seen, sdp_attribute(seen->sdp, "path")));
}

const char *check_sdp_media(const struct sighting *seen)
{
    const struct sdp_media media = sdp_media_of(seen->sdp);
    const bool is_proper =
        slice_is(media.kind, "message") && slice_is(media.formats, "*") &&
        (slice_is(media.protocol, "TCP/MSRP") || slice_is(media.protocol, "TCP/TLS/MSRP") ||
         sighting_was_given(seen, media.protocol));
    return is_proper ? NULL : COMPLAIN(seen, "it is %s", QUOTED(seen, sdp_find(seen->sdp, 'm')));
}

const char *check_sdp_scheme(const struct sighting *seen)
{
    struct msrp_uri uri;
    return read_own_uri(seen, &uri) && !msrp_path_has_relay(sdp_attribute(seen->sdp, "path")) &&
                   chosen(seen, "path").ptr != NULL &&
                   uri.secure != sdp_is_secure_msrp(sdp_media_of(seen->sdp).protocol)
               ? about_line(seen, 'm')
               : NULL;
}

const char *check_sdp_port(const struct sighting *seen)
{
    struct msrp_uri uri;
    uint64_t port = 0;
    const struct slice given = sdp_media_of(seen->sdp).port;
    /* RFC 6135 4.2.2: whoever will connect may give the port 9. And TS 24.247 has a dummy there. */
    if (!read_own_uri(seen, &uri) || !uri.has_port || is_excused(seen, 'm') ||
        (slice_is(given, "9") && slice_is_nocase(sdp_attribute(seen->sdp, "setup"), "active")) ||
        sighting_was_given(seen, sdp_find(seen->sdp, 'm')))
        return NULL;
    return slice_to_unsigned(given, 10, UINT16_MAX, &port) && port == uri.port
               ? NULL
               : about_line(seen, 'm');
}

const char *check_sdp_address(const struct sighting *seen)
{
    struct msrp_uri uri;
    struct sdp_connection connection;
    struct endpoint in_line;
    struct endpoint in_path;
    if (!read_own_uri(seen, &uri) || !sdp_parse_connection(sdp_find(seen->sdp, 'c'), &connection) ||
        is_excused(seen, 'c'))
        return NULL;
    const bool line_is_numeric = endpoint_from_host(connection.address, 0, &in_line);
    /* Whether a name stands for an address is not on the wire. */
    if (line_is_numeric != endpoint_from_host(uri.host, 0, &in_path))
        return NULL;
    return (line_is_numeric ? endpoint_equal(&in_line, &in_path)
                            : slice_equal_nocase(connection.address, uri.host))
               ? NULL
               : about_line(seen, 'c');
}

const char *check_sdp_path(const struct sighting *seen)
{
    const struct slice path = chosen(seen, "path");
    if (sdp_attribute(seen->sdp, "path").ptr == NULL)
        return seen->watch->gave_no_path ? NULL : "there is none";
    return path.ptr == NULL || msrp_path_is_valid(path)
               ? NULL
               : COMPLAIN(seen, "it is %s", QUOTED(seen, path));
}

const char *check_sdp_path_port(const struct sighting *seen)
{
    struct msrp_uri uri;
    for (struct slice rest = chosen(seen, "path"); msrp_uri_parse(slice_next_word(&rest), &uri);) {
        if (!uri.has_port && !sighting_was_given(seen, uri.text))
            return COMPLAIN(seen, "%s has none", QUOTED(seen, uri.text));
    }
    return NULL;
}

const char *check_sdp_secret(const struct sighting *seen)
{
    struct msrp_uri uri;
    return read_own_uri(seen, &uri) && uri.session_id.len < SHORTEST_SECRET &&
                   !sighting_was_given(seen, uri.session_id)
               ? COMPLAIN(seen, "%s has %zu characters", QUOTED(seen, uri.session_id),
                          uri.session_id.len)
               : NULL;
}

const char *check_sdp_unique(const struct sighting *seen)
{
    struct msrp_uri uri;
    if (seen->watch->has_had_upheaval || seen->watch->has_lost_a_link ||
        !read_own_uri(seen, &uri) || sighting_was_given(seen, uri.session_id))
        return NULL;
    const struct slice first = sighting_session(seen, uri.text)->termination;
    return first.ptr != NULL && !slice_equal(first, seen->termination)
               ? COMPLAIN(seen, "two terminations have %s", QUOTED(seen, uri.text))
               : NULL;
}

const char *check_sdp_types(const struct sighting *seen)
{
    return sdp_attribute(seen->sdp, "accept-types").ptr == NULL && !seen->watch->gave_no_types
               ? "there is none"
               : NULL;
}

/* The gateway matches types with other code, so that no mistake is common to both. */
bool offer_lists(struct slice list, struct slice content_type)
{
    const struct slice bare = slice_trim(slice_cut(&content_type, ';'));
    for (struct slice word; (word = slice_next_word(&list)).len > 0;) {
        const struct slice entry = slice_cut(&word, ';');
        const size_t star = slice_find(entry, slice_str("*"));
        if (slice_equal_nocase(slice_head(entry, star), slice_head(bare, star)))
            return true;
    }
    return false;
}

static bool is_format_list(struct slice list)
{
    /* A parameter in quotes may hold spaces, and what follows it is passed over. */
    list = slice_cut(&list, '"');
    do {
        struct slice entry = slice_next_word(&list);
        struct slice subtype = slice_cut(&entry, ';');
        if (!slice_is(subtype, "*") &&
            !(msrp_is_token(slice_cut(&subtype, '/')) && msrp_is_token(subtype)))
            return false;
    } while (slice_trim(list).len > 0);
    return true;
}

const char *check_sdp_formats(const struct sighting *seen)
{
    static const char *const lists[] = {"accept-types", "accept-wrapped-types"};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        const struct slice list = chosen(seen, lists[i]);
        if (list.ptr != NULL && !is_format_list(list))
            return COMPLAIN(seen, "%s is %s", lists[i], QUOTED(seen, list));
    }
    const struct slice size = chosen(seen, "max-size");
    bool is_number = size.ptr == NULL || size.len > 0;
    for (size_t i = 0; i < size.len; i++)
        is_number &= char_is_digit(size.ptr[i]);
    return is_number ? NULL : COMPLAIN(seen, "max-size is %s", QUOTED(seen, size));
}

const char *check_sdp_repeats(const struct sighting *seen)
{
    struct slice wrapped = chosen(seen, "accept-wrapped-types");
    for (struct slice entry; (entry = slice_next_word(&wrapped)).len > 0;) {
        struct slice types = sdp_attribute(seen->sdp, "accept-types");
        for (struct slice other;
             !slice_is(entry, "*") && (other = slice_next_word(&types)).len > 0;) {
            if (slice_equal_nocase(entry, other))
                return COMPLAIN(seen, "%s is in both", QUOTED(seen, entry));
        }
    }
    return NULL;
}
