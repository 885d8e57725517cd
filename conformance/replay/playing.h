/* Inside the player: its state, and what its files ask of one another. */
#ifndef H248LAB_CONFORMANCE_REPLAY_PLAYING_H
#define H248LAB_CONFORMANCE_REPLAY_PLAYING_H

#include "codec/h248/ids.h"
#include "codec/msrp/uri.h"
#include "codec/sdp/sdp.h"
#include "conformance/replay/cues.h"
#include "conformance/replay/locations.h"
#include "conformance/replay/player.h"
#include "conformance/rules/descriptors.h"
#include "net/msrp_link.h"
#include "net/transactor.h"

/* A termination that exists on the live gateway because of us. */
struct made {
    struct made *next;
    ContextID_t context;
    TerminationID_t *id;
    long version;                   /* of the message that made it */
    const struct made *multiplexer; /* of which it is a bearer; or NULL */
    bool has_nameless_bearer;
};

struct player {
    struct plan *plan;
    struct arena *arena; /* the plan's */
    const struct player_options *options;
    struct network network;
    const struct step *step; /* the one being played */
    struct call *suspect;    /* what is being judged, if that is not the step's calls */
    struct stand_ins stand_ins;
    uint64_t started;
    const char *trouble; /* why the work cannot be done, or NULL */
    const char *doubt;   /* why no failure from here on is the gateway's for certain; or NULL */
    bool halted;         /* a verdict has made the rest meaningless */
    bool tidying;        /* what the gateway does is no longer judged */

    /* H.248 */
    struct route route;
    struct capture_connection recorded; /* of a stage's association, in the evidence */
    struct endpoint media;              /* the address of the peers, with port 0 */
    struct timers timers;
    struct transactor_settings settings;
    uint64_t gateway_mid; /* once it has answered */
    struct transactor *transactor;
    size_t open_exchanges;
    size_t unread_replies; /* to requests that are sent, and whose paths are not all learnt */
    struct map sent;       /* live transaction ID -> exchange */
    struct made *made;
    struct notice *live_notices; /* in order */
    struct notice **last_notice;
    size_t notice_count;
    size_t notices_seen; /* by the current step */

    /* MSRP */
    struct msrp_hub *hub;
    struct map landings; /* by captured authority, if the gateway is to connect to them */
    const struct landing *latest_landing;
    struct wire_watch *watch;
    struct tls_identity *identity; /* if the plan uses TLS */
    size_t dialled_count;
    struct early_frame *early_frames;
    struct map requests; /* by peer and transaction ID */
    struct map sends;    /* the latest request, by leg and Message-ID */
    struct reports *live_reports;
    uint64_t disturbances; /* commands and closes so far: each may fail messages under way */
    bool msrp_in_flight;   /* something was sent since the last pause */

    /* RTP */
    struct rtp_ports *spare_ports; /* for media to which nobody listens */
    uint32_t ssrc;
    struct heard *heard;
    size_t heard_count;
};

static inline const char *player_termination_text(const struct player *player,
                                                  const TerminationID_t *id)
{
    return h248_termination_text(player->arena, player->plan->vocabulary.registry, id);
}

/* player.c */

/* Runs the event loop until `done` holds, the player halts, or the time is up. Returns `done`. */
bool player_wait(struct player *player, bool (*done)(struct player *player), uint64_t milliseconds);

/* The time to allow for the current step: the user's, plus what it took in the capture. */
uint64_t player_patience(const struct player *player);
const char *player_nothing_came(struct player *player);

/* Records a difference at the current step, and halts. It is a failure unless something that
 * replay could not reproduce may explain it. */
void player_fail(struct player *player, enum wire wire, const char *subject, const char *field,
                 const char *expected, const char *actual);

/* The replay cannot go on, through no fault that is known. */
void player_give_up(struct player *player, enum wire wire, const char *reason);

/* The gateway lacks something that the step's calls need. They count for nothing, and end here. */
void player_skip(struct player *player, const char *subject, const char *reason);

bool player_is_skipping(const struct player *player);

/* passages.c: the ladder */

void passages_add_h248(struct player *player, bool incoming, struct slice octets);

/* `captured` is what it stands for, or NULL. */
void passages_add_sent(const struct peer *peer, struct slice octets,
                       const struct recorded *captured);
void passages_add_received(const struct peer *peer, const struct msrp_frame *frame,
                           const struct recorded *captured);
void passages_add_event(const struct peer *peer, bool incoming, const char *what);
void passages_add_media(struct player *player, bool incoming, const char *what);

/* notices.c: the gateway's requests */

/* The `execute` of a transactor, whose context is the player. */
bool notices_answer(void *context, struct partner *from, struct arena *arena,
                    TransactionRequest_t *request, TransactionReply_t *reply);
void notices_expect(struct player *player, struct notice *notice);

/* Fails on a live event that must be in the capture, and is not. */
void notices_expect_no_other(struct player *player);

/* Names something that the live gateway has reported and that may have changed the call; or NULL.
 */
const char *notices_doubt(struct player *player, const struct call *call);

/* controller.c */

bool controller_open(struct player *player, struct error *error);
void controller_send(struct player *player, struct exchange *exchange);
void controller_expect(struct player *player, struct exchange *exchange);
void controller_tidy(struct player *player);
void controller_close(struct player *player);

/* ledger.c: what we have made on the gateway */

/* Follows the live reply, and takes the results of implied commands out of it. */
void ledger_keep(struct player *player, struct exchange *exchange);
bool ledger_has_made(void *player, const TerminationID_t *id);

/* compare.c */

/* One command's captured and live results, side by side. */
struct comparison {
    struct player *player;
    const struct exchange *exchange;
    const struct answer *asked; /* as captured */
    const struct h248_result *captured;
    const struct h248_result *live;
    const char *subject;
};

/* Also learns the live IDs and paths. */
void compare_reply(struct player *player, const struct exchange *exchange);
void compare_differs(const struct comparison *comparison, const char *field, const char *expected,
                     const char *actual);

/* compare_sdp.c, compare_audit.c and compare_stored.c */

void compare_locals(const struct comparison *comparison);
void compare_audits(const struct comparison *comparison);

/* Also learns the locations and identities that the live gateway has chosen. */
void compare_locations(const struct comparison *comparison);

/* counts.c */

/* Whether it is a count of msrpstat for the captured termination, of which both values are right.
 */
bool counts_may_differ(struct player *player, const TerminationID_t *id,
                       const struct entry *definition, struct slice expected, struct slice actual);

/* refusals.c: of a peer's message, by 403, 413 or a failure REPORT */

bool refusals_has_captured(const struct player *player, const struct leg *leg,
                           struct slice message_id);
bool refusals_has_live(const struct player *player, const struct leg *leg, struct slice message_id);

/* Whether the step's two responses differ only in how the message is declined. It may wait. */
bool refusals_explain(struct player *player, const struct request *request);

/* peers.c: the peers' side of the MSRP connections */

bool peers_open(struct player *player, struct error *error);

/* For an inventor, whose context is the player. */
const char *peers_invent_uri(void *player, const struct msrp_uri *captured,
                             const struct leg *beside);
const char *peers_invent_port(void *player, const struct msrp_uri *captured);

void peers_take_early_frames(struct player *player);
void peers_send_request(struct player *player, struct request *request);
void peers_send_failure_report(struct player *player, struct relayed *message);
void peers_disconnect(struct player *player, struct peer *peer);
void peers_close(struct player *player);

/* far_ends.c: RTP and RTCP */

bool far_ends_open(struct player *player, struct error *error);

/* For an inventor, whose context is the player. */
const char *far_ends_invent_port(void *context, struct slice key, bool is_control);
void far_ends_learn(struct rtp_stream *stream, const struct sdp *local);

/* Sends the circuits' packets that are due. */
void far_ends_advance(const struct player *player);
void far_ends_set_circuit(struct player *player, const struct cue *cue);
void far_ends_send(struct player *player, const struct cue *cue);
void far_ends_expect(struct player *player, const struct cue *cue);

/* The step has not got what the cue calls for; `has_come` if it has got something else. Doubts the
 * call if replay may be the cause. */
void far_ends_doubt(const struct player *player, const struct cue *cue, bool has_come);
void far_ends_close(struct player *player);

/* expect_msrp.c */

void expect_connection(struct player *player, const struct request *greeting);
void expect_response(struct player *player, const struct request *request);
void expect_message(struct player *player, struct relayed *message);
void expect_reports(struct player *player, const struct reports *reports);

/* Fails on a live message that the capture does not have. */
void expect_no_other_message(struct player *player);

/* Fails on something from the gateway that the capture does not have, if the capture can tell. */
void expect_not(struct player *player, enum wire wire, const char *subject, const char *field,
                const char *actual);

/* Whether the type is the same and one body starts with the other. */
bool relayed_start_alike(const struct relayed *a, const struct relayed *b);

#endif
