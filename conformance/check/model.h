/* What the capture has shown of each gateway's contexts, terminations and streams. Whatever falls
 * into doubt is forgotten, and is then like a call that began before the capture. */
#ifndef H248LAB_CONFORMANCE_CHECK_MODEL_H
#define H248LAB_CONFORMANCE_CHECK_MODEL_H

#include "codec/msrp/uri.h"
#include "codec/sdp/sdp.h"
#include "conformance/check/checker.h"

enum {
    MODE_UNKNOWN = -1,
    MOST_REMOTES = 8,
    RECENT_IDS = 16,
    MOST_HELD = 4,
};

enum way {
    INWARD, /* from the peer */
    OUTWARD,
};

/* The messages of one stream and way. */
struct count {
    uint64_t messages;
    uint64_t octets;
};

struct bounds {
    struct count most;   /* every SEND that ends a message, and every octet of every SEND */
    struct count sure;   /* whole and acknowledged, and their content */
    struct count recent; /* the part of that since the last pause */
    struct moment latest;
};

struct stream {
    struct stream *next;
    struct termination *termination;
    uint64_t serial;
    uint16_t id;
    long mode;
    bool is_plain; /* its LocalControl is known to have no properties, such as filters */

    bool has_other_media; /* Local shows that it is not for MSRP */
    struct arena local_arena;
    struct slice path_key; /* of the gateway's own URI; or SLICE_NONE */
    struct sdp_acceptance local;
    struct arena remote_arena;
    struct sdp remotes[MOST_REMOTES]; /* each that it has had */
    size_t remote_count;
    struct sdp_acceptance remote;
    bool is_remote_unknown;

    /* links.c */
    uint64_t connection; /* on which it last had a SEND accepted, while that is open; or 0 */
    uint64_t last_connection;
    size_t connection_count;
    bool may_lack_frames;  /* that were sent before the capture joined one of those */
    uint64_t watch_serial; /* of the watch that has been shown `remotes_shown` */
    size_t remotes_shown;
    size_t unanswered; /* of the gateway's chunks */
    uint64_t recent_ids[RECENT_IDS];
    size_t id_count;
    struct bounds bounds[2];
};

/* What a termination is known never to have had for messaging. Zeroed, nothing is known. */
struct readiness {
    bool lacks_local;
    bool lacks_remote;
    uint32_t birth_id; /* of the transaction that made it */
};

struct termination {
    LIST_ENTRY(termination) entry;
    struct context *context;
    uint64_t serial; /* it changes with the context */
    bool was_added;  /* to its context, within the capture */
    bool is_counted; /* all its MSRP is in its streams' bounds */
    bool has_sure_counts;
    struct stream *streams;
    struct readiness readiness;
    struct termination *multiplexer; /* of which it is a bearer; or NULL */
    bool has_bearers;                /* or has had */
    bool has_known_bearers;          /* the model has all, which may be none */
    struct wishes *wishes;           /* events.c; NULL while nothing is known */
    size_t key_length;
    char key[];
};

struct context {
    LIST_ENTRY(context) entry;
    struct gateway *gateway; /* NULL once it is gone, while transactions still hold it */
    uint32_t id;
    bool is_whole; /* it was made within the capture */
    LIST_HEAD(, termination) terminations;
    size_t size;
    size_t pending;       /* transactions that may be changing it */
    uint64_t quiet_since; /* the frame of the latest reply to one */
    bool has_played;      /* the gateway may have messages of its own for it */

    /* topology.c */
    struct cut *cuts;
    size_t cut_count;
    bool is_topology_unknown;

    /* relay.c */
    TAILQ_HEAD(note_list, note) notes;
    size_t note_count;
    bool has_lost_notes;
};

struct gateway {
    char name[sizeof "gateway " + ENDPOINT_TEXT_SIZE];
    struct map contexts_by_id;
    struct map terminations;
    LIST_HEAD(, context) contexts;
    size_t pending; /* transactions that may be changing any context */
    bool has_filters;
    bool has_multiplexes;
    struct gateway *next;
};

/* What a transaction keeps from being judged until its reply. */
struct hold {
    struct gateway *gateway; /* if it is the whole of that */
    struct context *contexts[MOST_HELD];
    size_t count;
};

/* A request and its reply. */
struct exchange {
    struct checker *checker;
    struct gateway *gateway; /* or NULL */
    const char *responder;
    const TransactionRequest_t *request;
    const TransactionReply_t *reply;
    struct h248_vocabulary asked_in;
    struct h248_vocabulary answered_in;
    struct moment asked;
    uint64_t reply_frame;
};

/* What has become of one command, at one termination. */
struct outcome {
    const ActionRequest_t *action;
    Command_t *command;
    const struct h248_command *asked;
    const ActionReply_t *action_reply;
    const struct h248_result *result;
    const TerminationID_t *id; /* that the reply gives; or NULL */
    bool was_chosen;
    struct local_pair { /* media.c: the first alternatives, for each stream of the command */
        struct sdp asked;
        struct sdp given;
    } * locals;
};

/* model.c */

/* `key` tells gateways apart. */
struct gateway *model_gateway(struct checker *checker, struct slice key, const char *name);
struct context *model_context(const struct gateway *gateway, ContextID_t id);
struct termination *model_termination(struct checker *checker, const struct gateway *gateway,
                                      const TerminationID_t *id);

/* Finds it, or makes it; one that is elsewhere is moved. */
struct termination *model_place(struct checker *checker, struct gateway *gateway,
                                ContextID_t context, const TerminationID_t *id);
void model_move(struct checker *checker, struct termination *termination, ContextID_t context);
struct stream *model_stream(struct checker *checker, struct termination *termination, uint16_t id);

/* Whether it may have MSRP of which the capture shows nothing. */
bool stream_is_unseen(const struct stream *stream);

/* That whose own URI ends `path`; or NULL. */
struct stream *model_stream_at(struct checker *checker, struct msrp_path_memo *memo,
                               struct slice path);
void model_set_path(struct checker *checker, struct stream *stream, struct slice path);

/* It has been subtracted. */
void model_remove(struct checker *checker, struct termination *termination);

/* `id` may be ALL. */
void model_forget(struct checker *checker, struct gateway *gateway, ContextID_t id);
void model_forget_all(struct checker *checker);
void model_finish(struct checker *checker);

/* Whether no command has been under way in it since before that frame. */
bool context_is_quiet(const struct context *context, uint64_t frame);

void model_hold(struct checker *checker, struct gateway *gateway,
                const TransactionRequest_t *request, struct hold *hold);

/* With `forgets`, since nobody knows what the transaction has done. */
void model_release(struct checker *checker, struct hold *hold, bool forgets);

/* replies.c: judges the reply, and follows it. */
void exchange_judge(const struct exchange *exchange);
void exchange_forget(struct checker *checker, struct gateway *gateway,
                     const TransactionRequest_t *request, const TransactionReply_t *reply);

/* effects.c: of a command that has succeeded. */
void outcome_apply(const struct exchange *exchange, const struct outcome *outcome);

/* multiplex.c */

/* The reply without the results of implied commands. */
const TransactionReply_t *multiplex_plain_reply(const struct exchange *exchange, bool *is_guess);
void multiplex_apply(const struct exchange *exchange, const struct outcome *outcome,
                     struct termination *termination);

/* Of any termination; its bearers go along. */
void multiplex_move(struct checker *checker, struct termination *termination, ContextID_t context);
void multiplex_subtract(struct checker *checker, struct termination *termination);

/* media.c */
void media_judge(const struct exchange *exchange, struct outcome *outcome);
void media_apply(const struct exchange *exchange, const struct outcome *outcome,
                 struct termination *termination);

/* readiness.c */
struct readiness readiness_at_birth(const TransactionRequest_t *request);
void readiness_note(struct arena *arena, const struct h248_vocabulary *vocabulary,
                    const MediaDescriptor_t *media, struct readiness *readiness);

/* events.c. `events` is NULL for a termination that is known to have none. */
void events_set(const struct exchange *exchange, struct termination *termination,
                const EventsDescriptor_t *events, bool is_first);
void events_judge_notifies(struct checker *checker, const struct gateway *gateway,
                           const struct h248_vocabulary *vocabulary,
                           const TransactionRequest_t *request);
void events_count(struct checker *checker, const struct stream *stream, enum way way,
                  uint64_t octets);

enum quota_state {
    QUOTA_NONE,
    QUOTA_POSSIBLE,
    QUOTA_REACHED,
};

/* For a message that has begun in `frame`. */
enum quota_state events_quota(const struct checker *checker, const struct stream *stream,
                              uint64_t frame);

/* topology.c */
void topology_apply(const struct exchange *exchange, const struct outcome *outcomes, size_t count);
bool topology_cuts(const struct stream *from, const struct stream *to);

/* statistics.c */
void statistics_note_chunk(struct stream *stream, enum way way, const struct msrp_frame *frame);
void statistics_note_success(struct checker *checker, struct stream *stream, enum way way,
                             uint64_t octets);
void statistics_judge(const struct exchange *exchange, const struct outcome *outcome,
                      const struct termination *termination);

#endif
