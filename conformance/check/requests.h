/* The rules for what a controller asks. They are applied to a request as it passes, whatever its
 * reply is. */
#ifndef H248LAB_CONFORMANCE_CHECK_REQUESTS_H
#define H248LAB_CONFORMANCE_CHECK_REQUESTS_H

#include "conformance/check/association.h"

struct order {
    struct checker *checker;
    const struct association *association;
    const struct side *sender;
    const struct h248_vocabulary *vocabulary;
    const TransactionRequest_t *request;
    bool is_text;
};

/* requests.c: what a request shows by itself. */
void requests_judge(const struct order *order);

/* Whether `item`, which may be NULL, has those names. */
bool item_is(const struct entry *item, const char *package, const char *name);

/* readiness.c: whether the signal comes before the SDP that it needs. */
void readiness_judge(const struct order *order, Command_t *command, const struct entry *item);

#endif
