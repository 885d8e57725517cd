/* The contexts and terminations of the captured gateway, as the played commands leave them. */
#include "codec/h248/ids.h"
#include "codec/msrp/uri.h"
#include "conformance/replay/answers.h"
#include "conformance/replay/local.h"
#include "conformance/replay/plan.h"

struct slice plan_termination_key(struct arena *arena, const TerminationID_t *id)
{
    const struct slice octets = ber_string(&id->id);
    struct buffer key = {0};
    /* A name in text has any letter case. */
    buffer_add_str(&key, ber_is_verbatim(&id->id) ? "name " : "id ");
    for (size_t i = 0; i < octets.len; i++) {
        const uint8_t octet = slice_octet(octets, i);
        buffer_add_be(&key, ber_is_verbatim(&id->id) ? octet_lower(octet) : octet, 1);
    }
    for (int i = 0; i < id->wildcard.list.count; i++) {
        buffer_add_str(&key, " wildcard ");
        buffer_add(&key, ber_string(id->wildcard.list.array[i]));
    }
    return buffer_move(&key, arena);
}

struct termination *plan_find_termination(struct plan *plan, const TerminationID_t *id)
{
    return map_get(&plan->terminations_by_id, plan_termination_key(&plan->arena, id));
}

bool call_shows_msrp(const struct call *call)
{
    return !call->is_left && !call->is_blind && !call->is_lacking;
}

void call_doubt(struct call *call, const struct recorded *from, const char *reason)
{
    if (call->doubt == NULL || from < call->doubt_from) {
        call->doubt = reason;
        call->doubt_from = from;
    }
}

struct call *plan_add_call(struct plan *plan)
{
    struct call *call = arena_new(&plan->arena, sizeof *call);
    call->next = plan->calls;
    return plan->calls = call;
}

void calls_add(struct arena *arena, struct calls *calls, struct call *call)
{
    for (size_t i = 0; i < calls->count; i++) {
        if (calls->list[i] == call)
            return;
    }
    if (call == NULL)
        return;
    calls->list = arena_extend(arena, calls->list, calls->count, sizeof(struct call *));
    calls->list[calls->count++] = call;
}

static void leave_context(struct termination *termination)
{
    struct termination **link = termination->call != NULL ? &termination->call->members : NULL;
    while (link != NULL && *link != NULL && *link != termination)
        link = &(*link)->next_member;
    if (link != NULL && *link != NULL)
        *link = termination->next_member;
}

static void join(struct termination *termination, struct call *call)
{
    leave_context(termination);
    termination->call = call;
    termination->next_member = call->members;
    call->members = termination;
}

struct termination *plan_add_termination(struct plan *plan, const TerminationID_t *id,
                                         bool is_lasting)
{
    struct termination *termination = arena_new(&plan->arena, sizeof *termination);
    termination->id = id;
    termination->next = plan->terminations;
    plan->terminations = termination;
    map_put(&plan->terminations_by_id, plan_termination_key(&plan->arena, id), termination);
    if (is_lasting) {
        termination->home = plan_add_call(plan);
        join(termination, termination->home);
    }
    return termination;
}

void plan_leave_all_calls(struct plan *plan, const struct recorded *item, const char *reason)
{
    for (struct call *call = plan->calls; call != NULL; call = call->next)
        call->is_left |= call->members != NULL;
    result_note(plan->result, VERDICT_SKIP, WIRE_H248, item->place.frame,
                "the calls so far are not played from here on: %s", reason);
}

/* Media */

/* A connection that cannot be read matters if SDP gives its port to MSRP over TLS. */
static void note_path(struct plan *plan, struct call *call, struct slice path)
{
    struct msrp_uri uri;
    if (!msrp_uri_parse(msrp_path_first(path), &uri) || !uri.secure)
        return;
    const struct recorded *opaque = map_get(&plan->opaque_ports, MAP_KEY(uri.port));
    plan->uses_tls = true;
    if (opaque == NULL)
        return;
    call->is_blind = true;
    plan_remark(plan, VERDICT_INCONCLUSIVE, WIRE_MSRP, opaque,
                "MSRP over TLS is neither played nor judged: %s", opaque->problem);
}

static void note_streams(struct plan *plan, const struct exchange *exchange,
                         const MediaDescriptor_t *asked, const MediaDescriptor_t *answered,
                         struct termination *termination)
{
    struct call *call = termination->call;
    for (int i = 0; i < h248_stream_count(asked); i++) {
        uint16_t id = 0;
        h248_stream_at(asked, i, &id);
        const struct slice path = local_captured_path(plan, exchange, asked, answered, id);
        note_path(plan, call, path);
        note_path(plan, call, local_remote_path(plan, exchange, asked, id));
        if (path.ptr == NULL)
            continue;
        plan_add_leg(plan, path, termination);
        call->has_legs = true;
        if (!plan->recording->has_msrp && !call->is_blind) {
            call->is_blind = true;
            plan_remark(plan, VERDICT_SKIP, WIRE_MSRP, exchange->reply_item,
                        "the capture has no MSRP side, so only H.248 is judged");
        }
    }
}

/* Commands */

static void note_descriptors(struct plan *plan, const struct exchange *exchange,
                             const AmmRequest_t *request, struct termination *termination)
{
    const bool is_root = h248_termination_kind(termination->id) == H248_TERMINATION_ROOT;
    for (int i = 0; request != NULL && i < request->descriptors.list.count; i++) {
        const AmmDescriptor_t *descriptor = request->descriptors.list.array[i];
        bool lasts = false;
        if (descriptor->present == AmmDescriptor_PR_eventsDescriptor) {
            termination->events = &descriptor->choice.eventsDescriptor;
            termination->events_item = exchange->request_item;
            lasts = true;
        } else if (descriptor->present == AmmDescriptor_PR_signalsDescriptor) {
            termination->signals = &descriptor->choice.signalsDescriptor;
            termination->signals_item = exchange->request_item;
            lasts = !is_root;
        } else {
            plan->changes_root |=
                is_root && descriptor->present != AmmDescriptor_PR_auditDescriptor;
        }
        if (lasts && termination->home != NULL && termination->armed_by == NULL)
            termination->armed_by = exchange;
    }
}

static void apply_to(struct plan *plan, const struct exchange *exchange,
                     const struct answer *answer, const struct h248_result *result,
                     struct termination *termination)
{
    struct call *call = exchange->action_calls[answer->action_index];
    const Command_PR verb = answer->command->present;
    if (call != NULL && (verb == Command_PR_addReq || verb == Command_PR_moveReq)) {
        if (termination->call != NULL) {
            call->is_blind |= termination->call->is_blind;
            call->has_legs |= termination->call->has_legs;
            if (termination->call->doubt != NULL)
                call_doubt(call, termination->call->doubt_from, termination->call->doubt);
        }
        join(termination, call);
    }
    if (verb == Command_PR_serviceChangeReq && termination->serviced_by == NULL)
        termination->serviced_by = exchange;
    note_descriptors(plan, exchange, h248_amm_request(answer->command), termination);
    note_streams(plan, exchange, answer->asked.media, result->media, termination);
    if (verb == Command_PR_subtractReq && termination->home != NULL) {
        join(termination, termination->home);
    } else if (verb == Command_PR_subtractReq) {
        leave_context(termination);
        termination->is_gone = true;
    }
}

static void apply_result(struct plan *plan, const struct exchange *exchange,
                         const struct answer *answer, const struct h248_result *result,
                         const TerminationID_t *id)
{
    const struct call *call = exchange->action_calls[answer->action_index];
    struct termination *termination = plan_find_termination(plan, id);
    if (call != NULL && h248_termination_kind(id) == H248_TERMINATION_ALL) {
        for (struct termination *next = call->members; (termination = next) != NULL;) {
            next = termination->next_member;
            apply_to(plan, exchange, answer, result, termination);
        }
        return;
    }
    if (call != NULL && answer->command->present == Command_PR_addReq &&
        (termination == NULL || termination->home == NULL))
        termination = plan_add_termination(plan, id, false);
    if (termination != NULL && !termination->is_gone)
        apply_to(plan, exchange, answer, result, termination);
}

void plan_apply(struct plan *plan, struct exchange *exchange)
{
    const struct answers answers = answers_align(&plan->arena, exchange->request, exchange->reply);
    for (const struct answer *answer = answers.list; answer < answers.list + answers.count;
         answer++) {
        if (!answer_succeeded(answer) || answer->action == NULL)
            continue;
        if (answer->action->contextId == H248_CONTEXT_CHOOSE)
            map_put(&plan->contexts, MAP_KEY(answer->action_reply->contextId),
                    exchange->action_calls[answer->action_index]);
        for (size_t i = 0; i < answer->result_count; i++) {
            for (int j = 0; j < answer->results[i].termination_count; j++)
                apply_result(plan, exchange, answer, &answer->results[i],
                             answer->results[i].terminations[j]);
        }
    }
}
