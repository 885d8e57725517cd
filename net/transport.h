/* Carries whole H.248 messages over UDP, over TCP in TPKTs (H.248.1 D.2), or over SCTP. */
#ifndef NET_TRANSPORT_H
#define NET_TRANSPORT_H

#include "net/address.h"
#include "net/network.h"

enum {
    TRANSPORT_MAX_MESSAGE = 65507, /* that of UDP; the others take it too */
    TRANSPORT_MAX_CONNECTIONS = 1024,
};

/* The two ends of an exchange. It can be kept for as long as its transport is open. */
struct route {
    struct transport *transport;
    enum transport_kind kind;
    struct endpoint local;
    struct endpoint remote;
    bool dials; /* a connection is made when there is none */
};

struct transport_handler {
    /* `message` is good during the call. */
    void (*received)(void *context, const struct route *route, struct slice message);
    /* Optional: a connection has ended or could not be made; or, after transport_restrict, the
     * peer's host says that nothing listens. */
    void (*lost)(void *context, const struct route *route, const char *why);
    void *context;
};

/* `local` gets the real port. Unless it `listens`, a transport with connections only dials. */
struct transport *transport_open(const struct network *network, struct address *local, bool listens,
                                 struct transport_handler handler, struct error *error);

/* A route that dials. Sends nothing. */
bool transport_route(struct transport *transport, const struct endpoint *remote,
                     struct route *route, struct error *error);

/* From now on a UDP socket hears only the far end of `route`. */
bool transport_restrict(const struct route *route, struct error *error);

/* A message that cannot be sent is logged and lost, as it might have been on the way. */
void transport_send(const struct route *route, struct slice message);

/* Datagrams that are sent between these two leave together, as do those sent from `received`. */
void transport_hold(struct transport *transport);
void transport_release(struct transport *transport);

/* Ends the route's connection, if it has one, with no callback. */
void transport_hang_up(const struct route *route);

/* Takes NULL too. */
void transport_close(struct transport *transport);

/* Writes a message to a capture, as its transport frames it. `connection` starts zeroed, and stands
 * for the route in that capture. Takes a NULL `capture`. */
void transport_record(struct capture_writer *capture, struct capture_connection *connection,
                      const struct route *route, bool incoming, struct slice message);

#endif
