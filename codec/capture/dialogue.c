#include "codec/capture/dialogue.h"

#include "codec/capture/tls.h"

void dialogue_open(struct dialogue *dialogue, size_t client, const struct capture_place *place)
{
    if (dialogue->has_handshake || dialogue->protocol != SCENT_NONE)
        return;
    dialogue->has_handshake = true;
    dialogue->client = client;
    dialogue->opening = *place;
}

void dialogue_anchor(struct dialogue *dialogue, size_t side)
{
    dialogue->streams[side].state = STREAM_AT_START;
}

enum offer dialogue_offer(const struct dialogue *dialogue, const struct capture_place *place)
{
    const int64_t now = place_time(place);
    if (dialogue->has_handshake)
        return offers_find(dialogue->reader, &dialogue->opening.destination, now);
    const enum offer offer = offers_find(dialogue->reader, &place->destination, now);
    return offer != OFFER_NONE ? offer : offers_find(dialogue->reader, &place->source, now);
}

static struct capture_place inside(const struct dialogue *dialogue,
                                   const struct capture_place *place)
{
    struct capture_place marked = *place;
    marked.is_secure = dialogue->tls != NULL;
    return marked;
}

static void report_opaque(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                          const char *why)
{
    struct capture_place from_client = *place;
    from_client.is_secure = true;
    if (side != (dialogue->has_handshake ? dialogue->client : tls_client(dialogue->tls, side))) {
        from_client.source = place->destination;
        from_client.destination = place->source;
    }
    const bool is_ours =
        dialogue->protocol != SCENT_NONE || dialogue_offer(dialogue, place) != OFFER_NONE;
    sink_problem(&dialogue->reader->sink, &from_client, CAPTURE_OPAQUE, !is_ours,
                 "a TLS connection cannot be read: %s", why);
    dialogue->is_opaque = true;
    stream_reset(dialogue, 0, STREAM_HUNTING);
    stream_reset(dialogue, 1, STREAM_HUNTING);
}

static void add_secure(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                       struct slice octets)
{
    tls_push(dialogue->tls, side, place, octets);
    struct tls_output output;
    enum tls_event event = TLS_NEED_MORE;
    while ((event = tls_next(dialogue->tls, side, &output)) == TLS_GOT_DATA) {
        output.place.is_secure = true;
        stream_add(dialogue, side, &output.place, output.data, NULL);
    }
    if (event != TLS_UNREADABLE)
        return;
    /* What has been delivered must not pass for the whole of it. */
    const struct capture_place marked = inside(dialogue, place);
    if (dialogue->has_frames)
        stream_gap(dialogue, side, &marked, "cannot be decrypted from this frame on");
    report_opaque(dialogue, side, place, output.problem);
    sink_omit_tally(&dialogue->reader->sink, OMIT_TLS, (struct tally){1, octets.len});
}

static void start_tls(struct dialogue *dialogue, size_t side, struct slice first)
{
    const struct capture_place span = dialogue->streams[side].span;
    dialogue->tls = tls_session_new(&dialogue->reader->keylog);
    for (size_t i = 0; i < COUNT_OF(dialogue->streams); i++) {
        struct stream *stream = &dialogue->streams[i];
        sink_omit_tally(&dialogue->reader->sink, OMIT_TLS, stream->skipped);
        stream->skipped = (struct tally){0};
        stream_reset(dialogue, i, STREAM_AT_START);
    }
    add_secure(dialogue, side, &span, first);
}

void dialogue_add(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                  struct slice octets)
{
    if (octets.len == 0)
        return;
    if (dialogue->is_opaque) {
        sink_omit_tally(&dialogue->reader->sink, OMIT_TLS, (struct tally){1, octets.len});
    } else if (dialogue->tls != NULL) {
        add_secure(dialogue, side, place, octets);
    } else {
        struct buffer tls = {0};
        stream_add(dialogue, side, place, octets, &tls);
        if (tls.len > 0)
            start_tls(dialogue, side, buffer_slice(&tls));
        buffer_free(&tls);
    }
}

void dialogue_gap(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                  const char *why)
{
    if (dialogue->is_opaque)
        return;
    const struct capture_place marked = inside(dialogue, place);
    if (dialogue->tls != NULL && !tls_gap(dialogue->tls, side))
        report_opaque(dialogue, side, place, "the capture lacks part of it, and it has no keys");
    else
        stream_gap(dialogue, side, &marked, why);
}

void dialogue_end(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                  enum ending ending)
{
    const struct stream *stream = &dialogue->streams[side];
    if (dialogue->tls == NULL && !dialogue->has_frames && stream->state == STREAM_HUNTING &&
        stream->skipped.frames > 0 && !dialogue->is_opaque &&
        dialogue_offer(dialogue, place) == OFFER_SECURE) {
        dialogue->tls = tls_session_new(&dialogue->reader->keylog);
        report_opaque(dialogue, side, place, "its handshake is not in the capture");
    }
    if (dialogue->tls != NULL && tls_is_inside(dialogue->tls, side))
        dialogue_gap(dialogue, side, place, "ends inside a TLS record");
    const struct capture_place marked = inside(dialogue, place);
    stream_end(dialogue, side, &marked, ending);
}

bool dialogue_is_inside(const struct dialogue *dialogue, size_t side)
{
    return stream_is_inside(&dialogue->streams[side]) ||
           (dialogue->tls != NULL && tls_is_inside(dialogue->tls, side));
}

bool dialogue_is_ours(const struct dialogue *dialogue)
{
    return dialogue->protocol != SCENT_NONE;
}

bool dialogue_is_foreign(const struct dialogue *dialogue)
{
    enum {
        LONG_HUNT = 1024 * 1024
    };
    const struct stream *streams = dialogue->streams;
    return dialogue->is_opaque ||
           (dialogue->protocol == SCENT_NONE &&
            (streams[0].state == STREAM_FOREIGN || streams[1].state == STREAM_FOREIGN ||
             streams[0].skipped.octets + streams[1].skipped.octets > LONG_HUNT));
}

void dialogue_free(struct dialogue *dialogue)
{
    stream_reset(dialogue, 0, STREAM_HUNTING);
    stream_reset(dialogue, 1, STREAM_HUNTING);
    tls_session_free(dialogue->tls);
}
