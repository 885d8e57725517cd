#include "codec/capture/stream.h"

#include "codec/h248/message.h"

enum {
    TPKT_HEADER = 4,
    TPKT_VERSION = 3,
    SNIFF_LENGTH = 128, /* enough for any start line or message header */
};

static const char *protocol_name(const struct stream *stream)
{
    return stream->protocol == STREAM_MSRP ? "MSRP" : "H.248";
}

static void lose_step(struct stream *stream)
{
    stream->in_step = false;
    buffer_free(&stream->held);
    msrp_parser_free(&stream->msrp);
}

static void report_malformed(struct stream *stream, const struct sink *sink,
                             const struct capture_place *place, const char *problem)
{
    sink_problem(sink, place, CAPTURE_MALFORMED, "the %s stream is broken: %s",
                 protocol_name(stream), problem);
    stream->told = true;
    lose_step(stream);
}

static void add_tpkt(struct stream *stream, const struct sink *sink,
                     const struct capture_place *place, struct slice octets)
{
    buffer_add(&stream->held, octets);
    struct slice rest = buffer_slice(&stream->held);
    while (rest.len >= TPKT_HEADER) {
        const size_t length = slice_be16(rest, 2);
        if (slice_octet(rest, 0) != TPKT_VERSION || length < TPKT_HEADER) {
            report_malformed(stream, sink, place, "a TPKT header is not version 3 with a length");
            return;
        }
        if (length > rest.len)
            break;
        /* An empty TPKT is a keep-alive. */
        if (length > TPKT_HEADER)
            sink_h248(sink, place, slice_skip(slice_head(rest, length), TPKT_HEADER));
        rest = slice_skip(rest, length);
    }
    buffer_drop(&stream->held, stream->held.len - rest.len);
}

static void add_msrp(struct stream *stream, const struct sink *sink,
                     const struct capture_place *place, struct slice octets)
{
    msrp_parser_push(&stream->msrp, octets);
    enum msrp_event event = MSRP_NEED_MORE;
    while ((event = msrp_parser_frame(&stream->msrp)) == MSRP_GOT_END) {
        const struct capture_item item = {
            .kind = CAPTURE_MSRP, .place = *place, .msrp = &stream->msrp.frame};
        sink->callback(sink->context, &item);
    }
    if (event == MSRP_BROKEN)
        report_malformed(stream, sink, place, stream->msrp.problem);
}

/* Returns false while `start` is too short to tell. */
static bool recognise(struct slice start, enum stream_protocol *protocol)
{
    *protocol = STREAM_UNKNOWN;
    if (slice_octet(start, 0) == TPKT_VERSION) {
        if (start.len < TPKT_HEADER || start.len < size_min(slice_be16(start, 2), SNIFF_LENGTH))
            return false;
        if (slice_be16(start, 2) == TPKT_HEADER)
            return start.len > TPKT_HEADER && recognise(slice_skip(start, TPKT_HEADER), protocol);
        if (h248_sniff(slice_skip(start, TPKT_HEADER)) != H248_NOT_H248)
            *protocol = STREAM_TPKT;
        return true;
    }
    const struct slice word = slice_head(start, strlen("MSRP "));
    if (!slice_equal(word, slice_of("MSRP ", word.len)))
        return true;
    struct msrp_head head;
    if (!slice_has(start, '\n') && start.len < SNIFF_LENGTH)
        return false;
    if (msrp_parse_start_line(slice_next_line(&start), &head))
        *protocol = STREAM_MSRP;
    return true;
}

/* A frame is looked for at the start of each segment, which is where senders put one. */
static void search(struct stream *stream, const struct sink *sink,
                   const struct capture_place *place, struct slice octets)
{
    buffer_add(&stream->held, octets);
    enum stream_protocol protocol = STREAM_UNKNOWN;
    if (!recognise(buffer_slice(&stream->held), &protocol) && stream->held.len <= UINT16_MAX)
        return;
    struct buffer found = stream->held;
    stream->held = (struct buffer){0};
    if (protocol == STREAM_UNKNOWN) {
        stream->skipped = true;
    } else {
        stream->protocol = protocol;
        if (stream->skipped && !stream->told)
            sink_problem(sink, place, CAPTURE_GAP,
                         "the %s stream could not be read before this frame",
                         protocol_name(stream));
        stream->in_step = true;
        stream->skipped = stream->told = false;
        stream_add(stream, sink, place, buffer_slice(&found));
    }
    buffer_free(&found);
}

void stream_add(struct stream *stream, const struct sink *sink, const struct capture_place *place,
                struct slice octets)
{
    if (octets.len == 0)
        return;
    if (!stream->in_step)
        search(stream, sink, place, octets);
    else if (stream->protocol == STREAM_TPKT)
        add_tpkt(stream, sink, place, octets);
    else
        add_msrp(stream, sink, place, octets);
}

void stream_gap(struct stream *stream, const struct sink *sink, const struct capture_place *place)
{
    if (stream->protocol != STREAM_UNKNOWN) {
        sink_problem(sink, place, CAPTURE_GAP,
                     "TCP data of the %s stream is missing before this frame",
                     protocol_name(stream));
        stream->told = true;
    }
    stream->skipped = true;
    lose_step(stream);
}

void stream_end(struct stream *stream, const struct sink *sink, const struct capture_place *place,
                bool closed)
{
    if (stream->in_step && (stream->held.len > 0 || msrp_parser_is_inside(&stream->msrp)))
        sink_problem(sink, place, closed ? CAPTURE_MALFORMED : CAPTURE_GAP, "%s inside an %s frame",
                     closed ? "the connection closes" : "the capture ends", protocol_name(stream));
    else if (!stream->in_step && stream->protocol != STREAM_UNKNOWN && stream->skipped &&
             !stream->told)
        sink_problem(sink, place, CAPTURE_GAP,
                     "one direction of an %s connection could not be read", protocol_name(stream));
    lose_step(stream);
    stream->skipped = false;
}
