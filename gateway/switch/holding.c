/* A whole message that is recorded or filtered. It is disposed of at its sender, then at each
 * recipient, and answered and passed on only once the store has committed. The messages of one
 * sender take each step in their order. */
#include <stdlib.h>

#include "codec/msrp/uri.h"
#include "codec/msrp/write.h"
#include "gateway/switch/message.h"
#include "util/log.h"

/* Sessions may end while the store works, so they are known by their IDs. */
struct disposal {
    struct disposal *next;
    struct holding *holding;
    struct slice session_id;
    uint64_t room_key;
    enum way way;
    struct onward { /* the redirections from here */
        const struct onward *next;
        struct disposal *to;
    } const *onward;
    uint64_t last_search;
    bool is_passed_on;
};

struct holding {
    TAILQ_ENTRY(holding) entry;
    struct arena arena;
    struct message *message;
    struct msrp_head chunk; /* that waits for its response */
    bool can_answer;
    bool is_at_recipients;
    size_t commits; /* that are awaited */
    bool is_stored; /* at its sender */
    bool is_unrecorded;
    struct disposal at_sender; /* the first of the list */
    struct disposal *last;
    uint64_t searches; /* for a loop */
};

static struct session *session_of(const struct disposal *disposal)
{
    struct session *session =
        map_get(&disposal->holding->message->relay.msrp->sessions, disposal->session_id);
    return session != NULL && session->room->key == disposal->room_key ? session : NULL;
}

static void advance(struct session *sender);

/* What a disposal can do */

const struct passage *disposal_passage(const struct disposal *disposal)
{
    return &disposal->holding->message->passage;
}

static struct slice address_of(const struct session *session, const struct cpim *cpim,
                               const char *header)
{
    if (session != NULL && session->address.ptr != NULL)
        return session->address;
    const struct slice uri = cpim_uri(cpim_header(cpim, header, 0));
    return uri.len > 0 || session == NULL ? uri : msrp_path_last(session_peer_path(session));
}

struct slice disposal_from(const struct disposal *disposal)
{
    return address_of(disposal->holding->message->sender, &disposal_passage(disposal)->cpim,
                      "From");
}

struct slice disposal_to(const struct disposal *disposal)
{
    return address_of(disposal->way == TO_PEER ? session_of(disposal) : NULL,
                      &disposal_passage(disposal)->cpim, "To");
}

void disposal_cancel(struct disposal *disposal)
{
    disposal->is_passed_on = false;
}

static void finish(struct holding *holding);

static void note_commit(struct holding *holding)
{
    struct msrp_switch *msrp = holding->message->relay.msrp;
    msrp->timers->now = msrp->now();
    if (--holding->commits > 0)
        return;
    if (holding->message->sender != NULL)
        advance(holding->message->sender);
    else
        finish(holding);
}

static void on_recorded(void *context, struct slice location, struct slice identity,
                        const char *problem)
{
    (void)location;
    (void)identity;
    const struct disposal *disposal = context;
    disposal->holding->is_unrecorded |= problem != NULL;
    note_commit(disposal->holding);
}

static void on_filed(void *context, struct slice location, struct slice identity,
                     const char *problem)
{
    struct disposal *disposal = context;
    const struct session *session = session_of(disposal);
    disposal->is_passed_on |= problem != NULL;
    if (session != NULL)
        session->msrp->handler->filed(session->owner, location, disposal_passage(disposal)->id,
                                      problem == NULL ? identity : SLICE_NONE);
    note_commit(disposal->holding);
}

static void put(struct disposal *disposal, struct slice location, store_callback *callback)
{
    const struct relay *relay = &disposal->holding->message->relay;
    disposal->holding->commits++;
    store_put(relay->msrp->settings->store, location, relay->id, relay->source, callback, disposal);
}

void disposal_record(struct disposal *disposal, struct slice location)
{
    put(disposal, location, on_recorded);
}

void disposal_file(struct disposal *disposal, struct slice location)
{
    put(disposal, location, on_filed);
}

/* Each session gets a message once, by however many ways it is led there. */
static struct disposal *add_recipient(struct holding *holding, const struct session *recipient)
{
    struct disposal *disposal = holding->at_sender.next;
    while (disposal != NULL && !slice_equal(disposal->session_id, recipient->id))
        disposal = disposal->next;
    if (disposal != NULL)
        return disposal;
    *ARENA_NEW(&holding->arena, holding->last->next) =
        (struct disposal){.holding = holding,
                          .session_id = arena_slice(&holding->arena, recipient->id),
                          .room_key = recipient->room->key,
                          .way = TO_PEER,
                          .is_passed_on = true};
    return holding->last = holding->last->next;
}

/* `search` tells this search from the others, so that no disposal is looked at twice. */
static bool leads_to(struct disposal *from, const struct disposal *goal, uint64_t search)
{
    if (from == goal || from->last_search == search)
        return from == goal;
    from->last_search = search;
    for (const struct onward *onward = from->onward; onward != NULL; onward = onward->next) {
        if (leads_to(onward->to, goal, search))
            return true;
    }
    return false;
}

enum redirection disposal_redirect(struct disposal *disposal, struct slice address,
                                   bool (*same)(struct slice a, struct slice b))
{
    const struct message *message = disposal->holding->message;
    const struct session *target = room_find_peer(session_of(disposal), address, same);
    if (target == NULL)
        return REDIRECTED_NOWHERE;
    if (target == message->sender)
        return REDIRECTED_IN_A_LOOP;
    if (target->room == message->sender->room
            ? !room_flows(message->sender, target, &message->relay)
            : !target->sends)
        return REDIRECTED_NOWHERE;
    struct holding *holding = disposal->holding;
    struct disposal *there = add_recipient(holding, target);
    if (leads_to(there, disposal, ++holding->searches))
        return REDIRECTED_IN_A_LOOP;
    struct onward *onward = arena_new(&holding->arena, sizeof *onward);
    *onward = (struct onward){disposal->onward, there};
    disposal->onward = onward;
    return REDIRECTED;
}

/* The steps */

static void dispose_at_recipients(struct holding *holding)
{
    struct message *message = holding->message;
    struct session *sender = message->sender;
    size_t count = 0;
    if (holding->at_sender.is_passed_on && session_of(&holding->at_sender) != NULL) {
        struct session **audience =
            room_audience(&holding->arena, sender, &message->relay, &message->passage.cpim, &count);
        for (size_t i = 0; i < count; i++)
            add_recipient(holding, audience[i]);
    } else if (holding->at_sender.is_passed_on) {
        relay_note_failure(&message->relay, sender, MSRP_FORBIDDEN,
                           "the termination has been moved");
    }
    if (holding->at_sender.next == NULL && holding->at_sender.is_passed_on && !holding->is_stored)
        room_note_unheard(sender, &message->relay);
    /* A redirection adds to the list. */
    for (struct disposal *disposal = holding->at_sender.next; disposal != NULL;
         disposal = disposal->next) {
        struct session *recipient = session_of(disposal);
        if (recipient != NULL && !relay_may_pass(&message->relay, recipient, &message->passage))
            disposal->is_passed_on = false;
        else if (recipient != NULL)
            sender->msrp->handler->dispose(recipient->owner, TO_PEER, disposal);
    }
}

static void pass_on(struct holding *holding)
{
    struct message *message = holding->message;
    for (const struct disposal *disposal = holding->at_sender.next; disposal != NULL;
         disposal = disposal->next) {
        struct session *recipient = session_of(disposal);
        if (disposal->is_passed_on && recipient == NULL)
            relay_note_failure(&message->relay, message->sender, MSRP_TIMEOUT,
                               "a recipient has left");
        else if (disposal->is_passed_on &&
                 relay_may_pass(&message->relay, recipient, &message->passage))
            relay_offer(&message->relay, recipient);
    }
    relay_draw(&message->relay);
}

static void answer(const struct holding *holding, uint16_t status)
{
    struct connection *connection = holding->message->sender->connection;
    connection->msrp->counters.refusals[status] += status != MSRP_OK;
    if (msrp_wants_response(&holding->chunk, status)) {
        msrp_write_response(&connection->msrp->frame, &holding->chunk, status);
        writer_send_frame(connection);
    }
    connection->holding_count--;
    connection_wait(connection, relay_congestion(&holding->message->relay));
}

static void finish(struct holding *holding)
{
    struct message *message = holding->message;
    struct session *sender = message->sender;
    if (sender == NULL || holding->is_unrecorded) {
        message->has_failed = true;
        fate_forget(message);
    } else {
        pass_on(holding);
    }
    if (sender != NULL && holding->can_answer)
        answer(holding, holding->is_unrecorded ? MSRP_STOP_SENDING : MSRP_OK);
    if (sender != NULL)
        TAILQ_REMOVE(&sender->holdings, holding, entry);
    message->is_held = false;
    relay_stir(&message->relay);
    arena_free(&holding->arena);
    free(holding);
}

static void advance(struct session *sender)
{
    struct holding *next = NULL;
    for (struct holding *holding = TAILQ_FIRST(&sender->holdings); holding != NULL;
         holding = next) {
        next = TAILQ_NEXT(holding, entry);
        if (!holding->is_at_recipients) {
            if (holding->commits > 0)
                return;
            holding->is_at_recipients = true;
            if (!holding->is_unrecorded)
                dispose_at_recipients(holding);
        }
        if (holding->commits == 0 && holding == TAILQ_FIRST(&sender->holdings))
            finish(holding);
    }
}

void holding_begin(struct message *message, const struct msrp_head *chunk)
{
    struct session *sender = message->sender;
    struct holding *holding = memory_new(sizeof *holding);
    holding->message = message;
    msrp_head_copy(&holding->arena, chunk, &holding->chunk);
    holding->can_answer = true;
    holding->at_sender = (struct disposal){.holding = holding,
                                           .session_id = arena_slice(&holding->arena, sender->id),
                                           .room_key = sender->room->key,
                                           .way = FROM_PEER,
                                           .is_passed_on = !message->is_duplicate};
    holding->last = &holding->at_sender;
    message->is_held = true;
    TAILQ_INSERT_TAIL(&sender->holdings, holding, entry);
    sender->connection->holding_count++;
    if (!message->is_duplicate)
        sender->msrp->handler->dispose(sender->owner, FROM_PEER, &holding->at_sender);
    holding->is_stored = holding->commits > 0;
    advance(sender);
}

void holdings_silence(struct session *sender)
{
    struct holding *holding = NULL;
    TAILQ_FOREACH (holding, &sender->holdings, entry) {
        sender->connection->holding_count -= holding->can_answer;
        holding->can_answer = false;
    }
}

void holdings_disown(struct session *sender)
{
    struct holding *next = NULL;
    for (struct holding *holding = TAILQ_FIRST(&sender->holdings); holding != NULL;
         holding = next) {
        next = TAILQ_NEXT(holding, entry);
        log_warning(
            "%s: message %.*s is not passed on: the stream has ended before it was acknowledged",
            sender->label, SLICE_ARG(holding->message->relay.id));
        holding->message->sender = NULL;
        TAILQ_REMOVE(&sender->closed_messages, holding->message, entry);
        if (holding->commits == 0)
            finish(holding);
    }
}
