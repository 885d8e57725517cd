#include "codec/msrp/write.h"

#include "codec/msrp/uri.h"

const char *msrp_status_comment(uint16_t status)
{
    static const struct {
        uint16_t status;
        const char *comment;
    } comments[] = {
        {MSRP_OK, "OK"},
        {MSRP_BAD_REQUEST, "Bad Request"},
        {MSRP_FORBIDDEN, "Forbidden"},
        {MSRP_NOT_FOUND, "Not Found"},
        {MSRP_TIMEOUT, "Timeout"},
        {MSRP_STOP_SENDING, "Stop Sending"},
        {MSRP_UNSUPPORTED_TYPE, "Unsupported Media Type"},
        {MSRP_NO_SESSION, "No Such Session"},
        {MSRP_UNKNOWN_METHOD, "Unknown Method"},
        {MSRP_ALREADY_BOUND, "Session Already Bound"},
    };
    for (size_t i = 0; i < COUNT_OF(comments); i++) {
        if (comments[i].status == status)
            return comments[i].comment;
    }
    return "Failed";
}

#define INLINE                                                                                     \
    static inline __attribute__((always_inline)) /* so that literals are copied in place */

INLINE void add_line(struct buffer *out, const char *before, struct slice value)
{
    buffer_add_str(out, before);
    buffer_add(out, value);
    buffer_add_str(out, "\r\n");
}

static void add_header(struct buffer *out, struct slice name, struct slice value)
{
    buffer_add(out, name);
    add_line(out, ": ", value);
}

static void open_frame(struct buffer *out, const struct msrp_route *route)
{
    buffer_add_str(out, "MSRP ");
    buffer_add(out, route->transaction_id);
}

static void add_paths(struct buffer *out, const struct msrp_route *route)
{
    add_line(out, "To-Path: ", route->to_path);
    add_line(out, "From-Path: ", route->from_path);
}

INLINE void open_request(struct buffer *out, const struct msrp_route *route, struct slice method)
{
    open_frame(out, route);
    add_line(out, " ", method);
    add_paths(out, route);
}

INLINE void add_position(struct buffer *out, const char *before, uint64_t position)
{
    buffer_add_str(out, before);
    if (position == MSRP_UNKNOWN)
        buffer_add_str(out, "*");
    else
        buffer_add_decimal(out, position);
}

static void add_identity(struct buffer *out, struct slice message_id, struct msrp_range range)
{
    add_line(out, "Message-ID: ", message_id);
    add_position(out, "Byte-Range: ", range.start);
    add_position(out, "-", range.end);
    add_position(out, "/", range.total);
    buffer_add_str(out, "\r\n");
}

static void add_body(struct buffer *out, struct slice body)
{
    buffer_add_str(out, "\r\n");
    buffer_add(out, body);
    buffer_add_str(out, "\r\n");
}

static void add_end_line(struct buffer *out, const struct msrp_route *route, char flag)
{
    buffer_add_str(out, MSRP_END_LINE_DASHES);
    buffer_add(out, route->transaction_id);
    add_line(out, "", slice_of(&flag, 1));
}

void msrp_write_chunk_head(struct buffer *out, const struct msrp_route *route,
                           const struct msrp_chunk *chunk)
{
    open_request(out, route, slice_str("SEND"));
    add_identity(out, chunk->message_id, chunk->range);
    if (chunk->success_report)
        buffer_add_str(out, "Success-Report: yes\r\n");
    if (chunk->failure_report != MSRP_FAILURES_YES)
        add_header(out, slice_str("Failure-Report"),
                   slice_str(chunk->failure_report == MSRP_FAILURES_NO ? "no" : "partial"));
    buffer_add(out, chunk->content_headers);
    buffer_add_str(out, "\r\n");
}

void msrp_write_chunk_end(struct buffer *out, struct slice transaction_id, char flag)
{
    buffer_add_str(out, "\r\n");
    add_end_line(out, &(const struct msrp_route){.transaction_id = transaction_id}, flag);
}

void msrp_write_greeting(struct buffer *out, const struct msrp_route *route,
                         struct slice message_id)
{
    open_request(out, route, slice_str("SEND"));
    add_identity(out, message_id, (struct msrp_range){1, 0, 0});
    add_end_line(out, route, MSRP_LAST);
}

void msrp_write_report(struct buffer *out, const struct msrp_route *route, struct slice message_id,
                       struct msrp_range range, uint16_t status)
{
    open_request(out, route, slice_str("REPORT"));
    add_identity(out, message_id, range);
    buffer_printf(out, "Status: 000 %03u %s\r\n", status, msrp_status_comment(status));
    add_end_line(out, route, MSRP_LAST);
}

void msrp_write_response(struct buffer *out, const struct msrp_head *request, uint16_t status)
{
    const struct msrp_route route = {
        .transaction_id = request->transaction_id,
        .to_path =
            request->kind == MSRP_SEND ? msrp_path_first(request->from_path) : request->from_path,
        .from_path = msrp_path_first(request->to_path),
    };
    open_frame(out, &route);
    if (status == MSRP_OK)
        buffer_add_str(out, " 200 OK\r\n");
    else
        buffer_printf(out, " %03u %s\r\n", status, msrp_status_comment(status));
    add_paths(out, &route);
    add_end_line(out, &route, MSRP_LAST);
}

void msrp_write_rerouted(struct buffer *out, const struct msrp_frame *frame,
                         const struct msrp_route *route, struct slice message_id)
{
    open_request(out, route, frame->head.method);
    for (size_t i = 0; i < frame->head.header_count; i++) {
        const struct msrp_header *header = &frame->head.headers[i];
        if (slice_is_nocase(header->name, "Message-ID"))
            add_header(out, header->name, message_id);
        else if (!msrp_path_is_valid(header->value))
            add_header(out, header->name, header->value);
    }
    if (frame->has_body)
        add_body(out, frame->body);
    add_end_line(out, route, frame->flag);
}

bool msrp_body_holds_end_line(struct slice body, struct slice transaction_id)
{
    /* Stricter than RFC 4975 7.1 needs: the ID anywhere behind some dashes rules it out. */
    return slice_find(slice_skip(body, slice_find_run(body, '-')), transaction_id) !=
           SLICE_NOT_FOUND;
}
