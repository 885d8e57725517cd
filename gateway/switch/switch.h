/* The MSRP switch: an endpoint for each stream, and the relay between the streams that share a
 * context and a StreamID (draft H.248.MSRP 6.2). */
#ifndef GATEWAY_SWITCH_SWITCH_H
#define GATEWAY_SWITCH_SWITCH_H

#include "codec/msrp/frame.h"
#include "codec/sdp/sdp.h"
#include "gateway/store/store.h"
#include "gateway/switch/passage.h"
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
    struct store *store; /* it is closed after the last session has ended, and before the switch */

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

/* How a message that the gateway itself has sent has fared. */
struct outcome {
    struct slice id;
    uint16_t status;
    const char *comment;
};

/* What the switch asks of the owners of its sessions. None of these may call the switch, but for
 * the functions on a disposal. */
struct switch_handler {
    /* Whether the topology lets messages go from the owner of one session to that of another. */
    bool (*flows)(const void *from, const void *to);
    /* The connection has failed, or could not be made. */
    void (*failed)(void *owner);
    /* Why the message must not pass; or NULL. */
    const char *(*forbids)(void *owner, enum way way, const struct passage *passage);
    /* Whether messages are held until they are whole, and then shown to `dispose`. */
    bool (*holds)(void *owner, enum way way);
    void (*dispose)(void *owner, enum way way, struct disposal *disposal);
    /* After disposal_file. `identity` is SLICE_NONE if it has failed. */
    void (*filed)(void *owner, struct slice location, struct slice id, struct slice identity);
    /* It has come whole, or the peer has acknowledged it; then only its size is given. */
    void (*counted)(void *owner, enum way way, const struct passage *passage);
    /* After session_play, as far as its reports ask. */
    void (*played)(void *owner, const struct outcome *outcome);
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
    bool is_renewed;          /* a command has just given Local or Remote */
    void *owner;              /* for the handler */
    const struct sdp *local;  /* as offer_resolve_local left it */
    const struct sdp *remote; /* may be empty */
};

/* Each is indexed by the way. */
struct session_counters {
    uint64_t octets[2];   /* of bodies, as they cross the wire */
    uint64_t messages[2]; /* that were whole, or acknowledged */
    uint64_t volume[2];   /* of those */
    /* Of the messages to the peer that are yet to be acknowledged. */
    uint64_t pending_messages;
    uint64_t pending_volume;
};

void session_counters_add(struct session_counters *sum, const struct session_counters *part);

/* A message for the gateway itself to send. */
struct play_order {
    /* Gives the message when its turn has come, or NULL. */
    struct source *(*open)(void *context, struct slice uri, struct slice id, struct error *error);
    void *context;
    struct slice uri;
    struct slice id; /* for its Message-ID */
    bool wants_success;
    enum msrp_failure_report failure_report;
    bool to_peer;
    bool to_room;
};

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

/* Whether it has a connection, or is making one. */
bool session_is_established(const struct session *session);

/* Sends it after those that were ordered before. The order is copied. False if too many wait. */
bool session_play(struct session *session, const struct play_order *order);

/* Frees it, and closes its connection unless another session uses that. Takes NULL too. */
void session_end(struct session *session);

#endif
