/* The digit maps of a termination, and the collecting of digits (H.248.1 7.1.14). */
#include <stdlib.h>

#include "codec/h248/names.h"
#include "gateway/core/parts.h"

enum {
    MOST_MAPS = 256,
    LONGEST_MAP = 8192,
    LONGEST_DIAL_STRING = 128,
};

struct named_map {
    LIST_ENTRY(named_map) entry;
    struct arena arena;
    DigitMapDescriptor_t *descriptor;
};

struct collector {
    struct watch *watch;
    const struct gateway_package *hooks;
    const struct entry *completion;
    const DigitMapDescriptor_t *source; /* as it was defined at the start */
    struct digit_map map;
    uint64_t durations[DIGIT_TIMER_COUNT];
    char digits[LONGEST_DIAL_STRING];
    size_t length;
    bool is_complete;
};

/* Named maps */

static bool same_name(const DigitMapName_t *a, const DigitMapName_t *b)
{
    return ber_is_verbatim(a)
               ? ber_is_verbatim(b) && slice_equal_nocase(ber_string(a), ber_string(b))
               : !ber_is_verbatim(b) && slice_equal(ber_string(a), ber_string(b));
}

static struct named_map *find_own(const struct termination *termination, const DigitMapName_t *name)
{
    struct named_map *map = termination != NULL ? LIST_FIRST(&termination->digit_maps) : NULL;
    while (map != NULL && !same_name(map->descriptor->digitMapName, name))
        map = LIST_NEXT(map, entry);
    return map;
}

/* Those of ROOT serve every termination that has none of that name. */
static const struct named_map *find(const struct core *core, const struct termination *termination,
                                    const DigitMapName_t *name)
{
    const struct named_map *own = find_own(termination, name);
    return own != NULL ? own : find_own(core->model.root, name);
}

static bool deletes(const DigitMapDescriptor_t *descriptor)
{
    return descriptor->digitMapValue == NULL || descriptor->digitMapValue->digitMapBody.size == 0;
}

static bool check_value(const struct check *check, const DigitMapValue_t *value)
{
    struct digit_map map;
    if (value->digitMapBody.size > LONGEST_MAP)
        return REFUSE(check->refusal, H248_NO_ROOM_FOR_MAP, "the limit is %d octets", LONGEST_MAP);
    return digit_map_compile(check->arena, ber_string(&value->digitMapBody), &map) ||
           REFUSE(check->refusal, H248_SYNTAX_IN_COMMAND, "\"%.*s\" is not a digit map",
                  SLICE_ARG(ber_string(&value->digitMapBody)));
}

static bool refuse_undefined(const struct check *check, const DigitMapName_t *name)
{
    return REFUSE(check->refusal, H248_UNDEFINED_MAP, "there is no digit map %s",
                  h248_digit_map_text(check->arena, check->core->registry, name));
}

bool digit_maps_check(const struct check *check, const DigitMapDescriptor_t *descriptor)
{
    if (descriptor->digitMapName == NULL)
        return REFUSE(check->refusal, H248_MISSING_INFORMATION, "the DigitMap has no name");
    const bool exists = find_own(check->termination, descriptor->digitMapName) != NULL;
    if (deletes(descriptor))
        return exists || refuse_undefined(check, descriptor->digitMapName);
    size_t count = 0;
    for (const struct named_map *map =
             check->termination != NULL ? LIST_FIRST(&check->termination->digit_maps) : NULL;
         map != NULL; map = LIST_NEXT(map, entry))
        count++;
    if (!exists && count == MOST_MAPS)
        return REFUSE(check->refusal, H248_NO_ROOM_FOR_MAP, "the limit is %d digit maps",
                      MOST_MAPS);
    return check_value(check, descriptor->digitMapValue);
}

bool digit_maps_check_use(const struct check *check, const struct change *change,
                          const EventDM_t *use)
{
    if (use->present == EventDM_PR_digitMapValue)
        return check_value(check, &use->choice.digitMapValue);
    const DigitMapName_t *name = &use->choice.digitMapName;
    const DigitMapDescriptor_t *given = change->digit_map;
    const struct termination *root = check->core->model.root;
    if (given == NULL || given->digitMapName == NULL || !same_name(given->digitMapName, name))
        return find(check->core, check->termination, name) != NULL || refuse_undefined(check, name);
    return !deletes(given) || (check->termination != root && find_own(root, name) != NULL) ||
           refuse_undefined(check, name);
}

static void free_map(struct named_map *map)
{
    arena_free(&map->arena);
    free(map);
}

void digit_maps_apply(struct termination *termination, const DigitMapDescriptor_t *descriptor)
{
    struct named_map *old = find_own(termination, descriptor->digitMapName);
    if (!deletes(descriptor)) {
        struct named_map *map = memory_new(sizeof *map);
        map->descriptor = ber_copy(&map->arena, BER_TYPE(DigitMapDescriptor), descriptor);
        LIST_INSERT_HEAD(&termination->digit_maps, map, entry);
    }
    if (old != NULL) {
        LIST_REMOVE(old, entry);
        free_map(old);
    }
}

void digit_maps_free(struct termination *termination)
{
    struct named_map *next = NULL;
    for (struct named_map *map = LIST_FIRST(&termination->digit_maps); map != NULL; map = next) {
        next = LIST_NEXT(map, entry);
        free_map(map);
    }
    LIST_INIT(&termination->digit_maps);
}

/* Audits (7.2.5) */

/* The name is left off if, on this termination, it now stands for another map or for none. */
static void add_map(struct arena *arena, const struct termination *termination,
                    const DigitMapDescriptor_t *map, TerminationAudit_t *out)
{
    const struct ber_type *type = BER_TYPE(DigitMapDescriptor);
    const struct named_map *named =
        map->digitMapName != NULL ? find(termination->core, termination, map->digitMapName) : NULL;
    DigitMapDescriptor_t *copy = ber_copy(arena, type, map);
    if (named == NULL || !ber_equal(type, named->descriptor, map))
        copy->digitMapName = NULL;
    merge_descriptor(arena, out,
                     audit_wrap(arena, AuditReturnParameter_PR_digitMapDescriptor, copy));
}

static void add_maps_of(struct arena *arena, const struct termination *termination,
                        const struct termination *owner, TerminationAudit_t *out)
{
    const struct named_map *map = NULL;
    LIST_FOREACH (map, &owner->digit_maps, entry)
        add_map(arena, termination, map->descriptor, out);
}

void digit_maps_audit(struct arena *arena, const struct termination *termination,
                      const DigitMapName_t *name, TerminationAudit_t *out)
{
    if (name != NULL) {
        const struct named_map *map = find(termination->core, termination, name);
        if (map != NULL)
            ber_list_link(
                arena, out,
                audit_wrap(arena, AuditReturnParameter_PR_digitMapDescriptor,
                           ber_copy(arena, BER_TYPE(DigitMapDescriptor), map->descriptor)));
        return;
    }
    const struct collector *collector = events_collector(termination);
    if (collector != NULL && !collector->is_complete)
        add_map(arena, termination, collector->source, out);
    add_maps_of(arena, termination, termination, out);
}

void digit_maps_audit_global(struct arena *arena, const struct termination *termination,
                             TerminationAudit_t *out)
{
    add_maps_of(arena, termination, termination->core->model.root, out);
}

/* Collecting */

static const struct entry *completion_of(const struct core *core, const struct entry *package,
                                         const struct gateway_package *hooks)
{
    return registry_by_name(core->registry, package, ENTRY_EVENT, slice_str(hooks->completion));
}

const struct gateway_package *collector_package(const struct core *core, const PkgdName_t *event)
{
    for (const struct entry *package = h248_package_of(core->registry, event); package != NULL;
         package = package->extends) {
        const struct gateway_package *hooks = package_hooks(core, package);
        if (hooks != NULL && hooks->completion != NULL &&
            items_include(core->registry, event, completion_of(core, package, hooks)))
            return hooks;
    }
    return NULL;
}

static struct occurrence *describe(const struct collector *collector, enum digits_match match)
{
    struct occurrence *completion =
        occurrence_new(collector->watch->termination, collector->completion, 0);
    collector->hooks->describe_digits(completion, slice_of(collector->digits, collector->length),
                                      match);
    return completion;
}

static struct occurrence *complete(struct collector *collector, bool unambiguous)
{
    collector->is_complete = true;
    timer_stop(collector->watch->termination->core->timers, &collector->watch->timer);
    return describe(collector, unambiguous                               ? DIGITS_UNAMBIGUOUS
                               : digit_map_is_satisfied(&collector->map) ? DIGITS_FULL
                                                                         : DIGITS_PARTIAL);
}

static void on_timer(void *context)
{
    occurrence_raise(complete(context, false));
}

static void await_digit(struct collector *collector, enum digit_timer timer)
{
    /* 7.1.14.2: a start timer of 0 is none at all. */
    if (timer != DIGIT_TIMER_START || collector->durations[timer] != 0)
        timer_start(collector->watch->termination->core->timers, &collector->watch->timer,
                    collector->durations[timer], on_timer, collector);
}

struct collector *collector_new(struct arena *arena, struct watch *watch)
{
    const struct core *core = watch->termination->core;
    const EventDM_t *use =
        watch->request->eventAction != NULL ? watch->request->eventAction->eventDM : NULL;
    if (use == NULL)
        return NULL;
    DigitMapDescriptor_t source = {0};
    if (use->present == EventDM_PR_digitMapName) {
        /* It may have been deleted while this event was only embedded. */
        const struct named_map *named = find(core, watch->termination, &use->choice.digitMapName);
        if (named == NULL)
            return NULL;
        source = *named->descriptor;
    } else {
        source.digitMapValue = &watch->request->eventAction->eventDM->choice.digitMapValue;
    }
    struct collector *collector = arena_new(arena, sizeof *collector);
    collector->source = ber_copy(arena, BER_TYPE(DigitMapDescriptor), &source);
    const DigitMapValue_t *value = collector->source->digitMapValue;
    collector->watch = watch;
    collector->hooks = collector_package(core, &watch->request->pkgdName);
    collector->completion = completion_of(
        core, h248_package_of(core->registry, &watch->request->pkgdName), collector->hooks);
    digit_map_compile(arena, ber_string(&value->digitMapBody), &collector->map);
    const long *seconds[DIGIT_TIMER_COUNT] = {value->startTimer, value->shortTimer,
                                              value->longTimer};
    for (size_t i = 0; i < DIGIT_TIMER_COUNT; i++)
        collector->durations[i] =
            seconds[i] != NULL ? 1000 * (uint64_t)*seconds[i] : core->durations.digits[i];
    await_digit(collector, DIGIT_TIMER_START);
    return collector;
}

enum collected collector_feed(struct collector *collector, const struct occurrence *occurrence,
                              struct occurrence **completion)
{
    if (collector->is_complete ||
        package_hooks(occurrence->termination->core, occurrence->event) != collector->hooks)
        return COLLECTED_NOTHING;
    const char symbol = collector->hooks->symbol(occurrence->event);
    bool is_long = occurrence->is_long;
    if (symbol == '\0')
        return COLLECTED_NOTHING;
    if (collector->length + 2 > sizeof collector->digits ||
        !digit_map_feed(&collector->map, symbol, &is_long)) {
        *completion = complete(collector, false);
        return COLLECTED_MISFIT;
    }
    if (is_long)
        collector->digits[collector->length++] = 'Z';
    collector->digits[collector->length++] = symbol;
    if (digit_map_can_go_on(&collector->map))
        await_digit(collector, digit_map_timer(&collector->map));
    else
        *completion = complete(collector, digit_map_is_satisfied(&collector->map));
    return COLLECTED_DIGIT;
}

struct occurrence *collector_audit(const struct collector *collector)
{
    return collector->is_complete ? NULL : describe(collector, DIGITS_UNFINISHED);
}
