#include "net/poller.h"

#include <sched.h>

#include "net/clock.h"

enum {
    SLEEPS_AFTER_A_MISS = 32
};

static bool has_handled_any(struct event_base *events)
{
    return event_base_get_max_events(events, EVENT_BASE_COUNT_ACTIVE, true) > 0;
}

bool poller_turn(struct poller *poller)
{
    if (poller->sleeps > 0) {
        poller->sleeps--;
    } else if (poller->patience > 0) {
        const uint64_t deadline = clock_exact() + poller->patience;
        has_handled_any(poller->events);
        do {
            const bool was_due =
                event_base_get_num_events(poller->events, EVENT_BASE_COUNT_ACTIVE) > 0;
            if (event_base_loop(poller->events, EVLOOP_ONCE | EVLOOP_NONBLOCK) != 0)
                return false;
            if (was_due || has_handled_any(poller->events))
                return true;
            /* The peer may be waiting for this processor. */
            sched_yield();
        } while (clock_exact() < deadline);
        poller->sleeps = SLEEPS_AFTER_A_MISS;
    }
    return event_base_loop(poller->events, EVLOOP_ONCE) == 0;
}
