/* The match types and comparators of Sieve (RFC 5228 2.7.1, 2.7.3), and the budget of a run. */
#ifndef H248LAB_GATEWAY_SIEVE_MATCH_H
#define H248LAB_GATEWAY_SIEVE_MATCH_H

#include "util/slice.h"

enum sieve_match_type {
    SIEVE_IS,
    SIEVE_CONTAINS,
    SIEVE_MATCHES,
};

/* Zeroed, it is the default: ":is" under i;ascii-casemap. */
struct sieve_comparison {
    enum sieve_match_type type;
    bool heeds_case;
};

struct sieve_budget {
    size_t steps;
    bool is_exceeded; /* from then on no result means anything */
};

static inline bool sieve_spend(struct sieve_budget *budget, size_t steps)
{
    if (steps > budget->steps)
        budget->is_exceeded = true;
    else
        budget->steps -= steps;
    return !budget->is_exceeded;
}

/* The steps that it takes grow at worst with the product of the two lengths. */
bool sieve_match(struct sieve_comparison how, struct slice value, struct slice key,
                 struct sieve_budget *budget);

#endif
