#include "gateway/switch/offer.h"

#include "codec/msrp/uri.h"
#include "gateway/switch/state.h"

static bool check_media(const struct msrp_switch *msrp, struct slice value, struct refusal *refusal)
{
    struct sdp_media media;
    uint64_t port = 0;
    if (!sdp_parse_media(value, &media))
        return REFUSE(refusal, H248_INVALID_SDP, "m=%.*s lacks fields", SLICE_ARG(value));
    if (!offer_is_or_choose(media.kind, "message") ||
        !(offer_is_choose(media.protocol) || sdp_is_plain_msrp(media.protocol) ||
          sdp_is_secure_msrp(media.protocol)))
        return REFUSE(refusal, H248_INSUFFICIENT_RESOURCES,
                      "m=%.*s: the gateway has only RTP, and message over MSRP", SLICE_ARG(value));
    if (sdp_is_secure_msrp(media.protocol) && msrp->identity == NULL)
        return REFUSE(refusal, H248_INSUFFICIENT_RESOURCES,
                      "m=%.*s: the gateway has TLS only with --msrps", SLICE_ARG(value));
    return offer_is_choose(media.port) || slice_to_unsigned(media.port, 10, UINT16_MAX, &port) ||
           REFUSE(refusal, H248_INVALID_SDP, "m=%.*s has no valid port", SLICE_ARG(value));
}

static bool check_setup(const struct sdp_line *line, struct refusal *refusal)
{
    static const char *const roles[] = {"active", "passive", "actpass", "holdconn"};
    struct slice setup;
    bool is_good = !slice_is_nocase(sdp_line_attribute(line, &setup), "setup");
    for (size_t i = 0; i < COUNT_OF(roles); i++)
        is_good |= offer_is_or_choose(setup, roles[i]);
    return is_good ||
           REFUSE(refusal, H248_INVALID_SDP, "a=setup:%.*s is no role", SLICE_ARG(setup));
}

bool offer_check(const struct msrp_switch *msrp, const struct sdp *given, struct refusal *refusal)
{
    bool ok = offer_check_lines(given, refusal) && check_media(msrp, sdp_find(given, 'm'), refusal);
    for (size_t i = 0; ok && i < given->count; i++)
        ok = check_setup(&given->lines[i], refusal);
    if (!ok)
        return false;
    const struct slice size = sdp_attribute(given, "max-size");
    uint64_t number = 0;
    return size.ptr == NULL || offer_is_choose(size) ||
           slice_to_unsigned(size, 10, UINT64_MAX, &number) ||
           REFUSE(refusal, H248_INVALID_SDP, "a=max-size:%.*s is not a number", SLICE_ARG(size));
}

bool offer_check_remote(const struct msrp_switch *msrp, const struct sdp *given,
                        struct refusal *refusal)
{
    if (!offer_check(msrp, given, refusal) || !offer_check_settled(given, "the peer", refusal))
        return false;
    const struct slice path = sdp_attribute(given, "path");
    if (path.ptr != NULL && !msrp_path_is_valid(path))
        return REFUSE(refusal, H248_INVALID_SDP, "a=path:%.*s is not a list of MSRP URIs",
                      SLICE_ARG(path));
    struct arena arena = {0};
    const struct slice fingerprints = sdp_fingerprints(&arena, given);
    const bool ok = !sdp_is_secure_msrp(sdp_media_of(given).protocol) || fingerprints.ptr == NULL ||
                    tls_fingerprints_are_usable(fingerprints);
    arena_free(&arena);
    return ok || REFUSE(refusal, H248_UNSUPPORTED_VALUE,
                        "no a=fingerprint is a well-formed one by SHA-1 or SHA-2");
}

struct sdp offer_capabilities(struct arena *arena, const struct msrp_switch *msrp, bool secure)
{
    struct sdp sdp = {0};
    if (secure && msrp->identity == NULL)
        return sdp;
    sdp_addf(arena, &sdp, 'v', "0");
    sdp_addf(arena, &sdp, 'c', "IN $ $");
    sdp_addf(arena, &sdp, 'm', "message $ TCP/%sMSRP *", secure ? "TLS/" : "");
    sdp_addf(arena, &sdp, 'a', "accept-types:*");
    return sdp;
}

bool offer_is_active(const struct sdp *local, const struct sdp *remote)
{
    const struct slice own = sdp_attribute(local, "setup");
    const struct slice other = sdp_attribute(remote, "setup");
    /* RFC 4145 4.1: only an offer has actpass, and an answer without the attribute is passive. */
    if (other.ptr == NULL && slice_is_nocase(own, "actpass"))
        return remote->count > 0;
    return slice_is_nocase(own, "active") ||
           (!slice_is_nocase(own, "passive") && slice_is_nocase(other, "passive"));
}
