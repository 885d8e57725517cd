/* Runs the event loop a turn at a time. While traffic is dense it looks for more for a moment
 * before it sleeps, because waking takes longer than relaying a message. */
#ifndef NET_POLLER_H
#define NET_POLLER_H

#include <event2/event.h>
#include <stdbool.h>
#include <stdint.h>

struct poller {
    struct event_base *events;
    uint64_t patience; /* nanoseconds; with 0 it always sleeps */
    uint32_t sleeps;   /* turns until it tries again */
};

/* Returns once something has been handled. False if the loop has failed. */
bool poller_turn(struct poller *poller);

#endif
