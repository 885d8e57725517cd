/* Whether --values names a dialect that a capture does not have at all. */
#ifndef H248LAB_CONFORMANCE_DIALECTS_H
#define H248LAB_CONFORMANCE_DIALECTS_H

#include "codec/h248/value.h"

/* Zeroed but for `given`, it has seen nothing. */
struct dialects {
    enum h248_dialect given;
    bool has_given;
    bool has_other;
};

/* `message` is what `octets` were read as, or NULL. */
void dialects_note(struct dialects *dialects, struct slice octets, const MegacoMessage_t *message);

bool dialects_are_all_other(const struct dialects *dialects);

#endif
