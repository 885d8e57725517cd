/* Pairs requests with replies, and judges what is repeated. */
#include <inttypes.h>

#include "codec/ber/schema.h"
#include "codec/ber/value.h"
#include "codec/h248/ids.h"
#include "conformance/check/reading.h"
#include "conformance/check/requests.h"
#include "conformance/check/transaction.h"

enum {
    MOST_SEARCHED = 256, /* open requests, for a reply from another address */
    NEAR_IDS = 16,
};

/* The message that is being taken. */
struct arrival {
    struct checker *checker;
    struct association *association;
    int sender;
    struct slice octets;
    struct shared *shared; /* made when it is first needed */
    const struct reading *reading;
};

/* Keeping */

static struct half keep(struct arrival *arrival, int index)
{
    if (arrival->shared == NULL) {
        arrival->shared = memory_resize(NULL, sizeof *arrival->shared + arrival->octets.len);
        *arrival->shared = (struct shared){.size = arrival->octets.len,
                                           .vocabulary = arrival->reading->vocabulary};
        memcpy(arrival->shared->octets, arrival->octets.ptr, arrival->octets.len);
    }
    arrival->shared->users++;
    return (struct half){arrival->shared, index, arrival->checker->now};
}

static Transaction_t *recall(struct checker *checker, const struct half *half,
                             struct reading *reading)
{
    reading_decode(&checker->scratch, half->message->vocabulary,
                   slice_of(half->message->octets, half->message->size), NULL, reading);
    return h248_transaction_at(reading->message, half->index);
}

/* Pairs */

static void judge_pair(struct checker *checker, struct transaction *transaction,
                       const struct reading *asked, const struct reading *answered)
{
    struct association *association = transaction->key.association;
    struct side *requester = &association->sides[transaction->key.requester];
    const struct exchange exchange = {
        .checker = checker,
        .gateway = association->gateway,
        .responder = responder_of(transaction),
        .request = &h248_transaction_at(asked->message, transaction->request.index)
                        ->choice.transactionRequest,
        .reply = &h248_transaction_at(answered->message, transaction->reply.index)
                      ->choice.transactionReply,
        .asked_in = asked->vocabulary,
        .answered_in = answered->vocabulary,
        .asked = transaction->request.moment,
        .reply_frame = transaction->reply.moment.frame,
    };
    if (exchange.asked.frame > requester->latest_answered)
        requester->latest_answered = exchange.asked.frame;
    if (exchange.reply->segmentNumber != NULL && !transaction->is_in_doubt) {
        note_omission(checker, IN_SEGMENTS, exchange.reply_frame);
        transaction->is_in_doubt = true;
    }
    if (transaction->is_in_doubt) {
        exchange_forget(checker, exchange.gateway, exchange.request, exchange.reply);
    } else {
        if (transaction->had_pending && association->is_udp &&
            exchange.reply->immAckRequired == NULL)
            blame(checker, H248_ACK_AFTER_PENDING, exchange.responder, exchange.reply_frame,
                  exchange.asked.frame, "that of transaction %" PRIu32 " has not",
                  transaction->key.id);
        exchange_judge(&exchange);
    }
    model_release(checker, &transaction->hold, transaction->is_in_doubt);
}

/* Requests */

/* A hole in IDs that have counted up may be a transaction that the capture lacks altogether. */
static void note_id(const struct arrival *arrival, uint32_t id)
{
    struct association *association = arrival->association;
    struct side *side = &association->sides[arrival->sender];
    const uint32_t step = id - side->latest_id;
    if (side->run > 1 && step > 1 && step <= NEAR_IDS && !association->is_reliable &&
        association->gateway != NULL && arrival->sender != association->gateway_side)
        model_forget(arrival->checker, association->gateway, H248_CONTEXT_ALL);
    side->run = step == 1 ? side->run + 1 : 1;
    side->latest_id = id;
}

static bool is_remembered(const struct checker *checker, const struct transaction *transaction)
{
    return !transaction->is_answered ||
           checker->now.time < transaction->reply.moment.time + LONG_TIMER;
}

/* False if it is another request under the same ID, which then takes the place of the first. */
static bool take_repeat(const struct arrival *arrival, struct transaction *transaction,
                        const TransactionRequest_t *request, bool *is_in_doubt)
{
    struct checker *checker = arrival->checker;
    struct reading first;
    const Transaction_t *earlier = recall(checker, &transaction->request, &first);
    const bool is_same_sender = h248_mid_digest(&first.message->mess.mId) ==
                                h248_mid_digest(&arrival->reading->message->mess.mId);
    if (is_same_sender && is_remembered(checker, transaction) &&
        ber_equal(BER_TYPE(TransactionRequest), &earlier->choice.transactionRequest, request)) {
        transaction->repeats++;
        transaction->latest_repeat = checker->now;
        transaction_touch(checker, transaction, transaction->is_answered);
        return true;
    }
    const bool is_recent = checker->now.time < transaction->latest.time + LONG_TIMER &&
                           is_remembered(checker, transaction);
    if (is_same_sender && is_recent && !transaction->is_in_doubt &&
        transaction_is_undisturbed(checker, transaction, transaction->request.moment.frame))
        blame(checker, H248_UNIQUE_ID, requester_of(transaction)->name, checker->now.frame,
              transaction->request.moment.frame, "%" PRIu32 " is used again", transaction->key.id);
    /* Its reply may be that of the first. */
    *is_in_doubt = !transaction->is_answered || (is_same_sender && is_recent);
    transaction->is_in_doubt |= *is_in_doubt;
    transaction_conclude(checker, transaction, true);
    return false;
}

static void take_request(struct arrival *arrival, int index, const TransactionRequest_t *request)
{
    struct checker *checker = arrival->checker;
    struct association *association = arrival->association;
    const struct transaction_key key = {association, (uint32_t)request->transactionId,
                                        arrival->sender};
    struct transaction *transaction = map_get(&checker->transactions, MAP_KEY(key));
    bool is_in_doubt = false;
    if (transaction != NULL && transaction->request.message != NULL) {
        if (take_repeat(arrival, transaction, request, &is_in_doubt))
            return;
        transaction = NULL;
    }
    if (transaction == NULL)
        transaction = transaction_add(checker, key);
    transaction->is_in_doubt |= is_in_doubt;
    transaction->request = keep(arrival, index);
    note_id(arrival, key.id);
    if (association->gateway != NULL && arrival->sender == association->gateway_side)
        events_judge_notifies(checker, association->gateway, &arrival->reading->vocabulary,
                              request);
    if (arrival->sender != association->gateway_side)
        requests_judge(&(const struct order){.checker = checker,
                                             .association = association,
                                             .sender = &association->sides[arrival->sender],
                                             .vocabulary = &arrival->reading->vocabulary,
                                             .request = request,
                                             .is_text = h248_sniff(arrival->octets) == H248_TEXT});
    if (transaction->reply.message != NULL) {
        /* The two have changed places in the file, or this is a repeat of one from before it. */
        struct reading answered;
        recall(checker, &transaction->reply, &answered);
        transaction->is_in_doubt |= checker->now.time > transaction->reply.moment.time + LATE;
        judge_pair(checker, transaction, arrival->reading, &answered);
    } else if (association->gateway != NULL) {
        model_hold(checker, association->gateway, request, &transaction->hold);
    }
}

/* Replies */

/* A reply may come from another port or address than its request went to. */
static struct transaction *find_request(const struct arrival *arrival, uint32_t id)
{
    struct checker *checker = arrival->checker;
    const struct transaction_key key = {arrival->association, id, !arrival->sender};
    struct transaction *transaction = map_get(&checker->transactions, MAP_KEY(key));
    if (transaction != NULL)
        return transaction;
    const struct party *source = &arrival->association->sides[arrival->sender].party;
    const struct party *destination = &arrival->association->sides[!arrival->sender].party;
    transaction = TAILQ_LAST(&checker->open, transaction_list);
    for (size_t i = 0; transaction != NULL && i < MOST_SEARCHED;
         i++, transaction = TAILQ_PREV(transaction, transaction_list, entry)) {
        const struct party *asker = &requester_of(transaction)->party;
        const struct party *asked =
            &transaction->key.association->sides[!transaction->key.requester].party;
        const bool is_to_asker =
            asker->endpoint.length != 0 && endpoint_equal(&asker->endpoint, &destination->endpoint);
        const bool is_from_asked =
            asked->endpoint.length != 0 && endpoint_equal(&asked->endpoint, &source->endpoint);
        if (transaction->key.id == id && party_same_host(asker, destination) &&
            (is_to_asker || is_from_asked)) {
            /* On another host it may be another gateway's, with the same numbers. */
            transaction->is_in_doubt |= !party_same_host(asked, source);
            return transaction;
        }
    }
    return transaction_add(checker, key);
}

static void take_second_reply(const struct arrival *arrival, struct transaction *transaction,
                              const TransactionReply_t *reply)
{
    struct checker *checker = arrival->checker;
    struct reading reading;
    TransactionReply_t *first =
        &recall(checker, &transaction->reply, &reading)->choice.transactionReply;
    const uint64_t frame = transaction->reply.moment.frame;
    first->immAckRequired = reply->immAckRequired;
    transaction->repeats = 0;
    if (!transaction->is_in_doubt && ber_equal(BER_TYPE(TransactionReply), first, reply))
        return;
    if (!transaction->is_in_doubt && transaction->request.message != NULL &&
        is_remembered(checker, transaction) &&
        transaction_is_undisturbed(checker, transaction, frame) &&
        requester_of(transaction)->latest_ack < frame)
        transaction_blame_for_repeat(checker, H248_SAME_REPLY, transaction, checker->now.frame,
                                     arena_printf(&checker->scratch,
                                                  "that of transaction %" PRIu32
                                                  " differs, as if it had been run again",
                                                  transaction->key.id));
    exchange_forget(checker, transaction->key.association->gateway, NULL, reply);
}

static void take_reply(struct arrival *arrival, int index, const TransactionReply_t *reply)
{
    struct checker *checker = arrival->checker;
    struct transaction *transaction = find_request(arrival, (uint32_t)reply->transactionId);
    const struct side *requester = requester_of(transaction);
    transaction_touch(checker, transaction, true);
    if (transaction->reply.message != NULL) {
        take_second_reply(arrival, transaction, reply);
        return;
    }
    transaction->reply = keep(arrival, index);
    transaction->repeats = 0;
    if (transaction->request.message != NULL) {
        struct reading asked;
        recall(checker, &transaction->request, &asked);
        judge_pair(checker, transaction, &asked, arrival->reading);
        return;
    }
    /* H.248.1 8.1.1: 0 answers a request whose ID could not be read. */
    transaction->is_in_doubt |= reply->transactionId == 0;
    transaction->follows_others =
        requester->run > 0 && transaction->key.id - requester->latest_id <= NEAR_IDS;
    exchange_forget(checker, arrival->association->gateway, NULL, reply);
}

static void take_pending(const struct arrival *arrival, uint32_t id)
{
    struct transaction *transaction = find_request(arrival, id);
    transaction->had_pending |= !transaction->is_answered;
    transaction_touch(arrival->checker, transaction, transaction->is_answered);
}

/* Messages */

/* Some of it may have been run (H.248.1 8.2.2), and its answer cannot be held against it. */
static void take_malformed(const struct arrival *arrival)
{
    struct checker *checker = arrival->checker;
    const struct h248_fault *fault = &arrival->reading->fault;
    const struct association *association = arrival->association;
    if (h248_sniff(arrival->octets) == H248_NOT_H248 && association->gateway_side < 0) {
        note_lack(checker, LACKS_OCTETS, WIRE_H248, checker->now.frame,
                  "what is on the port of H.248 here is not that");
        return;
    }
    blame(checker, H248_SYNTAX, association->sides[arrival->sender].name, checker->now.frame, 0,
          "%s", fault->error.text);
    checker->gap_frame = checker->now.frame;
    if (association->gateway != NULL)
        model_forget(checker, association->gateway, H248_CONTEXT_ALL);
    if (!fault->has_transaction_id)
        return;
    const struct transaction_key key = {arrival->association, fault->transaction_id,
                                        fault->in_answer ? !arrival->sender : arrival->sender};
    struct transaction *transaction = map_get(&checker->transactions, MAP_KEY(key));
    if (transaction == NULL)
        transaction = transaction_add(checker, key);
    transaction->is_in_doubt = true;
    model_release(checker, &transaction->hold, true);
}

static void judge_form(const struct arrival *arrival, const struct h248_findings *findings)
{
    struct checker *checker = arrival->checker;
    for (size_t i = 0; i < findings->count; i++) {
        const struct h248_finding *finding = &findings->items[i];
        if (finding->level != H248_NOTE)
            blame(checker, finding->level == H248_ERROR ? H248_VALID : H248_STRICT_FORM,
                  arrival->association->sides[arrival->sender].name, checker->now.frame, 0,
                  "%s%s%s", finding->reason, finding->field != NULL ? ", field " : "",
                  finding->field != NULL ? finding->field : "");
    }
}

static void take_transaction(struct arrival *arrival, int index)
{
    const Transaction_t *transaction = h248_transaction_at(arrival->reading->message, index);
    if (transaction->present == Transaction_PR_transactionRequest)
        take_request(arrival, index, &transaction->choice.transactionRequest);
    else if (transaction->present == Transaction_PR_transactionReply)
        take_reply(arrival, index, &transaction->choice.transactionReply);
    else if (transaction->present == Transaction_PR_transactionPending)
        take_pending(arrival, (uint32_t)transaction->choice.transactionPending.transactionId);
    else if (transaction->present == Transaction_PR_transactionResponseAck)
        arrival->association->sides[arrival->sender].latest_ack = arrival->checker->now.frame;
}

/* An Error for a whole message answers some request, and does not say which. */
static void take_message_error(const struct arrival *arrival)
{
    struct transaction *transaction = NULL;
    TAILQ_FOREACH (transaction, &arrival->checker->open, entry)
        transaction->is_in_doubt |= transaction->key.association == arrival->association &&
                                    transaction->key.requester != arrival->sender;
}

bool transactions_take(struct checker *checker, const struct fed *fed)
{
    struct arrival arrival = {
        .checker = checker, .octets = fed->item.octets, .reading = fed->reading};
    arrival.association = association_of(checker, &fed->item.place, &arrival.sender);
    const MegacoMessage_t *message = arrival.reading->message;
    if (message == NULL) {
        take_malformed(&arrival);
        return arrival.sender == arrival.association->gateway_side;
    }
    checker->result->matched[WIRE_H248]++;
    association_learn(checker, arrival.association, arrival.sender, message);
    judge_form(&arrival, fed->findings);
    if (h248_transaction_count(message) == 0)
        take_message_error(&arrival);
    /* One transaction of a message can end another. */
    if (h248_transaction_count(message) > 1)
        keep(&arrival, 0);
    for (int i = 0; i < h248_transaction_count(message); i++)
        take_transaction(&arrival, i);
    if (h248_transaction_count(message) > 1)
        shared_release(arrival.shared);
    return arrival.sender == arrival.association->gateway_side;
}
