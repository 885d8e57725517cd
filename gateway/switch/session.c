/* A stream's end of an MSRP session: its setup, and its tie to a connection (RFC 4975 5.4). */
#include "codec/msrp/uri.h"
#include "gateway/switch/offer.h"
#include "gateway/switch/state.h"
#include "util/log.h"

/* The setup */

/* RFC 4975 8.3: a path is written as the other side travels it, so we pass our relays backwards. */
static struct slice path_to_peer(struct arena *arena, struct slice local, struct slice remote)
{
    struct slice path = arena_slice(arena, remote);
    while (path.ptr != NULL && msrp_path_has_relay(local)) {
        const struct slice relay = slice_next_word(&local);
        path = slice_str(arena_printf(arena, "%.*s %.*s", SLICE_ARG(relay), SLICE_ARG(path)));
    }
    return path;
}

/* RFC 6714 4.2 and 4.3. Without the extension, a peer behind a relay has another c= line than that.
 */
static void store_anchor(struct session *session, const struct session_setup *setup)
{
    struct sdp_connection connection;
    uint64_t port = 0;
    const bool is_anchored =
        sdp_attribute(setup->local, "msrp-cema").ptr != NULL &&
        !msrp_path_has_relay(sdp_attribute(setup->local, "path")) &&
        (sdp_attribute(setup->remote, "msrp-cema").ptr != NULL ||
         !msrp_path_has_relay(session->path)) &&
        sdp_parse_connection(sdp_find(setup->remote, 'c'), &connection) &&
        slice_to_unsigned(sdp_media_of(setup->remote).port, 10, UINT16_MAX, &port);
    session->anchor_host =
        is_anchored ? arena_slice(&session->arena, connection.address) : SLICE_NONE;
    session->anchor_port = port & UINT16_MAX;
}

static void store_setup(struct session *session, const struct session_setup *setup)
{
    struct arena *arena = &session->arena;
    const struct slice local_path = sdp_attribute(setup->local, "path");
    struct msrp_uri uri;
    arena_reset(arena);
    session->label = arena_copy(arena, slice_str(setup->label));
    session->owner = setup->owner;
    session->own_uri = arena_slice(arena, msrp_path_last(local_path));
    msrp_uri_parse(session->own_uri, &uri);
    session->id = uri.session_id;
    session->is_secure = uri.secure;
    session->path = path_to_peer(arena, local_path, sdp_attribute(setup->remote, "path"));
    session->address = arena_slice(arena, sdp_find(setup->remote, 'u'));
    session->local = sdp_acceptance_of(arena, setup->local);
    session->remote = sdp_acceptance_of(arena, setup->remote);
    session->fingerprints = sdp_fingerprints(arena, setup->remote);
    store_anchor(session, setup);
    session->is_declined = offer_is_declined(setup->local) || offer_is_declined(setup->remote);
    session->receives = setup->receives && !session->is_declined;
    session->sends = setup->sends && !session->is_declined;
    session->loops = setup->loops;
}

struct slice session_peer_path(const struct session *session)
{
    return session->path.ptr != NULL ? session->path : buffer_slice(&session->bound_path);
}

void session_counters_add(struct session_counters *sum, const struct session_counters *part)
{
    for (enum way way = FROM_PEER; way <= TO_PEER; way++) {
        sum->octets[way] += part->octets[way];
        sum->messages[way] += part->messages[way];
        sum->volume[way] += part->volume[way];
    }
    sum->pending_messages += part->pending_messages;
    sum->pending_volume += part->pending_volume;
}

/* The connection */

bool session_is_established(const struct session *session)
{
    return session->connection != NULL;
}

struct tls_wish session_wish(const struct session *session, bool is_dialling)
{
    struct msrp_uri hop = {0};
    msrp_uri_parse(msrp_path_first(session->path), &hop);
    /* RFC 6135 4.3: a fingerprint is the peer's, and says nothing of a relay. RFC 4975 5.4 lets the
     * side that connects go without a certificate. */
    return (struct tls_wish){
        .fingerprints = msrp_path_has_relay(session->path) ? SLICE_NONE : session->fingerprints,
        .host = hop.host,
        .takes_anyone = !is_dialling && !tls_identity_has_authorities(session->msrp->identity),
    };
}

static void on_no_remote(void *context)
{
    session_fail(context, "no Remote has come to vouch for the peer's certificate");
}

bool session_check_peer(struct session *session, struct error *error)
{
    struct msrp_switch *msrp = session->msrp;
    struct connection *connection = session->connection;
    if (connection->link == NULL || !pipe_is_open(msrp_link_pipe(connection->link)))
        return true;
    const struct tls *tls = pipe_tls(msrp_link_pipe(connection->link));
    /* RFC 8122 6.2: a connection may outrun the answer, and is not believed until that has come. */
    if (tls != NULL && session->path.ptr == NULL && session->fingerprints.ptr == NULL) {
        if (!session->is_usable && !timer_is_running(&session->timer))
            timer_start(msrp->timers, &session->timer, msrp->settings->connect_time, on_no_remote,
                        session);
        return true;
    }
    if (tls != NULL) {
        const struct tls_wish wish = session_wish(session, connection->dialling != NULL);
        if (!tls_check(tls, &wish, error))
            return false;
    }
    if (!session->is_usable)
        timer_stop(msrp->timers, &session->timer);
    session->is_usable = true;
    writer_review(session);
    connection_regulate(connection);
    return true;
}

static void forget_peer(struct session *session)
{
    room_note_departure(session);
    session->identities.len = 0;
    session->recent_count = 0;
    session->peer_number++;
}

static void forget_failure(struct session *session)
{
    session->is_lost = false;
    session->has_failed = false;
}

void session_bind(struct session *session, struct connection *connection, struct slice from_path)
{
    /* Without a path in Remote, only its URI tells one peer from the next. */
    if (session->path.ptr == NULL && session->bound_path.len > 0 &&
        !msrp_path_equal(msrp_path_last(buffer_slice(&session->bound_path)),
                         msrp_path_last(from_path)))
        forget_peer(session);
    timer_stop(session->msrp->timers, &session->timer);
    session->connection = connection;
    forget_failure(session);
    session->bound_path.len = 0;
    buffer_add(&session->bound_path, from_path);
    LIST_INSERT_HEAD(&connection->sessions, session, connection_entry);
    connection_note_bound(connection);
}

static void unbind(struct session *session)
{
    struct connection *connection = session->connection;
    if (connection->session == session) {
        /* The rest of the request that is arriving has no session any more. */
        message_after_chunk(connection, MSRP_ABORT);
        connection->session = NULL;
        connection->status = MSRP_NO_SESSION;
    }
    holdings_silence(session);
    connection_regulate(connection);
    messages_abort(session);
    relay_cut_off(session, true, "its connection has ended");
    session->is_usable = false;
    writer_review(session);
    session->greeting.text[0] = '\0';
    timer_stop(session->msrp->timers, &session->timer);
    LIST_REMOVE(session, connection_entry);
    session->connection = NULL;
}

/* RFC 4975 5.4: a connection stays while any session uses it. */
static void close_if_unused(struct connection *connection)
{
    if (connection != NULL && LIST_EMPTY(&connection->sessions))
        connection_close(connection, NULL);
}

static void release_connection(struct session *session)
{
    struct connection *connection = session->connection;
    if (connection != NULL)
        unbind(session);
    close_if_unused(connection);
    timer_stop(session->msrp->timers, &session->timer);
    forget_failure(session);
}

void session_lose(struct session *session, const char *why)
{
    log_warning("%s: the connection has failed: %s", session->label, why);
    /* A stranger whose certificate is refused has never had the session, and cannot end it. */
    session->has_failed |= session->is_usable;
    if (session->connection != NULL)
        unbind(session);
    relay_cut_off(session, true, "its connection has failed");
    session->is_lost = true;
    session->msrp->counters.connections_failed++;
    session->msrp->handler->failed(session->owner);
}

void session_fail(struct session *session, const char *why)
{
    struct connection *connection = session->connection;
    session_lose(session, why);
    close_if_unused(connection);
}

/* Life cycle */

static uint64_t room_key(const struct session_setup *setup)
{
    const uint64_t context_id = setup->context_id;
    return context_id << 16 | setup->stream_id;
}

static struct session *session_new(struct msrp_switch *msrp, const struct session_setup *setup,
                                   struct session_counters *counters)
{
    struct session *session = pool_new(sizeof *session);
    session->msrp = msrp;
    session->counters = counters;
    TAILQ_INIT(&session->open_messages);
    TAILQ_INIT(&session->closed_messages);
    TAILQ_INIT(&session->deliveries);
    TAILQ_INIT(&session->ready);
    TAILQ_INIT(&session->holdings);
    TAILQ_INIT(&session->plays);
    LIST_INSERT_HEAD(&msrp->all_sessions, session, entry);
    store_setup(session, setup);
    room_join(session, room_key(setup));
    map_put(&msrp->sessions, session->id, session);
    msrp->counters.sessions++;
    return session;
}

static void change(struct session *session, const struct session_setup *setup)
{
    struct arena arena = {0};
    const struct slice path = path_to_peer(&arena, sdp_attribute(setup->local, "path"),
                                           sdp_attribute(setup->remote, "path"));
    /* Another peer is expected now, and it must find the session free. */
    if (session->path.ptr != NULL && !msrp_path_equal(session->path, path)) {
        release_connection(session);
        forget_peer(session);
    }
    arena_free(&arena);
    /* RFC 4975 5.4: an exchange of SDP sets a failed session up again, maybe with its old URIs. */
    if (setup->is_renewed)
        forget_failure(session);
    store_setup(session, setup);
    relay_recheck(session);
    if (session->is_declined) {
        release_connection(session);
        relay_cut_off(session, true, "its stream has been declined");
    }
    /* No message is begun in one context and finished in another. */
    if (session->room->key != room_key(setup)) {
        messages_cut_off(session, "the termination has been moved");
        relay_cut_off(session, false, "it has been moved");
        room_leave(session);
        room_join(session, room_key(setup));
    }
    struct error error;
    if (session->connection != NULL && !session_check_peer(session, &error))
        session_fail(session, error.text);
}

struct session *session_update(struct msrp_switch *msrp, struct session *session,
                               const struct session_setup *setup, struct session_counters *counters)
{
    if (session != NULL &&
        msrp_path_equal(session->own_uri, msrp_path_last(sdp_attribute(setup->local, "path")))) {
        change(session, setup);
    } else {
        session_end(session);
        session = session_new(msrp, setup, counters);
    }
    if (offer_is_active(setup->local, setup->remote) && session->path.ptr != NULL &&
        !session->is_lost && !session->is_declined)
        session_connect(session);
    return session;
}

void session_end(struct session *session)
{
    if (session == NULL)
        return;
    release_connection(session);
    relay_cut_off(session, true, "its stream has ended");
    plays_end(session);
    holdings_disown(session);
    messages_disown(session);
    LIST_REMOVE(session, entry);
    room_leave(session);
    map_remove(&session->msrp->sessions, session->id);
    session->msrp->counters.sessions--;
    buffer_free(&session->bound_path);
    buffer_free(&session->identities);
    arena_free(&session->arena);
    pool_give(session, sizeof *session);
}
