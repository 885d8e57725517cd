#include <inttypes.h>

#include "codec/msrp/uri.h"
#include "codec/msrp/write.h"
#include "conformance/run/play.h"
#include "util/random.h"

/* The headers of one frame. Those of the script replace the usual ones, or take them away. */
struct heading {
    struct play *play;
    const struct content *content;
    struct buffer *out;
    struct map written;
};

static const struct header *scripted(const struct content *content, const char *name)
{
    for (size_t i = 0; content != NULL && i < content->header_count; i++) {
        if (slice_is_nocase(content->headers[i].name, name))
            return &content->headers[i];
    }
    return NULL;
}

static void add_scripted(struct heading *heading, const struct header *header)
{
    const void *key = header;
    if (!header->absent && map_get(&heading->written, MAP_KEY(key)) == NULL) {
        buffer_printf(heading->out, "%.*s: ", SLICE_ARG(header->name));
        buffer_add(heading->out, play_expand(heading->play, &header->value));
        buffer_add_str(heading->out, "\r\n");
    }
    map_put(&heading->written, MAP_KEY(key), heading);
}

/* `usual` is SLICE_NONE for a header that is only there if the script says so. */
static void add_header(struct heading *heading, const char *name, struct slice usual)
{
    const struct header *header = scripted(heading->content, name);
    if (header != NULL)
        add_scripted(heading, header);
    else if (usual.ptr != NULL)
        buffer_printf(heading->out, "%s: %.*s\r\n", name, SLICE_ARG(usual));
}

/* RFC 4975 9: the headers that describe the body come last, and Content-Type last of those. */
static void add_other_headers(struct heading *heading, struct slice type)
{
    for (int of_body = 0; heading->content != NULL && of_body <= 1; of_body++) {
        for (size_t i = 0; i < heading->content->header_count; i++) {
            const struct header *header = &heading->content->headers[i];
            if (slice_starts_nocase(header->name, "Content-") == of_body &&
                !slice_is_nocase(header->name, "Content-Type"))
                add_scripted(heading, header);
        }
    }
    add_header(heading, "Content-Type", type);
    map_free(&heading->written, NULL);
}

/* Notes what answers to the frames in `octets` will be known by. */
static void register_frames(struct peer *peer, struct sent *sent, struct slice octets)
{
    struct msrp_parser parser = {0};
    msrp_parser_push(&parser, octets);
    for (enum msrp_event event = msrp_parser_next(&parser);
         event != MSRP_NEED_MORE && event != MSRP_BROKEN; event = msrp_parser_next(&parser)) {
        const struct msrp_head *head = &parser.frame.head;
        if (event == MSRP_GOT_BODY)
            sent->to += parser.frame.body.len;
        if (event != MSRP_GOT_HEAD)
            continue;
        if (sent->unanswered++ == 0) {
            sent->message_id = arena_slice(&peer->play->arena, head->message_id);
            sent->from = sent->to = head->range.start - 1;
        }
        map_put(&peer->sent_by_transaction, head->transaction_id, sent);
    }
    msrp_parser_free(&parser);
}

void peer_send_raw(struct peer *peer, struct slice octets)
{
    /* The rest of a frame that an earlier step began belongs to that step's request. */
    struct msrp_head start = {0};
    const bool starts =
        msrp_parse_start_line(slice_next_line(&(struct slice){octets.ptr, octets.len}), &start);
    if (starts || play_find_sent(peer->play, peer->party, SLICE_NONE) == NULL) {
        struct sent *sent = play_add_sent(peer->play, peer->party, SLICE_NONE);
        sent->octets = octets;
        register_frames(peer, sent, octets);
        sent->unanswered += sent->unanswered == 0;
        if (starts)
            map_put(&peer->sent_by_transaction, start.transaction_id, sent);
    }
    peer_write(peer, octets);
}

struct outgoing {
    const struct content *content;
    struct slice message_id;
    struct slice type;
    struct slice body;
};

static void add_chunk(struct peer *peer, const struct outgoing *message, size_t from, size_t size,
                      struct buffer *out)
{
    struct play *play = peer->play;
    const struct content *content = message->content;
    const bool last = from + size == message->body.len;
    const struct random_id id = random_id();
    const char *end =
        size > MSRP_PLAIN_CHUNK ? "*" : arena_printf(&play->scratch, "%zu", from + size);
    struct heading heading = {.play = play, .content = content, .out = out};
    buffer_printf(out, "MSRP %s SEND\r\n", id.text);
    add_header(&heading, "To-Path", peer->to_path);
    add_header(&heading, "From-Path", peer->path);
    add_header(&heading, "Message-ID", message->message_id);
    add_header(
        &heading, "Byte-Range",
        slice_str(arena_printf(&play->scratch, "%zu-%s/%zu", from + 1, end, message->body.len)));
    add_other_headers(&heading, message->type);
    if (content->body.is_given) {
        buffer_add_str(out, "\r\n");
        buffer_add(out, slice_head(slice_skip(message->body, from), size));
        buffer_add_str(out, "\r\n");
    }
    const int flag = content->flag != '\0' ? content->flag : MSRP_LAST;
    buffer_printf(out, MSRP_END_LINE_DASHES "%s%c\r\n", id.text, last ? flag : MSRP_MORE);
}

void peer_send(struct peer *peer, const struct step *step)
{
    struct play *play = peer->play;
    const struct content *content = &step->content;
    if (peer->to_path.ptr == NULL && scripted(content, "To-Path") == NULL) {
        play_give_up(play, VERDICT_INCONCLUSIVE,
                     "%s has no path to send to; give it one with \"to\"", peer->name);
        return;
    }
    const struct slice usual_type = content->body.is_given ? slice_str("text/plain") : SLICE_NONE;
    const struct outgoing message = {
        .content = content,
        .message_id = arena_slice(&play->arena, slice_str(random_id().text)),
        .type = content->type.is_given ? play_expand(play, &content->type) : usual_type,
        .body = play_expand(play, &content->body),
    };
    struct sent *sent = play_add_sent(play, peer->party, step->name);
    struct buffer all = {0};
    size_t from = 0;
    do {
        const size_t start = all.len;
        const size_t size =
            size_min(message.body.len - from, step->chunk_size > 0 ? step->chunk_size : SIZE_MAX);
        add_chunk(peer, &message, from, size, &all);
        peer_write(peer, slice_skip(buffer_slice(&all), start));
        from += size;
    } while (from < message.body.len);
    sent->octets = buffer_move(&all, &play->arena);
    register_frames(peer, sent, sent->octets);
}

void peer_report(struct peer *peer, const struct msrp_frame *message, uint16_t status,
                 const struct content *content)
{
    struct play *play = peer->play;
    const struct random_id id = random_id();
    const size_t size = message->body.len;
    struct buffer out = {0};
    struct heading heading = {.play = play, .content = content, .out = &out};
    buffer_printf(&out, "MSRP %s REPORT\r\n", id.text);
    add_header(&heading, "To-Path", message->head.from_path);
    add_header(&heading, "From-Path", msrp_path_last(message->head.to_path));
    add_header(&heading, "Message-ID", message->head.message_id);
    add_header(&heading, "Byte-Range",
               slice_str(arena_printf(&play->scratch, "1-%zu/%zu", size, size)));
    add_header(&heading, "Status", slice_str(arena_printf(&play->scratch, "000 %03u", status)));
    add_other_headers(&heading, SLICE_NONE);
    buffer_printf(&out, MSRP_END_LINE_DASHES "%s%c\r\n", id.text, MSRP_LAST);
    peer_write(peer, buffer_slice(&out));
    buffer_free(&out);
}
