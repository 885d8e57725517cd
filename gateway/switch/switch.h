/* The MSRP switch: an endpoint for each stream, and the relay between the streams that share a
 * context and a StreamID (draft H.248.MSRP 6.2). */
#ifndef H248LAB_GATEWAY_SWITCH_SWITCH_H
#define H248LAB_GATEWAY_SWITCH_SWITCH_H

#include "codec/sdp/sdp.h"
#include "net/network.h"

/* What H.248 has said of a stream. Everything is copied. */
struct session_setup {
    const char *label; /* names the stream in logs */
    uint32_t context_id;
    uint16_t stream_id;
    bool receives;            /* from the peer */
    bool sends;               /* to the peer */
    bool loops;               /* what it receives goes back to the peer, and no further */
    const void *owner;        /* for the handler */
    const struct sdp *local;  /* as offer_resolve_local left it */
    const struct sdp *remote; /* may be empty */
};

/* Octets of message bodies. */
struct session_counters {
    uint64_t sent;
    uint64_t received;
};

static inline void session_counters_add(struct session_counters *sum,
                                        const struct session_counters *part)
{
    sum->sent += part->sent;
    sum->received += part->received;
}

/* Whether the topology lets messages go from the owner of one session to that of another. */
typedef bool switch_flow_test(const void *from, const void *to);

/* `endpoint` gets the real port. `now` gives milliseconds. */
struct msrp_switch *switch_new(const struct network *network, struct endpoint *endpoint,
                               uint64_t (*now)(void), switch_flow_test *flows, struct error *error);

/* All sessions have been ended before. Takes NULL too. */
void switch_free(struct msrp_switch *msrp);

/* Runs the timers; about once a second is enough. */
void switch_tick(struct msrp_switch *msrp);

const struct endpoint *switch_endpoint(const struct msrp_switch *msrp);
bool switch_has_session_id(const struct msrp_switch *msrp, struct slice session_id);

/* Applies `setup` to `session`, which may be NULL, and returns the session that now stands for the
 * stream: a new one if the local path has changed. `counters` must outlive it. */
struct session *session_update(struct msrp_switch *msrp, struct session *session,
                               const struct session_setup *setup,
                               struct session_counters *counters);

/* Frees it, and closes its connection unless another session uses that. Takes NULL too. */
void session_end(struct session *session);

#endif
