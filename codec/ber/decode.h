/* The validating BER decoder. It takes every legal form, enforces each range, size and alphabet
 * of the module, and fills in asn1c's structs. */
#ifndef H248LAB_CODEC_BER_DECODE_H
#define H248LAB_CODEC_BER_DECODE_H

#include "codec/ber/fault.h"

enum ber_mode {
    /* Also reads an INTEGER with redundant leading octets, which BER forbids but nobody misreads.
     */
    BER_TOLERANT,
    BER_STRICT,
    /* Enters a constructed element even if the input ends inside it, to read all there is. */
    BER_SALVAGE,
};

/* Decodes all of `input` into `value`, a zeroed object of `type`. Everything that `value` points
 * at is in `arena`; `input` is not referred to afterwards. After a failure `value` holds what came
 * before the fault, and the parts on the fault's path are incomplete. */
bool ber_decode_value(struct arena *arena, const struct ber_type *type, struct slice input,
                      enum ber_mode mode, void *value, struct ber_fault *fault);

#endif
