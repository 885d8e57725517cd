/* Connections that carry MSRP frames. A hub owns them and its listeners, so that a link can finish
 * sending after its user has let go of it. */
#ifndef NET_MSRP_LINK_H
#define NET_MSRP_LINK_H

#include "codec/msrp/parser.h"
#include "net/pipe.h"

struct msrp_link;

/* Every callback may use and close any link. None runs inside a call on a link. */
struct msrp_handler {
    /* A peer has connected. Returns the link's user, or NULL to refuse it. */
    void *(*accepted)(void *context, struct msrp_link *link);
    /* Optional: a link that we opened, or one with TLS, has finished its handshakes. */
    void (*opened)(void *user);
    /* Optional: octets have come, and `received` may follow. */
    void (*woken)(void *user);
    /* With whole_frames, only MSRP_GOT_END comes, and the frame has all its body. */
    void (*received)(void *user, enum msrp_event event, const struct msrp_frame *frame);
    /* Optional: all that has come has been given to `received`. It gets the hub's context. */
    void (*rested)(void *context);
    /* Optional: little is left to send. */
    void (*drained)(void *user);
    /* Optional: the peer has sent what is not MSRP. `closed` follows, unless the user closes. */
    void (*broken)(void *user, const char *problem);
    /* The link is over, and must not be used afterwards. `problem` is NULL after a clean close. */
    void (*closed)(void *user, const char *problem);

    bool whole_frames;
    size_t most_closing; /* links that wait for their peers, or 0 for the usual; the oldest goes */
    size_t head_limit;   /* as the parser has it */
    const struct tls_identity *identity; /* NULL without TLS */
    void *context;
};

struct msrp_hub *msrp_hub_new(const struct network *network, struct msrp_handler handler);

/* `endpoint` gets the real port. At most once with TLS and once without. */
bool msrp_hub_listen(struct msrp_hub *hub, struct endpoint *endpoint, bool secure,
                     struct error *error);

/* Frees the ports. The links stay. */
void msrp_hub_stop_listening(struct msrp_hub *hub);

/* Whether some link has been closed here and not yet by its peer. */
bool msrp_hub_is_closing(const struct msrp_hub *hub);

/* Whether some link that is in use is paused, or has octets that TCP has not taken yet. */
bool msrp_hub_is_behind(const struct msrp_hub *hub);

/* Drops every link at once, without callbacks. Takes NULL too. */
void msrp_hub_free(struct msrp_hub *hub);

/* `wish` is NULL for no TLS. The link can be written to at once. A failure to connect may come as
 * `closed`. */
struct msrp_link *msrp_link_connect(struct msrp_hub *hub, const struct endpoint *remote,
                                    const struct tls_wish *wish, void *user, struct error *error);

/* For what can be sent on it, and asked of it. */
struct pipe *msrp_link_pipe(const struct msrp_link *link);

/* Stops or resumes the `received` callbacks, and with them the reading. */
void msrp_link_pause(struct msrp_link *link, bool paused);

/* Ends the link at once, with a TCP reset. Not from a callback; the link must not be used again. */
void msrp_link_reset(struct msrp_link *link);

/* Sends what is waiting and then closes. No callback follows, and the link must not be used. */
void msrp_link_close(struct msrp_link *link);

#endif
