/* The IDs of deliveries. Each is 70 random bits and then a place in a table, so that an answer
 * finds its delivery with no search. */
#ifndef GATEWAY_SWITCH_TICKETS_H
#define GATEWAY_SWITCH_TICKETS_H

#include "util/random.h"

struct ticket {
    struct random_id id;
    uint32_t place;
};

/* Zeroed, it is empty. */
struct tickets {
    struct ticket_place *places;
    size_t count;
    size_t capacity;
    size_t first_free; /* one more than its index; 0 if there is none */
};

/* Fills in `ticket`, which is part of `holder`. */
void tickets_issue(struct tickets *tickets, struct ticket *ticket, void *holder);
void tickets_return(struct tickets *tickets, const struct ticket *ticket);

/* NULL if no ticket has that ID. */
void *tickets_holder(const struct tickets *tickets, struct slice id);
void tickets_free(struct tickets *tickets);

#endif
