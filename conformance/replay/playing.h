/* Inside the player: its state, and what its files ask of one another. */
#ifndef H248LAB_CONFORMANCE_REPLAY_PLAYING_H
#define H248LAB_CONFORMANCE_REPLAY_PLAYING_H

#include "codec/h248/ids.h"
#include "codec/msrp/uri.h"
#include "codec/sdp/sdp.h"
#include "conformance/replay/answers.h"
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
    long version; /* of the message that made it */
};

struct player {
    struct plan *plan;
    struct arena *arena; /* the plan's */
    const struct player_options *options;
    struct network network;
    const struct step *step; /* the one being played */
    const char *trouble;     /* why the work cannot be done, or NULL */
    bool halted;             /* a verdict has made the rest meaningless */
    bool tidying;            /* what the gateway does is no longer judged */

    /* H.248 */
    struct route route;
    struct timers timers;
    struct transactor_settings settings;
    uint64_t gateway_mid; /* once it has answered */
    struct transactor *transactor;
    size_t open_exchanges;
    struct map contexts;     /* captured ID -> ContextID_t */
    struct map terminations; /* captured octets -> TerminationID_t */
    struct made *made;
    const struct recorded *unanswered; /* the first request played that has no captured reply */

    struct map locations; /* locations.c */
    struct map identities;
    const struct recorded
        *reads_unknown; /* the first request for what was stored before the capture */

    /* MSRP */
    struct msrp_hub *hub;
    struct endpoint peer_address; /* ours, for all the peers */
    struct map landings;          /* by captured authority, if the gateway is to connect to them */
    const struct landing *latest_landing;
    struct wire_watch *watch;
    struct map peer_uris; /* captured key -> live URI */
    struct map requests;  /* by peer and transaction ID */
    struct map sends;     /* the latest request, by leg and Message-ID */
    struct reports *live_reports;
    uint64_t disturbances; /* commands and closes so far: each may fail messages under way */
    bool msrp_in_flight;   /* something was sent since the last pause */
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

/* Records a difference at the current step, and halts. It is a failure unless the capture lacks a
 * reply that could explain it. */
void player_fail(struct player *player, enum wire wire, const char *subject, const char *field,
                 const char *expected, const char *actual);

/* controller.c */

bool controller_open(struct player *player, struct error *error);
void controller_send(struct player *player, struct exchange *exchange);
void controller_expect(struct player *player, struct exchange *exchange);
void controller_tidy(struct player *player);
void controller_close(struct player *player);

/* rewrite.c */

/* The captured request with live IDs and our own addresses. */
const TransactionRequest_t *rewrite_request(struct player *player, struct exchange *exchange);

ContextID_t rewrite_context(const struct player *player, ContextID_t captured);
const TerminationID_t *rewrite_termination(struct player *player, const TerminationID_t *captured);

/* The live URI for each one of a captured path. */
struct slice rewrite_path(struct player *player, struct slice path);

/* The captured frame without the headers that could hold an address, its paths among them. */
struct msrp_frame rewrite_headers(struct player *player, const struct msrp_frame *captured);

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

/* compare_sdp.c and compare_audit.c */

void compare_locals(const struct comparison *comparison);
void compare_audits(const struct comparison *comparison);

/* peers.c: the peers' side of the MSRP connections */

bool peers_open(struct player *player, struct error *error);
/* Ours, in the place of the host and port of a captured peer's URI. */
struct endpoint peers_address(struct player *player, const struct msrp_uri *captured);
void peers_send_request(struct player *player, struct request *request);
void peers_send_failure_report(struct player *player, struct relayed *message);
void peers_disconnect(struct player *player, struct peer *peer);
void peers_close(struct player *player);

/* expect_msrp.c */

void expect_connection(struct player *player, const struct request *greeting);
void expect_response(struct player *player, const struct request *request);
void expect_message(struct player *player, struct relayed *message);
void expect_reports(struct player *player, const struct reports *reports);

/* Fails on a live message that the capture does not have. */
void expect_no_other_message(struct player *player);

/* Fails on something from the gateway that the capture does not have, if the capture can tell. */
void expect_not(struct player *player, const char *subject, const char *field, const char *actual);

/* Whether the type is the same and one body starts with the other. */
bool relayed_start_alike(const struct relayed *a, const struct relayed *b);

#endif
