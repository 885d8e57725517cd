/* Two events that report silence: it/ito that of the controller (H.248.14), and hangterm/thb that
 * about one termination (H.248.36). Each repeats for as long as the silence lasts, and a time of 0
 * turns it off. */
#include "gateway/packages/packages.h"

enum {
    MIT_UNIT = 10, /* milliseconds */
    USUAL_MIT = 3000,
    USUAL_TIMERX = 60, /* seconds */
};

static void on_timer(void *context);

static bool is_inactivity(const struct watch *watch)
{
    return package_hooks(watch->termination->core, watch->event) == &package_it;
}

static uint64_t period_of(const struct watch *watch)
{
    return (uint64_t)(is_inactivity(watch) ? MIT_UNIT * watch_number(watch, "mit", USUAL_MIT)
                                           : 1000 * watch_number(watch, "timerx", USUAL_TIMERX));
}

static void watch(struct watch *watch)
{
    if (period_of(watch) > 0)
        timer_start(watch->termination->core->timers, &watch->timer, period_of(watch), on_timer,
                    watch);
}

static void on_timer(void *context)
{
    struct watch *watch = context;
    struct core *core = watch->termination->core;
    const uint64_t period = period_of(watch);
    const uint64_t silence =
        core->timers->now -
        (is_inactivity(watch) ? core->last_heard : watch->termination->last_message);
    timer_start(core->timers, &watch->timer, silence < period ? period - silence : period, on_timer,
                watch);
    if (silence >= period)
        occurrence_raise(occurrence_new(watch->termination, watch->event, 0));
}

const struct gateway_package package_it = {.name = "it", .root_only = true, .watch = watch};
const struct gateway_package package_hangterm = {.name = "hangterm", .watch = watch};
