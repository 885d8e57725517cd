/* The SDP of an RTP stream: checks what a controller has given, and fills in what it has left to
 * the gateway. */
#ifndef GATEWAY_MEDIA_RTP_OFFER_H
#define GATEWAY_MEDIA_RTP_OFFER_H

#include "gateway/media/media.h"
#include "gateway/refusal.h"

struct rtp_offer_setting {
    struct media *media;
    /* Where the command arrived. It stands in if the gateway has "any address". */
    const struct endpoint *arrival;
    struct endpoint current;  /* of the stream; port 0 if it has none */
    const struct sdp *remote; /* as it will be; it may be empty */
};

/* rtp_offer.c */

/* Whether the m= line asks for RTP. One that leaves it open goes by `other`, which may be empty. */
bool rtp_offer_is_rtp(const struct sdp *sdp, const struct sdp *other);

/* What holds for Local and Remote alike. */
bool rtp_offer_check(const struct sdp *given, struct refusal *refusal);
bool rtp_offer_check_remote(const struct media *media, const struct sdp *given,
                            struct refusal *refusal);

/* Where a Remote wants RTP and RTCP. Both stay unset if it is empty, declined or on hold. */
bool rtp_offer_read_peer(const struct sdp *remote, struct endpoint peer[2],
                         struct refusal *refusal);

/* The address and port of a resolved Local. */
struct endpoint rtp_offer_own(const struct sdp *local);

bool rtp_offer_has_clearmode(struct arena *arena, const struct sdp *sdp);

/* Adds the formats of another alternative to `sdp`. */
void rtp_offer_widen(struct arena *arena, struct sdp *sdp, const struct sdp *other);

/* Leaves one encoding, with its companions: the first that `other` has too, or else the first.
 * Returns whether there were more. */
bool rtp_offer_narrow(struct arena *arena, struct sdp *sdp, const struct sdp *other);

/* A kind of stream that the gateway takes: the first for 0, and an empty one after the last. */
struct sdp rtp_offer_capabilities(struct arena *arena, size_t index);

/* rtp_local.c: makes `resolved` a whole description with no "$" left, in `arena`. New ports are
 * reserved until media_release_unclaimed. */
bool rtp_offer_resolve_local(struct arena *arena, const struct rtp_offer_setting *setting,
                             const struct sdp *given, struct sdp *resolved,
                             struct refusal *refusal);

#endif
