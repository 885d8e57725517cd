/* The figures as one HTML page, with plots over time. */
#include <inttypes.h>
#include <math.h>

#include "conformance/load/figures.h"
#include "conformance/report/html.h"

enum {
    LEFT = 64,
    TOP = 10,
    WIDTH = 520,
    HEIGHT = 160,
    MARGIN = 26,
    MOST_STEPS = 5,
};

struct curve {
    const char *name; /* NULL for none */
    enum series series;
};

static const struct plot {
    const char *title;
    struct curve curves[2];
} plots[] = {
    {"Messages a second", {{"", SERIES_RATE + WORK_MESSAGES}}},
    {"Latency of messages, ms",
     {{"median", SERIES_MEDIAN + WORK_MESSAGES}, {"99th percentile", SERIES_P99 + WORK_MESSAGES}}},
    {"Transactions a second", {{"", SERIES_RATE + WORK_TRANSACTIONS}}},
    {"Latency of transactions, ms",
     {{"median", SERIES_MEDIAN + WORK_TRANSACTIONS},
      {"99th percentile", SERIES_P99 + WORK_TRANSACTIONS}}},
    {"Sessions held", {{"", SERIES_HELD}}},
    {"Sessions set up a second", {{"", SERIES_RATE + WORK_SESSIONS}}},
    {"Errors a second", {{"", SERIES_ERRORS}}},
    {"Time in which load was busy, %", {{"", SERIES_BUSY}}},
};

static const char *const colours[] = {"h248", "warning"};

/* From 0 to a round number. */
struct axis {
    double step;
    int steps;
};

static struct axis axis_up_to(double most)
{
    static const double round[] = {1, 2, 5, 10};
    const double power = pow(10, floor(log10(most / MOST_STEPS)));
    size_t i = 0;
    while (i + 1 < COUNT_OF(round) && round[i] * power * MOST_STEPS < most)
        i++;
    return (struct axis){round[i] * power, (int)ceil(most / (round[i] * power))};
}

static double along(struct axis axis, double value)
{
    return value / (axis.step * axis.steps);
}

static double highest(const struct figures *figures, enum series series)
{
    double most = 0;
    for (size_t i = 0; i < figures->sample_count; i++)
        most = fmax(most, figures->samples[i].values[series]);
    return most;
}

static void add_axes(struct buffer *out, struct axis time, struct axis value)
{
    for (int i = 0; i <= value.steps; i++) {
        const int y = TOP + HEIGHT - HEIGHT * i / value.steps;
        buffer_printf(out,
                      "<path class=\"grid\" d=\"M%d %dh%d\"/>"
                      "<text class=\"time\" x=\"%d\" y=\"%d\" dy=\".3em\" dx=\"-.5em\" "
                      "text-anchor=\"end\">%.8g</text>\n",
                      LEFT, y, WIDTH, LEFT, y, i * value.step);
    }
    for (int i = 0; i <= time.steps; i++)
        buffer_printf(out,
                      "<text class=\"time\" x=\"%d\" y=\"%d\" dy=\"1.5em\" "
                      "text-anchor=\"middle\">%.8g s</text>\n",
                      LEFT + WIDTH * i / time.steps, TOP + HEIGHT, i * time.step);
}

static void add_curve(struct buffer *out, const struct figures *figures, enum series series,
                      struct axis time, struct axis value)
{
    bool is_drawing = false;
    for (size_t i = 0; i < figures->sample_count; i++) {
        const double *values = figures->samples[i].values;
        if (!isnan(values[series]))
            buffer_printf(out, "%c%.1f %.1fh0", is_drawing ? 'L' : 'M',
                          LEFT + WIDTH * along(time, values[SERIES_SECONDS]),
                          TOP + HEIGHT * (1 - along(value, values[series])));
        is_drawing = !isnan(values[series]);
    }
}

/* One with nothing to show is left out. */
static void add_plot(struct buffer *out, const struct figures *figures, const struct plot *plot)
{
    const size_t count = plot->curves[1].name != NULL ? 2 : 1;
    const double most = highest(figures, plot->curves[count - 1].series);
    if (most <= 0)
        return;
    const struct axis time = axis_up_to(highest(figures, SERIES_SECONDS));
    const struct axis value = axis_up_to(most);
    buffer_printf(out, "<figure><figcaption><b>%s</b>", plot->title);
    for (size_t i = 0; i < count; i++)
        buffer_printf(out, " <span class=\"%s\">%s</span>", colours[i], plot->curves[i].name);
    buffer_printf(out, "</figcaption><svg role=\"img\" aria-label=\"%s\" viewBox=\"0 0 %d %d\">\n",
                  plot->title, LEFT + WIDTH + MARGIN, TOP + HEIGHT + MARGIN);
    add_axes(out, time, value);
    for (size_t i = 0; i < count; i++) {
        buffer_printf(out, "<path class=\"curve %s\" d=\"", colours[i]);
        add_curve(out, figures, plot->curves[i].series, time, value);
        buffer_add_str(out, "\"/>\n");
    }
    buffer_add_str(out, "</svg></figure>\n");
}

void page_add_figures(struct buffer *out, const struct report *report,
                      const struct figures *figures)
{
    html_begin_page(out, "H.248 load", report);
    for (size_t i = 0; i < report->count; i++) {
        const struct result *result = &report->results[i];
        const char *verdict = verdict_name(result_verdict(result));
        buffer_printf(out, "<p><b class=\"%s\">%s</b>", verdict, verdict);
        html_add_element(out, " <code>", result->rerun, "</code>");
        buffer_add_str(out, "</p>\n");
        for (size_t j = 0; j < result->finding_count; j++)
            html_add_finding(out, &result->findings[j]);
    }
    struct buffer text = {0};
    text_add_figures(&text, figures);
    html_add_element(out, "<pre>", buffer_str(&text), "</pre>\n");
    buffer_free(&text);
    buffer_add_str(out, "</header>\n<main class=\"plots\">\n");
    for (size_t i = 0; i < COUNT_OF(plots); i++)
        add_plot(out, figures, &plots[i]);
    buffer_add_str(out, "</main></body></html>\n");
}
