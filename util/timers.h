/* Timers on a clock that the owner moves. */
#ifndef UTIL_TIMERS_H
#define UTIL_TIMERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Zeroed, it is stopped. It must not move or be freed while it runs. */
struct timer {
    uint64_t due;
    size_t place; /* one more than its index in the heap; 0 while it is stopped */
    void (*expire)(void *context);
    void *context;
};

/* Zeroed, it has no timers and the time is 0. */
struct timers {
    uint64_t now; /* milliseconds */
    struct timer **heap;
    size_t count;
    size_t capacity;
};

/* Starts it anew if it is running. */
void timer_start(struct timers *timers, struct timer *timer, uint64_t delay,
                 void (*expire)(void *context), void *context);
void timer_stop(struct timers *timers, struct timer *timer);

static inline bool timer_is_running(const struct timer *timer)
{
    return timer->place != 0;
}

/* When the next one is due; UINT64_MAX if none runs. */
uint64_t timers_next(const struct timers *timers);

/* Lets the earliest expire, if it is due. Returns whether it was. */
bool timers_run_one(struct timers *timers);
void timers_free(struct timers *timers);

#endif
