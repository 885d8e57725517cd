/* TCP connections that carry MSRP, on the event loop. A hub owns them, and a listener if it has
 * one, so that a link can finish sending after its user has let go of it. */
#ifndef H248LAB_NET_MSRP_LINK_H
#define H248LAB_NET_MSRP_LINK_H

#include "codec/msrp/parser.h"
#include "net/network.h"

/* A peer that leaves this much unread is cut off. */
enum {
    MSRP_LINK_MAX_BACKLOG = 128 * 1024 * 1024
};

struct msrp_link;

/* Every callback may use and close any link. None runs inside a call on a link. */
struct msrp_handler {
    /* A peer has connected. Returns the link's user, or NULL to refuse it. */
    void *(*accepted)(void *context, struct msrp_link *link);
    /* With whole_frames, only MSRP_GOT_END comes, and the frame has all its body. */
    void (*received)(void *user, enum msrp_event event, const struct msrp_frame *frame);
    /* Optional: little is left to send. */
    void (*drained)(void *user);
    /* Optional: the peer has sent what is not MSRP. `closed` follows, unless the user closes. */
    void (*broken)(void *user, const char *problem);
    /* The link is over, and must not be used any more. `problem` is NULL after a clean close. */
    void (*closed)(void *user, const char *problem);
    bool whole_frames;
    void *context;
};

struct msrp_hub *msrp_hub_new(const struct network *network, struct msrp_handler handler);

/* `endpoint` gets the real port. At most once for a hub. */
bool msrp_hub_listen(struct msrp_hub *hub, struct endpoint *endpoint, struct error *error);

/* Whether some link has been closed here and not yet by its peer. */
bool msrp_hub_is_closing(const struct msrp_hub *hub);

/* Drops every link at once, without callbacks. Takes NULL too. */
void msrp_hub_free(struct msrp_hub *hub);

/* The link can be written to at once. A failure to connect comes as `closed`. */
struct msrp_link *msrp_link_connect(struct msrp_hub *hub, const struct endpoint *remote, void *user,
                                    struct error *error);

void msrp_link_send(struct msrp_link *link, struct slice frame);

/* How many octets wait to be sent. */
size_t msrp_link_backlog(const struct msrp_link *link);

/* Stops or resumes reading. What has been read is still delivered. */
void msrp_link_pause(struct msrp_link *link, bool paused);

const struct endpoint *msrp_link_remote(const struct msrp_link *link);

/* Whether the TCP handshake is over. */
bool msrp_link_is_connected(const struct msrp_link *link);

/* Ends the link at once, with a TCP reset. Not from a callback; the link must not be used again. */
void msrp_link_reset(struct msrp_link *link);

/* Sends what is waiting and then closes. No callback follows, and the link must not be used. */
void msrp_link_close(struct msrp_link *link);

#endif
