/* The commands of the control socket that read the message store. */
#ifndef GATEWAY_OPERATOR_STORED_H
#define GATEWAY_OPERATOR_STORED_H

#include "gateway/store/store.h"

enum {
    STORED_PAGE = 1024 * 1024 /* octets in one answer to "export" */
};

/* A line for each message at `location`, or at all if that is NULL. */
bool stored_list(struct store *store, const char *location, struct buffer *out,
                 struct error *error);

/* One page of a message's body, from `offset`, which may be NULL. After the last it is empty. */
bool stored_export(struct store *store, const char *location, const char *identity,
                   const char *offset, struct buffer *out, struct error *error);

#endif
