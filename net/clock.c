#include "net/clock.h"

#include <time.h>

uint64_t clock_now(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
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
