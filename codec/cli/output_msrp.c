#include "codec/cli/output.h"
#include "codec/h248/json.h"
#include "util/utf8.h"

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

static json_t *msrp_record(struct output *output, const struct capture_place *place,
                           const struct msrp_frame *frame)
{
    const struct msrp_head *head = &frame->head;
    json_t *record = output_record(output, place, "msrp");
    output_put_text(record, "transaction_id", head->transaction_id);
    output_put_text(record, "method", head->method);
    if (head->status != 0)
        output_put(record, "status", json_integer(head->status));
    output_put_text(record, "to_path", head->to_path);
    output_put_text(record, "from_path", head->from_path);
    output_put_text(record, "message_id", head->message_id);
    output_put_text(record, "content_type", head->content_type);

    json_t *headers = json_array();
    for (size_t i = 0; i < head->header_count; i++)
        json_array_append_new(headers, json_pack("[oo]", json_of_text(head->headers[i].name),
                                                 json_of_text(head->headers[i].value)));
    output_put(record, "headers", headers);
    if (frame->has_body)
        output_put(record, "body", json_of_text(frame->body));
    output_put_text(record, "flag", slice_of(&frame->flag, 1));
    if (head->defect != NULL)
        output_put(record, "error", json_pack("{ss}", "reason", head->defect));
    return record;
}

void output_msrp(struct output *output, const struct capture_place *place,
                 const struct msrp_frame *frame)
{
    output->item_count++;
    arena_reset(&output->arena);
    if (frame->head.defect != NULL)
        output_problem(output, place, arena_printf(&output->arena, "MSRP: %s", frame->head.defect));
    if (output->json) {
        output_emit_record(msrp_record(output, place, frame));
        return;
    }
    struct buffer text = {0};
    output_heading(output, &text, place);
    add_lines(&text, frame->head.text);
    if (frame->has_body) {
        buffer_add_str(&text, "\n");
        add_lines(&text, frame->body);
    }
    buffer_printf(&text, MSRP_END_LINE_DASHES "%.*s%c\n", SLICE_ARG(frame->head.transaction_id),
                  frame->flag);
    output_emit_text(&text);
}
