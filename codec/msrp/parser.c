#include "codec/msrp/parser.h"

enum {
    CRLF_LENGTH = 2,
    END_LINE_TAIL = 3 /* the flag and CRLF */
};

enum match {
    MISMATCH,
    UNDECIDED,
    MATCH
};

static struct slice unread(const struct msrp_parser *parser)
{
    return slice_skip(buffer_slice(&parser->input), parser->used);
}

static enum msrp_event broken(struct msrp_parser *parser, const char *problem)
{
    parser->problem = problem;
    return MSRP_BROKEN;
}

static enum msrp_event over_limit(struct msrp_parser *parser, const char *problem)
{
    parser->is_over_limit = true;
    return broken(parser, problem);
}

/* Whether `text` starts with `opening`, a flag and CRLF. */
static enum match match_end_line(struct slice text, struct slice opening)
{
    const struct slice tail = slice_head(slice_skip(text, opening.len), END_LINE_TAIL);
    const struct slice line_end = slice_skip(tail, 1);
    if (!slice_equal(slice_head(text, opening.len), slice_head(opening, text.len)) ||
        (tail.len > 0 && !char_in(tail.ptr[0], "$+#")) ||
        !slice_equal(line_end, slice_of("\r\n", line_end.len)))
        return MISMATCH;
    return tail.len == END_LINE_TAIL ? MATCH : UNDECIDED;
}

static void take_end_line(struct msrp_parser *parser, struct slice opening)
{
    parser->frame.flag = unread(parser).ptr[opening.len];
    parser->used += opening.len + END_LINE_TAIL;
    parser->state = MSRP_AT_END;
}

static struct slice end_line_opening(const struct msrp_parser *parser)
{
    return slice_skip(parser->delimiter, CRLF_LENGTH);
}

static bool start_frame(struct msrp_parser *parser, struct slice line)
{
    struct msrp_head head;
    if (!msrp_parse_start_line(line, &head))
        return false;
    arena_reset(&parser->arena);
    parser->frame = (struct msrp_frame){0};
    parser->delimiter =
        arena_join(&parser->arena, slice_str("\r\n" MSRP_END_LINE_DASHES), head.transaction_id);
    return true;
}

static enum msrp_event finish_head(struct msrp_parser *parser, bool has_body)
{
    struct msrp_frame *frame = &parser->frame;
    const struct slice text = slice_head(unread(parser), parser->scanned);
    msrp_parse_head(&parser->arena, arena_slice(&parser->arena, text), &parser->paths,
                    &frame->head);
    parser->used += parser->scanned;
    parser->scanned = 0;
    frame->has_body = has_body;
    if (has_body) {
        parser->used += CRLF_LENGTH;
        parser->state = MSRP_AT_BODY;
    } else {
        take_end_line(parser, end_line_opening(parser));
    }
    return MSRP_GOT_HEAD;
}

static enum msrp_event read_head(struct msrp_parser *parser)
{
    static const char not_msrp[] = "a frame does not begin with an MSRP start line";
    const struct slice start = slice_head(unread(parser), strlen("MSRP "));
    if (!slice_equal(start, slice_of("MSRP ", start.len)))
        return broken(parser, not_msrp);

    const size_t limit = parser->head_limit > 0 ? parser->head_limit : MSRP_USUAL_HEAD_LIMIT;
    for (;;) {
        const struct slice window = slice_head(unread(parser), limit);
        const struct slice rest = slice_skip(window, parser->scanned);
        const size_t feed = slice_find(rest, slice_str("\n"));
        if (feed == SLICE_NOT_FOUND)
            return window.len < limit
                       ? MSRP_NEED_MORE
                       : over_limit(parser,
                                    arena_printf(&parser->arena,
                                                 "the headers are over the limit of %zu octets",
                                                 limit));
        if (feed == 0 || rest.ptr[feed - 1] != '\r')
            return broken(parser, "a line ends in LF without CR");

        const struct slice line = slice_head(rest, feed - 1);
        if (parser->scanned == 0) {
            if (!start_frame(parser, line))
                return broken(parser, not_msrp);
        } else if (line.len == 0 || (line.ptr[0] == '-' &&
                                     match_end_line(rest, end_line_opening(parser)) == MATCH)) {
            return finish_head(parser, line.len == 0);
        } else if (slice_starts(line, MSRP_END_LINE_DASHES)) {
            return broken(parser, "the end-line does not match the start line");
        }
        parser->scanned += feed + 1;
    }
}

/* How many octets at the front of `text` cannot be part of the closing delimiter. */
static size_t certain_body(struct slice text, struct slice delimiter)
{
    size_t at = 0;
    for (;;) {
        const size_t found = slice_find(slice_skip(text, at), delimiter);
        if (found == SLICE_NOT_FOUND)
            break;
        if (match_end_line(slice_skip(text, at + found), delimiter) != MISMATCH)
            return at + found;
        at += found + 1;
    }
    if (text.len - at > delimiter.len)
        at = text.len - delimiter.len;
    while (at < text.len && match_end_line(slice_skip(text, at), delimiter) == MISMATCH)
        at++;
    return at;
}

static enum msrp_event read_body(struct msrp_parser *parser)
{
    const struct slice text = unread(parser);
    if (parser->state == MSRP_AT_BODY) {
        /* Some senders leave out the CRLF after an empty body. No body can start like this. */
        const enum match empty = match_end_line(text, end_line_opening(parser));
        if (empty == UNDECIDED)
            return MSRP_NEED_MORE;
        parser->state = MSRP_IN_BODY;
        if (empty == MATCH) {
            parser->frame.lacks_crlf = true;
            take_end_line(parser, end_line_opening(parser));
            return msrp_parser_next(parser);
        }
    }
    const size_t len = certain_body(text, parser->delimiter);
    if (len > 0) {
        if (parser->frame.head.content_type.ptr == NULL && parser->frame.head.defect == NULL)
            parser->frame.head.defect = "Content-Type is missing";
        parser->frame.body = slice_head(text, len);
        parser->used += len;
        return MSRP_GOT_BODY;
    }
    if (match_end_line(text, parser->delimiter) != MATCH)
        return MSRP_NEED_MORE;
    take_end_line(parser, parser->delimiter);
    return msrp_parser_next(parser);
}

void msrp_parser_push(struct msrp_parser *parser, struct slice octets)
{
    if (parser->problem != NULL)
        return;
    buffer_drop(&parser->input, parser->used);
    parser->used = 0;
    buffer_add(&parser->input, octets);
}

enum msrp_event msrp_parser_next(struct msrp_parser *parser)
{
    if (parser->problem != NULL)
        return MSRP_BROKEN;
    if (parser->state == MSRP_IN_HEAD)
        return read_head(parser);
    if (parser->state != MSRP_AT_END)
        return read_body(parser);
    parser->state = MSRP_IN_HEAD;
    parser->frame.body = SLICE_NONE;
    return MSRP_GOT_END;
}

enum msrp_event msrp_parser_frame(struct msrp_parser *parser)
{
    for (;;) {
        const enum msrp_event event = msrp_parser_next(parser);
        if (event == MSRP_GOT_HEAD) {
            parser->collected.len = 0;
        } else if (event != MSRP_GOT_BODY) {
            parser->frame.body = buffer_slice(&parser->collected);
            return event;
        } else if (parser->collected.len + parser->frame.body.len > MSRP_MAX_COLLECTED) {
            return over_limit(parser, "a chunk is over the limit of 64 MiB");
        } else {
            buffer_add(&parser->collected, parser->frame.body);
        }
    }
}

bool msrp_parser_is_inside(const struct msrp_parser *parser)
{
    return parser->state != MSRP_IN_HEAD || unread(parser).len > 0;
}

void msrp_parser_free(struct msrp_parser *parser)
{
    buffer_free(&parser->input);
    buffer_free(&parser->collected);
    arena_free(&parser->arena);
    *parser = (struct msrp_parser){0};
}
