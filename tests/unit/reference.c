#include "tests/unit/reference.h"

static int collect(const void *octets, size_t size, void *buffer)
{
    buffer_add(buffer, slice_of(octets, size));
    return 0;
}

void assert_agrees_with_asn1c(const MegacoMessage_t *message, struct slice octets)
{
    void *theirs = NULL;
    const asn_dec_rval_t decoded =
        ber_decode(NULL, &asn_DEF_MegacoMessage, &theirs, octets.ptr, octets.len);
    REQUIRE(decoded.code == RC_OK && decoded.consumed == octets.len);

    /* Their structs have a use of their own for _asn_ctx, so the two meet in the encoding. */
    struct buffer encoded = {0};
    struct slice ours;
    struct error error;
    CU_ASSERT(der_encode(&asn_DEF_MegacoMessage, theirs, collect, &encoded).encoded > 0);
    ASN_STRUCT_FREE(asn_DEF_MegacoMessage, theirs);
    const struct slice reference = buffer_move(&encoded, scratch);
    REQUIRE(h248_encode(scratch, message, &ours, &error));
    ASSERT_TEXT(hex_of(ours), hex_of(reference));
}
