/* The H.248 transaction layer, for both roles (H.248.1 8 and D.1). It runs each request at most
 * once, answers what it cannot read, and repeats its own requests until they are answered.
 * Datagrams and the time go in, datagrams come out: it has no socket and no clock. */
#ifndef H248LAB_NET_TRANSACTOR_H
#define H248LAB_NET_TRANSACTOR_H

#include "codec/h248/message.h"
#include "net/udp.h"

/* Where a transaction came from. All of it, and `arena`, are good during the callback only. */
struct transactor_origin {
    const struct udp_route *route;
    const MegacoMessage_t *message;
    struct arena *arena;
    uint64_t now;
};

enum transactor_outcome {
    TRANSACTOR_REPLIED,
    TRANSACTOR_REJECTED,   /* with an error for the whole message */
    TRANSACTOR_UNREADABLE, /* what came back could not be decoded */
    TRANSACTOR_TIMED_OUT,
};

/* How one of our requests ended. Good during the callback only. */
struct transactor_result {
    enum transactor_outcome outcome;
    const MegacoMessage_t *message;  /* if replied or rejected */
    const TransactionReply_t *reply; /* if replied */
    const char *problem;             /* if unreadable */
};

struct transactor_handler {
    void (*send)(void *context, const struct udp_route *route, struct slice datagram);
    /* Runs `request` and fills in the result of `reply`, in the origin's arena. */
    void (*execute)(void *context, const struct transactor_origin *origin,
                    TransactionRequest_t *request, TransactionReply_t *reply);
    /* `tag` is what transactor_request was given. */
    void (*finished)(void *context, void *tag, const struct transactor_result *result);
    void *context;
};

/* `mid` is copied. Our requests are numbered from `first_id`. */
struct transactor *transactor_new(const MId_t *mid, uint32_t first_id,
                                  struct transactor_handler handler);

/* Takes NULL too. Open requests end without a callback. */
void transactor_free(struct transactor *transactor);

void transactor_receive(struct transactor *transactor, const struct udp_route *route,
                        struct slice datagram, uint64_t now);

/* Sends the actions of `request` under a new transaction ID. It is repeated until it is answered,
 * or `patience` milliseconds have passed since it, or the latest Pending for it. */
bool transactor_request(struct transactor *transactor, const struct udp_route *route, long version,
                        const TransactionRequest_t *request, uint64_t patience, void *tag,
                        uint64_t now, struct error *error);

/* Runs the timers. They are as exact as this is frequent. */
void transactor_tick(struct transactor *transactor, uint64_t now);

#endif
