/* The contexts and terminations of the captured gateway, as the played commands leave them. */
#include "codec/h248/ids.h"
#include "codec/msrp/uri.h"
#include "conformance/replay/answers.h"
#include "conformance/replay/cues.h"
#include "conformance/replay/local.h"
#include "conformance/rules/implied.h"

enum {
    DEEPEST_CASCADE = 8 /* of multiplexes (H.248.1 6.2) */
};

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

/* Multiplexes (H.248.1 7.2.1 to 7.2.4) */

static enum bearing bearing_of(void *plan, const TerminationID_t *bearer_id,
                               const TerminationID_t *multiplexer_id)
{
    const struct termination *bearer = plan_find_termination(plan, bearer_id);
    const struct termination *multiplexer = plan_find_termination(plan, multiplexer_id);
    if (bearer != NULL && multiplexer != NULL)
        return bearer->multiplexer == multiplexer ? BEARS : BEARS_NOT;
    return multiplexer == NULL || multiplexer->has_nameless_bearer ? BEARS_PERHAPS : BEARS_NOT;
}

bool plan_strip_reply(struct plan *plan, struct exchange *exchange)
{
    const struct bearings bearings = {bearing_of, h248_termination_is_same, plan, true};
    bool is_guess = false;
    if (exchange->reply == NULL)
        return true;
    const TransactionReply_t *plain =
        implied_strip(&plan->arena, exchange->request, exchange->reply, &bearings, &is_guess);
    exchange->reply = answers_regroup(&plan->arena, exchange->request, plain);
    return !is_guess;
}

/* To `call`, or out of its context if that is NULL. */
static void move(struct termination *termination, struct call *call)
{
    if (call != NULL && termination->call != NULL) {
        call->is_blind |= termination->call->is_blind;
        call->has_legs |= termination->call->has_legs;
        if (termination->call->doubt != NULL)
            call_doubt(call, termination->call->doubt_from, termination->call->doubt);
    }
    if (call != NULL) {
        join(termination, call);
        return;
    }
    termination->multiplexer = NULL;
    for (struct rtp_stream *stream = termination->streams; stream != NULL; stream = stream->next)
        stream->far = NULL;
    termination->streams = NULL;
    termination->is_gone = termination->home == NULL;
    if (termination->is_gone)
        leave_context(termination);
    else
        join(termination, termination->home);
}

static void move_with_bearers(struct termination *termination, struct call *call, unsigned depth)
{
    for (size_t i = 0; depth < DEEPEST_CASCADE && i < termination->bearer_count; i++) {
        struct termination *bearer = termination->bearers[i];
        if (bearer->multiplexer != termination)
            continue;
        bearer->multiplexer = NULL;
        move_with_bearers(bearer, call, depth + 1);
        bearer->multiplexer = call != NULL ? termination : NULL;
    }
    move(termination, call);
}

static void note_mux(struct plan *plan, const MuxDescriptor_t *asked, const MuxDescriptor_t *given,
                     struct termination *termination)
{
    struct termination **former = termination->bearers;
    const size_t former_count = termination->bearer_count;
    termination->bearers =
        arena_new(&plan->arena, (size_t)asked->termList.list.count * sizeof(struct termination *));
    termination->bearer_count = 0;
    for (int i = 0; i < asked->termList.list.count; i++) {
        const TerminationID_t *id = implied_bearer(asked, given, i);
        struct termination *bearer = id != NULL ? plan_find_termination(plan, id) : NULL;
        if (id != NULL && (bearer == NULL || bearer->is_gone))
            bearer = plan_add_termination(plan, id, false);
        termination->has_nameless_bearer |= bearer == NULL;
        if (bearer == NULL || bearer == termination)
            continue;
        bearer->multiplexer = NULL;
        move(bearer, termination->call);
        termination->bearers[termination->bearer_count++] = bearer;
    }
    for (size_t i = 0; i < former_count; i++) {
        if (former[i]->multiplexer == termination)
            move_with_bearers(former[i], NULL, 1);
    }
    for (size_t i = 0; i < termination->bearer_count; i++) {
        if (termination->bearers[i]->call == termination->call && !termination->bearers[i]->is_gone)
            termination->bearers[i]->multiplexer = termination;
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
            termination->signals_by = exchange;
            lasts = !is_root;
        } else {
            plan->changes_root |=
                is_root && descriptor->present != AmmDescriptor_PR_auditDescriptor;
        }
        if (lasts && termination->home != NULL && termination->armed_by == NULL)
            termination->armed_by = exchange;
    }
}

static void apply_to(struct plan *plan, struct exchange *exchange, const struct answer *answer,
                     const struct h248_result *result, struct termination *termination)
{
    struct call *call = exchange->action_calls[answer->action_index];
    const Command_PR verb = answer->command->present;
    exchange->takes_bearers_along |= termination->bearer_count > 0 &&
                                     (verb == Command_PR_moveReq || verb == Command_PR_subtractReq);
    if (call != NULL && (verb == Command_PR_addReq || verb == Command_PR_moveReq)) {
        if (termination->call != call)
            termination->multiplexer = NULL;
        move_with_bearers(termination, call, 0);
    }
    const MuxDescriptor_t *mux = implied_mux_asked(answer->command);
    if (call != NULL && mux != NULL)
        note_mux(plan, mux, implied_mux_given(result), termination);
    if (verb == Command_PR_serviceChangeReq && termination->serviced_by == NULL)
        termination->serviced_by = exchange;
    const ServiceChangeParm_t *change =
        &answer->command->choice.serviceChangeReq.serviceChangeParms;
    if (verb == Command_PR_serviceChangeReq && change->serviceChangeDelay != NULL) {
        termination->call->delayed_item = exchange->request_item;
        termination->call->delay = *change->serviceChangeDelay * 1000;
    }
    note_descriptors(plan, exchange, h248_amm_request(answer->command), termination);
    note_streams(plan, exchange, answer->asked.media, result->media, termination);
    cues_plan_command(plan, exchange, answer, result, termination);
    if (verb == Command_PR_subtractReq)
        move_with_bearers(termination, NULL, 0);
}

static void apply_result(struct plan *plan, struct exchange *exchange, const struct answer *answer,
                         const struct h248_result *result, const TerminationID_t *id)
{
    const struct call *call = exchange->action_calls[answer->action_index];
    struct termination *termination = plan_find_termination(plan, id);
    if (call != NULL && h248_termination_kind(id) == H248_TERMINATION_ALL) {
        /* A command on one member may take others along. */
        struct termination **members = NULL;
        size_t count = 0;
        for (termination = call->members; termination != NULL;
             termination = termination->next_member) {
            members = arena_extend(&plan->arena, members, count, sizeof(struct termination *));
            members[count++] = termination;
        }
        for (size_t i = 0; i < count; i++) {
            if (members[i]->call == call && !members[i]->is_gone)
                apply_to(plan, exchange, answer, result, members[i]);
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
    cues_plan_circuits(plan, exchange);
    cues_plan_signals(plan, exchange);
}
