/* What became of a message, and the REPORT that tells its sender (RFC 4975 7.1.3 and 7.1.4). */
#include <stdlib.h>

#include "codec/msrp/write.h"
#include "gateway/switch/message.h"

/* Repetitions */

static struct recent *find_recent(struct session *sender, struct slice id)
{
    const uint64_t hash = slice_hash(id);
    for (size_t i = 0; sender != NULL && i < size_min(sender->recent_count, RECENT_MESSAGES); i++) {
        if (sender->recent[i].id == hash)
            return &sender->recent[i];
    }
    return NULL;
}

bool fate_knows_id(struct session *sender, struct slice id)
{
    return find_recent(sender, id) != NULL;
}

bool fate_knows_content(const struct message *message)
{
    const struct recent *recent = find_recent(message->sender, message->relay.id);
    return recent != NULL && recent->content == message->digest + message->relay.total;
}

void fate_remember(const struct message *message)
{
    struct session *sender = message->sender;
    struct recent *recent = find_recent(sender, message->relay.id);
    if (recent == NULL)
        recent = &sender->recent[sender->recent_count++ % RECENT_MESSAGES];
    *recent =
        (struct recent){slice_hash(message->relay.id), message->digest + message->relay.total};
}

void fate_forget(const struct message *message)
{
    struct recent *recent = find_recent(message->sender, message->relay.id);
    if (recent != NULL)
        recent->id = 0;
}

/* Reports */

static void send_report(const struct message *message, uint16_t status)
{
    const struct session *sender = message->sender;
    if (sender == NULL || sender->connection == NULL || !sender->is_usable)
        return;
    const struct random_id id = random_id();
    const struct msrp_route route = {slice_str(id.text), message->reply_path, sender->own_uri};
    const struct msrp_range range = {message->lowest + 1, message->highest, message->relay.total};
    msrp_write_report(&sender->msrp->frame, &route, message->relay.id, range, status);
    writer_send_frame(sender->connection);
}

static void report_failure(struct message *message)
{
    /* These two would make the sender end a session of its own that is in good health. */
    const uint16_t failure = message->relay.failure;
    const uint16_t status =
        failure == MSRP_NO_SESSION || failure == MSRP_ALREADY_BOUND ? MSRP_TIMEOUT : failure;
    fate_forget(message); /* it may well be sent again */
    message->has_failed = true;
    message->refusal = status;
    if (message->wants_failure)
        send_report(message, status);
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
        report_failure(message);
    if (message->is_open)
        return;
    arena_free(&message->headers_arena);
    if (relay->unsettled > 0)
        return;
    if (relay->wants_success && !message->has_failed && !relay->is_unconfirmed &&
        !message->has_succeeded)
        send_report(message, MSRP_OK);
    message->has_succeeded = true;
    if (!LIST_EMPTY(&relay->deliveries))
        return;
    relay_abort(relay);
    if (message->sender != NULL)
        TAILQ_REMOVE(&message->sender->closed_messages, message, entry);
    arena_free(&message->arena);
    free(message);
}
