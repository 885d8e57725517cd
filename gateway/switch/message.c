/* What a peer sends: its chunks are judged, put in order and passed on (RFC 4975 7.3.1). */
#include "gateway/switch/message.h"

#include <inttypes.h>

#include "util/log.h"

enum {
    DIGESTED = 256 /* octets at the front that, with the length, tell a repeated message */
};

/* Life cycle */

static void drop_octets(struct message *message)
{
    message->sender->held_octets -= msrp_assembly_held(&message->assembly);
    msrp_assembly_free(&message->assembly);
}

static void close_message(struct message *message)
{
    struct session *sender = message->sender;
    TAILQ_REMOVE(&sender->open_messages, message, entry);
    sender->open_count--;
    TAILQ_INSERT_TAIL(&sender->closed_messages, message, entry);
    message->is_open = false;
    timer_stop(sender->msrp->timers, &message->timer);
    drop_octets(message);
}

/* The message will never be whole. Unless `status` is 0, the sender is told in a REPORT. */
static void give_up(struct message *message, uint16_t status, const char *why)
{
    relay_abort(&message->relay);
    /* What came after a message was whole is no loss. */
    if (status == 0 || (message->is_repeat && !message->is_started))
        message->has_failed = true;
    else if (!message->has_failed)
        relay_note_failure(&message->relay, message->sender, status, why);
    close_message(message);
    relay_stir(&message->relay);
}

static void on_silence(void *context)
{
    struct message *message = context;
    struct msrp_switch *msrp = message->relay.msrp;
    const struct connection *connection = message->sender->connection;
    const uint64_t patience = msrp->settings->chunk_time;
    const uint64_t silence = connection->is_paused ? 0 : msrp->timers->now - message->last_heard;
    if (silence < patience)
        timer_start(msrp->timers, &message->timer, patience - silence, on_silence, message);
    else if (message->is_arriving)
        connection_close(message->sender->connection, "the peer has stopped inside a frame");
    else
        give_up(message, MSRP_TIMEOUT, "its sender has not finished it");
}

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
    buffer_add_str(&lines, "Content-Type: ");
    buffer_add(&lines, head->content_type);
    buffer_add_str(&lines, "\r\n");
    return buffer_move(&lines, arena);
}

static void keep_headers(struct message *message, const struct msrp_head *head)
{
    const struct slice text = arena_slice(&message->headers_arena, head->text);
    struct msrp_header *headers =
        arena_take(&message->headers_arena, head->header_count * sizeof *headers);
    for (size_t i = 0; i < head->header_count; i++) {
        const struct msrp_header *header = &head->headers[i];
        headers[i].name =
            slice_of(text.ptr + (header->name.ptr - head->text.ptr), header->name.len);
        headers[i].value =
            slice_of(text.ptr + (header->value.ptr - head->text.ptr), header->value.len);
    }
    message->passage = (struct passage){
        .id = message->relay.id, .headers = headers, .header_count = head->header_count};
}

static struct message *open_message(struct session *sender, const struct msrp_head *head)
{
    struct msrp_switch *msrp = sender->msrp;
    struct message *oldest = TAILQ_FIRST(&sender->open_messages);
    if (oldest != NULL && sender->open_count >= msrp->settings->open_messages)
        give_up(oldest, MSRP_STOP_SENDING, "too many messages are unfinished");
    struct message *message = pool_new(sizeof *message);
    struct arena *arena = &message->arena;
    struct relay *relay = &message->relay;
    *arena = arena_in(message->space, sizeof message->space);
    message->sender = sender;
    relay->msrp = msrp;
    relay->id = arena_slice(arena, head->message_id);
    relay->content_type = arena_slice(&message->content_arena, head->content_type);
    relay->content_headers = content_headers(&message->content_arena, head);
    relay->total = MSRP_UNKNOWN;
    relay->wants_success = head->success_report;
    relay->review = fate_review;
    relay->owner = message;
    message->id_hash = slice_hash(head->message_id);
    message->reply_path = arena_slice(arena, head->from_path);
    message->peer_number = sender->peer_number;
    message->wants_success = head->success_report;
    message->wants_failure = head->failure_report != MSRP_FAILURES_NO;
    message->lowest = message->highest = head->range.start - 1;
    message->is_open = true;
    message->is_repeat = fate_knows_id(message);
    keep_headers(message, head);
    TAILQ_INSERT_TAIL(&sender->open_messages, message, entry);
    sender->open_count++;
    timer_start(msrp->timers, &message->timer, msrp->settings->chunk_time, on_silence, message);
    return message;
}

void messages_abort(struct session *sender)
{
    while (!TAILQ_EMPTY(&sender->open_messages))
        give_up(TAILQ_FIRST(&sender->open_messages), 0, NULL);
}

void messages_disown(struct session *sender)
{
    struct message *message = NULL;
    TAILQ_FOREACH (message, &sender->closed_messages, entry)
        message->sender = NULL;
}

/* Refusing */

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

    relay_abort(&message->relay);
    drop_octets(message);
    message->refusal = status;
    message->has_failed = true;
    return status;
}

void messages_cut_off(struct session *sender, const char *why)
{
    struct message *message = NULL;
    TAILQ_FOREACH (message, &sender->open_messages, entry) {
        if (message->refusal == 0)
            refuse(message, MSRP_FORBIDDEN, "%s", why);
    }
}

/* What can be said of a message that has `size` octets, or more. */
static uint16_t check(struct message *message, uint64_t size)
{
    const struct session *sender = message->sender;
    const struct relay *relay = &message->relay;
    const bool awaits_inner_type =
        !message->is_started && sender->sends && cpim_is_type(relay->content_type);
    if (message->refusal != 0)
        return message->refusal;
    if (!room_admits(sender, relay) && !awaits_inner_type)
        return refuse(message, MSRP_FORBIDDEN, "the mode does not receive");
    if (!sdp_takes_type(&sender->local, relay->content_type))
        return refuse(message, MSRP_UNSUPPORTED_TYPE, "%.*s is not accepted",
                      SLICE_ARG(relay->content_type));
    if (relay->inner_type.ptr != NULL && !sdp_takes_wrapped(&sender->local, relay->inner_type) &&
        !sdp_has_only_containers(&sender->local))
        return refuse(message, MSRP_UNSUPPORTED_TYPE, "%.*s is not accepted in a wrapper",
                      SLICE_ARG(relay->inner_type));
    if (size != MSRP_UNKNOWN && size > sender->local.max_size)
        return refuse(message, MSRP_STOP_SENDING, "over max-size %" PRIu64, sender->local.max_size);
    return MSRP_OK;
}

/* Passing on */

static uint16_t check_with_owner(struct message *message)
{
    const struct session *sender = message->sender;
    message->passage.size = message->relay.total;
    const char *why =
        message->is_duplicate
            ? NULL
            : sender->msrp->handler->forbids(sender->owner, FROM_PEER, &message->passage);
    return why == NULL ? MSRP_OK : refuse(message, MSRP_FORBIDDEN, "%s", why);
}

/* Makes its deliveries; or a spool, if anyone needs it whole or an earlier one is being held. */
static void choose_course(struct message *message)
{
    struct session *sender = message->sender;
    struct msrp_switch *msrp = sender->msrp;
    struct relay *relay = &message->relay;
    size_t count = 0;
    struct session **audience =
        room_audience(&msrp->scratch, sender, relay, &message->passage.cpim, &count);
    bool is_needed =
        !TAILQ_EMPTY(&sender->holdings) || msrp->handler->holds(sender->owner, FROM_PEER);
    for (size_t i = 0; i < count && !is_needed; i++)
        is_needed = msrp->handler->holds(audience[i]->owner, TO_PEER);
    if (is_needed) {
        relay->source = store_spool(msrp->settings->store);
        relay->source->content_type = relay->content_type;
        relay->source->content_headers = relay->content_headers;
        return;
    }
    for (size_t i = 0; i < count && !message->is_duplicate; i++) {
        if (relay_may_pass(relay, audience[i], &message->passage))
            relay_offer(relay, audience[i]);
    }
    if (count == 0 && !message->is_duplicate)
        room_note_unheard(sender, relay);
}

/* Leaves it unstarted if it must wait for more. */
static uint16_t start(struct message *message, struct slice front, bool is_whole)
{
    struct msrp_switch *msrp = message->relay.msrp;
    const struct slice type = message->relay.content_type;
    const size_t limit = msrp->settings->head_octets;
    struct cpim cpim = {0};
    arena_reset(&msrp->scratch);
    if (cpim_is_type(type) && !cpim_parse(&msrp->scratch, slice_head(front, limit), &cpim)) {
        if (front.len > limit)
            return refuse(message, MSRP_STOP_SENDING,
                          "its CPIM headers are over the limit of %zu octets", limit);
        if (!is_whole)
            return MSRP_OK;
    }
    if (message->is_repeat && !is_whole &&
        message->sender->held_octets < msrp->settings->reordered_octets / 2)
        return MSRP_OK;
    struct passage *passage = &message->passage;
    passage_read(&message->headers_arena, passage, passage->headers, passage->header_count, type,
                 arena_slice(&message->headers_arena, slice_head(front, cpim.length)));
    message->is_started = true;
    message->relay.inner_type = arena_slice(&message->content_arena, cpim.inner_type);
    message->digest = slice_hash(slice_head(front, DIGESTED));
    message->is_duplicate = is_whole && fate_knows_content(message);
    if (check(message, message->highest) != MSRP_OK || check_with_owner(message) != MSRP_OK)
        return message->refusal;
    if (message->is_duplicate) {
        log_info("%s: message %.*s has come twice, and is passed on once", message->sender->label,
                 SLICE_ARG(message->relay.id));
        fate_join(message);
    } else if (room_lacks_addressee(message->sender, &passage->cpim)) {
        return refuse(message, MSRP_NOT_FOUND, "it is private to someone who has left");
    }
    choose_course(message);
    return MSRP_OK;
}

static void complete(struct message *message)
{
    struct session *sender = message->sender;
    close_message(message);
    if (message->is_duplicate)
        return;
    fate_remember(message);
    sender->msrp->counters.messages++;
    sender->counters->messages[FROM_PEER]++;
    sender->counters->volume[FROM_PEER] += message->relay.total;
    sender->msrp->handler->counted(sender->owner, FROM_PEER, &message->passage);
}

static void consume(struct message *message, size_t count)
{
    msrp_assembly_take(&message->assembly, count);
    message->sender->held_octets -= count;
}

/* `chunk` is the head of the chunk that has just ended, or NULL. */
static uint16_t hold(struct message *message, struct slice ready, const struct msrp_head *chunk)
{
    struct source *spool = message->relay.source;
    const size_t limit = store_message_limit(message->relay.msrp->settings->store);
    struct error error;
    if (spool->size + ready.len > limit)
        return refuse(message, MSRP_STOP_SENDING, "it is over the store's limit of %zu octets",
                      limit);
    if (!spool_add(spool, ready, &error))
        return refuse(message, MSRP_STOP_SENDING, "%s", error.text);
    consume(message, ready.len);
    if (chunk == NULL || !msrp_assembly_is_whole(&message->assembly))
        return MSRP_OK;
    complete(message);
    holding_begin(message, chunk);
    return STATUS_LATER;
}

/* Passes on what has come in order, in chunks of the configured size. At the end of the sender's
 * own chunk it makes do with fewer octets, down to the least that RFC 4975 7.1.1 likes. */
static uint16_t forward(struct message *message, const struct msrp_head *ended_chunk)
{
    struct msrp_assembly *assembly = &message->assembly;
    struct session *sender = message->sender;
    struct relay *relay = &message->relay;
    const size_t size = relay->msrp->settings->chunk_size;
    const size_t least = ended_chunk != NULL ? size_min(size, MSRP_PLAIN_CHUNK) : size;
    const bool is_whole = msrp_assembly_is_whole(assembly);
    const struct slice ready = msrp_assembly_ready(assembly);
    /* The last chunk should have an octet in it, so one that could be the last waits for its flag.
     */
    const size_t kept =
        is_whole || relay->total == MSRP_UNKNOWN || assembly->taken + ready.len == relay->total;
    if (!is_whole && ready.len < least + kept)
        return MSRP_OK;
    if (is_whole)
        relay->total = message->highest = assembly->end;
    uint16_t status = MSRP_OK;
    if (!message->is_started)
        status = start(message, ready, is_whole);
    else if (is_whole) /* another message may have reached a quota since this one began */
        status = check_with_owner(message);
    if (status != MSRP_OK || !message->is_started)
        return status;
    if (relay->source != NULL)
        return hold(message, ready, ended_chunk);

    struct slice rest = ready;
    while (rest.len >= (is_whole ? size : least) + kept) {
        const struct slice chunk = slice_head(rest, size_min(size, rest.len - kept));
        relay_feed(relay, sender, chunk, false);
        rest = slice_skip(rest, chunk.len);
    }
    if (is_whole)
        relay_feed(relay, sender, rest, true);
    consume(message, ready.len - rest.len);
    /* Other sessions do not wait for a recipient to connect, which it may be doing behind them. */
    if (!connection_is_shared(sender->connection) || relay_is_flowing(relay))
        connection_wait(sender->connection, relay_congestion(relay));
    if (is_whole)
        complete(message);
    return MSRP_OK;
}

/* Chunks */

uint16_t message_begin_chunk(struct connection *connection, const struct msrp_frame *frame)
{
    struct session *sender = connection->session;
    const struct msrp_head *head = &frame->head;
    struct message *message = TAILQ_FIRST(&sender->open_messages);
    while (message != NULL && !slice_equal(message->relay.id, head->message_id))
        message = TAILQ_NEXT(message, entry);
    /* RFC 4975 7.1: a SEND without a body carries no message, though it may end an open one. */
    if (message == NULL && (!frame->has_body || head->content_type.ptr == NULL))
        return MSRP_OK;
    if (message == NULL)
        message = open_message(sender, head);
    connection->message = message;
    connection->offset = head->range.start - 1;
    message->is_arriving = true;
    message->last_heard = sender->msrp->timers->now;

    if (message->refusal == 0 && head->range.total < message->highest)
        return refuse(message, MSRP_BAD_REQUEST,
                      "earlier chunks run past the total of its Byte-Range");
    if (message->refusal == 0 && head->range.total != MSRP_UNKNOWN)
        message->relay.total = head->range.total;
    return check(message, message->relay.total);
}

uint16_t message_add_octets(struct connection *connection, struct slice octets)
{
    struct message *message = connection->message;
    const uint64_t offset = connection->offset;
    connection->offset += octets.len;
    if (message == NULL || !message->is_open)
        return MSRP_OK;
    struct session *sender = message->sender;
    const struct switch_settings *settings = sender->msrp->settings;
    if (check(message, connection->offset) != MSRP_OK)
        return message->refusal;
    if (connection->offset > message->relay.total)
        return refuse(message, MSRP_BAD_REQUEST, "the body runs past the total of its Byte-Range");
    /* What comes in order is held only until it fills a chunk. */
    struct msrp_assembly *assembly = &message->assembly;
    const size_t before = msrp_assembly_held(assembly);
    const bool is_ahead = offset > assembly->taken + assembly->window.len;
    if ((is_ahead && sender->held_octets + octets.len > settings->reordered_octets) ||
        !msrp_assembly_add(assembly, offset, octets, SIZE_MAX))
        return refuse(message, MSRP_STOP_SENDING, "too much has come out of order");
    sender->held_octets += msrp_assembly_held(assembly) - before;
    sender->counters->octets[FROM_PEER] += octets.len;
    message->lowest = size_min(message->lowest, offset);
    message->highest =
        connection->offset > message->highest ? connection->offset : message->highest;
    message->last_heard = sender->msrp->timers->now;
    return forward(message, NULL);
}

uint16_t message_end_chunk(struct connection *connection, const struct msrp_frame *frame)
{
    const char flag = frame->flag;
    struct message *message = connection->message;
    if (message == NULL || !message->is_open || flag == MSRP_ABORT)
        return MSRP_OK;
    if (message->refusal != 0)
        return message->refusal;
    if (flag != MSRP_LAST)
        return forward(message, &frame->head);
    /* RFC 4975 7.3.1: the chunk with "$" sets the length, whatever was declared. But an empty one
     * may start at 1 wherever it stands (7.1.1), and then only its total tells. */
    const uint64_t total = frame->head.range.total;
    const bool is_unplaced = connection->offset == 0 && message->highest > 0;
    if (!is_unplaced && connection->offset < message->assembly.taken)
        return refuse(message, MSRP_BAD_REQUEST, "it ends inside what has been passed on");
    msrp_assembly_set_end(&message->assembly,
                          is_unplaced && total != MSRP_UNKNOWN ? total : connection->offset);
    return forward(message, &frame->head);
}

void message_after_chunk(struct connection *connection, char flag)
{
    struct message *message = connection->message;
    connection->message = NULL;
    if (message == NULL)
        return;
    message->is_arriving = false;
    if (message->is_open && (flag == MSRP_ABORT || (flag == MSRP_LAST && message->refusal != 0)))
        give_up(message, 0, NULL);
    fate_review(message);
}
