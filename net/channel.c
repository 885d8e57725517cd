/* The connections of a TCP or SCTP transport. Both keep what waits to be sent as TPKTs. */
#include <errno.h>
#include <event2/buffer.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

/* After the others: it needs their types. */
#include <linux/sctp.h>

#include "net/carrier.h"
#include "util/log.h"

enum {
    PAYLOAD_H248 = 7,
    MOST_UNSENT = 16 * 1024 * 1024,
};

struct channel {
    LIST_ENTRY(channel) entry;
    struct route route;
    int fd;
    struct event *readable;
    struct event *writable;
    struct buffer input;
    struct evbuffer *output;
    struct capture_connection recorded;
    bool is_over;
    const char *problem; /* to tell the user; NULL if the user ended it */
};

static void destroy(struct channel *channel)
{
    LIST_REMOVE(channel, entry);
    event_free(channel->readable);
    event_free(channel->writable);
    evbuffer_free(channel->output);
    buffer_free(&channel->input);
    close(channel->fd);
    free(channel);
}

/* It is freed in a later turn, since a caller further up may be using it. */
static void end(struct channel *channel, const char *problem)
{
    if (channel->is_over)
        return;
    channel->is_over = true;
    channel->problem = problem;
    map_remove(&channel->route.transport->by_remote, MAP_KEY(channel->route.remote));
    event_del(channel->readable);
    event_active(channel->writable, EV_WRITE, 0);
}

static bool send_record(struct channel *channel)
{
    const struct slice header =
        slice_of(evbuffer_pullup(channel->output, TPKT_HEADER), TPKT_HEADER);
    const uint16_t size = slice_be16(header, 2);
    const uint8_t *packet = evbuffer_pullup(channel->output, size);
    /* SCTP has no empty messages. */
    return (size == TPKT_HEADER ||
            send(channel->fd, packet + TPKT_HEADER, size - TPKT_HEADER, MSG_NOSIGNAL) >= 0) &&
           evbuffer_drain(channel->output, size) == 0;
}

static void flush(struct channel *channel)
{
    bool going = true;
    while (going && evbuffer_get_length(channel->output) > 0)
        going = channel->route.kind == TRANSPORT_SCTP
                    ? send_record(channel)
                    : evbuffer_write(channel->output, channel->fd) >= 0;
    /* After a reset, reading takes what the peer had sent, and then finds the end. */
    if (going || errno == ECONNRESET || errno == EPIPE)
        return;
    if (errno == EAGAIN)
        event_add(channel->writable, NULL);
    else
        end(channel, strerror(errno));
}

static void on_writable(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    (void)what;
    struct channel *channel = context;
    const struct transport_handler *handler = &channel->route.transport->handler;
    if (!channel->is_over) {
        flush(channel);
        return;
    }
    if (channel->problem != NULL && handler->lost != NULL)
        handler->lost(handler->context, &channel->route, channel->problem);
    destroy(channel);
}

static void deliver(struct channel *channel, struct slice message)
{
    const struct transport *transport = channel->route.transport;
    transport_record(transport->network->capture, &channel->recorded, &channel->route, true,
                     message);
    transport->handler.received(transport->handler.context, &channel->route, message);
}

static void take_packets(struct channel *channel)
{
    struct slice rest = buffer_slice(&channel->input);
    while (!channel->is_over && rest.len >= TPKT_HEADER) {
        const size_t length = slice_be16(rest, 2);
        if (slice_octet(rest, 0) != TPKT_VERSION || length < TPKT_HEADER)
            end(channel, "what came is not a TPKT, which H.248.1 D.2 demands");
        if (channel->is_over || length > rest.len)
            break;
        /* An empty one is a keep-alive. */
        if (length > TPKT_HEADER)
            deliver(channel, slice_skip(slice_head(rest, length), TPKT_HEADER));
        rest = slice_skip(rest, length);
    }
    buffer_drop(&channel->input, channel->input.len - rest.len);
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct channel *channel = context;
    struct iovec data = {channel->route.transport->incoming, LARGEST_READ};
    struct msghdr header = {.msg_iov = &data, .msg_iovlen = 1};
    const ssize_t len = recvmsg(fd, &header, 0);
    if (len <= 0) {
        if (len == 0 || errno != EAGAIN)
            end(channel, len == 0 ? "the connection was closed" : strerror(errno));
        return;
    }
    buffer_add(&channel->input, slice_of(data.iov_base, (size_t)len));
    if (channel->route.kind == TRANSPORT_TCP) {
        take_packets(channel);
    } else if (channel->input.len > LARGEST_READ) {
        end(channel, "a message is over the limit of 64 KiB");
    } else if (header.msg_flags & MSG_EOR) {
        deliver(channel, buffer_slice(&channel->input));
        channel->input.len = 0;
    }
}

static void tune(int fd, enum transport_kind kind)
{
    const int on = 1;
    const struct sctp_sndrcvinfo usual = {.sinfo_ppid = htonl(PAYLOAD_H248)};
    if (kind == TRANSPORT_TCP) {
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
    } else {
        setsockopt(fd, IPPROTO_SCTP, SCTP_NODELAY, &on, sizeof on);
        setsockopt(fd, IPPROTO_SCTP, SCTP_DEFAULT_SEND_PARAM, &usual, sizeof usual);
    }
}

static struct channel *channel_new(struct route route, int fd)
{
    struct transport *transport = route.transport;
    struct event_base *events = transport->network->events;
    struct channel *channel = memory_new(sizeof *channel);
    channel_hang_up(&route);
    channel->route = route;
    channel->fd = fd;
    channel->output = memory_check(evbuffer_new());
    channel->readable =
        memory_check(event_new(events, fd, EV_READ | EV_PERSIST, on_readable, channel));
    channel->writable = memory_check(event_new(events, fd, EV_WRITE, on_writable, channel));
    event_add(channel->readable, NULL);
    LIST_INSERT_HEAD(&transport->channels, channel, entry);
    map_put(&transport->by_remote, MAP_KEY(route.remote), channel);
    return channel;
}

void channel_accept(void *context, int fd, const struct endpoint *remote)
{
    struct transport *transport = context;
    if (transport->by_remote.count >= TRANSPORT_MAX_CONNECTIONS) {
        log_warning("%s: connection refused: the limit is %d", endpoint_text(remote).text,
                    TRANSPORT_MAX_CONNECTIONS);
        close(fd);
        return;
    }
    tune(fd, transport->bound.kind);
    channel_new(
        (struct route){transport, transport->bound.kind, address_of_socket(fd), *remote, false},
        fd);
}

static struct channel *dial(struct route route, struct error *error)
{
    const struct socket_address address = address_to_socket(&route.remote);
    const int fd = address_bind(&route.local, route.kind, error);
    if (fd < 0)
        return NULL;
    tune(fd, route.kind);
    const int cause = connect(fd, &address.as.any, address.size) == 0 ? 0 : errno;
    struct channel *channel = channel_new(route, fd);
    if (cause != 0 && cause != EINPROGRESS)
        end(channel, strerror(cause));
    event_add(channel->writable, NULL);
    return channel;
}

void channel_send(const struct route *route, struct slice message)
{
    struct error error = {"its connection is gone"};
    struct channel *channel = map_get(&route->transport->by_remote, MAP_KEY(route->remote));
    if (channel == NULL && route->dials)
        channel = dial(*route, &error);
    if (channel == NULL) {
        log_warning("%s: message not sent: %s", endpoint_text(&route->remote).text, error.text);
        return;
    }
    struct buffer packet = {0};
    tpkt_add(&packet, message);
    if (evbuffer_get_length(channel->output) > MOST_UNSENT ||
        evbuffer_add(channel->output, packet.data, packet.len) != 0)
        end(channel, "the peer does not read");
    buffer_free(&packet);
    if (channel->is_over)
        return;
    transport_record(route->transport->network->capture, &channel->recorded, &channel->route, false,
                     message);
    if (!event_pending(channel->writable, EV_WRITE, NULL))
        flush(channel);
}

void channel_hang_up(const struct route *route)
{
    struct channel *channel = map_get(&route->transport->by_remote, MAP_KEY(route->remote));
    if (channel != NULL)
        end(channel, NULL);
}

void channels_free(struct transport *transport)
{
    struct channel *next = NULL;
    for (struct channel *channel = LIST_FIRST(&transport->channels); channel != NULL;
         channel = next) {
        next = LIST_NEXT(channel, entry);
        destroy(channel);
    }
    map_free(&transport->by_remote, NULL);
}
