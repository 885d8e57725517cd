/* What to send and what to expect, in the capture's order, for one captured gateway. The fields
 * under "Live" are filled in as the plan is played. All of it lives in the plan's arena. */
#ifndef H248LAB_CONFORMANCE_REPLAY_PLAN_H
#define H248LAB_CONFORMANCE_REPLAY_PLAN_H

#include "codec/h248/value.h"
#include "codec/msrp/assembly.h"
#include "conformance/replay/recording.h"
#include "conformance/report/result.h"
#include "net/segments.h"

/* One context of the capture, or a termination while it is in none. It is played or left out as a
 * whole, whatever becomes of the others. */
struct call {
    struct call *next;
    struct termination *members;
    bool is_left;  /* out, from some point on */
    bool is_blind; /* the capture does not show its MSRP */
    bool has_legs;
    bool has_filter;

    /* While planning: a delayed ServiceChange that may not have taken effect yet; or NULL. */
    const struct recorded *delayed_item;
    uint64_t delay; /* milliseconds */

    /* Why a difference proves nothing from that item on; or NULL. */
    const char *doubt;
    const struct recorded *doubt_from;

    /* Live */
    ContextID_t live_context;
    bool is_lacking; /* the gateway lacks something that it needs */
    size_t matched[WIRE_COUNT];
};

struct calls {
    struct call **list;
    size_t count;
};

enum msrp_way {
    WAY_IN, /* from the peer */
    WAY_OUT,
    WAY_COUNT,
};

/* The SENDs of one way. */
struct counts {
    uint64_t messages; /* that have content, and were not refused */
    uint64_t empty;    /* that end a message of no octets */
    uint64_t content;  /* octets that were not refused */
    uint64_t overhead; /* octets around the bodies */
};

struct termination {
    struct termination *next;
    struct termination *next_member;
    const TerminationID_t *id;
    struct call *call;
    struct call *home; /* of ROOT and physical ones: the call that stands for the NULL context */
    bool is_gone;
    struct counts captured_counts[WAY_COUNT];

    /* Live */
    struct counts live_counts[WAY_COUNT];

    /* While planning */
    const EventsDescriptor_t *events; /* the latest, or NULL */
    const SignalsDescriptor_t *signals;
    const struct recorded *events_item;
    const struct recorded *signals_item;
    const struct exchange *signals_by;
    const struct peer *peer; /* its latest connection */
    struct rtp_stream *streams;
    bool is_out_of_service;
    struct termination *multiplexer; /* of which it is a bearer; or NULL */
    struct termination **bearers;    /* as its latest Mux descriptor has them */
    size_t bearer_count;
    bool has_nameless_bearer; /* that the gateway chose, and did not name */
    struct circuit *circuit;  /* if it multiplexes by H.223 */
    struct termination *next_multiplexer;

    /* The first exchanges whose effect outlasts the calls; or NULL. */
    const struct exchange *armed_by;
    const struct exchange *serviced_by;
};

/* One H.248 transaction. Once it is planned, it has only the actions that are played. */
struct exchange {
    const struct recorded *request_item;
    const TransactionRequest_t *request;
    const struct recorded *reply_item; /* NULL if the capture has no reply */
    const MegacoMessage_t *reply_message;
    const TransactionReply_t *reply; /* whole, if it came in segments */
    struct segments segments;

    struct call **action_calls; /* for each action; NULL for a context that does not exist */
    struct calls calls;         /* all that it touches */
    struct exchange *next_open;
    bool is_open; /* while planning: it is sent, and its reply is not expected yet */
    bool is_blind;
    bool *is_on_multiplex; /* for each Add, Modify and Move, in order */
    size_t amm_count;
    bool takes_bearers_along; /* by a Move or a Subtract */

    /* Live */
    const TransactionRequest_t *sent;
    bool loosened;  /* rewriting may have removed what the captured gateway refused */
    bool relocated; /* it has a location or a bearer address of ours, which a gateway need not take
                     */
    bool finished;
    const MegacoMessage_t *live_message;
    const TransactionReply_t *live_reply;
    const char *live_failure; /* what came instead of a reply */
    const char *reused_id;    /* a "new" ID in the reply that is still in use */
};

/* One MSRP session of the gateway's. */
struct leg {
    struct leg *next;
    struct slice captured_path;
    struct relayed *messages; /* that the gateway sent on it, in order */
    struct relayed **last_message;
    struct termination *termination;
    bool has_frames;

    /* Live */
    struct slice live_path;
    struct relayed *live_messages;
    struct peer *dialled; /* while planning: the latest connection that the gateway opened for it */
    struct peer *live_dialled; /* the same of the live gateway */
};

/* One TCP connection that a peer opened. */
struct peer {
    struct peer *next;
    struct endpoint captured_source;
    bool is_dialled;  /* the gateway opened it, so live ones take its place as they come */
    bool closing;     /* while planning: it has sent its FIN, and has frames yet to receive */
    bool has_closed;  /* while planning */
    const char *name; /* in the reports */

    /* Live */
    struct player *player;
    struct msrp_link *link;
    struct watched_link *watched;
    const char *ended; /* how, or NULL */
};

/* One MSRP request of a peer's, other than a REPORT. */
struct request {
    const struct recorded *item;
    const struct recorded *response; /* or NULL */
    struct peer *peer;
    struct leg *leg; /* for a session that is unknown, any leg at the same address */

    /* Live */
    uint64_t played_at; /* the player's count of disturbances then */
    const struct msrp_frame *live_response;
};

/* One message from the gateway to a peer, captured or live, however it was chunked. */
struct relayed {
    struct relayed *next;
    struct leg *leg;
    struct peer *peer;
    const struct msrp_frame *first_chunk;
    struct msrp_assembly assembly;
    bool whole;
    bool aborted;

    /* Of a captured one: how the peer took it */
    uint16_t answer; /* its first refusal, else 200 */
    size_t unanswered;
    bool success_reported;

    /* Live */
    struct relayed *counterpart; /* the same message on the other side, judging by its start */
    bool matched;
};

/* The gateway's REPORTs of success, or else of failure, for one message, captured or live. Which
 * failure it is makes no difference: RFC 4975 7.1.4 allows any code. */
struct reports {
    struct reports *next;
    struct leg *leg;
    struct slice message_id;
    uint16_t status; /* of the first */
    struct msrp_coverage coverage;
    struct slice to_path;             /* of the latest */
    const struct recorded *last_item; /* of captured ones */
};

/* What makes a gateway send a notice. */
enum cause {
    CAUSE_OUTSIDE, /* a line, a bearer or an operator, none of which replay can play */
    CAUSE_TIMER,
    CAUSE_COMMAND,    /* which may also overtake it */
    CAUSE_CONNECTION, /* the end of one */
    CAUSE_MESSAGE,    /* it comes if, and only if, that MSRP message does */
    CAUSE_MEDIA,      /* an H.245 message on a circuit, or RTCP feedback */
};

/* One observed event or one ServiceChange from the gateway, captured or live. */
struct notice {
    struct notice *next;
    struct h248_vocabulary vocabulary;
    ContextID_t context;
    const TerminationID_t *termination;
    RequestID_t request_id;
    const ObservedEvent_t *event; /* or else the next */
    const ServiceChangeParm_t *change;
    enum cause cause;

    /* Of a captured one */
    uint64_t timer;                      /* the most milliseconds that its timer can run */
    const struct cue *cue;               /* that is played to cause it; or NULL */
    const ErrorDescriptor_t *error;      /* that the controller answered; or NULL */
    const ServiceChangeResParm_t *terms; /* the same */

    /* Live */
    bool is_answered; /* of a captured one: its answer has been given */
    bool matched;
};

enum step_kind {
    STEP_SEND_COMMANDS,
    STEP_EXPECT_REPLY,
    STEP_SET_CIRCUIT,
    STEP_SEND_MEDIA,
    STEP_EXPECT_MEDIA,
    STEP_EXPECT_NOTICE,
    STEP_EXPECT_CONNECTION,
    STEP_SEND_REQUEST,
    STEP_EXPECT_RESPONSE,
    STEP_EXPECT_MESSAGE,
    STEP_SEND_FAILURE_REPORT,
    STEP_EXPECT_REPORTS,
    STEP_CLOSE,
};

struct step {
    enum step_kind kind;
    const struct recorded *item;
    struct calls calls;
    uint64_t pause; /* milliseconds before it, at any pace, for a timer that reports nothing */
    union {
        struct exchange *exchange;
        struct notice *notice;
        struct cue *cue;
        struct request *request;
        struct relayed *message;
        struct reports *reports;
        struct peer *peer;
    } of;
};

struct plan {
    struct arena arena;
    struct h248_vocabulary vocabulary;
    struct result *result; /* told of what is left out */
    const struct party *gateway;
    const char *controller;      /* the user's choice, or NULL for all */
    enum h248_encoding encoding; /* the same; if there is none, plan_build picks one */
    bool plays_media;            /* the owner has far ends; if not, there are no steps with cues */
    struct step *steps;
    size_t step_count;
    bool has_dialled;
    bool uses_tls;
    bool was_refused; /* some live reply had an Error */
    enum h248_dialect dialect_sent;
    bool needs_text;   /* some name has no binary form */
    bool changes_root; /* its properties, which cannot be put back */
    bool runs_alone;   /* it names something that another replay may have too */
    bool stopped;      /* the rest of the capture cannot be played */

    /* Whether the capture goes on long enough after the last message to show all that it caused. */
    bool settled;

    const struct recorded *unsent_filter; /* which may have redirected to any call; or NULL */

    struct call *calls;
    struct termination *terminations;
    struct notice *notices; /* in order */
    struct map legs_by_path;
    struct map legs_by_authority;
    struct leg *legs;
    struct peer *peers;
    struct reports *reports;
    struct far_end *far_ends;
    struct circuit *circuits;
    struct map far_ends_by_key;
    struct map answered_streams;

    /* While planning */
    const struct recording *recording;
    struct notice **last_notice;
    struct exchange *open_exchanges;  /* the oldest first */
    struct termination *multiplexers; /* that have a circuit, and are not gone */
    struct map contexts;              /* ID -> call */
    struct map terminations_by_id;
    struct map opaque_ports;
    struct map remarks; /* that have been made */
    struct map exchanges;
    struct map connections;
    struct map last_frames; /* the item of each connection's last frame */
    struct map requests;
    struct map chunks;
    struct map messages;
};

/* `plan` has its vocabulary, result, gateway and the user's choices set. Marks the items that it
 * uses. */
void plan_build(struct plan *plan, struct recording *recording);
void plan_free(struct plan *plan);

/* The leg whose captured path is the URI, or with `or_authority` one at its address. Or NULL. */
struct leg *plan_find_leg(struct plan *plan, struct slice uri, bool or_authority);

/* The vocabulary for the values of one message. */
struct h248_vocabulary plan_vocabulary(const struct plan *plan, const MegacoMessage_t *message);

/* Equal for IDs that name the same termination. */
struct slice plan_termination_key(struct arena *arena, const TerminationID_t *id);

/* NULL if no played command has named it. */
struct termination *plan_find_termination(struct plan *plan, const TerminationID_t *id);

/* Whether what the gateway sends in the call can be held against the capture. */
bool call_shows_msrp(const struct call *call);

/* Keeps the first reason. */
void call_doubt(struct call *call, const struct recorded *from, const char *reason);

/* Between the files of the planner */

struct step *plan_add_step(struct plan *plan, enum step_kind kind, const struct recorded *item);
void plan_stop(struct plan *plan, enum verdict verdict, enum wire wire, const struct recorded *item,
               const char *reason);
void plan_add_leg(struct plan *plan, struct slice path, struct termination *termination);

/* Tells the result why something is left out, unless it has been told the same before. */
void plan_remark(struct plan *plan, enum verdict verdict, enum wire wire,
                 const struct recorded *item, const char *format, ...) PRINTF_LIKE(5, 6);

/* Each has a first pass over all items, which pairs requests with their answers, and a second. */
void plan_pair_h248(struct plan *plan, const struct recorded *item);
void plan_h248(struct plan *plan, const struct recorded *item);
void plan_pair_msrp(struct plan *plan, struct recorded *item);
void plan_msrp(struct plan *plan, struct recorded *item);

/* A gateway may speak of what a command has made before it replies. This expects the replies now.
 */
void plan_await_replies(struct plan *plan);

/* plan_actions.c: cuts the exchange down to the actions that can be played. False if none can. */
bool plan_choose_actions(struct plan *plan, struct exchange *exchange);

/* plan_calls.c */

struct call *plan_add_call(struct plan *plan);
struct termination *plan_add_termination(struct plan *plan, const TerminationID_t *id,
                                         bool is_lasting);
void calls_add(struct arena *arena, struct calls *calls, struct call *call);

/* As when the gateway has lost them. */
void plan_leave_all_calls(struct plan *plan, const struct recorded *item, const char *reason);

/* Takes the results of implied commands out of the captured reply, and groups the rest as the
 * request does. False if that took a guess. */
bool plan_strip_reply(struct plan *plan, struct exchange *exchange);

/* Follows what a played exchange did to the captured gateway. */
void plan_apply(struct plan *plan, struct exchange *exchange);

/* plan_notices.c: a request of the gateway's */
void plan_notices(struct plan *plan, const struct exchange *exchange);

/* plan_gaps.c: an item that has a problem */
void plan_problem(struct plan *plan, const struct recorded *item);

/* For captured and live traffic alike. */

/* False if the chunk's range is absurd. */
bool relayed_add_chunk(struct relayed *message, const struct msrp_frame *chunk);
struct reports *reports_find(struct reports *list, const struct leg *leg, struct slice message_id,
                             uint16_t status);
struct reports *reports_add(struct arena *arena, struct reports **list, struct leg *leg,
                            const struct msrp_head *head);
void reports_free(struct reports *list);
void counts_add(struct counts *counts, const struct msrp_frame *frame, bool is_accepted);

#endif
