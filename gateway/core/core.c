/* Transactions and their actions (H.248.1 8). */
#include "codec/h248/check.h"
#include "codec/h248/ids.h"
#include "gateway/core/execution.h"
#include "util/log.h"

void core_init(struct core *core)
{
    TAILQ_INIT(&core->stirred);
    model_init(&core->model, core);
    package_index(core);
}

void core_free(struct core *core)
{
    model_free(&core->model);
    map_free(&core->hooks, NULL);
}

ActionReply_t *execution_answer(struct execution *execution, ContextID_t context_id)
{
    /* 8.2.2: the context of a reply is specific, ALL or NULL, and never CHOOSE. */
    if (context_id == H248_CONTEXT_CHOOSE)
        context_id = H248_CONTEXT_NULL;
    if (execution->answer == NULL ||
        (execution->context_id == H248_CONTEXT_ALL && execution->answer->contextId != context_id))
        execution->answer =
            BER_APPEND(execution->arena, &execution->reply->transactionResult.choice.actionReplies);
    execution->answer->contextId = context_id;
    return execution->answer;
}

void execution_note_refusal(const struct execution *execution, const char *what,
                            const struct refusal *refusal)
{
    execution->core->counters.errors[refusal->code % CORE_ERROR_CODES]++;
    log_warning("context %s: %s: %d, %s",
                h248_context_text(execution->arena, execution->context_id), what, refusal->code,
                refusal->why.text);
}

struct dating {
    long version;
    const char *newer; /* the name of a member; or NULL */
};

static bool find_newer(void *context, const struct ber_node *node)
{
    struct dating *dating = context;
    if (node->parent != NULL && node->step.member != NULL &&
        h248_member_version(node) > dating->version)
        dating->newer = node->step.member;
    return dating->newer == NULL && !BER_IS(node->type, LocalRemoteDescriptor) &&
           !ber_node_is(node, "commandRequests");
}

bool execution_check_version(const struct execution *execution, const struct ber_type *type,
                             const void *part, enum h248_error_code code, struct refusal *refusal)
{
    struct dating dating = {.version = execution->from->version};
    if (dating.version < H248_HIGHEST_VERSION)
        ber_walk(type, part, find_newer, &dating);
    return dating.newer == NULL ||
           REFUSE(refusal, code, "version %ld has no %s", dating.version, dating.newer);
}

static bool refuse_action(struct execution *execution, const struct refusal *refusal)
{
    ActionReply_t *answer = execution_answer(execution, execution->context_id);
    execution_note_refusal(execution, "action", refusal);
    h248_error_set(execution->arena, ARENA_NEW(execution->arena, answer->errorDescriptor),
                   refusal->code, refusal->why.text);
    return false;
}

static bool brings_terminations(const ActionRequest_t *action)
{
    for (int i = 0; i < action->commandRequests.list.count; i++) {
        const Command_PR verb = action->commandRequests.list.array[i]->command.present;
        if (verb == Command_PR_addReq || verb == Command_PR_moveReq)
            return true;
    }
    return false;
}

static bool check_action(const struct execution *execution, const ActionRequest_t *action,
                         struct refusal *refusal)
{
    const bool has_commands = action->commandRequests.list.count > 0;
    if (h248_context_is_specific(action->contextId) &&
        model_context(&execution->core->model, action->contextId) == NULL)
        return REFUSE(refusal, H248_UNKNOWN_CONTEXT, "there is no context %lu", action->contextId);
    if (!has_commands && action->contextRequest == NULL && action->contextAttrAuditReq == NULL)
        return REFUSE(refusal, H248_SYNTAX_IN_ACTION, "the action is empty");
    if (action->contextId == H248_CONTEXT_CHOOSE && !brings_terminations(action))
        return REFUSE(refusal, H248_ILLEGAL_ACTION, "only an Add or a Move can make a context");
    return execution_check_version(execution, BER_TYPE(ActionRequest), action,
                                   H248_SYNTAX_IN_ACTION, refusal) &&
           attributes_check(execution, action, refusal);
}

/* The contexts of the action in turn: one, all or none. */
static struct context *next_context(const struct execution *execution,
                                    const struct context *previous)
{
    const struct model *model = &execution->core->model;
    if (execution->context_id == H248_CONTEXT_ALL)
        return previous != NULL ? TAILQ_NEXT(previous, entry) : TAILQ_FIRST(&model->context_list);
    return previous == NULL ? model_context(model, execution->context_id) : NULL;
}

static bool set_attributes(struct execution *execution, const ActionRequest_t *action)
{
    struct refusal refusal;
    for (struct context *context = NULL;
         action->contextRequest != NULL && (context = next_context(execution, context)) != NULL;) {
        if (!attributes_apply(execution, context, action->contextRequest, &refusal))
            return refuse_action(execution, &refusal);
    }
    return true;
}

/* 7.2.9. Text has no form for an empty reply before version 3, so attributes alone are echoed. */
static bool report_attributes(struct execution *execution, const ActionRequest_t *action)
{
    if (action->contextAttrAuditReq == NULL && execution->answer != NULL)
        return true;
    for (const struct context *context = NULL;
         (context = next_context(execution, context)) != NULL;) {
        ContextRequest_t *report = attributes_report(execution, context, action);
        if (report != NULL)
            execution_answer(execution, context->id)->contextReply = report;
    }
    return execution->answer != NULL ||
           refuse_action(execution,
                         &(const struct refusal){H248_UNKNOWN_CONTEXT, {"no context matches"}});
}

static bool run_commands(struct execution *execution, const ActionRequest_t *action)
{
    for (int i = 0; i < action->commandRequests.list.count; i++) {
        CommandRequest_t *request = action->commandRequests.list.array[i];
        /* It has no form of reply, so the error goes one level up. */
        if (request->command.present == Command_PR_NOTHING)
            return refuse_action(
                execution, &(const struct refusal){H248_UNKNOWN_COMMAND, {"a command is unknown"}});
        if (!command_run(execution, request) && request->optional == NULL)
            return false;
    }
    return true;
}

static bool run_action(struct execution *execution, const ActionRequest_t *action)
{
    struct refusal refusal;
    if (!check_action(execution, action, &refusal))
        return refuse_action(execution, &refusal);
    /* A topology may name terminations that are yet to come. No media moves in between. */
    const bool afterwards = brings_terminations(action);
    if (!afterwards && !set_attributes(execution, action))
        return false;
    const bool ran = run_commands(execution, action);
    if (afterwards && !set_attributes(execution, action))
        return false;
    return ran && report_attributes(execution, action);
}

bool core_execute(void *context, struct partner *from, struct arena *arena,
                  TransactionRequest_t *request, TransactionReply_t *reply)
{
    struct execution execution = {.core = context, .from = from, .arena = arena, .reply = reply};
    struct partner *latest = &execution.core->partner;
    bool going = true;
    for (int i = 0; going && i < request->actions.list.count; i++) {
        const ActionRequest_t *action = request->actions.list.array[i];
        execution.context_id = action->contextId;
        execution.answer = NULL;
        execution.chosen.length = 0;
        going = run_action(&execution, action);
    }
    if (from->dialect == H248_AUTO && latest->mid == from->mid)
        from->dialect = latest->dialect;
    *latest = *from;
    return going;
}
