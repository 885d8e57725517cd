/* A transaction reply, regrouped by the commands of its request. Where a gateway put an error, at
 * the command, the action or the transaction, makes no difference in this form. */
#ifndef H248LAB_CONFORMANCE_REPLAY_ANSWERS_H
#define H248LAB_CONFORMANCE_REPLAY_ANSWERS_H

#include "codec/h248/command.h"

/* What became of one command, or of an action that has none. */
struct answer {
    int action_index;
    const ActionRequest_t *action;
    Command_t *command; /* NULL for an action without commands */
    struct h248_command asked;
    bool wants_union; /* one reply for all that its wildcard matches */

    const ActionReply_t *action_reply; /* or NULL */
    struct h248_result *results;       /* one for each termination that was reported on */
    size_t result_count;
    const ErrorDescriptor_t *error; /* the first, or NULL */
    bool error_is_outer;            /* it stood outside the command's own reply */
};

struct answers {
    struct answer *list;
    size_t count;
    const char *stray; /* describes a part of the reply that answers nothing, or NULL */
};

/* `reply` with one action for each of the request's, if it has split or joined them; else itself.
 */
const TransactionReply_t *answers_regroup(struct arena *arena, const TransactionRequest_t *request,
                                          const TransactionReply_t *reply);

struct answers answers_align(struct arena *arena, const TransactionRequest_t *request,
                             const TransactionReply_t *reply);

/* An outer error is credited to the first command without a reply, but some gateways list the
 * failed command too. Moves it back by one if `other` has the same error there. */
void answers_reconcile(struct answers *answers, const struct answers *other);

bool answer_succeeded(const struct answer *answer);

#endif
