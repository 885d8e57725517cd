/* The connection model of H.248.1 6: contexts hold terminations, which hold streams. */
#ifndef H248LAB_GATEWAY_CORE_MODEL_H
#define H248LAB_GATEWAY_CORE_MODEL_H

#include <sys/queue.h>

#include "codec/h248/value.h"
#include "gateway/refusal.h"
#include "gateway/switch/switch.h"

enum {
    MAX_CONTEXTS = 100000,
    MAX_TERMINATIONS = 200000,
    MAX_TERMINATIONS_IN_CONTEXT = 1000,
    MAX_STREAMS = 16, /* of one termination */
};

/* What the controller has set on a stream. An absent description is an empty one. */
struct stream_settings {
    StreamMode_t mode;
    bool reserve_value;
    bool reserve_group;
    struct sdp local;
    struct sdp remote;
};

struct stream {
    TAILQ_ENTRY(stream) entry;
    uint16_t id;
    struct stream_settings settings;
    struct arena arena;      /* holds the descriptions */
    struct session *session; /* NULL without a Local descriptor */
};

/* A termination ID without wildcards. It has no padding, so it can be a map key. */
struct termination_key {
    uint64_t number;
    uint64_t length;
};

struct termination {
    TAILQ_ENTRY(termination) entry;
    struct termination_key key;
    struct context *context;
    uint64_t added;            /* when, in milliseconds */
    enum h248_dialect dialect; /* of the latest command that showed one */
    struct session_counters counters;
    TAILQ_HEAD(, stream) streams;
    size_t stream_count;
};

struct context {
    uint32_t id;
    TAILQ_HEAD(, termination) terminations;
    size_t termination_count;
};

/* Zeroed, it is empty. */
struct model {
    struct map contexts;
    struct map terminations;
    uint32_t last_context_id;
    uint64_t last_serial; /* of ephemeral terminations */
};

struct context *model_context(const struct model *model, ContextID_t id);

/* `id` has no wildcards. */
struct termination *model_termination(const struct model *model, const TerminationID_t *id);

/* Whether an ID with ALL wildcards takes in the termination. */
bool model_matches(const TerminationID_t *pattern, const struct termination *termination);

/* Picks a free ID that fits one with CHOOSE wildcards, and has its length. */
bool model_choose_id(struct model *model, const TerminationID_t *pattern,
                     struct termination_key *key, struct refusal *refusal);

/* Whether one more termination fits into `context`, or into a new context if that is NULL. */
bool model_has_room(const struct model *model, const struct context *context,
                    struct refusal *refusal);

/* With a NULL `context` it makes one. */
struct termination *model_add(struct model *model, struct context *context,
                              struct termination_key key, uint64_t now);

/* Frees the termination, and its context if that is empty then (H.248.1 6.1.2). */
void model_remove(struct model *model, struct termination *termination);

/* NULL if there is none. `termination` may be NULL. */
struct stream *termination_stream(const struct termination *termination, uint16_t id);
struct stream *termination_add_stream(struct termination *termination, uint16_t id);

void model_free(struct model *model);

#endif
