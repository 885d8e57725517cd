/* What became of a message, and the REPORT that tells its sender (RFC 4975 7.1.3 and 7.1.4). */

#include "codec/msrp/write.h"
#include "gateway/switch/message.h"

enum {
    LONGEST_REMEMBERED = 1024 /* octets of path and Message-ID, kept for a late failure REPORT */
};

/* NULL if it has ended, or has another peer now. */
static struct session *sender_of(const struct message *message)
{
    struct session *sender = message->sender;
    return sender != NULL && sender->peer_number == message->peer_number ? sender : NULL;
}

/* Repetitions */

static struct recent *find_recent(struct session *sender, uint64_t hash)
{
    for (size_t i = 0; sender != NULL && i < size_min(sender->recent_count, RECENT_MESSAGES); i++) {
        if (sender->recent[i].id == hash)
            return &sender->recent[i];
    }
    return NULL;
}

bool fate_knows_id(const struct message *message)
{
    return find_recent(message->sender, message->id_hash) != NULL;
}

static struct recent *find_same(const struct message *message)
{
    struct recent *recent = find_recent(sender_of(message), message->id_hash);
    return recent != NULL && recent->content == message->digest + message->relay.total ? recent
                                                                                       : NULL;
}

bool fate_knows_content(const struct message *message)
{
    return find_same(message) != NULL;
}

void fate_remember(struct message *message)
{
    struct session *sender = message->sender;
    struct recent *recent = find_recent(sender, message->id_hash);
    if (recent == NULL)
        recent = &sender->recent[sender->recent_count++ % RECENT_MESSAGES];
    *recent = (struct recent){message->id_hash, message->digest + message->relay.total, message};
}

void fate_forget(const struct message *message)
{
    struct recent *recent = find_same(message);
    if (recent != NULL)
        *recent = (struct recent){0};
}

void fate_join(struct message *duplicate)
{
    struct message *original = find_same(duplicate)->pending;
    if (original == NULL)
        return;
    original->wants_success |= duplicate->wants_success;
    original->wants_failure |= duplicate->wants_failure;
    duplicate->wants_success = false;
}

static void end_pending(const struct message *message)
{
    struct recent *recent = find_recent(sender_of(message), message->id_hash);
    if (recent != NULL && recent->pending == message)
        recent->pending = NULL;
}

/* Reports */

static void send_report(const struct message *message, uint16_t status)
{
    const struct session *sender = sender_of(message);
    if (sender == NULL || sender->connection == NULL || !sender->is_usable)
        return;
    const struct random_id id = random_id();
    const struct msrp_route route = {slice_str(id.text), message->reply_path, sender->own_uri};
    const struct msrp_range range = {message->lowest + 1, message->highest, message->relay.total};
    msrp_write_report(&sender->msrp->frame, &route, message->relay.id, range, status);
    writer_send_frame(sender->connection);
}

static void report_failure(struct message *message, uint16_t failure)
{
    /* These two are about the recipient's session, and the sender would take them for its own. */
    const uint16_t status =
        failure == MSRP_NO_SESSION || failure == MSRP_ALREADY_BOUND ? MSRP_TIMEOUT : failure;
    fate_forget(message); /* it may well be sent again */
    message->has_failed = true;
    message->refusal = status;
    if (message->wants_failure)
        send_report(message, status);
}

/* No recipient has anything left to say, but for a late failure. */
static void conclude(struct message *message)
{
    const struct relay *relay = &message->relay;
    if (relay->is_unheard)
        fate_forget(message);
    if (message->wants_success && (relay->is_unheard || relay->is_unconfirmed))
        report_failure(message, MSRP_TIMEOUT);
    else if (message->wants_success)
        send_report(message, MSRP_OK);
    message->is_concluded = true;
}

static void drop_content(struct message *message)
{
    struct relay *relay = &message->relay;
    relay->content_type = relay->content_headers = relay->inner_type = SLICE_NONE;
    arena_free(&message->content_arena);
}

void fate_fetch_ahead(const struct relay *relay)
{
    if (relay->review == fate_review)
        memory_fetch_ahead(relay->owner, sizeof(struct message));
}

void fate_review(void *owner)
{
    struct message *message = owner;
    struct relay *relay = &message->relay;
    if (message->is_arriving || message->is_held)
        return;
    if (!message->is_open && relay->source != NULL)
        relay_draw(relay);
    /* RFC 4975 7.3.2: a sender stops on a failure, so it is not told while others still want the
     * rest. */
    if (relay->failure != 0 && !message->has_failed && (!message->is_open || relay->unsettled == 0))
        report_failure(message, relay->failure);
    if (message->is_open)
        return;
    arena_free(&message->headers_arena);
    if (relay->source == NULL && relay_is_written(relay))
        drop_content(message);
    if (relay->unsettled > 0)
        return;
    if (!message->has_failed && !message->is_concluded)
        conclude(message);
    end_pending(message);
    if (!LIST_EMPTY(&relay->deliveries) &&
        message->reply_path.len + relay->id.len <= LONGEST_REMEMBERED)
        return;
    relay_abort(relay);
    if (message->sender != NULL)
        TAILQ_REMOVE(&message->sender->closed_messages, message, entry);
    drop_content(message);
    arena_free(&message->arena);
    pool_give(message, sizeof *message);
}
