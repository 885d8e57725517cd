/* What is wrong or odd in a message that could nevertheless be read. */
#ifndef H248LAB_CODEC_H248_FINDING_H
#define H248LAB_CODEC_H248_FINDING_H

#include "util/arena.h"

enum {
    H248_MAX_FINDINGS = 100 /* of each level are kept for one message; more are only counted */
};

enum h248_level {
    H248_NOTE,    /* legal, but not known here */
    H248_WARNING, /* bends a rule, and the meaning is still plain */
    H248_ERROR,   /* breaks a rule */
    H248_LEVEL_COUNT,
};

/* In text. Both count from 1, and a column is a character. Zeroed, it is no position. */
struct h248_position {
    size_t line;
    size_t column;
};

struct h248_finding {
    enum h248_level level;
    const char *reason;
    const char *field; /* or NULL */
    struct h248_position position;
    bool has_offset; /* in binary */
    size_t offset;
    bool text_only; /* it names something that has no binary form */
};

/* Zeroed but for `arena`, which holds all of it, this is empty and ready. */
struct h248_findings {
    struct arena *arena;
    struct h248_finding *items;
    size_t count;
    size_t totals[H248_LEVEL_COUNT];
};

/* Counts a finding, and returns it for the caller to give it its place. Returns NULL if it is not
 * kept: `findings` is NULL or full, or this is a note or warning that it already has. */
struct h248_finding *h248_finding_add(struct h248_findings *findings, enum h248_level level,
                                      const char *format, va_list arguments) PRINTF_LIKE(3, 0);

/* "note", "warning" and "error". */
const char *h248_level_name(enum h248_level level);

#endif
