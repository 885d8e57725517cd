#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "net/carrier.h"
#include "net/clock.h"
#include "net/listener.h"

void tpkt_add(struct buffer *out, struct slice message)
{
    buffer_add_be(out, TPKT_VERSION << 8, 2);
    buffer_add_be(out, TPKT_HEADER + message.len, 2);
    buffer_add(out, message);
}

static bool open_sockets(struct transport *transport, bool listens, struct error *error)
{
    struct address *bound = &transport->bound;
    if (bound->kind == TRANSPORT_UDP)
        return udp_open(transport, error);
    if (listens) {
        transport->listener = listener_open(transport->network, bound->kind, &bound->endpoint,
                                            channel_accept, transport, error);
        return transport->listener != NULL;
    }
    /* What would fail at each call is better said now. */
    struct endpoint trial = bound->endpoint;
    const int fd = address_bind(&trial, bound->kind, error);
    return fd >= 0 && close(fd) == 0;
}

struct transport *transport_open(const struct network *network, struct address *local, bool listens,
                                 struct transport_handler handler, struct error *error)
{
    struct transport *transport = memory_new(sizeof *transport);
    transport->network = network;
    transport->handler = handler;
    transport->bound = *local;
    if (!open_sockets(transport, listens, error)) {
        free(transport);
        return NULL;
    }
    *local = transport->bound;
    return transport;
}

bool transport_route(struct transport *transport, const struct endpoint *remote,
                     struct route *route, struct error *error)
{
    const struct address *bound = &transport->bound;
    const struct allow_list *allow = transport->network->allow;
    const struct address_text text = address_text(bound->kind, remote);
    *route = (struct route){transport, bound->kind, bound->endpoint, *remote, true};
    if (allow != NULL && !allow_has(allow, remote))
        return FAIL(error, "%s is not in the --allow networks", text.text);
    if (remote->length != bound->endpoint.length)
        return FAIL(error, "%s is of another address family than %s", text.text,
                    endpoint_text(&bound->endpoint).text);
    if (endpoint_is_any(&route->local) && !address_route_to(remote, &route->local, error))
        return false;
    route->local.port = transport->listener == NULL ? bound->endpoint.port : 0;
    return true;
}

bool transport_restrict(const struct route *route, struct error *error)
{
    const struct socket_address address = address_to_socket(&route->remote);
    const struct endpoint_text text = endpoint_text(&route->remote);
    route->transport->only = route->remote;
    return route->kind != TRANSPORT_UDP ||
           connect(route->transport->fd, &address.as.any, address.size) == 0 ||
           FAIL(error, "cannot reach %s: %s", text.text, strerror(errno));
}

void transport_send(const struct route *route, struct slice message)
{
    (route->kind == TRANSPORT_UDP ? udp_send : channel_send)(route, message);
}

void transport_hang_up(const struct route *route)
{
    if (route->kind != TRANSPORT_UDP)
        channel_hang_up(route);
}

void transport_close(struct transport *transport)
{
    if (transport == NULL)
        return;
    udp_close(transport);
    listener_close(transport->listener);
    channels_free(transport);
    free(transport);
}

void transport_record(struct capture_writer *capture, struct capture_connection *connection,
                      const struct route *route, bool incoming, struct slice message)
{
    if (capture == NULL)
        return;
    const enum capture_side own = route->dials ? CAPTURE_CLIENT : CAPTURE_SERVER;
    const enum capture_side from = incoming ? !own : own;
    const bool is_new = !endpoint_equal(&connection->endpoints[!own], &route->remote);
    if (is_new) {
        connection->endpoints[own] = route->local;
        connection->endpoints[!own] = route->remote;
    }
    if (route->kind == TRANSPORT_UDP) {
        capture_write_udp(capture, clock_wall(), incoming ? &route->remote : &route->local,
                          incoming ? &route->local : &route->remote, message);
    } else if (route->kind == TRANSPORT_SCTP) {
        capture_write_sctp(capture, clock_wall(), connection, from, message);
    } else {
        struct buffer packet = {0};
        tpkt_add(&packet, message);
        if (is_new)
            capture_write_open(capture, clock_wall(), connection);
        capture_write_data(capture, clock_wall(), connection, from, buffer_slice(&packet));
        buffer_free(&packet);
    }
}
