#include "codec/cli/output.h"

#include <inttypes.h>
#include <time.h>

#include "codec/h248/ids.h"
#include "codec/h248/json.h"
#include "codec/h248/text/print.h"
#include "util/log.h"
#include "util/utf8.h"

static const char *time_text(struct arena *arena, struct timeval time)
{
    struct tm fields;
    char text[sizeof "-2147483648-12-31T23:59:59"] = "";
    if (gmtime_r(&time.tv_sec, &fields) != NULL)
        strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", &fields);
    return arena_printf(arena, "%s.%06ldZ", text, time.tv_usec);
}

static void log_fault(struct output *output, const struct capture_place *place, const char *problem)
{
    output->fault_count++;
    if (place != NULL)
        log_error("%s: frame %" PRIu64 ": %s", output->file, place->frame, problem);
    else
        log_error("%s: %s", output->file, problem);
}

void output_problem(struct output *output, const struct capture_place *place, const char *problem)
{
    output->item_count++;
    log_fault(output, place, problem);
}

/* Text */

/* A comment in the syntax of Annex B, so that the output is still H.248 text. */
static void add_heading(struct output *output, struct buffer *text,
                        const struct capture_place *place)
{
    if (place == NULL)
        return;
    buffer_printf(text, "; frame %" PRIu64 ", %s, %s %s -> %s", place->frame,
                  time_text(&output->arena, place->time), transport_name(place->transport),
                  endpoint_text(&place->source).text, endpoint_text(&place->destination).text);
    if (place->in_m3ua)
        buffer_printf(text, ", M3UA %" PRIu32 " -> %" PRIu32, place->source_point_code,
                      place->destination_point_code);
    buffer_add_str(text, "\n");
}

/* Appends wire text with plain line ends, and nothing that could drive a terminal. */
static void add_lines(struct buffer *text, struct slice wire)
{
    while (wire.len > 0) {
        struct slice line = slice_cut(&wire, '\n');
        if (line.len > 0 && line.ptr[line.len - 1] == '\r')
            line.len--;
        utf8_escape(text, line, "\t");
        buffer_add_str(text, "\n");
    }
}

static void emit_text(struct buffer *text)
{
    buffer_add_str(text, "\n");
    fwrite(text->data, 1, text->len, stdout);
    buffer_free(text);
}

/* JSON */

static void put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new(object, key, value);
}

static void put_text(json_t *object, const char *key, struct slice text)
{
    if (text.ptr != NULL)
        put(object, key, json_of_text(text));
}

static json_t *start_record(struct output *output, const struct capture_place *place,
                            const char *protocol)
{
    json_t *record = json_pack("{ss}", "protocol", protocol);
    put_text(record, "file", slice_str(output->file));
    if (place == NULL)
        return record;
    put(record, "frame", json_integer((json_int_t)place->frame));
    put(record, "time", json_string(time_text(&output->arena, place->time)));
    put(record, "transport", json_string(transport_name(place->transport)));
    put(record, "source", json_string(endpoint_text(&place->source).text));
    put(record, "destination", json_string(endpoint_text(&place->destination).text));
    if (place->in_m3ua) {
        put(record, "opc", json_integer(place->source_point_code));
        put(record, "dpc", json_integer(place->destination_point_code));
    }
    return record;
}

static void emit_record(json_t *record)
{
    json_dumpf(record, stdout, JSON_COMPACT);
    putchar('\n');
    json_decref(record);
}

/* H.248 */

static void show_message(struct output *output, const struct capture_place *place,
                         struct slice octets, const MegacoMessage_t *message)
{
    struct h248_vocabulary vocabulary = output->vocabulary;
    vocabulary.dialect = h248_dialect_of(message, vocabulary.dialect);
    struct buffer text = {0};
    if (!output->json)
        add_heading(output, &text, place);
    h248_print(&text, &vocabulary, message);
    if (!output->json) {
        emit_text(&text);
        return;
    }
    json_t *record = start_record(output, place, "h248");
    put(record, "encoding", json_string("binary"));
    put(record, "version", json_integer(message->mess.version));
    put(record, "mid", json_string(h248_mid_text(&output->arena, &message->mess.mId)));
    if (vocabulary.dialect != H248_AUTO)
        put(record, "values", json_string(h248_dialect_name(vocabulary.dialect)));
    put(record, "message", h248_json(&vocabulary, message));
    put_text(record, "text", buffer_slice(&text));
    put(record, "octets", json_of_hex(octets));
    emit_record(record);
    buffer_free(&text);
}

static void show_fault(struct output *output, const struct capture_place *place,
                       struct slice octets, const struct h248_fault *fault)
{
    log_fault(output, place, fault->error.text);
    if (!output->json)
        return;
    json_t *record = start_record(output, place, "h248");
    put(record, "encoding", json_string("binary"));
    put(record, "error",
        json_pack("{sssIss}", "reason", fault->reason, "offset", (json_int_t)fault->offset, "field",
                  fault->field));
    put(record, "octets", json_of_hex(octets));
    emit_record(record);
}

static void show_unparsed_text(struct output *output, const struct capture_place *place,
                               struct slice octets)
{
    if (output->json) {
        json_t *record = start_record(output, place, "h248");
        put(record, "encoding", json_string("text"));
        put_text(record, "text", octets);
        put(record, "octets", json_of_hex(octets));
        emit_record(record);
        return;
    }
    struct buffer text = {0};
    add_heading(output, &text, place);
    add_lines(&text, octets);
    emit_text(&text);
}

void output_h248(struct output *output, const struct capture_place *place, struct slice octets)
{
    output->item_count++;
    arena_reset(&output->arena);
    if (h248_sniff(octets) == H248_TEXT) {
        show_unparsed_text(output, place, octets);
        return;
    }
    struct h248_fault fault;
    const MegacoMessage_t *message = h248_decode(&output->arena, octets, &fault);
    if (message != NULL)
        show_message(output, place, octets, message);
    else
        show_fault(output, place, octets, &fault);
}

/* MSRP */

static json_t *msrp_record(struct output *output, const struct capture_place *place,
                           const struct msrp_frame *frame)
{
    const struct msrp_head *head = &frame->head;
    json_t *record = start_record(output, place, "msrp");
    put_text(record, "transaction_id", head->transaction_id);
    put_text(record, "method", head->method);
    if (head->status != 0)
        put(record, "status", json_integer(head->status));
    put_text(record, "to_path", head->to_path);
    put_text(record, "from_path", head->from_path);
    put_text(record, "message_id", head->message_id);
    put_text(record, "content_type", head->content_type);

    json_t *headers = json_array();
    for (size_t i = 0; i < head->header_count; i++)
        json_array_append_new(headers, json_pack("[oo]", json_of_text(head->headers[i].name),
                                                 json_of_text(head->headers[i].value)));
    put(record, "headers", headers);
    if (frame->has_body)
        put(record, "body", json_of_text(frame->body));
    put_text(record, "flag", slice_of(&frame->flag, 1));
    if (head->defect != NULL)
        put(record, "error", json_pack("{ss}", "reason", head->defect));
    return record;
}

void output_msrp(struct output *output, const struct capture_place *place,
                 const struct msrp_frame *frame)
{
    output->item_count++;
    arena_reset(&output->arena);
    if (frame->head.defect != NULL)
        log_fault(output, place, arena_printf(&output->arena, "MSRP: %s", frame->head.defect));
    if (output->json) {
        emit_record(msrp_record(output, place, frame));
        return;
    }
    struct buffer text = {0};
    add_heading(output, &text, place);
    add_lines(&text, frame->head.text);
    if (frame->has_body) {
        buffer_add_str(&text, "\n");
        add_lines(&text, frame->body);
    }
    buffer_printf(&text, MSRP_END_LINE_DASHES "%.*s%c\n", SLICE_ARG(frame->head.transaction_id),
                  frame->flag);
    emit_text(&text);
}
