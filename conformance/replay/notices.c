/* The live gateway's Notify and ServiceChange. Each event stands alone, however it was bundled, and
 * its time stamp is not compared. */
#include "conformance/replay/addresses.h"
#include "conformance/replay/events.h"
#include "conformance/replay/playing.h"
#include "util/utf8.h"

enum {
    MOST_NOTICES = 200000 /* further ones are answered and forgotten */
};

struct difference {
    const char *field;
    const char *expected;
    const char *actual;
};

/* Comparing */

static bool is_of_a_kind(struct player *player, const struct notice *captured,
                         const struct notice *live)
{
    struct arena *arena = player->arena;
    if ((captured->event == NULL) != (live->event == NULL) || captured->cause != live->cause)
        return false;
    if (captured->event != NULL
            ? !slice_equal_nocase(slice_str(events_name(arena, captured)),
                                  slice_str(events_name(arena, live)))
            : captured->change->serviceChangeMethod != live->change->serviceChangeMethod)
        return false;
    const TerminationID_t *learnt = map_get(&player->stand_ins.terminations,
                                            plan_termination_key(arena, captured->termination));
    return slice_equal(plan_termination_key(arena, learnt != NULL ? learnt : captured->termination),
                       plan_termination_key(arena, live->termination));
}

static const EventParameter_t *find_parameter(const ObservedEvent_t *event, const Name_t *name)
{
    for (int i = 0; i < event->eventParList.list.count; i++) {
        const EventParameter_t *parameter = event->eventParList.list.array[i];
        if (slice_equal(ber_string(&parameter->eventParameterName), ber_string(name)))
            return parameter;
    }
    return NULL;
}

/* SLICE_NONE if it is not of its type. */
static struct slice value_text(struct arena *arena, const struct notice *notice,
                               const struct entry *definition, const OCTET_STRING_t *element)
{
    struct h248_value value;
    struct error ignored;
    if (!h248_value_read(arena, &notice->vocabulary, definition, ber_string(element), &value,
                         &ignored))
        return SLICE_NONE;
    const struct slice text =
        h248_value_text(arena, notice->vocabulary.registry, definition, &value);
    return text.len > 0 ? events_meaning(definition, text) : slice_str("");
}

/* What the captured and the live event give for one parameter. */
struct values {
    const struct notice *captured;
    const struct notice *live;
    const struct entry *definition;
    const Value_t *expected;
    const Value_t *actual;
};

static bool values_fit(struct player *player, const struct values *values, bool learns,
                       struct difference *difference)
{
    struct arena *arena = player->arena;
    const struct entry *definition = values->definition;
    const struct map *map = locations_map(&player->stand_ins, definition);
    if (values->expected->list.count != values->actual->list.count) {
        *difference = (struct difference){
            definition->name, arena_printf(arena, "%d values", values->expected->list.count),
            arena_printf(arena, "%d", values->actual->list.count)};
        return false;
    }
    for (int i = 0; i < values->expected->list.count; i++) {
        struct slice expected =
            value_text(arena, values->captured, definition, values->expected->list.array[i]);
        const struct slice actual =
            value_text(arena, values->live, definition, values->actual->list.array[i]);
        if (expected.ptr == NULL)
            continue;
        if (actual.ptr == NULL) {
            *difference = (struct difference){definition->name, utf8_quote(arena, expected),
                                              "a value of another type"};
            return false;
        }
        const struct stand_in *known = map != NULL ? map_get(map, expected) : NULL;
        /* The gateway chooses the identity of a stored message. */
        if (map != NULL && known == NULL) {
            if (learns)
                locations_learn(&player->stand_ins, definition, expected, actual);
            continue;
        }
        expected = known != NULL ? known->live : expected;
        if (!slice_equal(slice_trim(expected), slice_trim(actual)) &&
            !counts_may_differ(player, values->captured->termination, definition, expected,
                               actual)) {
            *difference = (struct difference){definition->name, utf8_quote(arena, expected),
                                              utf8_quote(arena, actual)};
            return false;
        }
    }
    return true;
}

/* A gateway may report more parameters than another, or fewer of the optional ones. */
static bool parameters_fit(struct player *player, const struct notice *captured,
                           const struct notice *live, bool learns, struct difference *difference)
{
    const struct registry *registry = captured->vocabulary.registry;
    const struct entry *event = h248_item_of(registry, ENTRY_EVENT, &captured->event->eventName);
    for (int i = 0; i < captured->event->eventParList.list.count; i++) {
        const EventParameter_t *parameter = captured->event->eventParList.list.array[i];
        const EventParameter_t *other = find_parameter(live->event, &parameter->eventParameterName);
        const struct entry *row =
            h248_parameter_of(registry, event, ENTRY_OBSERVED, &parameter->eventParameterName);
        if (row == NULL)
            continue;
        /* TS 29.163 E.4.3.13 demands the parameter of feedback, but upic has no
         * known type. */
        const bool is_required = row->flags & ENTRY_REQUIRED || captured->cause == CAUSE_MEDIA;
        const bool varies = row->flags & ENTRY_VARIES || strcmp(row->name, "upic") == 0;
        if (other == NULL ? !is_required : varies)
            continue;
        if (other == NULL) {
            *difference = (struct difference){row->name, "a value", "absent"};
            return false;
        }
        const struct values values = {captured, live, row, &parameter->value, &other->value};
        if (!values_fit(player, &values, learns, difference))
            return false;
    }
    return true;
}

/* For two that are of a kind. */
static bool fits(struct player *player, const struct notice *captured, const struct notice *live,
                 bool learns, struct difference *difference)
{
    struct arena *arena = player->arena;
    if (captured->event == NULL)
        return true;
    const ContextID_t context = rewrite_context(&player->stand_ins, captured->context);
    const StreamID_t *stream = captured->event->streamID;
    if (context != live->context)
        *difference = (struct difference){"context ID", h248_context_text(arena, context),
                                          h248_context_text(arena, live->context)};
    else if (captured->request_id != live->request_id)
        *difference =
            (struct difference){"request ID", arena_printf(arena, "%lu", captured->request_id),
                                arena_printf(arena, "%lu", live->request_id)};
    /* H.248.1 7.1.9: 0 is no stream in particular. */
    else if (stream != NULL && live->event->streamID != NULL && *stream != 0 &&
             *live->event->streamID != 0 && *stream != *live->event->streamID)
        *difference = (struct difference){"stream", arena_printf(arena, "%ld", *stream),
                                          arena_printf(arena, "%ld", *live->event->streamID)};
    else
        return parameters_fit(player, captured, live, learns, difference);
    return false;
}

static bool stands_for(struct player *player, const struct notice *captured,
                       const struct notice *live)
{
    struct difference ignored;
    return is_of_a_kind(player, captured, live) && fits(player, captured, live, false, &ignored);
}

/* The first captured one that no step has matched, and that the live one may stand for. */
static struct notice *find_captured(struct player *player, const struct notice *live)
{
    struct notice *captured = player->plan->notices;
    while (captured != NULL && (captured->matched || !stands_for(player, captured, live)))
        captured = captured->next;
    return captured;
}

/* Answering */

static const struct notice *take_answer(struct player *player, const struct notice *live)
{
    struct notice *captured = player->plan->notices;
    while (captured != NULL && (captured->is_answered || !is_of_a_kind(player, captured, live)))
        captured = captured->next;
    if (captured != NULL)
        captured->is_answered = true;
    return captured;
}

/* A captured address for the association is left out: ours is the one that the gateway has. */
static void agree(const ServiceChangeResParm_t *captured, const ServiceChangeParm_t *offer,
                  ServiceChangeResParm_t *terms)
{
    if (captured->serviceChangeVersion != NULL && offer->serviceChangeVersion != NULL)
        terms->serviceChangeVersion = *captured->serviceChangeVersion < *offer->serviceChangeVersion
                                          ? captured->serviceChangeVersion
                                          : offer->serviceChangeVersion;
    if (captured->serviceChangeProfile != NULL &&
        !addresses_may_be_in(ber_string(&captured->serviceChangeProfile->profileName)))
        terms->serviceChangeProfile = captured->serviceChangeProfile;
}

/* Keeps the notices of the command. Returns the captured one whose answer it gets, or NULL. */
static const struct notice *take_command(struct player *player, ContextID_t context,
                                         const Command_t *command)
{
    if (player->notice_count >= MOST_NOTICES || player->tidying)
        return NULL;
    const struct h248_vocabulary vocabulary = {player->plan->vocabulary.registry, H248_WRAPPED};
    const struct notice *model = NULL;
    *player->last_notice = events_notices_of(player->arena, &vocabulary, context,
                                             ber_copy(player->arena, BER_TYPE(Command), command));
    for (struct notice *live = *player->last_notice; live != NULL; live = live->next) {
        const struct notice *captured = take_answer(player, live);
        if (model == NULL || (captured != NULL && captured->error != NULL))
            model = captured;
        player->last_notice = &live->next;
        player->notice_count++;
    }
    return model;
}

/* False if the answer is an error. */
static bool answer_command(struct player *player, struct arena *arena, ActionReply_t *action,
                           const Command_t *command)
{
    const bool is_notify = command->present == Command_PR_notifyReq;
    if (!is_notify && command->present != Command_PR_serviceChangeReq) {
        h248_error_set(arena, ARENA_NEW(arena, action->errorDescriptor), H248_UNKNOWN_COMMAND,
                       NULL);
        return false;
    }
    const struct notice *model = take_command(player, action->contextId, command);
    /* Its text is left out, as it could hold an address. */
    ErrorDescriptor_t *error = NULL;
    if (model != NULL && model->error != NULL)
        ARENA_NEW(arena, error)->errorCode = model->error->errorCode;
    CommandReply_t *reply = h248_reply_add(arena, action, command);
    if (is_notify) {
        reply->choice.notifyReply.terminationID = command->choice.notifyReq.terminationID;
        reply->choice.notifyReply.errorDescriptor = error;
        return error == NULL;
    }
    ServiceChangeResult_t *result = &reply->choice.serviceChangeReply.serviceChangeResult;
    reply->choice.serviceChangeReply.terminationID = command->choice.serviceChangeReq.terminationID;
    result->present = error != NULL ? ServiceChangeResult_PR_errorDescriptor
                                    : ServiceChangeResult_PR_serviceChangeResParms;
    if (error != NULL)
        result->choice.errorDescriptor = *error;
    else if (model != NULL && model->terms != NULL)
        agree(model->terms, &command->choice.serviceChangeReq.serviceChangeParms,
              &result->choice.serviceChangeResParms);
    return error == NULL;
}

bool notices_answer(void *context, struct partner *from, struct arena *arena,
                    TransactionRequest_t *request, TransactionReply_t *reply)
{
    (void)from;
    for (int i = 0; i < request->actions.list.count; i++) {
        const ActionRequest_t *action = request->actions.list.array[i];
        ActionReply_t *answer = BER_APPEND(arena, &reply->transactionResult.choice.actionReplies);
        answer->contextId = action->contextId;
        for (int j = 0; j < action->commandRequests.list.count; j++) {
            if (!answer_command(context, arena, answer,
                                &action->commandRequests.list.array[j]->command))
                return false;
        }
    }
    return true;
}

/* Expecting */

/* The live one that stands for the step's; or else one of its kind that stands for no other. */
static struct notice *find_live(struct player *player)
{
    const struct notice *captured = player->step->of.notice;
    struct notice *stranger = NULL;
    for (struct notice *live = player->live_notices; live != NULL; live = live->next) {
        if (live->matched || !is_of_a_kind(player, captured, live))
            continue;
        if (stands_for(player, captured, live))
            return live;
        /* A timer may well have run out once more than in the capture. */
        if (stranger == NULL && find_captured(player, live) == NULL &&
            (live->cause == CAUSE_MESSAGE || live->request_id == captured->request_id))
            stranger = live;
    }
    return stranger;
}

static bool has_come(struct player *player)
{
    const bool is_news = player->notices_seen != player->notice_count;
    player->notices_seen = player->notice_count;
    return is_news && find_live(player) != NULL;
}

void notices_expect(struct player *player, struct notice *notice)
{
    const char *subject =
        arena_printf(player->arena, "H.248 Notify of %s on %s", events_name(player->arena, notice),
                     player_termination_text(player, notice->termination));
    player->notices_seen = SIZE_MAX;
    player_wait(player, has_come, player_patience(player));
    if (player->halted)
        return;
    struct notice *live = find_live(player);
    struct difference difference = {"event", "a Notify", player_nothing_came(player)};
    if (live != NULL)
        live->matched = notice->matched = true;
    if (live != NULL && fits(player, notice, live, true, &difference)) {
        player->plan->result->matched[WIRE_H248]++;
        return;
    }
    if (notice->cue != NULL)
        far_ends_doubt(player, notice->cue, live != NULL);
    if (player->options->target->child == 0 && player->plan->encoding == H248_BINARY &&
        events_rests_on_provisional(notice))
        call_doubt(player->step->calls.list[0], player->step->item,
                   "the event rests on provisional IDs");
    player_fail(player, WIRE_H248, subject, difference.field, difference.expected,
                difference.actual);
}

/* The latest call that has had the live context; or NULL. */
static struct call *call_in(const struct player *player, ContextID_t context)
{
    struct call *call = player->plan->calls;
    while (call != NULL && (call->live_context != context || !h248_context_is_specific(context)))
        call = call->next;
    return call;
}

void notices_expect_no_other(struct player *player)
{
    for (const struct notice *live = player->live_notices; live != NULL && !player->halted;
         live = live->next) {
        if (live->matched || live->cause != CAUSE_MESSAGE)
            continue;
        struct notice *optional = find_captured(player, live);
        player->suspect = call_in(player, live->context);
        if (optional != NULL)
            optional->matched = true;
        else if (player->suspect != NULL)
            expect_not(player, WIRE_H248,
                       arena_printf(player->arena, "H.248 Notify on %s",
                                    player_termination_text(player, live->termination)),
                       "event", events_name(player->arena, live));
    }
    player->suspect = NULL;
}

const char *notices_doubt(struct player *player, const struct call *call)
{
    for (const struct notice *live = player->live_notices; live != NULL; live = live->next) {
        const bool concerns_it =
            h248_context_is_specific(live->context)
                ? live->context == call->live_context
                : live->change != NULL || !h248_context_is_specific(call->live_context);
        if (!live->matched && concerns_it && live->cause <= CAUSE_TIMER)
            return arena_printf(player->arena, "the gateway has reported %s of its own accord",
                                events_name(player->arena, live));
    }
    return NULL;
}
