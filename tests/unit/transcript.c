#include "tests/unit/transcript.h"

#include "codec/msrp/parser.h"
#include "conformance/rules/watch.h"

struct reader {
    struct arena *arena;
    struct wire_watch *watch;
    struct buffer broken;
    struct watched_link *links[10];
    size_t link_count;
    struct watched_link *link;
    struct slice last_ids[2]; /* of each side's requests */
    struct slice rest;        /* of a frame that has been begun */
    unsigned serial;
    uint64_t now;
};

static struct slice replaced(struct arena *arena, struct slice text, const char *old,
                             const char *fresh)
{
    struct buffer out = {0};
    for (size_t at; (at = slice_find(text, slice_str(old))) != SLICE_NOT_FOUND;
         text = slice_skip(text, at + strlen(old))) {
        buffer_add(&out, slice_head(text, at));
        buffer_add_str(&out, fresh);
    }
    buffer_add(&out, text);
    return buffer_move(&out, arena);
}

static struct slice expanded(struct arena *arena, struct slice text)
{
    text = replaced(arena, text, "OWN", "msrp://192.0.2.1:2855/gateway0123456789;tcp");
    text = replaced(arena, text, "PEER", "msrp://192.0.2.2:2855/peer0123456789abc;tcp");
    return replaced(arena, text, "|", "\r\n");
}

static void add_usual(struct buffer *out, struct slice headers, const char *name, const char *value)
{
    bool is_named = false;
    while (headers.len > 0) {
        const struct slice line = slice_cut(&headers, '|');
        is_named |= slice_starts_nocase(slice_skip(line, slice_starts(line, "-")), name);
    }
    if (!is_named)
        buffer_printf(out, "%s: %s|", name, value);
}

static void take_leading(struct buffer *out, struct slice *headers, const char *name)
{
    if (!slice_starts_nocase(*headers, name))
        return;
    buffer_add(out, slice_cut(headers, '|'));
    buffer_add_str(out, "|");
}

static void add_body(struct reader *reader, struct buffer *out, struct slice body, struct slice id)
{
    uint64_t count = 0;
    buffer_add_str(out, "|");
    if (slice_starts(body, "*") && slice_to_unsigned(slice_skip(body, 1), 10, UINT16_MAX, &count))
        memset(buffer_extend(out, count), 'x', count);
    else
        buffer_add(out, replaced(reader->arena, body, "@",
                                 arena_printf(reader->arena, "-------%.*s$", SLICE_ARG(id))));
    buffer_add_str(out, "|");
}

static struct slice build_frame(struct reader *reader, struct slice text, enum wire_side from)
{
    const char flag = text.ptr[--text.len];
    const size_t blank = slice_find(text, slice_str("||"));
    struct slice headers = slice_head(text, blank);
    struct slice start = slice_cut(&headers, '|');
    struct slice id =
        slice_starts(start, "id=") ? slice_skip(slice_cut(&start, ' '), strlen("id=")) : SLICE_NONE;
    const bool is_response = char_is_digit(start.ptr[0]);
    if (id.ptr == NULL)
        id = is_response
                 ? reader->last_ids[!from]
                 : slice_str(arena_printf(reader->arena, "transaction%u", ++reader->serial));
    if (!is_response)
        reader->last_ids[from] = id;

    struct buffer out = {0};
    buffer_printf(&out, "MSRP %.*s %.*s|", SLICE_ARG(id), SLICE_ARG(start));
    add_usual(&out, headers, "To-Path", from == SIDE_JUDGED ? "PEER" : "OWN");
    take_leading(&out, &headers, "To-Path");
    add_usual(&out, headers, "From-Path", from == SIDE_JUDGED ? "OWN" : "PEER");
    take_leading(&out, &headers, "From-Path");
    if (!is_response)
        add_usual(&out, headers, "Message-ID", "message-1");
    while (headers.len > 0) {
        const struct slice line = slice_cut(&headers, '|');
        if (!slice_starts(line, "-"))
            buffer_printf(&out, "%.*s|", SLICE_ARG(line));
    }
    if (blank != SLICE_NOT_FOUND)
        add_body(reader, &out, slice_skip(text, blank + 2), id);
    buffer_printf(&out, "-------%.*s%c|", SLICE_ARG(id), flag);
    return expanded(reader->arena, buffer_move(&out, reader->arena));
}

static void show_octets(struct reader *reader, struct slice octets)
{
    struct msrp_parser parser = {0};
    msrp_parser_push(&parser, octets);
    if (msrp_parser_frame(&parser) == MSRP_GOT_END)
        watch_frame(reader->link, &parser.frame, reader->now);
    else
        watch_garbage(reader->link, "it is no frame");
    msrp_parser_free(&parser);
}

static void show_sdp(struct reader *reader, char kind, struct slice text)
{
    struct sdp sdp = {0};
    const struct slice termination = slice_head(text, kind == 'A');
    text = slice_skip(text, termination.len);
    for (text = expanded(reader->arena, text); text.len > 0;) {
        const struct slice line = slice_next_line(&text);
        sdp_add(reader->arena, &sdp, line.ptr[0], slice_skip(line, 2));
    }
    watch_sdp(reader->watch, char_in(kind, "LA") ? SIDE_JUDGED : SIDE_TRUSTED, kind != 'R', &sdp);
    if (kind == 'A')
        watch_addition(reader->watch, termination, &sdp);
}

static void choose_link(struct reader *reader, struct slice text)
{
    if (char_is_digit(text.ptr[0]))
        reader->link = reader->links[text.ptr[0] - '0'];
    else
        reader->link = reader->links[reader->link_count++] =
            watch_open(reader->watch, text.ptr[0] == '<' ? SIDE_JUDGED : SIDE_TRUSTED,
                       slice_has(text, 's'), reader->now);
}

static void begin_frame(struct reader *reader, struct slice frame)
{
    const size_t count = frame.len - strlen("$\r\n");
    reader->rest = slice_skip(frame, count);
    watch_own_octets(reader->link, slice_head(frame, count), reader->now);
}

static void pass_time(struct reader *reader, char kind, uint64_t seconds)
{
    const uint64_t end = reader->now + 1000 * seconds;
    while (reader->now < end) {
        reader->now = kind == 'J' ? end : reader->now + 500;
        (kind == 'H' ? watch_hold_up : watch_time)(reader->watch, reader->now);
    }
}

static void play_step(struct reader *reader, char kind, struct slice text)
{
    uint64_t seconds = 0;
    if (kind == '<')
        show_octets(reader, build_frame(reader, text, SIDE_JUDGED));
    else if (kind == '>')
        watch_own_octets(reader->link, build_frame(reader, text, SIDE_TRUSTED), reader->now);
    else if (kind == '!')
        show_octets(reader, expanded(reader->arena, text));
    else if (kind == '(')
        begin_frame(reader, build_frame(reader, text, SIDE_TRUSTED));
    else if (kind == ')')
        watch_own_octets(reader->link, reader->rest, reader->now);
    else if (char_in(kind, "THJ") && slice_to_unsigned(text, 10, UINT16_MAX, &seconds))
        pass_time(reader, kind, seconds);
    else if (kind == 'C')
        choose_link(reader, text);
    else if (kind == 'E')
        watch_upheaval(reader->watch);
    else if (kind == 'X')
        watch_close(reader->link);
    else
        show_sdp(reader, kind, text);
}

static void on_broken(void *context, const struct rule *rule, const char *detail)
{
    struct reader *reader = context;
    buffer_printf(&reader->broken, "%s%s ", rule->id, detail[0] == '\0' ? " without a reason" : "");
}

const char *transcript_play(struct arena *arena, struct slice transcript)
{
    struct reader reader = {.arena = arena};
    reader.watch = watch_new(on_broken, &reader);
    choose_link(&reader, slice_str(">"));
    while (transcript.len > 0) {
        const struct slice step = slice_head(transcript, slice_find(transcript, slice_str(" / ")));
        transcript = slice_skip(transcript, step.len + strlen(" / "));
        play_step(&reader, step.ptr[0], slice_skip(step, 1));
    }
    watch_free(reader.watch);
    return buffer_move(&reader.broken, arena).ptr;
}
