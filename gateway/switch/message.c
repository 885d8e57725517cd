#include <inttypes.h>
#include <stdlib.h>

#include "codec/msrp/cpim.h"
#include "codec/msrp/write.h"
#include "gateway/switch/state.h"
#include "util/log.h"

/* Life cycle */

static struct slice content_headers(struct arena *arena, const struct msrp_head *head)
{
    struct buffer lines = {0};
    for (size_t i = 0; i < head->header_count; i++) {
        const struct msrp_header *header = &head->headers[i];
        if (msrp_is_content_header(header) && !slice_is_nocase(header->name, "Content-Type") &&
            !slice_is_nocase(header->name, "Content-Length"))
            buffer_printf(&lines, "%.*s: %.*s\r\n", SLICE_ARG(header->name),
                          SLICE_ARG(header->value));
    }
    /* RFC 4975 7.1: Content-Type is the last header. */
    buffer_printf(&lines, "Content-Type: %.*s\r\n", SLICE_ARG(head->content_type));
    return buffer_move(&lines, arena);
}

static void close_message(struct message *message)
{
    struct session *sender = message->sender;
    TAILQ_REMOVE(&sender->open_messages, message, entry);
    sender->open_count--;
    TAILQ_INSERT_TAIL(&sender->closed_messages, message, entry);
    message->open = false;
    msrp_assembly_free(&message->assembly);
}

/* The message will never be whole. If `failure` is not 0, the sender is told in a REPORT. */
static void give_up(struct message *message, uint16_t failure)
{
    deliveries_abort(message);
    if (failure != 0 && message->refusal == 0)
        message->failure = failure;
    else
        message->reported = true;
    message->arriving = false;
    close_message(message);
    message_settle(message);
}

static struct message *open_message(struct session *sender, const struct msrp_head *head)
{
    if (sender->open_count == MAX_OPEN_MESSAGES) {
        log_warning("%s: more than %d messages are unfinished; the oldest is given up",
                    sender->label, MAX_OPEN_MESSAGES);
        give_up(TAILQ_FIRST(&sender->open_messages), MSRP_STOP_SENDING);
    }
    struct message *message = memory_new(sizeof *message);
    struct arena *arena = &message->arena;
    message->sender = sender;
    message->id = arena_slice(arena, head->message_id);
    message->reply_path = arena_slice(arena, head->from_path);
    message->content_type = arena_slice(arena, head->content_type);
    message->content_headers = content_headers(arena, head);
    message->wants_success = head->success_report;
    message->wants_failure = head->failure_report != MSRP_FAILURES_NO;
    message->total = MSRP_UNKNOWN;
    message->open = true;
    TAILQ_INSERT_TAIL(&sender->open_messages, message, entry);
    sender->open_count++;
    return message;
}

static void send_report(struct message *message, uint16_t status)
{
    const struct session *sender = message->sender;
    message->reported = true;
    if (sender == NULL || sender->connection == NULL || sender->connection->link == NULL)
        return;
    const struct random_id id = random_id();
    const struct msrp_route route = {slice_str(id.text), message->reply_path, sender->local_path};
    const struct msrp_range range = {1, message->received, message->total};
    msrp_write_report(&sender->msrp->frame, &route, message->id, range, status);
    session_send_frame(sender);
}

void message_settle(struct message *message)
{
    if (message->arriving)
        return;
    if (message->failure != 0 && message->wants_failure && !message->reported)
        send_report(message, message->failure);
    if (message->open || !LIST_EMPTY(&message->deliveries))
        return;
    if (message->wants_success && message->failure == 0 && !message->unconfirmed &&
        !message->reported)
        send_report(message, MSRP_OK);
    if (message->sender != NULL)
        TAILQ_REMOVE(&message->sender->closed_messages, message, entry);
    arena_free(&message->arena);
    free(message);
}

void messages_abort(struct session *sender)
{
    struct message *next = NULL;
    for (struct message *message = TAILQ_FIRST(&sender->open_messages); message != NULL;
         message = next) {
        next = TAILQ_NEXT(message, entry);
        give_up(message, 0);
    }
}

void messages_disown(struct session *sender)
{
    struct message *message = NULL;
    TAILQ_FOREACH (message, &sender->closed_messages, entry)
        message->sender = NULL;
}

/* Chunks */

static uint16_t refuse(struct message *message, uint16_t status, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* The message stays open, so that chunks already on their way get the same answer. */
static uint16_t refuse(struct message *message, uint16_t status, const char *format, ...)
{
    struct error why;
    va_list arguments;
    va_start(arguments, format);
    error_vset(&why, format, arguments);
    va_end(arguments);
    log_warning("%s: %u, %s", message->sender->label, status, why.text);

    deliveries_abort(message);
    msrp_assembly_free(&message->assembly);
    message->refusal = status;
    message->reported = true;
    return status;
}

static uint16_t check_acceptable(struct message *message, struct slice inner_type, uint64_t size)
{
    const struct acceptance *local = &message->sender->local;
    const uint16_t status = acceptance_check(local, message->content_type, inner_type, size);
    if (status == MSRP_STOP_SENDING)
        return refuse(message, status, "over max-size %" PRIu64, local->max_size);
    if (status != MSRP_OK)
        return refuse(message, status, "%.*s is not accepted",
                      SLICE_ARG(inner_type.ptr != NULL ? inner_type : message->content_type));
    return status;
}

static struct message *find_open(const struct session *sender, struct slice id)
{
    struct message *message = NULL;
    TAILQ_FOREACH (message, &sender->open_messages, entry) {
        if (slice_equal(message->id, id))
            break;
    }
    return message;
}

uint16_t message_begin_chunk(struct connection *connection, const struct msrp_frame *frame)
{
    struct session *sender = connection->session;
    const struct msrp_head *head = &frame->head;
    struct message *message = find_open(sender, head->message_id);
    /* RFC 4975 7.1: a SEND without a body carries no message, though it may end an open one. */
    if (message == NULL && (!frame->has_body || head->content_type.ptr == NULL))
        return MSRP_OK;
    if (message == NULL)
        message = open_message(sender, head);
    connection->message = message;
    connection->offset = head->range.start - 1;
    message->arriving = true;

    if (message->refusal != 0)
        return message->refusal;
    if (!sender->receives)
        return refuse(message, MSRP_FORBIDDEN, "the mode does not receive");
    if (head->range.total < message->received)
        return refuse(message, MSRP_BAD_REQUEST,
                      "earlier chunks run past the total of its Byte-Range");
    if (head->range.total != MSRP_UNKNOWN)
        message->total = head->range.total;
    return check_acceptable(message, SLICE_NONE, message->total);
}

static uint16_t start(struct message *message, struct slice front)
{
    const struct slice inner_type = cpim_is_type(message->content_type)
                                        ? cpim_inner_type(slice_head(front, CHUNK_SIZE))
                                        : SLICE_NONE;
    const uint16_t status = check_acceptable(message, inner_type, message->received);
    message->started = true;
    if (status == MSRP_OK)
        deliveries_start(message, inner_type);
    return status;
}

/* Passes on what has come in order, in full chunks, and the rest too if the message is whole. */
static uint16_t forward(struct message *message)
{
    struct msrp_assembly *assembly = &message->assembly;
    const bool whole = msrp_assembly_is_whole(assembly);
    const struct slice ready = msrp_assembly_ready(assembly);
    /* The last chunk should have octets in it, so one that could be the last waits for its flag. */
    const bool more_declared =
        message->total != MSRP_UNKNOWN && assembly->taken + ready.len < message->total;
    const size_t enough = more_declared && !whole ? CHUNK_SIZE : CHUNK_SIZE + 1;
    if (!whole && ready.len < enough)
        return MSRP_OK;
    if (whole)
        message->total = message->received = assembly->end;
    if (!message->started && start(message, ready) != MSRP_OK)
        return message->refusal;

    struct slice rest = ready;
    for (; rest.len >= enough; rest = slice_skip(rest, CHUNK_SIZE))
        deliveries_send(message, slice_head(rest, CHUNK_SIZE), MSRP_MORE);
    if (whole)
        deliveries_send(message, rest, MSRP_LAST);
    msrp_assembly_take(assembly, ready.len - rest.len);
    if (whole)
        close_message(message);
    return MSRP_OK;
}

uint16_t message_add_octets(struct connection *connection, struct slice octets)
{
    struct message *message = connection->message;
    const uint64_t offset = connection->offset;
    connection->offset += octets.len;
    if (message == NULL || !message->open)
        return MSRP_OK;
    if (connection->offset > message->total)
        return refuse(message, MSRP_BAD_REQUEST, "the body runs past the total of its Byte-Range");
    if (check_acceptable(message, SLICE_NONE, connection->offset) != MSRP_OK)
        return message->refusal;
    if (!msrp_assembly_add(&message->assembly, offset, octets, MAX_REORDERING))
        return refuse(message, MSRP_STOP_SENDING, "the chunks are too far out of order");
    if (connection->offset > message->received)
        message->received = connection->offset;
    message->sender->counters->received += octets.len;
    return forward(message);
}

uint16_t message_end_chunk(struct connection *connection, char flag)
{
    struct message *message = connection->message;
    if (message == NULL || !message->open || flag != MSRP_LAST)
        return MSRP_OK;
    /* RFC 4975 7.3.1: the chunk with "$" sets the length, whatever was declared. */
    msrp_assembly_set_end(&message->assembly, connection->offset);
    return forward(message);
}

void message_after_chunk(struct connection *connection, char flag)
{
    struct message *message = connection->message;
    connection->message = NULL;
    if (message == NULL)
        return;
    message->arriving = false;
    if (message->open && (flag == MSRP_ABORT || (flag == MSRP_LAST && message->refusal != 0)))
        give_up(message, 0);
    else
        message_settle(message);
}
