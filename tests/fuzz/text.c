/* The text parser, on a file of messages, and all that is done with what it gives. */
#include "codec/h248/text/parse.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    struct h248_text text = {.rest = slice_of(data, size), .is_file = true};
    while (text.rest.len > 0) {
        const size_t before = text.rest.len;
        struct h248_vocabulary vocabulary = {fuzz_registry(), size % 4 ? H248_AUTO : H248_BARE};
        struct h248_findings findings = {.arena = &arena};
        struct h248_fault fault;
        const MegacoMessage_t *message = h248_parse(&arena, &vocabulary, &text, &findings, &fault);
        DEMAND(text.rest.len < before);
        if (message != NULL)
            fuzz_round_trips(&arena, &vocabulary, message);
        else
            DEMAND(fault.position.line > 0 && fault.position.column > 0 && fault.offset <= before);
        arena_reset(&arena);
    }
    arena_free(&arena);
    return 0;
}
