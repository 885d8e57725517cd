/* What the unit tests share: suites, and assertions that show both sides when they fail. */
#ifndef H248LAB_TESTS_UNIT_UNIT_H
#define H248LAB_TESTS_UNIT_UNIT_H

#include <CUnit/CUnit.h>

#include "codec/h248/value.h"
#include "util/buffer.h"

struct unit_test {
    const char *name;
    void (*run)(void);
};

/* Defines `suite_<name>`, which main.c lists. */
#define SUITE(name, ...) const struct unit_test suite_##name[] = {__VA_ARGS__, {NULL, NULL}}
/* clang-format off */
#define TEST(function) {#function, function}
/* clang-format on */

/* Both are fresh for each test. The registry has the built-in tables. */
extern struct arena *const scratch;
extern struct registry *registry;

#define ASSERT_TEXT(actual, expected)                                                              \
    unit_check_text(slice_str(actual), slice_str(expected), true, __FILE__, __LINE__)
#define ASSERT_SLICE(actual, expected)                                                             \
    unit_check_text(actual, slice_str(expected), true, __FILE__, __LINE__)
#define ASSERT_HAS(actual, part)                                                                   \
    unit_check_text(slice_str(actual), slice_str(part), false, __FILE__, __LINE__)
#define ASSERT_HEX(actual, digits) ASSERT_TEXT(hex_of(actual), hex_of(hex(digits)))

/* Ends the test if the condition fails, in a way that static analysis can see. */
#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (!unit_check((condition), #condition, __FILE__, __LINE__))                              \
            unit_stop();                                                                           \
    } while (0)

static inline bool unit_check(bool holds, const char *text, const char *file, unsigned line)
{
    CU_assertImplementation(holds, line, text, file, "", CU_FALSE);
    return holds;
}

_Noreturn void unit_stop(void);
void unit_check_text(struct slice actual, struct slice expected, bool whole, const char *file,
                     unsigned line);

/* Octets from hex digits. Spaces are ignored, and "(" ... ")" is its contents after a BER length.
 */
struct slice hex(const char *digits);
const char *hex_of(struct slice octets);

/* The same seed gives the same numbers everywhere. */
uint64_t unit_random(uint64_t *state);

#endif
