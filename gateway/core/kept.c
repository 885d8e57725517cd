#include "gateway/core/kept.h"

#include "codec/ber/decode.h"
#include "codec/ber/encode.h"
#include "codec/fast/fast.h"
#include "codec/h248/message.h"
#include "util/log.h"
#include "util/pool.h"

void kept_free(struct kept *kept)
{
    pool_give(kept->octets, kept->len);
    *kept = (struct kept){0};
}

void kept_store(struct kept *kept, struct arena *scratch, const struct ber_type *type,
                const void *value)
{
    struct ber_fault fault;
    kept_free(kept);
    struct slice octets =
        BER_IS(type, StreamParms) ? fast_encode_stream(scratch, value) : SLICE_NONE;
    if (octets.ptr != NULL || ber_encode_value(scratch, type, value, &octets, &fault))
        *kept = (struct kept){memcpy(pool_take(octets.len), octets.ptr, octets.len), octets.len};
    else
        log_error("a %s cannot be kept: %s", type->source->name, fault.reason.text);
}

void *kept_load(const struct kept *kept, struct arena *arena, const struct ber_type *type)
{
    if (kept->octets == NULL)
        return NULL;
    void *value = arena_new(arena, type->size);
    struct ber_fault fault;
    ber_decode_value(arena, type, arena_slice(arena, slice_of(kept->octets, kept->len)),
                     BER_TOLERANT, value, &fault);
    return value;
}
