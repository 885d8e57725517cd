/* The differences between two values of one type, as patches that turn one into the other. */
#ifndef H248LAB_CODEC_BER_PATCH_H
#define H248LAB_CODEC_BER_PATCH_H

#include "codec/ber/fault.h"

struct ber_patch {
    /* In the form of ber_fault_path. A last step "unknown" is the unknown additions of a SEQUENCE.
     */
    struct slice path;
    /* A digest of the part that is replaced, so that a patch cannot undo a later change to it. */
    uint16_t guard;
    /* The new part with its own universal tag. Empty takes the part away. */
    struct slice encoded;
};

typedef void ber_patch_taker(void *context, const struct ber_patch *patch);

/* Gives `take` the smallest parts that must be replaced in `from` to make it equal `to`; both are
 * SEQUENCEs. Returns false if one of those parts cannot be encoded. Patches live in `arena`. */
bool ber_diff(struct arena *arena, const struct ber_type *type, const void *from, const void *to,
              ber_patch_taker *take, void *context);

/* After a failure `value` is fit for nothing. */
bool ber_patch_apply(struct arena *arena, const struct ber_type *type, void *value,
                     const struct ber_patch *patch, struct error *error);

#endif
