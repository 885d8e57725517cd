/* Inside the switch: its objects, and what its files ask of one another.
 *
 * A `message` is what a peer sends, and a `play` what the gateway sends of itself. Each feeds a
 * `relay`, which has a `delivery` for each recipient. Whatever could free an object under a
 * caller's feet is put off until switch_settle. */
#ifndef GATEWAY_SWITCH_STATE_H
#define GATEWAY_SWITCH_STATE_H

#include <sys/queue.h>

#include "codec/msrp/assembly.h"
#include "codec/msrp/cpim.h"
#include "gateway/switch/switch.h"
#include "gateway/switch/tickets.h"
#include "net/msrp_link.h"
#include "net/resolver.h"
#include "util/map.h"
#include "util/pool.h"

enum {
    RECENT_MESSAGES = 8, /* of a session, among which a repeated one is recognised */
    MOST_IDENTITIES = 8, /* that are learnt of one peer */
};

/* Someone who has stopped feeding a relay until a recipient has caught up. */
struct waiter {
    LIST_ENTRY(waiter) entry;
    void (*wake)(void *context); /* NULL while it is not waiting */
    void *context;
};

struct room {
    uint64_t key;
    TAILQ_HEAD(, session) sessions;
    size_t size;
    bool is_conference;           /* it has had more than two sessions at once */
    struct departure *departures; /* the latest names that have left; a ring */
    size_t departure_count;
    LIST_HEAD(, waiter) waiters;
};

struct connection {
    TAILQ_ENTRY(connection) unbound_entry;
    struct msrp_switch *msrp;
    struct msrp_link *link; /* NULL while its address is looked up */
    struct endpoint remote;
    struct dialling *dialling; /* NULL if the peer opened it */
    LIST_HEAD(, session) sessions;
    bool is_unbound;
    struct timer timer; /* for it to be bound, or made */

    /* The request that is arriving */
    uint16_t status;
    bool is_answered;
    struct session *session;
    struct message *message;
    uint64_t offset;
    size_t discarded;

    struct waiter waiter;
    size_t holding_count; /* of the messages that wait for the store to answer them */
    bool is_paused;
    uint64_t resumed; /* when */

    /* writer.c */
    TAILQ_ENTRY(connection) busy_entry;
    bool is_busy;
    TAILQ_HEAD(, session) ready; /* those with something to write, in turn */
    struct delivery *writing;    /* whose chunk is open; or NULL */
    uint64_t last_written;       /* when */
};

struct session {
    struct msrp_switch *msrp;
    struct room *room;
    TAILQ_ENTRY(session) room_entry;
    LIST_ENTRY(session) entry;
    struct session_counters *counters;

    struct arena arena; /* holds the setup */
    const char *label;
    void *owner;
    struct slice id;
    struct slice own_uri;
    struct slice path;    /* to the peer, through our relays and its own; SLICE_NONE without one */
    struct slice address; /* of the user, from Remote; or SLICE_NONE */
    struct sdp_acceptance local;
    struct sdp_acceptance remote;
    struct slice fingerprints;
    struct slice anchor_host; /* RFC 6714: where to connect, if not along the path */
    uint16_t anchor_port;
    bool is_secure;
    bool is_declined; /* an m= line has port 0 */
    bool receives;
    bool sends;
    bool loops;

    struct connection *connection; /* NULL while unbound */
    LIST_ENTRY(session) connection_entry;
    struct buffer bound_path;  /* the From-Path that bound it */
    bool is_usable;            /* the connection is open, and its other end is the peer */
    bool is_lost;              /* its connection has failed, or could not be made */
    bool has_failed;           /* one that was usable has: its peer needs new SDP to come back */
    struct random_id greeting; /* the transaction that binds a connection of ours; or empty */
    struct timer timer;        /* for the response to that, or for the Remote that vouches */
    const char *obstacle;      /* why it cannot connect; the timer then tells of that */

    /* From the peer */
    uint64_t peer_number;                /* counts those that it has had before */
    TAILQ_HEAD(, message) open_messages; /* still arriving; oldest first */
    size_t open_count;
    size_t held_octets;
    TAILQ_HEAD(, message) closed_messages;
    struct recent {
        uint64_t id;
        uint64_t content;
        struct message *pending; /* the message, until its fate is known; then NULL */
    } recent[RECENT_MESSAGES];
    size_t recent_count;
    TAILQ_HEAD(, holding) holdings; /* whole, and waiting for the store; oldest first */
    struct buffer identities;       /* the URIs that it has used in a CPIM From, one to a line */

    /* To the peer */
    TAILQ_HEAD(, delivery) deliveries; /* oldest first */
    size_t unsettled;
    TAILQ_HEAD(, delivery) ready;
    TAILQ_ENTRY(session) ready_entry;
    bool is_ready;
    size_t queued_octets;
    bool is_slow;
    bool is_full;
    struct timer stall;
    TAILQ_HEAD(, play) plays; /* oldest first */
    struct play *next_play;   /* the first that has not been written whole; or NULL */
    size_t plays_waiting;
};

/* A piece of a body, shared by the deliveries that have yet to write it. */
struct block {
    struct block *next;
    size_t users;
    size_t len;
    size_t weight; /* in a queue, with the headers of its chunk */
    bool is_last;
    char data[];
};

struct relay {
    /* Its owner sets these, and keeps what they point at. */
    struct msrp_switch *msrp;
    struct slice id;
    bool shows_id; /* as its Message-ID, which otherwise each delivery makes up */
    struct slice content_type;
    struct slice content_headers;
    struct slice inner_type; /* SLICE_NONE unless it is wrapped */
    uint64_t total;          /* or MSRP_UNKNOWN */
    bool wants_success;
    enum msrp_failure_report failure_report;
    void (*review)(void *owner); /* from switch_settle, after a delivery has got further */
    void *owner;
    struct source *source; /* for relay_draw; or NULL */

    LIST_HEAD(, delivery) deliveries;
    size_t unsettled;
    size_t unwritten;
    struct waiter waiter;
    struct block *tail;
    uint64_t fed;
    bool has_ended;
    uint16_t failure;    /* the first, or 0 */
    char comment[64];    /* the recipient's own on that, or on its success; may be empty */
    bool is_unconfirmed; /* a recipient never sent its success REPORT */
    bool is_unheard;     /* it had no recipient, and was neither stored nor discarded */
    TAILQ_ENTRY(relay) stirred_entry;
    bool is_stirred;
};

struct delivery {
    LIST_ENTRY(delivery) relay_entry;
    TAILQ_ENTRY(delivery) recipient_entry;
    /* Among its recipient's ready ones while it has a block; among the remembered once settled. */
    TAILQ_ENTRY(delivery) queue_entry;
    struct relay *relay;
    struct session *recipient;
    struct ticket ticket; /* our Message-ID, and the start of each transaction ID */
    struct timer timer;   /* once it is settled, stopped and due when it is to be forgotten */

    struct block *block;           /* the next to write; NULL when it has caught up */
    size_t at;                     /* in that */
    uint64_t offset;               /* in the message */
    size_t turn;                   /* octets that it has written since it last gave way */
    uint32_t chunks;               /* that have been begun */
    struct msrp_coverage answered; /* by their numbers */
    struct msrp_coverage confirmed;
    uint64_t promised; /* the volume that is pending for it */
    bool is_all_sent;
    bool is_acknowledged;
    bool is_settled; /* only a late failure REPORT is left to come */
};

struct msrp_switch {
    const struct switch_settings *settings;
    const struct switch_handler *handler;
    struct timers *timers;
    uint64_t (*now)(void);
    struct msrp_hub *hub;
    struct resolver *resolver;
    struct tls_identity *identity; /* NULL without TLS */
    struct switch_counters counters;

    struct map sessions;    /* by session ID */
    struct map rooms;       /* by key */
    struct tickets tickets; /* of deliveries */
    struct map shown;       /* deliveries with another Message-ID, by session ID and that */
    LIST_HEAD(, session) all_sessions;
    struct map dialled;               /* connections, by where they lead */
    TAILQ_HEAD(, connection) unbound; /* oldest first */
    size_t unbound_count;
    TAILQ_HEAD(, delivery) remembered; /* oldest first */
    size_t remembered_count;
    struct timer forgetting; /* for the oldest */
    TAILQ_HEAD(, relay) stirred;
    TAILQ_HEAD(, connection) busy;
    struct buffer frame;  /* scratch, for a response or a REPORT */
    struct buffer chunk;  /* scratch, for a SEND */
    struct buffer key;    /* scratch, for a look-up */
    struct arena scratch; /* good for one call from message.c */
};

/* session.c */

/* `from_path` is SLICE_NONE on a connection of ours. */
void session_bind(struct session *session, struct connection *connection, struct slice from_path);

/* Once the connection is open, makes the session usable if its other end is the peer, or leaves it
 * waiting for Remote. False if it is someone else. */
bool session_check_peer(struct session *session, struct error *error);
struct tls_wish session_wish(const struct session *session, bool is_dialling);

/* Parts it from its connection, if it has one, fails what was under way, and tells the handler.
 * The connection stays. */
void session_lose(struct session *session, const char *why);

/* The same, and it closes a connection that no other session uses. */
void session_fail(struct session *session, const char *why);
struct slice session_peer_path(const struct session *session);

/* room.c */

void room_join(struct session *session, uint64_t key);
void room_leave(struct session *session);

/* Its peer is about to go, and what is private to that must not go to all instead. */
void room_note_departure(const struct session *session);
void room_wait(struct room *room, struct waiter *waiter, void (*wake)(void *context),
               void *context);
void room_stop_waiting(struct waiter *waiter);
void room_wake(struct room *room);

/* Whether modes and topology let that relay go from one to the other. */
bool room_flows(const struct session *sender, const struct session *recipient,
                const struct relay *relay);

/* Whether the mode lets it be taken from the peer. */
bool room_admits(const struct session *sender, const struct relay *relay);

/* The sessions that should have it, in `arena`. */
struct session **room_audience(struct arena *arena, struct session *sender,
                               const struct relay *relay, const struct cpim *cpim, size_t *size);
void room_note_unheard(const struct session *sender, struct relay *relay);

/* Whether it is private to someone who has left. */
bool room_lacks_addressee(const struct session *sender, const struct cpim *cpim);

/* The session whose peer has that address: by its Remote anywhere, or by its own word in the room.
 */
struct session *room_find_peer(const struct session *near, struct slice address,
                               bool (*same)(struct slice a, struct slice b));

/* connection.c */

struct msrp_handler connection_handler(struct msrp_switch *msrp);
struct connection *connection_new(struct msrp_switch *msrp);
void connection_note_bound(struct connection *connection);
bool connection_is_shared(const struct connection *connection);

/* Stops or resumes reading, as its waiter and the request at hand demand. */
void connection_regulate(struct connection *connection);
/* `room` may be NULL, for no wait. */
void connection_wait(struct connection *connection, struct room *room);

/* Its sessions are lost, for that reason. */
void connection_close(struct connection *connection, const char *why);

/* dialler.c */

void dialler_opened(struct connection *connection);

/* The connection, which was never open, has no link now. Tries the next address, or closes it. */
void dialler_retry(struct connection *connection, const char *problem);
void dialler_forget(struct connection *connection);

/* Returns whether it answers a greeting. The connection may be gone then. */
bool dialler_take_response(struct connection *connection, const struct msrp_head *head);

/* message.c. The first three take the parts of one chunk, and return its status. */

enum {
    STATUS_LATER = 1 /* the message sends the response itself */
};

uint16_t message_begin_chunk(struct connection *connection, const struct msrp_frame *frame);
uint16_t message_add_octets(struct connection *connection, struct slice octets);
uint16_t message_end_chunk(struct connection *connection, const struct msrp_frame *frame);

/* After the chunk's response has been sent, or when none can be. */
void message_after_chunk(struct connection *connection, char flag);

/* Refuses the rest of each message that a session is in the middle of sending. */
void messages_cut_off(struct session *sender, const char *why);

/* Gives those up; and lets the others go on without a sender. */
void messages_abort(struct session *sender);
void messages_disown(struct session *sender);

/* fate.c */

/* Has the relay's message, if it is one, brought into the processor's cache. */
void fate_fetch_ahead(const struct relay *relay);

/* holding.c */

/* The session has lost the connection on which they would be answered, or is ending. */
void holdings_silence(struct session *sender);
void holdings_disown(struct session *sender);

/* play.c */

void plays_end(struct session *session);

/* passage.c */

/* Reads the CPIM headers, if there are any, from the `front` of the body; both it and `headers`
 * must last as long as the passage. False if more of them could follow. */
bool passage_read(struct arena *arena, struct passage *passage, const struct msrp_header *headers,
                  size_t count, struct slice content_type, struct slice front);

/* relay.c */

/* Whether the recipient's owner lets it pass. If not, that is noted. */
bool relay_may_pass(struct relay *relay, struct session *recipient, const struct passage *passage);

/* Adds a delivery, or notes why there can be none. */
void relay_offer(struct relay *relay, struct session *recipient);
void relay_note_failure(struct relay *relay, const struct session *recipient, uint16_t status,
                        const char *why);

/* Queues one chunk for each recipient that `sender`, which may be NULL, still reaches. */
void relay_feed(struct relay *relay, const struct session *sender, struct slice octets,
                bool is_last);

/* Feeds it from its source for as long as that need not wait. It is stirred when it can go on. */
void relay_draw(struct relay *relay);

/* Where to wait, if all the recipients are slow or one can take no more; else NULL. */
struct room *relay_congestion(const struct relay *relay);

/* Whether some recipient has a connection to take it. */
bool relay_is_flowing(const struct relay *relay);

/* Whether no delivery has anything left to write. */
bool relay_is_written(const struct relay *relay);

/* Ends all its deliveries. It can then be freed. */
void relay_abort(struct relay *relay);
void relay_stir(struct relay *relay);

/* Fails the deliveries to a session: all, or only those of messages that are still arriving. */
void relay_cut_off(struct session *recipient, bool all, const char *why);

/* Fails the deliveries that its Remote refuses now, unless they have been written. */
void relay_recheck(struct session *recipient);

/* The delivery has written its first block. */
void relay_pass_block(struct delivery *delivery);

/* delivery.c */

struct delivery *delivery_new(struct relay *relay, struct session *recipient);

/* Tells a recipient that has part of the message to expect no more, and frees the delivery. */
void delivery_end(struct delivery *delivery);
void delivery_fail(struct delivery *delivery, uint16_t status, const char *why);

/* The same for one that may lack only its success REPORT. */
void delivery_cut_short(struct delivery *delivery, uint16_t status, const char *why);

/* It has something to write, or has written; `chunk_ended` if that was an end-line. */
void delivery_note_queued(struct delivery *delivery);
void delivery_note_written(struct delivery *delivery, bool chunk_ended);

/* Takes a response or a REPORT. The connection may be gone afterwards. */
void delivery_take_answer(struct connection *connection, const struct msrp_head *head);

/* writer.c */

/* The delivery has got a block, after having none. */
void writer_add(struct delivery *delivery);

/* It is ending: closes its chunk, and with `tell` sends "#" if the peer has part of the message. */
void writer_remove(struct delivery *delivery, bool tell);

/* Gives a usable session its turns, or takes them away. */
void writer_review(struct session *session);
void writer_stir(struct connection *connection);
void writer_forget(struct connection *connection);
void writer_run(struct connection *connection);

/* Sends `msrp->frame` ahead of all chunks, interrupting the one that is open. */
void writer_send_frame(struct connection *connection);

#endif
