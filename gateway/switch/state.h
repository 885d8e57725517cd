/* Inside the switch: its objects, and what its files ask of one another.
 *
 * A `message` is what one sender sends; it has a `delivery` for each recipient. */
#ifndef H248LAB_GATEWAY_SWITCH_STATE_H
#define H248LAB_GATEWAY_SWITCH_STATE_H

#include <sys/queue.h>

#include "codec/msrp/assembly.h"
#include "gateway/switch/switch.h"
#include "net/msrp_link.h"
#include "util/map.h"
#include "util/random.h"

enum {
    /* RFC 4975 7.1.1: the most that need not be interruptible, and the least that should be sent.
     */
    CHUNK_SIZE = 2048,
    RESPONSE_TIMEOUT = 30000, /* RFC 4975 7.1.1; also the wait for a peer to connect */
    UNBOUND_TIMEOUT = 30000,  /* for a connection to name a session */

    MAX_OPEN_MESSAGES = 64,       /* from one sender; then the oldest is given up */
    MAX_REORDERING = 1024 * 1024, /* octets that a chunk may lie ahead of a hole */
    MAX_DELIVERIES = 65536,       /* unfinished, to one recipient */
    SLOW_DOWN_BACKLOG = 256 * 1024,
    MAX_BACKLOG = 4 * 1024 * 1024,
    MAX_RESPONSE_BACKLOG = 2 * MAX_BACKLOG,
};

/* What one end of a session will take, from its SDP. */
struct acceptance {
    struct slice types;
    struct slice wrapped_types;
    uint64_t max_size;
};

struct connection {
    LIST_ENTRY(connection) entry;
    struct msrp_switch *msrp;
    struct msrp_link *link;
    LIST_HEAD(, session) sessions;
    uint64_t opened;

    LIST_ENTRY(connection) paused_entry;
    const struct session *waits_for; /* the recipient for whose sake it is not being read */

    /* The request that is arriving */
    uint16_t status;
    struct session *session;
    struct message *message;
    uint64_t offset;
};

struct room {
    uint64_t key;
    TAILQ_HEAD(, session) sessions;
};

struct session {
    struct msrp_switch *msrp;
    struct room *room;
    TAILQ_ENTRY(session) room_entry;
    struct session_counters *counters;

    struct arena arena; /* holds the setup */
    const char *label;
    struct slice id;
    struct slice local_path;
    struct slice remote_path; /* SLICE_NONE until Remote gives one */
    struct acceptance local;
    struct acceptance remote;
    bool receives;
    bool sends;
    bool loops;
    const void *owner;

    struct connection *connection; /* NULL while unbound */
    LIST_ENTRY(session) connection_entry;
    struct buffer bound_path; /* the From-Path that bound it */
    bool lost;                /* its connection has failed */

    TAILQ_HEAD(, message) open_messages; /* still arriving; oldest first */
    size_t open_count;
    TAILQ_HEAD(, message) closed_messages; /* whose deliveries are not finished */
    TAILQ_HEAD(, delivery) deliveries;     /* to this session; oldest first */
    size_t delivery_count;
    size_t held_octets; /* that wait for it to connect */
};

struct message {
    TAILQ_ENTRY(message) entry;
    struct session *sender; /* NULL once that has ended */
    struct arena arena;
    struct slice id;
    struct slice reply_path;
    struct slice content_type;
    struct slice content_headers;
    bool wants_success;
    bool wants_failure;
    uint64_t total; /* as declared, or MSRP_UNKNOWN */

    struct msrp_assembly assembly;
    uint64_t received; /* the highest offset */
    bool open;
    bool arriving;    /* a chunk is, and its response comes before any REPORT */
    bool started;     /* its deliveries have been made */
    uint16_t refusal; /* what its remaining chunks get, or 0 */

    LIST_HEAD(, delivery) deliveries;
    uint16_t failure; /* the first, or 0 */
    bool unconfirmed; /* a recipient never sent its success REPORT */
    bool reported;
};

struct delivery {
    LIST_ENTRY(delivery) message_entry;
    TAILQ_ENTRY(delivery) recipient_entry;
    TAILQ_ENTRY(delivery) timer_entry;
    struct message *message;
    struct session *recipient;
    struct random_id id; /* our Message-ID, and the start of each transaction ID */
    uint32_t chunks_sent;
    uint32_t unanswered;
    uint64_t offset; /* of the next octet to send */
    bool all_sent;
    uint64_t deadline;
    STAILQ_HEAD(, held_chunk) held;
    struct msrp_coverage confirmed;
};

struct msrp_switch {
    struct msrp_hub *hub;
    struct endpoint endpoint;
    uint64_t (*now)(void);
    switch_flow_test *flows;
    struct map sessions;           /* by session ID */
    struct map rooms;              /* by key */
    struct map deliveries;         /* by ID */
    TAILQ_HEAD(, delivery) timers; /* soonest first */
    LIST_HEAD(, connection) connections;
    LIST_HEAD(, connection) paused;
    struct buffer frame; /* scratch, for the frame being written */
};

/* session.c */

void session_bind(struct session *session, struct connection *connection, struct slice from_path);

/* Parts the session from its connection, and fails what was under way on it. */
void session_unbind(struct session *session);

/* Sends `msrp->frame` on the session's connection, which exists. */
void session_send_frame(const struct session *session);

struct slice session_peer_path(const struct session *session);
size_t session_backlog(const struct session *session);

/* 200, 413 or 415. `inner_type` is SLICE_NONE unless the message is wrapped. */
uint16_t acceptance_check(const struct acceptance *acceptance, struct slice content_type,
                          struct slice inner_type, uint64_t size);

/* connection.c */

struct msrp_handler connection_handler(struct msrp_switch *msrp);
void connection_close(struct connection *connection);

/* Stops reading `connection` until `recipient` has caught up. */
void connection_wait_for(struct connection *connection, const struct session *recipient);

/* Resumes the connections that need wait no longer. `gone` is a session that is ending, or NULL. */
void connections_resume(struct msrp_switch *msrp, const struct session *gone);

/* message.c. The first three take the parts of one chunk; the first two return its status. */

uint16_t message_begin_chunk(struct connection *connection, const struct msrp_frame *frame);
uint16_t message_add_octets(struct connection *connection, struct slice octets);
uint16_t message_end_chunk(struct connection *connection, char flag);

/* After the chunk's response has been sent. */
void message_after_chunk(struct connection *connection, char flag);

/* Sends the REPORT that is due, if any, and frees the message if nothing is left to do. */
void message_settle(struct message *message);

/* Gives up the messages that a session is in the middle of sending. */
void messages_abort(struct session *sender);

/* Lets the deliveries of an ending session's messages go on without it. */
void messages_disown(struct session *sender);

/* delivery.c. Only those that say so call message_settle. */

void deliveries_start(struct message *message, struct slice inner_type);
void deliveries_send(struct message *message, struct slice octets, char flag);
void deliveries_abort(struct message *message);

/* These settle the messages that they touch. */
void deliveries_flush(struct session *recipient);
void deliveries_fail_all(struct session *recipient);
void deliveries_take_answer(struct connection *connection, const struct msrp_head *head);
void deliveries_expire(struct msrp_switch *msrp);

#endif
