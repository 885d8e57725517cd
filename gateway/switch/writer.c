/* Shares a connection among its sessions, and each session among its messages, so that a file does
 * not hold up a chat line or a response (RFC 4975 7.1.1). Little is handed to TCP at a time. */

#include "codec/msrp/write.h"
#include "gateway/switch/state.h"

enum {
    WINDOW = 2 * PIPE_LOW_WATER,
    STEP = 16 * 1024, /* of a chunk, between the chances to interrupt it */
    TURN = 64 * 1024, /* of a message; none that is shorter is ever overtaken */
};

struct transaction_id {
    char text[RANDOM_ID_LENGTH + sizeof ".ffffffff"];
};

/* The ticket has the 64 bits of RFC 4975 7.1, and leads a response back to the delivery. */
static struct slice latest_id(const struct delivery *delivery, struct transaction_id *id)
{
    const uint32_t number = delivery->chunks - 1;
    size_t len = RANDOM_ID_LENGTH;
    memcpy(id->text, delivery->ticket.id.text, len);
    id->text[len++] = '.';
    for (int shift = (31 - __builtin_clz(number | 1)) / 4 * 4; shift >= 0; shift -= 4)
        id->text[len++] = "0123456789abcdef"[number >> shift & 0xfU];
    return slice_of(id->text, len);
}

/* Turns */

void writer_stir(struct connection *connection)
{
    if (!connection->is_busy)
        TAILQ_INSERT_TAIL(&connection->msrp->busy, connection, busy_entry);
    connection->is_busy = true;
}

void writer_forget(struct connection *connection)
{
    if (connection->is_busy)
        TAILQ_REMOVE(&connection->msrp->busy, connection, busy_entry);
    connection->is_busy = false;
}

void writer_review(struct session *session)
{
    const bool is_ready = session->is_usable && !TAILQ_EMPTY(&session->ready);
    if (is_ready && !session->is_ready) {
        TAILQ_INSERT_TAIL(&session->connection->ready, session, ready_entry);
        writer_stir(session->connection);
    } else if (!is_ready && session->is_ready) {
        TAILQ_REMOVE(&session->connection->ready, session, ready_entry);
    }
    session->is_ready = is_ready;
}

void writer_add(struct delivery *delivery)
{
    TAILQ_INSERT_TAIL(&delivery->recipient->ready, delivery, queue_entry);
    writer_review(delivery->recipient);
}

static void give_way(struct delivery *delivery)
{
    struct session *session = delivery->recipient;
    if (delivery->block == NULL || delivery->turn >= TURN) {
        delivery->turn = 0;
        TAILQ_REMOVE(&session->ready, delivery, queue_entry);
        if (delivery->block != NULL)
            TAILQ_INSERT_TAIL(&session->ready, delivery, queue_entry);
    }
    TAILQ_REMOVE(&session->connection->ready, session, ready_entry);
    session->is_ready = false;
    writer_review(session);
}

static bool others_are_waiting(const struct delivery *delivery)
{
    return TAILQ_NEXT(delivery->recipient, ready_entry) != NULL ||
           (delivery->turn >= TURN && TAILQ_NEXT(delivery, queue_entry) != NULL);
}

/* Chunks */

static void flush(struct connection *connection, struct buffer *octets)
{
    if (connection->link != NULL)
        pipe_send(msrp_link_pipe(connection->link), buffer_slice(octets));
    octets->len = 0;
}

static void open_chunk(struct delivery *delivery, struct slice body, bool has_known_end)
{
    const struct relay *relay = delivery->relay;
    struct session *recipient = delivery->recipient;
    struct transaction_id id;
    delivery->chunks++;
    /* The recipient knows our next ID, and could have it sent to itself. */
    for (; msrp_body_holds_end_line(body, latest_id(delivery, &id)); delivery->chunks++)
        msrp_coverage_add(&delivery->answered, delivery->chunks - 1, delivery->chunks);
    const struct msrp_route route = {latest_id(delivery, &id), session_peer_path(recipient),
                                     recipient->own_uri};
    const struct msrp_chunk chunk = {
        .message_id =
            relay->shows_id ? relay->id : slice_head(route.transaction_id, RANDOM_ID_LENGTH),
        .range = {delivery->offset + 1, has_known_end ? delivery->offset + body.len : MSRP_UNKNOWN,
                  relay->total},
        .success_report = relay->wants_success,
        .failure_report = relay->failure_report,
        .content_headers = relay->content_headers,
    };
    msrp_write_chunk_head(&relay->msrp->chunk, &route, &chunk);
    recipient->connection->writing = delivery;
}

static void close_chunk(struct connection *connection, char flag)
{
    if (connection->writing == NULL)
        return;
    struct transaction_id id;
    msrp_write_chunk_end(&connection->msrp->chunk, latest_id(connection->writing, &id), flag);
    connection->writing = NULL;
    flush(connection, &connection->msrp->chunk);
}

static void write_step(struct connection *connection, struct delivery *delivery)
{
    const struct block *block = delivery->block;
    const struct slice rest = slice_skip(slice_of(block->data, block->len), delivery->at);
    if (connection->writing == NULL)
        open_chunk(delivery, rest, rest.len <= MSRP_PLAIN_CHUNK);
    /* What is left after an interruption makes a chunk of a proper size. */
    const struct slice step =
        slice_head(rest, rest.len < STEP + MSRP_PLAIN_CHUNK ? rest.len : STEP);
    buffer_add(&connection->msrp->chunk, step);
    delivery->at += step.len;
    delivery->offset += step.len;
    delivery->turn += step.len;
    delivery->recipient->counters->octets[TO_PEER] += step.len;
    connection->last_written = connection->msrp->timers->now;

    const bool is_done = step.len == rest.len;
    const bool ends = is_done || others_are_waiting(delivery);
    delivery->is_all_sent = is_done && block->is_last;
    if (is_done)
        relay_pass_block(delivery);
    if (ends) {
        close_chunk(connection, delivery->is_all_sent ? MSRP_LAST : MSRP_MORE);
        give_way(delivery);
    } else {
        flush(connection, &connection->msrp->chunk);
    }
    delivery_note_written(delivery, ends);
}

void writer_run(struct connection *connection)
{
    while (!TAILQ_EMPTY(&connection->ready) &&
           pipe_backlog(msrp_link_pipe(connection->link)) < WINDOW)
        write_step(connection, TAILQ_FIRST(&TAILQ_FIRST(&connection->ready)->ready));
    /* The pipe says when it has drained. */
    writer_forget(connection);
}

void writer_send_frame(struct connection *connection)
{
    if (connection->writing != NULL)
        close_chunk(connection, MSRP_MORE);
    flush(connection, &connection->msrp->frame);
}

void writer_remove(struct delivery *delivery, bool tell)
{
    struct session *recipient = delivery->recipient;
    struct connection *connection = recipient->connection;
    if (connection != NULL && connection->writing == delivery) {
        close_chunk(connection, MSRP_ABORT);
    } else if (connection != NULL && tell && delivery->chunks > 0 && !delivery->is_all_sent) {
        close_chunk(connection, MSRP_MORE);
        open_chunk(delivery, SLICE_NONE, false);
        close_chunk(connection, MSRP_ABORT);
    }
    if (delivery->block != NULL) {
        TAILQ_REMOVE(&recipient->ready, delivery, queue_entry);
        writer_review(recipient);
    }
}
