#include "gateway/media/rtp_offer.h"

#include "gateway/media/state.h"
#include "gateway/offers.h"

bool rtp_offer_is_rtp(const struct sdp *sdp, const struct sdp *other)
{
    const struct sdp_media media = sdp_media_of(sdp);
    if (!offer_is_choose(media.protocol))
        return slice_starts_nocase(media.protocol, "RTP/");
    if (!offer_is_choose(media.kind))
        return !slice_is_nocase(media.kind, "message");
    return slice_starts_nocase(sdp_media_of(other).protocol, "RTP/");
}

static bool check_media(struct slice value, struct refusal *refusal)
{
    struct sdp_media media;
    uint64_t number = 0;
    if (!sdp_parse_media(value, &media))
        return REFUSE(refusal, H248_INVALID_SDP, "m=%.*s lacks fields", SLICE_ARG(value));
    if (!offer_is_or_choose(media.protocol, "RTP/AVP") &&
        !slice_is_nocase(media.protocol, "RTP/AVPF"))
        return REFUSE(refusal, H248_INSUFFICIENT_RESOURCES,
                      "m=%.*s: the gateway's RTP profiles are RTP/AVP and RTP/AVPF",
                      SLICE_ARG(value));
    if (slice_has(media.port, '/'))
        return REFUSE(refusal, H248_INSUFFICIENT_RESOURCES,
                      "m=%.*s: a stream has one pair of ports", SLICE_ARG(value));
    if (!offer_is_choose(media.port) && !slice_to_unsigned(media.port, 10, UINT16_MAX, &number))
        return REFUSE(refusal, H248_INVALID_SDP, "m=%.*s has no valid port", SLICE_ARG(value));
    for (struct slice word; (word = slice_next_word(&media.formats)).len > 0;) {
        if (!offer_is_choose(word) && !slice_to_unsigned(word, 10, RTP_PAYLOAD_TYPES - 1, &number))
            return REFUSE(refusal, H248_INVALID_SDP, "m=%.*s: %.*s is no payload type",
                          SLICE_ARG(value), SLICE_ARG(word));
    }
    return true;
}

static bool check_mapping(const struct sdp_line *line, struct refusal *refusal)
{
    struct slice value;
    struct format format;
    uint64_t type = 0;
    if (!slice_is_nocase(sdp_line_attribute(line, &value), "rtpmap"))
        return true;
    const struct slice number = slice_next_word(&value);
    return ((offer_is_choose(number) ||
             slice_to_unsigned(number, 10, RTP_PAYLOAD_TYPES - 1, &type)) &&
            format_parse(value, &format)) ||
           REFUSE(refusal, H248_INVALID_SDP, "a=%.*s is not a payload type and NAME/RATE",
                  SLICE_ARG(line->value));
}

bool rtp_offer_check(const struct sdp *given, struct refusal *refusal)
{
    bool ok = offer_check_lines(given, refusal) && check_media(sdp_find(given, 'm'), refusal);
    for (size_t i = 0; ok && i < given->count; i++)
        ok = check_mapping(&given->lines[i], refusal);
    return ok;
}

/* RFC 8866 5.7: the c= line of the media replaces that of the session. */
static struct slice connection_of(const struct sdp *sdp)
{
    struct slice found = SLICE_NONE;
    for (size_t i = 0; i < sdp->count; i++)
        found = sdp->lines[i].letter == 'c' ? sdp->lines[i].value : found;
    return found;
}

static bool read_address(struct slice connection, struct slice port, struct endpoint *endpoint,
                         struct refusal *refusal)
{
    struct sdp_connection fields;
    uint64_t number = 0;
    if (!sdp_parse_connection(connection, &fields) ||
        !slice_to_unsigned(port, 10, UINT16_MAX, &number))
        return REFUSE(refusal, H248_INVALID_SDP, "\"%.*s\" and \"%.*s\" are no address and port",
                      SLICE_ARG(connection), SLICE_ARG(port));
    return endpoint_from_host(fields.address, number & UINT16_MAX, endpoint) ||
           REFUSE(refusal, H248_UNSUPPORTED_VALUE, "%.*s: RTP needs a numeric unicast address",
                  SLICE_ARG(connection));
}

bool rtp_offer_read_peer(const struct sdp *remote, struct endpoint peer[2], struct refusal *refusal)
{
    const struct slice connection = connection_of(remote);
    struct slice control = sdp_attribute(remote, "rtcp");
    struct endpoint data = {0};
    peer[RTP_DATA_PORT] = peer[RTP_CONTROL_PORT] = data;
    if (remote->count == 0 || offer_is_declined(remote))
        return true;
    if (connection.ptr == NULL)
        return REFUSE(refusal, H248_INVALID_SDP, "Remote has no c= line");
    if (!read_address(connection, sdp_media_of(remote).port, &data, refusal))
        return false;
    /* RFC 3264 8.4 */
    if (endpoint_is_any(&data))
        return true;
    peer[RTP_DATA_PORT] = data;
    if (control.ptr == NULL) {
        if (data.port < UINT16_MAX)
            peer[RTP_CONTROL_PORT] =
                endpoint_of(endpoint_address(&data), (data.port + 1) & UINT16_MAX);
        return true;
    }
    const struct slice port = slice_next_word(&control);
    return read_address(slice_trim(control).len > 0 ? control : connection, port,
                        &peer[RTP_CONTROL_PORT], refusal);
}

bool rtp_offer_check_remote(const struct media *media, const struct sdp *given,
                            struct refusal *refusal)
{
    struct endpoint peer[2];
    if (!rtp_offer_check(given, refusal) || !offer_check_settled(given, "the peer", refusal) ||
        !rtp_offer_read_peer(given, peer, refusal))
        return false;
    for (size_t i = 0; i < COUNT_OF(peer) && peer[i].length != 0; i++) {
        if (peer[i].length != media->settings->address.length)
            return REFUSE(refusal, H248_UNSUPPORTED_VALUE,
                          "%s in Remote: the gateway's RTP is on %s, of another family",
                          endpoint_host_text(&peer[i]).text,
                          endpoint_host_text(&media->settings->address).text);
        if (!allow_has(media->network->allow, &peer[i]))
            return REFUSE(refusal, H248_UNSUPPORTED_VALUE,
                          "%s in Remote is not in the --allow networks",
                          endpoint_host_text(&peer[i]).text);
    }
    return true;
}

struct endpoint rtp_offer_own(const struct sdp *local)
{
    struct endpoint own = {0};
    struct refusal ignored;
    read_address(connection_of(local), sdp_media_of(local).port, &own, &ignored);
    return own;
}

bool rtp_offer_has_clearmode(struct arena *arena, const struct sdp *sdp)
{
    const struct formats formats = formats_of(arena, sdp);
    return rtp_offer_is_rtp(sdp, sdp) && formats_clearmode(&formats) != NULL;
}

/* The payload type that the line is about, if it is about one. */
static bool read_described_type(const struct sdp_line *line, uint8_t *type)
{
    struct slice value;
    const struct slice name = sdp_line_attribute(line, &value);
    return (slice_is_nocase(name, "rtpmap") || slice_is_nocase(name, "fmtp") ||
            slice_is_nocase(name, "rtcp-fb")) &&
           format_read_type(slice_next_word(&value), type);
}

void rtp_offer_widen(struct arena *arena, struct sdp *sdp, const struct sdp *other)
{
    const struct formats own = formats_of(arena, sdp);
    for (size_t i = 0; i < sdp->count; i++) {
        if (sdp->lines[i].letter == 'm')
            sdp->lines[i].value =
                slice_str(arena_printf(arena, "%.*s %.*s", SLICE_ARG(sdp->lines[i].value),
                                       SLICE_ARG(sdp_media_of(other).formats)));
    }
    for (size_t i = 0; i < other->count; i++) {
        uint8_t type = 0;
        if (read_described_type(&other->lines[i], &type) && formats_by_type(&own, type) == NULL)
            sdp_link(arena, sdp, 'a', other->lines[i].value);
    }
}

/* NULL if all are companions. */
static const struct format *preferred(const struct formats *own, const struct formats *other)
{
    const struct format *first = NULL;
    for (size_t i = 0; i < own->count; i++) {
        const struct format *format = &own->items[i];
        if (format_is_companion(format))
            continue;
        const struct format *theirs = formats_match(other, format);
        /* Of several kinds of one encoding, it is the one that is most like theirs. */
        const struct format *ours = theirs != NULL ? formats_match(own, theirs) : NULL;
        if (ours != NULL)
            return ours;
        if (first == NULL)
            first = format;
    }
    return first;
}

bool rtp_offer_narrow(struct arena *arena, struct sdp *sdp, const struct sdp *other)
{
    const struct formats own = formats_of(arena, sdp);
    const struct formats theirs = formats_of(arena, other);
    const struct format *chosen = preferred(&own, &theirs);
    const struct sdp_media media = sdp_media_of(sdp);
    const char *line = arena_printf(arena, "%.*s %.*s %.*s", SLICE_ARG(media.kind),
                                    SLICE_ARG(media.port), SLICE_ARG(media.protocol));
    bool is_dropped[RTP_PAYLOAD_TYPES] = {false};
    bool has_dropped = false;
    for (size_t i = 0; i < own.count; i++) {
        const struct format *format = &own.items[i];
        if (format == chosen || format_is_companion(format))
            line = arena_printf(arena, "%s %u", line, format->type);
        else
            has_dropped = is_dropped[format->type] = true;
    }
    if (!has_dropped)
        return false;
    const struct sdp whole = *sdp;
    *sdp = (struct sdp){0};
    for (size_t i = 0; i < whole.count; i++) {
        const struct sdp_line *old = &whole.lines[i];
        uint8_t type = 0;
        if (!read_described_type(old, &type) || !is_dropped[type])
            sdp_link(arena, sdp, old->letter, old->letter == 'm' ? slice_str(line) : old->value);
    }
    return true;
}

struct sdp rtp_offer_capabilities(struct arena *arena, size_t index)
{
    static const char *const lines[] = {"audio $ RTP/AVP $", "audio $ RTP/AVPF $",
                                        "video $ RTP/AVP $", "video $ RTP/AVPF $"};
    struct sdp sdp = {0};
    if (index >= COUNT_OF(lines))
        return sdp;
    sdp_addf(arena, &sdp, 'v', "0");
    sdp_addf(arena, &sdp, 'c', "IN $ $");
    sdp_addf(arena, &sdp, 'm', "%s", lines[index]);
    return sdp;
}
