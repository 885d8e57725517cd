/* One message on its way to its recipients: the queues that hold it, and their limits. */

#include "gateway/switch/state.h"
#include "util/log.h"

enum {
    SLOW_OCTETS = 256 * 1024, /* in the queue of a recipient that its sender should wait for */
    BLOCK_OVERHEAD = 64,
    DRAWN_AT_ONCE = 64 * 1024, /* so that a later message does not overtake a short one */
};

void relay_stir(struct relay *relay)
{
    if (!relay->is_stirred)
        TAILQ_INSERT_TAIL(&relay->msrp->stirred, relay, stirred_entry);
    relay->is_stirred = true;
}

void relay_note_failure(struct relay *relay, const struct session *recipient, uint16_t status,
                        const char *why)
{
    log_warning("%s: message %.*s not delivered: %u, %s", recipient->label, SLICE_ARG(relay->id),
                status, why);
    relay->msrp->counters.failures[status]++;
    if (relay->failure == 0) {
        relay->failure = status;
        relay->comment[0] = '\0';
    }
    relay_stir(relay);
}

/* Queues */

static size_t slow_mark(const struct session *session)
{
    return size_min(SLOW_OCTETS, session->msrp->settings->queued_octets / 2);
}

static void on_stalled(void *context)
{
    struct session *session = context;
    if (session->connection != NULL)
        connection_close(session->connection, "its queue is full, and the room cannot wait");
}

static void enqueue(struct session *recipient, size_t weight, bool holds_others_up)
{
    struct msrp_switch *msrp = recipient->msrp;
    recipient->queued_octets += weight;
    recipient->is_slow |= recipient->queued_octets > slow_mark(recipient);
    recipient->is_full |= recipient->queued_octets > msrp->settings->queued_octets;
    if (recipient->is_full && holds_others_up && !timer_is_running(&recipient->stall))
        timer_start(msrp->timers, &recipient->stall, msrp->settings->stall_time, on_stalled,
                    recipient);
}

void relay_pass_block(struct delivery *delivery)
{
    struct session *recipient = delivery->recipient;
    struct block *block = delivery->block;
    recipient->queued_octets -= block->weight;
    delivery->block = block->next;
    delivery->at = 0;
    if (--block->users == 0) {
        if (delivery->relay->tail == block)
            delivery->relay->tail = NULL;
        pool_give(block, sizeof *block + block->len);
    }
    if (recipient->is_full &&
        recipient->queued_octets <= recipient->msrp->settings->queued_octets / 2) {
        recipient->is_full = false;
        timer_stop(recipient->msrp->timers, &recipient->stall);
        room_wake(recipient->room);
    }
    if (recipient->is_slow && recipient->queued_octets <= slow_mark(recipient) / 2) {
        recipient->is_slow = false;
        room_wake(recipient->room);
    }
}

/* One that has yet to connect gets more room, since its first SEND may stand behind this very
 * message on the sender's connection. */
static bool is_behind(const struct session *recipient)
{
    return recipient->is_usable
               ? recipient->is_slow
               : recipient->queued_octets > recipient->msrp->settings->queued_octets / 2;
}

struct room *relay_congestion(const struct relay *relay)
{
    struct room *room = NULL;
    bool are_all_slow = true;
    const struct delivery *delivery = NULL;
    LIST_FOREACH (delivery, &relay->deliveries, relay_entry) {
        room = delivery->recipient->room;
        if (delivery->recipient->is_full && delivery->recipient->is_usable)
            return room;
        are_all_slow &= is_behind(delivery->recipient);
    }
    return are_all_slow ? room : NULL;
}

bool relay_is_flowing(const struct relay *relay)
{
    const struct delivery *delivery = LIST_FIRST(&relay->deliveries);
    while (delivery != NULL && !delivery->recipient->is_usable)
        delivery = LIST_NEXT(delivery, relay_entry);
    return delivery != NULL;
}

bool relay_is_written(const struct relay *relay)
{
    return relay->unwritten == 0;
}

/* Feeding */

bool relay_may_pass(struct relay *relay, struct session *recipient, const struct passage *passage)
{
    const char *why = relay->msrp->handler->forbids(recipient->owner, TO_PEER, passage);
    if (why != NULL)
        relay_note_failure(relay, recipient, MSRP_FORBIDDEN, why);
    return why == NULL;
}

static const char wrong_type[] = "its SDP does not accept the type";
static const char wrong_size[] = "it is over the max-size of its SDP";

static bool takes_type(const struct session *recipient, const struct relay *relay)
{
    const struct sdp_acceptance *wanted = &recipient->remote;
    return sdp_takes_type(wanted, relay->content_type) &&
           (relay->inner_type.ptr == NULL || sdp_takes_wrapped(wanted, relay->inner_type));
}

static bool takes_size(const struct session *recipient, const struct relay *relay)
{
    return (relay->total != MSRP_UNKNOWN ? relay->total : relay->fed) <= recipient->remote.max_size;
}

void relay_offer(struct relay *relay, struct session *recipient)
{
    if (!takes_type(recipient, relay))
        relay_note_failure(relay, recipient, MSRP_UNSUPPORTED_TYPE, wrong_type);
    else if (recipient->is_lost)
        relay_note_failure(relay, recipient, MSRP_TIMEOUT, "its connection is lost");
    else if (recipient->unsettled >= relay->msrp->settings->unanswered_messages)
        relay_note_failure(relay, recipient, MSRP_STOP_SENDING, "too many are unanswered");
    else
        delivery_new(relay, recipient);
}

/* Fails the delivery if its recipient cannot have the next chunk. */
static void check_recipient(struct delivery *delivery, const struct session *sender,
                            bool is_conference)
{
    const struct relay *relay = delivery->relay;
    const struct session *recipient = delivery->recipient;
    const struct switch_settings *settings = relay->msrp->settings;
    /* Each of many senders may add a little before it waits, and a hole that is filled adds a lot.
     */
    const size_t most =
        is_conference && !recipient->is_usable
            ? settings->queued_octets
            : 2 * settings->queued_octets + settings->reordered_octets + settings->chunk_size;
    if (!takes_size(recipient, relay))
        delivery_fail(delivery, MSRP_STOP_SENDING, wrong_size);
    else if (sender != NULL && !room_flows(sender, recipient, relay))
        delivery_fail(delivery, MSRP_FORBIDDEN, "a mode or the topology has changed");
    else if (recipient->queued_octets > most)
        delivery_fail(delivery, MSRP_STOP_SENDING, "its queue is full");
}

void relay_feed(struct relay *relay, const struct session *sender, struct slice octets,
                bool is_last)
{
    const bool is_conference = relay->unsettled > 1;
    relay->fed += octets.len;
    relay->has_ended = is_last;
    struct delivery *next = NULL;
    for (struct delivery *delivery = LIST_FIRST(&relay->deliveries); delivery != NULL;
         delivery = next) {
        next = LIST_NEXT(delivery, relay_entry);
        check_recipient(delivery, sender, is_conference);
    }
    if (relay->unsettled == 0)
        return;
    struct block *block = pool_take(sizeof *block + octets.len);
    *block = (struct block){.users = relay->unsettled,
                            .len = octets.len,
                            .weight = octets.len + relay->content_headers.len + BLOCK_OVERHEAD,
                            .is_last = is_last};
    if (octets.len > 0)
        memcpy(block->data, octets.ptr, octets.len);
    if (relay->tail != NULL)
        relay->tail->next = block;
    relay->tail = block;
    struct delivery *delivery = NULL;
    LIST_FOREACH (delivery, &relay->deliveries, relay_entry) {
        enqueue(delivery->recipient, block->weight,
                is_conference && delivery->recipient->is_usable);
        if (delivery->block == NULL) {
            delivery->block = block;
            writer_add(delivery);
            delivery_note_queued(delivery);
        }
    }
}

static void on_wake(void *context)
{
    relay_stir(context);
}

static void drop_source(struct relay *relay)
{
    if (relay->source == NULL)
        return;
    room_stop_waiting(&relay->waiter);
    source_free(relay->source);
    relay->source = NULL;
}

void relay_draw(struct relay *relay)
{
    struct buffer chunk = {0};
    struct error error;
    struct room *room = NULL;
    while (relay->unsettled > 0 && !relay->has_ended &&
           (relay->fed < DRAWN_AT_ONCE || (room = relay_congestion(relay)) == NULL)) {
        chunk.len = 0;
        if (source_read(relay->source, relay->fed, relay->msrp->settings->chunk_size, &chunk,
                        &error)) {
            relay_feed(relay, NULL, buffer_slice(&chunk),
                       relay->fed + chunk.len == relay->source->size);
            continue;
        }
        while (relay->unsettled > 0)
            delivery_fail(LIST_FIRST(&relay->deliveries), MSRP_BAD_REQUEST, error.text);
    }
    buffer_free(&chunk);
    if (room != NULL)
        room_wait(room, &relay->waiter, on_wake, relay);
    else
        drop_source(relay);
}

/* Ending */

void relay_abort(struct relay *relay)
{
    drop_source(relay);
    struct delivery *next = NULL;
    for (struct delivery *delivery = LIST_FIRST(&relay->deliveries); delivery != NULL;
         delivery = next) {
        next = LIST_NEXT(delivery, relay_entry);
        delivery_end(delivery);
    }
    if (relay->is_stirred)
        TAILQ_REMOVE(&relay->msrp->stirred, relay, stirred_entry);
    relay->is_stirred = false;
}

void relay_recheck(struct session *recipient)
{
    struct delivery *next = NULL;
    for (struct delivery *delivery = TAILQ_FIRST(&recipient->deliveries); delivery != NULL;
         delivery = next) {
        next = TAILQ_NEXT(delivery, recipient_entry);
        if (delivery->is_all_sent)
            continue;
        if (!takes_type(recipient, delivery->relay))
            delivery_fail(delivery, MSRP_UNSUPPORTED_TYPE, wrong_type);
        else if (!takes_size(recipient, delivery->relay))
            delivery_fail(delivery, MSRP_STOP_SENDING, wrong_size);
    }
}

void relay_cut_off(struct session *recipient, bool all, const char *why)
{
    struct delivery *next = NULL;
    for (struct delivery *delivery = TAILQ_FIRST(&recipient->deliveries); delivery != NULL;
         delivery = next) {
        next = TAILQ_NEXT(delivery, recipient_entry);
        if (all || !delivery->relay->has_ended)
            delivery_cut_short(delivery, all ? MSRP_TIMEOUT : MSRP_FORBIDDEN, why);
    }
}
