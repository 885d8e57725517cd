/* Inside a load run: its objects, and what its files ask of one another.
 *
 * A `chat` is one context with a `member` for each session. The `ledger` has an entry for each
 * message until its fate is known. Chats are freed by chats_advance alone. */
#ifndef CONFORMANCE_LOAD_STATE_H
#define CONFORMANCE_LOAD_STATE_H

#include <sys/queue.h>

#include "codec/msrp/assembly.h"
#include "conformance/load/figures.h"
#include "conformance/run/profile.h"
#include "net/clock.h"
#include "net/msrp_link.h"
#include "net/transactor.h"
#include "util/map.h"
#include "util/random.h"

enum {
    CONFIRMED_AT_ONCE = 256, /* replies */
    SERIAL_DIGITS = 12,
};

enum phase {
    PHASE_MEETING,
    PHASE_RAMP,
    PHASE_STEADY,
    PHASE_DRAIN,
    PHASE_TEARDOWN,
};

/* A request on its way. Its owner keeps it until `finished` is called. */
struct errand {
    LIST_ENTRY(errand) entry; /* among the trials */
    struct gateway *gateway;
    /* `failure` is NULL if every command has succeeded. `reply` may be NULL otherwise. */
    void (*finished)(struct errand *errand, const TransactionReply_t *reply,
                     const struct cause *failure);
    void *owner;
    uint64_t due;
};

struct gateway {
    struct load *load;
    struct transport *transport;
    struct partner partner;
    struct errand probe;
    struct transactor *transactor;
    struct endpoint media;       /* where its chats' peers say that they are */
    TransactionRequest_t *trial; /* an Add and a Subtract */
    bool has_remote;
    bool is_ready;
    bool is_silent;      /* it has said nothing for a whole timeout */
    const char *refusal; /* why it cannot be used; or NULL */
    uint64_t last_heard;
    uint32_t replied[CONFIRMED_AT_ONCE];
    size_t replied_count;
};

/* A message that has come in part. */
struct partial {
    LIST_ENTRY(partial) entry;
    struct buffer id;
    struct msrp_assembly assembly;
    uint64_t turn;
};

/* An MSRP connection. */
struct line {
    LIST_ENTRY(line) entry; /* if it was accepted */
    struct load *load;
    struct msrp_link *link; /* NULL once it has ended */
    struct member *member;  /* NULL if it was accepted, and so may serve any */
};

/* The latest message of one sender that a member has had. */
struct latest {
    uint64_t serial;
    uint64_t turn;
};

struct member {
    struct chat *chat;
    size_t seat;
    struct slice uri;
    struct slice path; /* to the other side */
    struct slice fingerprints;
    TerminationID_t *termination; /* or NULL */
    struct line line;
    bool is_bound;
    LIST_HEAD(, partial) partials;
    size_t partial_count;
    uint64_t turns;        /* messages that have begun to come */
    struct latest *latest; /* for each sender */
};

enum chat_state {
    CHAT_OPENING,
    CHAT_TALKING,
    CHAT_QUIETING, /* its messages are on their way */
    CHAT_WAITING,  /* for its turn to be removed */
    CHAT_REMOVING,
    CHAT_RESTING, /* after a failure, before another takes its place */
    CHAT_OVER,
    CHAT_STATE_COUNT,
};

struct chat {
    TAILQ_ENTRY(chat) entry;
    struct load *load;
    struct arena arena;
    enum chat_state state;
    uint32_t number;
    ContextID_t context;
    struct errand errand;
    struct timer timer;
    struct member *members;
    size_t added;
    size_t bound;
    size_t next_sender;
    size_t unsettled;      /* messages */
    struct map missed;     /* ledger.c: copies that were given up, and may still come */
    struct member *victim; /* of a disconnection; or NULL */
    bool has_failed;
};

struct ledger {
    struct ledger_entry *entries; /* a ring */
    size_t capacity;
    uint64_t oldest;
    uint64_t next;
    size_t unsettled;
};

/* Things that fall due by the clock. */
struct pace {
    double rate;
    uint64_t start;
    uint64_t count; /* that have been begun */
    uint64_t free;  /* since when nothing has held them back */
    bool is_held;
};

struct load {
    const struct load_plan *plan;
    const struct profile *profile;
    struct h248_vocabulary vocabulary;
    struct figures figures;
    struct arena arena;
    struct arena scratch;
    struct network network;
    enum phase phase;
    bool is_interrupted;
    const char *trouble; /* why the tester cannot go on; or NULL */

    uint64_t now; /* nanoseconds */
    /* For timeouts. This clock all but stops while the tester does not run. */
    struct timers timers;

    struct transactor_settings settings;
    struct gateway *gateways;
    size_t gateway_count;
    LIST_HEAD(, errand) trials;
    size_t trials_in_flight;

    struct tls_identity *identity; /* NULL without TLS */
    struct msrp_hub *hub;
    struct endpoint listening; /* with --relay */
    LIST_HEAD(, line) accepted;
    struct map listeners; /* members, by their URIs */
    struct map hosts;     /* the endpoints of names */

    TAILQ_HEAD(, chat) chats[CHAT_STATE_COUNT];
    size_t counts[CHAT_STATE_COUNT];
    size_t chat_count;
    uint32_t chats_begun;

    struct ledger ledger;
    struct random_id prefix; /* of IDs */
    struct slice filler;
    struct buffer frame; /* these two are scratch */
    struct buffer id;
};

/* pace.c */

/* When the next one is due; UINT64_MAX if never. */
uint64_t pace_due(const struct pace *pace, uint64_t now);

/* Takes the next if it is due by `now` and before `end`, unless it `is_held`. */
bool pace_take(struct pace *pace, struct load *load, uint64_t end, bool is_held, uint64_t *due);

/* How many that fell due before `end` have not been taken. */
uint64_t pace_backlog(const struct pace *pace, uint64_t end);

/* gateways.c */

/* Without `remote`, it waits at `local` for a gateway to register. */
bool gateway_open(struct gateway *gateway, struct address *local, const struct address *remote,
                  struct error *error);
void gateway_close(struct gateway *gateway);

/* `finished` is never called from inside this. Returns false, with the load's trouble set, if the
 * request cannot be encoded. */
bool gateway_ask(struct errand *errand, const TransactionRequest_t *request);

/* Lets it forget the replies that have come. */
void gateway_confirm(struct gateway *gateway);

/* requests.c. All are in `arena`. Those that can fail set the load's trouble, and return NULL. */

TransactionRequest_t *request_audit(struct load *load, struct arena *arena);
TransactionRequest_t *request_add(const struct member *member, struct arena *arena);
TransactionRequest_t *request_trial(const struct gateway *gateway, struct arena *arena);
TransactionRequest_t *request_removal(const struct chat *chat, struct arena *arena);

/* Notes what was made, even if the reply lacks something. Returns what that is, or NULL. */
const char *reply_take_add(const TransactionReply_t *reply, struct member *member);
bool reply_fits_trial(const TransactionReply_t *reply);

/* trials.c */

void trial_begin(struct load *load, uint64_t due);
void trials_free(struct load *load);

/* drive.c */

/* Runs the phases, once the sockets are open. */
void load_drive(struct load *load);

/* chats.c */

void chat_begin(struct load *load, uint64_t due);
void chat_note_bound(struct member *member);

/* Counts its sessions as failed, unless they have been, and ends it. */
void chat_fail(struct chat *chat, const char *cause, const char *detail);

/* It gets no more messages, and is removed once those that it has are settled. */
void chat_end(struct chat *chat);
void chat_note_settled(struct chat *chat);

/* Each in turn, of the chats that are talking. There must be one. */
struct member *chats_next_sender(struct load *load);

/* Starts --hold for those of the ramp, so that they end one by one. */
void chats_start_holding(struct load *load);

/* Resets the connection of some member, with a message on its way. */
void chats_disconnect_one(struct load *load);
void chats_end_all(struct load *load);

/* Removes and frees those whose time has come. */
void chats_advance(struct load *load);
void chats_free(struct load *load);

/* lines.c */

struct msrp_handler lines_handler(struct load *load);
void lines_free(struct load *load);

/* Connects, and sends the SEND that binds. */
void member_connect(struct member *member);
void member_send(struct member *member, uint64_t due);
void member_hang_up(struct member *member, bool with_reset);

/* body.c */

struct stamp {
    uint64_t chat;
    uint64_t seat;
    uint64_t serial;
};

void body_prepare(struct load *load);
void body_add(struct buffer *out, const struct load *load, struct stamp stamp);
void body_add_serial(struct buffer *out, uint64_t serial);
bool body_read_serial(struct slice digits, uint64_t *serial);

/* False if it does not begin as one of ours. */
bool body_read_stamp(struct slice body, struct stamp *stamp);
bool body_is_intact(const struct load *load, struct slice body, struct stamp stamp);

/* ledger.c */

/* Returns the message's serial number. */
uint64_t ledger_open(struct member *sender, uint64_t due);
void ledger_note_response(struct member *sender, uint64_t serial, uint16_t status);
void ledger_note_report(struct member *sender, uint64_t serial, uint16_t status);

/* `turn` is its place among the messages that have begun to come to that member. */
void ledger_note_arrival(struct member *recipient, struct slice body, uint64_t turn);

/* The chat's victim has just been disconnected. */
void ledger_note_victim(struct chat *chat);

/* Gives up those whose time is over. */
void ledger_expire(struct load *load);
void ledger_free(struct ledger *ledger);

#endif
