#include "codec/h248/command.h"
#include "codec/h248/ids.h"
#include "gateway/core/execution.h"
#include "util/log.h"

/* Replies */

static TerminationID_t *id_of(struct arena *arena, const struct termination *termination)
{
    TerminationID_t *id = arena_new(arena, sizeof *id);
    h248_termination_set(arena, id, termination->key.number, termination->key.length);
    return id;
}

static void reply_success(const struct execution *execution, const Command_t *command,
                          const struct termination *termination, const struct change *change)
{
    AmmsReply_t *reply =
        &h248_reply_add(execution->arena, execution->reply, command)->choice.addReply;
    ber_list_link(execution->arena, &reply->terminationID, id_of(execution->arena, termination));
    audit_fill_reply(execution, termination, change, reply);
}

static const char *name_of(const struct execution *execution, const TerminationID_t *id)
{
    return h248_termination_text(execution->arena, execution->core->vocabulary.registry, id);
}

/* H.248.1 7.1.19: an error goes at the deepest level, which is the command's own reply.
 * `id` may be NULL. Returns false. */
static bool reply_refusal(const struct execution *execution, Command_t *command,
                          TerminationID_t *id, const struct refusal *refusal)
{
    struct arena *arena = execution->arena;
    log_warning("context %s: %s %s: %d, %s", h248_context_text(arena, execution->context_id),
                h248_command_view(arena, command).verb, id != NULL ? name_of(execution, id) : "",
                refusal->code, refusal->why.text);
    h248_reply_refuse(arena, h248_reply_add(arena, execution->reply, command), id, refusal->code,
                      refusal->why.text);
    return false;
}

/* Add */

static bool check_addable(const struct execution *execution, const TerminationID_t *id,
                          struct refusal *refusal)
{
    const char *name = name_of(execution, id);
    const enum h248_termination_kind kind = h248_termination_kind(id);
    if (kind == H248_TERMINATION_ROOT)
        return REFUSE(refusal, H248_INCORRECT_IDENTIFIER, "ROOT cannot be added");
    if (execution->context_id == H248_CONTEXT_NULL)
        return REFUSE(refusal, H248_ILLEGAL_ACTION, "nothing can be added to the NULL context");
    if (kind == H248_TERMINATION_ALL)
        return REFUSE(refusal, H248_NO_WILDCARD_MATCH, "no idle termination matches %s", name);
    if (kind == H248_TERMINATION_CHOOSE)
        return true;
    const struct termination *existing = model_termination(&execution->core->model, id);
    if (existing != NULL)
        return REFUSE(refusal, H248_ALREADY_IN_CONTEXT, "%s is in context %u", name,
                      existing->context->id);
    return REFUSE(refusal, H248_UNKNOWN_TERMINATION, "there is no termination %s", name);
}

static void apply(const struct execution *execution, const Command_t *command,
                  struct termination *termination, const struct change *change)
{
    if (execution->dialect != H248_AUTO)
        termination->dialect = execution->dialect;
    media_apply(execution, termination, change);
    reply_success(execution, command, termination, change);
}

static bool run_add(struct execution *execution, Command_t *command, TerminationID_t *id)
{
    struct model *model = &execution->core->model;
    struct context *context = model_context(model, execution->context_id);
    struct change change = {0};
    struct termination_key key;
    struct refusal refusal;
    if (!check_addable(execution, id, &refusal) || !model_has_room(model, context, &refusal) ||
        !descriptors_check(execution, NULL, &command->choice.addReq, &change, &refusal) ||
        !model_choose_id(model, id, &key, &refusal))
        return reply_refusal(execution, command, id, &refusal);

    struct termination *termination = model_add(model, context, key, execution->origin->now);
    execution->context_id = termination->context->id;
    apply(execution, command, termination, &change);
    return true;
}

/* Modify and Subtract */

static bool run_on(const struct execution *execution, Command_t *command,
                   struct termination *termination)
{
    const AuditDescriptor_t *audit = command->choice.subtractReq.auditDescriptor;
    const bool modify = command->present == Command_PR_modReq;
    /* H.248.1 7.2.3: with no Audit descriptor, Subtract returns the statistics. */
    struct change change = {.audit_statistics = !modify && audit == NULL};
    struct refusal refusal;
    const bool ok = modify ? descriptors_check(execution, termination, &command->choice.modReq,
                                               &change, &refusal)
                           : audit == NULL || descriptors_check_audit(audit, &change, &refusal);
    if (!ok)
        return reply_refusal(execution, command, id_of(execution->arena, termination), &refusal);
    apply(execution, command, termination, &change);
    if (!modify)
        model_remove(&execution->core->model, termination);
    return true;
}

static bool run_on_matches(const struct execution *execution, Command_t *command,
                           TerminationID_t *id)
{
    const struct context *context = model_context(&execution->core->model, execution->context_id);
    size_t matches = 0;
    bool all_good = true;
    /* H.248.1 8: every match is tried, even after one has failed. The last may take the context. */
    struct termination *next = context != NULL ? TAILQ_FIRST(&context->terminations) : NULL;
    while (next != NULL) {
        struct termination *termination = next;
        next = TAILQ_NEXT(termination, entry);
        if (model_matches(id, termination)) {
            matches++;
            all_good &= run_on(execution, command, termination);
        }
    }
    if (matches == 0)
        return reply_refusal(
            execution, command, id,
            &(const struct refusal){H248_NO_WILDCARD_MATCH, {"no termination matches"}});
    return all_good;
}

static bool find_target(const struct execution *execution, const Command_t *command,
                        const TerminationID_t *id, struct termination **found,
                        struct refusal *refusal)
{
    const char *name = name_of(execution, id);
    const enum h248_termination_kind kind = h248_termination_kind(id);
    const bool modify = command->present == Command_PR_modReq;
    if (kind == H248_TERMINATION_ROOT && modify && execution->context_id == H248_CONTEXT_NULL)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "modifying ROOT is not implemented");
    /* H.248.1 6.2.5, 7.2.2 and 7.2.3 */
    if (kind == H248_TERMINATION_ROOT || kind == H248_TERMINATION_CHOOSE)
        return REFUSE(refusal, H248_INCORRECT_IDENTIFIER, "%s cannot be used here", name);
    if (!modify && execution->context_id == H248_CONTEXT_NULL)
        return REFUSE(refusal, H248_ILLEGAL_ACTION,
                      "nothing can be subtracted from the NULL context");
    if (kind == H248_TERMINATION_ALL)
        return true;
    *found = model_termination(&execution->core->model, id);
    if (*found == NULL)
        return REFUSE(refusal, H248_UNKNOWN_TERMINATION, "there is no termination %s", name);
    if ((*found)->context->id != execution->context_id)
        return REFUSE(refusal, H248_NOT_IN_CONTEXT, "%s is in context %u", name,
                      (*found)->context->id);
    return true;
}

/* Any command */

static bool check_command(const struct execution *execution, const CommandRequest_t *request,
                          const struct h248_command *view, struct refusal *refusal)
{
    const Command_PR kind = request->command.present;
    if (kind != Command_PR_addReq && kind != Command_PR_modReq && kind != Command_PR_subtractReq)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "%s is not implemented", view->verb);
    if (view->termination_count == 0)
        return REFUSE(refusal, H248_SYNTAX_IN_COMMAND, "the command names no termination");
    if (view->termination_count > 1)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "lists of terminations are not implemented");
    if (request->wildcardReturn != NULL &&
        h248_termination_kind(view->terminations[0]) == H248_TERMINATION_ALL)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "wildcarded replies are not implemented");
    if (h248_context_is_specific(execution->context_id) &&
        model_context(&execution->core->model, execution->context_id) == NULL)
        return REFUSE(refusal, H248_UNKNOWN_CONTEXT, "context %lu went with its last termination",
                      execution->context_id);
    return true;
}

bool command_run(struct execution *execution, CommandRequest_t *request)
{
    Command_t *command = &request->command;
    const struct h248_command view = h248_command_view(execution->arena, command);
    TerminationID_t *id = view.termination_count > 0 ? view.terminations[0] : NULL;
    struct termination *termination = NULL;
    struct refusal refusal;
    if (!check_command(execution, request, &view, &refusal))
        return reply_refusal(execution, command, id, &refusal);
    if (command->present == Command_PR_addReq)
        return run_add(execution, command, id);
    if (!find_target(execution, command, id, &termination, &refusal))
        return reply_refusal(execution, command, id, &refusal);
    return termination != NULL ? run_on(execution, command, termination)
                               : run_on_matches(execution, command, id);
}
