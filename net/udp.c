/* The socket of a UDP transport. It knows which of the machine's addresses each datagram came to,
 * so an answer from a socket bound to all of them leaves from the right one. */
#include <errno.h>
#include <netinet/in.h>

#include "net/carrier.h"
#include "net/clock.h"
#include "util/log.h"

enum {
    DATAGRAMS_IN_A_TURN = 64, /* so that a flood does not starve the other sockets */
    RECEIVE_BUFFER = 4 * 1024 * 1024,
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

static struct endpoint arrival_address(const struct endpoint *bound, const struct msghdr *header)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(header);
    if (control == NULL)
        return *bound;
    const size_t at = bound->length == IP4_LENGTH ? offsetof(struct in_pktinfo, ipi_spec_dst)
                                                  : offsetof(struct in6_pktinfo, ipi6_addr);
    return endpoint_of(slice_of(CMSG_DATA(control) + at, bound->length), bound->port);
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

static bool note_refusal(struct transport *udp)
{
    if (errno != ECONNREFUSED || udp->handler.lost == NULL)
        return false;
    const struct route route = {udp, TRANSPORT_UDP, udp->bound.endpoint, udp->only, true};
    udp->handler.lost(udp->handler.context, &route, "nothing listens on that port");
    return true;
}

static bool receive_one(struct transport *udp)
{
    struct transfer transfer;
    prepare(&transfer, (struct socket_address){.size = sizeof transfer.remote.as}, udp->incoming,
            sizeof udp->incoming);
    const ssize_t len = recvmsg(udp->fd, &transfer.header, 0);
    if (len < 0)
        return note_refusal(udp);

    const struct network *network = udp->network;
    const struct slice datagram = slice_of(udp->incoming, (size_t)len);
    const struct route route = {
        .transport = udp,
        .kind = TRANSPORT_UDP,
        .local = arrival_address(&udp->bound.endpoint, &transfer.header),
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

bool udp_open(struct transport *transport, struct error *error)
{
    const int fd = transport->fd = address_bind(&transport->bound.endpoint, TRANSPORT_UDP, error);
    if (fd < 0)
        return false;
    const int on = 1;
    const int room = RECEIVE_BUFFER;
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &room, sizeof room);
    if (transport->bound.endpoint.length == IP4_LENGTH)
        setsockopt(fd, IPPROTO_IP, IP_PKTINFO, &on, sizeof on);
    else
        setsockopt(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, &on, sizeof on);
    transport->readable = memory_check(
        event_new(transport->network->events, fd, EV_READ | EV_PERSIST, on_readable, transport));
    event_add(transport->readable, NULL);
    return true;
}

void udp_send(const struct route *route, struct slice datagram)
{
    struct transport *udp = route->transport;
    /* Anything longer is cut to a size that the kernel still refuses. */
    datagram = slice_head(datagram, sizeof udp->outgoing);
    memcpy(udp->outgoing, datagram.ptr, datagram.len);

    struct transfer transfer;
    prepare(&transfer, address_to_socket(&route->remote), udp->outgoing, datagram.len);
    set_departure_address(&transfer.header, &route->local);
    if (sendmsg(udp->fd, &transfer.header, 0) < 0) {
        const char *cause = strerror(errno);
        if (!note_refusal(udp))
            log_warning("%s: datagram not sent: %s", endpoint_text(&route->remote).text, cause);
    } else if (udp->network->capture != NULL) {
        capture_write_udp(udp->network->capture, clock_wall(), &route->local, &route->remote,
                          datagram);
    }
}
