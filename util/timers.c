#include "util/timers.h"

#include <stdlib.h>

#include "util/memory.h"

static void put(struct timers *timers, size_t index, struct timer *timer)
{
    timers->heap[index] = timer;
    timer->place = index + 1;
}

/* Puts `timer` where it belongs, starting from the hole at `index`. */
static void settle(struct timers *timers, size_t index, struct timer *timer)
{
    struct timer **heap = timers->heap;
    for (; index > 0 && heap[(index - 1) / 2]->due > timer->due; index = (index - 1) / 2)
        put(timers, index, heap[(index - 1) / 2]);
    for (size_t child = 2 * index + 1; child < timers->count; child = 2 * index + 1) {
        child += child + 1 < timers->count && heap[child + 1]->due < heap[child]->due;
        if (heap[child]->due >= timer->due)
            break;
        put(timers, index, heap[child]);
        index = child;
    }
    put(timers, index, timer);
}

void timer_stop(struct timers *timers, struct timer *timer)
{
    if (timer->place == 0)
        return;
    struct timer *last = timers->heap[--timers->count];
    if (last != timer)
        settle(timers, timer->place - 1, last);
    timer->place = 0;
}

void timer_start(struct timers *timers, struct timer *timer, uint64_t delay,
                 void (*expire)(void *context), void *context)
{
    if (timer->place != 0 && timer->due == timers->now + delay) {
        timer->expire = expire;
        timer->context = context;
        return;
    }
    timer_stop(timers, timer);
    *timer = (struct timer){.due = timers->now + delay, .expire = expire, .context = context};
    if (timers->count == timers->capacity) {
        timers->capacity = 2 * timers->capacity + 1;
        timers->heap = memory_resize(timers->heap, timers->capacity * sizeof timer);
    }
    settle(timers, timers->count++, timer);
}

uint64_t timers_next(const struct timers *timers)
{
    return timers->count > 0 ? timers->heap[0]->due : UINT64_MAX;
}

bool timers_run_one(struct timers *timers)
{
    if (timers->count == 0 || timers->heap[0]->due > timers->now)
        return false;
    struct timer *timer = timers->heap[0];
    timer_stop(timers, timer);
    timer->expire(timer->context);
    return true;
}

void timers_free(struct timers *timers)
{
    free(timers->heap);
    *timers = (struct timers){0};
}
