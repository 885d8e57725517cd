#include "net/listener.h"

#include <errno.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "net/clock.h"
#include "util/log.h"

enum {
    REST = 250 /* milliseconds without accepting, once descriptors have run out */
};

struct listener_guard {
    LIST_ENTRY(listener_guard) entry;
    struct evconnlistener *socket;
    struct event *rest;
};

struct listener {
    const struct network *network;
    listener_callback *accepted;
    void *context;
    struct evconnlistener *socket;
    struct listener_guard *guard;
};

/* libevent gives an error callback only the context of the listener's owner. */
static LIST_HEAD(, listener_guard) guards;

static void on_accept(struct evconnlistener *socket, evutil_socket_t fd, struct sockaddr *address,
                      int size, void *context)
{
    (void)socket;
    (void)size;
    const struct listener *listener = context;
    const struct endpoint remote = address_from_socket(address);
    if (listener->network->allow == NULL || allow_has(listener->network->allow, &remote)) {
        listener->accepted(listener->context, fd, &remote);
        return;
    }
    log_warning("%s: connection refused: not in the --allow networks", endpoint_text(&remote).text);
    close(fd);
}

static void on_rested(evutil_socket_t fd, short what, void *socket)
{
    (void)fd;
    (void)what;
    evconnlistener_enable(socket);
}

static void on_failure(struct evconnlistener *socket, void *context)
{
    (void)context;
    const struct timeval rest = clock_interval(REST);
    const struct listener_guard *guard = NULL;
    log_warning("cannot accept a connection: %s", strerror(EVUTIL_SOCKET_ERROR()));
    evconnlistener_disable(socket);
    LIST_FOREACH (guard, &guards, entry) {
        if (guard->socket == socket)
            evtimer_add(guard->rest, &rest);
    }
}

struct listener_guard *listener_guard_new(struct evconnlistener *socket)
{
    struct listener_guard *guard = memory_new(sizeof *guard);
    guard->socket = socket;
    guard->rest = memory_check(evtimer_new(evconnlistener_get_base(socket), on_rested, socket));
    LIST_INSERT_HEAD(&guards, guard, entry);
    evconnlistener_set_error_cb(socket, on_failure);
    return guard;
}

void listener_guard_free(struct listener_guard *guard)
{
    if (guard == NULL)
        return;
    LIST_REMOVE(guard, entry);
    event_free(guard->rest);
    free(guard);
}

struct listener *listener_open(const struct network *network, enum transport_kind kind,
                               struct endpoint *endpoint, listener_callback *accepted,
                               void *context, struct error *error)
{
    const int fd = address_bind(endpoint, kind, error);
    if (fd < 0)
        return NULL;
    if (listen(fd, SOMAXCONN) != 0) {
        const int cause = errno;
        close(fd);
        error_set(error, "cannot listen on %s: %s", address_text(kind, endpoint).text,
                  strerror(cause));
        return NULL;
    }
    struct listener *listener = memory_new(sizeof *listener);
    *listener = (struct listener){.network = network, .accepted = accepted, .context = context};
    listener->socket =
        memory_check(evconnlistener_new(network->events, on_accept, listener,
                                        LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd));
    listener->guard = listener_guard_new(listener->socket);
    return listener;
}

void listener_close(struct listener *listener)
{
    if (listener == NULL)
        return;
    evconnlistener_free(listener->socket);
    listener_guard_free(listener->guard);
    free(listener);
}
