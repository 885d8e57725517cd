/* The H.248 transaction layer, for both roles (H.248.1 8 and Annex D). It runs each request at most
 * once, answers what it cannot read, and repeats its own requests until they are answered.
 * Messages and the time go in, messages come out: it has no socket and no clock. */
#ifndef NET_TRANSACTOR_H
#define NET_TRANSACTOR_H

#include "codec/h248/value.h"
#include "net/transport.h"
#include "util/timers.h"

/* Whom to talk to, and how. It can be kept. */
struct partner {
    struct route route;
    long version;
    enum h248_encoding encoding;
    enum h248_dialect dialect; /* H248_AUTO while nothing has shown it */
    uint64_t mid;              /* from h248_mid_digest; 0 while it is not known */
};

/* Why a request is not run at all. */
struct transactor_refusal {
    enum h248_error_code code;
    const char *text;
};

enum transactor_outcome {
    TRANSACTOR_REPLIED,
    TRANSACTOR_REJECTED,   /* with an error for the whole message */
    TRANSACTOR_UNREADABLE, /* what came back could not be decoded */
    TRANSACTOR_TIMED_OUT,  /* or there were too many Pendings */
};

/* How one of our requests ended. Good during the callback only. */
struct transactor_result {
    enum transactor_outcome outcome;
    const MegacoMessage_t *message;  /* if replied or rejected */
    const TransactionReply_t *reply; /* if replied; whole, if it came in segments */
    const char *problem;             /* if unreadable */
};

struct transactor_handler {
    void (*send)(void *context, const struct route *route, struct slice message);
    /* Optional; called for each message. A code of 0 lets its requests run. */
    struct transactor_refusal (*admit)(void *context, const struct partner *from);
    /* Runs `request` and fills in the result of `reply`, in `arena` and sharing nothing that lasts.
     * The values of both are wrapped. It may set the dialect that the reply is then put into.
     * Returns whether it got to the end. */
    bool (*execute)(void *context, struct partner *from, struct arena *arena,
                    TransactionRequest_t *request, TransactionReply_t *reply);
    /* `tag` is what transactor_request was given. */
    void (*finished)(void *context, void *tag, const struct transactor_result *result);
    void *context;
};

/* The owner may change these at any time. Times are in milliseconds. */
struct transactor_settings {
    struct h248_vocabulary vocabulary;
    long highest_version;
    size_t largest_message;
    size_t cache_octets;
    uint64_t reply_delay;       /* plays a slow responder */
    uint64_t pending_interval;  /* between our Pendings */
    uint64_t pending_patience;  /* the least wait after one of theirs */
    uint64_t most_pendings_out; /* for one request */
    uint64_t most_pendings_in;
};

struct transactor_counters {
    uint64_t received;
    uint64_t sent;
    uint64_t malformed;
    uint64_t executed;
    uint64_t refused;
    uint64_t repeats; /* of their requests */
    uint64_t requests;
    uint64_t retransmissions;
    uint64_t timeouts;
    uint64_t cached;
    uint64_t cached_octets;
};

struct transactor_settings transactor_defaults(struct h248_vocabulary vocabulary);

/* `mid` is copied; `settings` and `timers` must outlive it. Our requests count from `first_id`. */
struct transactor *transactor_new(const MId_t *mid, uint32_t first_id,
                                  const struct transactor_settings *settings, struct timers *timers,
                                  struct transactor_handler handler);

/* Takes NULL too. Open requests end without a callback. */
void transactor_free(struct transactor *transactor);

void transactor_receive(struct transactor *transactor, const struct route *route,
                        struct slice octets);

/* Sends the actions of `request`, with their values as they are, under a new transaction ID. It is
 * repeated until it is answered, or `patience` milliseconds have passed since it or the latest
 * Pending for it. Returns the ID, or 0 on failure. */
uint32_t transactor_request(struct transactor *transactor, const struct partner *to,
                            const TransactionRequest_t *request, uint64_t patience, void *tag,
                            struct error *error);

/* The same under the ID of a request that was cancelled or timed out, so that the receiver can tell
 * it for a repeat (D.1.2.1). If `id` is 0 or in use, it gets a new one. */
uint32_t transactor_request_again(struct transactor *transactor, uint32_t id,
                                  const struct partner *to, const TransactionRequest_t *request,
                                  uint64_t patience, void *tag, struct error *error);

/* Says in one message that the replies with those IDs have come (D.1.2.2). It sorts `ids`. */
void transactor_confirm(struct transactor *transactor, const struct partner *to, uint32_t *ids,
                        size_t count);

/* Forgets a request, with no callback. */
void transactor_cancel(struct transactor *transactor, uint32_t id);

struct transactor_counters transactor_counters(struct transactor *transactor);

/* How long to wait after a request has been sent for the `tries`th time (H.248.1 D.1.3). */
uint64_t transactor_back_off(uint32_t id, unsigned tries);

#endif
