/* The gateway's bond with a controller (H.248.1 11): whom it obeys, and whom it tells. Without
 * configured controllers it is open, and serves anyone. */
#ifndef GATEWAY_ASSOCIATION_ASSOCIATION_H
#define GATEWAY_ASSOCIATION_ASSOCIATION_H

#include "gateway/config.h"

/* The tag of each request that the gateway makes. */
struct errand {
    void (*finished)(void *context, const struct transactor_result *result);
    void *context;
};

enum association_state {
    ASSOCIATION_OPEN,
    ASSOCIATION_WAITING, /* for the restart timer */
    ASSOCIATION_REGISTERING,
    ASSOCIATION_REGISTERED,
};

struct association {
    /* The program sets these. */
    const struct config *config;
    struct core *core;
    struct transactor *transactor;
    struct outbox *outbox;
    bool (*find_route)(void *context, const struct address *to, struct route *route,
                       struct error *error);
    void *context;

    enum association_state state;
    struct partner partner;
    struct address contacted; /* where the registration went */
    struct address previous;  /* the latest to accept one; of length 0 for none */
    struct address successor; /* to try before the list; of length 0 for none */
    ServiceChangeMethod_t method;
    unsigned reason;
    size_t next;         /* in the list */
    bool skips_previous; /* on this round of it */
    unsigned redirections;
    uint32_t request_id;
    struct errand errand;
    struct timer timer;
};

void association_start(struct association *association);

/* Registers anew, after the gateway has been out of service. */
void association_restart(struct association *association);

struct transactor_refusal association_admit(struct association *association,
                                            const struct partner *from);
bool association_hand_off(struct association *association, const MId_t *successor,
                          struct refusal *refusal);

/* Whom to send a request to; NULL while there is nobody. */
const struct partner *association_recipient(const struct association *association,
                                            const struct partner *asker);

/* A request to `remote` went unanswered, or the connection to it is gone. Returns whether that ends
 * the association. */
bool association_fail(struct association *association, const struct endpoint *remote,
                      const char *why);

/* "open", or the state and the controller. */
const char *association_text(struct arena *arena, const struct association *association);

/* Sends one command in one context, in the partner's dialect. `former_id` is the transaction ID
 * that it had if it has been sent before, and else 0. Returns its transaction ID, or 0. */
uint32_t association_send(const struct association *association, const struct partner *to,
                          uint32_t former_id, ContextID_t context_id,
                          const struct termination_name *name, const Command_t *command,
                          struct errand *errand);

/* The first Error of a reply that has come; or NULL. */
const ErrorDescriptor_t *association_find_error(const struct transactor_result *result);

#endif
