/* Checks Events and EventBuffer descriptors (H.248.1 7.1.9 and 7.1.10). */
#include "codec/h248/names.h"
#include "gateway/core/parts.h"

enum {
    MOST_EVENTS = 512 /* in one descriptor */
};

EventsDescriptor_t *events_promote(struct arena *arena, const SecondEventsDescriptor_t *second)
{
    EventsDescriptor_t *events = arena_new(arena, sizeof *events);
    events->requestID = second->requestID;
    for (int i = 0; i < second->eventList.list.count; i++) {
        const SecondRequestedEvent_t *from = second->eventList.list.array[i];
        const SecondRequestedActions_t *actions = from->eventAction;
        RequestedEvent_t *event = BER_APPEND(arena, &events->eventList);
        event->pkgdName = from->pkgdName;
        event->streamID = from->streamID;
        event->evParList.list.array = from->evParList.list.array;
        event->evParList.list.count = from->evParList.list.count;
        if (actions != NULL)
            *ARENA_NEW(arena, event->eventAction) =
                (RequestedActions_t){.keepActive = actions->keepActive,
                                     .eventDM = actions->eventDM,
                                     .signalsDescriptor = actions->signalsDescriptor,
                                     .notifyBehaviour = actions->notifyBehaviour,
                                     .resetEventsDescriptor = actions->resetEventsDescriptor};
    }
    return events;
}

/* `event` stays NULL for a wildcard. */
static bool check_name(const struct check *check, const PkgdName_t *name, void *parameters,
                       const struct entry **event, bool *chosen)
{
    const ber_list *list = parameters;
    const struct slice octets = ber_string(name);
    *event = NULL;
    if (ber_is_verbatim(name) || slice_be16(octets, 2) != H248_ANY_ID) {
        *event = items_find(check, ENTRY_EVENT, name);
        return *event != NULL && items_check_parameters(check, *event, parameters, false, chosen);
    }
    if (slice_be16(octets, 0) != H248_ANY_ID && items_find_package(check, name) == NULL)
        return false;
    return list->count == 0 ||
           REFUSE(check->refusal, H248_UNKNOWN_PARAMETER, "a wildcarded event has no parameters");
}

static bool check_list(const struct check *check, EventsDescriptor_t *events, bool is_embedded,
                       struct change *change);

static bool check_embedded(const struct check *check, const SecondEventsDescriptor_t *events,
                           SignalsDescriptor_t *signals, struct change *change)
{
    return (signals == NULL || signals_check(check, signals, true, &change->returns_events)) &&
           (events == NULL ||
            check_list(check, events_promote(check->arena, events), true, change));
}

static bool check_actions(const struct check *check, const RequestedEvent_t *event,
                          struct change *change)
{
    const RequestedActions_t none = {0};
    const RequestedActions_t *actions = event->eventAction != NULL ? event->eventAction : &none;
    const NotifyBehaviour_t *behaviour = actions->notifyBehaviour;
    const bool collects = collector_package(check->core, &event->pkgdName) != NULL;
    const char *name =
        h248_item_text(check->arena, check->core->registry, ENTRY_EVENT, &event->pkgdName);
    /* 7.1.14.6 and 7.1.14.8 */
    if (collects && actions->eventDM == NULL)
        return REFUSE(check->refusal, H248_MISSING_PARAMETER, "%s needs a DigitMap", name);
    if (!collects && actions->eventDM != NULL)
        return REFUSE(check->refusal, H248_UNKNOWN_PARAMETER, "%s takes no DigitMap", name);
    if (actions->keepActive != NULL && *actions->keepActive && actions->signalsDescriptor != NULL)
        return REFUSE(check->refusal, H248_CONFLICTING_VALUES,
                      "%s has both KeepActive and embedded Signals", name);
    if (behaviour != NULL && behaviour->present == NotifyBehaviour_PR_NOTHING)
        return REFUSE(check->refusal, H248_UNSUPPORTED_VALUE,
                      "the NotifyBehaviour of %s is unknown", name);
    if (behaviour != NULL && behaviour->present == NotifyBehaviour_PR_notifyRegulated &&
        behaviour->choice.notifyRegulated != NULL &&
        !check_embedded(check, behaviour->choice.notifyRegulated->secondEvent,
                        behaviour->choice.notifyRegulated->signalsDescriptor, change))
        return false;
    return (!collects || digit_maps_check_use(check, change, actions->eventDM)) &&
           check_embedded(check, actions->secondEvent, actions->signalsDescriptor, change);
}

static bool check_size(const struct check *check, int count)
{
    return count <= MOST_EVENTS || REFUSE(check->refusal, H248_INSUFFICIENT_RESOURCES,
                                          "the limit is %d events", MOST_EVENTS);
}

static bool check_list(const struct check *check, EventsDescriptor_t *events, bool is_embedded,
                       struct change *change)
{
    if (events->eventList.list.count > 0 && events->requestID == NULL)
        return REFUSE(check->refusal, H248_SYNTAX_IN_COMMAND, "the events have no request ID");
    bool ok = check_size(check, events->eventList.list.count);
    for (int i = 0; ok && i < events->eventList.list.count; i++) {
        RequestedEvent_t *request = events->eventList.list.array[i];
        const struct entry *event = NULL;
        ok = check_name(check, &request->pkgdName, &request->evParList, &event,
                        &change->returns_events) &&
             check_actions(check, request, change);
        const struct gateway_package *hooks =
            ok && event != NULL ? package_hooks(check->core, event) : NULL;
        /* The state in which an embedded one will start is not known yet. */
        if (hooks != NULL && hooks->check_event != NULL && !is_embedded)
            ok = hooks->check_event(check, event, request);
    }
    return ok;
}

bool events_check(const struct check *check, const EventsDescriptor_t *events,
                  struct change *change)
{
    change->events = ber_copy(check->arena, BER_TYPE(EventsDescriptor), events);
    return check_list(check, change->events, false, change);
}

bool events_check_buffer(const struct check *check, const EventBufferDescriptor_t *buffer,
                         struct change *change)
{
    change->buffer = ber_copy(check->arena, BER_TYPE(EventBufferDescriptor), buffer);
    bool ok = check_size(check, buffer->list.count);
    for (int i = 0; ok && i < buffer->list.count; i++) {
        EventSpec_t *spec = change->buffer->list.array[i];
        const struct entry *event = NULL;
        bool chosen = false;
        ok = check_name(check, &spec->eventName, &spec->eventParList, &event, &chosen);
    }
    return ok;
}
