/* The validating BER encoder. It writes back to front, so each length is known when its turn
 * comes and one pass is enough. Lengths are definite and as short as they can be. */
#ifndef H248LAB_CODEC_BER_ENCODE_H
#define H248LAB_CODEC_BER_ENCODE_H

#include "codec/ber/fault.h"

/* Encodes `value` into `arena`. Fails if it breaks a constraint of the module or a limit. */
bool ber_encode_value(struct arena *arena, const struct ber_type *type, const void *value,
                      struct slice *encoded, struct ber_fault *fault);

#endif
