#include "net/clock.h"

#include <time.h>

static uint64_t read_clock(clockid_t clock)
{
    struct timespec now = {0};
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * NANOSECONDS + (uint64_t)now.tv_nsec;
}

uint64_t clock_exact(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

uint64_t clock_now(void)
{
    return clock_exact() / MILLISECOND;
}

uint64_t clock_worked(void)
{
    return read_clock(CLOCK_PROCESS_CPUTIME_ID);
}

struct timeval clock_wall(void)
{
    struct timeval now = {0};
    gettimeofday(&now, NULL);
    return now;
}

struct timeval clock_interval(uint64_t milliseconds)
{
    return (struct timeval){(time_t)(milliseconds / 1000),
                            (suseconds_t)(milliseconds % 1000 * 1000)};
}
