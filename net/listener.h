/* A socket that takes connections from the allowed networks. */
#ifndef NET_LISTENER_H
#define NET_LISTENER_H

#include "net/address.h"
#include "net/network.h"

/* `fd` is the callee's, and does not block. */
typedef void listener_callback(void *context, int fd, const struct endpoint *remote);

/* `endpoint` gets the real port. */
struct listener *listener_open(const struct network *network, enum transport_kind kind,
                               struct endpoint *endpoint, listener_callback *accepted,
                               void *context, struct error *error);

/* Takes NULL too. */
void listener_close(struct listener *listener);

/* Makes any other listener rest when descriptors have run out. The connection stays in the backlog
 * then, and the loop would spin on it. */
struct evconnlistener;
struct listener_guard *listener_guard_new(struct evconnlistener *socket);

/* Takes NULL too. */
void listener_guard_free(struct listener_guard *guard);

#endif
