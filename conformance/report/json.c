#include "codec/h248/json.h"

#include <stdlib.h>

#include "conformance/report/report.h"
#include "util/utf8.h"

/* Always a string: what is not UTF-8, and control characters, are escaped as on the terminal. */
static void put_slice(json_t *object, const char *key, struct slice text)
{
    if (text.ptr == NULL)
        return;
    struct buffer plain = {0};
    utf8_escape(&plain, text, "\t\r\n");
    json_object_set_new(object, key, json_string(buffer_str(&plain)));
    buffer_free(&plain);
}

static void put_text(json_t *object, const char *key, const char *text)
{
    put_slice(object, key, slice_str(text));
}

static void put_size(json_t *object, const char *key, uint64_t number)
{
    json_object_set_new(object, key, json_integer((json_int_t)number));
}

static const char *wire_name(enum wire wire)
{
    return wire == WIRE_H248 ? "h248" : "msrp";
}

static json_t *finding_json(const struct finding *finding)
{
    json_t *object =
        json_pack("{ssss}", "kind", finding_kind(finding), "protocol", wire_name(finding->wire));
    put_text(object, "reason", finding->subject);
    if (finding->frame != 0)
        put_size(object, "frame", finding->frame);
    if (finding->other_frame != 0)
        put_size(object, "other_frame", finding->other_frame);
    if (finding->repeats != 0)
        put_size(object, "repeats", finding->repeats);
    put_text(object, "party", finding->party);
    put_text(object, "place", finding->place);
    put_text(object, "statement", finding->statement);
    put_text(object, "clause", finding->clause);
    put_text(object, "rule", finding->rule);
    put_text(object, "field", finding->field);
    put_text(object, "expected", finding->expected);
    put_text(object, "actual", finding->actual);
    return object;
}

static json_t *passage_json(const struct passage *passage)
{
    json_t *object = json_pack("{ssss}", "protocol", wire_name(passage->wire), "direction",
                               passage->incoming ? "in" : "out");
    put_size(object, "milliseconds", passage->milliseconds);
    if (passage->frame != 0)
        put_size(object, "frame", passage->frame);
    put_text(object, "party", passage->party);
    put_text(object, "summary", passage->summary);
    put_slice(object, "text", passage->text);
    put_size(object, "size", passage->size);
    json_object_set_new(object, "octets", json_of_hex(passage->octets));
    return object;
}

static json_t *result_json(const struct result *result)
{
    json_t *object = json_object();
    put_text(object, "name", result->name);
    put_text(object, "verdict", verdict_name(result_verdict(result)));
    put_text(object, "summary", result->summary);
    put_text(object, "title", result->title);
    put_text(object, "clause", result->clause);
    put_text(object, "level", result->level);
    put_size(object, "milliseconds", result->milliseconds);
    put_text(object, "rerun", result->rerun);
    put_text(object, "evidence", result->evidence);
    json_t *findings = json_array();
    json_t *messages = json_array();
    for (size_t i = 0; i < result->finding_count; i++)
        json_array_append_new(findings, finding_json(&result->findings[i]));
    for (size_t i = 0; i < result->passage_count; i++)
        json_array_append_new(messages, passage_json(&result->passages[i]));
    json_object_set_new(object, "findings", findings);
    json_object_set_new(object, "messages", messages);
    if (result->passages_left_out > 0)
        put_size(object, "messages_left_out", result->passages_left_out);
    return object;
}

void report_write_json(const struct report *report, struct buffer *out)
{
    json_t *totals = json_object();
    json_t *cases = json_array();
    for (enum verdict verdict = 0; verdict < VERDICT_COUNT; verdict++)
        put_size(totals, verdict_name(verdict), report->tally.verdicts[verdict]);
    put_size(totals, "warning", report->tally.warnings);
    for (size_t i = 0; i < report->count; i++)
        json_array_append_new(cases, result_json(&report->results[i]));

    json_t *top = json_object();
    put_text(top, "target", report->target);
    put_size(top, "exit_status", tally_exit_status(&report->tally));
    put_text(top, "trouble", report->trouble);
    json_object_set_new(top, "totals", totals);
    json_object_set_new(top, "cases", cases);
    char *text = memory_check(json_dumps(top, JSON_INDENT(1)));
    buffer_printf(out, "%s\n", text);
    free(text);
    json_decref(top);
}
