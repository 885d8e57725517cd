#include <stdlib.h>

#include "codec/msrp/uri.h"
#include "codec/msrp/write.h"
#include "gateway/switch/state.h"
#include "util/log.h"

static struct endpoint_text peer_of(const struct connection *connection)
{
    return endpoint_text(msrp_link_remote(connection->link));
}

/* Lets go of everything but the link. */
static void forget(struct connection *connection)
{
    struct msrp_switch *msrp = connection->msrp;
    if (connection->waits_for != NULL)
        LIST_REMOVE(connection, paused_entry);
    LIST_REMOVE(connection, entry);
    connection->link = NULL;
    while (!LIST_EMPTY(&connection->sessions))
        session_unbind(LIST_FIRST(&connection->sessions));
    free(connection);
    connections_resume(msrp, NULL);
}

void connection_close(struct connection *connection)
{
    msrp_link_close(connection->link);
    forget(connection);
}

void connection_wait_for(struct connection *connection, const struct session *recipient)
{
    if (connection->waits_for == NULL)
        LIST_INSERT_HEAD(&connection->msrp->paused, connection, paused_entry);
    connection->waits_for = recipient;
    msrp_link_pause(connection->link, true);
}

void connections_resume(struct msrp_switch *msrp, const struct session *gone)
{
    struct connection *next = NULL;
    for (struct connection *connection = LIST_FIRST(&msrp->paused); connection != NULL;
         connection = next) {
        next = LIST_NEXT(connection, paused_entry);
        if (connection->waits_for == gone ||
            session_backlog(connection->waits_for) < SLOW_DOWN_BACKLOG) {
            LIST_REMOVE(connection, paused_entry);
            connection->waits_for = NULL;
            msrp_link_pause(connection->link, false);
        }
    }
}

/* RFC 4975 7.3: the To-Path is exactly one URI, and one of ours. */
static struct session *find_session(const struct msrp_switch *msrp, struct slice to_path)
{
    struct msrp_uri uri;
    if (!msrp_uri_parse(to_path, &uri))
        return NULL;
    struct session *session = map_get(&msrp->sessions, uri.session_id);
    if (session == NULL || slice_equal(to_path, session->local_path))
        return session;
    return msrp_path_equal(to_path, session->local_path) ? session : NULL;
}

static uint16_t refuse(const struct connection *connection, uint16_t status, const char *why)
{
    log_warning("%s: %u, %s", peer_of(connection).text, status, why);
    return status;
}

static uint16_t begin_request(struct connection *connection, const struct msrp_frame *frame)
{
    const struct msrp_head *head = &frame->head;
    if (head->defect != NULL)
        return refuse(connection, MSRP_BAD_REQUEST, head->defect);
    struct session *session = find_session(connection->msrp, head->to_path);
    if (session == NULL)
        return refuse(connection, MSRP_NO_SESSION, "the To-Path names no session");
    if (session->connection != NULL && session->connection != connection)
        return refuse(connection, MSRP_ALREADY_BOUND, "the session is bound to another connection");
    if (head->kind != MSRP_SEND)
        return refuse(connection, MSRP_UNKNOWN_METHOD, "the method is unknown");

    if (session->connection == NULL)
        session_bind(session, connection, head->from_path);
    connection->session = session;
    return message_begin_chunk(connection, frame);
}

static void end_request(struct connection *connection, const struct msrp_frame *frame)
{
    const struct msrp_head *head = &frame->head;
    struct buffer *response = &connection->msrp->frame;
    if (!msrp_path_is_valid(head->to_path) || !msrp_path_is_valid(head->from_path)) {
        log_warning("%s: closed: a request without both paths cannot be answered",
                    peer_of(connection).text);
        connection_close(connection);
        return;
    }
    if (connection->status == MSRP_OK)
        connection->status = message_end_chunk(connection, frame->flag);
    if (msrp_wants_response(head, connection->status)) {
        msrp_write_response(response, head, connection->status);
        msrp_link_send(connection->link, buffer_slice(response));
        response->len = 0;
    }
    message_after_chunk(connection, frame->flag);
    if (connection->session != NULL)
        deliveries_flush(connection->session);
    connection->session = NULL;

    if (msrp_link_backlog(connection->link) > MAX_RESPONSE_BACKLOG) {
        log_warning("%s: closed: the peer sends but does not read", peer_of(connection).text);
        connection_close(connection);
    }
}

static void on_received(void *user, enum msrp_event event, const struct msrp_frame *frame)
{
    struct connection *connection = user;
    const struct msrp_head *head = &frame->head;
    /* RFC 4975 7.1.2: a REPORT is never answered, any more than a response is. */
    if (head->kind == MSRP_RESPONSE || head->kind == MSRP_REPORT) {
        if (event == MSRP_GOT_END && head->defect == NULL)
            deliveries_take_answer(connection, head);
        else if (event == MSRP_GOT_END)
            log_warning("%s: frame ignored: %s", peer_of(connection).text, head->defect);
    } else if (event == MSRP_GOT_HEAD) {
        connection->status = begin_request(connection, frame);
    } else if (event == MSRP_GOT_END) {
        end_request(connection, frame);
    } else if (connection->status == MSRP_OK) {
        connection->status = head->defect != NULL
                                 ? refuse(connection, MSRP_BAD_REQUEST, head->defect)
                                 : message_add_octets(connection, frame->body);
    }
}

static void *on_accepted(void *context, struct msrp_link *link)
{
    struct msrp_switch *msrp = context;
    struct connection *connection = memory_new(sizeof *connection);
    connection->msrp = msrp;
    connection->link = link;
    connection->opened = msrp->now();
    LIST_INSERT_HEAD(&msrp->connections, connection, entry);
    return connection;
}

static void on_drained(void *user)
{
    const struct connection *connection = user;
    connections_resume(connection->msrp, NULL);
}

static void on_closed(void *user, const char *problem)
{
    struct connection *connection = user;
    if (problem != NULL)
        log_warning("%s: closed: %s", peer_of(connection).text, problem);
    forget(connection);
}

struct msrp_handler connection_handler(struct msrp_switch *msrp)
{
    return (struct msrp_handler){
        .accepted = on_accepted,
        .received = on_received,
        .drained = on_drained,
        .closed = on_closed,
        .context = msrp,
    };
}
