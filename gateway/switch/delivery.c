/* One message to one recipient: the answers that it gets, and its timers (RFC 4975 7.1.1, 7.3.2).
 */
#include <stdio.h>

#include "codec/msrp/uri.h"
#include "gateway/switch/state.h"
#include "util/log.h"
#include "util/utf8.h"

/* Good until the next. */
static struct slice shown_key(struct msrp_switch *msrp, struct slice session_id,
                              struct slice message_id)
{
    msrp->key.len = 0;
    buffer_printf(&msrp->key, "%.*s %.*s", SLICE_ARG(session_id), SLICE_ARG(message_id));
    return buffer_slice(&msrp->key);
}

static void end_pending(struct delivery *delivery)
{
    delivery->recipient->counters->pending_messages--;
    delivery->recipient->counters->pending_volume -= delivery->promised;
}

struct delivery *delivery_new(struct relay *relay, struct session *recipient)
{
    struct delivery *delivery = pool_new(sizeof *delivery);
    delivery->relay = relay;
    delivery->recipient = recipient;
    tickets_issue(&relay->msrp->tickets, &delivery->ticket, delivery);
    LIST_INSERT_HEAD(&relay->deliveries, delivery, relay_entry);
    relay->unsettled++;
    relay->unwritten++;
    TAILQ_INSERT_TAIL(&recipient->deliveries, delivery, recipient_entry);
    recipient->unsettled++;
    if (relay->shows_id)
        map_put(&relay->msrp->shown, shown_key(relay->msrp, recipient->id, relay->id), delivery);
    delivery->promised = relay->total != MSRP_UNKNOWN ? size_min(relay->total, UINT32_MAX) : 0;
    recipient->counters->pending_messages++;
    recipient->counters->pending_volume += delivery->promised;
    return delivery;
}

/* Ending */

static void stop_counting(struct delivery *delivery)
{
    delivery->relay->unsettled--;
    delivery->recipient->unsettled--;
    msrp_coverage_free(&delivery->answered);
    msrp_coverage_free(&delivery->confirmed);
}

static void release(struct delivery *delivery, bool tell)
{
    struct msrp_switch *msrp = delivery->relay->msrp;
    if (delivery->is_settled) {
        TAILQ_REMOVE(&msrp->remembered, delivery, queue_entry);
        msrp->remembered_count--;
    } else {
        writer_remove(delivery, tell);
        stop_counting(delivery);
    }
    if (!delivery->is_all_sent)
        delivery->relay->unwritten--;
    if (!delivery->is_acknowledged)
        end_pending(delivery);
    if (delivery->relay->shows_id) {
        const struct slice key = shown_key(msrp, delivery->recipient->id, delivery->relay->id);
        if (map_get(&msrp->shown, key) == delivery)
            map_remove(&msrp->shown, key);
    }
    while (delivery->block != NULL)
        relay_pass_block(delivery);
    relay_stir(delivery->relay);
    LIST_REMOVE(delivery, relay_entry);
    TAILQ_REMOVE(&delivery->recipient->deliveries, delivery, recipient_entry);
    timer_stop(msrp->timers, &delivery->timer);
    tickets_return(&msrp->tickets, &delivery->ticket);
    pool_give(delivery, sizeof *delivery);
}

void delivery_end(struct delivery *delivery)
{
    release(delivery, true);
}

void delivery_fail(struct delivery *delivery, uint16_t status, const char *why)
{
    relay_note_failure(delivery->relay, delivery->recipient, status, why);
    release(delivery, true);
}

void delivery_cut_short(struct delivery *delivery, uint16_t status, const char *why)
{
    if (!delivery->is_acknowledged) {
        delivery_fail(delivery, status, why);
        return;
    }
    if (!delivery->is_settled) {
        log_warning("%s: message %.*s has arrived, but its success is not reported",
                    delivery->recipient->label, SLICE_ARG(delivery->relay->id));
        delivery->relay->is_unconfirmed = true;
    }
    release(delivery, false);
}

/* Timers */

static void on_timer(void *context);

static void wait_for(struct delivery *delivery, uint64_t delay)
{
    timer_start(delivery->relay->msrp->timers, &delivery->timer, delay, on_timer, delivery);
}

/* Of the chunks that have been ended. */
static bool has_unanswered(const struct delivery *delivery)
{
    const struct connection *connection = delivery->recipient->connection;
    const bool is_writing = connection != NULL && connection->writing == delivery;
    return delivery->relay->failure_report == MSRP_FAILURES_YES &&
           msrp_coverage_front(&delivery->answered) < delivery->chunks - is_writing;
}

/* A response cannot be read while we hold the peer back, and a chunk may be waiting its turn. */
static bool is_our_own_delay(const struct delivery *delivery)
{
    const struct connection *connection = delivery->recipient->connection;
    const struct msrp_switch *msrp = connection->msrp;
    const uint64_t since =
        msrp->timers->now - size_min(msrp->timers->now, msrp->settings->response_time);
    const bool is_reading =
        connection->last_written > since || pipe_backlog(msrp_link_pipe(connection->link)) == 0;
    return is_reading &&
           (!has_unanswered(delivery) || connection->is_paused || connection->resumed > since);
}

static void on_timer(void *context)
{
    struct delivery *delivery = context;
    if (delivery->is_acknowledged)
        delivery_cut_short(delivery, 0, NULL);
    else if (!delivery->recipient->is_usable)
        delivery_fail(delivery, MSRP_TIMEOUT, "its peer has not connected");
    else if (is_our_own_delay(delivery))
        wait_for(delivery, delivery->relay->msrp->settings->response_time);
    else
        delivery_fail(delivery, MSRP_TIMEOUT,
                      has_unanswered(delivery) ? "no response came" : "its peer does not read");
}

/* Progress */

static void forget_old(void *context)
{
    struct msrp_switch *msrp = context;
    struct delivery *oldest = NULL;
    while ((oldest = TAILQ_FIRST(&msrp->remembered)) != NULL &&
           oldest->timer.due <= msrp->timers->now)
        release(oldest, false);
    if (oldest != NULL)
        timer_start(msrp->timers, &msrp->forgetting, oldest->timer.due - msrp->timers->now,
                    forget_old, msrp);
}

/* By the time that one is forgotten it has left the processor's cache, so the next are sent for. */
static void forget_oldest(struct msrp_switch *msrp)
{
    struct delivery *oldest = TAILQ_FIRST(&msrp->remembered);
    const struct delivery *next = TAILQ_NEXT(oldest, queue_entry);
    if (next != NULL && TAILQ_NEXT(next, queue_entry) != NULL) {
        memory_fetch_ahead(TAILQ_NEXT(next, queue_entry), sizeof *next);
        memory_fetch_ahead(next->relay, sizeof *next->relay);
    }
    fate_fetch_ahead(oldest->relay);
    release(oldest, false);
}

/* Whoever has answered may be a relay or another switch, and fail further on. */
static void settle(struct delivery *delivery)
{
    struct msrp_switch *msrp = delivery->relay->msrp;
    delivery->is_settled = true;
    stop_counting(delivery);
    relay_stir(delivery->relay);
    TAILQ_INSERT_TAIL(&msrp->remembered, delivery, queue_entry);
    timer_stop(msrp->timers, &delivery->timer);
    if (++msrp->remembered_count > msrp->settings->remembered_messages)
        forget_oldest(msrp);
    if (!timer_is_running(&msrp->forgetting))
        forget_old(msrp);
}

static void acknowledge(struct delivery *delivery)
{
    struct session *recipient = delivery->recipient;
    delivery->is_acknowledged = true;
    end_pending(delivery);
    recipient->counters->messages[TO_PEER]++;
    recipient->counters->volume[TO_PEER] += delivery->offset;
    recipient->msrp->counters.delivered++;
    recipient->msrp->handler->counted(recipient->owner, TO_PEER,
                                      &(const struct passage){.size = delivery->offset});
}

/* The delivery may be gone afterwards. */
static void advance(struct delivery *delivery)
{
    struct relay *relay = delivery->relay;
    const struct switch_settings *settings = relay->msrp->settings;
    if (has_unanswered(delivery) || delivery->block != NULL) {
        wait_for(delivery, settings->response_time);
        return;
    }
    if (!delivery->is_all_sent) {
        timer_stop(relay->msrp->timers, &delivery->timer); /* it is the sender's turn */
        return;
    }
    if (!delivery->is_acknowledged) {
        acknowledge(delivery);
        wait_for(delivery, settings->report_time);
    }
    if (!relay->wants_success ||
        msrp_coverage_includes(&delivery->confirmed, 0, delivery->offset + (delivery->offset == 0)))
        settle(delivery);
}

void delivery_note_queued(struct delivery *delivery)
{
    const struct switch_settings *settings = delivery->relay->msrp->settings;
    if (!timer_is_running(&delivery->timer))
        wait_for(delivery,
                 delivery->recipient->is_usable ? settings->response_time : settings->connect_time);
}

void delivery_note_written(struct delivery *delivery, bool chunk_ended)
{
    if (delivery->is_all_sent && --delivery->relay->unwritten == 0)
        relay_stir(delivery->relay);
    /* The time runs from the last octet of the oldest chunk that has no response. */
    if (delivery->relay->failure_report != MSRP_FAILURES_YES ||
        msrp_coverage_front(&delivery->answered) + 1 >= delivery->chunks) {
        if (chunk_ended)
            advance(delivery);
        else
            wait_for(delivery, delivery->relay->msrp->settings->response_time);
    }
}

/* Answers */

static void note_comment(struct relay *relay, struct slice comment)
{
    const bool fits = comment.len < sizeof relay->comment && utf8_is_printable(comment, "");
    if (relay->shows_id)
        snprintf(relay->comment, sizeof relay->comment, "%.*s",
                 SLICE_ARG(fits ? comment : SLICE_NONE));
}

/* Why that failure is one of the whole session; or NULL. */
static const char *why_fatal(const struct msrp_head *head)
{
    /* RFC 4975 10.8 and 10.10 */
    if (head->status == MSRP_NO_SESSION || head->status == MSRP_ALREADY_BOUND)
        return "the peer has disowned the session";
    /* 7.3.2. Any other code says that the octets have come and are refused, and 10.5 and 10.6 have
     * the session go on after that. */
    if (head->kind == MSRP_REPORT && head->status == MSRP_TIMEOUT)
        return "a REPORT says that octets have not arrived";
    return NULL;
}

static void take_failure(struct delivery *delivery, const struct msrp_head *head)
{
    struct session *recipient = delivery->recipient;
    const uint16_t status = head->status;
    const bool is_first = delivery->relay->failure == 0;
    /* The grammar allows 000, which would mean no failure. */
    relay_note_failure(delivery->relay, recipient, status != 0 ? status : MSRP_BAD_REQUEST,
                       "the recipient refused it");
    if (is_first)
        note_comment(delivery->relay, head->comment);
    /* RFC 4975 10.5: after a 413 not even an aborting chunk may follow. */
    const char *fatal = why_fatal(head);
    release(delivery, status != MSRP_STOP_SENDING && fatal == NULL);
    if (fatal != NULL)
        session_fail(recipient, fatal);
}

static void take_confirmation(struct delivery *delivery, struct msrp_range range)
{
    /* An empty message is confirmed by any success REPORT, as if it had one octet. */
    const uint64_t end = range.end != MSRP_UNKNOWN ? range.end : range.total;
    msrp_coverage_add(&delivery->confirmed, range.start - 1, end + (end == 0));
    if (delivery->is_acknowledged)
        advance(delivery);
}

static struct delivery *find_reported(struct msrp_switch *msrp, const struct msrp_head *head)
{
    struct msrp_uri own;
    struct delivery *delivery = tickets_holder(&msrp->tickets, head->message_id);
    if (delivery != NULL || !msrp_uri_parse(head->to_path, &own))
        return delivery;
    return map_get(&msrp->shown, shown_key(msrp, own.session_id, head->message_id));
}

void delivery_take_answer(struct connection *connection, const struct msrp_head *head)
{
    const bool is_response = head->kind == MSRP_RESPONSE;
    struct slice number = head->transaction_id;
    struct delivery *delivery =
        is_response ? tickets_holder(&connection->msrp->tickets, slice_cut(&number, '.'))
                    : find_reported(connection->msrp, head);
    uint64_t chunk = 0;
    /* RFC 4975 7.1.2: what is not recognised is ignored. */
    if (delivery == NULL || delivery->recipient->connection != connection ||
        delivery->chunks == 0 ||
        (is_response && !slice_to_unsigned(number, 16, delivery->chunks - 1, &chunk)))
        return;
    if (head->status != MSRP_OK) {
        take_failure(delivery, head);
    } else if (!is_response && !delivery->is_settled) {
        if (delivery->relay->failure == 0)
            note_comment(delivery->relay, head->comment);
        take_confirmation(delivery, head->range);
    } else if (!delivery->is_acknowledged) {
        const uint64_t before = msrp_coverage_front(&delivery->answered);
        msrp_coverage_add(&delivery->answered, chunk, chunk + 1);
        if (msrp_coverage_front(&delivery->answered) > before)
            advance(delivery);
    }
}
