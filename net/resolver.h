/* Looks host names up without blocking. While only loopback is allowed it reads the hosts file and
 * nothing else, so that no query leaves the machine. */
#ifndef NET_RESOLVER_H
#define NET_RESOLVER_H

#include "net/network.h"

enum {
    RESOLVER_MAX_ADDRESSES = 8
};

struct resolution {
    struct endpoint addresses[RESOLVER_MAX_ADDRESSES]; /* those that are allowed, in order */
    size_t count;
    const char *problem; /* why there are none */
};

/* Called once, and never inside resolver_ask. The look-up is over by then. */
typedef void resolver_callback(void *context, const struct resolution *resolution);

struct resolver *resolver_new(const struct network *network);

/* Every look-up has been answered or cancelled. Takes NULL too. */
void resolver_free(struct resolver *resolver);

/* `host` may be an address too. */
struct lookup *resolver_ask(struct resolver *resolver, struct slice host, uint16_t port,
                            resolver_callback *callback, void *context);

/* Takes NULL too. */
void resolver_cancel(struct lookup *lookup);

#endif
