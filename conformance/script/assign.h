/* Gives each of several wants an offer of its own that fits it, where any such assignment exists.
 */
#ifndef H248LAB_CONFORMANCE_SCRIPT_ASSIGN_H
#define H248LAB_CONFORMANCE_SCRIPT_ASSIGN_H

#include "util/arena.h"

#define ASSIGN_NONE SIZE_MAX

typedef bool assign_test(void *context, size_t want, size_t offer);

/* Returns, in `arena`, the offer for each want, or ASSIGN_NONE. As many as possible get one, and
 * the earliest free offer is preferred. */
size_t *assign(struct arena *arena, size_t want_count, size_t offer_count, assign_test *fits,
               void *context);

#endif
