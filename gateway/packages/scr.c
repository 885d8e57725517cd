/* Statistic conditional reporting (H.248.47), as draft H.248.MSRP 8.6.2 calls for it. It never
 * stops traffic. h248-msrp(7) says how its conditions are read. */
#include "gateway/packages/packages.h"

enum {
    SECOND = 1000
};

struct condition {
    const struct entry *statistic;
    const char *name;
    int64_t min;
    int64_t max;
    bool tells_normal;
    int64_t period; /* in seconds; each is 0 for none */
    int64_t duration;

    uint64_t start;
    int64_t seconds;
    int side; /* of the bounds: -1 below, 0 within, 1 above */
    bool is_over;
};

/* NULL if the gateway keeps no such statistic. */
static const struct entry *statistic_of(const struct core *core, struct arena *arena,
                                        const struct entry *event, const RequestedEvent_t *request)
{
    struct h248_value name;
    int64_t ignored = 0;
    const struct entry *item =
        package_parameter(core, arena, event, &request->evParList, "si", &name)
            ? registry_item(core->registry, ENTRY_STATISTIC, arena_copy(arena, name.octets))
            : NULL;
    return item != NULL && package_statistic(item, core->model.root, NULL, &ignored) ? item : NULL;
}

static bool check_event(const struct check *check, const struct entry *event,
                        const RequestedEvent_t *request)
{
    static const char *const conditions[] = {"dur", "per", "max", "min"};
    bool has_condition = false;
    for (size_t i = 0; i < COUNT_OF(conditions); i++)
        has_condition |=
            package_values(check->core, check->arena, event, &request->evParList, conditions[i])
                .is_given;
    if (!has_condition ||
        !package_values(check->core, check->arena, event, &request->evParList, "si").is_given)
        return REFUSE(check->refusal, H248_MISSING_PARAMETER,
                      "scr/cr needs si, and one of dur, per, max and min");
    return statistic_of(check->core, check->arena, event, request) != NULL ||
           REFUSE(check->refusal, H248_UNSUPPORTED_VALUE,
                  "si of scr/cr names no statistic that is kept, such as msrpstat/nms");
}

static void review(struct watch *watch, bool is_due)
{
    struct condition *condition = watch->state;
    const StreamID_t id = watch->request->streamID != NULL ? *watch->request->streamID : 0;
    const struct stream *stream =
        id != 0 ? termination_stream(watch->termination, (uint16_t)id) : NULL;
    int64_t value = 0;
    if (id == 0 || stream != NULL)
        package_statistic(condition->statistic, watch->termination, stream, &value);
    const int side = (value > condition->max) - (value < condition->min);
    const bool has_crossed = side != condition->side && (side != 0 || condition->tells_normal);
    condition->side = side;
    if (!is_due && !has_crossed)
        return;
    struct occurrence *occurrence = watch_occurrence(watch);
    occurrence_set(occurrence, "si", condition->name);
    occurrence_set_number(occurrence, "val", value);
    occurrence_raise(occurrence);
}

static void on_second(void *context)
{
    struct watch *watch = context;
    struct condition *condition = watch->state;
    struct timers *timers = watch->termination->core->timers;
    const bool is_alone =
        condition->period == 0 && condition->min == INT64_MIN && condition->max == INT64_MAX;
    condition->is_over = ++condition->seconds == condition->duration;
    review(watch, condition->period > 0 ? condition->seconds % condition->period == 0
                                        : is_alone && condition->is_over);
    const uint64_t next = condition->start + SECOND * (uint64_t)(condition->seconds + 1);
    if (!condition->is_over)
        timer_start(timers, &watch->timer, next > timers->now ? next - timers->now : 0, on_second,
                    watch);
}

static void watch(struct watch *watch)
{
    const struct core *core = watch->termination->core;
    const struct entry *statistic = statistic_of(core, watch->arena, watch->event, watch->request);
    if (statistic == NULL)
        return;
    struct condition *condition = watch->state = arena_new(watch->arena, sizeof *condition);
    *condition = (struct condition){
        .statistic = statistic,
        .name = arena_printf(watch->arena, "%s/%s", statistic->parent->name, statistic->name),
        .min = watch_number(watch, "min", INT64_MIN),
        .max = watch_number(watch, "max", INT64_MAX),
        .tells_normal = watch_number(watch, "nor", false) != 0,
        .period = watch_number(watch, "per", 0),
        .duration = watch_number(watch, "dur", 0),
        .start = core->timers->now,
    };
    timer_start(core->timers, &watch->timer, SECOND, on_second, watch);
    review(watch, false);
}

static void counted(struct stream *stream, enum way way, const struct passage *passage)
{
    (void)way;
    (void)passage;
    for (struct watch *watch = NULL;
         (watch = watch_next(stream->termination, &package_scr, watch)) != NULL;) {
        const struct condition *condition = watch->state;
        if (condition != NULL && !condition->is_over)
            review(watch, false);
    }
}

const struct gateway_package package_scr = {
    .name = "scr", .check_event = check_event, .watch = watch, .counted = counted};
