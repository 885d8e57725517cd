/* A connection, and the requests that come on it (RFC 4975 5.4, 7.2 and 7.3). */
#include <stdlib.h>

#include "codec/msrp/uri.h"
#include "codec/msrp/write.h"
#include "gateway/switch/state.h"
#include "util/log.h"

enum {
    /* RFC 4975 10.5: a sender interrupts its chunk on a 413, so that need not wait for the end. */
    DISCARDED_BEFORE_413 = 64 * 1024,
    MOST_HOLDINGS = 256,
    MOST_UNREAD_ANSWERS = 8 * 1024 * 1024, /* octets */
};

/* Life cycle */

struct connection *connection_new(struct msrp_switch *msrp)
{
    if (msrp->counters.connections >= msrp->settings->connections) {
        msrp->counters.connections_refused++;
        return NULL;
    }
    struct connection *connection = memory_new(sizeof *connection);
    connection->msrp = msrp;
    TAILQ_INIT(&connection->ready);
    msrp->counters.connections++;
    return connection;
}

void connection_note_bound(struct connection *connection)
{
    struct msrp_switch *msrp = connection->msrp;
    if (!connection->is_unbound)
        return;
    connection->is_unbound = false;
    TAILQ_REMOVE(&msrp->unbound, connection, unbound_entry);
    msrp->unbound_count--;
    timer_stop(msrp->timers, &connection->timer);
}

bool connection_is_shared(const struct connection *connection)
{
    const struct session *first = LIST_FIRST(&connection->sessions);
    return first != NULL && LIST_NEXT(first, connection_entry) != NULL;
}

void connection_close(struct connection *connection, const char *why)
{
    struct msrp_switch *msrp = connection->msrp;
    if (why != NULL && LIST_EMPTY(&connection->sessions))
        log_warning("%s: closed: %s", endpoint_text(&connection->remote).text, why);
    while (!LIST_EMPTY(&connection->sessions))
        session_lose(LIST_FIRST(&connection->sessions),
                     why != NULL ? why : "the peer has closed it");
    if (connection->link != NULL)
        msrp_link_close(connection->link);
    connection_note_bound(connection);
    timer_stop(msrp->timers, &connection->timer);
    room_stop_waiting(&connection->waiter);
    writer_forget(connection);
    dialler_forget(connection);
    msrp->counters.connections--;
    free(connection);
}

/* Pausing */

void connection_regulate(struct connection *connection)
{
    const struct session *sender = connection->message != NULL ? connection->session : NULL;
    const bool paused = connection->waiter.wake != NULL ||
                        connection->holding_count >= MOST_HOLDINGS ||
                        (sender != NULL && !sender->is_usable);
    if (connection->link == NULL || paused == connection->is_paused)
        return;
    connection->is_paused = paused;
    connection->resumed = connection->msrp->timers->now;
    msrp_link_pause(connection->link, paused);
}

static void on_wake(void *context)
{
    connection_regulate(context);
}

void connection_wait(struct connection *connection, struct room *room)
{
    if (room != NULL)
        room_wait(room, &connection->waiter, on_wake, connection);
    connection_regulate(connection);
}

/* Requests */

/* RFC 4975 7.3: the To-Path is exactly one URI, and one of ours. */
static struct session *find_session(const struct connection *connection, struct slice to_path)
{
    struct msrp_uri uri;
    struct session *session = LIST_FIRST(&connection->sessions);
    if (session == NULL || !slice_equal(to_path, session->own_uri)) {
        session = msrp_uri_parse(to_path, &uri)
                      ? map_get(&connection->msrp->sessions, uri.session_id)
                      : NULL;
        if (session == NULL ||
            !(slice_equal(to_path, session->own_uri) || msrp_path_equal(to_path, session->own_uri)))
            return NULL;
    }
    if (session->is_declined)
        return NULL;
    /* 5.4: what is for an msrps URI comes over TLS. */
    return session->is_secure && pipe_tls(msrp_link_pipe(connection->link)) == NULL ? NULL
                                                                                    : session;
}

static uint16_t refuse(const struct connection *connection, uint16_t status, const char *why)
{
    log_warning("%s: %u, %s", endpoint_text(&connection->remote).text, status, why);
    return status;
}

/* Returns 0 if it has closed the connection. */
static uint16_t begin_request(struct connection *connection, const struct msrp_frame *frame)
{
    const struct msrp_head *head = &frame->head;
    if (head->defect != NULL)
        return refuse(connection, MSRP_BAD_REQUEST, head->defect);
    struct session *session = find_session(connection, head->to_path);
    if (session == NULL)
        return refuse(connection, MSRP_NO_SESSION, "the To-Path names no session");
    if (session->has_failed)
        return refuse(connection, MSRP_NO_SESSION,
                      "the session has failed, and needs a new Local or Remote (RFC 4975 5.4)");
    if (session->connection != NULL && session->connection != connection)
        return refuse(connection, MSRP_ALREADY_BOUND, "the session is bound to another connection");
    if (head->kind != MSRP_SEND)
        return refuse(connection, MSRP_UNKNOWN_METHOD, "the method is unknown");
    if (session->connection == NULL) {
        struct error error;
        session_bind(session, connection, head->from_path);
        if (!session_check_peer(session, &error)) {
            connection_close(connection, error.text);
            return 0;
        }
        log_info("%s: bound to %s", session->label, endpoint_text(&connection->remote).text);
    }
    connection->session = session;
    return message_begin_chunk(connection, frame);
}

static void respond(struct connection *connection, const struct msrp_head *head)
{
    if (connection->is_answered || connection->status == STATUS_LATER)
        return;
    connection->is_answered = true;
    connection->msrp->counters.refusals[connection->status] += connection->status != MSRP_OK;
    if (!msrp_wants_response(head, connection->status))
        return;
    msrp_write_response(&connection->msrp->frame, head, connection->status);
    writer_send_frame(connection);
}

static void take_head(struct connection *connection, const struct msrp_frame *frame)
{
    const uint16_t status = begin_request(connection, frame);
    if (status == 0)
        return;
    connection->status = status;
    connection->is_answered = false;
    connection->discarded = 0;
    connection_regulate(connection);
}

static void take_body(struct connection *connection, const struct msrp_frame *frame)
{
    if (connection->status == MSRP_OK)
        connection->status = frame->head.defect != NULL
                                 ? refuse(connection, MSRP_BAD_REQUEST, frame->head.defect)
                                 : message_add_octets(connection, frame->body);
    else if (connection->status == MSRP_STOP_SENDING &&
             (connection->discarded += frame->body.len) > DISCARDED_BEFORE_413)
        respond(connection, &frame->head);
}

static void take_end(struct connection *connection, const struct msrp_frame *frame)
{
    const struct msrp_head *head = &frame->head;
    if (head->defect != NULL &&
        !(msrp_path_is_valid(head->to_path) && msrp_path_is_valid(head->from_path))) {
        connection_close(connection, "a request without both paths cannot be answered");
        return;
    }
    if (connection->status == MSRP_OK)
        connection->status = message_end_chunk(connection, frame);
    respond(connection, head);
    message_after_chunk(connection, frame->flag);
    connection->session = NULL;
    connection_regulate(connection);
    if (pipe_backlog(msrp_link_pipe(connection->link)) > MOST_UNREAD_ANSWERS)
        connection_close(connection, "the peer sends but does not read");
}

/* The link's callbacks */

static struct connection *woken(void *user)
{
    struct connection *connection = user;
    connection->msrp->timers->now = connection->msrp->now();
    return connection;
}

static void on_woken(void *user)
{
    woken(user);
}

static void on_received(void *user, enum msrp_event event, const struct msrp_frame *frame)
{
    struct connection *connection = user;
    const struct msrp_head *head = &frame->head;
    /* RFC 4975 7.1.2: a REPORT is never answered, any more than a response is. */
    if (head->kind == MSRP_RESPONSE || head->kind == MSRP_REPORT) {
        if (event == MSRP_GOT_END && head->defect != NULL)
            log_warning("%s: frame ignored: %s", endpoint_text(&connection->remote).text,
                        head->defect);
        else if (event == MSRP_GOT_END && !dialler_take_response(connection, head))
            delivery_take_answer(connection, head);
    } else if (event == MSRP_GOT_HEAD) {
        take_head(connection, frame);
    } else if (event == MSRP_GOT_BODY) {
        take_body(connection, frame);
    } else {
        take_end(connection, frame);
    }
}

/* What has come goes on in this same turn of the loop. */
static void on_rested(void *context)
{
    struct msrp_switch *msrp = context;
    while (!TAILQ_EMPTY(&msrp->busy))
        writer_run(TAILQ_FIRST(&msrp->busy));
}

static void on_never_bound(void *context)
{
    connection_close(context, "no SEND has named a session");
}

static void *on_accepted(void *context, struct msrp_link *link)
{
    struct msrp_switch *msrp = context;
    const struct endpoint *remote = pipe_remote(msrp_link_pipe(link));
    msrp->timers->now = msrp->now();
    if (msrp->unbound_count >= msrp->settings->unbound_connections)
        connection_close(TAILQ_FIRST(&msrp->unbound), "too many connections have named no session");
    struct connection *connection = connection_new(msrp);
    if (connection == NULL) {
        log_warning("%s: refused: the limit is %zu MSRP connections", endpoint_text(remote).text,
                    msrp->settings->connections);
        return NULL;
    }
    connection->link = link;
    connection->remote = *remote;
    connection->is_unbound = true;
    TAILQ_INSERT_TAIL(&msrp->unbound, connection, unbound_entry);
    msrp->unbound_count++;
    timer_start(msrp->timers, &connection->timer, msrp->settings->unbound_time, on_never_bound,
                connection);
    return connection;
}

static void on_opened(void *user)
{
    struct connection *connection = woken(user);
    if (connection->dialling != NULL)
        dialler_opened(connection);
}

static void on_drained(void *user)
{
    struct connection *connection = user;
    if (!TAILQ_EMPTY(&connection->ready))
        writer_stir(connection);
}

static void on_closed(void *user, const char *problem)
{
    struct connection *connection = woken(user);
    const bool was_open = pipe_is_open(msrp_link_pipe(connection->link));
    connection->link = NULL;
    if (connection->dialling != NULL && !was_open)
        dialler_retry(connection, problem);
    else
        connection_close(connection, problem);
}

struct msrp_handler connection_handler(struct msrp_switch *msrp)
{
    return (struct msrp_handler){
        .accepted = on_accepted,
        .opened = on_opened,
        .woken = on_woken,
        .received = on_received,
        .rested = on_rested,
        .drained = on_drained,
        .closed = on_closed,
        .head_limit = msrp->settings->head_octets,
        .most_closing = msrp->settings->unbound_connections,
        .identity = msrp->identity,
        .context = msrp,
    };
}
