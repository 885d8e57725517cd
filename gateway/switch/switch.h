/* The MSRP switch: an endpoint for each stream, and the relay between the streams that share a
 * context and a StreamID (draft H.248.MSRP 6.2). */
#ifndef GATEWAY_SWITCH_SWITCH_H
#define GATEWAY_SWITCH_SWITCH_H

#include "codec/msrp/frame.h"
#include "codec/sdp/sdp.h"
#include "net/network.h"
#include "net/tls.h"
#include "util/timers.h"

/* h248-gateway.conf says what each means. */
struct switch_settings {
    struct endpoint plain;
    struct endpoint secure; /* unset without TLS */
    const char *host;       /* for its URIs; NULL for the address */
    struct tls_files tls;
    size_t chunk_size;

    size_t head_octets;
    size_t open_messages;
    size_t reordered_octets;
    size_t queued_octets;
    size_t unanswered_messages;
    size_t remembered_messages;
    size_t connections;
    size_t unbound_connections;

    /* Milliseconds */
    uint64_t response_time;
    uint64_t report_time;
    uint64_t connect_time;
    uint64_t unbound_time;
    uint64_t chunk_time;
    uint64_t stall_time;
};

struct switch_handler {
    /* Whether the topology lets messages go from the owner of one session to that of another. */
    bool (*flows)(const void *from, const void *to);
    /* The connection has failed, or could not be made. It must not call the switch. */
    void (*failed)(void *owner);
};

struct switch_counters {
    uint64_t sessions;
    uint64_t connections;
    uint64_t connections_refused;
    uint64_t connections_failed;
    uint64_t messages;  /* that came whole */
    uint64_t delivered; /* once for each recipient */
    uint64_t unheard;   /* that had no recipient */
    uint64_t refusals[MSRP_STATUS_COUNT];
    uint64_t failures[MSRP_STATUS_COUNT];
};

/* What H.248 has said of a stream. Everything is copied. */
struct session_setup {
    const char *label; /* names the stream in logs */
    uint32_t context_id;
    uint16_t stream_id;
    bool receives;            /* from the peer */
    bool sends;               /* to the peer */
    bool loops;               /* what it receives goes back to the peer, and no further */
    void *owner;              /* for the handler */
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

/* They have no address to listen on. */
struct switch_settings switch_defaults(void);

/* The endpoints of `settings` get their real ports. The switch sets the time of `timers` from `now`
 * when its sockets wake it. All that is passed must outlive it. */
struct msrp_switch *switch_new(const struct network *network, struct switch_settings *settings,
                               struct timers *timers, uint64_t (*now)(void),
                               const struct switch_handler *handler, struct error *error);

/* All sessions have been ended before. Takes NULL too. */
void switch_free(struct msrp_switch *msrp);

/* Sends what has become due; call it before each wait. Returns whether there was anything. */
bool switch_settle(struct msrp_switch *msrp);

const struct switch_counters *switch_counters(const struct msrp_switch *msrp);

/* Applies `setup` to `session`, which may be NULL, and returns the session that now stands for the
 * stream: a new one if the local path has changed. `counters` must outlive it. */
struct session *session_update(struct msrp_switch *msrp, struct session *session,
                               const struct session_setup *setup,
                               struct session_counters *counters);

/* Connects to the peer, unless there is a connection. A failure goes to the handler. */
void session_connect(struct session *session);

/* Frees it, and closes its connection unless another session uses that. Takes NULL too. */
void session_end(struct session *session);

#endif
