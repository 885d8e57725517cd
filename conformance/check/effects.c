/* What a command that has succeeded does to the model. */
#include "codec/h248/ids.h"
#include "codec/h248/names.h"
#include "conformance/check/model.h"

/* The signals of all other packages may make the gateway send an MSRP message of its own. */
static bool is_silent(const struct entry *package)
{
    static const char *const names[] = {"msrpcs",    "recmess",  "h245tp",
                                        "h245tpspc", "monapref", "rtcpfb"};
    bool found = false;
    for (size_t i = 0; i < COUNT_OF(names); i++)
        found |= strcmp(package->name, names[i]) == 0;
    return found;
}

static bool may_play(const struct registry *registry, const SignalsDescriptor_t *signals)
{
    for (int i = 0; i < signals->list.count; i++) {
        const SignalRequest_t *request = signals->list.array[i];
        const struct entry *item =
            request->present == SignalRequest_PR_signal
                ? h248_item_of(registry, ENTRY_SIGNAL, &request->choice.signal.signalName)
                : NULL;
        if (item == NULL || !is_silent(item->parent))
            return true;
    }
    return false;
}

static struct termination *enter(const struct exchange *exchange, const struct outcome *outcome)
{
    struct checker *checker = exchange->checker;
    const ContextID_t id = outcome->action_reply->contextId;
    const bool is_added = outcome->command->present == Command_PR_addReq;
    struct termination *earlier =
        is_added ? model_termination(checker, exchange->gateway, outcome->id) : NULL;
    const struct context *former = model_context(exchange->gateway, id);
    /* The capture has missed the end of whatever had these IDs before. */
    if (earlier != NULL && earlier->context->id == H248_CONTEXT_NULL)
        model_remove(checker, earlier);
    else if (earlier != NULL)
        model_forget(checker, exchange->gateway, earlier->context->id);
    const bool is_new = outcome->action->contextId == H248_CONTEXT_CHOOSE;
    former = former != NULL ? model_context(exchange->gateway, id) : NULL;
    if (is_new && former != NULL && former->quiet_since < checker->now.frame)
        model_forget(checker, exchange->gateway, id);

    struct termination *termination = model_place(checker, exchange->gateway, id, outcome->id);
    termination->context->is_whole |= is_new;
    termination->context->quiet_since = checker->now.frame;
    termination->has_known_bearers |= is_added;
    if (is_added)
        termination->was_added = termination->is_counted = termination->has_sure_counts = true;
    if (is_added && outcome->was_chosen)
        termination->readiness = readiness_at_birth(exchange->request);
    return termination;
}

static void apply_descriptors(const struct exchange *exchange, const struct outcome *outcome)
{
    const AmmRequest_t *request = h248_amm_request(outcome->command);
    struct termination *termination = enter(exchange, outcome);
    const bool is_added = outcome->command->present == Command_PR_addReq;
    const EventsDescriptor_t *events = NULL;
    if (!is_added)
        statistics_judge(exchange, outcome, termination);
    for (int i = 0; i < request->descriptors.list.count; i++) {
        const AmmDescriptor_t *descriptor = request->descriptors.list.array[i];
        if (descriptor->present == AmmDescriptor_PR_eventsDescriptor)
            events = &descriptor->choice.eventsDescriptor;
        else if (descriptor->present == AmmDescriptor_PR_signalsDescriptor)
            termination->context->has_played |=
                may_play(exchange->asked_in.registry, &descriptor->choice.signalsDescriptor);
        else if (descriptor->present == AmmDescriptor_PR_statisticsDescriptor && !is_added)
            termination->is_counted = false;
    }
    media_apply(exchange, outcome, termination);
    readiness_note(&exchange->checker->scratch, &exchange->asked_in, outcome->asked->media,
                   &termination->readiness);
    multiplex_apply(exchange, outcome, termination);
    /* A physical termination brings along the events that it had in the NULL context. */
    const bool is_ephemeral =
        is_added && outcome->was_chosen &&
        (termination->has_bearers ||
         (termination->streams != NULL && termination->streams->path_key.ptr != NULL));
    if (events != NULL || is_ephemeral)
        events_set(exchange, termination, events, is_added);
}

void outcome_apply(const struct exchange *exchange, const struct outcome *outcome)
{
    struct checker *checker = exchange->checker;
    const ContextID_t context = outcome->action_reply->contextId;
    const Command_PR kind = outcome->command->present;
    const enum h248_termination_kind sort =
        outcome->id != NULL ? h248_termination_kind(outcome->id) : H248_TERMINATION_ALL;
    struct termination *termination =
        outcome->id != NULL ? model_termination(checker, exchange->gateway, outcome->id) : NULL;
    if (termination != NULL &&
        (kind == Command_PR_auditValueRequest || kind == Command_PR_subtractReq))
        statistics_judge(exchange, outcome, termination);
    if (kind == Command_PR_auditValueRequest || kind == Command_PR_auditCapRequest ||
        kind == Command_PR_notifyReq)
        return;
    if (kind == Command_PR_serviceChangeReq) {
        if (sort != H248_TERMINATION_NAMED || termination != NULL)
            model_forget(checker, exchange->gateway,
                         sort == H248_TERMINATION_NAMED ? termination->context->id
                                                        : H248_CONTEXT_ALL);
    } else if (sort == H248_TERMINATION_ALL || context == H248_CONTEXT_ALL) {
        model_forget(checker, exchange->gateway,
                     kind == Command_PR_moveReq ? H248_CONTEXT_ALL : context);
    } else if (kind == Command_PR_subtractReq) {
        if (termination != NULL)
            multiplex_subtract(checker, termination);
    } else if (h248_amm_request(outcome->command) != NULL) {
        apply_descriptors(exchange, outcome);
    }
}
