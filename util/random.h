/* Unguessable identifiers, from OpenSSL's generator. */
#ifndef H248LAB_UTIL_RANDOM_H
#define H248LAB_UTIL_RANDOM_H

#include "util/slice.h"

/* 100 bits: RFC 4975 asks for 64 in a transaction ID (7.1) and 80 in a session ID (14.1). */
enum {
    RANDOM_ID_LENGTH = 20
};

struct random_id {
    char text[RANDOM_ID_LENGTH + 1];
};

/* Lower-case letters and digits. */
struct random_id random_id(void);
uint32_t random_u32(void);

#endif
