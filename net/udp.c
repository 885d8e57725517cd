/* The socket of a UDP transport. It knows which of the machine's addresses each datagram came to,
 * so an answer from a socket bound to all of them leaves from the right one. */
#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <unistd.h>

#include "net/carrier.h"
#include "net/clock.h"
#include "util/log.h"

enum {
    DATAGRAMS_IN_A_TURN = 64, /* so that a flood does not starve the other sockets */
    /* Few enough that the other side has work while we do the rest. */
    BATCH = 8,
    RECEIVE_BUFFER = 4 * 1024 * 1024,
};

struct datagram {
    struct socket_address remote;
    struct endpoint local;
    struct iovec data;
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct in6_pktinfo))];
    uint8_t octets[LARGEST_READ];
};

/* One call of sendmmsg or recvmmsg. */
struct batch {
    struct mmsghdr headers[BATCH];
    struct datagram datagrams[BATCH];
    unsigned count;
};

struct batches {
    struct batch in;
    struct batch out;
};

static struct msghdr *prepare(struct batch *batch, size_t index, socklen_t address_size, size_t len)
{
    struct datagram *datagram = &batch->datagrams[index];
    datagram->data = (struct iovec){datagram->octets, len};
    batch->headers[index].msg_hdr = (struct msghdr){
        .msg_name = &datagram->remote.as,
        .msg_namelen = address_size,
        .msg_iov = &datagram->data,
        .msg_iovlen = 1,
        .msg_control = datagram->control,
        .msg_controllen = sizeof datagram->control,
    };
    return &batch->headers[index].msg_hdr;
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

static void note_refusal(struct transport *udp)
{
    const struct route route = {udp, TRANSPORT_UDP, udp->bound.endpoint, udp->only, true};
    udp->handler.lost(udp->handler.context, &route, "nothing listens on that port");
}

static bool is_refusal(const struct transport *udp)
{
    return errno == ECONNREFUSED && udp->handler.lost != NULL;
}

/* Sending */

static void flush(struct transport *udp)
{
    struct batch *batch = &udp->batches->out;
    struct capture_writer *capture = udp->network->capture;
    bool was_refused = false;
    for (unsigned at = 0; at < batch->count;) {
        const int sent = sendmmsg(udp->fd, &batch->headers[at], batch->count - at, 0);
        if (sent <= 0) {
            const char *cause = strerror(errno);
            const struct endpoint remote =
                address_from_socket(&batch->datagrams[at++].remote.as.any);
            if (is_refusal(udp))
                was_refused = true;
            else
                log_warning("%s: datagram not sent: %s", endpoint_text(&remote).text, cause);
        }
        for (int i = 0; i < sent; i++, at++) {
            const struct datagram *datagram = &batch->datagrams[at];
            if (capture == NULL)
                continue;
            const struct endpoint remote = address_from_socket(&datagram->remote.as.any);
            capture_write_udp(capture, clock_wall(), &datagram->local, &remote,
                              slice_of(datagram->octets, datagram->data.iov_len));
        }
    }
    batch->count = 0;
    if (was_refused)
        note_refusal(udp);
}

void udp_send(const struct route *route, struct slice octets)
{
    struct transport *udp = route->transport;
    struct batch *batch = &udp->batches->out;
    struct datagram *datagram = &batch->datagrams[batch->count];
    /* Anything longer is cut to a size that the kernel still refuses. */
    octets = slice_head(octets, sizeof datagram->octets);
    memcpy(datagram->octets, octets.ptr, octets.len);
    datagram->remote = address_to_socket(&route->remote);
    datagram->local = route->local;
    set_departure_address(prepare(batch, batch->count++, datagram->remote.size, octets.len),
                          &route->local);
    if (udp->holds == 0 || batch->count == BATCH)
        flush(udp);
}

void transport_hold(struct transport *transport)
{
    transport->holds++;
}

void transport_release(struct transport *transport)
{
    if (--transport->holds == 0 && transport->batches != NULL)
        flush(transport);
}

/* Receiving */

static void take(struct transport *udp, const struct mmsghdr *header,
                 const struct datagram *datagram)
{
    const struct network *network = udp->network;
    const struct slice octets = slice_of(datagram->octets, header->msg_len);
    const struct route route = {
        .transport = udp,
        .kind = TRANSPORT_UDP,
        .local = arrival_address(&udp->bound.endpoint, &header->msg_hdr),
        .remote = address_from_socket(&datagram->remote.as.any),
    };
    /* A capture keeps each reply ahead of the next request. */
    if (network->capture != NULL) {
        flush(udp);
        capture_write_udp(network->capture, clock_wall(), &route.remote, &route.local, octets);
    }
    if (network->allow == NULL || allow_has(network->allow, &route.remote))
        udp->handler.received(udp->handler.context, &route, octets);
    else
        log_warning("%s: datagram ignored: not in the --allow networks",
                    endpoint_text(&route.remote).text);
}

/* Returns whether more may wait. */
static bool receive(struct transport *udp)
{
    struct batch *batch = &udp->batches->in;
    for (size_t i = 0; i < BATCH; i++)
        prepare(batch, i, sizeof batch->datagrams[i].remote.as, LARGEST_READ);
    const int count = recvmmsg(udp->fd, batch->headers, BATCH, 0, NULL);
    if (count < 0 && is_refusal(udp)) {
        note_refusal(udp);
        return true;
    }
    transport_hold(udp);
    for (int i = 0; i < count; i++)
        take(udp, &batch->headers[i], &batch->datagrams[i]);
    transport_release(udp);
    return count == BATCH;
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    (void)what;
    for (int i = 0; i < DATAGRAMS_IN_A_TURN && receive(context); i += BATCH)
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
    transport->batches = memory_new(sizeof *transport->batches);
    transport->readable = memory_check(
        event_new(transport->network->events, fd, EV_READ | EV_PERSIST, on_readable, transport));
    event_add(transport->readable, NULL);
    return true;
}

void udp_close(struct transport *transport)
{
    if (transport->readable == NULL)
        return;
    event_free(transport->readable);
    close(transport->fd);
    free(transport->batches);
}
