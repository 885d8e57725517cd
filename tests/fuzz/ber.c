/* The binary decoder, its fast path, and all that is done with what they give. */
#include "codec/ber/decode.h"
#include "codec/h248/check.h"
#include "codec/h248/ids.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct slice octets = slice_of(data, size);
    const struct ber_type *type = BER_TYPE(MegacoMessage);
    struct arena arena = {0};
    struct h248_fault fault;
    struct ber_fault cause;
    const MegacoMessage_t *message = h248_decode(&arena, octets, &fault);
    MegacoMessage_t *walked = arena_new(&arena, sizeof *walked);
    if (ber_decode_value(&arena, type, octets, BER_TOLERANT, walked, &cause)) {
        DEMAND(ber_equal(type, message, walked));
        const struct h248_vocabulary vocabulary = {fuzz_registry(),
                                                   h248_dialect_of(message, H248_AUTO)};
        struct h248_findings findings = {.arena = &arena};
        h248_check_octets(octets, &findings);
        h248_check(&vocabulary, message, &findings, NULL, NULL);
        fuzz_round_trips(&arena, &vocabulary, message);
    } else {
        DEMAND(message == NULL && fault.offset <= size);
        DEMAND(fault.mid == NULL || h248_mid_text(&arena, fault.mid)[0] != '\0');
    }
    arena_free(&arena);
    return 0;
}
