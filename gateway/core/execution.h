/* Inside the core: one transaction being run. */
#ifndef GATEWAY_CORE_EXECUTION_H
#define GATEWAY_CORE_EXECUTION_H

#include "gateway/core/parts.h"

struct execution {
    struct core *core;
    struct partner *from;
    struct arena *arena;
    TransactionReply_t *reply;
    size_t visits; /* to terminations; wildcards can make them many */

    /* The action */
    ContextID_t context_id;        /* CHOOSE until a command has made the context */
    ActionReply_t *answer;         /* the latest part of its reply; or NULL */
    struct termination_key chosen; /* by its first Add with CHOOSE; of length 0 before that */
};

struct selection {
    struct termination **terminations;
    size_t count;
};

/* core.c */

/* The part of the reply for a context; under ALL each has its own. */
ActionReply_t *execution_answer(struct execution *execution, ContextID_t context_id);

/* Logs and counts it. */
void execution_note_refusal(const struct execution *execution, const char *what,
                            const struct refusal *refusal);

/* Refuses a part of a request that is newer than its message. */
bool execution_check_version(const struct execution *execution, const struct ber_type *type,
                             const void *part, enum h248_error_code code, struct refusal *refusal);

/* command.c. Appends its replies. Returns whether it succeeded. */
bool command_run(struct execution *execution, CommandRequest_t *request);

/* select.c. Finds the existing terminations that a command is for; `id` has no CHOOSE. */
bool select_terminations(struct execution *execution, Command_PR verb, const TerminationID_t *id,
                         struct selection *selection, struct refusal *refusal);

/* attributes.c */

bool attributes_check(const struct execution *execution, const ActionRequest_t *action,
                      struct refusal *refusal);
bool attributes_apply(const struct execution *execution, struct context *context,
                      const ContextRequest_t *request, struct refusal *refusal);

/* NULL if the context does not meet the audit's selections. */
ContextRequest_t *attributes_report(const struct execution *execution,
                                    const struct context *context, const ActionRequest_t *action);

/* topology.c */

bool topology_check(const struct execution *execution, const ActionRequest_t *action,
                    struct refusal *refusal);
bool topology_apply(const struct execution *execution, struct context *context,
                    const ContextRequest_t *request, struct refusal *refusal);
void topology_audit(const struct execution *execution, const struct context *context,
                    ContextRequest_t *out);

#endif
