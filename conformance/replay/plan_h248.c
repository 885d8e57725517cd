#include "codec/h248/ids.h"
#include "codec/h248/sdp.h"
#include "conformance/replay/answers.h"
#include "conformance/replay/local.h"
#include "conformance/replay/plan.h"
#include "conformance/replay/vouch.h"

/* H.248.1 D.1.1: after LONG-TIMER an ID may be used again. */
enum {
    REPEAT_SECONDS = 30
};

static bool is_party(struct plan *plan, const struct recorded *item, bool sender, const char *party)
{
    return strcmp(recording_party(&plan->arena, &item->place, sender), party) == 0;
}

/* The table holds each exchange under its captured request and reply, and, while pairing, the
 * latest one under the controller and the transaction ID. */
static struct slice transaction_key(struct plan *plan, const struct recorded *item,
                                    bool from_controller, TransactionId_t id)
{
    return slice_str(arena_printf(&plan->arena, "transaction %lu of %s", id,
                                  recording_party(&plan->arena, &item->place, from_controller)));
}

static void pair_request(struct plan *plan, const struct recorded *item,
                         const TransactionRequest_t *request)
{
    const struct slice key = transaction_key(plan, item, true, request->transactionId);
    struct exchange *exchange = map_get(&plan->exchanges, key);
    if (exchange != NULL && ber_equal(BER_TYPE(TransactionRequest), exchange->request, request) &&
        item->place.time.tv_sec <= exchange->request_item->place.time.tv_sec + REPEAT_SECONDS)
        return;
    ARENA_NEW(&plan->arena, exchange);
    exchange->request_item = item;
    exchange->request = request;
    const void *identity = request;
    map_put(&plan->exchanges, key, exchange);
    map_put(&plan->exchanges, MAP_KEY(identity), exchange);
}

static void pair_reply(struct plan *plan, const struct recorded *item,
                       const TransactionReply_t *reply)
{
    struct exchange *exchange =
        map_get(&plan->exchanges, transaction_key(plan, item, false, reply->transactionId));
    if (exchange == NULL)
        return;
    if (exchange->reply == NULL) {
        exchange->reply_item = item;
        exchange->reply = reply;
    }
    const void *identity = reply;
    map_put(&plan->exchanges, MAP_KEY(identity), exchange);
}

void plan_pair_h248(struct plan *plan, const struct recorded *item, const char *gateway)
{
    for (int i = 0; i < h248_transaction_count(item->message); i++) {
        const Transaction_t *transaction = h248_transaction_at(item->message, i);
        if (transaction->present == Transaction_PR_transactionRequest &&
            is_party(plan, item, false, gateway))
            pair_request(plan, item, &transaction->choice.transactionRequest);
        else if (transaction->present == Transaction_PR_transactionReply &&
                 is_party(plan, item, true, gateway))
            pair_reply(plan, item, &transaction->choice.transactionReply);
    }
}

static bool is_made_here(const struct plan *plan, ContextID_t id)
{
    return map_get(&plan->contexts, MAP_KEY(id)) != NULL;
}

/* Whether the gateway knew a context of the request that the capture does not make. */
static bool needs_earlier_state(struct plan *plan, const struct exchange *exchange,
                                ContextID_t *context)
{
    const TransactionReply_t none = {0};
    const struct answers answers = answers_align(&plan->arena, exchange->request,
                                                 exchange->reply != NULL ? exchange->reply : &none);
    for (size_t i = 0; i < answers.count && answers.list[i].action != NULL; i++) {
        const struct answer *answer = &answers.list[i];
        *context = answer->action->contextId;
        if (h248_context_is_specific(*context) && !is_made_here(plan, *context))
            return answer->error == NULL || answer->error->errorCode != H248_UNKNOWN_CONTEXT;
    }
    return false;
}

static bool uses_context_made_here(const struct plan *plan, const TransactionRequest_t *request)
{
    for (int i = 0; i < request->actions.list.count; i++) {
        if (is_made_here(plan, request->actions.list.array[i]->contextId))
            return true;
    }
    return false;
}

static bool uses_all_contexts(const TransactionRequest_t *request)
{
    for (int i = 0; i < request->actions.list.count; i++) {
        if (request->actions.list.array[i]->contextId == H248_CONTEXT_ALL)
            return true;
    }
    return false;
}

static void plan_request(struct plan *plan, struct exchange *exchange)
{
    const struct recorded *item = exchange->request_item;
    const struct h248_vocabulary vocabulary = plan_vocabulary(plan, item->message);
    ContextID_t context = 0;
    if (needs_earlier_state(plan, exchange, &context)) {
        const char *reason =
            arena_printf(&plan->arena, "context %lu began before the capture", context);
        /* Leaving it out would put a call that is played into another state than the captured. */
        if (uses_context_made_here(plan, exchange->request))
            plan_stop(plan, VERDICT_INCONCLUSIVE, WIRE_H248, item, reason);
        else
            result_note(plan->result, VERDICT_SKIP, WIRE_H248, item->place.frame, "%s", reason);
        return;
    }
    const char *doubt = vouch_for_request(&plan->arena, &vocabulary, exchange->request);
    if (uses_all_contexts(exchange->request)) {
        plan_stop(plan, VERDICT_SKIP, WIRE_H248, item,
                  "context ALL would reach other people's calls");
    } else if (doubt != NULL) {
        plan_stop(plan, VERDICT_INCONCLUSIVE, WIRE_H248, item,
                  arena_printf(&plan->arena, "%s may hold a captured address", doubt));
    } else if (exchange->reply != NULL && exchange->reply->segmentNumber != NULL) {
        plan_stop(plan, VERDICT_INCONCLUSIVE, WIRE_H248, item, "the reply comes in segments");
    } else {
        exchange->planned = true;
        plan_add_step(plan, STEP_SEND_COMMANDS, item)->of.exchange = exchange;
        /* Without a captured reply there is nothing to compare, but what follows may depend on it.
         */
        if (exchange->reply == NULL)
            plan_add_step(plan, STEP_EXPECT_REPLY, item)->of.exchange = exchange;
    }
}

static void note_legs(struct plan *plan, const struct exchange *exchange,
                      const struct answer *answer)
{
    for (size_t i = 0; i < answer->result_count; i++) {
        for (int j = 0; j < h248_stream_count(answer->asked.media); j++) {
            uint16_t id = 0;
            h248_stream_at(answer->asked.media, j, &id);
            plan_add_leg(plan, local_captured_path(plan, exchange, answer->asked.media,
                                                   answer->results[i].media, id));
        }
    }
}

static void plan_reply(struct plan *plan, struct exchange *exchange)
{
    plan_add_step(plan, STEP_EXPECT_REPLY, exchange->reply_item)->of.exchange = exchange;
    const struct answers answers = answers_align(&plan->arena, exchange->request, exchange->reply);
    for (size_t i = 0; i < answers.count; i++) {
        const struct answer *answer = &answers.list[i];
        if (!answer_succeeded(answer) || answer->action == NULL)
            continue;
        if (answer->action->contextId == H248_CONTEXT_CHOOSE)
            map_put(&plan->contexts, MAP_KEY(answer->action_reply->contextId), exchange);
        note_legs(plan, exchange, answer);
    }
}

static void plan_orphan(struct plan *plan, const struct recorded *item,
                        const TransactionReply_t *reply)
{
    const struct TransactionReply__transactionResult *result = &reply->transactionResult;
    const bool has_actions =
        result->present == TransactionReply__transactionResult_PR_actionReplies;
    for (int i = 0; has_actions && i < result->choice.actionReplies.list.count; i++) {
        if (is_made_here(plan, result->choice.actionReplies.list.array[i]->contextId)) {
            plan_stop(plan, VERDICT_INCONCLUSIVE, WIRE_H248, item,
                      "the capture lacks the request of this reply");
            return;
        }
    }
    result_note(plan->result, VERDICT_SKIP, WIRE_H248, item->place.frame,
                "the request of this reply is not in the capture");
}

void plan_h248(struct plan *plan, struct recorded *item, const char *gateway)
{
    const bool from_gateway = is_party(plan, item, true, gateway);
    for (int i = 0; i < h248_transaction_count(item->message) && !plan->stopped; i++) {
        const Transaction_t *transaction = h248_transaction_at(item->message, i);
        const void *identity = &transaction->choice;
        struct exchange *exchange = map_get(&plan->exchanges, MAP_KEY(identity));
        const bool request = transaction->present == Transaction_PR_transactionRequest;
        if (exchange != NULL && request)
            plan_request(plan, exchange);
        else if (exchange != NULL && exchange->planned && exchange->reply == identity)
            plan_reply(plan, exchange);
        else if (from_gateway && request)
            result_note(plan->result, VERDICT_SKIP, WIRE_H248, item->place.frame,
                        "requests from the gateway are not judged");
        else if (from_gateway && exchange == NULL &&
                 transaction->present == Transaction_PR_transactionReply)
            plan_orphan(plan, item, &transaction->choice.transactionReply);
    }
}
