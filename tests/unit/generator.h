/* Random messages that are valid by the module, made from its tables. */
#ifndef H248LAB_TESTS_UNIT_GENERATOR_H
#define H248LAB_TESTS_UNIT_GENERATOR_H

#include "tests/unit/unit.h"

enum generator_flag {
    /* Names from the registry, values of their types, and strings of their syntax. */
    GENERATE_MEANINGFUL = 1 << 0,
    /* Extension additions and enumerators that the module lacks. */
    GENERATE_EXTENSIONS = 1 << 1,
};

/* The same seed and flags give the same message. It is in `scratch`. */
MegacoMessage_t *generate_message(uint64_t seed, unsigned flags,
                                  const struct h248_vocabulary *vocabulary);

/* Which members of which types have been seen. Zeroed, it is empty. */
struct coverage {
    struct map seen;
};

void coverage_add(struct coverage *coverage, const MegacoMessage_t *message);

/* Those not seen, as "Type.member Type.member ...". Frees `coverage`. */
const char *coverage_missing(struct coverage *coverage);

#endif
