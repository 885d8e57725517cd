/* Puts something of our own in the place of each captured ID, location and address. For a replay
 * that is the live one, and for a script a variable. */
#ifndef CONFORMANCE_REPLAY_REWRITE_H
#define CONFORMANCE_REPLAY_REWRITE_H

#include "codec/msrp/uri.h"
#include "conformance/replay/plan.h"

/* Makes up what no reply of the gateway's can teach. Strings must last as long as the plan. */
struct inventor {
    /* For a peer; or, if `beside` is not NULL, for no session at that leg's address. */
    const char *(*uri)(void *context, const struct msrp_uri *captured, const struct leg *beside);
    /* The port of that peer, or of any if it is NULL. */
    const char *(*port)(void *context, const struct msrp_uri *captured);
    /* Of the UDP ports that stand for a Remote with that cues_far_key. */
    const char *(*media_port)(void *context, struct slice key, bool is_control);
    const char *(*host)(void *context, const struct msrp_uri *captured); /* optional */
    const char *(*location)(void *context, bool is_uri);
    /* Optional: whether the live gateway has given that ID to one of our terminations. */
    bool (*is_taken)(void *context, const TerminationID_t *id);
    void *context;
};

/* The owner sets all but the maps. */
struct stand_ins {
    struct plan *plan;
    struct arena *arena; /* the plan's */
    struct inventor inventor;
    struct endpoint address; /* ours, for where it goes as octets */
    uint16_t media_port;     /* the same, for UDP */
    const char *family;      /* and for where it goes as text */
    const char *host;
    struct slice fingerprint; /* of our peers, if the plan uses TLS */

    struct map contexts;     /* captured ID -> ContextID_t */
    struct map terminations; /* plan_termination_key -> TerminationID_t */
    struct map latest;       /* a live ID -> the value in those two that has been given it last */
    struct map peer_uris;    /* msrp_uri_key -> string */
    struct map locations;    /* locations.c */
    struct map identities;
};

void stand_ins_free(struct stand_ins *stand_ins);
void rewrite_learn_context(struct stand_ins *stand_ins, ContextID_t captured, ContextID_t live);
void rewrite_learn_termination(struct stand_ins *stand_ins, const TerminationID_t *captured,
                               TerminationID_t *live);

TransactionRequest_t *rewrite_request(struct stand_ins *stand_ins, struct exchange *exchange);
ContextID_t rewrite_context(const struct stand_ins *stand_ins, ContextID_t captured);
const TerminationID_t *rewrite_termination(struct stand_ins *stand_ins,
                                           const TerminationID_t *captured);

/* Ours for each URI of a captured path. */
struct slice rewrite_path(struct stand_ins *stand_ins, struct slice path);

/* The captured frame without the headers that could hold an address, its paths among them. */
struct msrp_frame rewrite_headers(struct arena *arena, const struct msrp_frame *captured);

/* Between rewrite.c and rewrite_sdp.c */

struct rewriter {
    struct stand_ins *stand_ins;
    struct exchange *exchange;
    struct h248_vocabulary vocabulary;
    size_t amm_count;     /* that the walk has reached */
    bool is_on_multiplex; /* the latest of those is */
};

/* Changes the SDP lines of a group of Local or Remote. */
void rewrite_group(const struct rewriter *rewriter, bool is_local, PropertyGroup_t *group);

/* The same for the text of the far end's description. */
struct slice rewrite_description(const struct rewriter *rewriter, struct slice text);

#endif
