/* What the decoder or the encoder refused, and where; and the limits that both enforce. */
#ifndef H248LAB_CODEC_BER_FAULT_H
#define H248LAB_CODEC_BER_FAULT_H

#include "codec/ber/schema.h"
#include "util/buffer.h"
#include "util/error.h"

enum {
    BER_MAX_SIZE = 1024 * 1024, /* octets in one value */
    BER_MAX_DEPTH = 64,         /* elements inside one another */
    BER_MAX_LIST = 65536,       /* elements of one SEQUENCE OF */
};

/* One step from a value to a part of it. */
struct ber_step {
    const char *member; /* NULL for an element of a list */
    int index;
};

struct ber_fault {
    struct error reason;
    size_t offset; /* of the element's first octet; decoding only */

    /* Innermost first: it is written while the walker unwinds, so success pays nothing for it. */
    struct ber_step path[2 * BER_MAX_DEPTH + 2];
    size_t depth;
};

void ber_fault_set(struct ber_fault *fault, size_t offset, const char *format, ...)
    PRINTF_LIKE(3, 4) __attribute__((cold));

/* Says that a number, or the length of a string, is outside the range of `type`. */
void ber_fault_range(struct ber_fault *fault, size_t offset, const struct ber_type *type,
                     int64_t value) __attribute__((cold));

/* Adds the next outer step. */
void ber_fault_within(struct ber_fault *fault, const char *member, int index) __attribute__((cold));

/* Whether the path passes through a member of that name. */
bool ber_fault_is_within(const struct ber_fault *fault, const char *member);

/* Appends a step to a path of the form "mess.messageBody.transactions[0]". */
void ber_step_print(struct buffer *path, struct ber_step step);

/* The whole path in that form; empty for the outermost value. */
const char *ber_fault_path(struct arena *arena, const struct ber_fault *fault);

#endif
