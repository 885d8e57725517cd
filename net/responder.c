/* The other side's requests. */
#include <stdlib.h>

#include "codec/h248/dialect.h"
#include "codec/h248/ids.h"
#include "net/segments.h"
#include "net/transacting.h"
#include "util/log.h"

enum {
    MOST_DELAYED = 4096,
    MOST_ACKNOWLEDGED = 1 << 22, /* entries that one acknowledgement may make us look at */
    SHORTEST_PENDING_INTERVAL = 10,
    SEGMENTS_VERSION = 3,
};

/* A request on its way to a reply. */
struct job {
    struct transactor *transactor;
    struct arena *arena;
    struct partner from;
    struct reply_key key;
    TransactionRequest_t *request;  /* or NULL */
    const struct h248_fault *fault; /* or NULL */
    uint64_t pendings;

    struct reply_part *parts;
    size_t part_count;
};

/* One that waits out the reply delay. */
struct delayed {
    struct job job;
    struct arena arena;
    struct timer timer;
    uint64_t due;
};

/* Replies */

static TransactionReply_t error_reply(const struct job *job, enum h248_error_code code,
                                      const char *text)
{
    TransactionReply_t reply = {.transactionId = job->key.id,
                                .transactionResult.present =
                                    TransactionReply__transactionResult_PR_transactionError};
    h248_error_set(job->arena, &reply.transactionResult.choice.transactionError, code, text);
    return reply;
}

static bool encode(const struct job *job, const TransactionReply_t *reply, struct slice *octets,
                   struct error *error)
{
    MegacoMessage_t *message =
        h248_message_new(job->arena, job->from.version, job->transactor->mid);
    TransactionReply_t *sent =
        &h248_transaction_add(job->arena, message, Transaction_PR_transactionReply)
             ->choice.transactionReply;
    *sent = *reply;
    /* D.1.4 */
    if (job->pendings > 0)
        ARENA_NEW(job->arena, sent->immAckRequired);
    return transactor_encode(job->transactor, job->arena, &job->from, message, octets, error);
}

static void add_part(struct job *job, struct slice octets)
{
    job->parts = arena_extend(job->arena, job->parts, job->part_count, sizeof *job->parts);
    job->parts[job->part_count++] = (struct reply_part){.octets = octets};
}

static bool add_segments(struct job *job, const TransactionReply_t *reply, bool ends_it)
{
    TransactionReply_t halves[2];
    if (!segments_halve(job->arena, reply, halves))
        return false;
    for (size_t i = 0; i < COUNT_OF(halves); i++) {
        SegmentNumber_t number = (long)job->part_count + 1;
        NULL_t complete = 0;
        struct slice octets;
        struct error error;
        const bool last = ends_it && i + 1 == COUNT_OF(halves);
        halves[i].segmentNumber = &number;
        halves[i].segmentationComplete = last ? &complete : NULL;
        if (number > SEGMENTS_MOST)
            return false;
        if (encode(job, &halves[i], &octets, &error) &&
            octets.len <= job->transactor->settings->largest_message)
            add_part(job, octets);
        else if (!add_segments(job, &halves[i], last))
            return false;
    }
    return true;
}

static void build_parts(struct job *job, TransactionReply_t reply)
{
    const size_t largest = job->transactor->settings->largest_message;
    struct slice octets = SLICE_NONE;
    struct error error;
    const bool encoded = encode(job, &reply, &octets, &error);
    if (!encoded || octets.len > largest) {
        if (job->from.version >= SEGMENTS_VERSION && add_segments(job, &reply, true))
            return;
        /* What the encoder refuses in a reply that has parts is the size of the whole. */
        const bool too_long =
            encoded || segments_halve(job->arena, &reply, (TransactionReply_t[2]){0});
        if (too_long)
            error_set(&error, "the commands have run, but their reply is over %zu octets", largest);
        log_warning("%s: %s", endpoint_text(&job->from.route.remote).text, error.text);
        reply =
            error_reply(job, too_long ? H248_REPLY_TOO_LONG : H248_INTERNAL_FAILURE, error.text);
        encode(job, &reply, &octets, &error);
    }
    job->parts = NULL;
    job->part_count = 0;
    add_part(job, octets);
}

static void send_reply(struct job *job, TransactionReply_t reply, bool keep)
{
    struct transactor *transactor = job->transactor;
    build_parts(job, reply);
    if (keep)
        reply_cache_add(&transactor->replies,
                        &(const struct cached_reply){.key = job->key,
                                                     .asker = job->from.route.remote,
                                                     .parts = job->parts,
                                                     .part_count = job->part_count},
                        transactor->timers->now);
    for (size_t i = 0; i < job->part_count; i++)
        transactor_send_octets(transactor, &job->from.route, job->parts[i].octets);
}

/* Running */

static enum h248_error_code syntax_code(const struct h248_fault *fault)
{
    if (fault->scope == H248_IN_COMMAND)
        return H248_SYNTAX_IN_COMMAND;
    return fault->scope == H248_IN_ACTION ? H248_SYNTAX_IN_ACTION : H248_SYNTAX_IN_TRANSACTION;
}

/* 8.2.2: what could be read is run, and the error is the last action of the reply. */
static void add_fault(const struct job *job, TransactionReply_t *reply)
{
    const struct h248_fault *fault = job->fault;
    struct TransactionReply__transactionResult *result = &reply->transactionResult;
    const int count = result->choice.actionReplies.list.count;
    const bool in_command = fault->scope == H248_IN_COMMAND;
    if (count == 0 && !in_command) {
        *reply = error_reply(job, syntax_code(fault), fault->error.text);
        return;
    }
    ActionReply_t *action = count > 0 ? result->choice.actionReplies.list.array[count - 1] : NULL;
    if (!in_command || action == NULL || job->request == NULL ||
        job->request->actions.list.array[job->request->actions.list.count - 1]->contextId !=
            fault->context_id) {
        action = BER_APPEND(job->arena, &result->choice.actionReplies);
        action->contextId = in_command && fault->context_id != H248_CONTEXT_CHOOSE
                                ? fault->context_id
                                : H248_CONTEXT_NULL;
    }
    h248_error_set(job->arena, ARENA_NEW(job->arena, action->errorDescriptor), syntax_code(fault),
                   fault->error.text);
}

static bool execute(struct job *job, TransactionReply_t *reply)
{
    const struct transactor_handler *handler = &job->transactor->handler;
    const struct registry *registry = job->transactor->settings->vocabulary.registry;
    if (job->from.dialect == H248_BARE)
        h248_wrap_values(job->arena, registry, BER_TYPE(TransactionRequest), job->request);
    job->transactor->counters.executed++;
    const bool ended =
        handler->execute(handler->context, &job->from, job->arena, job->request, reply);
    if (job->from.dialect == H248_BARE && job->from.encoding == H248_BINARY)
        h248_bare_values(job->arena, registry, BER_TYPE(TransactionReply), reply);
    return ended;
}

static void run(struct job *job)
{
    TransactionReply_t reply = {.transactionId = job->key.id,
                                .transactionResult.present =
                                    TransactionReply__transactionResult_PR_actionReplies};
    if (job->request != NULL && job->request->actions.list.count == 0)
        reply = error_reply(job, H248_SYNTAX_IN_TRANSACTION, "the request has no actions");
    else if ((job->request == NULL || execute(job, &reply)) && job->fault != NULL)
        add_fault(job, &reply);
    /* If nothing has run, an undamaged copy still may. */
    send_reply(job, reply, job->request != NULL);
}

/* A slow responder */

static void free_delayed(void *value)
{
    struct delayed *delayed = value;
    timer_stop(delayed->job.transactor->timers, &delayed->timer);
    arena_free(&delayed->arena);
    free(delayed);
}

static void send_pending(struct job *job)
{
    struct arena arena = {0};
    MegacoMessage_t *message = h248_message_new(&arena, job->from.version, job->transactor->mid);
    h248_transaction_add(&arena, message, Transaction_PR_transactionPending)
        ->choice.transactionPending.transactionId = job->key.id;
    job->pendings++;
    transactor_send(job->transactor, &arena, &job->from, message);
    arena_free(&arena);
}

static void on_delay(void *context);

static void wait_on(struct delayed *delayed)
{
    const struct transactor *transactor = delayed->job.transactor;
    const uint64_t interval = transactor->settings->pending_interval;
    timer_start(
        transactor->timers, &delayed->timer,
        size_min(interval > SHORTEST_PENDING_INTERVAL ? interval : SHORTEST_PENDING_INTERVAL,
                 delayed->due - transactor->timers->now),
        on_delay, delayed);
}

static void on_delay(void *context)
{
    struct delayed *delayed = context;
    struct job *job = &delayed->job;
    struct transactor *transactor = job->transactor;
    const bool due = transactor->timers->now >= delayed->due;
    if (!due && job->pendings < transactor->settings->most_pendings_out) {
        send_pending(job);
        wait_on(delayed);
        return;
    }
    map_remove(&transactor->delayed, MAP_KEY(job->key));
    if (due)
        run(job);
    else
        send_reply(job, error_reply(job, H248_TOO_MANY_PENDINGS, "it would need another Pending"),
                   true);
    free_delayed(delayed);
}

static void delay(const struct job *job)
{
    struct transactor *transactor = job->transactor;
    struct delayed *delayed = memory_new(sizeof *delayed);
    delayed->job = *job;
    delayed->job.arena = &delayed->arena;
    delayed->job.request = ber_copy(&delayed->arena, BER_TYPE(TransactionRequest), job->request);
    delayed->due = transactor->timers->now + transactor->settings->reply_delay;
    map_put(&transactor->delayed, MAP_KEY(job->key), delayed);
    wait_on(delayed);
}

/* What comes in */

/* Segments that have been confirmed are left out, unless that is all of them. */
static void send_cached(struct transactor *transactor, const struct route *route,
                        const struct cached_reply *cached)
{
    bool all = true;
    for (size_t i = 0; i < cached->part_count; i++)
        all &= cached->parts[i].is_confirmed;
    for (size_t i = 0; i < cached->part_count; i++) {
        if (all || !cached->parts[i].is_confirmed)
            transactor_send_octets(transactor, route, cached->parts[i].octets);
    }
}

static bool take_repeat(const struct job *job, bool admitted)
{
    struct transactor *transactor = job->transactor;
    const struct cached_reply *cached = reply_cache_find(&transactor->replies, job->key);
    struct delayed *delayed = admitted ? map_get(&transactor->delayed, MAP_KEY(job->key)) : NULL;
    /* A controller that has handed off may still ask again; a stranger with its mId may not. */
    if (cached != NULL && (admitted || endpoint_equal(&cached->asker, &job->from.route.remote)))
        send_cached(transactor, &job->from.route, cached);
    else if (delayed == NULL)
        return false;
    else if (delayed->job.pendings < transactor->settings->most_pendings_out)
        send_pending(&delayed->job);
    transactor->counters.repeats++;
    return true;
}

void responder_take_request(struct transactor *transactor, const struct incoming *incoming,
                            TransactionRequest_t *request, const struct h248_fault *fault)
{
    const struct transactor_settings *settings = transactor->settings;
    arena_reset(&transactor->work);
    struct job job = {.transactor = transactor,
                      .arena = &transactor->work,
                      .from = incoming->from,
                      .key.mid = incoming->from.mid,
                      .request = request,
                      .fault = fault};
    if (request == NULL) {
        /* 8.1.1: the reply has ID 0 if the request's could not be read. */
        job.key.id = fault->has_transaction_id ? fault->transaction_id : 0;
        run(&job);
        return;
    }
    job.key.id = request->transactionId;
    struct transactor_refusal refusal = incoming->refusal;
    if (take_repeat(&job, refusal.code == 0))
        return;
    /* To forget a reply early would be to risk running its request twice. */
    if (refusal.code == 0 && (transactor->replies.octets >= settings->cache_octets ||
                              transactor->delayed.count >= MOST_DELAYED))
        refusal = (struct transactor_refusal){H248_INSUFFICIENT_RESOURCES,
                                              "the limit of cached replies is reached"};
    if (refusal.code != 0) {
        transactor->counters.refused++;
        log_warning("%s: %d, %s", endpoint_text(&job.from.route.remote).text, refusal.code,
                    refusal.text);
        send_reply(&job, error_reply(&job, refusal.code, refusal.text), false);
    } else if (settings->reply_delay > 0 && fault == NULL) {
        delay(&job);
    } else {
        run(&job);
    }
}

void responder_take_acks(struct transactor *transactor, const struct incoming *incoming,
                         const TransactionResponseAck_t *acks)
{
    size_t work = 0;
    for (int i = 0; incoming->refusal.code == 0 && i < acks->list.count && work < MOST_ACKNOWLEDGED;
         i++) {
        const TransactionAck_t *ack = acks->list.array[i];
        work += reply_cache_acknowledge(
            &transactor->replies, (struct reply_key){incoming->from.mid, ack->firstAck},
            ack->lastAck != NULL ? *ack->lastAck : ack->firstAck, transactor->timers->now);
    }
}

void responder_take_receipt(struct transactor *transactor, const struct incoming *incoming,
                            const SegmentReply_t *receipt)
{
    const struct cached_reply *cached = reply_cache_find(
        &transactor->replies, (struct reply_key){incoming->from.mid, receipt->transactionId});
    const size_t index = (size_t)receipt->segmentNumber - 1;
    if (cached != NULL && incoming->refusal.code == 0 && index < cached->part_count)
        cached->parts[index].is_confirmed = true;
}

void responder_free(struct transactor *transactor)
{
    map_free(&transactor->delayed, free_delayed);
    reply_cache_free(&transactor->replies);
}
