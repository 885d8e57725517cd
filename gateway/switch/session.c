#include <stdlib.h>

#include "codec/msrp/uri.h"
#include "gateway/switch/state.h"
#include "util/log.h"

static struct acceptance read_acceptance(struct arena *arena, const struct sdp *sdp)
{
    struct acceptance acceptance = {
        .types = arena_slice(arena, sdp_attribute(sdp, "accept-types")),
        .wrapped_types = arena_slice(arena, sdp_attribute(sdp, "accept-wrapped-types")),
        .max_size = UINT64_MAX,
    };
    slice_to_unsigned(sdp_attribute(sdp, "max-size"), 10, UINT64_MAX, &acceptance.max_size);
    return acceptance;
}

uint16_t acceptance_check(const struct acceptance *acceptance, struct slice content_type,
                          struct slice inner_type, uint64_t size)
{
    if (acceptance->types.ptr != NULL && !sdp_accepts(acceptance->types, content_type))
        return MSRP_UNSUPPORTED_TYPE;
    /* RFC 4975 8.6: a wrapped type may be in either list. */
    if (acceptance->wrapped_types.ptr != NULL && inner_type.ptr != NULL &&
        !sdp_accepts(acceptance->wrapped_types, inner_type) &&
        !sdp_accepts(acceptance->types, inner_type))
        return MSRP_UNSUPPORTED_TYPE;
    return size != MSRP_UNKNOWN && size > acceptance->max_size ? MSRP_STOP_SENDING : MSRP_OK;
}

static void join_room(struct session *session, const struct session_setup *setup)
{
    const uint64_t context_id = setup->context_id;
    const uint64_t key = context_id << 16 | setup->stream_id;
    struct room *room = map_get(&session->msrp->rooms, MAP_KEY(key));
    if (room == NULL) {
        room = memory_new(sizeof *room);
        room->key = key;
        TAILQ_INIT(&room->sessions);
        map_put(&session->msrp->rooms, MAP_KEY(key), room);
    }
    session->room = room;
    TAILQ_INSERT_TAIL(&room->sessions, session, room_entry);
}

static void leave_room(struct session *session)
{
    struct room *room = session->room;
    TAILQ_REMOVE(&room->sessions, session, room_entry);
    if (TAILQ_EMPTY(&room->sessions)) {
        map_remove(&session->msrp->rooms, MAP_KEY(room->key));
        free(room);
    }
}

static void store_setup(struct session *session, const struct session_setup *setup)
{
    struct arena *arena = &session->arena;
    struct msrp_uri uri;
    arena_reset(arena);
    session->label = arena_copy(arena, slice_str(setup->label));
    session->local_path = arena_slice(arena, sdp_attribute(setup->local, "path"));
    msrp_uri_parse(session->local_path, &uri);
    session->id = uri.session_id;
    session->remote_path = arena_slice(arena, sdp_attribute(setup->remote, "path"));
    session->local = read_acceptance(arena, setup->local);
    session->remote = read_acceptance(arena, setup->remote);
    session->receives = setup->receives;
    session->sends = setup->sends;
    session->loops = setup->loops;
    session->owner = setup->owner;
}

/* Unbinds a session at the controller's wish. */
static void release_connection(struct session *session)
{
    struct connection *connection = session->connection;
    if (connection == NULL)
        return;
    session_unbind(session);
    /* RFC 4975 5.4: a connection stays while any session uses it. */
    if (LIST_EMPTY(&connection->sessions))
        connection_close(connection);
}

struct session *session_update(struct msrp_switch *msrp, struct session *session,
                               const struct session_setup *setup, struct session_counters *counters)
{
    if (session != NULL &&
        msrp_path_equal(session->local_path, sdp_attribute(setup->local, "path"))) {
        const struct slice remote_path = sdp_attribute(setup->remote, "path");
        if (session->remote_path.ptr != NULL &&
            !msrp_path_equal(session->remote_path, remote_path)) {
            /* Another peer is expected now, and it must find the session free. */
            release_connection(session);
            session->lost = false;
        }
        store_setup(session, setup);
        if (session->room->key >> 16 != setup->context_id) {
            leave_room(session);
            join_room(session, setup);
        }
        return session;
    }
    session_end(session);
    session = memory_new(sizeof *session);
    session->msrp = msrp;
    session->counters = counters;
    TAILQ_INIT(&session->open_messages);
    TAILQ_INIT(&session->closed_messages);
    TAILQ_INIT(&session->deliveries);
    store_setup(session, setup);
    join_room(session, setup);
    map_put(&msrp->sessions, session->id, session);
    return session;
}

void session_end(struct session *session)
{
    if (session == NULL)
        return;
    release_connection(session);
    deliveries_fail_all(session);
    messages_disown(session);
    connections_resume(session->msrp, session);
    leave_room(session);
    map_remove(&session->msrp->sessions, session->id);
    buffer_free(&session->bound_path);
    arena_free(&session->arena);
    free(session);
}

void session_bind(struct session *session, struct connection *connection, struct slice from_path)
{
    session->connection = connection;
    session->lost = false;
    session->bound_path.len = 0;
    buffer_add(&session->bound_path, from_path);
    LIST_INSERT_HEAD(&connection->sessions, session, connection_entry);
    log_info("%s: bound to %s", session->label,
             endpoint_text(msrp_link_remote(connection->link)).text);
}

void session_unbind(struct session *session)
{
    struct connection *connection = session->connection;
    struct message *arriving = connection->session == session ? connection->message : NULL;
    if (connection->session == session) {
        /* The rest of the request that is arriving has no session any more. */
        connection->session = NULL;
        connection->message = NULL;
        connection->status = MSRP_NO_SESSION;
    }
    LIST_REMOVE(session, connection_entry);
    session->connection = NULL;
    session->lost = true;
    if (arriving != NULL) {
        /* It may be whole already, and then nothing below would end it. */
        arriving->arriving = false;
        message_settle(arriving);
    }
    messages_abort(session);
    deliveries_fail_all(session);
}

void session_send_frame(const struct session *session)
{
    msrp_link_send(session->connection->link, buffer_slice(&session->msrp->frame));
    session->msrp->frame.len = 0;
}

struct slice session_peer_path(const struct session *session)
{
    return session->remote_path.ptr != NULL ? session->remote_path
                                            : buffer_slice(&session->bound_path);
}

size_t session_backlog(const struct session *session)
{
    return session->connection != NULL ? msrp_link_backlog(session->connection->link)
                                       : session->held_octets;
}
