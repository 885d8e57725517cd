/* Subscriptions to message-summary (TS 24.606, RFC 3842, RFC 6665 4.2). */
#include <inttypes.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "controller/services/parts.h"
#include "util/log.h"

#define EVENT_NAME "message-summary"
#define SUMMARY_TYPE "application/simple-message-summary"

enum {
    MOST_SUBSCRIPTIONS = 100000,
    MOST_OF_ACCOUNT = 32,
    LONGEST_ID = 200,
};

struct subscription {
    TAILQ_ENTRY(subscription) in_all;
    TAILQ_ENTRY(subscription) in_account;
    struct arena arena;
    struct waiting *waiting;
    struct watchers *watchers;
    struct sip_dialog *dialog;
    const char *name;
    struct slice account_uri;
    struct slice id; /* of its Event header; or SLICE_NONE */
    struct told told;
    struct timer expiry;
    struct timer gap;
    bool is_notifying;
    bool is_asked; /* a SUBSCRIBE awaits its NOTIFY, which the gap does not hold up */
    bool has_changed;
    const char *ending; /* the reason for its last NOTIFY, once that is due */
};

/* The subscriptions to one account, oldest first. */
struct watchers {
    TAILQ_HEAD(, subscription) list;
    size_t count;
};

struct waiting {
    struct controller *controller;
    struct map by_name;
    TAILQ_HEAD(, subscription) all;
    size_t count;
};

static void free_subscription(struct subscription *subscription)
{
    struct waiting *waiting = subscription->waiting;
    struct watchers *watchers = subscription->watchers;
    if (subscription->dialog != NULL)
        sip_dialog_end(subscription->dialog, NULL);
    timer_stop(&waiting->controller->timers, &subscription->expiry);
    timer_stop(&waiting->controller->timers, &subscription->gap);
    TAILQ_REMOVE(&waiting->all, subscription, in_all);
    TAILQ_REMOVE(&watchers->list, subscription, in_account);
    waiting->count--;
    if (--watchers->count == 0) {
        map_remove(&waiting->by_name, slice_str(subscription->name));
        free(watchers);
    }
    arena_free(&subscription->arena);
    free(subscription);
}

static void notify_if_due(void *context);

/* TS 24.606 4.7.1 ends it at any failure, and 4.9.7.5 takes a 3xx for a 480. */
static void take_answer(void *context, uint16_t status, const struct sip_message *response)
{
    struct subscription *subscription = context;
    subscription->is_notifying = false;
    if (sip_is_success(status)) {
        notify_if_due(subscription);
        return;
    }
    log_info("account %s: a subscription has ended, since its NOTIFY %s %u", subscription->name,
             response != NULL ? "got" : "failed with",
             status < SIP_BAD_REQUEST ? SIP_UNAVAILABLE : status);
    free_subscription(subscription);
}

static void notify(struct subscription *subscription)
{
    const struct controller *controller = subscription->waiting->controller;
    const uint64_t now = controller->timers.now;
    const uint64_t left = subscription->expiry.due > now ? subscription->expiry.due - now : 0;
    struct buffer headers = {0};
    struct buffer body = {0};
    sip_add_headerf(&headers, "Event", EVENT_NAME "%s%.*s",
                    subscription->id.ptr != NULL ? ";id=" : "", SLICE_ARG(subscription->id));
    if (subscription->ending != NULL)
        sip_add_headerf(&headers, "Subscription-State", "terminated;reason=%s",
                        subscription->ending);
    else
        sip_add_headerf(&headers, "Subscription-State", "active;expires=%" PRIu64,
                        (left + SECOND - 1) / SECOND);
    struct sip_content content = {.headers = buffer_slice(&headers)};
    if (summary_write(controller, subscription->name, subscription->account_uri,
                      &subscription->told, &body)) {
        content.type = slice_str(SUMMARY_TYPE);
        content.body = buffer_slice(&body);
    }
    sip_dialog_send(subscription->dialog, "NOTIFY", &content, take_answer, subscription);
    subscription->is_notifying = true;
    subscription->is_asked = subscription->has_changed = false;
    buffer_free(&body);
    buffer_free(&headers);
}

/* May free the subscription. */
static void notify_if_due(void *context)
{
    struct subscription *subscription = context;
    struct controller *controller = subscription->waiting->controller;
    if (subscription->is_notifying)
        return;
    if (subscription->ending != NULL) {
        notify(subscription);
        free_subscription(subscription);
    } else if (subscription->is_asked) {
        notify(subscription);
    } else if (subscription->has_changed && !timer_is_running(&subscription->gap)) {
        notify(subscription);
        timer_start(&controller->timers, &subscription->gap, controller->config->notify_gap,
                    notify_if_due, subscription);
    }
}

static void end(struct subscription *subscription, const char *reason)
{
    if (subscription->ending == NULL)
        subscription->ending = reason;
    notify_if_due(subscription);
}

static void expire(void *context)
{
    end(context, "timeout");
}

static bool check_event(struct sip_server *server)
{
    struct slice event = sip_header(sip_request_of(server), "Event", 0);
    const struct slice id = sip_parameter(event, "id");
    if (!slice_is(slice_trim(slice_cut(&event, ';')), EVENT_NAME)) {
        sip_refuse(
            server, SIP_BAD_EVENT,
            &(struct sip_content){.headers = SLICE_LITERAL("Allow-Events: " EVENT_NAME "\r\n")},
            "the only event package is " EVENT_NAME);
        return false;
    }
    if (id.ptr == NULL || (id.len > 0 && id.len <= LONGEST_ID && slice_is_word(id, "-.!%*_+`'~")))
        return true;
    sip_refuse(server, SIP_BAD_REQUEST, NULL,
               "the id of the Event is not a token of at most %d octets", LONGEST_ID);
    return false;
}

static bool takes_summaries(const struct sip_message *request)
{
    struct slice range;
    for (size_t i = 0; (range = sip_member(request, "Accept", i)).ptr != NULL; i++) {
        const struct slice type = slice_trim(slice_cut(&range, ';'));
        if (slice_is_nocase(type, SUMMARY_TYPE) || slice_is_nocase(type, "application/*") ||
            slice_is(type, "*/*"))
            return true;
    }
    return sip_header(request, "Accept", 0).ptr == NULL;
}

/* False if the request has been refused. */
static bool read_terms(const struct controller *controller, struct sip_server *server,
                       uint64_t *seconds)
{
    const struct sip_message *request = sip_request_of(server);
    const struct slice expires = sip_header(request, "Expires", 0);
    *seconds = USUAL_EXPIRY;
    if (!takes_summaries(request)) {
        sip_refuse(server, SIP_NOT_ACCEPTABLE,
                   &(struct sip_content){.headers = SLICE_LITERAL("Accept: " SUMMARY_TYPE "\r\n")},
                   "Accept lacks " SUMMARY_TYPE);
        return false;
    }
    if (expires.ptr != NULL && !times_read_seconds(expires, seconds)) {
        sip_refuse(server, SIP_BAD_REQUEST, NULL, "Expires is not a number of seconds");
        return false;
    }
    return times_grant(server, &controller->config->subscriptions, seconds);
}

static void grant(struct subscription *subscription, struct sip_server *server, uint64_t seconds)
{
    struct buffer headers = {0};
    sip_add_headerf(&headers, "Expires", "%" PRIu64, seconds);
    sip_respond(server, SIP_OK, &(struct sip_content){.headers = buffer_slice(&headers)});
    buffer_free(&headers);
    timer_start(&subscription->waiting->controller->timers, &subscription->expiry, seconds * SECOND,
                expire, subscription);
    subscription->is_asked = true;
    if (seconds == 0)
        expire(subscription);
    else
        notify_if_due(subscription);
}

static bool is_owner(const struct sender *sender, const char *name)
{
    return sender->subscriber != NULL && strcmp(sender->subscriber->name, name) == 0;
}

/* Within a dialog a proxy need not assert the identity again, so only a password is asked for. */
static bool may_refresh(const struct subscription *subscription, struct sip_server *server,
                        struct arena *arena)
{
    struct controller *controller = subscription->waiting->controller;
    const struct subscriber *owner =
        directory_named(&controller->config->directory, arena, subscription->name);
    const struct slice id = sip_parameter(sip_header(sip_request_of(server), "Event", 0), "id");
    if (!access_prove(controller, server, arena, owner))
        return false;
    if (!slice_equal(id, subscription->id))
        sip_refuse(server, SIP_FORBIDDEN, NULL, "a second subscription needs a dialog of its own");
    else if (subscription->ending != NULL)
        sip_refuse(server, SIP_NO_SUCH_CALL, NULL, "the subscription has ended");
    else
        return true;
    return false;
}

static void serve_in_dialog(void *context, struct sip_server *server)
{
    struct subscription *subscription = context;
    const struct slice method = sip_request_of(server)->method;
    const struct sip_content allow = {.headers = SLICE_LITERAL("Allow: SUBSCRIBE, OPTIONS\r\n")};
    struct arena arena = {0};
    uint64_t seconds = 0;
    if (slice_is(method, "OPTIONS"))
        sip_respond(server, SIP_OK, &allow);
    else if (!slice_is(method, "SUBSCRIBE"))
        sip_refuse(server, SIP_METHOD_NOT_ALLOWED, &allow, "this dialog is only a subscription");
    else if (check_event(server) && may_refresh(subscription, server, &arena) &&
             read_terms(subscription->waiting->controller, server, &seconds))
        grant(subscription, server, seconds);
    arena_free(&arena);
}

static const struct sip_dialog_handler dialog_handler = {.request = serve_in_dialog};

/* A client that restarts leaves its subscription behind, and must not be locked out by it. */
static void make_room(struct waiting *waiting, const char *name)
{
    const struct watchers *watchers = map_get(&waiting->by_name, slice_str(name));
    if (watchers == NULL || watchers->count < MOST_OF_ACCOUNT)
        return;
    struct subscription *oldest = TAILQ_FIRST(&watchers->list);
    log_warning("account %s has %d subscriptions; the oldest is ended", name, MOST_OF_ACCOUNT);
    /* It cannot wait for the answer to a NOTIFY that is under way. */
    oldest->is_notifying = false;
    end(oldest, "rejected");
}

static struct subscription *new_subscription(struct waiting *waiting, const char *name)
{
    struct subscription *subscription = memory_new(sizeof *subscription);
    struct watchers *watchers = map_get(&waiting->by_name, slice_str(name));
    if (watchers == NULL) {
        watchers = memory_new(sizeof *watchers);
        TAILQ_INIT(&watchers->list);
        map_put(&waiting->by_name, slice_str(name), watchers);
    }
    subscription->waiting = waiting;
    subscription->watchers = watchers;
    subscription->name = arena_copy(&subscription->arena, slice_str(name));
    TAILQ_INSERT_TAIL(&waiting->all, subscription, in_all);
    TAILQ_INSERT_TAIL(&watchers->list, subscription, in_account);
    waiting->count++;
    watchers->count++;
    return subscription;
}

/* Some phones address the server, and name the account only in To. */
static struct slice account_uri_of(struct arena *arena, const struct sip_message *request)
{
    struct sip_uri uri;
    return sip_parse_uri(arena, request->uri, &uri) && uri.user.len == 0 ? request->to.uri
                                                                         : request->uri;
}

/* TS 24.606 4.7.2.5. NULL if the request has been refused. */
static const struct subscriber *admit(struct waiting *waiting, struct sip_server *server,
                                      struct arena *arena, struct slice uri)
{
    struct controller *controller = waiting->controller;
    const struct subscriber *owner = directory_find(&controller->config->directory, arena, uri);
    struct sender sender;
    if (!check_event(server) || !access_identify(controller, server, arena, &sender))
        return NULL;
    if (owner == NULL)
        sip_refuse(server, SIP_NOT_FOUND, NULL, "%.*s is no subscriber", SLICE_ARG(uri));
    else if (!is_owner(&sender, owner->name))
        sip_refuse(server, SIP_FORBIDDEN, NULL, "the account is another subscriber's");
    else if (!owner->has_mwi)
        sip_refuse(server, SIP_FORBIDDEN, NULL, "the subscriber has no message waiting service");
    else if (waiting->count >= MOST_SUBSCRIPTIONS)
        sip_refuse(server, SIP_SERVICE_UNAVAILABLE, NULL,
                   "the controller takes no more subscriptions");
    else
        return owner;
    return NULL;
}

void waiting_serve(struct waiting *waiting, struct sip_server *server)
{
    const struct sip_message *request = sip_request_of(server);
    struct arena arena = {0};
    const struct slice uri = account_uri_of(&arena, request);
    const struct subscriber *owner = admit(waiting, server, &arena, uri);
    uint64_t seconds = 0;
    if (owner != NULL && read_terms(waiting->controller, server, &seconds)) {
        if (seconds > 0)
            make_room(waiting, owner->name);
        struct subscription *subscription = new_subscription(waiting, owner->name);
        subscription->account_uri = arena_slice(&subscription->arena, uri);
        subscription->id =
            arena_slice(&subscription->arena, sip_parameter(sip_header(request, "Event", 0), "id"));
        subscription->dialog =
            sip_dialog_accept(server, (struct sip_contact){0}, &dialog_handler, subscription);
        if (subscription->dialog != NULL)
            grant(subscription, server, seconds);
        else
            free_subscription(subscription);
    }
    arena_free(&arena);
}

void waiting_note_change(struct waiting *waiting, const char *name)
{
    const struct watchers *watchers = map_get(&waiting->by_name, slice_str(name));
    struct subscription *subscription = watchers != NULL ? TAILQ_FIRST(&watchers->list) : NULL;
    for (struct subscription *next; subscription != NULL; subscription = next) {
        next = TAILQ_NEXT(subscription, in_account);
        subscription->has_changed = true;
        notify_if_due(subscription);
    }
}

void waiting_end_all(struct waiting *waiting)
{
    for (struct subscription *subscription = TAILQ_FIRST(&waiting->all), *next;
         subscription != NULL; subscription = next) {
        next = TAILQ_NEXT(subscription, in_all);
        /* RFC 6665 4.1.3: the subscriber is to try again, but not at once. */
        end(subscription, "probation;retry-after=10");
    }
}

size_t waiting_count(const struct waiting *waiting)
{
    return waiting->count;
}

struct waiting *waiting_new(struct controller *controller)
{
    struct waiting *waiting = memory_new(sizeof *waiting);
    waiting->controller = controller;
    TAILQ_INIT(&waiting->all);
    return waiting;
}

void waiting_free(struct waiting *waiting)
{
    if (waiting == NULL)
        return;
    for (struct subscription *subscription = TAILQ_FIRST(&waiting->all), *next;
         subscription != NULL; subscription = next) {
        next = TAILQ_NEXT(subscription, in_all);
        free_subscription(subscription);
    }
    map_free(&waiting->by_name, NULL);
    free(waiting);
}
