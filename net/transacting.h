/* Inside the transaction layer: what its files share. */
#ifndef NET_TRANSACTING_H
#define NET_TRANSACTING_H

#include "net/reply_cache.h"
#include "net/transactor.h"

struct transactor {
    struct transactor_handler handler;
    const struct transactor_settings *settings;
    struct timers *timers;
    struct transactor_counters counters;
    struct arena lasting;
    const MId_t *mid;

    /* Theirs */
    struct reply_cache replies;
    struct map delayed; /* by reply_key */

    /* Ours */
    uint32_t next_id;
    struct map by_id;
    TAILQ_HEAD(, open_request) requests;

    struct arena scratch;  /* for one incoming message */
    struct arena work;     /* for one of its requests */
    struct arena outgoing; /* for encoding one of ours */
};

/* A message that has come. */
struct incoming {
    struct partner from;
    struct arena *arena;
    const MegacoMessage_t *message;
    struct transactor_refusal refusal;
};

/* transactor.c */

bool transactor_encode(const struct transactor *transactor, struct arena *arena,
                       const struct partner *to, const MegacoMessage_t *message,
                       struct slice *octets, struct error *error);
void transactor_send_octets(struct transactor *transactor, const struct route *route,
                            struct slice octets);
void transactor_send(struct transactor *transactor, struct arena *arena, const struct partner *to,
                     const MegacoMessage_t *message);

/* responder.c */

/* `fault` is NULL unless the request is what was whole of a broken one; then `request` may be. */
void responder_take_request(struct transactor *transactor, const struct incoming *incoming,
                            TransactionRequest_t *request, const struct h248_fault *fault);
void responder_take_acks(struct transactor *transactor, const struct incoming *incoming,
                         const TransactionResponseAck_t *acks);
void responder_take_receipt(struct transactor *transactor, const struct incoming *incoming,
                            const SegmentReply_t *receipt);
void responder_free(struct transactor *transactor);

/* requester.c */

void requester_take_reply(struct transactor *transactor, const struct incoming *incoming,
                          const TransactionReply_t *reply);
void requester_take_pending(struct transactor *transactor, const struct incoming *incoming,
                            const TransactionPending_t *pending);

/* Ends that request; or, with no `id`, the only one that is open to the sender. */
void requester_end(struct transactor *transactor, const struct partner *from, const uint32_t *id,
                   struct transactor_result result);
void requester_free(struct transactor *transactor);

#endif
