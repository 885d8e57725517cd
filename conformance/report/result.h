/* The outcome of one case or capture, as data. The reports are views of it. */
#ifndef H248LAB_CONFORMANCE_REPORT_RESULT_H
#define H248LAB_CONFORMANCE_REPORT_RESULT_H

#include "codec/cli/common.h"

/* From least to most grave; a whole has the gravest verdict of its parts. */
enum verdict {
    VERDICT_SKIP,
    VERDICT_PASS,
    VERDICT_INCONCLUSIVE,
    VERDICT_FAIL,
    VERDICT_COUNT,
};

enum wire {
    WIRE_H248,
    WIRE_MSRP,
    WIRE_COUNT,
};

struct finding {
    enum verdict verdict; /* never a pass */
    enum wire wire;
    uint64_t frame;      /* of the capture; 0 if there is none to point at */
    const char *subject; /* what was being judged, or the reason if there is no field */
    const char *field;   /* with the next two, or NULL */
    const char *expected;
    const char *actual;
};

/* It owns its strings, through `arena`. */
struct result {
    struct arena arena;
    const char *name;
    size_t matched[WIRE_COUNT]; /* expectations that were met */
    bool cut_short[WIRE_COUNT]; /* some were never reached */
    struct finding *findings;
    size_t finding_count;
};

/* Copies the strings. */
void result_add(struct result *result, struct finding finding);

/* A finding without a field. */
void result_note(struct result *result, enum verdict verdict, enum wire wire, uint64_t frame,
                 const char *format, ...) PRINTF_LIKE(5, 6);

enum verdict result_wire_verdict(const struct result *result, enum wire wire);
enum verdict result_verdict(const struct result *result);

/* The results of a whole run. Zeroed, it is empty. */
struct tally {
    size_t verdicts[VERDICT_COUNT];
    bool trouble; /* some of the work could not be done */
};

enum exit_status tally_exit_status(const struct tally *tally);

const char *verdict_name(enum verdict verdict);

#endif
