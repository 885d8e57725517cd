/* The SDP of an MSRP stream (RFC 4975 8): checks what a controller has given, and fills in what it
 * has left to the gateway. Nothing here changes the switch. */
#ifndef H248LAB_GATEWAY_SWITCH_OFFER_H
#define H248LAB_GATEWAY_SWITCH_OFFER_H

#include "gateway/refusal.h"
#include "gateway/switch/switch.h"

struct offer_setting {
    const struct msrp_switch *msrp;
    /* Where the command arrived. It stands in if the switch listens on all addresses. */
    const struct endpoint *arrival;
    struct slice current_path; /* of the stream, or SLICE_NONE */
};

/* Makes `resolved` a whole description with no "$" left, in `arena`. */
bool offer_resolve_local(struct arena *arena, const struct offer_setting *setting,
                         const struct sdp *given, struct sdp *resolved, struct refusal *refusal);

/* The kind of stream that the switch takes. */
struct sdp offer_capabilities(struct arena *arena);

bool offer_check_remote(const struct sdp *given, struct refusal *refusal);

#endif
