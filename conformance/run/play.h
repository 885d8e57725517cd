/* Inside a running case: its state, and what its files share. */
#ifndef H248LAB_CONFORMANCE_RUN_PLAY_H
#define H248LAB_CONFORMANCE_RUN_PLAY_H

#include "codec/msrp/assembly.h"
#include "conformance/rules/watch.h"
#include "conformance/run/stage.h"
#include "conformance/script/match.h"
#include "conformance/script/script.h"
#include "net/msrp_link.h"
#include "net/segments.h"

/* An H.248 request, or the MSRP requests of one step. */
struct sent {
    size_t party;
    struct slice label;
    struct slice octets;
    bool is_answered;

    /* H.248 */
    uint32_t id;
    bool has_any_id; /* it was raw or mangled, so the reply may have any ID */
    bool has_wildcard;
    long offered_version; /* by a scripted gateway that registers; or 0 */
    uint64_t repeat_at;   /* 0 for never */
    unsigned tries;
    struct segments segments;

    /* MSRP */
    struct slice message_id;
    size_t unanswered; /* of its chunks */
    uint64_t from;     /* the octets of the message that it has */
    uint64_t to;
    struct msrp_coverage reported;
    bool is_reported;
};

/* An H.248 request that has come. */
struct received {
    uint32_t id;
    const TransactionRequest_t *request;
    long version;
    struct route route;
    enum h248_encoding encoding;
    bool is_claimed;       /* the script answers it, or means not to */
    bool is_released;      /* that has been settled */
    struct slice answer;   /* empty until there is one */
    uint64_t came_at;      /* its latest copy */
    uint64_t shortest_gap; /* between two copies */
    unsigned repeats;
    bool has_backed_off;
};

struct arrival {
    enum arrival_kind kind;
    size_t party;
    bool is_used;
    const char *summary;
    struct sent *answers; /* or NULL */

    /* H.248 */
    struct item outline;
    bool wants_ack;
    bool is_for_message; /* an Error that names no transaction */
    uint32_t id;         /* of a reply */
    long version;
    struct received *received;

    /* A request that bundles observed events comes after one arrival for each. A script takes
     * either those or the whole. */
    struct arrival *bundle; /* the whole, if this is one of its events; or NULL */
    bool is_bundle;
    bool is_opened; /* one of its events has been taken */

    /* MSRP. A message has the head of its first chunk, and all its body. */
    const struct msrp_frame *frame;

    const struct heard *heard; /* by an RTP peer */
};

/* A termination that an Add of this case has made. */
struct made {
    ContextID_t context;
    TerminationID_t *id;
    bool is_gone;
    const struct sent *removal; /* or NULL */
};

struct peer {
    struct play *play;
    size_t party;
    const char *name;
    struct msrp_hub *hub;
    struct msrp_link *link;       /* or NULL */
    struct watched_link *watched; /* of the latest link */
    struct slice trusts;          /* the fingerprint that the other side must have; or SLICE_NONE */
    struct endpoint local;
    int deaf_socket; /* holds the port once it refuses connections; or -1 */
    bool is_listening;
    bool may_be_refused;        /* its connection, at any moment */
    const char *closed_because; /* the other side's doing; NULL otherwise */
    bool has_connected;
    struct slice path;
    struct slice to_path;

    struct buffer outbox;
    size_t drip;
    uint64_t drip_at;

    uint16_t answers; /* the status for each SEND; 0 to hold it */
    uint16_t reports;
    const struct msrp_frame **held;
    size_t held_count;
    size_t held_answered;
    const struct msrp_frame *last_message;
    struct map sent_by_transaction;
    struct map assemblies; /* by Message-ID */
    size_t open_messages;
};

enum phase {
    PHASE_STEPS,
    PHASE_DRAINING, /* a reply that is still to come may tell of something made */
    PHASE_REMOVING,
    PHASE_HANGING_UP,
    PHASE_OVER,
};

struct play {
    LIST_ENTRY(play) entry;
    struct stage *stage;
    const struct script *script;
    struct arena arena;
    struct arena scratch; /* good for one step or one arrival */
    struct result result;
    struct variables variables;
    struct network network; /* with this case's own capture */
    uint64_t started;
    uint64_t now;

    enum phase phase;
    size_t step_index;
    bool step_has_begun;
    uint64_t deadline;
    unsigned extensions;
    size_t arrivals_seen; /* by the current step */
    bool is_decided;
    bool is_finishing;    /* in the steps of "finally" */
    pid_t operator_child; /* 0 while none runs */
    FILE *operator_output;
    uint64_t prompted_at;
    uint64_t prompt_time; /* that the person at the terminal has taken, in all */
    bool was_disturbed;
    bool lacks_reply;
    bool is_prompting;
    bool has_circuit; /* one of its RTP peers has started one */

    struct arrival **arrivals;
    size_t arrival_count;
    size_t octets_kept;
    struct sent **sent;
    size_t sent_count;

    /* H.248 */
    struct capture_connection recorded;
    struct map received; /* by transaction ID */
    size_t unreleased;
    struct received *to_answer;
    struct slice last_datagram;
    uint64_t drops;
    struct made *made;
    size_t made_count;
    size_t removals_sent;

    struct peer *peers; /* party 1 is the first */
    struct wire_watch *watch;

    struct rtp_peer *rtp_peers;
};

enum progress {
    STEP_WAITING,
    STEP_DONE, /* well or not */
};

/* play.c. The first verdict stands, and ends the steps. */

/* The current step was not met. The setup and the level decide what that means. */
void play_fail(struct play *play, const struct span *source, const char *reason,
               struct mismatch mismatch);

/* The other side has broken a rule that holds whatever the script says. */
void play_fault(struct play *play, enum wire wire, bool is_warning, const char *clause,
                const char *reason);

/* The case cannot go on, through no fault that is known. */
void play_give_up(struct play *play, enum verdict verdict, const char *format, ...)
    PRINTF_LIKE(3, 4);

enum wire party_wire(size_t party);
const char *play_party_name(const struct play *play, size_t party);
/* Sets the variable "party.part". */
void play_define(struct play *play, size_t party, const char *part, const char *value);
struct slice play_expand(struct play *play, const struct template *template);
void play_log(struct play *play, size_t party, bool incoming, const char *summary,
              struct slice text, struct slice octets);
struct arrival *play_add_arrival(struct play *play, size_t party, enum arrival_kind kind,
                                 const char *summary);
struct sent *play_add_sent(struct play *play, size_t party, struct slice label);

const struct arrival *play_last_arrival(const struct play *play, enum arrival_kind kind);

/* The latest with that label, or the latest of all if it is empty; or NULL. */
struct sent *play_find_sent(const struct play *play, size_t party, struct slice label);

/* Counts memory that the other side makes us keep. False once it is too much. */
bool play_keep(struct play *play, size_t size);

void play_advance(struct play *play, uint64_t now);

/* expect.c */

enum progress expect_step(struct play *play, const struct step *step);

/* Whether `arrival`, of the right party and kind, meets the rest. If not, `mismatch` says why. */
bool h248_fits(struct play *play, const struct expectation *expectation,
               const struct arrival *arrival, bool capture, struct mismatch *mismatch);
bool msrp_fits(struct play *play, const struct expectation *expectation,
               const struct arrival *arrival, bool capture, struct mismatch *mismatch);
bool rtp_fits(struct play *play, const struct expectation *expectation,
              const struct arrival *arrival, bool capture, struct mismatch *mismatch);

/* h248_send.c */

void h248_run_step(struct play *play, const struct step *step);
void h248_repeat_unanswered(struct play *play);
void h248_send_octets(struct play *play, const struct route *route, struct slice octets);

/* Sends a message of one request, and keeps it to be repeated. */
void h248_send_request(struct play *play, MegacoMessage_t *message);

/* Gives the usual answer to a request: success for Notify and ServiceChange, and else error 501.
 * `play` may be NULL. Returns the octets, in `arena`. */
struct slice h248_answer_as_usual(struct stage *stage, struct play *play, struct arena *arena,
                                  const struct received *received);

/* Answers each request that was kept for the script and is not its to answer. */
void h248_release_requests(struct play *play);
void h248_send_receipts(struct play *play, const TransactionReply_t *reply, bool is_whole);

/* h248_receive.c */

void h248_receive(struct stage *stage, const struct route *route, struct slice datagram);

/* Adds a datagram to the case's ladder and capture. */
void h248_record(struct play *play, const struct route *route, bool incoming, struct slice octets,
                 const char *remark);

/* bundle.c */

/* If `whole` is a request of only Notify commands, with several observed events among them, adds
 * an arrival for each event. `whole` is the latest arrival, and stays so. */
void bundle_split(struct play *play, struct arrival *whole);

/* given.c */

/* "IP4" or "IP6", of the tester's media. */
const char *given_family(const struct stage *stage);
bool given_define(struct play *play, struct error *error);

/* operator.c */

enum progress operator_run_step(struct play *play, const struct step *step);

/* Ends the command, if one is running. */
void operator_stop(struct play *play);

/* prompt.c */

/* Why the person at the terminal cannot be asked, or NULL. */
const char *prompt_obstacle(const struct stage *stage);

/* Asks for what an operator step says, and then waits for the answer, however long. */
enum progress prompt_run_step(struct play *play, const struct step *step);

/* Withdraws the question, if there is one. */
void prompt_stop(struct play *play);

/* tidy.c */

void tidy_learn(struct play *play, TransactionReply_t *reply);
bool tidy_owns(const struct play *play, ContextID_t context);

/* Returns whether all is done. */
bool tidy_advance(struct play *play);

/* peer.c */

bool peer_open(struct play *play, struct peer *peer, struct error *error);
enum progress peer_run_step(struct peer *peer, const struct step *step);
/* Makes it the peer's link, in the place of any other. `link` may be NULL. */
void peer_take_link(struct peer *peer, struct msrp_link *link, enum wire_side opener);

/* It has been closed, by either side. */
void peer_drop_link(struct peer *peer);
void peer_hang_up(struct peer *peer);
void peer_free(struct peer *peer);

/* Sends a frame once those before it have gone. */
void peer_write(struct peer *peer, struct slice frame);
void peer_flush(struct peer *peer);
void peer_respond(struct peer *peer, const struct msrp_frame *request, uint16_t status);
void peer_report(struct peer *peer, const struct msrp_frame *message, uint16_t status,
                 const struct content *content);

/* peer_send.c */

void peer_send(struct peer *peer, const struct step *step);
void peer_send_raw(struct peer *peer, struct slice octets);

/* peer_receive.c */

struct msrp_handler peer_handler(struct peer *peer);
void peer_forget_messages(struct peer *peer);

#endif
