#include "conformance/summary.h"

#include "codec/h248/text/tokens.h"
#include "conformance/script/outline.h"

static void add_commands(struct buffer *out, const struct item *item, size_t start)
{
    const bool error = item_find_error(item) == item;
    if (error || (item->in_sequence && !slice_is(item->key, token_name(TOKEN_CONTEXT))))
        buffer_printf(out, "%s%.*s%s%.*s", out->len > start ? ", " : " ", SLICE_ARG(item->key),
                      error ? " " : "", SLICE_ARG(error ? item->value : SLICE_NONE));
    for (size_t i = 0; !error && i < item->count; i++)
        add_commands(out, &item->items[i], start);
}

const char *summary_of_h248(struct arena *arena, const struct h248_vocabulary *vocabulary,
                            const MegacoMessage_t *message, size_t size)
{
    static const char *const kinds[] = {"?",      "Request:",    "Pending",
                                        "Reply:", "ResponseAck", "Segment"};
    if (message == NULL)
        return arena_printf(arena, "%zu octets that are not H.248", size);
    struct buffer out = {0};
    const int count = h248_transaction_count(message);
    for (int i = count > 0 ? 0 : -1; i < count; i++) {
        buffer_printf(&out, "%s%s", i > 0 ? "; " : "",
                      i < 0 ? "Message:" : kinds[h248_transaction_at(message, i)->present]);
        const struct item outline = outline_of_message(arena, vocabulary, message, i);
        add_commands(&out, &outline, out.len);
    }
    return buffer_move(&out, arena).ptr;
}

const char *summary_of_msrp(struct arena *arena, const struct msrp_frame *frame)
{
    const struct msrp_head *head = &frame->head;
    if (head->kind == MSRP_RESPONSE)
        return arena_printf(arena, "%03u %.*s", head->status, SLICE_ARG(head->comment));
    const struct slice range = msrp_header_value(head, "Byte-Range");
    if (head->kind == MSRP_REPORT)
        return arena_printf(arena, "REPORT %03u %.*s", head->status, SLICE_ARG(range));
    if (!frame->has_body)
        return arena_printf(arena, "%.*s without a body", SLICE_ARG(head->method));
    return arena_printf(arena, "%.*s %.*s %.*s %c", SLICE_ARG(head->method),
                        SLICE_ARG(head->content_type), SLICE_ARG(range), frame->flag);
}

void summary_add_frame(struct buffer *out, const struct msrp_frame *frame)
{
    buffer_add(out, frame->head.text);
    if (frame->has_body) {
        buffer_add_str(out, "\r\n");
        buffer_add(out, frame->body);
        buffer_add_str(out, "\r\n");
    }
    buffer_printf(out, MSRP_END_LINE_DASHES "%.*s%c\r\n", SLICE_ARG(frame->head.transaction_id),
                  frame->flag);
}
