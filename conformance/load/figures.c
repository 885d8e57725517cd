#include "conformance/load/figures.h"

#include <math.h>

#include "net/clock.h"

enum {
    MOST_CAUSES = 200
};

const struct percentile figures_percentiles[] = {{"p50", 0.5},     {"p90", 0.9}, {"p99", 0.99},
                                                 {"p99.9", 0.999}, {"max", 1},   {NULL, 0}};

const char *work_name(enum work work)
{
    static const char *const names[WORK_COUNT] = {"sessions", "messages", "transactions"};
    return names[work];
}

static double per_second(uint64_t count, uint64_t span)
{
    return span > 0 ? (double)count * NANOSECONDS / (double)span : 0;
}

double figures_rate(const struct work_figures *work)
{
    return per_second(work->done, work->span);
}

double figures_milliseconds(const struct histogram *histogram, double share)
{
    return histogram->count > 0 ? (double)histogram_percentile(histogram, share) / MILLISECOND
                                : NAN;
}

void figures_add_latency(struct figures *figures, enum work work, uint64_t latency)
{
    histogram_add(&figures->works[work].latency, latency);
    histogram_add(&figures->works[work].recent, latency);
}

static struct cause *find_cause(const struct figures *figures, const struct cause *like)
{
    for (size_t i = 0; i < figures->cause_count; i++) {
        struct cause *cause = &figures->causes[i];
        if (cause->work == like->work && cause->gravity == like->gravity &&
            strcmp(cause->text, like->text) == 0)
            return cause;
    }
    return NULL;
}

void figures_add_cause(struct figures *figures, struct cause cause)
{
    if (cause.count == 0)
        return;
    if (cause.gravity != GRAVITY_EXCUSED)
        figures->errors += cause.count;
    if (cause.gravity == GRAVITY_UNSENT || cause.gravity == GRAVITY_LOSS)
        figures->works[cause.work].lost += cause.count;
    if (figures->cause_count >= MOST_CAUSES && find_cause(figures, &cause) == NULL)
        cause.text = "failed in yet other ways";
    struct cause *known = find_cause(figures, &cause);
    if (known != NULL) {
        known->count += cause.count;
        return;
    }
    struct arena *arena = &figures->arena;
    cause.text = arena_copy(arena, slice_str(cause.text));
    cause.first = arena_slice(arena, slice_str(cause.first)).ptr;
    figures->causes = arena_extend(arena, figures->causes, figures->cause_count, sizeof cause);
    figures->causes[figures->cause_count++] = cause;
}

void figures_sample(struct figures *figures, uint64_t at, uint64_t worked)
{
    const uint64_t span = at - figures->sampled.at;
    figures->samples = arena_extend(&figures->arena, figures->samples, figures->sample_count,
                                    sizeof *figures->samples);
    double *values = figures->samples[figures->sample_count++].values;
    values[SERIES_SECONDS] = (double)at / NANOSECONDS;
    values[SERIES_HELD] = (double)figures->held;
    values[SERIES_ERRORS] = per_second(figures->errors - figures->sampled.errors, span);
    values[SERIES_BUSY] = per_second(worked - figures->sampled.worked, span) * 100 / NANOSECONDS;
    for (enum work i = 0; i < WORK_COUNT; i++) {
        struct work_figures *work = &figures->works[i];
        values[SERIES_RATE + i] = per_second(work->done - figures->sampled.done[i], span);
        values[SERIES_MEDIAN + i] = figures_milliseconds(&work->recent, 0.5);
        values[SERIES_P99 + i] = figures_milliseconds(&work->recent, 0.99);
        memset(&work->recent, 0, sizeof work->recent);
        figures->sampled.done[i] = work->done;
    }
    figures->sampled.at = at;
    figures->sampled.worked = worked;
    figures->sampled.errors = figures->errors;
}
