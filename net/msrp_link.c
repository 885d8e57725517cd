#include "net/msrp_link.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "net/clock.h"
#include "net/listener.h"

enum {
    LINGER = 30000, /* milliseconds for a closed link to finish */
    USUAL_MOST_CLOSING = 1024,
    /* Requests, after which the answers are written, so that the peers can work meanwhile. */
    BATCH = 32,
};

struct msrp_link {
    LIST_ENTRY(msrp_link) entry;
    struct msrp_hub *hub;
    struct pipe *pipe;
    struct event *linger; /* set once the user has let go */
    TAILQ_ENTRY(msrp_link) closing_entry;
    bool is_closing;
    void *user;
    struct msrp_parser parser;
    bool is_paused;
};

struct msrp_hub {
    const struct network *network;
    struct msrp_handler handler;
    struct listener *listeners[2]; /* without TLS, and with it */
    LIST_HEAD(, msrp_link) links;
    TAILQ_HEAD(, msrp_link) closing; /* oldest first */
    size_t closing_count;
};

static void stop_counting(struct msrp_link *link)
{
    TAILQ_REMOVE(&link->hub->closing, link, closing_entry);
    link->hub->closing_count--;
    link->is_closing = false;
}

static void destroy(struct msrp_link *link, bool with_reset)
{
    if (link->linger != NULL)
        event_free(link->linger);
    if (link->is_closing)
        stop_counting(link);
    LIST_REMOVE(link, entry);
    if (link->pipe != NULL)
        pipe_free(link->pipe, with_reset);
    msrp_parser_free(&link->parser);
    free(link);
}

static void on_linger_over(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    (void)what;
    destroy(context, false);
}

void msrp_link_close(struct msrp_link *link)
{
    struct msrp_hub *hub = link->hub;
    const struct timeval linger = clock_interval(LINGER);
    link->user = NULL;
    link->linger = memory_check(evtimer_new(hub->network->events, on_linger_over, link));
    evtimer_add(link->linger, &linger);
    link->is_closing = true;
    TAILQ_INSERT_TAIL(&hub->closing, link, closing_entry);
    pipe_finish(link->pipe);
    if (++hub->closing_count > hub->handler.most_closing) {
        /* It cannot go at once, since this may be inside one of its callbacks. */
        struct msrp_link *oldest = TAILQ_FIRST(&hub->closing);
        stop_counting(oldest);
        event_active(oldest->linger, EV_TIMEOUT, 0);
    }
}

static void give_up(struct msrp_link *link, const char *problem)
{
    void *user = link->user;
    if (user == NULL)
        return;
    msrp_link_close(link);
    link->hub->handler.closed(user, problem);
}

/* The pipe's callbacks */

static void on_opened(void *context)
{
    const struct msrp_link *link = context;
    if (link->user != NULL && link->hub->handler.opened != NULL)
        link->hub->handler.opened(link->user);
}

static void on_received(void *context, struct slice octets)
{
    struct msrp_link *link = context;
    const struct msrp_handler *handler = &link->hub->handler;
    msrp_parser_lend(&link->parser, octets);
    if (link->user != NULL && handler->woken != NULL)
        handler->woken(link->user);
    for (size_t requests = 0; link->user != NULL && !link->is_paused;) {
        if (requests == BATCH && handler->rested != NULL && link->parser.unread.len > 0) {
            pipe_yield(link->pipe);
            break;
        }
        const enum msrp_event event = handler->whole_frames ? msrp_parser_frame(&link->parser)
                                                            : msrp_parser_next(&link->parser);
        if (event == MSRP_NEED_MORE)
            break;
        if (event != MSRP_BROKEN) {
            requests += event == MSRP_GOT_END && link->parser.frame.head.kind == MSRP_SEND;
            handler->received(link->user, event, &link->parser.frame);
            continue;
        }
        if (handler->broken != NULL)
            handler->broken(link->user, link->parser.problem);
        give_up(link, link->parser.problem);
    }
    msrp_parser_rest(&link->parser);
    if (handler->rested != NULL)
        handler->rested(handler->context);
}

static void on_drained(void *context)
{
    const struct msrp_link *link = context;
    if (link->user != NULL && link->hub->handler.drained != NULL)
        link->hub->handler.drained(link->user);
}

static void on_ended(void *context, const char *problem)
{
    struct msrp_link *link = context;
    if (link->user == NULL)
        destroy(link, false);
    else if (problem == NULL && msrp_parser_is_inside(&link->parser))
        give_up(link, "closed inside a frame");
    else
        give_up(link, problem);
}

static const struct pipe_handler pipe_handler = {on_opened, on_received, on_drained, on_ended};

/* Links */

static struct msrp_link *link_new(struct msrp_hub *hub, void *user)
{
    struct msrp_link *link = memory_new(sizeof *link);
    link->hub = hub;
    link->user = user;
    link->parser.head_limit = hub->handler.head_limit;
    LIST_INSERT_HEAD(&hub->links, link, entry);
    return link;
}

struct msrp_link *msrp_link_connect(struct msrp_hub *hub, const struct endpoint *remote,
                                    const struct tls_wish *wish, void *user, struct error *error)
{
    struct msrp_link *link = link_new(hub, user);
    link->pipe = pipe_connect(hub->network, remote,
                              wish != NULL ? tls_new(hub->handler.identity, wish) : NULL,
                              &pipe_handler, link, error);
    if (link->pipe != NULL)
        return link;
    destroy(link, false);
    return NULL;
}

struct pipe *msrp_link_pipe(const struct msrp_link *link)
{
    return link->pipe;
}

void msrp_link_pause(struct msrp_link *link, bool paused)
{
    link->is_paused = paused;
    pipe_pause(link->pipe, paused);
}

void msrp_link_reset(struct msrp_link *link)
{
    destroy(link, true);
}

/* The hub */

static void take(struct msrp_hub *hub, int fd, const struct endpoint *remote, struct tls *tls)
{
    struct msrp_link *link = link_new(hub, NULL);
    link->pipe = pipe_accept(hub->network, fd, remote, tls, &pipe_handler, link);
    link->user = hub->handler.accepted(hub->handler.context, link);
    if (link->user == NULL)
        destroy(link, false);
}

static void on_accept(void *context, int fd, const struct endpoint *remote)
{
    take(context, fd, remote, NULL);
}

static void on_secure_accept(void *context, int fd, const struct endpoint *remote)
{
    struct msrp_hub *hub = context;
    take(hub, fd, remote, tls_new(hub->handler.identity, NULL));
}

struct msrp_hub *msrp_hub_new(const struct network *network, struct msrp_handler handler)
{
    struct msrp_hub *hub = memory_new(sizeof *hub);
    hub->network = network;
    hub->handler = handler;
    if (handler.most_closing == 0)
        hub->handler.most_closing = USUAL_MOST_CLOSING;
    TAILQ_INIT(&hub->closing);
    return hub;
}

bool msrp_hub_listen(struct msrp_hub *hub, struct endpoint *endpoint, bool secure,
                     struct error *error)
{
    hub->listeners[secure] = listener_open(hub->network, TRANSPORT_TCP, endpoint,
                                           secure ? on_secure_accept : on_accept, hub, error);
    return hub->listeners[secure] != NULL;
}

void msrp_hub_stop_listening(struct msrp_hub *hub)
{
    for (size_t i = 0; i < COUNT_OF(hub->listeners); i++) {
        listener_close(hub->listeners[i]);
        hub->listeners[i] = NULL;
    }
}

bool msrp_hub_is_closing(const struct msrp_hub *hub)
{
    return hub->closing_count > 0;
}

bool msrp_hub_is_behind(const struct msrp_hub *hub)
{
    const struct msrp_link *link = NULL;
    LIST_FOREACH (link, &hub->links, entry) {
        if (link->user != NULL && (link->is_paused || pipe_backlog(link->pipe) > 0))
            return true;
    }
    return false;
}

void msrp_hub_free(struct msrp_hub *hub)
{
    if (hub == NULL)
        return;
    struct msrp_link *next = NULL;
    for (struct msrp_link *link = LIST_FIRST(&hub->links); link != NULL; link = next) {
        next = LIST_NEXT(link, entry);
        destroy(link, false);
    }
    msrp_hub_stop_listening(hub);
    free(hub);
}
