/* Why a command is refused: the H.248 error code, and a text that names the item. */
#ifndef H248LAB_GATEWAY_REFUSAL_H
#define H248LAB_GATEWAY_REFUSAL_H

#include "codec/h248/message.h"

struct refusal {
    enum h248_error_code code;
    struct error why;
};

/* For `return REFUSE(refusal, code, format, ...)`. */
#define REFUSE(refusal, error_code, ...)                                                           \
    ((refusal)->code = (error_code), FAIL(&(refusal)->why, __VA_ARGS__))

#endif
