/* Our own requests. */
#include <stdlib.h>

#include "net/segments.h"
#include "net/transacting.h"
#include "util/pool.h"

enum {
    FIRST_INTERVAL = 500,
    LONGEST_INTERVAL = 4000, /* D.1.3 */
    DOUBLINGS = 3,           /* from the one to the other */
};

struct open_request {
    TAILQ_ENTRY(open_request) link;
    struct transactor *transactor;
    uint32_t id;
    struct partner to;
    void *tag;
    uint64_t patience;
    uint64_t deadline;
    struct timer timer;
    unsigned tries;
    uint64_t pendings;
    struct arena arena;
    struct slice octets;
    struct segments segments;
};

uint64_t transactor_back_off(uint32_t id, unsigned tries)
{
    const uint64_t full =
        tries > DOUBLINGS ? LONGEST_INTERVAL : (uint64_t)FIRST_INTERVAL << (tries - 1);
    /* IDs start at random, so this parts the senders that one event has set off together. */
    const uint32_t scatter = (id + tries) * UINT32_C(2654435761) >> 16;
    return tries == 1 ? full : full - scatter % (full / 8);
}

static void forget(struct open_request *open)
{
    struct transactor *transactor = open->transactor;
    TAILQ_REMOVE(&transactor->requests, open, link);
    map_remove(&transactor->by_id, MAP_KEY(open->id));
    timer_stop(transactor->timers, &open->timer);
}

static void release(void *value)
{
    struct open_request *open = value;
    timer_stop(open->transactor->timers, &open->timer);
    arena_free(&open->arena);
    pool_give(open, sizeof *open);
}

static void finish(struct open_request *open, struct transactor_result result)
{
    struct transactor *transactor = open->transactor;
    transactor->counters.timeouts += result.outcome == TRANSACTOR_TIMED_OUT;
    forget(open);
    transactor->handler.finished(transactor->handler.context, open->tag, &result);
    release(open);
}

static void on_timer(void *context);

static void await_answer(struct open_request *open)
{
    struct timers *timers = open->transactor->timers;
    /* D.1.4 and D.2.3: after a Pending, and on a reliable transport, a longer timer will do. */
    const bool slow = (open->pendings > 0 && open->segments.parts == NULL) ||
                      open->to.route.kind != TRANSPORT_UDP;
    const uint64_t interval = slow ? LONGEST_INTERVAL : transactor_back_off(open->id, open->tries);
    timer_start(timers, &open->timer,
                size_min(interval, open->deadline - size_min(open->deadline, timers->now)),
                on_timer, open);
}

static void send_again(struct open_request *open)
{
    open->tries++;
    await_answer(open);
    transactor_send_octets(open->transactor, &open->to.route, open->octets);
}

static void on_timer(void *context)
{
    struct open_request *open = context;
    if (open->transactor->timers->now >= open->deadline) {
        finish(open, (struct transactor_result){.outcome = TRANSACTOR_TIMED_OUT});
        return;
    }
    open->transactor->counters.retransmissions++;
    send_again(open);
}

static bool is_free(const struct transactor *transactor, uint32_t id)
{
    /* 0 stands for an ID that could not be read. */
    return id != 0 && map_get(&transactor->by_id, MAP_KEY(id)) == NULL;
}

uint32_t transactor_request(struct transactor *transactor, const struct partner *to,
                            const TransactionRequest_t *request, uint64_t patience, void *tag,
                            struct error *error)
{
    return transactor_request_again(transactor, 0, to, request, patience, tag, error);
}

uint32_t transactor_request_again(struct transactor *transactor, uint32_t id,
                                  const struct partner *to, const TransactionRequest_t *request,
                                  uint64_t patience, void *tag, struct error *error)
{
    while (!is_free(transactor, id))
        id = transactor->next_id++;
    struct open_request *open = pool_take(sizeof *open);
    *open = (struct open_request){.transactor = transactor,
                                  .id = id,
                                  .to = *to,
                                  .tag = tag,
                                  .patience = patience,
                                  .deadline = transactor->timers->now + patience};
    struct arena *scratch = &transactor->outgoing;
    arena_reset(scratch);
    MegacoMessage_t *message = h248_message_new(scratch, to->version, transactor->mid);
    Transaction_t *transaction =
        h248_transaction_add(scratch, message, Transaction_PR_transactionRequest);
    transaction->choice.transactionRequest = *request;
    transaction->choice.transactionRequest.transactionId = open->id;
    if (!transactor_encode(transactor, scratch, to, message, &open->octets, error) ||
        (open->octets.len > transactor->settings->largest_message &&
         !FAIL(error, "it does not fit a message"))) {
        release(open);
        return 0;
    }
    open->octets = arena_slice(&open->arena, open->octets);
    TAILQ_INSERT_TAIL(&transactor->requests, open, link);
    map_put(&transactor->by_id, MAP_KEY(open->id), open);
    transactor->counters.requests++;
    send_again(open);
    return id;
}

static int compare_ids(const void *a, const void *b)
{
    const uint32_t *first = a;
    const uint32_t *second = b;
    return (*first > *second) - (*first < *second);
}

void transactor_confirm(struct transactor *transactor, const struct partner *to, uint32_t *ids,
                        size_t count)
{
    if (count == 0)
        return;
    struct arena arena = {0};
    MegacoMessage_t *message = h248_message_new(&arena, to->version, transactor->mid);
    Transaction_t *acks =
        h248_transaction_add(&arena, message, Transaction_PR_transactionResponseAck);
    qsort(ids, count, sizeof *ids, compare_ids);
    for (size_t first = 0, last = 0; first < count; first = ++last) {
        while (last + 1 < count && ids[last + 1] - ids[last] <= 1)
            last++;
        TransactionAck_t *ack = BER_APPEND(&arena, &acks->choice.transactionResponseAck);
        ack->firstAck = ids[first];
        if (last > first)
            *ARENA_NEW(&arena, ack->lastAck) = ids[last];
    }
    transactor_send(transactor, &arena, to, message);
    arena_free(&arena);
}

void transactor_cancel(struct transactor *transactor, uint32_t id)
{
    struct open_request *open = map_get(&transactor->by_id, MAP_KEY(id));
    if (open != NULL) {
        forget(open);
        release(open);
    }
}

/* An answer may leave from another port, if its mId vouches for it. */
static bool may_answer(const struct open_request *open, const struct partner *from)
{
    const struct endpoint *asked = &open->to.route.remote;
    if (open->to.mid == 0 || from->mid == 0)
        return endpoint_equal(asked, &from->route.remote);
    return open->to.mid == from->mid &&
           slice_equal(endpoint_address(asked), endpoint_address(&from->route.remote));
}

static struct open_request *find(const struct transactor *transactor, const struct partner *from,
                                 TransactionId_t id)
{
    const uint32_t key = id & UINT32_MAX;
    struct open_request *open = map_get(&transactor->by_id, MAP_KEY(key));
    return open != NULL && may_answer(open, from) ? open : NULL;
}

void requester_end(struct transactor *transactor, const struct partner *from, const uint32_t *id,
                   struct transactor_result result)
{
    struct open_request *found = id != NULL ? find(transactor, from, *id) : NULL;
    for (struct open_request *open = TAILQ_FIRST(&transactor->requests); id == NULL && open != NULL;
         open = TAILQ_NEXT(open, link)) {
        if (may_answer(open, from) && found != NULL)
            return;
        found = may_answer(open, from) ? open : found;
    }
    if (found != NULL)
        finish(found, result);
}

void requester_take_reply(struct transactor *transactor, const struct incoming *incoming,
                          const TransactionReply_t *reply)
{
    struct open_request *open = find(transactor, &incoming->from, reply->transactionId);
    const TransactionReply_t *whole = reply;
    TransactionReply_t owed = *reply;
    NULL_t required = 0;
    if (open != NULL && reply->segmentNumber != NULL) {
        /* The other side is there, so a segment that is missing is soon asked for. */
        whole = segments_add(&open->arena, &open->segments, reply);
        open->tries = 1;
        await_answer(open);
    }
    /* D.1.4: a reply after a Pending is confirmed, asked or not. */
    if (open != NULL && open->pendings > 0 && open->to.route.kind == TRANSPORT_UDP)
        owed.immAckRequired = &required;
    MegacoMessage_t *receipts =
        h248_message_new(incoming->arena, incoming->from.version, transactor->mid);
    segments_add_receipts(incoming->arena, receipts, &owed, whole != NULL);
    if (h248_transaction_count(receipts) > 0)
        transactor_send(transactor, incoming->arena, &incoming->from, receipts);
    if (open != NULL && whole != NULL)
        finish(open,
               (struct transactor_result){TRANSACTOR_REPLIED, incoming->message, whole, NULL});
}

void requester_take_pending(struct transactor *transactor, const struct incoming *incoming,
                            const TransactionPending_t *pending)
{
    const struct transactor_settings *settings = transactor->settings;
    struct open_request *open = find(transactor, &incoming->from, pending->transactionId);
    if (open == NULL)
        return;
    /* 8.2.3 */
    if (++open->pendings > settings->most_pendings_in) {
        finish(open, (struct transactor_result){.outcome = TRANSACTOR_TIMED_OUT});
        return;
    }
    open->deadline =
        transactor->timers->now +
        (open->patience > settings->pending_patience ? open->patience : settings->pending_patience);
    await_answer(open);
}

void requester_free(struct transactor *transactor)
{
    map_free(&transactor->by_id, release);
}
