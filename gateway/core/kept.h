/* A descriptor that is stored as its BER, which is a tenth of the size of its structs. */
#ifndef GATEWAY_CORE_KEPT_H
#define GATEWAY_CORE_KEPT_H

#include "codec/ber/schema.h"
#include "util/arena.h"

/* Zeroed, it holds nothing. */
struct kept {
    void *octets;
    size_t len;
};

/* `value` has been checked, and so can be encoded. It replaces what was kept. */
void kept_store(struct kept *kept, struct arena *scratch, const struct ber_type *type,
                const void *value);

/* A copy in `arena`; NULL if it holds nothing. */
void *kept_load(const struct kept *kept, struct arena *arena, const struct ber_type *type);
void kept_free(struct kept *kept);

#endif
