/* The figures as JSON (h248-load(7)). */
#include <math.h>

#include "conformance/load/figures.h"
#include "conformance/report/json.h"

/* A figure that has no value is left out. */
static void put_figure(json_t *object, const char *key, double value)
{
    if (isfinite(value))
        json_object_set_new(object, key, json_real(value));
}

static json_t *latency_json(const struct histogram *histogram)
{
    json_t *object = json_object();
    for (const struct percentile *one = figures_percentiles; one->name != NULL; one++)
        put_figure(object, one->name, figures_milliseconds(histogram, one->share));
    return object;
}

static json_t *work_json(const struct work_figures *work)
{
    json_t *object = json_object();
    json_put_size(object, "due", work->due);
    json_put_size(object, "done", work->done);
    json_put_size(object, "failed", work->lost);
    put_figure(object, "rate", figures_rate(work));
    json_object_set_new(object, "latency", latency_json(&work->latency));
    return object;
}

static json_t *cause_json(const struct cause *cause)
{
    static const char *const kinds[] = {[GRAVITY_EXCUSED] = "excused",
                                        [GRAVITY_UNSENT] = "unsent",
                                        [GRAVITY_LOSS] = "loss",
                                        [GRAVITY_FAULT] = "fault"};
    json_t *object =
        json_pack("{ssss}", "of", work_name(cause->work), "kind", kinds[cause->gravity]);
    json_put_text(object, "cause", cause->text);
    json_put_size(object, "count", cause->count);
    json_put_text(object, "first", cause->first);
    return object;
}

static json_t *sample_json(const double *values)
{
    json_t *object = json_object();
    put_figure(object, "seconds", values[SERIES_SECONDS]);
    put_figure(object, "held", values[SERIES_HELD]);
    put_figure(object, "errors", values[SERIES_ERRORS]);
    put_figure(object, "busy", values[SERIES_BUSY]);
    for (enum work work = 0; work < WORK_COUNT; work++) {
        json_t *part = json_object();
        put_figure(part, "rate", values[SERIES_RATE + work]);
        put_figure(part, "p50", values[SERIES_MEDIAN + work]);
        put_figure(part, "p99", values[SERIES_P99 + work]);
        json_object_set_new(object, work_name(work), part);
    }
    return object;
}

void json_add_figures(struct buffer *out, const struct report *report,
                      const struct figures *figures)
{
    struct arena arena = {0};
    json_t *load = json_object();
    for (enum work work = 0; work < WORK_COUNT; work++)
        json_object_set_new(load, work_name(work), work_json(&figures->works[work]));
    json_put_size(load, "most_held", figures->most_held);
    json_put_size(load, "deliveries", figures->deliveries);
    json_put_size(load, "repeated_requests", figures->retransmissions);
    put_figure(load, "busy", figures->busy * 100);
    json_object_set_new(load, "lag", latency_json(&figures->lag));
    json_put_text(load, "bottleneck", verdict_bottleneck(&arena, figures));
    json_t *causes = json_array();
    json_t *samples = json_array();
    for (size_t i = 0; i < figures->cause_count; i++)
        json_array_append_new(causes, cause_json(&figures->causes[i]));
    for (size_t i = 0; i < figures->sample_count; i++)
        json_array_append_new(samples, sample_json(figures->samples[i].values));
    json_object_set_new(load, "causes", causes);
    json_object_set_new(load, "samples", samples);

    json_t *top = json_of_report(report);
    json_object_set_new(top, "load", load);
    json_move_to(out, top);
    arena_free(&arena);
}
