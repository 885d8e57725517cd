/* The connections that the gateway opens (RFC 4975 5.4 and 6.2). */
#include <stdlib.h>

#include "codec/msrp/uri.h"
#include "codec/msrp/write.h"
#include "gateway/switch/state.h"
#include "util/log.h"

struct dialling {
    struct arena arena;
    struct slice key;
    struct slice host;
    uint16_t port;
    const struct tls_wish *wish; /* NULL without TLS */
    struct lookup *lookup;       /* NULL once it has been answered */
    struct resolution resolution;
    size_t tried;
};

/* Binding */

static void on_no_response(void *context)
{
    session_fail(context, "the SEND that binds it got no response");
}

/* The side that connects speaks first, so that the other knows whose connection it is. */
static void greet(struct session *session)
{
    struct msrp_switch *msrp = session->msrp;
    session->greeting = random_id();
    const struct msrp_route route = {slice_str(session->greeting.text), session->path,
                                     session->own_uri};
    msrp_write_greeting(&msrp->frame, &route, slice_str(random_id().text));
    writer_send_frame(session->connection);
    session->is_usable = true;
    writer_review(session);
    timer_start(msrp->timers, &session->timer, msrp->settings->response_time, on_no_response,
                session);
    log_info("%s: connected to %s", session->label,
             endpoint_text(&session->connection->remote).text);
}

void dialler_opened(struct connection *connection)
{
    struct session *next = NULL;
    timer_stop(connection->msrp->timers, &connection->timer);
    for (struct session *session = LIST_FIRST(&connection->sessions); session != NULL;
         session = next) {
        struct error error;
        next = LIST_NEXT(session, connection_entry);
        /* The handshake has met the wish that it began with, and Remote may have changed since. */
        if (session_check_peer(session, &error))
            greet(session);
        else
            session_fail(session, error.text);
    }
}

bool dialler_take_response(struct connection *connection, const struct msrp_head *head)
{
    if (connection->dialling == NULL || head->kind != MSRP_RESPONSE ||
        head->transaction_id.len != RANDOM_ID_LENGTH)
        return false;
    struct session *session = LIST_FIRST(&connection->sessions);
    while (session != NULL && !slice_is(head->transaction_id, session->greeting.text))
        session = LIST_NEXT(session, connection_entry);
    if (session == NULL)
        return false;
    session->greeting.text[0] = '\0';
    timer_stop(connection->msrp->timers, &session->timer);
    if (head->status != MSRP_OK) {
        struct error why;
        error_set(&why, "the SEND that binds it got %03u", head->status);
        session_fail(session, why.text);
    }
    return true;
}

/* Connecting */

static void give_up(struct connection *connection, const char *problem)
{
    struct error why;
    error_set(&why, "cannot connect to %.*s:%u: %s", SLICE_ARG(connection->dialling->host),
              connection->dialling->port, problem);
    connection_close(connection, why.text);
}

static void on_too_long(void *context)
{
    struct connection *connection = context;
    if (connection->link != NULL)
        msrp_link_close(connection->link);
    connection->link = NULL;
    dialler_retry(connection, "it has taken too long");
}

void dialler_retry(struct connection *connection, const char *problem)
{
    struct msrp_switch *msrp = connection->msrp;
    struct dialling *dialling = connection->dialling;
    struct error error;
    error_set(&error, "%s", problem);
    while (connection->link == NULL && dialling->tried < dialling->resolution.count) {
        connection->remote = dialling->resolution.addresses[dialling->tried++];
        connection->link =
            msrp_link_connect(msrp->hub, &connection->remote, dialling->wish, connection, &error);
    }
    if (connection->link != NULL)
        timer_start(msrp->timers, &connection->timer, msrp->settings->connect_time, on_too_long,
                    connection);
    else
        give_up(connection, error.text);
}

static void on_resolved(void *context, const struct resolution *resolution)
{
    struct connection *connection = context;
    connection->msrp->timers->now = connection->msrp->now();
    connection->dialling->lookup = NULL;
    connection->dialling->resolution = *resolution;
    dialler_retry(connection, resolution->count == 0 ? resolution->problem : "");
}

void dialler_forget(struct connection *connection)
{
    struct dialling *dialling = connection->dialling;
    if (dialling == NULL)
        return;
    resolver_cancel(dialling->lookup);
    map_remove(&connection->msrp->dialled, dialling->key);
    arena_free(&dialling->arena);
    free(dialling);
}

static struct dialling plan(const struct session *session, const struct msrp_uri *hop)
{
    struct dialling dialling = {0};
    struct arena *arena = &dialling.arena;
    const bool is_anchored = session->anchor_host.ptr != NULL;
    dialling.host = arena_slice(arena, is_anchored ? session->anchor_host : hop->host);
    dialling.port = is_anchored ? session->anchor_port : hop->has_port ? hop->port : MSRP_PORT;
    struct tls_wish *wish = arena_new(arena, sizeof *wish);
    if (hop->secure) {
        *wish = session_wish(session, true);
        wish->fingerprints = arena_slice(arena, wish->fingerprints);
        wish->host = arena_slice(arena, wish->host);
        dialling.wish = wish;
    }
    const struct msrp_uri target = {
        .secure = hop->secure, .host = dialling.host, .has_port = true, .port = dialling.port};
    const struct slice authority = msrp_authority_key(arena, &target);
    dialling.key = slice_str(
        arena_printf(arena, "%.*s %.*s", SLICE_ARG(authority),
                     SLICE_ARG(wish->fingerprints.len > 0 ? wish->fingerprints : wish->host)));
    return dialling;
}

/* Takes the plan. NULL if there are too many connections. */
static struct connection *find_or_dial(struct msrp_switch *msrp, struct dialling planned)
{
    struct connection *connection = map_get(&msrp->dialled, planned.key);
    if (connection != NULL || (connection = connection_new(msrp)) == NULL) {
        arena_free(&planned.arena);
        return connection;
    }
    struct dialling *dialling = connection->dialling = memory_new(sizeof *dialling);
    *dialling = planned;
    map_put(&msrp->dialled, dialling->key, connection);
    dialling->lookup =
        resolver_ask(msrp->resolver, dialling->host, dialling->port, on_resolved, connection);
    timer_start(msrp->timers, &connection->timer, msrp->settings->connect_time, on_too_long,
                connection);
    return connection;
}

static const char *find_obstacle(const struct session *session, struct msrp_uri *hop)
{
    if (session->is_declined)
        return "its stream has been declined";
    if (!msrp_uri_parse(msrp_path_first(session->path), hop))
        return "Remote has no path";
    if (!slice_is_nocase(hop->transport, "tcp"))
        return "the path is not for TCP";
    if (hop->secure && session->msrp->identity == NULL)
        return "the path is for TLS, which needs --msrps";
    return session->is_secure && !hop->secure ? "Local is for TLS, and the path is not" : NULL;
}

static void on_obstacle(void *context)
{
    struct session *session = context;
    session_lose(session, session->obstacle);
}

void session_connect(struct session *session)
{
    struct msrp_uri hop;
    if (session->connection != NULL)
        return;
    const char *obstacle = find_obstacle(session, &hop);
    struct connection *connection =
        obstacle == NULL ? find_or_dial(session->msrp, plan(session, &hop)) : NULL;
    if (connection == NULL) {
        /* The command may be about to ask for the event. */
        session->obstacle = obstacle != NULL ? obstacle : "there are too many connections";
        timer_start(session->msrp->timers, &session->timer, 0, on_obstacle, session);
        return;
    }
    session_bind(session, connection, SLICE_NONE);
    /* Whoever shares the connection has the wish that its handshake has met. */
    if (connection->link != NULL && pipe_is_open(msrp_link_pipe(connection->link)))
        greet(session);
}
