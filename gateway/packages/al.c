/* The hook state of an analogue line (H.248.1 E.9). It starts on-hook, and follows the events that
 * the operator raises. */
#include "gateway/packages/packages.h"

/* Whether the line is in the state that the event leads to. */
static bool is_already(struct termination *termination, const struct entry *event)
{
    const bool on_hook = false;
    const bool *off_hook =
        termination != NULL ? package_state(termination, &package_al, sizeof(bool)) : &on_hook;
    return strcmp(event->name, *off_hook ? "of" : "on") == 0;
}

static bool has_strict(const struct core *core, const struct entry *event,
                       const RequestedEvent_t *request, const char *wanted)
{
    struct arena arena = {0};
    struct h248_value strict;
    const bool given =
        package_parameter(core, &arena, event, &request->evParList, "strict", &strict);
    arena_free(&arena);
    const struct entry *parameter =
        registry_by_name(core->registry, event, ENTRY_PARAMETER, slice_str("strict"));
    return given &&
           slice_is(slice_str(h248_value_name(core->registry, parameter, strict.number)), wanted);
}

static bool check_event(const struct check *check, const struct entry *event,
                        const RequestedEvent_t *request)
{
    return !is_already(check->termination, event) ||
           !has_strict(check->core, event, request, "failWrong") ||
           REFUSE(check->refusal, H248_WRONG_HOOK_STATE, "al/%s: the line is in that state already",
                  event->name);
}

static void watch(struct watch *watch)
{
    if (!is_already(watch->termination, watch->event) ||
        !has_strict(watch->termination->core, watch->event, watch->request, "state"))
        return;
    struct occurrence *state = occurrence_new(watch->termination, watch->event, 0);
    occurrence_set(state, "init", "ON");
    occurrence_raise(state);
}

static void observe(const struct occurrence *occurrence)
{
    bool *off_hook = package_state(occurrence->termination, &package_al, sizeof *off_hook);
    *off_hook = strcmp(occurrence->event->name, "on") != 0;
}

const struct gateway_package package_al = {
    .name = "al", .check_event = check_event, .watch = watch, .observe = observe};
