#include "codec/h248/dialect.h"
#include "codec/h248/ids.h"
#include "conformance/replay/playing.h"
#include "net/address.h"
#include "net/clock.h"
#include "util/log.h"
#include "util/random.h"

/* The transaction layer's callbacks */

static void record(struct player *player, const struct route *route, bool incoming,
                   struct slice datagram)
{
    passages_add_h248(player, incoming, datagram);
    if (player->options->stage != NULL)
        transport_record(player->network.capture, &player->recorded, route, incoming, datagram);
}

static void send_datagram(void *context, const struct route *route, struct slice datagram)
{
    const struct player *player = context;
    /* The gateway may have connected anew. */
    if (player->options->stage != NULL && route->kind != TRANSPORT_UDP)
        route = &player->options->stage->route;
    record(context, route, false, datagram);
    transport_send(route, datagram);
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
    const bool is_refused = h248_reply_error(arena, exchange->live_reply) != NULL;
    player->plan->was_refused |= is_refused;
    player->options->target->has_served |= !is_refused;
    ledger_keep(player, exchange);
}

static void on_finished(void *context, void *tag, const struct transactor_result *result)
{
    struct player *player = context;
    struct exchange *exchange = tag;
    player->open_exchanges--;
    exchange->finished = true;
    if (result->outcome == TRANSACTOR_TIMED_OUT)
        note_no_gateway(player, "it does not answer");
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
    record(player, route, true, datagram);
    transactor_receive(player->transactor, route, datagram);
}

static void on_lost(void *context, const struct route *route, const char *why)
{
    struct player *player = context;
    note_no_gateway(player, why);
    if (!route->dials && route->kind != TRANSPORT_UDP)
        player->doubt = "the gateway's connection for H.248 has ended meanwhile";
}

static bool open_route(struct player *player, struct transport_handler handler, struct error *error)
{
    const struct address *remote = &player->options->target->address;
    struct address local = {.kind = remote->kind};
    if (!address_route_to(&remote->endpoint, &local.endpoint, error))
        return false;
    player->route.transport = transport_open(&player->network, &local, false, handler, error);
    return player->route.transport != NULL &&
           transport_route(player->route.transport, &remote->endpoint, &player->route, error) &&
           transport_restrict(&player->route, error);
}

bool controller_open(struct player *player, struct error *error)
{
    const struct transport_handler handler = {on_datagram, on_lost, player};
    struct stage *stage = player->options->stage;
    MId_t mid;
    if (stage != NULL) {
        stage->guest = handler;
        player->route = stage->route;
        player->media = stage_media_address(stage);
        mid = stage->mid;
    } else if (open_route(player, handler, error)) {
        player->media = endpoint_of(endpoint_address(&player->route.local), 0);
        h248_mid_set(player->arena, &mid, &player->route.local);
    } else {
        return false;
    }
    player->settings = transactor_defaults(player->plan->vocabulary);
    /* A random start keeps clear of the replies that the gateway has cached for an earlier run. */
    player->transactor = transactor_new(
        &mid, random_u32() >> 2, &player->settings, &player->timers,
        (struct transactor_handler){send_datagram, NULL, notices_answer, on_finished, player});
    return true;
}

void controller_close(struct player *player)
{
    transactor_free(player->transactor);
    if (player->options->stage != NULL)
        player->options->stage->guest = (struct transport_handler){0};
    else
        transport_close(player->route.transport);
    timers_free(&player->timers);
    map_free(&player->sent, NULL);
}

/* Steps */

/* A copy of `request`, if the gateway has another dialect than the capture. */
static const TransactionRequest_t *in_its_dialect(struct player *player,
                                                  const TransactionRequest_t *request)
{
    struct plan *plan = player->plan;
    const enum h248_dialect wanted = player->options->profile->dialect;
    MegacoMessage_t *message = h248_message_new(player->arena, 1, &(const MId_t){0});
    TransactionRequest_t *copy =
        &h248_transaction_add(player->arena, message, Transaction_PR_transactionRequest)
             ->choice.transactionRequest;
    *copy = *request;
    const struct h248_vocabulary own = plan_vocabulary(plan, message);
    if (plan->encoding == H248_TEXT || own.dialect == H248_AUTO)
        return request;
    plan->dialect_sent = wanted != H248_AUTO ? wanted : own.dialect;
    if (plan->dialect_sent == own.dialect)
        return request;
    copy = ber_copy(player->arena, BER_TYPE(TransactionRequest), request);
    (wanted == H248_BARE ? h248_bare_values : h248_wrap_values)(player->arena, own.registry,
                                                                BER_TYPE(TransactionRequest), copy);
    return copy;
}

/* H.248.1 11.3: after a registration, all messages have the version that was agreed. */
static long version_for(const struct player *player, long captured)
{
    const struct stage *stage = player->options->stage;
    return stage != NULL && stage->version > captured && stage_has_registered(stage)
               ? stage->version
               : captured;
}

static bool start_exchange(struct player *player, struct exchange *exchange, long version,
                           struct error *error)
{
    const struct partner gateway = {player->route, version_for(player, version),
                                    player->plan->encoding, H248_AUTO, player->gateway_mid};
    player->timers.now = clock_now();
    const uint32_t id =
        transactor_request(player->transactor, &gateway, in_its_dialect(player, exchange->sent),
                           player->options->profile->patience, exchange, error);
    if (id == 0)
        return false;
    map_put(&player->sent, MAP_KEY(id), exchange);
    player->open_exchanges++;
    return true;
}

void controller_send(struct player *player, struct exchange *exchange)
{
    const MegacoMessage_t *captured = exchange->request_item->message;
    const struct h248_vocabulary vocabulary = plan_vocabulary(player->plan, captured);
    TransactionRequest_t *request = rewrite_request(&player->stand_ins, exchange);
    struct error error;
    watch_descriptors(player->watch, SIDE_TRUSTED, &vocabulary, BER_TYPE(TransactionRequest),
                      request);
    if (player->plan->encoding == H248_TEXT && vocabulary.dialect == H248_BARE)
        h248_wrap_values(player->arena, vocabulary.registry, BER_TYPE(TransactionRequest), request);
    exchange->sent = request;
    player->unread_replies++;
    if (!start_exchange(player, exchange, captured->mess.version, &error))
        player_give_up(player, WIRE_H248,
                       arena_printf(player->arena, "the request cannot be sent: %s", error.text));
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
    /* Without a captured reply, or after a skip, there are paths that will never be learnt. */
    if (exchange->reply != NULL && !player_is_skipping(player))
        player->unread_replies--;
    peers_take_early_frames(player);
}

static bool is_idle(struct player *player)
{
    return player->open_exchanges == 0;
}

/* A request of one command, which the caller fills in. */
static Command_t *new_command(struct player *player, struct exchange **exchange,
                              ContextID_t context, Command_PR verb)
{
    struct arena *arena = player->arena;
    TransactionRequest_t *request = arena_new(arena, sizeof *request);
    ActionRequest_t *action = BER_APPEND(arena, &request->actions);
    CommandRequest_t *command = BER_APPEND(arena, &action->commandRequests);
    action->contextId = context;
    command->command.present = verb;
    ARENA_NEW(arena, *exchange)->sent = request;
    return &command->command;
}

static void subtract(struct player *player, const struct made *made)
{
    struct exchange *exchange = NULL;
    struct error ignored;
    Command_t *command = new_command(player, &exchange, made->context, Command_PR_subtractReq);
    ber_list_link(player->arena, &command->choice.subtractReq.terminationID, made->id);
    start_exchange(player, exchange, made->version, &ignored);
}

/* ROOT and a physical termination outlive the calls, and would go on reporting to us. */
static void disarm(struct player *player, const struct termination *termination)
{
    struct arena *arena = player->arena;
    struct exchange *exchange = NULL;
    struct error ignored;
    AmmRequest_t *modify =
        &new_command(player, &exchange, H248_CONTEXT_NULL, Command_PR_modReq)->choice.modReq;
    TerminationID_t *id = BER_APPEND(arena, &modify->terminationID);
    AmmDescriptor_t *descriptor = BER_APPEND(arena, &modify->descriptors);
    *id = *termination->id;
    descriptor->present = AmmDescriptor_PR_eventsDescriptor;
    if (h248_termination_kind(id) != H248_TERMINATION_ROOT) {
        descriptor = BER_APPEND(arena, &modify->descriptors);
        descriptor->present = AmmDescriptor_PR_signalsDescriptor;
    }
    start_exchange(player, exchange, termination->armed_by->request_item->message->mess.version,
                   &ignored);
}

static void restore_service(struct player *player, const struct termination *termination)
{
    struct arena *arena = player->arena;
    const MegacoMessage_t *captured = termination->serviced_by->request_item->message;
    const struct h248_vocabulary vocabulary = plan_vocabulary(player->plan, captured);
    const struct h248_value reason = {.type = VALUE_STRING, .octets = slice_str("900")};
    struct exchange *exchange = NULL;
    struct error ignored;
    ServiceChangeRequest_t *change =
        &new_command(player, &exchange, H248_CONTEXT_NULL, Command_PR_serviceChangeReq)
             ->choice.serviceChangeReq;
    TerminationID_t *id = BER_APPEND(arena, &change->terminationID);
    *id = *termination->id;
    change->serviceChangeParms.serviceChangeMethod = ServiceChangeMethod_restart;
    h248_value_write(arena, &vocabulary, &h248_reason_definition, &reason,
                     BER_APPEND(arena, &change->serviceChangeParms.serviceChangeReason));
    start_exchange(player, exchange, captured->mess.version, &ignored);
}

static void put_back(struct player *player, const struct termination *termination)
{
    if (termination->home == NULL)
        return;
    if (termination->serviced_by != NULL && termination->serviced_by->sent != NULL)
        restore_service(player, termination);
    if (termination->armed_by != NULL && termination->armed_by->sent != NULL)
        disarm(player, termination);
}

void controller_tidy(struct player *player)
{
    if (!player->options->target->has_answered)
        return;
    player_wait(player, is_idle, player->options->profile->patience);
    for (const struct made *made = player->made; made != NULL; made = made->next)
        subtract(player, made);
    player_wait(player, is_idle, player->options->profile->patience);
    for (const struct termination *termination = player->plan->terminations; termination != NULL;
         termination = termination->next)
        put_back(player, termination);
    player_wait(player, is_idle, player->options->profile->patience);
    for (const struct made *made = player->made; made != NULL; made = made->next)
        log_warning("termination %s of context %lu could not be removed from the gateway",
                    player_termination_text(player, made->id), made->context);
}
