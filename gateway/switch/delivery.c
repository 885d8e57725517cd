#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "codec/msrp/write.h"
#include "gateway/switch/state.h"
#include "util/log.h"

struct held_chunk {
    STAILQ_ENTRY(held_chunk) entry;
    char flag;
    size_t len;
    char data[];
};

static void restart_timer(struct delivery *delivery)
{
    struct msrp_switch *msrp = delivery->recipient->msrp;
    delivery->deadline = msrp->now() + RESPONSE_TIMEOUT;
    TAILQ_REMOVE(&msrp->timers, delivery, timer_entry);
    TAILQ_INSERT_TAIL(&msrp->timers, delivery, timer_entry);
}

static void write_chunk(struct delivery *delivery, struct slice octets, char flag)
{
    const struct session *recipient = delivery->recipient;
    const struct message *message = delivery->message;
    /* The random part gives the 64 bits of RFC 4975 7.1, and leads a response back here. */
    char id[RANDOM_ID_LENGTH + sizeof ".ffffffff"];
    do
        snprintf(id, sizeof id, "%s.%" PRIx32, delivery->id.text, delivery->chunks_sent++);
    while (msrp_body_holds_end_line(octets, slice_str(id)));

    const struct msrp_route route = {slice_str(id), session_peer_path(recipient),
                                     recipient->local_path};
    const struct msrp_chunk chunk = {
        .message_id = slice_str(delivery->id.text),
        .range = {delivery->offset + 1, delivery->offset + octets.len, message->total},
        .success_report = message->wants_success,
        .content_headers = message->content_headers,
        .body = octets,
        .flag = flag,
    };
    msrp_write_send(&recipient->msrp->frame, &route, &chunk);
    session_send_frame(recipient);
    recipient->counters->sent += octets.len;
    delivery->offset += octets.len;
    delivery->all_sent = flag != MSRP_MORE;
    if (delivery->unanswered++ == 0)
        restart_timer(delivery);
}

static struct held_chunk *take_held(struct delivery *delivery)
{
    struct held_chunk *chunk = STAILQ_FIRST(&delivery->held);
    if (chunk != NULL) {
        STAILQ_REMOVE_HEAD(&delivery->held, entry);
        delivery->recipient->held_octets -= sizeof *chunk + chunk->len;
    }
    return chunk;
}

static void release(struct delivery *delivery)
{
    struct session *recipient = delivery->recipient;
    for (struct held_chunk *chunk = take_held(delivery); chunk != NULL; chunk = take_held(delivery))
        free(chunk);
    LIST_REMOVE(delivery, message_entry);
    TAILQ_REMOVE(&recipient->deliveries, delivery, recipient_entry);
    recipient->delivery_count--;
    TAILQ_REMOVE(&recipient->msrp->timers, delivery, timer_entry);
    map_remove(&recipient->msrp->deliveries, slice_str(delivery->id.text));
    msrp_coverage_free(&delivery->confirmed);
    free(delivery);
}

/* Tells a recipient that has part of the message to expect no more. */
static void abort_delivery(struct delivery *delivery)
{
    const struct connection *connection = delivery->recipient->connection;
    if (delivery->chunks_sent > 0 && !delivery->all_sent && connection != NULL &&
        connection->link != NULL)
        write_chunk(delivery, SLICE_NONE, MSRP_ABORT);
    release(delivery);
}

static void note_failure(struct message *message, const struct session *recipient, uint16_t status,
                         const char *why)
{
    log_warning("%s: message %.*s not delivered: %u, %s", recipient->label, SLICE_ARG(message->id),
                status, why);
    if (message->failure == 0)
        message->failure = status;
}

static void fail(struct delivery *delivery, uint16_t status, const char *why)
{
    note_failure(delivery->message, delivery->recipient, status, why);
    abort_delivery(delivery);
}

static void fail_and_settle(struct delivery *delivery, uint16_t status, const char *why)
{
    struct message *message = delivery->message;
    fail(delivery, status, why);
    message_settle(message);
}

static void add_delivery(struct message *message, struct session *recipient)
{
    struct msrp_switch *msrp = recipient->msrp;
    struct delivery *delivery = memory_new(sizeof *delivery);
    delivery->message = message;
    delivery->recipient = recipient;
    delivery->id = random_id();
    delivery->deadline = msrp->now() + RESPONSE_TIMEOUT;
    STAILQ_INIT(&delivery->held);
    LIST_INSERT_HEAD(&message->deliveries, delivery, message_entry);
    TAILQ_INSERT_TAIL(&recipient->deliveries, delivery, recipient_entry);
    recipient->delivery_count++;
    TAILQ_INSERT_TAIL(&msrp->timers, delivery, timer_entry);
    map_put(&msrp->deliveries, slice_str(delivery->id.text), delivery);
}

void deliveries_start(struct message *message, struct slice inner_type)
{
    struct session *recipient = NULL;
    TAILQ_FOREACH (recipient, &message->sender->room->sessions, room_entry) {
        const struct session *sender = message->sender;
        if (sender->loops ? recipient != sender
                          : recipient == sender || !recipient->sends ||
                                !sender->msrp->flows(sender->owner, recipient->owner))
            continue;
        const uint16_t status =
            acceptance_check(&recipient->remote, message->content_type, inner_type, message->total);
        if (status != MSRP_OK)
            note_failure(message, recipient, status, "its SDP does not accept it");
        else if (recipient->lost)
            note_failure(message, recipient, MSRP_TIMEOUT, "its connection is lost");
        else if (recipient->delivery_count == MAX_DELIVERIES)
            note_failure(message, recipient, MSRP_STOP_SENDING, "too many are unanswered");
        else
            add_delivery(message, recipient);
    }
    if (LIST_EMPTY(&message->deliveries) && message->failure == 0)
        log_warning("%s: message %.*s has no recipient", message->sender->label,
                    SLICE_ARG(message->id));
}

static void hold_chunk(struct delivery *delivery, struct slice octets, char flag)
{
    struct held_chunk *chunk = memory_new(sizeof *chunk + octets.len);
    chunk->flag = flag;
    chunk->len = octets.len;
    if (octets.len > 0)
        memcpy(chunk->data, octets.ptr, octets.len);
    STAILQ_INSERT_TAIL(&delivery->held, chunk, entry);
    delivery->recipient->held_octets += sizeof *chunk + octets.len;
}

void deliveries_send(struct message *message, struct slice octets, char flag)
{
    struct delivery *delivery = LIST_FIRST(&message->deliveries);
    const bool sole = delivery != NULL && LIST_NEXT(delivery, message_entry) == NULL;
    for (struct delivery *next = NULL; delivery != NULL; delivery = next) {
        next = LIST_NEXT(delivery, message_entry);
        const struct session *recipient = delivery->recipient;
        if (message->received > recipient->remote.max_size) {
            fail(delivery, MSRP_STOP_SENDING, "it is over the max-size of its SDP");
            continue;
        }
        /* In a conference nobody waits for the slowest. */
        if (session_backlog(recipient) > MAX_BACKLOG) {
            fail(delivery, MSRP_STOP_SENDING, "its queue is full");
            continue;
        }
        /* Nothing overtakes what is held, which goes out once the binding SEND is answered. */
        if (recipient->connection != NULL && recipient->held_octets == 0)
            write_chunk(delivery, octets, flag);
        else
            hold_chunk(delivery, octets, flag);
        if (sole && session_backlog(recipient) > SLOW_DOWN_BACKLOG)
            connection_wait_for(message->sender->connection, recipient);
    }
}

void deliveries_abort(struct message *message)
{
    struct delivery *next = NULL;
    for (struct delivery *delivery = LIST_FIRST(&message->deliveries); delivery != NULL;
         delivery = next) {
        next = LIST_NEXT(delivery, message_entry);
        abort_delivery(delivery);
    }
}

void deliveries_flush(struct session *recipient)
{
    for (struct delivery *delivery = TAILQ_FIRST(&recipient->deliveries);
         delivery != NULL && recipient->held_octets > 0;
         delivery = TAILQ_NEXT(delivery, recipient_entry)) {
        for (struct held_chunk *chunk = take_held(delivery); chunk != NULL;
             chunk = take_held(delivery)) {
            write_chunk(delivery, slice_of(chunk->data, chunk->len), chunk->flag);
            free(chunk);
        }
    }
}

static bool is_acknowledged(const struct delivery *delivery)
{
    return delivery->all_sent && delivery->unanswered == 0;
}

/* Ends a delivery that can get no further. */
static void cut_short(struct delivery *delivery, const char *why)
{
    struct message *message = delivery->message;
    if (is_acknowledged(delivery)) {
        /* It has arrived, and only the success REPORT is lacking. The sender gets none either. */
        message->unconfirmed = true;
        release(delivery);
    } else {
        fail(delivery, MSRP_TIMEOUT, why);
    }
    message_settle(message);
}

void deliveries_fail_all(struct session *recipient)
{
    struct delivery *next = NULL;
    for (struct delivery *delivery = TAILQ_FIRST(&recipient->deliveries); delivery != NULL;
         delivery = next) {
        next = TAILQ_NEXT(delivery, recipient_entry);
        cut_short(delivery, "its connection or its stream has ended");
    }
}

void deliveries_expire(struct msrp_switch *msrp)
{
    const uint64_t now = msrp->now();
    struct delivery *next = NULL;
    for (struct delivery *delivery = TAILQ_FIRST(&msrp->timers);
         delivery != NULL && delivery->deadline <= now; delivery = next) {
        next = TAILQ_NEXT(delivery, timer_entry);
        if (delivery->recipient->connection == NULL)
            cut_short(delivery, "its peer has not connected");
        else if (delivery->unanswered > 0 || delivery->all_sent)
            cut_short(delivery, "no response came");
        else
            restart_timer(delivery); /* it is the sender that is slow */
    }
}

void deliveries_take_answer(struct connection *connection, const struct msrp_head *head)
{
    const bool response = head->kind == MSRP_RESPONSE;
    const struct slice id =
        response ? slice_head(head->transaction_id, RANDOM_ID_LENGTH) : head->message_id;
    struct delivery *delivery = map_get(&connection->msrp->deliveries, id);
    /* RFC 4975 7.1.2: what is not recognised is ignored. */
    if (delivery == NULL || delivery->recipient->connection != connection)
        return;
    if (head->status != MSRP_OK) {
        /* RFC 4975 10.5: after a 413 not even an aborting chunk may follow. */
        delivery->all_sent |= head->status == MSRP_STOP_SENDING;
        /* The grammar allows 000, which in a message's `failure` would mean none. */
        fail_and_settle(delivery, head->status != 0 ? head->status : MSRP_BAD_REQUEST,
                        "the recipient refused it");
        return;
    }
    if (!response)
        msrp_coverage_add(&delivery->confirmed, head->range.start - 1, head->range.end);
    else if (delivery->unanswered > 0)
        delivery->unanswered--;
    restart_timer(delivery);

    struct message *message = delivery->message;
    if (is_acknowledged(delivery) &&
        (!message->wants_success ||
         (msrp_coverage_front(&delivery->confirmed) >= delivery->offset &&
          (!response || delivery->confirmed.count > 0)))) {
        release(delivery);
        message_settle(message);
    }
}
