#include "conformance/report/html.h"

#include <inttypes.h>

#include "conformance/report/ladder.h"

enum {
    DUMP_WIDTH = 16
};

/* page.inc is made from page.css and page.js, by scripts/embed. */
static const struct {
    const char *file;
    const char *const *lines;
} assets[] = {
#include "conformance/report/page.inc"
};

/* Most grave first. */
static const enum verdict order[] = {VERDICT_FAIL, VERDICT_INCONCLUSIVE, VERDICT_PASS,
                                     VERDICT_SKIP};

static void add_asset(struct buffer *out, size_t index, const char *element)
{
    buffer_printf(out, "<%s>\n", element);
    for (const char *const *line = assets[index].lines; *line != NULL; line++)
        buffer_add_str(out, *line);
    buffer_printf(out, "</%s>\n", element);
}

void html_add_element(struct buffer *out, const char *open, const char *text, const char *close)
{
    if (text == NULL)
        return;
    buffer_add_str(out, open);
    markup_add_str(out, text);
    buffer_add_str(out, close);
}

static void add_term(struct buffer *out, const char *term, const char *text)
{
    if (text != NULL)
        buffer_printf(out, "<dt>%s</dt>", term);
    html_add_element(out, "<dd>", text, "</dd>");
}

/* Totals */

static void add_totals(struct buffer *out, const struct report *report)
{
    buffer_add_str(out, "<form id=\"filters\">");
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        const char *name = verdict_name(order[i]);
        buffer_printf(out,
                      "<label class=\"%s\"><input type=\"checkbox\" name=\"%s\" checked> "
                      "<b>%zu</b> %s</label>",
                      name, name, report->tally.verdicts[order[i]], name);
    }
    buffer_add_str(out,
                   "<input type=\"search\" name=\"words\" placeholder=\"Filter by name, title or "
                   "clause\" aria-label=\"Filter\"></form>\n");
}

static const char *clause_of(const struct result *result)
{
    return result->clause != NULL ? result->clause : "No clause";
}

static void add_clause_row(struct buffer *out, const struct report *report, size_t first)
{
    const char *clause = clause_of(&report->results[first]);
    size_t counts[VERDICT_COUNT] = {0};
    for (size_t i = 0; i < report->count; i++) {
        if (strcmp(clause_of(&report->results[i]), clause) != 0)
            continue;
        if (i < first)
            return;
        counts[result_verdict(&report->results[i])]++;
    }
    buffer_printf(out, "<tr><th><a href=\"#c%zu\">", first);
    html_add_element(out, "", clause, "</a></th>");
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        if (counts[order[i]] > 0)
            buffer_printf(out, "<td class=\"%s\">%zu</td>", verdict_name(order[i]),
                          counts[order[i]]);
        else
            buffer_add_str(out, "<td></td>");
    }
    buffer_add_str(out, "</tr>\n");
}

static void add_clauses(struct buffer *out, const struct report *report)
{
    buffer_add_str(out, "<nav><table><thead><tr><th>Clause</th>");
    for (size_t i = 0; i < COUNT_OF(order); i++)
        buffer_printf(out, "<th>%s</th>", verdict_name(order[i]));
    buffer_add_str(out, "</tr></thead><tbody>\n");
    for (size_t i = 0; i < report->count; i++)
        add_clause_row(out, report, i);
    buffer_add_str(out, "</tbody></table></nav>\n");
}

/* Cases */

void html_add_finding(struct buffer *out, const struct finding *finding)
{
    buffer_printf(out, "<div class=\"finding %s\"><b>%s</b> ", finding_kind(finding),
                  finding_kind(finding));
    if (finding->frame != 0)
        buffer_printf(out, "frame %" PRIu64 ": ", finding->frame);
    html_add_element(out, "", finding->subject, "<dl>");
    add_term(out, "Script", finding->place);
    add_term(out, "Step", finding->statement);
    add_term(out, "Clause", finding->clause);
    add_term(out, "Party", finding->party);
    add_term(out, "Field", finding->field);
    add_term(out, "Expected", finding->expected);
    add_term(out, "Actual", finding->actual);
    if (finding->other_frame != 0)
        buffer_printf(out, "<dt>See also</dt><dd>frame %" PRIu64 "</dd>", finding->other_frame);
    if (finding->repeats != 0)
        buffer_printf(out, "<dt>Repeats</dt><dd>%" PRIu64 "</dd>", finding->repeats);
    buffer_add_str(out, "</dl></div>\n");
}

static void add_passage(struct buffer *out, const struct passage *passage)
{
    buffer_add_str(out, "<h3>");
    if (passage->frame != 0)
        buffer_printf(out, "Frame %" PRIu64 ": ", passage->frame);
    html_add_element(out, "", passage->summary, "</h3><pre>");
    for (struct slice text = passage->text; text.len > 0;) {
        struct slice line = slice_cut(&text, '\n');
        line.len -= line.len > 0 && line.ptr[line.len - 1] == '\r';
        markup_add(out, line);
        buffer_add_str(out, "\n");
    }
    buffer_add_str(out, "</pre><pre class=\"octets\">");
    for (size_t i = 0; i < passage->octets.len; i++) {
        if (i % DUMP_WIDTH == 0)
            buffer_printf(out, "%s%04zx ", i > 0 ? "\n" : "", i);
        buffer_printf(out, " %02x", slice_octet(passage->octets, i));
    }
    if (passage->size > passage->octets.len)
        buffer_printf(out, "\nand %zu octets more", passage->size - passage->octets.len);
    buffer_add_str(out, "</pre>");
}

static void add_messages(struct buffer *out, const struct result *result, const char *id)
{
    buffer_add_str(out, "<div class=\"flow\">");
    ladder_add(out, result, id);
    buffer_add_str(out, "<div class=\"messages\"><p>Choose an arrow to see its message.</p>\n");
    for (size_t i = 0; i < result->passage_count; i++) {
        buffer_printf(out, "<section id=\"%s-%zu\">", id, i);
        add_passage(out, &result->passages[i]);
        buffer_add_str(out, "</section>\n");
    }
    buffer_add_str(out, "</div></div>\n");
}

static void add_case(struct buffer *out, const struct result *result, size_t index)
{
    const enum verdict verdict = result_verdict(result);
    char id[sizeof "c18446744073709551615"];
    snprintf(id, sizeof id, "c%zu", index);
    buffer_printf(out, "<details id=\"%s\" data-verdict=\"%s\"%s><summary><b class=\"%s\">%s</b>",
                  id, verdict_name(verdict), verdict >= VERDICT_INCONCLUSIVE ? " open" : "",
                  verdict_name(verdict), verdict_name(verdict));
    buffer_add_str(out, result_has_warning(result) ? " <b class=\"warning\">warning</b>" : "");
    html_add_element(out, " <span>", result->title, "</span>");
    html_add_element(out, " <code>", result->name, "</code>");
    html_add_element(out, " <small>", result->clause, "</small>");
    buffer_add_str(out, "</summary>\n");
    for (size_t i = 0; i < result->finding_count; i++)
        html_add_finding(out, &result->findings[i]);
    buffer_add_str(out, "<dl>");
    add_term(out, "Summary", result->summary);
    add_term(out, "Level", result->level);
    add_term(out, "Evidence", result->evidence);
    add_term(out, "Rerun", result->rerun);
    buffer_add_str(out, "</dl>\n");
    if (result->passage_count > 0)
        add_messages(out, result, id);
    buffer_add_str(out, "</details>\n");
}

void html_begin_page(struct buffer *out, const char *title, const struct report *report)
{
    buffer_add_str(out,
                   "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
                   "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
                   "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n"
                   "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n");
    html_add_element(out, "<title>", title, "</title>\n");
    add_asset(out, 0, "style");
    html_add_element(out, "</head><body>\n<header><h1>", title, "</h1>\n");
    html_add_element(out, "<p>", report->target, "</p>\n");
    html_add_element(out, "<p class=\"finding fail\">The run is incomplete: ", report->trouble,
                     "</p>\n");
}

void report_write_html(const struct report *report, struct buffer *out)
{
    html_begin_page(out, "H.248 conformance", report);
    add_totals(out, report);
    buffer_add_str(out, "</header>\n");
    add_clauses(out, report);
    buffer_add_str(out, "<main>\n");
    for (size_t i = 0; i < report->count; i++)
        add_case(out, &report->results[i], i);
    buffer_add_str(out, "</main>\n");
    add_asset(out, 1, "script");
    buffer_add_str(out, "</body></html>\n");
}
