/* CPIM: once the headers are whole, more of the body changes nothing. */
#include "codec/msrp/cpim.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct slice body = slice_of(data, size);
    struct arena arena = {0};
    struct cpim all;
    struct cpim front;
    cpim_parse(&arena, body, &all);
    DEMAND(all.length <= size && all.own_count <= all.count);
    if (cpim_parse(&arena, slice_head(body, size / 2), &front))
        DEMAND(front.length == all.length && front.count == all.count &&
               slice_equal(front.inner_type, all.inner_type));
    const struct slice from = cpim_uri(cpim_header(&all, "From", 0));
    for (size_t i = 0; i < all.count; i++) {
        const struct slice uri = cpim_uri(all.headers[i].value);
        DEMAND(!slice_has(all.headers[i].value, '\n') &&
               cpim_same_user(from, uri) == cpim_same_user(uri, from));
    }
    arena_free(&arena);
    return 0;
}
