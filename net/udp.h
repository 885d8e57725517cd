/* A UDP socket on the event loop. It knows which of the machine's addresses each datagram came to,
 * so an answer from a socket bound to all of them leaves from the right one. */
#ifndef H248LAB_NET_UDP_H
#define H248LAB_NET_UDP_H

#include "net/network.h"

/* The two ends of an exchange, and the socket that it uses. */
struct udp_route {
    struct udp_socket *socket;
    struct endpoint local;
    struct endpoint remote;
};

struct udp_handler {
    /* `datagram` is good during the call. */
    void (*received)(void *context, const struct udp_route *route, struct slice datagram);
    /* Optional: the peer's host says that nothing listens there. Only after udp_connect. */
    void (*refused)(void *context);
    void *context;
};

enum {
    UDP_MAX_PAYLOAD = 65507
};

/* `endpoint` gets the real port. */
struct udp_socket *udp_open(const struct network *network, struct endpoint *endpoint,
                            struct udp_handler handler, struct error *error);

/* From now on the socket hears only `remote`. */
bool udp_connect(struct udp_socket *udp, const struct endpoint *remote, struct error *error);

/* A datagram that cannot be sent is logged and lost, as it might have been on the way. */
void udp_send(const struct udp_route *route, struct slice datagram);

/* Takes NULL too. */
void udp_close(struct udp_socket *udp);

#endif
