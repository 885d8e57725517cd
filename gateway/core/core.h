/* The gateway's answer to transaction requests. It has no sockets and no clock of its own. */
#ifndef H248LAB_GATEWAY_CORE_CORE_H
#define H248LAB_GATEWAY_CORE_CORE_H

#include "gateway/core/package.h"
#include "net/transactor.h"

/* The program sets all but the model, and owns what they point at. */
struct core {
    struct h248_vocabulary vocabulary;             /* as configured; the dialect may be H248_AUTO */
    const struct gateway_package *const *packages; /* ends with NULL */
    struct msrp_switch *msrp;
    struct model model;
};

/* Runs the actions in order, up to the first failure that is not optional (H.248.1 8). */
void core_execute(struct core *core, const struct transactor_origin *origin,
                  TransactionRequest_t *request, TransactionReply_t *reply);

#endif
