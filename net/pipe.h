/* A TCP connection on the event loop, with or without TLS, that records what it carries. */
#ifndef NET_PIPE_H
#define NET_PIPE_H

#include "net/network.h"
#include "net/tls.h"

enum {
    PIPE_LOW_WATER = 32 * 1024,
    PIPE_MAX_BACKLOG = 128 * 1024 * 1024, /* a peer that leaves more unread is cut off */
};

/* None runs inside a call on the pipe, and only `ended` may free it. */
struct pipe_handler {
    void (*opened)(void *context); /* both handshakes are over */
    /* Also with no octets, when reading is about to resume. */
    void (*received)(void *context, struct slice octets);
    void (*drained)(void *context); /* no more than PIPE_LOW_WATER octets wait */
    /* Nothing more will come; `problem` is NULL after a clean close. It is called again if
     * pipe_finish follows, once both directions have ended. */
    void (*ended)(void *context, const char *problem);
};

/* Both take `tls`, which may be NULL. What is sent before the pipe is open waits for that. */
struct pipe *pipe_accept(const struct network *network, int fd, const struct endpoint *remote,
                         struct tls *tls, const struct pipe_handler *handler, void *context);
struct pipe *pipe_connect(const struct network *network, const struct endpoint *remote,
                          struct tls *tls, const struct pipe_handler *handler, void *context,
                          struct error *error);

void pipe_send(struct pipe *pipe, struct slice octets);
size_t pipe_backlog(const struct pipe *pipe);
void pipe_pause(struct pipe *pipe, bool paused);

/* From inside `received`: it is called again, with no octets, once what has been sent is written.
 */
void pipe_yield(struct pipe *pipe);
bool pipe_is_open(const struct pipe *pipe);
const struct endpoint *pipe_remote(const struct pipe *pipe);

/* NULL without TLS. */
const struct tls *pipe_tls(const struct pipe *pipe);

/* Sends what waits, and then the end. Closing a socket with unread input would reset it, and the
 * peer could lose our last octets, so it goes on reading until the peer has closed too. */
void pipe_finish(struct pipe *pipe);
void pipe_free(struct pipe *pipe, bool with_reset);

#endif
