#include "tests/fuzz/fuzz.h"

#include <stdio.h>
#include <stdlib.h>

#include "codec/ber/encode.h"
#include "codec/h248/json.h"
#include "codec/h248/text/exact.h"
#include "codec/h248/text/parse.h"

void fuzz_abort(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: %s does not hold\n", file, line, condition);
    abort();
}

const struct registry *fuzz_registry(void)
{
    static const struct registry *registry;
    struct error error;
    if (registry == NULL)
        registry = registry_builtin(&error);
    DEMAND(registry != NULL);
    return registry;
}

void fuzz_round_trips(struct arena *arena, const struct h248_vocabulary *vocabulary,
                      const MegacoMessage_t *message)
{
    const struct ber_type *type = BER_TYPE(MegacoMessage);
    struct slice octets = SLICE_NONE;
    struct slice walked = SLICE_NONE;
    struct error error;
    struct ber_fault cause;
    const bool encodes = h248_encode(arena, message, &octets, &error);
    DEMAND(encodes == ber_encode_value(arena, type, message, &walked, &cause));
    json_decref(h248_json(vocabulary, message));

    struct buffer printed = {0};
    h248_print_exact(&printed, vocabulary, octets.len % 2 ? H248_COMPACT : H248_PRETTY, message);
    struct h248_text text = {.rest = buffer_move(&printed, arena), .is_file = true};
    if (!encodes)
        return;

    struct h248_fault fault;
    struct h248_vocabulary fresh = {vocabulary->registry, H248_AUTO};
    DEMAND(slice_equal(octets, walked));
    DEMAND(ber_equal(type, h248_decode(arena, octets, &fault), message));
    DEMAND(ber_equal(type, h248_parse(arena, &fresh, &text, NULL, &fault), message));
    DEMAND(text.rest.len == 0);
}
