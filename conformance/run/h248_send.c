#include "codec/ber/walk.h"
#include "codec/h248/command.h"
#include "codec/h248/ids.h"
#include "codec/h248/text/print.h"
#include "conformance/run/play.h"
#include "conformance/script/compose.h"
#include "net/clock.h"
#include "util/utf8.h"

static struct h248_vocabulary vocabulary_of(const struct stage *stage)
{
    const bool bare = stage->profile->dialect == H248_BARE && stage->encoding == H248_BINARY;
    return (struct h248_vocabulary){stage->registry, bare ? H248_BARE : H248_WRAPPED};
}

static bool encode(const struct stage *stage, struct arena *arena, enum h248_encoding encoding,
                   const MegacoMessage_t *message, struct slice *octets, struct error *error)
{
    if (encoding == H248_BINARY)
        return h248_encode(arena, message, octets, error);
    const struct h248_vocabulary vocabulary = vocabulary_of(stage);
    struct buffer text = {0};
    h248_print(&text, &vocabulary, H248_PLAIN, message);
    *octets = buffer_move(&text, arena);
    return true;
}

void h248_send_octets(struct play *play, const struct route *route, struct slice octets)
{
    if (!play->stage->has_remote) {
        play_give_up(
            play, VERDICT_INCONCLUSIVE,
            "there is nowhere to send to before the partner has spoken; give --controller");
    } else if (octets.len > TRANSPORT_MAX_MESSAGE) {
        play_give_up(play, VERDICT_INCONCLUSIVE, "%zu octets do not fit a datagram", octets.len);
    } else {
        /* A connection that has ended is made again. */
        if (route->dials && route->kind != TRANSPORT_UDP)
            play->stage->refusal = NULL;
        h248_record(play, route, false, octets, "");
        transport_send(route, octets);
    }
}

/* Requests */

static bool note_wildcard(void *context, const struct ber_node *node)
{
    bool *found = context;
    const ActionRequest_t *action = node->value;
    if (BER_IS(node->type, TerminationID))
        *found |= h248_termination_kind(node->value) == H248_TERMINATION_ALL;
    else if (BER_IS(node->type, ActionRequest))
        *found |= action->contextId == H248_CONTEXT_ALL;
    return true;
}

static bool note_offer(void *context, const struct ber_node *node)
{
    long *version = context;
    const ServiceChangeParm_t *parms = node->value;
    if (BER_IS(node->type, ServiceChangeParm) && parms->serviceChangeVersion != NULL)
        *version = *parms->serviceChangeVersion;
    return true;
}

/* The ID that a script writes is a label: the request goes out under a fresh one. */
static void register_request(struct play *play, TransactionRequest_t *request, bool exact)
{
    struct sent *sent = play_add_sent(
        play, PARTY_H248, slice_str(arena_printf(&play->arena, "%lu", request->transactionId)));
    if (!exact)
        request->transactionId = play->stage->next_id++;
    sent->id = request->transactionId & UINT32_MAX;
    ber_walk(BER_TYPE(TransactionRequest), request, note_wildcard, &sent->has_wildcard);
    if (play->script->plays_gateway)
        ber_walk(BER_TYPE(TransactionRequest), request, note_offer, &sent->offered_version);
}

static void relabel(struct play *play, TransactionId_t *id)
{
    const struct sent *sent =
        play_find_sent(play, PARTY_H248, slice_str(arena_printf(&play->scratch, "%lu", *id)));
    if (sent != NULL)
        *id = sent->id;
}

static void register_transactions(struct play *play, MegacoMessage_t *message, bool exact)
{
    for (int i = 0; i < h248_transaction_count(message); i++) {
        Transaction_t *transaction = h248_transaction_at(message, i);
        const TransactionResponseAck_t *acks = &transaction->choice.transactionResponseAck;
        if (transaction->present == Transaction_PR_transactionRequest)
            register_request(play, &transaction->choice.transactionRequest, exact);
        if (exact || transaction->present != Transaction_PR_transactionResponseAck)
            continue;
        for (int j = 0; j < acks->list.count; j++) {
            relabel(play, &acks->list.array[j]->firstAck);
            if (acks->list.array[j]->lastAck != NULL)
                relabel(play, acks->list.array[j]->lastAck);
        }
    }
}

static bool mangle(struct play *play, const struct mangling *mangling, struct slice *octets)
{
    if (mangling->from.is_given) {
        const struct slice from = play_expand(play, &mangling->from);
        const size_t at = slice_find(*octets, from);
        if (at == SLICE_NOT_FOUND) {
            play_give_up(play, VERDICT_INCONCLUSIVE, "the message has no %s to replace",
                         utf8_quote(&play->scratch, from));
            return false;
        }
        struct buffer changed = {0};
        buffer_add(&changed, slice_head(*octets, at));
        buffer_add(&changed, play_expand(play, &mangling->to));
        buffer_add(&changed, slice_skip(*octets, at + from.len));
        *octets = buffer_move(&changed, &play->arena);
    }
    octets->len -= size_min(mangling->cut, octets->len);
    return true;
}

static bool finish(struct play *play, const struct mangling *mangling, enum h248_encoding encoding,
                   MegacoMessage_t *message, struct slice *octets)
{
    struct error error;
    if (mangling->version >= 0)
        message->mess.version = mangling->version;
    if (encode(play->stage, &play->arena, encoding, message, octets, &error))
        return mangle(play, mangling, octets);
    play_give_up(play, VERDICT_INCONCLUSIVE,
                 "the message cannot be encoded: %s; a name gets its ID from --layout or "
                 "--packages, and needs none with --encoding text",
                 error.text);
    return false;
}

static void send_requests(struct play *play, const struct mangling *mangling,
                          MegacoMessage_t *message)
{
    const size_t first = play->sent_count;
    const bool mangled = mangling->cut > 0 || mangling->from.is_given;
    register_transactions(play, message, mangling->exact);
    if (!finish(play, mangling, play->stage->encoding, message, &play->last_datagram))
        return;
    for (size_t i = first; i < play->sent_count; i++) {
        struct sent *sent = play->sent[i];
        sent->octets = play->last_datagram;
        sent->has_any_id = mangled;
        sent->repeat_at =
            mangled || mangling->once ? 0 : play->now + transactor_back_off(0, ++sent->tries);
    }
    h248_send_octets(play, &play->stage->route, play->last_datagram);
}

void h248_send_request(struct play *play, MegacoMessage_t *message)
{
    send_requests(play, &(const struct mangling){.version = -1}, message);
}

void h248_repeat_unanswered(struct play *play)
{
    const char *latest = NULL;
    for (size_t i = 0; i < play->sent_count; i++) {
        struct sent *sent = play->sent[i];
        if (sent->party != PARTY_H248 || sent->is_answered || sent->repeat_at == 0 ||
            play->now < sent->repeat_at)
            continue;
        sent->repeat_at = play->now + transactor_back_off(0, ++sent->tries);
        if (sent->octets.ptr != latest)
            h248_send_octets(play, &play->stage->route, sent->octets);
        latest = sent->octets.ptr;
    }
}

/* Answers */

static MegacoMessage_t *message_of_one(const struct stage *stage, struct arena *arena, long version,
                                       Transaction_PR kind, union Transaction_u **transaction)
{
    MegacoMessage_t *message = h248_message_new(arena, version, &stage->mid);
    *transaction = &h248_transaction_add(arena, message, kind)->choice;
    return message;
}

/* H.248.1 11.3: the reply to a registration has the version that both sides will speak. */
static void accept_change(struct stage *stage, struct arena *arena, long version,
                          const ServiceChangeRequest_t *request, ServiceChangeResult_t *result)
{
    const long *offered = request->serviceChangeParms.serviceChangeVersion;
    const long highest =
        stage->profile->version != 0 ? stage->profile->version : H248_HIGHEST_VERSION;
    result->present = ServiceChangeResult_PR_serviceChangeResParms;
    if (request->terminationID.list.count != 1 ||
        h248_termination_kind(request->terminationID.list.array[0]) != H248_TERMINATION_ROOT ||
        (offered == NULL && stage->version != 0))
        return;
    version = offered != NULL ? *offered : version;
    stage->version = version >= 1 && version < highest ? version : highest;
    *ARENA_NEW(arena, result->choice.serviceChangeResParms.serviceChangeVersion) = stage->version;
    h248_time_set(arena, ARENA_NEW(arena, result->choice.serviceChangeResParms.timestamp),
                  clock_wall());
}

static bool answer_action(struct stage *stage, struct arena *arena, long version,
                          const ActionRequest_t *action, ActionReply_t *reply)
{
    reply->contextId =
        action->contextId != H248_CONTEXT_CHOOSE ? action->contextId : H248_CONTEXT_NULL;
    for (int i = 0; i < action->commandRequests.list.count; i++) {
        const Command_t *command = &action->commandRequests.list.array[i]->command;
        if (command->present == Command_PR_notifyReq) {
            h248_reply_add(arena, reply, command)->choice.notifyReply.terminationID =
                command->choice.notifyReq.terminationID;
        } else if (command->present == Command_PR_serviceChangeReq) {
            ServiceChangeReply_t *change =
                &h248_reply_add(arena, reply, command)->choice.serviceChangeReply;
            change->terminationID = command->choice.serviceChangeReq.terminationID;
            accept_change(stage, arena, version, &command->choice.serviceChangeReq,
                          &change->serviceChangeResult);
        } else {
            break;
        }
    }
    const bool whole = reply->commandReply.list.count > 0 &&
                       reply->commandReply.list.count == action->commandRequests.list.count;
    if (!whole)
        h248_error_set(arena, ARENA_NEW(arena, reply->errorDescriptor), H248_NOT_IMPLEMENTED,
                       "the script has no answer to this");
    return whole;
}

struct slice h248_answer_as_usual(struct stage *stage, struct play *play, struct arena *arena,
                                  const struct received *received)
{
    union Transaction_u *as = NULL;
    MegacoMessage_t *message =
        message_of_one(stage, arena, received->version, Transaction_PR_transactionReply, &as);
    struct TransactionReply__transactionResult *result = &as->transactionReply.transactionResult;
    as->transactionReply.transactionId = received->id;
    result->present = TransactionReply__transactionResult_PR_actionReplies;
    bool going = true;
    for (int i = 0; going && i < received->request->actions.list.count; i++)
        going =
            answer_action(stage, arena, received->version, received->request->actions.list.array[i],
                          BER_APPEND(arena, &result->choice.actionReplies));
    struct slice octets = SLICE_NONE;
    struct error ignored;
    if (!encode(stage, arena, received->encoding, message, &octets, &ignored))
        return SLICE_NONE;
    if (play != NULL)
        h248_record(play, &received->route, false, octets, "");
    transport_send(&received->route, octets);
    return octets;
}

/* Whether a step still to come may take this request and answer it. */
static bool may_be_claimed(struct play *play, const struct arrival *arrival)
{
    const struct script *script = play->script;
    /* A controller that is kept waiting for the operator's time would give its gateway up. */
    size_t current = play->step_index;
    while (script->plays_gateway && current < script->step_count &&
           script->steps[current].kind == STEP_OPERATOR)
        current++;
    for (size_t i = current;
         !play->is_decided && !arrival->is_used && !arrival->is_opened && i < script->step_count;
         i++) {
        for (size_t j = 0; j < script->steps[i].expectation_count; j++) {
            const struct expectation *expectation = &script->steps[i].expectations[j];
            /* The current step has just looked at it, and its variables are all known. */
            if (expectation->is_answered &&
                (i > current || h248_fits(play, expectation, arrival, false, NULL)))
                return true;
        }
        if (i == current && script->steps[i].expectation_count > 0 &&
            script->steps[i].expectations[0].kind == ARRIVAL_REQUEST &&
            script->steps[i].kind != STEP_SILENCE)
            return false;
    }
    return false;
}

void h248_release_requests(struct play *play)
{
    for (size_t i = 0; play->unreleased > 0 && i < play->arrival_count; i++) {
        const struct arrival *arrival = play->arrivals[i];
        struct received *received = arrival->received;
        if (arrival->kind != ARRIVAL_REQUEST || arrival->bundle != NULL || received->is_released)
            continue;
        if (!received->is_claimed && may_be_claimed(play, arrival))
            continue;
        received->is_released = true;
        play->unreleased--;
        if (!received->is_claimed)
            received->answer = h248_answer_as_usual(play->stage, play, &play->arena, received);
    }
}

/* H.248.1 D.1.2.2: the repeat of a request whose reply has been acknowledged need get no answer. */
static bool may_repeat(const struct play *play)
{
    for (size_t i = play->step_index; i < play->script->step_count; i++) {
        const struct step *step = &play->script->steps[i];
        if (step->kind == STEP_REPEAT && step->party == PARTY_H248)
            return true;
    }
    return false;
}

void h248_send_receipts(struct play *play, const TransactionReply_t *reply, bool is_whole)
{
    struct stage *stage = play->stage;
    MegacoMessage_t *message =
        h248_message_new(&play->arena, stage->version > 0 ? stage->version : 1, &stage->mid);
    segments_add_receipts(&play->arena, message, reply, is_whole && !may_repeat(play));
    struct slice octets;
    if (h248_transaction_count(message) > 0 &&
        finish(play, &(const struct mangling){.version = -1}, stage->encoding, message, &octets))
        h248_send_octets(play, &stage->route, octets);
}

/* Steps */

static MegacoMessage_t *compose(struct play *play, const struct step *step, long version)
{
    const struct h248_vocabulary vocabulary = vocabulary_of(play->stage);
    struct error error;
    MegacoMessage_t *message =
        compose_message(&play->arena, &vocabulary, step, &play->variables, &error);
    if (play->variables.missing != NULL)
        return NULL;
    if (message == NULL) {
        play_give_up(play, VERDICT_INCONCLUSIVE, "%s", error.text);
    } else if (step->extent != EXTENT_MESSAGE) {
        message->mess.version = version > 0 ? version : 1;
        message->mess.mId = play->stage->mid;
    }
    return message;
}

static void run_answer(struct play *play, const struct step *step)
{
    struct received *received = play->to_answer;
    if (received == NULL) {
        play_give_up(play, VERDICT_INCONCLUSIVE, "there is no request to answer");
        return;
    }
    union Transaction_u *as = NULL;
    MegacoMessage_t *message = NULL;
    if (step->kind == STEP_PENDING) {
        message = message_of_one(play->stage, &play->arena, received->version,
                                 Transaction_PR_transactionPending, &as);
        as->transactionPending.transactionId = received->id;
    } else if (step->text.is_given && (message = compose(play, step, received->version)) != NULL) {
        h248_transaction_at(message, 0)->choice.transactionReply.transactionId = received->id;
    }
    if (message == NULL ||
        !finish(play, &step->mangling, received->encoding, message, &play->last_datagram))
        return;
    received->answer = play->last_datagram;
    h248_send_octets(play, &received->route, play->last_datagram);
}

static void reopen(struct sent *sent)
{
    sent->is_answered = false;
    sent->segments = (struct segments){0};
    sent->repeat_at = 0;
}

static void run_repeat(struct play *play, struct slice label)
{
    const struct sent *labelled = label.len > 0 ? play_find_sent(play, PARTY_H248, label) : NULL;
    if (labelled != NULL)
        play->last_datagram = labelled->octets;
    if (play->last_datagram.ptr == NULL) {
        play_give_up(play, VERDICT_INCONCLUSIVE, "there is no message to repeat");
        return;
    }
    for (size_t i = 0; i < play->sent_count; i++) {
        if (play->sent[i]->octets.ptr == play->last_datagram.ptr)
            reopen(play->sent[i]);
    }
    h248_send_octets(play, &play->stage->route, play->last_datagram);
}

void h248_run_step(struct play *play, const struct step *step)
{
    if (step->kind == STEP_REQUEST) {
        MegacoMessage_t *message = compose(play, step, play->stage->version);
        if (message != NULL)
            send_requests(play, &step->mangling, message);
    } else if (step->kind == STEP_RAW) {
        struct sent *sent = play_add_sent(play, PARTY_H248, SLICE_NONE);
        sent->octets = play->last_datagram = play_expand(play, &step->text);
        sent->has_any_id = true;
        h248_send_octets(play, &play->stage->route, sent->octets);
    } else if (step->kind == STEP_REPEAT) {
        run_repeat(play, step->name);
    } else if (step->kind == STEP_DROP) {
        play->drops += step->number;
    } else {
        run_answer(play, step);
    }
}
