/* What to send and what to expect, in the capture's order, for one captured gateway. The fields
 * under "Live" are filled in as the plan is played. All of it lives in the plan's arena. */
#ifndef H248LAB_CONFORMANCE_REPLAY_PLAN_H
#define H248LAB_CONFORMANCE_REPLAY_PLAN_H

#include "codec/h248/value.h"
#include "codec/msrp/assembly.h"
#include "conformance/replay/recording.h"
#include "conformance/report/result.h"

/* One H.248 transaction of the controller's. */
struct exchange {
    const struct recorded *request_item;
    const TransactionRequest_t *request;
    const struct recorded *reply_item; /* NULL if the capture has no reply */
    const TransactionReply_t *reply;
    bool planned;

    /* Live */
    const TransactionRequest_t *sent;
    bool loosened;  /* rewriting may have removed what the captured gateway refused */
    bool relocated; /* it names a location of ours, whose form a gateway need not take */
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
    bool is_dialled; /* the gateway opened it, so live ones take its place as they come */
    bool closing;    /* while planning: it has sent its FIN, and has frames yet to receive */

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

/* The gateway's REPORTs with one status for one message, captured or live. */
struct reports {
    struct reports *next;
    struct leg *leg;
    struct slice message_id;
    uint16_t status;
    struct msrp_coverage coverage;
    struct slice to_path;             /* of the latest */
    const struct recorded *last_item; /* of captured ones */
};

enum step_kind {
    STEP_SEND_COMMANDS,
    STEP_EXPECT_REPLY,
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
    union {
        struct exchange *exchange;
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
    struct step *steps;
    size_t step_count;
    bool has_dialled;
    bool stopped; /* the rest of the capture cannot be played */

    /* Whether the capture goes on long enough after the last message to show all that it caused. */
    bool settled;

    struct map contexts; /* that the capture makes */
    struct map legs_by_path;
    struct map legs_by_authority;
    struct leg *legs;
    struct peer *peers;
    struct reports *reports;

    /* While planning */
    struct map exchanges;
    struct map connections;
    struct map last_frames; /* the item of each connection's last frame */
    struct map requests;
    struct map chunks;
    struct map messages;
};

/* `plan` has its vocabulary and result set. Marks the items that it uses. */
void plan_build(struct plan *plan, struct recording *recording, const char *gateway);
void plan_free(struct plan *plan);

/* The leg whose captured path is the URI, or with `or_authority` one at its address. Or NULL. */
struct leg *plan_find_leg(struct plan *plan, struct slice uri, bool or_authority);

/* The vocabulary for the values of one message. */
struct h248_vocabulary plan_vocabulary(const struct plan *plan, const MegacoMessage_t *message);

/* Between the files of the planner */

struct step *plan_add_step(struct plan *plan, enum step_kind kind, const struct recorded *item);
void plan_stop(struct plan *plan, enum verdict verdict, enum wire wire, const struct recorded *item,
               const char *reason);
void plan_add_leg(struct plan *plan, struct slice path);

/* Each has a first pass over all items, which pairs requests with their answers, and a second. */
void plan_pair_h248(struct plan *plan, const struct recorded *item, const char *gateway);
void plan_h248(struct plan *plan, struct recorded *item, const char *gateway);
void plan_pair_msrp(struct plan *plan, struct recorded *item);
void plan_msrp(struct plan *plan, struct recorded *item);

/* For captured and live traffic alike. */

/* False if the chunk's range is absurd. */
bool relayed_add_chunk(struct relayed *message, const struct msrp_frame *chunk);
struct reports *reports_find(struct reports *list, const struct leg *leg, struct slice message_id,
                             uint16_t status);
struct reports *reports_add(struct arena *arena, struct reports **list, struct leg *leg,
                            const struct msrp_head *head);
void reports_free(struct reports *list);

#endif
