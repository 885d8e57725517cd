/* Pasted hex, and the search for messages in the octets that it gives. */
#include "codec/cli/hex.h"
#include "codec/cli/split.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct hex_reader reader = {.rest = slice_of(data, size)};
    hex_is_likely(reader.rest);
    while (!hex_is_done(&reader)) {
        const size_t before = reader.rest.len;
        struct buffer octets = {0};
        struct error error;
        const bool ok = hex_read(&reader, &octets, &error);
        DEMAND(reader.rest.len < before);
        for (struct slice rest = buffer_slice(&octets); ok && rest.len > 0;) {
            const size_t left = rest.len;
            split_next(&rest);
            DEMAND(rest.len < left);
        }
        buffer_free(&octets);
    }
    return 0;
}
