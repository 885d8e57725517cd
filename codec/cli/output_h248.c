#include "codec/cli/output.h"
#include "codec/h248/check.h"
#include "codec/h248/ids.h"
#include "codec/h248/json.h"
#include "codec/h248/text/exact.h"

enum {
    MOST_REMEMBERED = 100000 /* notes and warnings of one file */
};

/* One message as it was read. */
struct reading {
    const struct capture_place *place;
    enum h248_encoding encoding;
    struct slice octets;
    struct h248_vocabulary vocabulary;
    const MegacoMessage_t *message; /* NULL after a fault */
    struct h248_fault fault;
    struct h248_findings findings;
};

/* The log */

static bool is_news(struct output *output, const struct h248_finding *finding)
{
    const struct slice reason = slice_str(finding->reason);
    if (finding->level == H248_ERROR)
        return true;
    if (map_get(&output->logged, reason) != NULL)
        return false;
    if (output->logged.count < MOST_REMEMBERED)
        map_put(&output->logged, reason, output);
    return true;
}

static const char *finding_text(struct arena *arena, const struct h248_finding *finding)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s: %s", h248_level_name(finding->level), finding->reason);
    if (finding->has_offset)
        buffer_printf(&text, ", at offset %zu", finding->offset);
    if (finding->field != NULL && finding->position.line == 0)
        buffer_printf(&text, ", field %s", finding->field);
    return buffer_move(&text, arena).ptr;
}

void output_findings(struct output *output, const struct capture_place *place,
                     const struct h248_findings *findings)
{
    for (size_t i = 0; i < findings->count; i++) {
        const struct h248_finding *finding = &findings->items[i];
        if (is_news(output, finding))
            output_log(output, place, finding->position, finding_text(&output->arena, finding));
    }
    const size_t *totals = findings->totals;
    const size_t left_out =
        totals[H248_NOTE] + totals[H248_WARNING] + totals[H248_ERROR] - findings->count;
    if (left_out > 0)
        output_log(output, place, (struct h248_position){0},
                   arena_printf(&output->arena,
                                "%zu more findings are over the limit of %d a level", left_out,
                                H248_MAX_FINDINGS));
    output->fault_count += totals[H248_ERROR] + (output->strict ? totals[H248_WARNING] : 0);
}

void output_fault(struct output *output, const struct capture_place *place,
                  const struct h248_fault *fault)
{
    output->fault_count++;
    output_log(output, place, fault->position,
               fault->position.line > 0 ? arena_printf(&output->arena, "error: %s", fault->reason)
                                        : fault->error.text);
}

/* JSON */

static void put_size(json_t *object, const char *key, size_t number)
{
    output_put(object, key, json_integer((json_int_t)number));
}

static json_t *finding_json(json_t *object, const struct h248_finding *finding)
{
    output_put_text(object, "reason", slice_str(finding->reason));
    if (finding->has_offset)
        put_size(object, "offset", finding->offset);
    if (finding->field != NULL)
        output_put_text(object, "field", slice_str(finding->field));
    if (finding->position.line > 0) {
        put_size(object, "line", finding->position.line);
        put_size(object, "column", finding->position.column);
    }
    return object;
}

static void put_findings(json_t *record, const struct h248_findings *findings)
{
    if (findings->count == 0)
        return;
    json_t *array = json_array();
    for (size_t i = 0; i < findings->count; i++) {
        const struct h248_finding *finding = &findings->items[i];
        json_t *object = json_pack("{ss}", "level", h248_level_name(finding->level));
        json_array_append_new(array, finding_json(object, finding));
    }
    output_put(record, "findings", array);
}

static void put_fault(struct arena *arena, json_t *record, const struct h248_fault *fault)
{
    if (fault->version != 0)
        output_put(record, "version", json_integer(fault->version));
    if (fault->mid != NULL)
        output_put(record, "mid", json_string(h248_mid_text(arena, fault->mid)));
    const struct h248_finding place = {.reason = fault->reason,
                                       .field = fault->field,
                                       .position = fault->position,
                                       .has_offset = true,
                                       .offset = fault->offset};
    json_t *error = finding_json(json_object(), &place);
    if (fault->has_transaction_id)
        output_put(error, "transaction_id", json_integer(fault->transaction_id));
    output_put(record, "error", error);
}

static void put_message(struct output *output, json_t *record, const struct reading *reading)
{
    const Message_t *message = &reading->message->mess;
    const enum h248_dialect dialect = reading->vocabulary.dialect;
    output_put(record, "version", json_integer(message->version));
    output_put(record, "mid", json_string(h248_mid_text(&output->arena, &message->mId)));
    if (dialect != H248_AUTO && reading->encoding == H248_BINARY)
        output_put(record, "values", json_string(h248_dialect_name(dialect)));
    output_put(record, "message", h248_json(&reading->vocabulary, reading->message));
    struct buffer text = {0};
    h248_print_exact(&text, &reading->vocabulary, output->style, reading->message);
    output_put_text(record, "text", buffer_slice(&text));
    buffer_free(&text);
}

static void show_json(struct output *output, const struct reading *reading)
{
    json_t *record = output_record(output, reading->place, "h248");
    output_put(record, "encoding", json_string(reading->encoding == H248_TEXT ? "text" : "binary"));
    if (reading->message != NULL)
        put_message(output, record, reading);
    else
        put_fault(&output->arena, record, &reading->fault);
    put_findings(record, &reading->findings);
    output_put(record, "octets", json_of_hex(reading->octets));
    output_emit_record(record);
}

/* Messages */

static void show(struct output *output, const struct reading *reading)
{
    output->item_count++;
    if (output->json) {
        show_json(output, reading);
    } else if (reading->message != NULL) {
        struct buffer text = {0};
        output_heading(output, &text, reading->place);
        h248_print_exact(&text, &reading->vocabulary, output->style, reading->message);
        output_emit_text(&text);
    }
    output_findings(output, reading->place, &reading->findings);
    if (reading->message == NULL)
        output_fault(output, reading->place, &reading->fault);
}

static struct reading start_reading(struct output *output, const struct capture_place *place,
                                    enum h248_encoding encoding, struct slice octets)
{
    arena_reset(&output->arena);
    return (struct reading){.place = place,
                            .encoding = encoding,
                            .octets = octets,
                            .vocabulary = output->vocabulary,
                            .findings = {.arena = &output->arena}};
}

void output_h248_text(struct output *output, const struct capture_place *place,
                      struct h248_text *text)
{
    struct reading reading = start_reading(output, place, H248_TEXT, text->rest);
    reading.message =
        h248_parse(&output->arena, &reading.vocabulary, text, &reading.findings, &reading.fault);
    reading.octets.len -= text->rest.len;
    show(output, &reading);
}

void output_h248(struct output *output, const struct capture_place *place, struct slice octets)
{
    if (h248_sniff(octets) == H248_TEXT) {
        output_h248_text(output, place, &(struct h248_text){.rest = octets});
        return;
    }
    struct reading reading = start_reading(output, place, H248_BINARY, octets);
    reading.message = h248_decode_checked(&output->arena, &reading.vocabulary, octets,
                                          &reading.findings, &reading.fault);
    show(output, &reading);
}
