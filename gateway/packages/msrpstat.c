/* MSRP statistics, quotas and reports on single messages (draft H.248.MSRP 8). */
#include "gateway/packages/messaging.h"

/* The first four are in the order of the statistics. */
enum quota {
    MESSAGES_SENT,
    MESSAGES_RECEIVED,
    VOLUME_SENT,
    VOLUME_RECEIVED,
    TIME,
    QUOTA_COUNT,
};

static const char *const quota_names[QUOTA_COUNT] = {"msq", "mrq", "msv", "mrv", "tm"};

/* One mquota. It counts from when it was set. */
struct allowance {
    uint64_t limits[QUOTA_COUNT]; /* 0 for none */
    uint64_t used[QUOTA_COUNT];
    bool is_reached[QUOTA_COUNT];
    bool is_spent;
};

/* Statistics */

static int64_t read_nms(const struct termination *termination, const struct stream *stream)
{
    return (int64_t)termination_counters(termination, stream).messages[TO_PEER];
}

static int64_t read_nmr(const struct termination *termination, const struct stream *stream)
{
    return (int64_t)termination_counters(termination, stream).messages[FROM_PEER];
}

static int64_t read_vms(const struct termination *termination, const struct stream *stream)
{
    return (int64_t)termination_counters(termination, stream).volume[TO_PEER];
}

static int64_t read_vmr(const struct termination *termination, const struct stream *stream)
{
    return (int64_t)termination_counters(termination, stream).volume[FROM_PEER];
}

static const struct gateway_statistic statistics[] = {
    {"nms", read_nms}, {"nmr", read_nmr}, {"vms", read_vms}, {"vmr", read_vmr}, {NULL, NULL},
};

/* A controller of lines and tones need not know this package. */
static bool has_had_msrp(const struct termination *termination)
{
    const struct session_counters counters = termination_counters(termination, NULL);
    bool found = counters.messages[TO_PEER] > 0 || counters.messages[FROM_PEER] > 0;
    const struct stream *stream = NULL;
    TAILQ_FOREACH (stream, &termination->streams, entry)
        found |= stream->session != NULL;
    return found;
}

/* Whether the list `parameter` of a watch, which may be NULL, has that member or is left out. */
static bool asks_for(const struct watch *watch, const char *parameter, const char *member,
                     struct arena *arena)
{
    if (watch == NULL)
        return true;
    const struct core *core = watch->termination->core;
    const struct entry *definition =
        registry_by_name(core->registry, watch->event, ENTRY_PARAMETER, slice_str(parameter));
    const struct value_list asked =
        package_values(core, arena, watch->event, &watch->request->evParList, parameter);
    bool found = asked.count == 0;
    for (size_t i = 0; i < asked.count; i++)
        found |= slice_is_nocase(
            slice_str(h248_value_name(core->registry, definition, asked.items[i].number)), member);
    return found;
}

/* Quotas (8.6.1) */

static bool is_quota(const struct entry *event)
{
    return slice_is_nocase(slice_str(event->name), "mquota");
}

static bool check_event(const struct check *check, const struct entry *event,
                        const RequestedEvent_t *request)
{
    bool is_good = !is_quota(event);
    for (size_t i = 0; !is_good && i < QUOTA_COUNT; i++)
        is_good =
            package_values(check->core, check->arena, event, &request->evParList, quota_names[i])
                .is_given;
    return is_good || REFUSE(check->refusal, H248_MISSING_PARAMETER,
                             "msrpstat/mquota needs at least one of msq, mrq, msv, mrv and tm");
}

static void reach(struct watch *watch, enum quota quota)
{
    struct allowance *allowance = watch->state;
    struct occurrence *occurrence = watch_occurrence(watch);
    const StreamID_t *id = occurrence->observed.streamID;
    const struct stream *stream =
        id != NULL ? termination_stream(watch->termination, (uint16_t)*id) : NULL;
    allowance->is_reached[quota] = allowance->is_spent = true;
    occurrence_set(occurrence, "qreach", quota_names[quota]);
    for (const struct gateway_statistic *statistic = statistics; statistic->name != NULL;
         statistic++) {
        const int64_t value =
            id != NULL && stream == NULL ? 0 : statistic->read(watch->termination, stream);
        if (asks_for(watch, "statrep", statistic->name, &occurrence->arena))
            occurrence_set_number(occurrence, statistic->name,
                                  value < INT32_MAX ? value : INT32_MAX);
    }
    occurrence_raise(occurrence);
}

static void on_time(void *watch)
{
    reach(watch, TIME);
}

static void watch(struct watch *watch)
{
    if (!is_quota(watch->event))
        return;
    struct allowance *allowance = watch->state = arena_new(watch->arena, sizeof *allowance);
    for (size_t i = 0; i < QUOTA_COUNT; i++)
        allowance->limits[i] = (uint64_t)watch_number(watch, quota_names[i], 0);
    if (allowance->limits[TIME] > 0)
        timer_start(watch->termination->core->timers, &watch->timer, 1000 * allowance->limits[TIME],
                    on_time, watch);
}

static bool would_reach(const struct allowance *allowance, enum quota quota, uint64_t more)
{
    return allowance->limits[quota] > 0 &&
           allowance->used[quota] + more >= allowance->limits[quota];
}

static const char *forbids(struct stream *stream, enum way way, const struct passage *passage)
{
    (void)passage;
    struct termination *termination = stream->termination;
    for (struct watch *watch = NULL;
         (watch = watch_next(termination, &package_msrpstat, watch)) != NULL;) {
        const struct allowance *allowance = watch->state;
        const StreamID_t *id = watch->request->streamID;
        if (allowance == NULL || !package_covers(id, stream))
            continue;
        /* A message counts once it is acknowledged, and a burst must not pass the quota meanwhile.
         */
        const struct session_counters now =
            termination_counters(termination, id != NULL && *id != 0 ? stream : NULL);
        if (allowance->is_spent ||
            (way == TO_PEER && (would_reach(allowance, MESSAGES_SENT, now.pending_messages) ||
                                would_reach(allowance, VOLUME_SENT, now.pending_volume))))
            return "a quota is reached";
    }
    return NULL;
}

static void use(struct watch *watch, enum quota quota, uint64_t amount)
{
    struct allowance *allowance = watch->state;
    allowance->used[quota] += amount;
    if (!allowance->is_reached[quota] && would_reach(allowance, quota, 0))
        reach(watch, quota);
}

/* Single messages (8.6.3) */

/* `watch` is NULL where only a wildcard or the event buffer can want it. */
static void describe(struct stream *stream, const struct watch *watch,
                     const struct passage *passage)
{
    struct occurrence *occurrence = messaging_occurrence(stream, "msrpstat/imi");
    occurrence->cause = watch != NULL ? watch->serial : 0;
    occurrence_set_slice(occurrence, "mi", passage->id);
    for (size_t field = 0; field < FIELD_COUNT; field++) {
        struct slice values[MOST_FIELD_VALUES];
        const size_t count =
            messaging_field(&occurrence->arena, field, &passage->cpim, passage->size,
                            stream->termination->partner.encoding, values);
        for (size_t i = 0;
             i < count && asks_for(watch, "infreq", messaging_fields[field], &occurrence->arena);
             i++)
            occurrence_set_slice(occurrence, messaging_fields[field], values[i]);
    }
    occurrence_raise(occurrence);
}

static void counted(struct stream *stream, enum way way, const struct passage *passage)
{
    struct termination *termination = stream->termination;
    if (!events_are_sought(termination, &package_msrpstat))
        return;
    struct watch *watch = watch_next(termination, &package_msrpstat, NULL);
    while (watch != NULL &&
           (watch->state != NULL || !package_covers(watch->request->streamID, stream)))
        watch = watch_next(termination, &package_msrpstat, watch);
    if (way == FROM_PEER)
        describe(stream, watch, passage);
    for (watch = NULL; (watch = watch_next(termination, &package_msrpstat, watch)) != NULL;) {
        if (watch->state == NULL || !package_covers(watch->request->streamID, stream))
            continue;
        use(watch, way == TO_PEER ? MESSAGES_SENT : MESSAGES_RECEIVED, 1);
        use(watch, way == TO_PEER ? VOLUME_SENT : VOLUME_RECEIVED, passage->size);
    }
}

const struct gateway_package package_msrpstat = {
    .name = "msrpstat",
    .statistics = statistics,
    .statistics_apply = has_had_msrp,
    .check_event = check_event,
    .watch = watch,
    .forbids = forbids,
    .counted = counted,
};
