/* Inside a transport: what its files share. */
#ifndef NET_CARRIER_H
#define NET_CARRIER_H

#include <sys/queue.h>

#include "net/transport.h"
#include "util/buffer.h"
#include "util/map.h"

enum {
    TPKT_VERSION = 3,
    TPKT_HEADER = 4,
    LARGEST_READ = 65536,
};

struct transport {
    const struct network *network;
    struct transport_handler handler;
    struct address bound;
    /* UDP */
    int fd;
    struct event *readable;
    struct endpoint only; /* after transport_restrict */
    struct batches *batches;
    unsigned holds;

    /* TCP and SCTP */
    uint8_t incoming[LARGEST_READ];
    struct listener *listener;
    struct map by_remote;
    LIST_HEAD(, channel) channels;
};

/* transport.c */

void tpkt_add(struct buffer *out, struct slice message);

/* udp.c */

bool udp_open(struct transport *transport, struct error *error);
void udp_close(struct transport *transport);
void udp_send(const struct route *route, struct slice octets);

/* channel.c */

/* `context` is the transport. */
void channel_accept(void *context, int fd, const struct endpoint *remote);
void channel_send(const struct route *route, struct slice message);
void channel_hang_up(const struct route *route);
void channels_free(struct transport *transport);

#endif
