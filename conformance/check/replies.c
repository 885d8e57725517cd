/* Holds a reply against its request. How a responder groups commands into actions, and at which
 * level it puts an error, makes no difference. */
#include "codec/h248/ids.h"
#include "conformance/check/model.h"

struct asked {
    const ActionRequest_t *action;
    CommandRequest_t *request;
    struct h248_command view;
    bool is_for_all;
};

struct given {
    const ActionReply_t *action;
    struct h248_result view;
    bool follows_error; /* of an earlier action */
};

struct alignment {
    const struct exchange *exchange;
    struct arena *arena;
    struct asked *asked;
    size_t asked_count;
    struct given *given;
    size_t given_count;
    size_t next;              /* of those */
    struct outcome *outcomes; /* that have succeeded */
    size_t outcome_count;
    bool has_outer_error;
    bool is_unclear; /* what was done cannot be told */
};

static int action_count(const TransactionReply_t *reply)
{
    return reply != NULL && reply->transactionResult.present ==
                                TransactionReply__transactionResult_PR_actionReplies
               ? reply->transactionResult.choice.actionReplies.list.count
               : 0;
}

static const ActionReply_t *action_at(const TransactionReply_t *reply, int index)
{
    return reply->transactionResult.choice.actionReplies.list.array[index];
}

void exchange_forget(struct checker *checker, struct gateway *gateway,
                     const TransactionRequest_t *request, const TransactionReply_t *reply)
{
    for (int i = 0; gateway != NULL && request != NULL && i < request->actions.list.count; i++)
        model_forget(checker, gateway, request->actions.list.array[i]->contextId);
    for (int i = 0; gateway != NULL && i < action_count(reply); i++) {
        const ActionReply_t *action = action_at(reply, i);
        model_forget(checker, gateway, action->contextId);
        /* A Move, or a ServiceChange, reaches into other contexts. */
        for (int j = 0; j < action->commandReply.list.count; j++) {
            const struct h248_result result =
                h248_result_view(&checker->scratch, action->commandReply.list.array[j]);
            const struct termination *termination =
                result.termination_count > 0
                    ? model_termination(checker, gateway, result.terminations[0])
                    : NULL;
            if (action->commandReply.list.array[j]->present == CommandReply_PR_serviceChangeReply)
                model_forget(checker, gateway, H248_CONTEXT_ALL);
            else if (termination != NULL)
                model_forget(checker, gateway, termination->context->id);
        }
    }
}

static void list_commands(struct alignment *alignment)
{
    const TransactionRequest_t *request = alignment->exchange->request;
    for (int i = 0; i < request->actions.list.count; i++) {
        const ActionRequest_t *action = request->actions.list.array[i];
        for (int j = 0; j < action->commandRequests.list.count; j++) {
            CommandRequest_t *command = action->commandRequests.list.array[j];
            struct asked asked = {action, command,
                                  h248_command_view(alignment->arena, &command->command),
                                  action->contextId == H248_CONTEXT_ALL};
            for (int k = 0; k < asked.view.termination_count; k++)
                asked.is_for_all |=
                    h248_termination_kind(asked.view.terminations[k]) == H248_TERMINATION_ALL;
            alignment->asked = arena_extend(alignment->arena, alignment->asked,
                                            alignment->asked_count, sizeof asked);
            alignment->asked[alignment->asked_count++] = asked;
        }
    }
}

static void list_results(struct alignment *alignment)
{
    const TransactionReply_t *reply =
        multiplex_plain_reply(alignment->exchange, &alignment->is_unclear);
    alignment->has_outer_error =
        reply->transactionResult.present != TransactionReply__transactionResult_PR_actionReplies;
    alignment->is_unclear |= alignment->has_outer_error;
    for (int i = 0; i < action_count(reply); i++) {
        const ActionReply_t *action = action_at(reply, i);
        const bool follows_error = alignment->has_outer_error;
        alignment->has_outer_error |= action->errorDescriptor != NULL;
        /* Some gateways list the failed command, and give its error for the action. */
        alignment->is_unclear |=
            action->errorDescriptor != NULL && action->commandReply.list.count > 0;
        for (int j = 0; j < action->commandReply.list.count; j++) {
            alignment->given = arena_extend(alignment->arena, alignment->given,
                                            alignment->given_count, sizeof *alignment->given);
            alignment->given[alignment->given_count++] = (struct given){
                action, h248_result_view(alignment->arena, action->commandReply.list.array[j]),
                follows_error};
        }
    }
}

static void complain(struct alignment *alignment, enum check_rule_name rule, const char *detail)
{
    const struct exchange *exchange = alignment->exchange;
    alignment->is_unclear = true;
    blame(exchange->checker, rule, exchange->responder, exchange->reply_frame,
          exchange->asked.frame, "%s", detail);
}

static const char *text_of(const struct alignment *alignment, const TerminationID_t *id)
{
    return h248_termination_text(alignment->arena, alignment->exchange->asked_in.registry, id);
}

static bool is_among(const TerminationID_t *id, const struct h248_command *command,
                     bool *was_chosen)
{
    for (int i = 0; i < command->termination_count; i++) {
        const enum h248_termination_kind kind = h248_termination_kind(command->terminations[i]);
        *was_chosen = kind == H248_TERMINATION_CHOOSE;
        if (kind == H248_TERMINATION_CHOOSE || kind == H248_TERMINATION_ALL ||
            h248_termination_is_same(id, command->terminations[i]))
            return true;
    }
    return command->termination_count == 0;
}

static void take_success(struct alignment *alignment, const struct asked *asked,
                         const struct given *given, const TerminationID_t *id)
{
    struct arena *arena = alignment->arena;
    const ContextID_t wanted = asked->action->contextId;
    const ContextID_t context = given->action->contextId;
    const char *verb = asked->view.verb;
    struct outcome outcome = {asked->action, &asked->request->command,
                              &asked->view,  given->action,
                              &given->view,  id,
                              false,         NULL};
    /* An audit of ROOT may list other terminations. */
    const bool is_audit = outcome.command->present == Command_PR_auditValueRequest ||
                          outcome.command->present == Command_PR_auditCapRequest;
    if (h248_context_is_specific(wanted) && context != wanted)
        complain(alignment, H248_MATCHING_REPLY,
                 arena_printf(arena, "%s in context %s is answered for context %s", verb,
                              h248_context_text(arena, wanted), h248_context_text(arena, context)));
    else if (wanted == H248_CONTEXT_CHOOSE && !h248_context_is_specific(context) && !is_audit)
        complain(alignment, H248_CHOSEN,
                 arena_printf(arena, "%s has succeeded in the context %s", verb,
                              h248_context_text(arena, context)));
    else if (id != NULL && !is_among(id, &asked->view, &outcome.was_chosen) &&
             !(is_audit && (given->view.descriptors == NULL || asked->is_for_all)))
        complain(alignment, H248_MATCHING_REPLY,
                 arena_printf(arena, "%s of %s is answered for %s", verb,
                              text_of(alignment, asked->view.terminations[0]),
                              text_of(alignment, id)));
    else if (id != NULL && h248_termination_kind(id) == H248_TERMINATION_CHOOSE)
        complain(alignment, H248_CHOSEN,
                 arena_printf(arena, "%s has succeeded for the termination %s", verb,
                              text_of(alignment, id)));
    alignment->outcomes =
        arena_extend(arena, alignment->outcomes, alignment->outcome_count, sizeof outcome);
    alignment->outcomes[alignment->outcome_count++] = outcome;
}

/* Takes the results of one command. Returns how many there were. */
static size_t take_results(struct alignment *alignment, const struct asked *asked, bool *has_failed)
{
    const size_t first = alignment->next;
    for (int taken = 0; alignment->next < alignment->given_count &&
                        (taken == 0 || taken < asked->view.termination_count || asked->is_for_all);
         alignment->next++) {
        const struct given *given = &alignment->given[alignment->next];
        if (strcmp(given->view.verb, asked->view.verb) != 0 ||
            (given->follows_error && !asked->is_for_all))
            break;
        const int count = given->view.termination_count;
        const bool may_have_failed = given->action->errorDescriptor != NULL;
        taken += count > 0 ? count : 1;
        *has_failed |= given->view.error != NULL;
        for (int i = 0; given->view.error == NULL && !may_have_failed && (i == 0 || i < count); i++)
            take_success(alignment, asked, given, count > 0 ? given->view.terminations[i] : NULL);
    }
    return alignment->next - first;
}

/* The results of a wildcard cannot be told from those of a later command of its kind. */
static bool is_ambiguous(const struct alignment *alignment, size_t index)
{
    const struct asked *asked = &alignment->asked[index];
    bool found = asked->action->contextId == H248_CONTEXT_ALL && alignment->asked_count > 1;
    for (size_t i = index + 1; asked->is_for_all && i < alignment->asked_count; i++)
        found |= strcmp(alignment->asked[i].view.verb, asked->view.verb) == 0;
    return found;
}

/* An error for an action does not say which command has failed. So `next` may have run if any is
 * optional, or has several results. */
static void judge_sequel(struct alignment *alignment, const struct given *next)
{
    bool may_go_on =
        !next->follows_error || next->view.error != NULL || next->action->errorDescriptor != NULL;
    for (size_t i = 0; i < alignment->asked_count; i++)
        may_go_on |=
            alignment->asked[i].request->optional != NULL || alignment->asked[i].is_for_all;
    alignment->is_unclear = true;
    if (!may_go_on)
        complain(alignment, H248_STOPS,
                 arena_printf(alignment->arena, "%s succeeds after an action has failed",
                              next->view.verb));
}

static void align(struct alignment *alignment)
{
    struct arena *arena = alignment->arena;
    for (size_t i = 0; i < alignment->asked_count; i++) {
        const struct asked *asked = &alignment->asked[i];
        bool has_failed = false;
        if (is_ambiguous(alignment, i)) {
            alignment->is_unclear = true;
            return;
        }
        const size_t count = take_results(alignment, asked, &has_failed);
        const struct given *next =
            alignment->next < alignment->given_count ? &alignment->given[alignment->next] : NULL;
        if (count == 0 && (alignment->has_outer_error || asked->is_for_all)) {
            if (next != NULL)
                judge_sequel(alignment, next);
            return;
        }
        if (count == 0) {
            complain(alignment, H248_MATCHING_REPLY,
                     arena_printf(arena, "%s is answered with %s", asked->view.verb,
                                  next != NULL ? next->view.verb : "nothing"));
            return;
        }
        if (has_failed && asked->request->optional == NULL) {
            if (next != NULL && next->view.error == NULL && next->action->errorDescriptor == NULL)
                complain(alignment, H248_STOPS,
                         arena_printf(arena, "%s succeeds after %s has failed", next->view.verb,
                                      asked->view.verb));
            return;
        }
    }
    if (alignment->next < alignment->given_count)
        complain(alignment, H248_MATCHING_REPLY,
                 arena_printf(arena, "%s answers no command",
                              alignment->given[alignment->next].view.verb));
}

static bool only_audits(const struct alignment *alignment)
{
    bool result = true;
    for (size_t i = 0; i < alignment->asked_count; i++) {
        const Command_PR kind = alignment->asked[i].request->command.present;
        result &= alignment->asked[i].action->contextRequest == NULL &&
                  (kind == Command_PR_auditValueRequest || kind == Command_PR_auditCapRequest ||
                   kind == Command_PR_notifyReq);
    }
    return result && alignment->asked_count > 0;
}

void exchange_judge(const struct exchange *exchange)
{
    struct alignment alignment = {.exchange = exchange, .arena = &exchange->checker->scratch};
    list_commands(&alignment);
    list_results(&alignment);
    align(&alignment);
    for (size_t i = 0; !alignment.is_unclear && i < alignment.outcome_count; i++) {
        media_judge(exchange, &alignment.outcomes[i]);
        if (exchange->gateway != NULL)
            outcome_apply(exchange, &alignment.outcomes[i]);
    }
    if (alignment.is_unclear && !only_audits(&alignment))
        exchange_forget(exchange->checker, exchange->gateway, exchange->request, exchange->reply);
    else if (exchange->gateway != NULL)
        topology_apply(exchange, alignment.outcomes, alignment.outcome_count);
}
