/* An H.248 message of a capture, in either encoding. */
#ifndef H248LAB_CONFORMANCE_CHECK_READING_H
#define H248LAB_CONFORMANCE_CHECK_READING_H

#include "codec/h248/finding.h"
#include "codec/h248/message.h"
#include "codec/h248/value.h"

struct reading {
    MegacoMessage_t *message; /* or NULL, and then there is a fault */
    struct h248_vocabulary vocabulary;
    struct h248_fault fault;
};

/* It may point into `octets`. `findings` may be NULL. */
void reading_decode(struct arena *arena, struct h248_vocabulary vocabulary, struct slice octets,
                    struct h248_findings *findings, struct reading *reading);

#endif
