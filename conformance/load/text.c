/* The figures for a terminal. */
#include <inttypes.h>
#include <math.h>

#include "conformance/load/figures.h"
#include "util/utf8.h"

void text_add_progress(struct buffer *out, const char *phase, const struct figures *figures)
{
    const double *values = figures->samples[figures->sample_count - 1].values;
    buffer_printf(out, "%.0f s, %s: %zu held", values[SERIES_SECONDS], phase, figures->held);
    for (enum work work = WORK_MESSAGES; work < WORK_COUNT; work++) {
        if (!isnan(values[SERIES_P99 + work]))
            buffer_printf(out, ", %.0f %s/s (p99 %.2f ms)", values[SERIES_RATE + work],
                          work_name(work), values[SERIES_P99 + work]);
    }
    buffer_printf(out, ", %" PRIu64 " errors", figures->errors);
}

static void add_table(struct buffer *out, const struct figures *figures)
{
    buffer_printf(out, "%-12s %10s %8s %10s", "", "done", "failed", "a second");
    for (const struct percentile *column = figures_percentiles; column->name != NULL; column++)
        buffer_printf(out, " %8s", column->name);
    buffer_add_str(out, " ms\n");
    for (enum work i = 0; i < WORK_COUNT; i++) {
        const struct work_figures *work = &figures->works[i];
        if (work->due == 0)
            continue;
        buffer_printf(out, "%-12s %10" PRIu64 " %8" PRIu64 " %10.1f", work_name(i), work->done,
                      work->lost, figures_rate(work));
        for (const struct percentile *column = figures_percentiles;
             column->name != NULL && work->latency.count > 0; column++)
            buffer_printf(out, " %8.3f", figures_milliseconds(&work->latency, column->share));
        buffer_add_str(out, "\n");
    }
}

static void add_causes(struct buffer *out, const struct figures *figures, bool excused)
{
    const char *heading = excused ? "\nBrought about by --disconnect-rate:\n" : "\nErrors:\n";
    for (size_t i = 0; i < figures->cause_count; i++) {
        const struct cause *cause = &figures->causes[i];
        if ((cause->gravity == GRAVITY_EXCUSED) != excused)
            continue;
        buffer_printf(out, "%s%10" PRIu64 " %s ", heading, cause->count, work_name(cause->work));
        utf8_escape(out, slice_str(cause->text), "");
        buffer_add_str(out, cause->first != NULL ? "\n           the first: " : "");
        utf8_escape(out, slice_str(cause->first), "");
        buffer_add_str(out, "\n");
        heading = "";
    }
}

void text_add_figures(struct buffer *out, const struct figures *figures)
{
    add_table(out, figures);
    buffer_printf(out,
                  "\n%zu sessions held at most, %" PRIu64 " deliveries, %" PRIu64
                  " requests repeated. load was busy %.0f%% of the time.\n",
                  figures->most_held, figures->deliveries, figures->retransmissions,
                  figures->busy * 100);
    add_causes(out, figures, true);
    add_causes(out, figures, false);
}
