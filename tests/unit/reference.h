/* asn1c's own runtime, as a second opinion on our BER. */
#ifndef H248LAB_TESTS_UNIT_REFERENCE_H
#define H248LAB_TESTS_UNIT_REFERENCE_H

#include "tests/unit/unit.h"

/* Asserts that the runtime reads `octets` as `message`, and that both encoders agree on it. */
void assert_agrees_with_asn1c(const MegacoMessage_t *message, struct slice octets);

#endif
