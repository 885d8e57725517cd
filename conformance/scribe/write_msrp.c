/* The peers of a script. Each captured URI has one, and so has each further connection for it. */
#include "conformance/scribe/writing.h"

enum {
    TELLING_OCTETS = 32 /* by which the start of a message is known */
};

struct actor *write_new_actor(struct scribe *scribe)
{
    static const char *const names[] = {"alice", "bob", "carol", "dave", "erin", "frank"};
    struct arena *arena = scribe->arena;
    const size_t index = scribe->actor_count++;
    struct actor *actor = arena_new(arena, sizeof *actor);
    actor->name =
        index < COUNT_OF(names) ? names[index] : arena_printf(arena, "peer%zu", index + 1);
    actor->from_path = slice_str(scribe_mark(scribe, "${%s.path}", actor->name));
    actor->path = actor->from_path.ptr;
    actor->answers = actor->reports = MSRP_OK;
    scribe->actors = arena_extend(arena, scribe->actors, index, sizeof(struct actor *));
    return scribe->actors[index] = actor;
}

static struct actor *owner_of(struct scribe *scribe, struct slice text)
{
    struct msrp_uri uri;
    const struct slice key = msrp_uri_parse(text, &uri) ? msrp_uri_key(scribe->arena, &uri) : text;
    struct actor *actor = map_get(&scribe->actors_by_uri, key);
    if (actor == NULL) {
        actor = write_new_actor(scribe);
        map_put(&scribe->actors_by_uri, key, actor);
    }
    return actor;
}

const char *write_peer_uri(void *scribe, const struct msrp_uri *captured, const struct leg *beside)
{
    struct scribe *self = scribe;
    const void *key = beside;
    const char *const *address = map_get(&self->addresses, MAP_KEY(key));
    if (address == NULL || *address == NULL)
        return owner_of(self, captured->text)->path;
    return arena_printf(self->arena, "%s/%s;tcp", *address, scribe_mark(self, "${unique}"));
}

const char *write_peer_port(void *scribe, const struct msrp_uri *captured)
{
    return scribe_mark(scribe, "${%s.port}",
                       captured != NULL ? owner_of(scribe, captured->text)->name : "alice");
}

const char *write_peer_host(void *scribe, const struct msrp_uri *captured)
{
    return scribe_mark(scribe, "${%s.host}", owner_of(scribe, captured->text)->name);
}

/* The peer that a captured request comes from or goes to. A gateway that connects gives each URI a
 * connection, since each peer of a script has a port of its own. */
static struct actor *actor_for(struct scribe *scribe, const struct peer *connection,
                               struct slice path)
{
    const void *key = connection;
    if (connection == NULL || connection->is_dialled)
        return owner_of(scribe, msrp_path_first(path));
    struct actor *actor = map_get(&scribe->actors_by_connection, MAP_KEY(key));
    if (actor != NULL)
        return actor;
    actor = owner_of(scribe, msrp_path_first(path));
    if (actor->connection != NULL)
        actor = write_new_actor(scribe);
    map_put(&scribe->actors_by_connection, MAP_KEY(key), actor);
    return actor;
}

static struct actor *sender_of(struct scribe *scribe, const struct request *request)
{
    return actor_for(scribe, request->peer, request->item->frame->head.from_path);
}

static struct actor *recipient_of(struct scribe *scribe, const struct relayed *message)
{
    return actor_for(scribe, message->peer, message->first_chunk->head.to_path);
}

static const struct step *end_of(const struct scribe *scribe)
{
    return scribe->plan->steps + scribe->plan->step_count;
}

/* Answering */

/* Has the peer take its next message as the captured one did. */
static void prepare_for(struct scribe *scribe, struct actor *actor, const struct step *from)
{
    const struct step *next = from;
    for (; next < end_of(scribe); next++) {
        const struct relayed *message = next->of.message;
        if (next->kind == STEP_EXPECT_MESSAGE &&
            (message->peer->is_dialled ? recipient_of(scribe, message) == actor
                                       : message->peer == actor->connection))
            break;
    }
    if (next == end_of(scribe))
        return;
    const struct relayed *message = next->of.message;
    const uint16_t answers =
        message->answer == MSRP_OK && message->unanswered > 0 ? 0 : message->answer;
    const uint16_t reports = !message->first_chunk->head.success_report ? actor->reports
                             : message->success_reported                ? MSRP_OK
                                                                        : 0;
    if (answers != actor->answers)
        buffer_printf(&scribe->steps, "%s answers %s\n", actor->name,
                      answers != 0 ? arena_printf(scribe->arena, "%u", answers) : "nothing");
    if (reports != actor->reports)
        buffer_printf(&scribe->steps, "%s reports %s\n", actor->name,
                      reports != 0 ? "200" : "nothing");
    actor->answers = answers;
    actor->reports = reports;
}

void write_msrp_opening(struct scribe *scribe)
{
    for (const struct step *step = scribe->plan->steps; step < end_of(scribe); step++) {
        const struct request *request = step->of.request;
        if (step->kind != STEP_SEND_REQUEST && step->kind != STEP_EXPECT_CONNECTION)
            continue;
        const struct msrp_head *head = &request->item->frame->head;
        const void *key = request->leg;
        if (step->kind == STEP_SEND_REQUEST) {
            owner_of(scribe, msrp_path_first(head->from_path));
            /* A session that does not exist is made up from the address of one that does. */
            if (!msrp_path_equal(msrp_path_first(head->to_path), request->leg->captured_path))
                map_put(&scribe->addresses, MAP_KEY(key), arena_new(scribe->arena, sizeof(char *)));
            continue;
        }
        struct actor *actor = owner_of(scribe, msrp_path_first(head->to_path));
        if (!actor->listens) {
            buffer_printf(&scribe->steps, "%s listen\n", actor->name);
            prepare_for(scribe, actor, step);
        }
        actor->listens = true;
    }
}

/* Sending */

static void write_path(struct scribe *scribe, const struct actor *actor, const char *verb,
                       struct slice path)
{
    const bool has_relay = slice_has(path, ' ');
    buffer_printf(&scribe->steps, "%s %s %s", actor->name, verb, has_relay ? "\"" : "");
    scribe_expand(scribe, &scribe->steps, path);
    buffer_add_str(&scribe->steps, has_relay ? "\"\n" : "\n");
}

static void write_route(struct scribe *scribe, struct actor *actor, const struct step *step)
{
    const struct request *request = step->of.request;
    const struct msrp_head *head = &request->item->frame->head;
    const struct slice to = rewrite_path(&scribe->stand_ins, head->to_path);
    const struct slice from = rewrite_path(&scribe->stand_ins, head->from_path);
    if (actor->connection != request->peer && !request->peer->is_dialled) {
        write_path(scribe, actor, "connect", to);
        actor->connection = request->peer;
        prepare_for(scribe, actor, step);
    } else if (!slice_equal(to, actor->to_path)) {
        write_path(scribe, actor, "to", to);
    }
    if (!slice_equal(from, actor->from_path))
        write_path(scribe, actor, "from", from);
    actor->to_path = to;
    actor->from_path = from;
    actor->leg = request->leg;
}

static bool is_reported_by(const struct request *request, const struct reports *reports)
{
    return reports->leg == request->leg &&
           slice_equal(reports->message_id, request->item->frame->head.message_id);
}

/* Whether something is expected for the request after its peer has sent another. */
static bool needs_label(const struct scribe *scribe, const struct step *step)
{
    const struct request *request = step->of.request;
    bool is_overtaken = false;
    bool is_last_chunk = true;
    for (const struct step *next = step + 1; next < end_of(scribe); next++) {
        if (next->kind == STEP_SEND_REQUEST && next->of.request->peer == request->peer) {
            is_overtaken = true;
            is_last_chunk &= !slice_equal(next->item->frame->head.message_id,
                                          request->item->frame->head.message_id);
        } else if (is_overtaken &&
                   ((next->kind == STEP_EXPECT_RESPONSE && next->of.request == request) ||
                    (next->kind == STEP_EXPECT_REPORTS && is_last_chunk &&
                     is_reported_by(request, next->of.reports)))) {
            return true;
        }
    }
    return false;
}

static bool is_plain_type(struct slice type)
{
    return slice_has(type, '/') && slice_is_word(type, "/.+-_");
}

static void write_header(struct scribe *scribe, struct slice name, struct slice value,
                         size_t indent)
{
    buffer_printf(&scribe->steps, "%*s%.*s: ", (int)indent, "", SLICE_ARG(name));
    scribe_expand(scribe, &scribe->steps, value);
    buffer_add_str(&scribe->steps, "\n");
}

static void write_content(struct scribe *scribe, struct slice type, struct slice body)
{
    if (is_plain_type(type))
        buffer_printf(&scribe->steps, " %.*s", SLICE_ARG(type));
    buffer_add_str(&scribe->steps, " ");
    scribe_add_data(&scribe->steps, body);
}

/* Whether the script's own header would say the same. */
static bool is_usual(struct arena *arena, const struct msrp_frame *frame,
                     const struct msrp_header *header)
{
    if (slice_is_nocase(header->name, "Content-Type"))
        return frame->has_body && is_plain_type(header->value);
    if (slice_is_nocase(header->name, "Message-ID"))
        return !frame->has_body && frame->head.range.start == 1;
    return slice_is_nocase(header->name, "Byte-Range") &&
           slice_is(header->value,
                    arena_printf(arena, "1-%zu/%zu", frame->body.len, frame->body.len));
}

/* The language has no step for another method, so its frame is spelt out. */
static void write_raw(struct scribe *scribe, const struct actor *actor,
                      const struct msrp_frame *frame)
{
    const struct msrp_head *head = &frame->head;
    struct buffer text = {0};
    struct buffer data = {0};
    buffer_printf(&text, "MSRP %.*s %.*s\r\nTo-Path: %.*s\r\nFrom-Path: %.*s\r\n",
                  SLICE_ARG(head->transaction_id), SLICE_ARG(head->method),
                  SLICE_ARG(actor->to_path), SLICE_ARG(actor->from_path));
    scribe_add_data(&data, buffer_move(&text, scribe->arena));
    buffer_printf(&scribe->steps, "%s raw ", actor->name);
    scribe_expand_data(scribe, &scribe->steps, buffer_move(&data, scribe->arena));
    for (size_t i = 0; i < head->header_count; i++)
        buffer_printf(&text, "%.*s: %.*s\r\n", SLICE_ARG(head->headers[i].name),
                      SLICE_ARG(head->headers[i].value));
    buffer_add_str(&text, frame->has_body ? "\r\n" : "");
    buffer_add(&text, frame->body);
    buffer_printf(&text, "%s" MSRP_END_LINE_DASHES "%.*s%c\r\n", frame->has_body ? "\r\n" : "",
                  SLICE_ARG(head->transaction_id), frame->flag);
    buffer_add_str(&scribe->steps, "\n    ");
    scribe_add_data(&scribe->steps, buffer_move(&text, scribe->arena));
    buffer_add_str(&scribe->steps, "\n");
}

static void write_send(struct scribe *scribe, const struct step *step)
{
    struct buffer *out = &scribe->steps;
    const struct request *request = step->of.request;
    const struct msrp_frame frame = rewrite_headers(scribe->arena, request->item->frame);
    struct actor *actor = sender_of(scribe, request);
    write_route(scribe, actor, step);
    actor->last_request = request;
    if (frame.head.kind != MSRP_SEND) {
        write_raw(scribe, actor, &frame);
        return;
    }
    buffer_printf(out, "%s send", actor->name);
    if (frame.has_body)
        write_content(scribe, frame.head.content_type, frame.body);
    buffer_add_str(out, frame.flag == MSRP_MORE    ? " flag more"
                        : frame.flag == MSRP_ABORT ? " flag abort"
                                                   : "");
    if (needs_label(scribe, step)) {
        const void *key = request;
        char *label = arena_copy(scribe->arena, slice_str(scribe_new_name(scribe, SERIES_LABEL)));
        map_put(&scribe->labels, MAP_KEY(key), label);
        buffer_printf(out, " as %s", label);
    }
    buffer_printf(out, "  # frame %lu\n", step->item->place.frame);
    for (size_t i = 0; i < frame.head.header_count; i++) {
        if (!is_usual(scribe->arena, &frame, &frame.head.headers[i]))
            write_header(scribe, frame.head.headers[i].name, frame.head.headers[i].value, 4);
    }
    if (frame.has_body && msrp_header_value(&frame.head, "Byte-Range").ptr == NULL)
        buffer_add_str(out, "    !Byte-Range\n");
    if (frame.has_body && frame.head.content_type.ptr == NULL)
        buffer_add_str(out, "    !Content-Type\n");
}

/* Expecting */

static void write_answer(struct scribe *scribe, const struct request *request, const char *what,
                         const char *codes)
{
    const void *key = request;
    const char *label = map_get(&scribe->labels, MAP_KEY(key));
    const struct actor *actor = sender_of(scribe, request);
    /* A raw frame can have no label. */
    if (label == NULL && actor->last_request != request)
        return;
    buffer_printf(&scribe->steps, "%s expect %s%s%s%s\n", actor->name, what, codes,
                  label != NULL ? " to " : "", label != NULL ? label : "");
}

static void write_response(struct scribe *scribe, const struct request *request)
{
    const uint16_t status = request->response->frame->head.status;
    const char *codes =
        msrp_status_declines(status) ? "403|413" : arena_printf(scribe->arena, "%u", status);
    if (status != MSRP_NO_SESSION) {
        write_answer(scribe, request, "", codes);
        return;
    }
    /* Closing the connection of a session that has ended says as much as a 481. */
    buffer_add_str(&scribe->steps, "one-of\n    ");
    write_answer(scribe, request, "", codes);
    buffer_printf(&scribe->steps, "    %s expect close\nend\n", sender_of(scribe, request)->name);
}

static void write_reports(struct scribe *scribe, const struct step *step)
{
    const struct reports *reports = step->of.reports;
    for (const struct step *sent = step;
         reports->last_item == step->item && sent > scribe->plan->steps;) {
        sent--;
        if (sent->kind == STEP_SEND_REQUEST && is_reported_by(sent->of.request, reports)) {
            write_answer(scribe, sent->of.request, "report ",
                         reports->status == MSRP_OK ? "200" : "400..599");
            return;
        }
    }
}

static void write_message(struct scribe *scribe, const struct step *step)
{
    struct buffer *out = &scribe->steps;
    const struct relayed *message = step->of.message;
    const struct slice type = message->first_chunk->head.content_type;
    struct actor *actor = recipient_of(scribe, message);
    if (message->answer != MSRP_OK) {
        /* A message that the peer refuses need not be finished. */
        buffer_printf(out, "one-of  # frame %lu\n    %s expect abort\n    ",
                      step->item->place.frame, actor->name);
    }
    buffer_printf(out, "%s expect message", actor->name);
    if (message->whole)
        write_content(scribe, type, msrp_assembly_ready(&message->assembly));
    if (message->answer != MSRP_OK) {
        if (!message->whole && !message->aborted) {
            buffer_printf(out, "\n    %s expect chunk", actor->name);
            write_content(scribe, type, slice_head(message->first_chunk->body, TELLING_OCTETS));
            buffer_add_str(out, " \"?{}\"");
        }
        buffer_add_str(out, "\nend\n");
    } else {
        buffer_printf(out, "  # frame %lu\n", step->item->place.frame);
        if (!is_plain_type(type))
            write_header(scribe, slice_str("Content-Type"), type, 4);
    }
    actor->last_message = message->whole ? message : NULL;
    prepare_for(scribe, actor, step + 1);
}

static void write_connection(struct scribe *scribe, const struct request *greeting)
{
    const struct msrp_head *head = &greeting->item->frame->head;
    struct actor *actor = owner_of(scribe, msrp_path_first(head->to_path));
    buffer_printf(&scribe->steps, "%s expect connection  # frame %lu\n%s expect chunk\n",
                  actor->name, greeting->item->place.frame, actor->name);
    actor->connection = greeting->peer;
    actor->leg = greeting->leg;
    /* A peer takes its first To-Path from the SEND that comes. */
    if (actor->to_path.ptr == NULL)
        actor->to_path = greeting->leg->live_path;
}

static void write_close(struct scribe *scribe, const struct peer *connection)
{
    for (size_t i = 0; i < scribe->actor_count; i++) {
        struct actor *actor = scribe->actors[i];
        if (actor->connection == connection) {
            buffer_printf(&scribe->steps, "%s close\n", actor->name);
            actor->connection = NULL;
        }
    }
}

void write_msrp_step(struct scribe *scribe, const struct step *step)
{
    scribe->msrp_in_flight = true;
    if (step->kind == STEP_EXPECT_CONNECTION)
        write_connection(scribe, step->of.request);
    else if (step->kind == STEP_SEND_REQUEST)
        write_send(scribe, step);
    else if (step->kind == STEP_EXPECT_RESPONSE)
        write_response(scribe, step->of.request);
    else if (step->kind == STEP_EXPECT_MESSAGE)
        write_message(scribe, step);
    else if (step->kind == STEP_EXPECT_REPORTS)
        write_reports(scribe, step);
    else if (step->kind == STEP_CLOSE)
        write_close(scribe, step->of.peer);
    else if (recipient_of(scribe, step->of.message)->last_message == step->of.message)
        buffer_printf(&scribe->steps, "%s report %u\n",
                      recipient_of(scribe, step->of.message)->name, step->item->frame->head.status);
}

static bool has_unfinished_message(const struct leg *leg)
{
    const struct relayed *message = leg->messages;
    while (message != NULL && (message->whole || message->aborted))
        message = message->next;
    return message != NULL;
}

void write_msrp_closing(struct scribe *scribe)
{
    bool is_first = true;
    for (size_t i = 0; scribe->plan->settled && !scribe->plan->stopped && i < scribe->actor_count;
         i++) {
        const struct actor *actor = scribe->actors[i];
        if (actor->leg == NULL || !call_shows_msrp(actor->leg->termination->call) ||
            has_unfinished_message(actor->leg))
            continue;
        /* Each also looks back, so only the first need wait. */
        buffer_printf(&scribe->steps, "%s%s expect no message for %s\n", is_first ? "\n" : "",
                      actor->name, is_first ? "150ms" : "1ms");
        is_first = false;
    }
}
