/* Inside the core: one action being run, and what its files ask of one another.
 * A command is first checked whole, into a `change`, and only then applied, which cannot fail. */
#ifndef H248LAB_GATEWAY_CORE_EXECUTION_H
#define H248LAB_GATEWAY_CORE_EXECUTION_H

#include "gateway/core/core.h"

struct execution {
    struct core *core;
    const struct transactor_origin *origin;
    struct arena *arena;       /* of the reply */
    enum h248_dialect dialect; /* of the request; H248_AUTO if it shows none */
    ContextID_t context_id;    /* CHOOSE until an Add has made the context */
    ActionReply_t *reply;
};

struct stream_change {
    uint16_t id;
    struct stream_settings settings; /* all of them, as they will be */
    bool return_local;
    bool return_remote;
};

struct change {
    struct stream_change streams[MAX_STREAMS];
    size_t stream_count;
    bool one_stream; /* the request had no Stream descriptor, so the reply has none */
    bool audit_media;
    bool audit_statistics;
};

/* command.c */

/* Appends its replies to the action's. Returns whether it succeeded. */
bool command_run(struct execution *execution, CommandRequest_t *request);

/* descriptors.c. `termination` is NULL for one that is being added. */

bool descriptors_check(const struct execution *execution, const struct termination *termination,
                       const AmmRequest_t *request, struct change *change, struct refusal *refusal);
bool descriptors_check_audit(const AuditDescriptor_t *audit, struct change *change,
                             struct refusal *refusal);

/* Refuses an item that no package of the gateway implements, with the code that fits. */
bool descriptors_refuse_item(const struct execution *execution, enum entry_kind kind,
                             const PkgdName_t *name, struct refusal *refusal);

/* media.c */

bool media_check(const struct execution *execution, const struct termination *termination,
                 const MediaDescriptor_t *media, struct change *change, struct refusal *refusal);
void media_apply(const struct execution *execution, struct termination *termination,
                 const struct change *change);

/* audit.c */

/* Puts into `reply` what the command has chosen, and what its Audit descriptor asks for. */
void audit_fill_reply(const struct execution *execution, const struct termination *termination,
                      const struct change *change, AmmsReply_t *reply);

#endif
