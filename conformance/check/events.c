/* What a termination has been asked to report: for judging its Notifies, and for its quotas. */
#include <inttypes.h>

#include "codec/ber/schema.h"
#include "codec/h248/ids.h"
#include "codec/h248/names.h"
#include "conformance/check/model.h"

enum {
    MOST_WISHES = 48,
    MOST_QUOTAS = 4,
    SETTLING = 1000, /* milliseconds, in which a gateway has read an acknowledgement */
};

#define ANY_EVENT UINT32_MAX

/* A Notify for a descriptor that has been replaced may still be under way. */
struct wish {
    uint32_t request_id;
    uint32_t event; /* package and item */
    uint64_t until; /* a time; UINT64_MAX while it is active */
};

struct quota {
    uint16_t stream;        /* 0 for all */
    struct count limits[2]; /* by the way; 0 for none */
    struct count used[2];
    uint64_t until;
    struct moment reached; /* frame 0 until it is */
    uint64_t certain_from; /* the time from which the gateway must know that */
};

struct wishes {
    uint64_t known_from; /* the time from which no earlier descriptor can matter */
    uint64_t frame;      /* of the latest request */
    uint32_t request_id;
    bool is_id_reused;
    bool has_other_quotas; /* that are not followed here */
    struct wish list[MOST_WISHES];
    size_t count;
    struct quota quotas[MOST_QUOTAS];
    size_t quota_count;
};

static uint32_t number_of(const PkgdName_t *name)
{
    return ber_is_verbatim(name) || name->size != sizeof(uint32_t)
               ? ANY_EVENT
               : slice_be32(ber_string(name), 0);
}

static bool is_quota(const struct entry *event)
{
    return event != NULL && strcmp(event->name, "mquota") == 0 &&
           strcmp(event->parent->name, "msrpstat") == 0;
}

/* The first value of a parameter; false if it has none that can be read. */
static bool read_number(struct arena *arena, const struct h248_vocabulary *vocabulary,
                        const struct entry *definition, const EventParameter_t *parameter,
                        int64_t *number)
{
    struct h248_value value;
    struct error ignored;
    if (definition == NULL || parameter->value.list.count != 1 ||
        !h248_value_read(arena, vocabulary, definition, ber_string(parameter->value.list.array[0]),
                         &value, &ignored))
        return false;
    *number = value.number;
    return value.number >= 0;
}

/* Setting */

static void add_quota(const struct exchange *exchange, struct wishes *wishes,
                      const struct entry *event, const RequestedEvent_t *request)
{
    struct quota quota = {.stream = request->streamID != NULL ? (uint16_t)*request->streamID : 0,
                          .until = UINT64_MAX};
    const struct {
        const char *name;
        uint64_t *limit;
    } limits[] = {{"msq", &quota.limits[OUTWARD].messages},
                  {"mrq", &quota.limits[INWARD].messages},
                  {"msv", &quota.limits[OUTWARD].octets},
                  {"mrv", &quota.limits[INWARD].octets}};
    for (int i = 0; i < request->evParList.list.count; i++) {
        const EventParameter_t *parameter = request->evParList.list.array[i];
        const struct entry *definition = h248_parameter_of(
            exchange->asked_in.registry, event, ENTRY_PARAMETER, &parameter->eventParameterName);
        int64_t number = 0;
        if (!read_number(&exchange->checker->scratch, &exchange->asked_in, definition, parameter,
                         &number))
            continue;
        for (size_t j = 0; j < COUNT_OF(limits); j++)
            *limits[j].limit =
                strcmp(definition->name, limits[j].name) == 0 ? (uint64_t)number : *limits[j].limit;
        /* H.248.MSRP 8.2.1.1.5: the quotas are active for that long. */
        if (strcmp(definition->name, "tm") == 0 && number > 0)
            quota.until = exchange->asked.time + 1000 * (uint64_t)number;
    }
    wishes->has_other_quotas |= wishes->quota_count == MOST_QUOTAS;
    if (wishes->quota_count < MOST_QUOTAS)
        wishes->quotas[wishes->quota_count++] = quota;
}

struct collector {
    struct wishes *wishes;
    struct context *context;
    uint32_t request_id;
    bool is_full;
};

static void add_wish(struct collector *collector, const PkgdName_t *name)
{
    struct wishes *wishes = collector->wishes;
    const struct wish wish = {collector->request_id, number_of(name), UINT64_MAX};
    size_t place = 0;
    while (place < wishes->count && (wishes->list[place].request_id != wish.request_id ||
                                     wishes->list[place].event != wish.event))
        place++;
    collector->is_full |= place == MOST_WISHES;
    if (place < MOST_WISHES)
        wishes->list[place] = wish;
    wishes->count += place == wishes->count && place < MOST_WISHES;
}

static bool collect_embedded(void *context, const struct ber_node *node)
{
    struct collector *collector = context;
    if (BER_IS(node->type, SignalsDescriptor))
        collector->context->has_played = true;
    if (!BER_IS(node->type, SecondEventsDescriptor))
        return true;
    const SecondEventsDescriptor_t *events = node->value;
    collector->wishes->has_other_quotas = true;
    collector->request_id = events->requestID != NULL ? (uint32_t)*events->requestID : 0;
    for (int i = 0; i < events->eventList.list.count; i++)
        add_wish(collector, &events->eventList.list.array[i]->pkgdName);
    return true;
}

static void retire(struct wishes *wishes, uint64_t now, uint32_t next_id)
{
    size_t kept = 0;
    wishes->is_id_reused = false;
    for (size_t i = 0; i < wishes->count; i++) {
        struct wish wish = wishes->list[i];
        wish.until = wish.until == UINT64_MAX ? now + LONG_TIMER : wish.until;
        wishes->is_id_reused |= wish.until > now && wish.request_id == next_id;
        if (wish.until > now)
            wishes->list[kept++] = wish;
    }
    wishes->count = kept;
    wishes->quota_count = 0;
    wishes->has_other_quotas = false;
}

void events_set(const struct exchange *exchange, struct termination *termination,
                const EventsDescriptor_t *events, bool is_first)
{
    const uint64_t now = exchange->checker->now.time;
    const uint32_t id =
        events != NULL && events->requestID != NULL ? (uint32_t)*events->requestID : 0;
    if (termination->wishes == NULL || termination->wishes->known_from == UINT64_MAX) {
        termination->wishes =
            memset(memory_resize(termination->wishes, sizeof *termination->wishes), 0,
                   sizeof *termination->wishes);
        termination->wishes->known_from = is_first ? 0 : now + LONG_TIMER;
    }
    struct wishes *wishes = termination->wishes;
    struct collector collector = {.wishes = wishes, .context = termination->context};
    retire(wishes, now, id);
    wishes->request_id = id;
    wishes->frame = exchange->asked.frame;
    for (int i = 0; events != NULL && i < events->eventList.list.count; i++) {
        const RequestedEvent_t *request = events->eventList.list.array[i];
        const struct entry *event =
            h248_item_of(exchange->asked_in.registry, ENTRY_EVENT, &request->pkgdName);
        collector.request_id = id;
        add_wish(&collector, &request->pkgdName);
        if (is_quota(event))
            add_quota(exchange, wishes, event, request);
        if (request->eventAction != NULL)
            ber_walk(BER_TYPE(RequestedActions), request->eventAction, collect_embedded,
                     &collector);
    }
    if (collector.is_full)
        wishes->known_from = UINT64_MAX;
}

/* Quotas */

static bool covers(const struct quota *quota, const struct stream *stream)
{
    return quota->stream == 0 || quota->stream == stream->id;
}

void events_count(struct checker *checker, const struct stream *stream, enum way way,
                  uint64_t octets)
{
    struct wishes *wishes = stream->termination->wishes;
    for (size_t i = 0; wishes != NULL && i < wishes->quota_count; i++) {
        struct quota *quota = &wishes->quotas[i];
        const struct count *limit = &quota->limits[way];
        struct count *used = &quota->used[way];
        if (!covers(quota, stream) || quota->reached.frame != 0)
            continue;
        *used = (struct count){used->messages + 1, used->octets + octets};
        if ((limit->messages > 0 && used->messages >= limit->messages) ||
            (limit->octets > 0 && used->octets >= limit->octets)) {
            quota->reached = checker->now;
            quota->certain_from = checker->now.time + (way == OUTWARD ? SETTLING : 0);
        }
    }
}

enum quota_state events_quota(const struct checker *checker, const struct stream *stream,
                              uint64_t frame)
{
    const struct wishes *wishes = stream->termination->wishes;
    if (wishes == NULL || wishes->has_other_quotas)
        return QUOTA_POSSIBLE;
    enum quota_state state = QUOTA_NONE;
    for (const struct quota *quota = wishes->quotas; quota < wishes->quotas + wishes->quota_count;
         quota++) {
        if (!covers(quota, stream))
            continue;
        if (quota->reached.frame != 0 && quota->reached.frame < frame &&
            checker->now.time >= quota->certain_from && checker->now.time < quota->until)
            return QUOTA_REACHED;
        state = QUOTA_POSSIBLE;
    }
    return state;
}

/* With several quotas, a Notify does not say which one it is about. */
static void note_reached(struct checker *checker, const struct h248_vocabulary *vocabulary,
                         struct wishes *wishes, const ObservedEvent_t *observed)
{
    const struct entry *event =
        wishes->quota_count == 1 && !wishes->is_id_reused
            ? h248_item_of(vocabulary->registry, ENTRY_EVENT, &observed->eventName)
            : NULL;
    for (int i = 0; is_quota(event) && i < observed->eventParList.list.count; i++) {
        const EventParameter_t *parameter = observed->eventParList.list.array[i];
        const struct entry *definition = h248_parameter_of(
            vocabulary->registry, event, ENTRY_OBSERVED, &parameter->eventParameterName);
        int64_t number = 0;
        if (!read_number(&checker->scratch, vocabulary, definition, parameter, &number) ||
            strcmp(definition->name, "qreach") != 0 ||
            slice_is(slice_str(h248_value_name(vocabulary->registry, definition, number)), "tm"))
            continue;
        if (wishes->quotas[0].reached.frame == 0 ||
            wishes->quotas[0].certain_from > checker->now.time)
            wishes->quotas[0].reached = checker->now;
        wishes->quotas[0].certain_from = 0;
    }
}

/* Notifies */

/* A package has the events of the one that it extends, under either name. */
static bool is_wished(const struct wish *wish, const struct registry *registry,
                      const PkgdName_t *name)
{
    const uint32_t event = number_of(name);
    const uint16_t item = wish->event & UINT16_MAX;
    const uint32_t package = wish->event >> 16;
    if (event == ANY_EVENT || wish->event == ANY_EVENT || wish->event == event)
        return true;
    const struct entry *first = registry_by_id(registry, NULL, ENTRY_PACKAGE, package);
    const struct entry *second = registry_by_id(registry, NULL, ENTRY_PACKAGE, event >> 16);
    const bool may_be_related = first == second || first == NULL || second == NULL ||
                                first->extends != NULL || second->extends != NULL;
    return may_be_related && (item == H248_ANY_ID || item == (event & UINT16_MAX));
}

static const char *what_is_unwanted(struct checker *checker, const struct wishes *wishes,
                                    const ObservedEventsDescriptor_t *observed)
{
    const struct registry *registry = checker->cli->registry;
    for (int i = 0; i < observed->observedEventLst.list.count; i++) {
        const PkgdName_t *name = &observed->observedEventLst.list.array[i]->eventName;
        bool has_id = false;
        bool has_event = false;
        for (const struct wish *wish = wishes->list; wish < wishes->list + wishes->count; wish++) {
            /* An embedded descriptor may be reported under the RequestID of its parent. */
            has_id |= wish->until > checker->now.time && wish->request_id == observed->requestId;
            has_event |= wish->until > checker->now.time && is_wished(wish, registry, name);
        }
        if (!has_id || !has_event)
            return arena_printf(&checker->scratch, "%s was not asked for under the RequestID %lu",
                                h248_item_text(&checker->scratch, registry, ENTRY_EVENT, name),
                                observed->requestId);
    }
    return NULL;
}

static void judge_notify(struct checker *checker, const struct gateway *gateway,
                         const struct h248_vocabulary *vocabulary, ContextID_t context,
                         const NotifyRequest_t *notify)
{
    const ObservedEventsDescriptor_t *observed = &notify->observedEventsDescriptor;
    const struct termination *termination =
        notify->terminationID.list.count == 1
            ? model_termination(checker, gateway, notify->terminationID.list.array[0])
            : NULL;
    struct wishes *wishes = termination != NULL ? termination->wishes : NULL;
    /* H.248.1 7.2.7 leaves the RequestID 0 for further study. */
    if (wishes == NULL || termination->context->id != context ||
        !context_is_quiet(termination->context, UINT64_MAX) || observed->requestId == 0 ||
        notify->errorDescriptor != NULL)
        return;
    for (int i = 0;
         observed->requestId == wishes->request_id && i < observed->observedEventLst.list.count;
         i++)
        note_reached(checker, vocabulary, wishes, observed->observedEventLst.list.array[i]);
    const char *unwanted = checker->now.time >= wishes->known_from
                               ? what_is_unwanted(checker, wishes, observed)
                               : NULL;
    if (unwanted != NULL)
        blame(checker, H248_WANTED_NOTIFY, gateway->name, checker->now.frame, wishes->frame, "%s",
              unwanted);
}

void events_judge_notifies(struct checker *checker, const struct gateway *gateway,
                           const struct h248_vocabulary *vocabulary,
                           const TransactionRequest_t *request)
{
    for (int i = 0; i < request->actions.list.count; i++) {
        const ActionRequest_t *action = request->actions.list.array[i];
        for (int j = 0; j < action->commandRequests.list.count; j++) {
            const Command_t *command = &action->commandRequests.list.array[j]->command;
            if (command->present == Command_PR_notifyReq)
                judge_notify(checker, gateway, vocabulary, action->contextId,
                             &command->choice.notifyReq);
        }
    }
}
