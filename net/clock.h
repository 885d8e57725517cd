/* The two clocks. Protocol code is handed the time and never reads one itself. */
#ifndef H248LAB_NET_CLOCK_H
#define H248LAB_NET_CLOCK_H

#include <stdint.h>
#include <sys/time.h>

/* Milliseconds from an arbitrary start. It never steps. */
uint64_t clock_now(void);

#define NANOSECONDS UINT64_C(1000000000) /* in a second */
#define MILLISECOND UINT64_C(1000000)    /* in nanoseconds */

/* In nanoseconds: the same clock, and the processor time that this process has had. */
uint64_t clock_exact(void);
uint64_t clock_worked(void);

/* The time of day, for captures. */
struct timeval clock_wall(void);

struct timeval clock_interval(uint64_t milliseconds);

#endif
