/* The gateway's Notify and ServiceChange requests, until they are answered. Each termination has
 * one out at a time, so that they arrive in order (H.248.1 9.1). */
#ifndef GATEWAY_ASSOCIATION_OUTBOX_H
#define GATEWAY_ASSOCIATION_OUTBOX_H

#include "gateway/association/association.h"

struct outbox *outbox_new(struct association *association);

/* Takes NULL too. */
void outbox_free(struct outbox *outbox);

/* Copies the command. Nothing is sent before the next outbox_flush. */
void outbox_post(struct outbox *outbox, const struct termination *termination,
                 const struct partner *asker, const Command_t *command);
void outbox_flush(struct outbox *outbox);

/* Takes back what is out, to be sent to the next controller under the same IDs (11.5). */
void outbox_recall(struct outbox *outbox);

bool outbox_has(const struct outbox *outbox, const struct termination *termination);

/* How many have been given up. */
uint64_t outbox_losses(const struct outbox *outbox);

#endif
