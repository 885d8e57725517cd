/* The gateway's requests: ServiceChange and Notify. */
#include <fnmatch.h>

#include "codec/h248/command.h"
#include "codec/h248/ids.h"
#include "controller/mg/state.h"
#include "util/log.h"

struct serving {
    struct mg *mg;
    const struct partner *from;
    struct arena *arena;
    ContextID_t context; /* of the action */
    enum h248_error_code code;
    struct error why;
};

struct mg_group {
    const struct serving *serving;
    const TerminationID_t *pattern;
    const char *text;
};

/* Gateways name a whole group in the null context too, so only a specific context narrows it. */
bool mg_group_has(const struct mg_group *group, uint32_t context, const char *termination)
{
    const struct serving *serving = group->serving;
    const TerminationID_t *pattern = group->pattern;
    if (h248_context_is_specific(serving->context) && serving->context != context)
        return false;
    /* H.248.1 B.1 */
    if (ber_is_verbatim(&pattern->id))
        return fnmatch(group->text, termination, FNM_CASEFOLD) == 0;
    /* A.1. With no fixed bit it is plain "*", whatever its length. */
    const size_t length = ber_string(&pattern->id).len;
    const uint64_t fixed = (UINT64_MAX >> (64 - 8 * length)) & ~h248_termination_open_bits(pattern);
    TerminationID_t id = {0};
    return fixed == 0 ||
           (h248_termination_parse(serving->arena, serving->mg->settings.vocabulary.registry,
                                   slice_str(termination), &id) &&
            ber_string(&id.id).len == length &&
            ((h248_termination_number(&id) ^ h248_termination_number(pattern)) & fixed) == 0);
}

/* A gateway that has outlived our last run may still have news of messages that it has filed. */
static bool check_sender(struct serving *serving)
{
    if (serving->mg->state == MG_ABSENT)
        association_recall(serving->mg, serving->from);
    serving->code = H248_UNAUTHORIZED_SENDER;
    return serving->mg->state == MG_ABSENT || association_is_with(serving->mg, serving->from) ||
           FAIL(&serving->why, "another gateway is registered");
}

static bool serve_notify(struct serving *serving, const char *termination,
                         const NotifyRequest_t *request)
{
    const struct mg_handler *handler = &serving->mg->handler;
    const ObservedEventsDescriptor_t *observed = &request->observedEventsDescriptor;
    if (!check_sender(serving))
        return false;
    for (int i = 0; i < observed->observedEventLst.list.count; i++) {
        const struct mg_item event =
            reading_event(serving->arena, serving->mg, observed->observedEventLst.list.array[i]);
        handler->observed(handler->context, termination, observed->requestId & UINT32_MAX, &event);
    }
    return true;
}

static void take_out_of_service(const struct serving *serving, const TerminationID_t *id)
{
    const struct mg *mg = serving->mg;
    const char *name = h248_termination_text(serving->arena, mg->settings.vocabulary.registry, id);
    if (h248_termination_kind(id) == H248_TERMINATION_ALL)
        mg->handler.group_failed(mg->handler.context, &(const struct mg_group){serving, id, name});
    else
        mg->handler.failed(mg->handler.context, name);
}

static bool serve_change(struct serving *serving, const struct h248_command *view,
                         const ServiceChangeParm_t *parms, ServiceChangeResParm_t *terms)
{
    struct mg *mg = serving->mg;
    serving->code = H248_UNSUPPORTED_VALUE;
    if (h248_termination_kind(view->terminations[0]) == H248_TERMINATION_ROOT)
        return association_change(mg, serving->from, serving->arena, parms, terms, &serving->why);
    if (!check_sender(serving))
        return false;
    const bool is_outage = parms->serviceChangeMethod == ServiceChangeMethod_forced ||
                           parms->serviceChangeMethod == ServiceChangeMethod_graceful;
    for (int i = 0; is_outage && i < view->termination_count; i++)
        take_out_of_service(serving, view->terminations[i]);
    return true;
}

static bool serve_command(struct serving *serving, Command_t *command, CommandReply_t *reply)
{
    const struct h248_command view = h248_command_view(serving->arena, command);
    TerminationID_t *id = view.termination_count > 0 ? view.terminations[0] : NULL;
    const char *name =
        id != NULL
            ? h248_termination_text(serving->arena, serving->mg->settings.vocabulary.registry, id)
            : "";
    bool ok = false;
    serving->code = id != NULL ? H248_UNKNOWN_COMMAND : H248_SYNTAX_IN_COMMAND;
    error_set(&serving->why,
              id != NULL ? "%s is not for a gateway to send" : "%s names no termination",
              view.verb);
    if (id != NULL && command->present == Command_PR_notifyReq) {
        reply->choice.notifyReply.terminationID = command->choice.notifyReq.terminationID;
        ok = serve_notify(serving, name, &command->choice.notifyReq);
    } else if (id != NULL && command->present == Command_PR_serviceChangeReq) {
        ServiceChangeReply_t *answer = &reply->choice.serviceChangeReply;
        answer->terminationID = command->choice.serviceChangeReq.terminationID;
        answer->serviceChangeResult.present = ServiceChangeResult_PR_serviceChangeResParms;
        ok = serve_change(serving, &view, &command->choice.serviceChangeReq.serviceChangeParms,
                          &answer->serviceChangeResult.choice.serviceChangeResParms);
    }
    if (!ok) {
        log_warning("%s: %s %s: %d, %s", endpoint_text(&serving->from->route.remote).text,
                    view.verb, name, serving->code, serving->why.text);
        memset(&reply->choice, 0, sizeof reply->choice);
        h248_reply_refuse(serving->arena, reply, id, serving->code, serving->why.text);
    }
    return ok;
}

static bool serve_action(struct serving *serving, const ActionRequest_t *action,
                         ActionReply_t *answer)
{
    serving->context = action->contextId;
    answer->contextId =
        action->contextId == H248_CONTEXT_CHOOSE ? H248_CONTEXT_NULL : action->contextId;
    for (int i = 0; i == 0 || i < action->commandRequests.list.count; i++) {
        CommandRequest_t *request =
            i < action->commandRequests.list.count ? action->commandRequests.list.array[i] : NULL;
        if (request == NULL || request->command.present == Command_PR_NOTHING) {
            h248_error_set(serving->arena, ARENA_NEW(serving->arena, answer->errorDescriptor),
                           H248_UNKNOWN_COMMAND, "a gateway sends only Notify and ServiceChange");
            return false;
        }
        if (!serve_command(serving, &request->command,
                           h248_reply_add(serving->arena, answer, &request->command)) &&
            request->optional == NULL)
            return false;
    }
    return true;
}

bool requests_execute(void *context, struct partner *from, struct arena *arena,
                      TransactionRequest_t *request, TransactionReply_t *reply)
{
    struct serving serving = {.mg = context, .from = from, .arena = arena};
    bool going = true;
    for (int i = 0; going && i < request->actions.list.count; i++)
        going = serve_action(&serving, request->actions.list.array[i],
                             BER_APPEND(arena, &reply->transactionResult.choice.actionReplies));
    return going;
}
