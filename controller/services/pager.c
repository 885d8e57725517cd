/* Immediate messages (TS 23.228 5.16.1, RFC 3428). Each recipient is sent one at a time (RFC 3428
 * 8): first what is held for it, and then those whose senders still wait. */
#include <stdlib.h>
#include <sys/queue.h>

#include "controller/services/parts.h"
#include "util/log.h"
#include "util/random.h"

enum {
    /* In T1. A sender waits for 64, so its answer must not wait for a contact's silence to end. */
    PATIENCE = 32,
    PAUSE = 64,

    LONGEST_SLEEP = 60 * SECOND, /* the time of day may be set meanwhile */
    SERVER_TIMEOUT = 504,
    MOST_VAIN_TRIES = 3, /* of one message, each after a registration */
};

/* A MESSAGE whose sender waits. */
struct pending {
    TAILQ_ENTRY(pending) link;
    struct arena arena;
    struct inbox *inbox;
    struct sip_server *server;
    struct letter letter;
    struct slice receipt;
    int64_t arrival;
    struct timer deadline;
};

/* A recipient for whom something is under way. */
struct inbox {
    LIST_ENTRY(inbox) link;
    struct pager *pager;
    struct arena arena;
    const char *name;
    bool holds;
    TAILQ_HEAD(, pending) queue;
    struct fork *fork;
    int64_t held_id; /* of what the fork carries; 0 if that is the first of the queue */
    uint16_t answer; /* to that held message, until the database has it */
    int64_t held_expiry;
    struct timer pause;
    bool has_registered; /* since the last try ended */
    int64_t vain_id;     /* the held message whose tries are counted */
    unsigned vain_tries;
};

struct pager {
    struct controller *controller;
    struct map inboxes;
    LIST_HEAD(, inbox) all;
    struct random_id name; /* for RELAY_HEADER */
    struct timer expiry;
};

static void free_pending(struct pending *pending)
{
    struct inbox *inbox = pending->inbox;
    timer_stop(&inbox->pager->controller->timers, &pending->deadline);
    TAILQ_REMOVE(&inbox->queue, pending, link);
    arena_free(&pending->arena);
    free(pending);
}

static void end_fork(struct inbox *inbox)
{
    fork_free(inbox->fork);
    inbox->fork = NULL;
}

static void release_inbox(void *value)
{
    struct inbox *inbox = value;
    for (struct pending *pending = TAILQ_FIRST(&inbox->queue), *next; pending != NULL;
         pending = next) {
        next = TAILQ_NEXT(pending, link);
        free_pending(pending);
    }
    end_fork(inbox);
    timer_stop(&inbox->pager->controller->timers, &inbox->pause);
    LIST_REMOVE(inbox, link);
    arena_free(&inbox->arena);
    free(inbox);
}

static struct inbox *inbox_of(struct pager *pager, const char *name)
{
    struct inbox *inbox = map_get(&pager->inboxes, slice_str(name));
    if (inbox != NULL)
        return inbox;
    inbox = memory_new(sizeof *inbox);
    inbox->pager = pager;
    inbox->name = arena_copy(&inbox->arena, slice_str(name));
    TAILQ_INIT(&inbox->queue);
    map_put(&pager->inboxes, slice_str(name), inbox);
    LIST_INSERT_HEAD(&pager->all, inbox, link);
    return inbox;
}

static void expire(void *context);

static void watch_expiry(struct pager *pager, int64_t soonest)
{
    struct controller *controller = pager->controller;
    const int64_t next = accounts_next_expiry(controller->accounts);
    if (next == NEVER)
        return;
    const int64_t left = next - accounts_now();
    const uint64_t delay = (uint64_t)(left > 0 ? left : soonest);
    timer_start(&controller->timers, &pager->expiry, delay < LONGEST_SLEEP ? delay : LONGEST_SLEEP,
                expire, pager);
}

static void expire(void *context)
{
    struct pager *pager = context;
    struct arena arena = {0};
    const char **names = NULL;
    const size_t count =
        accounts_expire(pager->controller->accounts, &arena, accounts_now(), &names);
    for (size_t i = 0; i < count; i++)
        waiting_note_change(pager->controller->waiting, names[i]);
    arena_free(&arena);
    /* The database may have failed to delete it. */
    watch_expiry(pager, SECOND);
}

/* Answers the sender either way. */
static bool hold(struct pending *pending)
{
    const struct inbox *inbox = pending->inbox;
    struct controller *controller = inbox->pager->controller;
    struct sip_server *server = pending->server;
    struct letter *letter = &pending->letter;
    const size_t most = controller->config->pager.held;
    if (!inbox->holds || letter->held.expiry <= accounts_now()) {
        sip_refuse(server, SIP_UNAVAILABLE, NULL, "the recipient is away, and %s",
                   inbox->holds ? "the message has expired" : "has no holding service");
        return false;
    }
    letter_date(letter, &pending->arena, sip_request_of(server), pending->arrival);
    switch (accounts_hold(controller->accounts, inbox->name, &letter->held, &letter->deposit,
                          pending->receipt, most)) {
    case HOLD_FULL:
        sip_refuse(server, SIP_UNAVAILABLE, NULL,
                   "the recipient's account is full, with %zu messages", most);
        return false;
    case HOLD_FAILED:
        sip_refuse(server, SIP_INTERNAL_ERROR, NULL, "the message could not be stored");
        return false;
    case HOLD_DONE:
        break;
    }
    sip_respond(server, SIP_ACCEPTED, NULL);
    log_debug("account %s: a message is held", inbox->name);
    if (letter->held.expiry != NEVER)
        watch_expiry(inbox->pager, 0);
    waiting_note_change(controller->waiting, inbox->name);
    return true;
}

static bool is_on_its_way(const struct pending *pending)
{
    const struct inbox *inbox = pending->inbox;
    return inbox->fork != NULL && inbox->held_id == 0 && pending == TAILQ_FIRST(&inbox->queue);
}

/* A message that is on its way goes on as a held one, so that a late answer still counts. */
static void hold_one(struct pending *pending)
{
    struct inbox *inbox = pending->inbox;
    const bool is_sent = is_on_its_way(pending);
    const bool is_held = hold(pending);
    if (is_sent && is_held) {
        inbox->held_id = pending->letter.held.id;
        inbox->held_expiry = pending->letter.held.expiry;
    } else if (is_sent) {
        end_fork(inbox);
    }
    free_pending(pending);
}

static void hold_all(struct inbox *inbox)
{
    for (struct pending *pending = TAILQ_FIRST(&inbox->queue), *next; pending != NULL;
         pending = next) {
        next = TAILQ_NEXT(pending, link);
        hold_one(pending);
    }
}

static void advance(void *context);

static void pause_delivery(struct inbox *inbox)
{
    struct controller *controller = inbox->pager->controller;
    hold_all(inbox);
    timer_start(&controller->timers, &inbox->pause, PAUSE * controller->config->sip.t1, advance,
                inbox);
}

/* Whether the recipient may well take the same message later. Silence or a fault may also be the
 * message's own doing, which shows when the recipient keeps registering, and then it must not hold
 * up the others. */
static bool is_passing(struct inbox *inbox, uint16_t status)
{
    const bool follows_registration = inbox->has_registered && inbox->held_id != 0;
    inbox->has_registered = false;
    inbox->vain_tries = inbox->vain_id == inbox->held_id ? inbox->vain_tries : 0;
    inbox->vain_id = inbox->held_id;
    /* RFC 3261 16.7 has a proxy turn a 503 into 500. */
    if (status == 0 || status == SIP_INTERNAL_ERROR || status == SIP_BAD_GATEWAY)
        return !follows_registration || ++inbox->vain_tries < MOST_VAIN_TRIES;
    return status == SIP_UNAVAILABLE || status == SIP_BUSY || status == SIP_SERVICE_UNAVAILABLE ||
           status == SERVER_TIMEOUT || status == SIP_BUSY_EVERYWHERE;
}

/* Until this has succeeded nothing more is sent, or the same message would be sent again. */
static bool record_answer(struct inbox *inbox)
{
    struct controller *controller = inbox->pager->controller;
    const bool is_delivered = sip_is_success(inbox->answer);
    if (!(is_delivered ? accounts_remove_held(controller->accounts, inbox->held_id)
                       : accounts_set_aside(controller->accounts, inbox->held_id, inbox->answer)))
        return false;
    if (!is_delivered)
        log_warning("account %s: a held message was refused with %u, and is kept as an old one",
                    inbox->name, inbox->answer);
    inbox->held_id = 0;
    inbox->answer = 0;
    waiting_note_change(controller->waiting, inbox->name);
    return true;
}

static void pass_answer_back(struct pending *pending)
{
    struct inbox *inbox = pending->inbox;
    const struct outcome outcome = fork_outcome(inbox->fork);
    /* RFC 3261 16.7: a 503 would say that the controller itself is out of service. */
    sip_respond(pending->server,
                outcome.status == SIP_SERVICE_UNAVAILABLE ? SIP_INTERNAL_ERROR : outcome.status,
                &(struct sip_content){.headers = outcome.headers});
    end_fork(inbox);
    free_pending(pending);
}

static void take_outcome(void *context)
{
    struct inbox *inbox = context;
    const uint16_t status = fork_outcome(inbox->fork).status;
    if (inbox->held_id == 0 && status != 0) {
        pass_answer_back(TAILQ_FIRST(&inbox->queue));
        advance(inbox);
        return;
    }
    end_fork(inbox);
    if (is_passing(inbox, status)) {
        inbox->held_id = 0;
        pause_delivery(inbox);
        return;
    }
    inbox->answer = status != 0 ? status : SIP_TIMEOUT;
    inbox->vain_tries = 0;
    advance(inbox);
}

static void lose_patience(void *context)
{
    struct pending *pending = context;
    struct inbox *inbox = pending->inbox;
    if (is_on_its_way(pending) && fork_outcome(inbox->fork).status != 0)
        pass_answer_back(pending);
    else if (inbox->holds)
        hold_all(inbox);
    else
        hold_one(pending);
    advance(inbox);
}

/* False if the database keeps it from going on. */
static bool start_next(struct inbox *inbox, struct arena *arena)
{
    struct controller *controller = inbox->pager->controller;
    struct held held;
    bool is_held = accounts_next_held(controller->accounts, arena, inbox->name, &held);
    if (is_held && held.expiry <= accounts_now()) {
        const int64_t expired = held.id;
        expire(inbox->pager);
        is_held = accounts_next_held(controller->accounts, arena, inbox->name, &held);
        if (is_held && held.id == expired)
            return false;
    }
    const struct pending *first = TAILQ_FIRST(&inbox->queue);
    if (is_held) {
        inbox->held_id = held.id;
        inbox->held_expiry = held.expiry;
        inbox->fork = fork_new(controller->sip, &held.order, take_outcome, inbox);
    } else if (first != NULL) {
        inbox->fork = fork_new(controller->sip, &first->letter.held.order, take_outcome, inbox);
    }
    return true;
}

/* Sends what is next, and frees an inbox that has nothing to do. */
static void advance(void *context)
{
    struct inbox *inbox = context;
    struct controller *controller = inbox->pager->controller;
    if (inbox->fork != NULL)
        return;
    struct arena arena = {0};
    struct sip_target targets[MOST_CONTACTS];
    const size_t count = registrar_find(controller->registrar, &arena, inbox->name, targets);
    timer_stop(&controller->timers, &inbox->pause);
    if ((inbox->answer != 0 && !record_answer(inbox)) ||
        (count > 0 && !start_next(inbox, &arena))) {
        pause_delivery(inbox);
    } else if (inbox->fork != NULL) {
        fork_reach(inbox->fork, targets, count);
    } else {
        hold_all(inbox);
        map_remove(&inbox->pager->inboxes, slice_str(inbox->name));
        release_inbox(inbox);
    }
    arena_free(&arena);
}

void pager_note_registered(struct pager *pager, const char *name)
{
    struct inbox *inbox = inbox_of(pager, name);
    inbox->has_registered = true;
    if (inbox->fork != NULL && inbox->held_id != 0 && inbox->held_expiry <= accounts_now()) {
        end_fork(inbox);
        inbox->held_id = 0;
    }
    if (inbox->fork == NULL) {
        advance(inbox);
        return;
    }
    /* What is under way may have gone to a contact that the subscriber has just left. */
    struct arena arena = {0};
    struct sip_target targets[MOST_CONTACTS];
    const size_t count = registrar_find(pager->controller->registrar, &arena, name, targets);
    fork_reach(inbox->fork, targets, count);
    arena_free(&arena);
}

static bool check_route(const struct pager *pager, struct sip_server *server)
{
    const struct sip_message *request = sip_request_of(server);
    struct slice relay;
    for (size_t i = 0; (relay = sip_member(request, RELAY_HEADER, i)).ptr != NULL; i++) {
        if (slice_is(relay, pager->name.text)) {
            sip_refuse(server, SIP_LOOP, NULL,
                       "a contact of the recipient leads back to the controller");
            return false;
        }
    }
    if (request->max_forwards > 0)
        return true;
    sip_refuse(server, SIP_TOO_MANY_HOPS, NULL, "Max-Forwards is 0");
    return false;
}

void pager_serve(struct pager *pager, struct sip_server *server)
{
    struct controller *controller = pager->controller;
    struct pending *pending = memory_new(sizeof *pending);
    struct arena *arena = &pending->arena;
    const struct subscriber *recipient = NULL;
    struct sender sender;
    pending->receipt = letter_receipt(arena, sip_request_of(server));
    /* First, since the nonce of a repeat has gone with the last process. */
    if (accounts_has_receipt(controller->accounts, pending->receipt))
        sip_respond(server, SIP_ACCEPTED, NULL);
    else if (check_route(pager, server) && access_identify(controller, server, arena, &sender))
        recipient =
            access_recipient(controller, server, arena, &sender, sip_request_of(server)->uri);
    if (recipient == NULL ||
        !letter_read(&pending->letter, arena, server, controller->config, pager->name.text)) {
        arena_free(arena);
        free(pending);
        return;
    }
    struct inbox *inbox = inbox_of(pager, recipient->name);
    inbox->holds = recipient->holds;
    pending->inbox = inbox;
    pending->server = server;
    pending->arrival = accounts_now();
    TAILQ_INSERT_TAIL(&inbox->queue, pending, link);
    timer_start(&controller->timers, &pending->deadline, PATIENCE * controller->config->sip.t1,
                lose_patience, pending);
    if (inbox->holds && accounts_has_held(controller->accounts, inbox->name))
        hold_all(inbox);
    advance(inbox);
}

void pager_end_all(struct pager *pager)
{
    struct inbox *inbox = NULL;
    LIST_FOREACH (inbox, &pager->all, link)
        hold_all(inbox);
}

struct pager *pager_new(struct controller *controller)
{
    struct pager *pager = memory_new(sizeof *pager);
    pager->controller = controller;
    pager->name = random_id();
    watch_expiry(pager, 0);
    return pager;
}

void pager_free(struct pager *pager)
{
    if (pager == NULL)
        return;
    timer_stop(&pager->controller->timers, &pager->expiry);
    map_free(&pager->inboxes, release_inbox);
    free(pager);
}
