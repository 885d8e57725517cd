#include "net/msrp_link.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "net/address.h"
#include "net/clock.h"
#include "net/listener.h"

enum {
    LOW_WATER = 64 * 1024,
    LINGER = 30000, /* milliseconds for a closed link to finish */
};

struct msrp_link {
    LIST_ENTRY(msrp_link) entry;
    struct msrp_hub *hub;
    struct bufferevent *socket;
    struct event *linger; /* set once the user has let go */
    void *user;
    struct msrp_parser parser;
    bool connecting;
    bool overrun; /* the peer left too much unread */
    bool input_ended;
    bool output_ended;
    struct capture_connection recorded;
    enum capture_side side;
};

struct msrp_hub {
    const struct network *network;
    struct msrp_handler handler;
    struct listener *listener;
    LIST_HEAD(, msrp_link) links;
    size_t closing;
};

static void record_data(struct msrp_link *link, enum capture_side from, struct slice data)
{
    if (link->hub->network->capture != NULL)
        capture_write_data(link->hub->network->capture, clock_wall(), &link->recorded, from, data);
}

static void end_direction(struct msrp_link *link, bool input)
{
    bool *ended = input ? &link->input_ended : &link->output_ended;
    if (!*ended && link->hub->network->capture != NULL)
        capture_write_close(link->hub->network->capture, clock_wall(), &link->recorded,
                            input ? !link->side : link->side);
    *ended = true;
}

static void destroy(struct msrp_link *link)
{
    end_direction(link, false);
    if (link->linger != NULL) {
        event_free(link->linger);
        link->hub->closing--;
    }
    LIST_REMOVE(link, entry);
    bufferevent_free(link->socket);
    msrp_parser_free(&link->parser);
    free(link);
}

static void on_linger_over(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    (void)what;
    destroy(context);
}

/* Closing a socket with unread input would reset it, and the peer could lose our last frames. So
 * only the output is shut, and the rest waits for the peer's own close. */
static void advance_close(struct msrp_link *link)
{
    if (!link->output_ended && msrp_link_backlog(link) == 0) {
        shutdown(bufferevent_getfd(link->socket), SHUT_WR);
        end_direction(link, false);
    }
    if (link->input_ended && link->output_ended)
        event_active(link->linger, EV_TIMEOUT, 0);
}

void msrp_link_close(struct msrp_link *link)
{
    const struct timeval linger = clock_interval(LINGER);
    link->user = NULL;
    link->linger = memory_check(evtimer_new(link->hub->network->events, on_linger_over, link));
    evtimer_add(link->linger, &linger);
    link->hub->closing++;
    msrp_link_pause(link, link->input_ended);
    advance_close(link);
}

static void give_up(struct msrp_link *link, const char *problem)
{
    void *user = link->user;
    if (user == NULL) {
        advance_close(link);
        return;
    }
    msrp_link_close(link);
    link->hub->handler.closed(user, problem);
}

static void deliver(struct msrp_link *link, struct slice data)
{
    const struct msrp_handler *handler = &link->hub->handler;
    msrp_parser_push(&link->parser, data);
    while (link->user != NULL) {
        const enum msrp_event event = handler->whole_frames ? msrp_parser_frame(&link->parser)
                                                            : msrp_parser_next(&link->parser);
        if (event == MSRP_NEED_MORE)
            return;
        if (event != MSRP_BROKEN) {
            handler->received(link->user, event, &link->parser.frame);
            continue;
        }
        if (handler->broken != NULL)
            handler->broken(link->user, link->parser.problem);
        give_up(link, link->parser.problem);
    }
}

static void on_read(struct bufferevent *socket, void *context)
{
    struct msrp_link *link = context;
    struct evbuffer *input = bufferevent_get_input(socket);
    const size_t len = evbuffer_get_length(input);
    const struct slice data = slice_of(evbuffer_pullup(input, -1), len);
    record_data(link, !link->side, data);
    if (link->user != NULL)
        deliver(link, data);
    evbuffer_drain(input, len);
}

static void on_written(struct bufferevent *socket, void *context)
{
    (void)socket;
    struct msrp_link *link = context;
    if (link->user == NULL)
        advance_close(link);
    else if (link->hub->handler.drained != NULL)
        link->hub->handler.drained(link->user);
}

static void on_event(struct bufferevent *socket, short what, void *context)
{
    (void)socket;
    struct msrp_link *link = context;
    if (what & BEV_EVENT_CONNECTED) {
        link->connecting = false;
        return;
    }
    const char *problem =
        link->overrun ? "the peer does not read" : strerror(EVUTIL_SOCKET_ERROR());
    end_direction(link, true);
    if (what & BEV_EVENT_ERROR)
        end_direction(link, false);
    else
        problem = msrp_parser_is_inside(&link->parser) ? "closed inside a frame" : NULL;
    give_up(link, problem);
}

static struct msrp_link *link_new(struct msrp_hub *hub, int fd, const struct endpoint *remote,
                                  enum capture_side side)
{
    const int on = 1;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    struct msrp_link *link = memory_new(sizeof *link);
    link->hub = hub;
    link->side = side;
    link->recorded.endpoints[side] = address_of_socket(fd);
    link->recorded.endpoints[!side] = *remote;
    link->socket =
        memory_check(bufferevent_socket_new(hub->network->events, fd, BEV_OPT_CLOSE_ON_FREE));
    bufferevent_setcb(link->socket, on_read, on_written, on_event, link);
    bufferevent_setwatermark(link->socket, EV_WRITE, LOW_WATER, 0);
    bufferevent_enable(link->socket, EV_READ | EV_WRITE);
    LIST_INSERT_HEAD(&hub->links, link, entry);
    if (hub->network->capture != NULL)
        capture_write_open(hub->network->capture, clock_wall(), &link->recorded);
    return link;
}

struct msrp_link *msrp_link_connect(struct msrp_hub *hub, const struct endpoint *remote, void *user,
                                    struct error *error)
{
    const struct socket_address address = address_to_socket(remote);
    const int fd = socket(address.as.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || (connect(fd, &address.as.any, address.size) != 0 && errno != EINPROGRESS)) {
        error_set(error, "%s", strerror(errno));
        if (fd >= 0)
            close(fd);
        return NULL;
    }
    struct msrp_link *link = link_new(hub, fd, remote, CAPTURE_CLIENT);
    link->user = user;
    link->connecting = true;
    /* With no address this only waits for the connection that is under way. */
    bufferevent_socket_connect(link->socket, NULL, 0);
    return link;
}

void msrp_link_send(struct msrp_link *link, struct slice frame)
{
    if (link->overrun)
        return;
    if (msrp_link_backlog(link) > MSRP_LINK_MAX_BACKLOG ||
        bufferevent_write(link->socket, frame.ptr, frame.len) != 0) {
        link->overrun = true;
        bufferevent_trigger_event(link->socket, BEV_EVENT_ERROR, BEV_TRIG_DEFER_CALLBACKS);
        return;
    }
    record_data(link, link->side, frame);
}

size_t msrp_link_backlog(const struct msrp_link *link)
{
    return evbuffer_get_length(bufferevent_get_output(link->socket));
}

void msrp_link_pause(struct msrp_link *link, bool paused)
{
    if (paused)
        bufferevent_disable(link->socket, EV_READ);
    else
        bufferevent_enable(link->socket, EV_READ);
}

const struct endpoint *msrp_link_remote(const struct msrp_link *link)
{
    return &link->recorded.endpoints[!link->side];
}

bool msrp_link_is_connected(const struct msrp_link *link)
{
    return !link->connecting;
}

void msrp_link_reset(struct msrp_link *link)
{
    const struct linger at_once = {.l_onoff = 1};
    setsockopt(bufferevent_getfd(link->socket), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    destroy(link);
}

/* The hub */

static void on_accept(void *context, int fd, const struct endpoint *remote)
{
    struct msrp_hub *hub = context;
    struct msrp_link *link = link_new(hub, fd, remote, CAPTURE_SERVER);
    link->user = hub->handler.accepted(hub->handler.context, link);
    if (link->user == NULL)
        destroy(link);
}

struct msrp_hub *msrp_hub_new(const struct network *network, struct msrp_handler handler)
{
    struct msrp_hub *hub = memory_new(sizeof *hub);
    hub->network = network;
    hub->handler = handler;
    return hub;
}

bool msrp_hub_listen(struct msrp_hub *hub, struct endpoint *endpoint, struct error *error)
{
    hub->listener = listener_open(hub->network, TRANSPORT_TCP, endpoint, on_accept, hub, error);
    return hub->listener != NULL;
}

bool msrp_hub_is_closing(const struct msrp_hub *hub)
{
    return hub->closing > 0;
}

void msrp_hub_free(struct msrp_hub *hub)
{
    if (hub == NULL)
        return;
    struct msrp_link *next = NULL;
    for (struct msrp_link *link = LIST_FIRST(&hub->links); link != NULL; link = next) {
        next = LIST_NEXT(link, entry);
        destroy(link);
    }
    listener_close(hub->listener);
    free(hub);
}
