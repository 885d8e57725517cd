/* Getting past a malformed transaction, since those of one message are independent (H.248.1 8.3).
 */
#ifndef H248LAB_CODEC_H248_RESUME_H
#define H248LAB_CODEC_H248_RESUME_H

#include "codec/h248/message.h"

/* `fault` is from reading `octets`, in either encoding. Returns a message, in `arena`, with the
 * same header and only the transactions after the broken one. It is empty if there are none, or if
 * the end of the broken one cannot be told. Text keeps its lines and columns. */
struct slice h248_resume(struct arena *arena, struct slice octets, const struct h248_fault *fault);

#endif
