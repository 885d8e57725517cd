#include "net/udp.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <unistd.h>

#include "net/address.h"
#include "net/clock.h"
#include "util/log.h"

enum {
    LARGEST_DATAGRAM = 65536,
    DATAGRAMS_IN_A_TURN = 64, /* so that a flood does not starve the other sockets */
};

struct udp_socket {
    const struct network *network;
    struct udp_handler handler;
    struct endpoint bound;
    int fd;
    struct event *readable;
    uint8_t incoming[LARGEST_DATAGRAM];
    uint8_t outgoing[LARGEST_DATAGRAM];
};

/* One call of sendmsg or recvmsg. */
struct transfer {
    struct msghdr header;
    struct socket_address remote;
    struct iovec data;
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

static void prepare(struct transfer *transfer, struct socket_address remote, void *data, size_t len)
{
    *transfer = (struct transfer){.remote = remote, .data = {data, len}};
    transfer->header = (struct msghdr){
        .msg_name = &transfer->remote.as,
        .msg_namelen = remote.size,
        .msg_iov = &transfer->data,
        .msg_iovlen = 1,
        .msg_control = transfer->control,
        .msg_controllen = sizeof transfer->control,
    };
}

static struct endpoint arrival_address(const struct udp_socket *udp, const struct msghdr *header)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(header);
    if (control == NULL)
        return udp->bound;
    const size_t at = udp->bound.length == IP4_LENGTH ? offsetof(struct in_pktinfo, ipi_spec_dst)
                                                      : offsetof(struct in6_pktinfo, ipi6_addr);
    return endpoint_of(slice_of(CMSG_DATA(control) + at, udp->bound.length), udp->bound.port);
}

static void set_departure_address(struct msghdr *header, const struct endpoint *local)
{
    const bool ip4 = local->length == IP4_LENGTH;
    const size_t size = ip4 ? sizeof(struct in_pktinfo) : sizeof(struct in6_pktinfo);
    const size_t at =
        ip4 ? offsetof(struct in_pktinfo, ipi_spec_dst) : offsetof(struct in6_pktinfo, ipi6_addr);
    struct cmsghdr *control = header->msg_control;
    control->cmsg_level = ip4 ? IPPROTO_IP : IPPROTO_IPV6;
    control->cmsg_type = ip4 ? IP_PKTINFO : IPV6_PKTINFO;
    control->cmsg_len = CMSG_LEN(size);
    memcpy(CMSG_DATA(control) + at, local->address, local->length);
    header->msg_controllen = CMSG_SPACE(size);
}

static bool note_refusal(const struct udp_socket *udp)
{
    if (errno != ECONNREFUSED || udp->handler.refused == NULL)
        return false;
    udp->handler.refused(udp->handler.context);
    return true;
}

static bool receive_one(struct udp_socket *udp)
{
    struct transfer transfer;
    prepare(&transfer, (struct socket_address){.size = sizeof transfer.remote.as}, udp->incoming,
            sizeof udp->incoming);
    const ssize_t len = recvmsg(udp->fd, &transfer.header, 0);
    if (len < 0)
        return note_refusal(udp);

    const struct network *network = udp->network;
    const struct slice datagram = slice_of(udp->incoming, (size_t)len);
    const struct udp_route route = {
        .socket = udp,
        .local = arrival_address(udp, &transfer.header),
        .remote = address_from_socket(&transfer.remote.as.any),
    };
    if (network->capture != NULL)
        capture_write_udp(network->capture, clock_wall(), &route.remote, &route.local, datagram);
    if (network->allow == NULL || allow_has(network->allow, &route.remote))
        udp->handler.received(udp->handler.context, &route, datagram);
    else
        log_warning("%s: datagram ignored: not in the --allow networks",
                    endpoint_text(&route.remote).text);
    return true;
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    (void)what;
    for (int i = 0; i < DATAGRAMS_IN_A_TURN && receive_one(context); i++)
        continue;
}

struct udp_socket *udp_open(const struct network *network, struct endpoint *endpoint,
                            struct udp_handler handler, struct error *error)
{
    const int fd = address_bind(endpoint, SOCK_DGRAM, error);
    if (fd < 0)
        return NULL;
    const int on = 1;
    if (endpoint->length == IP4_LENGTH)
        setsockopt(fd, IPPROTO_IP, IP_PKTINFO, &on, sizeof on);
    else
        setsockopt(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, &on, sizeof on);

    struct udp_socket *udp = memory_new(sizeof *udp);
    udp->network = network;
    udp->handler = handler;
    udp->bound = *endpoint;
    udp->fd = fd;
    udp->readable =
        memory_check(event_new(network->events, fd, EV_READ | EV_PERSIST, on_readable, udp));
    event_add(udp->readable, NULL);
    return udp;
}

bool udp_connect(struct udp_socket *udp, const struct endpoint *remote, struct error *error)
{
    const struct socket_address address = address_to_socket(remote);
    const struct endpoint_text text = endpoint_text(remote);
    return connect(udp->fd, &address.as.any, address.size) == 0 ||
           FAIL(error, "cannot reach %s: %s", text.text, strerror(errno));
}

void udp_send(const struct udp_route *route, struct slice datagram)
{
    struct udp_socket *udp = route->socket;
    const struct endpoint_text remote = endpoint_text(&route->remote);
    /* Anything longer is cut to a size that the kernel still refuses. */
    datagram = slice_head(datagram, sizeof udp->outgoing);
    memcpy(udp->outgoing, datagram.ptr, datagram.len);

    struct transfer transfer;
    prepare(&transfer, address_to_socket(&route->remote), udp->outgoing, datagram.len);
    set_departure_address(&transfer.header, &route->local);
    if (sendmsg(udp->fd, &transfer.header, 0) < 0) {
        if (!note_refusal(udp))
            log_warning("%s: datagram not sent: %s", remote.text, strerror(errno));
    } else if (udp->network->capture != NULL) {
        capture_write_udp(udp->network->capture, clock_wall(), &route->local, &route->remote,
                          datagram);
    }
}

void udp_close(struct udp_socket *udp)
{
    if (udp == NULL)
        return;
    event_free(udp->readable);
    close(udp->fd);
    free(udp);
}
