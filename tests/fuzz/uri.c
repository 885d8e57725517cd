/* MSRP URIs and paths: comparison is an equivalence. */
#include "codec/msrp/uri.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct slice second = slice_of(data, size);
    const struct slice first = slice_cut(&second, '\n');
    struct msrp_uri uri;
    DEMAND(msrp_path_equal(first, first) == msrp_path_is_valid(first));
    DEMAND(msrp_path_equal(first, second) == msrp_path_equal(second, first));
    if (msrp_path_is_valid(first))
        DEMAND(msrp_uri_parse(msrp_path_first(first), &uri) &&
               msrp_uri_parse(msrp_path_last(first), &uri) && uri.host.len > 0);
    return 0;
}
