#include "conformance/report/terminal.h"

#include <inttypes.h>
#include <stdio.h>

#include "util/utf8.h"

static void add_line(struct buffer *out, const char *label, const char *text)
{
    buffer_add_str(out, label);
    utf8_escape(out, slice_str(text), "");
    buffer_add_str(out, "\n");
}

static void add_finding(struct buffer *out, const struct finding *finding)
{
    buffer_printf(out, "    %s: ", verdict_name(finding->verdict));
    if (finding->frame != 0)
        buffer_printf(out, "frame %" PRIu64 ": ", finding->frame);
    add_line(out, "", finding->subject);
    if (finding->field == NULL)
        return;
    add_line(out, "      field:    ", finding->field);
    add_line(out, "      expected: ", finding->expected);
    add_line(out, "      actual:   ", finding->actual);
}

void terminal_print_result(const struct result *result)
{
    static const char *const wires[WIRE_COUNT] = {[WIRE_H248] = "H.248", [WIRE_MSRP] = "MSRP"};
    struct buffer out = {0};
    buffer_printf(&out, "%s  ", verdict_name(result_verdict(result)));
    utf8_escape(&out, slice_str(result->name), "");
    for (enum wire wire = 0; wire < WIRE_COUNT; wire++)
        buffer_printf(&out, "%s%s %s, %zu matched", wire == 0 ? "  (" : "; ", wires[wire],
                      verdict_name(result_wire_verdict(result, wire)), result->matched[wire]);
    buffer_add_str(&out, ")\n");
    for (size_t i = 0; i < result->finding_count; i++)
        add_finding(&out, &result->findings[i]);
    fputs(buffer_str(&out), stdout);
    fflush(stdout);
    buffer_free(&out);
}

void terminal_print_tally(const struct tally *tally)
{
    printf("\n%zu passed, %zu failed, %zu inconclusive, %zu skipped\n",
           tally->verdicts[VERDICT_PASS], tally->verdicts[VERDICT_FAIL],
           tally->verdicts[VERDICT_INCONCLUSIVE], tally->verdicts[VERDICT_SKIP]);
}
