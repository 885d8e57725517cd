/* The sessions that share a context and a StreamID, and which of them a message is for. */
#include <stdlib.h>

#include "codec/msrp/uri.h"
#include "gateway/switch/state.h"
#include "util/log.h"

enum {
    LONGEST_IDENTITY = 256,
    MOST_ADDRESSEES = 32,
    MOST_DEPARTURES = 256,
};

struct departure {
    struct buffer uri;
    bool was_given; /* by the controller */
};

static size_t departure_count(const struct room *room)
{
    return size_min(room->departure_count, MOST_DEPARTURES);
}

void room_join(struct session *session, uint64_t key)
{
    struct room *room = map_get(&session->msrp->rooms, MAP_KEY(key));
    if (room == NULL) {
        room = pool_new(sizeof *room);
        room->key = key;
        TAILQ_INIT(&room->sessions);
        map_put(&session->msrp->rooms, MAP_KEY(key), room);
    }
    session->room = room;
    TAILQ_INSERT_TAIL(&room->sessions, session, room_entry);
    room->is_conference |= ++room->size > 2;
}

void room_leave(struct session *session)
{
    struct room *room = session->room;
    room_wake(room);
    room_note_departure(session);
    TAILQ_REMOVE(&room->sessions, session, room_entry);
    if (--room->size == 0) {
        map_remove(&session->msrp->rooms, MAP_KEY(room->key));
        for (size_t i = 0; i < departure_count(room); i++)
            buffer_free(&room->departures[i].uri);
        free(room->departures);
        pool_give(room, sizeof *room);
    }
}

/* Waiting */

void room_wait(struct room *room, struct waiter *waiter, void (*wake)(void *context), void *context)
{
    room_stop_waiting(waiter);
    waiter->wake = wake;
    waiter->context = context;
    LIST_INSERT_HEAD(&room->waiters, waiter, entry);
}

void room_stop_waiting(struct waiter *waiter)
{
    if (waiter->wake != NULL)
        LIST_REMOVE(waiter, entry);
    waiter->wake = NULL;
}

void room_wake(struct room *room)
{
    struct waiter *next = NULL;
    for (struct waiter *waiter = LIST_FIRST(&room->waiters); waiter != NULL; waiter = next) {
        next = LIST_NEXT(waiter, entry);
        void (*wake)(void *context) = waiter->wake;
        room_stop_waiting(waiter);
        wake(waiter->context);
    }
}

/* Modes and topology */

/* RFC 4975 8.9: a one-way stream still carries delivery notifications the other way. */
static bool is_notification(const struct relay *relay)
{
    return msrp_type_is(relay->inner_type.ptr != NULL ? relay->inner_type : relay->content_type,
                        "message/imdn+xml");
}

bool room_admits(const struct session *sender, const struct relay *relay)
{
    return sender->receives || (sender->sends && is_notification(relay));
}

bool room_flows(const struct session *sender, const struct session *recipient,
                const struct relay *relay)
{
    if (sender->loops || recipient == sender)
        return sender->loops && recipient == sender;
    return (recipient->sends ||
            (recipient->receives && !recipient->loops && is_notification(relay))) &&
           sender->msrp->handler->flows(sender->owner, recipient->owner);
}

/* Private messages (RFC 7701 6.2) */

static bool has_used(const struct session *session, struct slice uri)
{
    for (struct slice rest = buffer_slice(&session->identities); rest.len > 0;) {
        if (cpim_same_user(slice_next_line(&rest), uri))
            return true;
    }
    return false;
}

static void learn(struct session *sender, struct slice uri)
{
    size_t count = 0;
    for (struct slice rest = buffer_slice(&sender->identities); rest.len > 0; count++)
        slice_next_line(&rest);
    /* Everyone who hides behind the usual anonymous URI has the same one. */
    if (uri.len > 0 && uri.len <= LONGEST_IDENTITY && count < MOST_IDENTITIES &&
        !has_used(sender, uri) &&
        !cpim_same_user(uri, slice_str("sip:anonymous@anonymous.invalid")))
        buffer_printf(&sender->identities, "%.*s\n", SLICE_ARG(uri));
}

static struct departure *find_departure(const struct room *room, struct slice uri)
{
    for (size_t i = 0; i < departure_count(room); i++) {
        if (cpim_same_user(buffer_slice(&room->departures[i].uri), uri))
            return &room->departures[i];
    }
    return NULL;
}

static void add_departure(struct room *room, struct slice uri, bool was_given)
{
    struct departure *departure = find_departure(room, uri);
    if (departure != NULL) {
        departure->was_given |= was_given;
        return;
    }
    const size_t index = room->departure_count++;
    if (index < MOST_DEPARTURES)
        room->departures = memory_resize(room->departures, (index + 1) * sizeof *departure);
    else
        buffer_free(&room->departures[index % MOST_DEPARTURES].uri);
    departure = &room->departures[index % MOST_DEPARTURES];
    *departure = (struct departure){.was_given = was_given};
    buffer_add(&departure->uri, uri);
}

void room_note_departure(const struct session *session)
{
    if (session->address.ptr != NULL) {
        add_departure(session->room, session->address, true);
        return;
    }
    for (struct slice rest = buffer_slice(&session->identities); rest.len > 0;)
        add_departure(session->room, slice_next_line(&rest), false);
}

struct addressee {
    struct slice uri;
    bool is_given; /* by the controller, whose word counts before that of any peer */
    bool has_left;
};

static bool is_addressee(const struct session *session, const struct addressee *addressee)
{
    return addressee->is_given ? cpim_same_user(session->address, addressee->uri)
                               : session->address.ptr == NULL && has_used(session, addressee->uri);
}

/* Returns whether someone other than the sender goes by that URI, or did until it left. */
static bool identify(const struct session *sender, struct slice uri, struct addressee *addressee)
{
    const struct session *session = NULL;
    /* Between two parties the To is their own affair, whoever takes the place of one. */
    const struct departure *departure =
        sender->room->is_conference ? find_departure(sender->room, uri) : NULL;
    *addressee =
        (struct addressee){.uri = uri, .is_given = departure != NULL && departure->was_given};
    TAILQ_FOREACH (session, &sender->room->sessions, room_entry)
        addressee->is_given |= cpim_same_user(session->address, uri);
    TAILQ_FOREACH (session, &sender->room->sessions, room_entry) {
        if (session != sender && is_addressee(session, addressee))
            return true;
    }
    addressee->has_left = departure != NULL && !is_addressee(sender, addressee);
    return addressee->has_left;
}

/* How many it is private to; 0 if any To is not a participant's, and so may be the room's. */
static size_t find_addressees(const struct session *sender, const struct cpim *cpim,
                              struct addressee *addressees)
{
    size_t count = 0;
    for (struct slice to; (to = cpim_header(cpim, "To", count)).ptr != NULL; count++) {
        if (sender->loops || count == MOST_ADDRESSEES ||
            !identify(sender, cpim_uri(to), &addressees[count]))
            return 0;
    }
    return count;
}

bool room_lacks_addressee(const struct session *sender, const struct cpim *cpim)
{
    struct addressee addressees[MOST_ADDRESSEES];
    const size_t count =
        sender->room->departure_count > 0 ? find_addressees(sender, cpim, addressees) : 0;
    bool has_left = false;
    for (size_t i = 0; i < count; i++)
        has_left |= addressees[i].has_left;
    return has_left;
}

struct session **room_audience(struct arena *arena, struct session *sender,
                               const struct relay *relay, const struct cpim *cpim, size_t *size)
{
    struct session **audience = NULL;
    *size = 0;
    struct addressee addressees[MOST_ADDRESSEES];
    learn(sender, cpim_uri(cpim_header(cpim, "From", 0)));
    const size_t count = find_addressees(sender, cpim, addressees);
    struct session *recipient = NULL;
    TAILQ_FOREACH (recipient, &sender->room->sessions, room_entry) {
        bool is_meant = count == 0;
        for (size_t i = 0; i < count; i++)
            is_meant |= is_addressee(recipient, &addressees[i]);
        if (!is_meant || !room_flows(sender, recipient, relay))
            continue;
        audience = arena_extend(arena, audience, *size, sizeof recipient);
        audience[(*size)++] = recipient;
    }
    return audience;
}

struct session *room_find_peer(const struct session *near, struct slice address,
                               bool (*same)(struct slice a, struct slice b))
{
    const bool is_path = msrp_path_is_valid(address);
    struct session *found = NULL;
    struct session *session = NULL;
    LIST_FOREACH (session, &near->msrp->all_sessions, entry) {
        const bool has_it =
            is_path ? msrp_path_equal(msrp_path_last(session_peer_path(session)), address)
                    : session->address.ptr != NULL && same(session->address, address);
        if (has_it && (found == NULL || session->room == near->room))
            found = session;
    }
    for (session = TAILQ_FIRST(&near->room->sessions); found == NULL && session != NULL;
         session = TAILQ_NEXT(session, room_entry)) {
        for (struct slice rest = buffer_slice(&session->identities);
             session->address.ptr == NULL && rest.len > 0;)
            found = same(slice_next_line(&rest), address) ? session : found;
    }
    return found;
}

void room_note_unheard(const struct session *sender, struct relay *relay)
{
    relay->is_unheard = true;
    sender->msrp->counters.unheard++;
    log_warning("%s: message %.*s has no recipient", sender->label, SLICE_ARG(relay->id));
}
