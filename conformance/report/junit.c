#include "conformance/report/report.h"
#include "conformance/report/terminal.h"

static void add_attribute(struct buffer *out, const char *name, struct slice value)
{
    buffer_printf(out, " %s=\"", name);
    markup_add(out, value);
    buffer_add_str(out, "\"");
}

static void add_outcome(struct buffer *out, const struct result *result)
{
    static const char *const elements[VERDICT_COUNT] = {[VERDICT_SKIP] = "skipped",
                                                        [VERDICT_PASS] = "system-out",
                                                        [VERDICT_INCONCLUSIVE] = "error",
                                                        [VERDICT_FAIL] = "failure"};
    const enum verdict verdict = result_verdict(result);
    if (verdict == VERDICT_PASS && result->finding_count == 0)
        return;
    buffer_printf(out, "<%s", elements[verdict]);
    for (size_t i = 0; verdict != VERDICT_PASS && i < result->finding_count; i++) {
        if (result->findings[i].verdict == verdict) {
            add_attribute(out, "message", slice_str(result->findings[i].subject));
            break;
        }
    }
    struct buffer details = {0};
    terminal_add_details(&details, result, 0);
    buffer_add_str(out, ">");
    markup_add(out, buffer_slice(&details));
    buffer_printf(out, "</%s>", elements[verdict]);
    buffer_free(&details);
}

static void add_case(struct buffer *out, const struct result *result)
{
    const char *slash = result->in_suite ? strrchr(result->name, '/') : NULL;
    buffer_add_str(out, "    <testcase");
    add_attribute(out, "classname",
                  slash != NULL ? slice_of(result->name, (size_t)(slash - result->name))
                                : slice_str("h248-conform"));
    add_attribute(out, "name", slice_str(result->name));
    buffer_printf(out, " time=\"%.3f\">", (double)result->milliseconds / 1000);
    add_outcome(out, result);
    buffer_add_str(out, "</testcase>\n");
}

void report_write_junit(const struct report *report, struct buffer *out)
{
    /* A run that broke off must not look green to a reader that sees only this file. */
    const size_t broken = report->trouble != NULL;
    const size_t *verdicts = report->tally.verdicts;
    struct buffer counts = {0};
    buffer_printf(
        &counts,
        "name=\"h248-conform\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\" skipped=\"%zu\"",
        report->count + broken, verdicts[VERDICT_FAIL], verdicts[VERDICT_INCONCLUSIVE] + broken,
        verdicts[VERDICT_SKIP]);
    const char *text = buffer_str(&counts);
    buffer_printf(out,
                  "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites %s>\n  <testsuite %s>\n",
                  text, text);
    buffer_free(&counts);
    for (size_t i = 0; i < report->count; i++)
        add_case(out, &report->results[i]);
    if (broken) {
        buffer_add_str(out, "    <testcase classname=\"h248-conform\" name=\"the run\"><error");
        add_attribute(out, "message", slice_str(report->trouble));
        buffer_add_str(out, "/></testcase>\n");
    }
    buffer_add_str(out, "  </testsuite>\n</testsuites>\n");
}
