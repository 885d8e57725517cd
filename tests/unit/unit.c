#include "tests/unit/unit.h"

#include <stdlib.h>

#include "codec/ber/tlv.h"
#include "util/utf8.h"

void unit_stop(void)
{
    CU_FAIL_FATAL("the test cannot go on");
    abort();
}

void unit_check_text(struct slice actual, struct slice expected, bool whole, const char *file,
                     unsigned line)
{
    const bool holds =
        whole ? slice_equal(actual, expected) : slice_find(actual, expected) != SLICE_NOT_FOUND;
    unit_check(holds,
               holds ? ""
                     : arena_printf(scratch, "\n  expected: %.*s\n  actual:   %.*s",
                                    SLICE_ARG(expected), SLICE_ARG(actual)),
               file, line);
}

static struct slice hex_until_close(struct slice *digits)
{
    struct buffer octets = {0};
    while (digits->len > 0 && digits->ptr[0] != ')') {
        const char first = digits->ptr[0];
        if (first != '(' && first != ' ')
            REQUIRE(buffer_add_unhex(&octets, slice_head(*digits, 2)));
        *digits = slice_skip(*digits, first == '(' || first == ' ' ? 1 : 2);
        if (first == '(') {
            REQUIRE(octets.len > 0);
            const uint8_t tag = slice_octet(buffer_slice(&octets), octets.len - 1);
            octets.len--;
            ber_add_element(&octets, tag, hex_until_close(digits));
            *digits = slice_skip(*digits, 1);
        }
    }
    return buffer_move(&octets, scratch);
}

struct slice hex(const char *digits)
{
    struct slice rest = slice_str(digits);
    const struct slice octets = hex_until_close(&rest);
    REQUIRE(rest.len == 0);
    return octets;
}

const char *hex_of(struct slice octets)
{
    struct buffer digits = {0};
    buffer_add_hex(&digits, octets);
    return buffer_move(&digits, scratch).ptr;
}

uint64_t unit_random(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return *state >> 33;
}
