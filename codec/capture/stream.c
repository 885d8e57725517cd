/* One direction of a TCP connection: finds out what it is, cuts it into messages, and finds the
 * next after a gap. */
#include "codec/capture/dialogue.h"

enum {
    DOUBTS_OF_A_HUNT = 2
};

static const char *protocol_name(const struct dialogue *dialogue)
{
    return dialogue->protocol == SCENT_MSRP ? "MSRP" : "H.248";
}

static void report_gap(const struct dialogue *dialogue, const struct capture_place *place,
                       const char *why)
{
    sink_problem(&dialogue->reader->sink, place, CAPTURE_GAP, false, "TCP data of the %s stream %s",
                 protocol_name(dialogue), why);
}

/* The first time, what was kept back for want of a protocol is told. */
static void set_protocol(struct dialogue *dialogue, enum scent protocol)
{
    if (dialogue->protocol != SCENT_NONE) {
        dialogue->protocol = protocol;
        return;
    }
    dialogue->protocol = protocol;
    if (protocol == SCENT_MSRP && dialogue->has_handshake) {
        struct capture_item item = {.kind = CAPTURE_OPEN, .place = dialogue->opening};
        item.place.is_secure = dialogue->tls != NULL;
        sink_item(&dialogue->reader->sink, &item);
    }
    for (size_t i = 0; i < COUNT_OF(dialogue->streams); i++) {
        struct stream *stream = &dialogue->streams[i];
        if (stream->deferred != NULL)
            report_gap(dialogue, &stream->deferred_place, stream->deferred);
        stream->deferred = NULL;
    }
}

static void defer(struct stream *stream, const struct capture_place *place, const char *why)
{
    if (stream->deferred == NULL) {
        stream->deferred = why;
        stream->deferred_place = *place;
    }
}

/* Whether the protocol is known by now, from the content or from SDP. */
static bool is_expected(struct dialogue *dialogue, const struct capture_place *place)
{
    if (dialogue->protocol == SCENT_NONE && dialogue_offer(dialogue, place) != OFFER_NONE)
        set_protocol(dialogue, SCENT_MSRP);
    return dialogue->protocol != SCENT_NONE;
}

static void count_skipped(struct dialogue *dialogue, struct stream *stream)
{
    enum omission reason = stream->has_lost_step ? OMIT_OUT_OF_STEP : OMIT_BEFORE_FIRST;
    if (dialogue->protocol == SCENT_NONE)
        reason = dialogue->is_opaque ? OMIT_TLS : OMIT_OTHER_TCP;
    sink_omit_tally(&dialogue->reader->sink, reason, stream->skipped);
    stream->skipped = (struct tally){0};
}

static void lose_step(struct stream *stream, enum stream_state state)
{
    stream->state = state;
    stream->history = 0;
    stream->span.frame = 0;
    buffer_free(&stream->held);
    msrp_parser_free(&stream->msrp);
}

void stream_reset(struct dialogue *dialogue, size_t side, enum stream_state state)
{
    count_skipped(dialogue, &dialogue->streams[side]);
    lose_step(&dialogue->streams[side], state);
}

static void report_broken(struct dialogue *dialogue, struct stream *stream, const char *problem,
                          bool is_proven)
{
    const struct sink *sink = &dialogue->reader->sink;
    if (is_proven)
        sink_problem(sink, &stream->span, CAPTURE_MALFORMED, false, "the %s stream is broken: %s",
                     protocol_name(dialogue), problem);
    else
        sink_problem(sink, &stream->span, CAPTURE_GAP, false, "the %s stream cannot be read: %s",
                     protocol_name(dialogue), problem);
    stream->has_lost_step = true;
}

/* Frames */

/* The two leave in `rest` what follows a fault. */
static void add_tpkt(struct dialogue *dialogue, struct stream *stream,
                     const struct capture_place *place, struct slice octets, struct buffer *rest)
{
    buffer_add(&stream->held, octets);
    struct slice unread = buffer_slice(&stream->held);
    while (unread.len >= TPKT_HEADER) {
        const size_t length = slice_be16(unread, 2);
        if (slice_octet(unread, 0) != TPKT_VERSION || length < TPKT_HEADER) {
            report_broken(dialogue, stream, "a TPKT header is not version 3 with a length",
                          stream->doubts == 0);
            buffer_add(rest, slice_skip(unread, 1));
            lose_step(stream, STREAM_HUNTING);
            return;
        }
        if (length > unread.len)
            break;
        /* An empty TPKT is a keep-alive. */
        if (length > TPKT_HEADER)
            reader_deliver_h248(dialogue->reader, &stream->span,
                                slice_skip(slice_head(unread, length), TPKT_HEADER));
        unread = slice_skip(unread, length);
        stream->span = *place;
    }
    buffer_drop(&stream->held, stream->held.len - unread.len);
}

static void add_msrp(struct dialogue *dialogue, struct stream *stream,
                     const struct capture_place *place, struct slice octets, struct buffer *rest)
{
    struct msrp_parser *parser = &stream->msrp;
    msrp_parser_push(parser, octets);
    enum msrp_event event = MSRP_NEED_MORE;
    while ((event = msrp_parser_frame(parser)) == MSRP_GOT_END) {
        const struct capture_item item = {
            .kind = CAPTURE_MSRP, .place = stream->span, .msrp = &parser->frame};
        sink_item(&dialogue->reader->sink, &item);
        stream->span = *place;
    }
    if (event != MSRP_BROKEN)
        return;
    report_broken(dialogue, stream, parser->problem, stream->doubts == 0 && !parser->is_over_limit);
    buffer_add(rest, slice_skip(parser->unread, 1));
    lose_step(stream, STREAM_HUNTING);
}

bool stream_is_inside(const struct stream *stream)
{
    return stream->state == STREAM_IN_STEP &&
           (stream->held.len > 0 || msrp_parser_is_inside(&stream->msrp));
}

static void add_frames(struct dialogue *dialogue, struct stream *stream,
                       const struct capture_place *place, struct slice octets, struct buffer *rest)
{
    place_widen(&stream->span, place);
    if (dialogue->protocol == SCENT_TPKT)
        add_tpkt(dialogue, stream, place, octets, rest);
    else
        add_msrp(dialogue, stream, place, octets, rest);
    if (stream->state == STREAM_IN_STEP && !stream_is_inside(stream)) {
        stream->span.frame = 0;
        stream->doubts -= stream->doubts > 0;
    }
}

/* Hunting */

/* Whether a stream that does not start with a frame is certain to be one that should. */
static bool is_false_start(const struct dialogue *dialogue, const struct stream *stream)
{
    const struct slice start = buffer_slice(&stream->held);
    /* A load balancer puts a header of its own in front, in one of two forms. */
    if (slice_starts(start, "PROXY ") || slice_starts(start, "\r\n\r\n"))
        return false;
    const enum offer offer = dialogue_offer(dialogue, &stream->span);
    /* The hello of an old TLS client has no record around it. */
    return dialogue->has_frames || slice_starts(start, "MSRP ") || offer == OFFER_PLAIN ||
           (offer == OFFER_SECURE && dialogue->tls != NULL);
}

static void start_otherwise(struct dialogue *dialogue, struct stream *stream, enum scent scent)
{
    stream->state = STREAM_HUNTING;
    if (!dialogue->has_frames && slice_starts(buffer_slice(&stream->held), "MSRP "))
        set_protocol(dialogue, SCENT_MSRP);
    if (scent == SCENT_BARE_H248 && !dialogue->has_frames) {
        /* H.248.1 D.2: over TCP, messages are delineated by TPKT. */
        set_protocol(dialogue, SCENT_TPKT);
        report_broken(dialogue, stream, "a message has no TPKT header", true);
    } else if (is_expected(dialogue, &stream->span)) {
        report_broken(dialogue, stream,
                      dialogue->protocol == SCENT_MSRP
                          ? "a frame does not begin with an MSRP start line"
                          : "it does not begin with a message in TPKT",
                      is_false_start(dialogue, stream));
    } else {
        defer(stream, &stream->span, "starts with something else");
        stream->state = STREAM_FOREIGN;
        stream->has_lost_step = true;
    }
}

/* Where H.248 is known to be, even a first message too damaged to recognise is passed on. */
static bool expects_tpkt(const struct dialogue *dialogue)
{
    const struct capture_place server = {.destination = dialogue->opening.destination};
    return dialogue->has_frames ? dialogue->protocol == SCENT_TPKT : place_has_h248_port(&server);
}

static enum scent scent_here(const struct dialogue *dialogue, struct slice octets, bool is_first)
{
    const enum scent scent = hunt_here(octets, is_first);
    if (scent == SCENT_NONE && is_first && slice_octet(octets, 0) == TPKT_VERSION &&
        expects_tpkt(dialogue))
        return SCENT_TPKT;
    if (scent == SCENT_TLS)
        return dialogue->has_frames || dialogue->tls != NULL ? SCENT_NONE : scent;
    const bool is_frame = scent == SCENT_TPKT || scent == SCENT_MSRP;
    return is_frame && dialogue->has_frames && scent != dialogue->protocol ? SCENT_NONE : scent;
}

/* Looks through what is held, in which the latest segment starts at `fresh`. */
static enum scent hunt(struct dialogue *dialogue, struct stream *stream, size_t fresh, size_t *at)
{
    const struct slice all = buffer_slice(&stream->held);
    const bool is_first = stream->state == STREAM_AT_START;
    *at = stream->history;
    if (is_first || *at == fresh || stream->is_at_segment) {
        /* After an empty line a body starts, whatever it looks like. */
        const bool is_body = slice_is(slice_head(all, *at), "\n\r\n");
        const enum scent scent = scent_here(dialogue, slice_skip(all, *at), is_first);
        if (is_first && (scent == SCENT_NONE || scent == SCENT_BARE_H248)) {
            start_otherwise(dialogue, stream, scent);
        } else if (scent != SCENT_NONE && !(is_body && scent == SCENT_MSRP) &&
                   !(scent == SCENT_TLS && stream->state == STREAM_FOREIGN)) {
            stream->is_at_segment = true;
            return scent;
        }
        ++*at;
    }
    stream->is_at_segment = false;
    enum scent scent = SCENT_NONE;
    if (stream->state == STREAM_FOREIGN && dialogue->protocol == SCENT_NONE)
        *at = all.len;
    else
        scent = hunt_within(all, at, dialogue->has_frames ? dialogue->protocol : SCENT_NONE);
    /* What was held came to nothing, so the segment's start has its turn. */
    if (fresh > stream->history && *at > fresh) {
        stream->history = fresh;
        return hunt(dialogue, stream, fresh, at);
    }
    return scent;
}

static void pass_over(struct dialogue *dialogue, struct stream *stream,
                      const struct capture_place *place, struct slice octets)
{
    enum {
        FIRST_LINE = 256
    };
    if (octets.len == 0)
        return;
    if (stream->skipped.frames == 0 && dialogue->protocol == SCENT_NONE)
        stream->is_sip |=
            slice_find(slice_head(octets, FIRST_LINE), slice_str("SIP/2.0")) != SLICE_NOT_FOUND;
    if (stream->is_sip)
        offers_learn(dialogue->reader, place, octets);
    stream->skipped.frames++;
    stream->skipped.octets += octets.len;
}

/* Leaves in `found` the octets from the start of a frame or of TLS, and says which it is. */
static enum scent search(struct dialogue *dialogue, struct stream *stream,
                         const struct capture_place *place, struct slice octets,
                         struct buffer *found)
{
    const size_t fresh = stream->held.len;
    const size_t history = stream->history;
    buffer_add(&stream->held, octets);
    place_widen(&stream->span, place);
    size_t at = 0;
    const enum scent scent = hunt(dialogue, stream, fresh, &at);
    const struct slice all = buffer_slice(&stream->held);
    pass_over(dialogue, stream, place, slice_skip(slice_head(all, at), history));
    if (at >= fresh)
        stream->span = *place;
    if (scent == SCENT_NONE || scent == SCENT_UNDECIDED) {
        stream->history = size_min(at, HUNT_HISTORY);
        buffer_drop(&stream->held, at - stream->history);
        if (scent == SCENT_NONE)
            stream->span.frame = 0;
        return scent;
    }
    buffer_add(found, slice_skip(all, at));
    stream->held.len = stream->history = 0;
    if (scent != SCENT_TLS) {
        set_protocol(dialogue, scent);
        count_skipped(dialogue, stream);
        dialogue->has_frames = true;
        stream->doubts = stream->state == STREAM_AT_START ? 0 : DOUBTS_OF_A_HUNT;
        stream->state = STREAM_IN_STEP;
    }
    return scent;
}

void stream_add(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                struct slice octets, struct buffer *tls)
{
    struct stream *stream = &dialogue->streams[side];
    struct buffer current = {0};
    while (octets.len > 0) {
        struct buffer rest = {0};
        if (stream->state == STREAM_IN_STEP) {
            add_frames(dialogue, stream, place, octets, &rest);
        } else if (search(dialogue, stream, place, octets, &rest) == SCENT_TLS) {
            buffer_add(tls, buffer_slice(&rest));
            rest.len = 0;
        }
        buffer_free(&current);
        current = rest;
        octets = buffer_slice(&current);
    }
    buffer_free(&current);
}

/* Gaps and ends */

/* With nothing whole to go by: the start of a frame that is cut, or else a well-known port. */
static enum scent guess(const struct dialogue *dialogue, const struct stream *stream,
                        const struct capture_place *place)
{
    const struct slice start = slice_skip(buffer_slice(&stream->held), stream->history);
    if (stream->is_at_segment && slice_starts(start, "MSRP "))
        return SCENT_MSRP;
    if (dialogue->streams[0].state == STREAM_FOREIGN ||
        dialogue->streams[1].state == STREAM_FOREIGN)
        return SCENT_NONE;
    struct capture_place ends = dialogue->has_handshake ? dialogue->opening : *place;
    if (dialogue->has_handshake)
        ends.source.port = 0;
    if (place_has_h248_port(&ends))
        return SCENT_TPKT;
    return ends.source.port == MSRP_PORT || ends.destination.port == MSRP_PORT ? SCENT_MSRP
                                                                               : SCENT_NONE;
}

void stream_gap(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                const char *why)
{
    struct stream *stream = &dialogue->streams[side];
    if (!is_expected(dialogue, place) && guess(dialogue, stream, place) != SCENT_NONE)
        set_protocol(dialogue, guess(dialogue, stream, place));
    if (dialogue->protocol != SCENT_NONE) {
        report_gap(dialogue, place, why);
        count_skipped(dialogue, stream);
    } else {
        defer(stream, place, why);
        sink_omit(&dialogue->reader->sink, OMIT_OTHER_LOSS);
    }
    stream->has_lost_step = true;
    lose_step(stream, stream->state == STREAM_FOREIGN ? STREAM_FOREIGN : STREAM_HUNTING);
}

static void report_unfinished(struct dialogue *dialogue, size_t side,
                              const struct capture_place *place, enum ending ending)
{
    static const char *const events[] = {[ENDING_FIN] = "the connection closes",
                                         [ENDING_RESET] = "the connection is reset",
                                         [ENDING_CAPTURE] = "the capture ends"};
    const struct stream *stream = &dialogue->streams[side];
    /* A reset may have been anyone's, and nobody need finish a frame for a peer that has left. */
    const bool is_proven = ending == ENDING_FIN && !dialogue->streams[!side].has_ended &&
                           stream->state != STREAM_HUNTING && stream->doubts == 0;
    struct capture_place span = stream->span;
    place_widen(&span, place);
    sink_problem(&dialogue->reader->sink, &span, is_proven ? CAPTURE_MALFORMED : CAPTURE_GAP, false,
                 "%s inside an %s frame", events[ending], protocol_name(dialogue));
}

void stream_end(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                enum ending ending)
{
    struct stream *stream = &dialogue->streams[side];
    const struct slice held = buffer_slice(&stream->held);
    const struct slice start = slice_skip(held, stream->history);
    if (stream->state == STREAM_IN_STEP) {
        if (stream_is_inside(stream))
            report_unfinished(dialogue, side, place, ending);
    } else if (held.len > 0 && stream->state != STREAM_FOREIGN && is_expected(dialogue, place)) {
        const bool is_keep_alive = dialogue->protocol == SCENT_TPKT && start.len % TPKT_HEADER == 0;
        if (stream->is_at_segment && start.len > 0 && !is_keep_alive)
            report_unfinished(dialogue, side, place, ending);
        else if (dialogue->protocol == SCENT_MSRP && !stream->has_lost_step &&
                 !hunt_follows_end_line(held))
            report_gap(dialogue, place, "has neither the start nor the end of a frame");
    }
    stream->has_ended = true;
    stream_reset(dialogue, side, STREAM_HUNTING);
    if (ending != ENDING_CAPTURE && dialogue->protocol == SCENT_MSRP) {
        const struct capture_item item = {.kind = CAPTURE_CLOSE, .place = *place};
        sink_item(&dialogue->reader->sink, &item);
    }
}
