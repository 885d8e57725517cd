/* The ledger of what we have made on the gateway. It follows the live replies alone, so it is right
 * even when they differ from the capture. */
#include "conformance/replay/playing.h"
#include "conformance/rules/implied.h"

static struct made **find_made(struct player *player, const TerminationID_t *id)
{
    struct made **link = &player->made;
    while (*link != NULL && !ber_equal(BER_TYPE(TerminationID), (*link)->id, id))
        link = &(*link)->next;
    return link;
}

bool ledger_has_made(void *player, const TerminationID_t *id)
{
    return *find_made(player, id) != NULL;
}

static bool has_context(const struct player *player, ContextID_t context)
{
    const struct made *made = player->made;
    while (made != NULL && made->context != context)
        made = made->next;
    return made != NULL;
}

/* Whether it is `owner`, or one of its bearers at any depth. */
static bool goes_with(const struct made *made, const struct made *owner)
{
    while (made != NULL && made != owner)
        made = made->multiplexer;
    return made != NULL;
}

/* Of `owner` and its bearers; or, if that is NULL, of the whole context. */
static void note_subtracted(struct player *player, ContextID_t context, const struct made *owner)
{
    for (struct made **link = &player->made; *link != NULL;) {
        if (owner != NULL ? goes_with(*link, owner) : (*link)->context == context)
            *link = (*link)->next;
        else
            link = &(*link)->next;
    }
}

static void note_moved(struct player *player, ContextID_t context, struct made *owner)
{
    if (owner->context != context)
        owner->multiplexer = NULL;
    for (struct made *made = player->made; made != NULL; made = made->next)
        made->context = goes_with(made, owner) ? context : made->context;
}

static bool lists(const MuxDescriptor_t *asked, const MuxDescriptor_t *given,
                  const TerminationID_t *id)
{
    for (int i = 0; i < asked->termList.list.count; i++) {
        const TerminationID_t *bearer = implied_bearer(asked, given, i);
        if (bearer != NULL && h248_termination_is_same(bearer, id))
            return true;
    }
    return false;
}

/* H.248.1 7.2.1 and 7.2.2 */
static void note_bearers(struct player *player, struct made *owner, const MuxDescriptor_t *asked,
                         const MuxDescriptor_t *given)
{
    for (const struct made *made = player->made; made != NULL; made = made->next) {
        if (made->multiplexer == owner && !lists(asked, given, made->id))
            note_subtracted(player, owner->context, made);
    }
    for (int i = 0; i < asked->termList.list.count; i++) {
        TerminationID_t *id = implied_bearer(asked, given, i);
        owner->has_nameless_bearer |= id == NULL;
        if (id == NULL)
            continue;
        struct made **link = find_made(player, id);
        if (*link == NULL)
            *ARENA_NEW(player->arena, *link) =
                (struct made){.context = owner->context, .id = id, .version = owner->version};
        if (!goes_with(owner, *link))
            (*link)->multiplexer = owner;
    }
}

static bool removes(const TransactionRequest_t *request)
{
    for (int i = 0; i < request->actions.list.count; i++) {
        const ActionRequest_t *action = request->actions.list.array[i];
        for (int j = 0; j < action->commandRequests.list.count; j++) {
            const Command_PR verb = action->commandRequests.list.array[j]->command.present;
            if (verb == Command_PR_subtractReq || verb == Command_PR_moveReq)
                return true;
        }
    }
    return false;
}

/* H.248.1 8: replies may come in any order, so one that is still awaited may have freed an ID. */
static bool may_have_freed(const struct player *player)
{
    for (size_t i = 0; i < player->plan->step_count; i++) {
        const struct step *step = &player->plan->steps[i];
        if (step->kind == STEP_SEND_COMMANDS && step->of.exchange->sent != NULL &&
            !step->of.exchange->finished && removes(step->of.exchange->sent))
            return true;
    }
    return false;
}

static void note_termination(struct player *player, struct exchange *exchange,
                             const struct answer *answer, const struct h248_result *result,
                             TerminationID_t *id)
{
    const ContextID_t context = answer->action_reply->contextId;
    const Command_PR verb = answer->command->present;
    const MuxDescriptor_t *mux = implied_mux_asked(answer->command);
    struct made **link = find_made(player, id);
    if (verb == Command_PR_subtractReq) {
        if (*link != NULL || h248_termination_kind(id) == H248_TERMINATION_ALL)
            note_subtracted(player, context, *link);
    } else if (verb == Command_PR_moveReq && *link != NULL) {
        note_moved(player, context, *link);
    } else if (verb == Command_PR_addReq && *link != NULL && !may_have_freed(player)) {
        exchange->reused_id =
            arena_printf(player->arena, "termination %s", player_termination_text(player, id));
    } else if (verb == Command_PR_addReq && h248_context_is_specific(context) &&
               h248_termination_kind(id) == H248_TERMINATION_NAMED) {
        /* Behind any earlier holder of the ID, which the awaited reply then removes. */
        while (*link != NULL)
            link = &(*link)->next;
        *ARENA_NEW(player->arena, *link) = (struct made){
            .context = context, .id = id, .version = exchange->request_item->message->mess.version};
    }
    if (mux != NULL && *link != NULL)
        note_bearers(player, *link, mux, implied_mux_given(result));
}

static enum bearing bearing_of(void *player, const TerminationID_t *bearer_id,
                               const TerminationID_t *multiplexer_id)
{
    const struct made *bearer = *find_made(player, bearer_id);
    const struct made *multiplexer = *find_made(player, multiplexer_id);
    if (multiplexer == NULL)
        return BEARS_NOT;
    if (bearer == NULL)
        return multiplexer->has_nameless_bearer ? BEARS_PERHAPS : BEARS_NOT;
    return bearer->multiplexer == multiplexer ? BEARS : BEARS_NOT;
}

void ledger_keep(struct player *player, struct exchange *exchange)
{
    const struct bearings bearings = {bearing_of, h248_termination_is_same, player, true};
    bool is_guess = false;
    const TransactionReply_t *plain =
        implied_strip(player->arena, exchange->sent, exchange->live_reply, &bearings, &is_guess);
    exchange->live_reply = answers_regroup(player->arena, exchange->sent, plain);
    for (size_t i = 0; is_guess && i < exchange->calls.count; i++)
        call_doubt(exchange->calls.list[i], exchange->request_item,
                   "the gateway's reply does not say which termination is the chosen bearer");
    const struct answers answers =
        answers_align(player->arena, exchange->sent, exchange->live_reply);
    for (size_t i = 0; i < answers.count; i++) {
        const struct answer *answer = &answers.list[i];
        const bool opens = answer->action != NULL &&
                           answer->action->contextId == H248_CONTEXT_CHOOSE &&
                           (i == 0 || answer[-1].action != answer->action);
        if (opens && answer_succeeded(answer) &&
            has_context(player, answer->action_reply->contextId) && !may_have_freed(player))
            exchange->reused_id =
                arena_printf(player->arena, "context %lu", answer->action_reply->contextId);
        for (size_t j = 0; j < answer->result_count; j++) {
            const struct h248_result *result = &answer->results[j];
            for (int k = 0; result->error == NULL && k < result->termination_count; k++)
                note_termination(player, exchange, answer, result, result->terminations[k]);
        }
    }
}
