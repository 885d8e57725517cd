#include "codec/msrp/parser.h"

enum {
    CRLF_LENGTH = 2,
    END_LINE_TAIL = 3, /* the flag and CRLF */
    SHORTEST_RUN = 4,  /* of dashes, as slice_find_run finds it */
};

enum match {
    MISMATCH,
    UNDECIDED,
    MATCH
};

static void use(struct msrp_parser *parser, size_t count)
{
    parser->unread = slice_skip(parser->unread, count);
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
    if (text.len >= opening.len + END_LINE_TAIL) {
        const char *end = text.ptr + opening.len;
        return end[1] == '\r' && end[2] == '\n' &&
                       (end[0] == MSRP_LAST || end[0] == MSRP_MORE || end[0] == MSRP_ABORT) &&
                       memcmp(text.ptr, opening.ptr, opening.len) == 0
                   ? MATCH
                   : MISMATCH;
    }
    const struct slice tail = slice_skip(text, opening.len);
    const struct slice line_end = slice_skip(tail, 1);
    if (!slice_equal(slice_head(text, opening.len), slice_head(opening, text.len)) ||
        (tail.len > 0 && !char_in(tail.ptr[0], "$+#")) ||
        !slice_equal(line_end, slice_of("\r\n", line_end.len)))
        return MISMATCH;
    return UNDECIDED;
}

static void take_end_line(struct msrp_parser *parser, struct slice opening)
{
    parser->frame.flag = parser->unread.ptr[opening.len];
    use(parser, opening.len + END_LINE_TAIL);
    parser->state = MSRP_AT_END;
}

static struct slice delimiter_of(const struct msrp_parser *parser)
{
    return slice_of(parser->delimiter, parser->delimiter_len);
}

static struct slice end_line_opening(const struct msrp_parser *parser)
{
    return slice_of(parser->delimiter + CRLF_LENGTH, parser->delimiter_len - CRLF_LENGTH);
}

static bool start_frame(struct msrp_parser *parser, struct slice line)
{
    static const struct slice opening = SLICE_LITERAL("\r\n" MSRP_END_LINE_DASHES);
    if (!msrp_parse_start_line(line, &parser->start))
        return false;
    const struct slice id = parser->start.transaction_id;
    parser->start.text = line;
    memcpy(parser->delimiter, opening.ptr, opening.len);
    memcpy(parser->delimiter + opening.len, id.ptr, id.len);
    parser->delimiter_len = opening.len + id.len;
    return true;
}

/* `has_start` if the start line was read in this call, and so has not moved. */
static enum msrp_event finish_head(struct msrp_parser *parser, bool has_body, bool has_start)
{
    struct msrp_frame *frame = &parser->frame;
    arena_reset(&parser->arena);
    const struct slice text =
        arena_slice(&parser->arena, slice_head(parser->unread, parser->scanned));
    msrp_parse_head(&parser->arena, text, has_start ? &parser->start : NULL, &parser->paths,
                    &frame->head);
    use(parser, parser->scanned);
    parser->scanned = 0;
    frame->body = SLICE_NONE;
    frame->flag = '\0';
    frame->lacks_crlf = false;
    frame->has_body = has_body;
    if (has_body) {
        use(parser, CRLF_LENGTH);
        parser->state = MSRP_AT_BODY;
    } else {
        take_end_line(parser, end_line_opening(parser));
    }
    return MSRP_GOT_HEAD;
}

static enum msrp_event read_head(struct msrp_parser *parser)
{
    static const char not_msrp[] = "a frame does not begin with an MSRP start line";
    const struct slice start = slice_head(parser->unread, strlen("MSRP "));
    if (!slice_starts(parser->unread, "MSRP ") && !slice_equal(start, slice_of("MSRP ", start.len)))
        return broken(parser, not_msrp);

    const size_t limit = parser->head_limit > 0 ? parser->head_limit : MSRP_USUAL_HEAD_LIMIT;
    const bool has_start = parser->scanned == 0;
    for (struct slice rest = slice_skip(slice_head(parser->unread, limit), parser->scanned);
         rest.len > 0;) {
        const char *found = memchr(slice_start(rest), '\n', rest.len);
        if (found == NULL)
            break;
        const size_t size = (size_t)(found - rest.ptr) + 1;
        if (size == 1 || found[-1] != '\r')
            return broken(parser, "a line ends in LF without CR");
        if (parser->scanned == 0) {
            if (!start_frame(parser, slice_of(rest.ptr, size - CRLF_LENGTH)))
                return broken(parser, not_msrp);
        } else if (size == CRLF_LENGTH) {
            return finish_head(parser, true, has_start);
        } else if (rest.ptr[0] == '-' && slice_starts(rest, MSRP_END_LINE_DASHES)) {
            return match_end_line(rest, end_line_opening(parser)) == MATCH
                       ? finish_head(parser, false, has_start)
                       : broken(parser, "the end-line does not match the start line");
        }
        parser->scanned += size;
        rest = slice_of(found + 1, rest.len - size);
    }
    return parser->unread.len < limit
               ? MSRP_NEED_MORE
               : over_limit(parser,
                            arena_printf(&parser->arena,
                                         "the headers are over the limit of %zu octets", limit));
}

/* How many octets at the front of `text` cannot be part of the closing delimiter. */
static size_t certain_body(struct slice text, struct slice delimiter)
{
    /* A whole delimiter starts shortly before a run of dashes, and only the end can hold part of
     * one. */
    for (size_t from = 0; from < text.len;) {
        const size_t run = slice_find_run(slice_skip(text, from), '-');
        const bool is_last = run == SLICE_NOT_FOUND;
        const size_t end = is_last ? text.len : from + run;
        for (size_t at = end - size_min(end, CRLF_LENGTH + 2 * SHORTEST_RUN); at < end; at++) {
            if (text.ptr[at] == '\r' && match_end_line(slice_skip(text, at), delimiter) != MISMATCH)
                return at;
        }
        if (is_last)
            break;
        /* The next cannot start before a CR. */
        const char *next = memchr(text.ptr + end, '\r', text.len - end);
        from = next != NULL ? (size_t)(next - text.ptr) : text.len;
    }
    return text.len;
}

static enum msrp_event read_body(struct msrp_parser *parser)
{
    const struct slice text = parser->unread;
    const struct slice delimiter = delimiter_of(parser);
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
    const enum match end = match_end_line(text, delimiter);
    const size_t len = end == MISMATCH ? certain_body(text, delimiter) : 0;
    if (len > 0) {
        if (parser->frame.head.content_type.ptr == NULL)
            msrp_note_defect(&parser->frame.head, "Content-Type is missing");
        parser->frame.body = slice_head(text, len);
        use(parser, len);
        return MSRP_GOT_BODY;
    }
    if (end != MATCH)
        return MSRP_NEED_MORE;
    take_end_line(parser, delimiter);
    return msrp_parser_next(parser);
}

void msrp_parser_push(struct msrp_parser *parser, struct slice octets)
{
    if (parser->problem != NULL)
        return;
    if (parser->is_lent) {
        parser->input.len = 0;
        buffer_add(&parser->input, parser->unread);
    } else {
        buffer_drop(&parser->input, parser->input.len - parser->unread.len);
    }
    buffer_add(&parser->input, octets);
    parser->unread = buffer_slice(&parser->input);
    parser->is_lent = false;
}

void msrp_parser_lend(struct msrp_parser *parser, struct slice octets)
{
    if (parser->unread.len > 0 || parser->problem != NULL) {
        msrp_parser_push(parser, octets);
        return;
    }
    parser->unread = octets;
    parser->is_lent = true;
}

void msrp_parser_rest(struct msrp_parser *parser)
{
    if (parser->problem != NULL)
        parser->unread = SLICE_NONE;
    if (parser->unread.len > 0) {
        if (parser->is_lent)
            msrp_parser_push(parser, SLICE_NONE);
        return;
    }
    parser->unread = SLICE_NONE;
    buffer_free(&parser->input);
    if (parser->state == MSRP_IN_HEAD && parser->problem == NULL) {
        buffer_free(&parser->collected);
        arena_free(&parser->arena);
    }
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
    /* A body that comes in one piece, and in one call, is not copied. */
    for (struct slice piece = SLICE_NONE;;) {
        const enum msrp_event event = msrp_parser_next(parser);
        if (event == MSRP_GOT_END && parser->collected.len == 0 && piece.len > 0) {
            parser->frame.body = piece;
            return event;
        }
        buffer_add(&parser->collected, piece);
        if (event == MSRP_GOT_HEAD) {
            parser->collected.len = 0;
        } else if (event != MSRP_GOT_BODY) {
            parser->frame.body = buffer_slice(&parser->collected);
            return event;
        } else if (parser->collected.len + parser->frame.body.len > MSRP_MAX_COLLECTED) {
            return over_limit(parser, "a chunk is over the limit of 64 MiB");
        } else {
            piece = parser->frame.body;
        }
    }
}

bool msrp_parser_is_inside(const struct msrp_parser *parser)
{
    return parser->state != MSRP_IN_HEAD || parser->unread.len > 0;
}

void msrp_parser_free(struct msrp_parser *parser)
{
    buffer_free(&parser->input);
    buffer_free(&parser->collected);
    arena_free(&parser->arena);
    *parser = (struct msrp_parser){0};
}
