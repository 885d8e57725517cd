/* What a load run has measured. The verdict and the reports are views of it. Times are in
 * nanoseconds. */
#ifndef CONFORMANCE_LOAD_FIGURES_H
#define CONFORMANCE_LOAD_FIGURES_H

#include "conformance/load/plan.h"
#include "conformance/report/report.h"
#include "util/histogram.h"

enum work {
    WORK_SESSIONS,
    WORK_MESSAGES,
    WORK_TRANSACTIONS,
    WORK_COUNT,
};

enum gravity {
    GRAVITY_EXCUSED, /* load brought it about, and the gateway did right */
    GRAVITY_UNSENT,  /* a loss that may be the tester's own */
    GRAVITY_LOSS,    /* it counts against --max-loss */
    GRAVITY_FAULT,   /* one fails the run */
};

struct cause {
    enum work work;
    enum gravity gravity;
    const char *text;
    const char *first; /* what is known of the first case; or NULL */
    uint64_t count;
};

struct work_figures {
    uint64_t due;
    uint64_t done;
    uint64_t lost;
    uint64_t span;            /* in which they were done */
    struct histogram latency; /* from when it was due */
    struct histogram recent;  /* since the last sample */
};

/* What a stretch of the run was like. */
enum series {
    SERIES_SECONDS, /* at its end */
    SERIES_HELD,
    SERIES_RATE,                              /* of each work */
    SERIES_MEDIAN = SERIES_RATE + WORK_COUNT, /* milliseconds, of each; NAN with no value */
    SERIES_P99 = SERIES_MEDIAN + WORK_COUNT,
    SERIES_ERRORS = SERIES_P99 + WORK_COUNT,
    SERIES_BUSY, /* per cent */
    SERIES_COUNT,
};

struct sample {
    double values[SERIES_COUNT];
};

/* Zeroed, it is empty. */
struct figures {
    struct arena arena;
    struct work_figures works[WORK_COUNT];
    uint64_t deliveries;
    uint64_t retransmissions;
    size_t held;
    size_t most_held;
    uint64_t errors;
    struct cause *causes;
    size_t cause_count;

    /* The tester's own part */
    double busy;          /* the share of the measured time in which it worked */
    struct histogram lag; /* from when something could be sent until it was */

    struct sample *samples;
    size_t sample_count;
    struct {
        uint64_t at;
        uint64_t worked;
        uint64_t done[WORK_COUNT];
        uint64_t errors;
    } sampled;
};

/* figures.c */

const char *work_name(enum work work);
double figures_rate(const struct work_figures *work);
double figures_milliseconds(const struct histogram *histogram, double share);

struct percentile {
    const char *name;
    double share;
};

/* Those that the reports give. It ends with a NULL name. */
extern const struct percentile figures_percentiles[];

void figures_add_latency(struct figures *figures, enum work work, uint64_t latency);

/* Adds the `count` of `cause`, whose strings are copied. */
void figures_add_cause(struct figures *figures, struct cause cause);

/* Ends a stretch, `at` that time into the run and after that much work of the tester. */
void figures_sample(struct figures *figures, uint64_t at, uint64_t worked);

/* verdict.c */

/* Why the figures show the tester's limit and not the gateway's, in `arena`; or NULL. */
const char *verdict_bottleneck(struct arena *arena, const struct figures *figures);
void verdict_reach(const struct load_plan *plan, const struct figures *figures,
                   struct result *result);

/* The reports: text.c, json.c and page.c. The verdict is in `report`, unless there was trouble. */

void text_add_progress(struct buffer *out, const char *phase, const struct figures *figures);
void text_add_figures(struct buffer *out, const struct figures *figures);
void json_add_figures(struct buffer *out, const struct report *report,
                      const struct figures *figures);
void page_add_figures(struct buffer *out, const struct report *report,
                      const struct figures *figures);

#endif
