#include "codec/h248/ids.h"
#include "gateway/core/execution.h"
#include "util/log.h"

static bool check_action(const struct core *core, const ActionRequest_t *action,
                         struct refusal *refusal)
{
    const ContextRequest_t nothing = {0};
    if (action->contextId == H248_CONTEXT_ALL)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "context ALL is not implemented");
    if (h248_context_is_specific(action->contextId) &&
        model_context(&core->model, action->contextId) == NULL)
        return REFUSE(refusal, H248_UNKNOWN_CONTEXT, "there is no context %lu", action->contextId);
    if (action->contextAttrAuditReq != NULL ||
        (action->contextRequest != NULL &&
         !ber_equal(BER_TYPE(ContextRequest), action->contextRequest, &nothing)))
        return REFUSE(refusal, H248_NOT_IMPLEMENTED,
                      "context attributes and topology are not implemented");
    if (action->commandRequests.list.count == 0)
        return REFUSE(refusal, H248_SYNTAX_IN_ACTION, "the action is empty");
    return true;
}

static bool refuse_action(const struct execution *execution, const struct refusal *refusal)
{
    log_warning("context %s: %d, %s", h248_context_text(execution->arena, execution->context_id),
                refusal->code, refusal->why.text);
    h248_error_set(execution->arena, ARENA_NEW(execution->arena, execution->reply->errorDescriptor),
                   refusal->code, refusal->why.text);
    return false;
}

static bool run_action(struct execution *execution, const ActionRequest_t *action)
{
    struct refusal refusal;
    if (!check_action(execution->core, action, &refusal))
        return refuse_action(execution, &refusal);
    for (int i = 0; i < action->commandRequests.list.count; i++) {
        CommandRequest_t *request = action->commandRequests.list.array[i];
        /* It has no form of reply, so the error goes one level up. */
        if (request->command.present == Command_PR_NOTHING)
            return refuse_action(execution, &(const struct refusal){H248_UNKNOWN_COMMAND,
                                                                    {"the command is unknown"}});
        if (!command_run(execution, request) && request->optional == NULL)
            return false;
    }
    return true;
}

void core_execute(struct core *core, const struct transactor_origin *origin,
                  TransactionRequest_t *request, TransactionReply_t *reply)
{
    const enum h248_dialect dialect = h248_dialect_of(origin->message, core->vocabulary.dialect);
    bool going = true;
    for (int i = 0; going && i < request->actions.list.count; i++) {
        const ActionRequest_t *action = request->actions.list.array[i];
        struct execution execution = {
            .core = core,
            .origin = origin,
            .arena = origin->arena,
            .dialect = dialect,
            .context_id = action->contextId,
            .reply = BER_APPEND(origin->arena, &reply->transactionResult.choice.actionReplies),
        };
        going = run_action(&execution, action);
        /* H.248.1 8.2.2: the context of a reply is specific, ALL or NULL, and never CHOOSE. */
        execution.reply->contextId =
            execution.context_id != H248_CONTEXT_CHOOSE ? execution.context_id : H248_CONTEXT_NULL;
    }
}
