#include "codec/h248/ids.h"
#include "conformance/replay/playing.h"
#include "net/address.h"
#include "net/clock.h"
#include "util/log.h"
#include "util/random.h"

/* The ledger of what we have made on the gateway. It follows the live replies alone, so it is right
 * even when they differ from the capture. */

static struct made **find_made(struct player *player, const TerminationID_t *id)
{
    struct made **link = &player->made;
    while (*link != NULL && !ber_equal(BER_TYPE(TerminationID), (*link)->id, id))
        link = &(*link)->next;
    return link;
}

static bool has_context(const struct player *player, ContextID_t context)
{
    const struct made *made = player->made;
    while (made != NULL && made->context != context)
        made = made->next;
    return made != NULL;
}

static void note_subtracted(struct player *player, ContextID_t context, const TerminationID_t *id)
{
    const bool all = h248_termination_kind(id) == H248_TERMINATION_ALL;
    for (struct made **link = &player->made; *link != NULL;) {
        if (all ? (*link)->context == context : ber_equal(BER_TYPE(TerminationID), (*link)->id, id))
            *link = (*link)->next;
        else
            link = &(*link)->next;
    }
}

static void note_termination(struct player *player, struct exchange *exchange,
                             const struct answer *answer, TerminationID_t *id)
{
    const ContextID_t context = answer->action_reply->contextId;
    const Command_PR verb = answer->command->present;
    struct made **link = find_made(player, id);
    if (verb == Command_PR_subtractReq) {
        note_subtracted(player, context, id);
    } else if (verb == Command_PR_moveReq && *link != NULL) {
        (*link)->context = context;
    } else if (verb == Command_PR_addReq && *link != NULL) {
        exchange->reused_id =
            arena_printf(player->arena, "termination %s", player_termination_text(player, id));
    } else if (verb == Command_PR_addReq && h248_context_is_specific(context) &&
               h248_termination_kind(id) == H248_TERMINATION_NAMED) {
        *ARENA_NEW(player->arena, *link) =
            (struct made){NULL, context, id, exchange->request_item->message->mess.version};
    }
}

static void keep_ledger(struct player *player, struct exchange *exchange)
{
    const struct answers answers =
        answers_align(player->arena, exchange->sent, exchange->live_reply);
    for (size_t i = 0; i < answers.count; i++) {
        const struct answer *answer = &answers.list[i];
        const bool opens = answer->action != NULL &&
                           answer->action->contextId == H248_CONTEXT_CHOOSE &&
                           (i == 0 || answer[-1].action != answer->action);
        if (opens && answer_succeeded(answer) &&
            has_context(player, answer->action_reply->contextId))
            exchange->reused_id =
                arena_printf(player->arena, "context %lu", answer->action_reply->contextId);
        for (size_t j = 0; j < answer->result_count; j++) {
            const struct h248_result *result = &answer->results[j];
            for (int k = 0; result->error == NULL && k < result->termination_count; k++)
                note_termination(player, exchange, answer, result->terminations[k]);
        }
    }
}

/* The transaction layer's callbacks */

static void send_datagram(void *context, const struct route *route, struct slice datagram)
{
    (void)context;
    transport_send(route, datagram);
}

/* Notify and ServiceChange are accepted, so that the gateway goes on; they are not judged. */
static bool accept_request(void *context, struct partner *from, struct arena *arena,
                           TransactionRequest_t *request, TransactionReply_t *reply)
{
    (void)context;
    (void)from;
    for (int i = 0; i < request->actions.list.count; i++) {
        const ActionRequest_t *action = request->actions.list.array[i];
        ActionReply_t *answer = BER_APPEND(arena, &reply->transactionResult.choice.actionReplies);
        answer->contextId = action->contextId;
        for (int j = 0; j < action->commandRequests.list.count; j++) {
            const Command_t *command = &action->commandRequests.list.array[j]->command;
            if (command->present == Command_PR_notifyReq) {
                h248_reply_add(arena, answer, command)->choice.notifyReply.terminationID =
                    command->choice.notifyReq.terminationID;
            } else if (command->present == Command_PR_serviceChangeReq) {
                ServiceChangeReply_t *change =
                    &h248_reply_add(arena, answer, command)->choice.serviceChangeReply;
                change->terminationID = command->choice.serviceChangeReq.terminationID;
                change->serviceChangeResult.present = ServiceChangeResult_PR_serviceChangeResParms;
            } else {
                h248_error_set(arena, ARENA_NEW(arena, answer->errorDescriptor),
                               H248_UNKNOWN_COMMAND, NULL);
                return false;
            }
        }
    }
    return true;
}

static void note_no_gateway(struct player *player, const char *symptom)
{
    if (!player->options->target->has_answered)
        player->trouble =
            arena_printf(player->arena, "no gateway at %s: %s",
                         address_text(player->route.kind, &player->route.remote).text, symptom);
}

static void keep_reply(struct player *player, struct exchange *exchange,
                       const struct transactor_result *result)
{
    struct arena *arena = player->arena;
    player->gateway_mid = h248_mid_digest(&result->message->mess.mId);
    exchange->live_message = ber_copy(arena, BER_TYPE(MegacoMessage), result->message);
    if (result->outcome == TRANSACTOR_REPLIED) {
        exchange->live_reply = ber_copy(arena, BER_TYPE(TransactionReply), result->reply);
    } else {
        TransactionReply_t *reply = arena_new(arena, sizeof *reply);
        reply->transactionResult.present = TransactionReply__transactionResult_PR_transactionError;
        reply->transactionResult.choice.transactionError =
            exchange->live_message->mess.messageBody.choice.messageError;
        exchange->live_reply = reply;
    }
    const struct h248_vocabulary vocabulary = plan_vocabulary(player->plan, exchange->live_message);
    watch_descriptors(player->watch, SIDE_JUDGED, &vocabulary, BER_TYPE(TransactionReply),
                      exchange->live_reply);
    keep_ledger(player, exchange);
}

static void on_finished(void *context, void *tag, const struct transactor_result *result)
{
    struct player *player = context;
    struct exchange *exchange = tag;
    player->open_exchanges--;
    exchange->finished = true;
    if (result->outcome == TRANSACTOR_TIMED_OUT)
        note_no_gateway(player,
                        "nothing answers; is it there, does it take binary, and does it allow us?");
    else if (result->outcome == TRANSACTOR_UNREADABLE)
        exchange->live_failure =
            arena_printf(player->arena, "a message that cannot be read: %s", result->problem);
    else
        keep_reply(player, exchange, result);
}

static void on_datagram(void *context, const struct route *route, struct slice datagram)
{
    struct player *player = context;
    player->options->target->has_answered = true;
    player->timers.now = clock_now();
    transactor_receive(player->transactor, route, datagram);
}

static void on_lost(void *context, const struct route *route, const char *why)
{
    note_no_gateway(context, route->kind == TRANSPORT_UDP ? "the port is closed" : why);
}

bool controller_open(struct player *player, struct error *error)
{
    const struct address *remote = &player->options->target->address;
    struct address local = {.kind = remote->kind};
    const struct transport_handler handler = {on_datagram, on_lost, player};
    if (!address_route_to(&remote->endpoint, &local.endpoint, error) ||
        (player->route.transport =
             transport_open(&player->network, &local, false, handler, error)) == NULL ||
        !transport_route(player->route.transport, &remote->endpoint, &player->route, error) ||
        !transport_restrict(&player->route, error))
        return false;
    MId_t mid;
    h248_mid_set(player->arena, &mid, &player->route.local);
    player->settings = transactor_defaults(player->plan->vocabulary);
    /* A random start keeps clear of the replies that the gateway has cached for an earlier run. */
    player->transactor = transactor_new(
        &mid, random_u32() >> 2, &player->settings, &player->timers,
        (struct transactor_handler){send_datagram, NULL, accept_request, on_finished, player});
    return true;
}

void controller_close(struct player *player)
{
    transactor_free(player->transactor);
    transport_close(player->route.transport);
    timers_free(&player->timers);
    map_free(&player->contexts, NULL);
    map_free(&player->terminations, NULL);
    map_free(&player->locations, NULL);
    map_free(&player->identities, NULL);
}

/* Steps */

static bool start_exchange(struct player *player, struct exchange *exchange, long version,
                           struct error *error)
{
    const struct partner gateway = {player->route, version, H248_BINARY, H248_AUTO,
                                    player->gateway_mid};
    player->timers.now = clock_now();
    const bool started = transactor_request(player->transactor, &gateway, exchange->sent,
                                            player->options->patience, exchange, error) != 0;
    player->open_exchanges += started;
    return started;
}

void controller_send(struct player *player, struct exchange *exchange)
{
    struct error error;
    exchange->sent = rewrite_request(player, exchange);
    if (exchange->reply == NULL && player->unanswered == NULL)
        player->unanswered = exchange->request_item;
    if (start_exchange(player, exchange, exchange->request_item->message->mess.version, &error))
        return;
    result_note(player->plan->result, VERDICT_INCONCLUSIVE, WIRE_H248,
                exchange->request_item->place.frame, "the request cannot be sent: %s", error.text);
    player->halted = true;
}

static bool is_answered(struct player *player)
{
    return player->step->of.exchange->finished;
}

void controller_expect(struct player *player, struct exchange *exchange)
{
    /* The transaction layer keeps the time, as a Pending extends it. */
    if (!player_wait(player, is_answered, UINT32_MAX))
        return;
    if (exchange->live_reply == NULL)
        player_fail(
            player, WIRE_H248,
            arena_printf(player->arena, "H.248 transaction %lu", exchange->request->transactionId),
            "reply", "a reply",
            exchange->live_failure != NULL ? exchange->live_failure : "none in time");
    else if (exchange->reply == NULL)
        result_note(player->plan->result, VERDICT_SKIP, WIRE_H248,
                    exchange->request_item->place.frame,
                    "the capture has no reply to compare with");
    else
        compare_reply(player, exchange);
}

static bool is_idle(struct player *player)
{
    return player->open_exchanges == 0;
}

static void subtract(struct player *player, const struct made *made)
{
    struct arena *arena = player->arena;
    TransactionRequest_t *request = arena_new(arena, sizeof *request);
    ActionRequest_t *action = BER_APPEND(arena, &request->actions);
    CommandRequest_t *command = BER_APPEND(arena, &action->commandRequests);
    action->contextId = made->context;
    command->command.present = Command_PR_subtractReq;
    ber_list_link(arena, &command->command.choice.subtractReq.terminationID, made->id);

    struct exchange *exchange = arena_new(arena, sizeof *exchange);
    struct error ignored;
    exchange->sent = request;
    start_exchange(player, exchange, made->version, &ignored);
}

void controller_tidy(struct player *player)
{
    if (!player->options->target->has_answered)
        return;
    player_wait(player, is_idle, player->options->patience);
    for (const struct made *made = player->made; made != NULL; made = made->next)
        subtract(player, made);
    player_wait(player, is_idle, player->options->patience);
    for (const struct made *made = player->made; made != NULL; made = made->next)
        log_warning("termination %s of context %lu could not be removed from the gateway",
                    player_termination_text(player, made->id), made->context);
}
