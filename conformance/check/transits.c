/* Follows the chunks and responses of each message on a link, up to its streams. */
#include <stdlib.h>

#include "conformance/check/fate.h"
#include "conformance/check/link.h"

/* A message, until it is whole and each of its chunks has been answered. Streams may end meanwhile,
 * so they are known by their keys. */
struct transit {
    struct digester digester;
    struct arena arena;
    struct slice paths[2]; /* by the way; each may be SLICE_NONE */
    uint64_t serials[2];
    uint64_t id;
    uint64_t first_frame;
    size_t users; /* unanswered chunks, and one while it is unfinished */
    bool is_whole;
    bool is_repeat[2];
    bool has_failed;
    bool has_body;
};

static struct stream *stream_of(const struct checker *checker, const struct transit *transit,
                                enum way way)
{
    struct stream *stream = transit->paths[way].ptr != NULL
                                ? map_get(&checker->streams_by_path, transit->paths[way])
                                : NULL;
    return stream != NULL && stream->serial == transit->serials[way] ? stream : NULL;
}

static void release(void *value)
{
    struct transit *transit = value;
    if (--transit->users > 0)
        return;
    digester_free(&transit->digester);
    arena_free(&transit->arena);
    free(transit);
}

/* RFC 4975 5.4: a message may be sent again, and is then not passed on again. */
static bool is_repeat(struct stream *stream, enum way way, uint64_t id)
{
    for (size_t i = 0; i < size_min(stream->id_count, RECENT_IDS); i++) {
        if (stream->recent_ids[i] == id + way)
            return true;
    }
    stream->recent_ids[stream->id_count++ % RECENT_IDS] = id + way;
    return false;
}

static struct transit *begin(const struct capture_item *item, const struct route *route)
{
    struct transit *transit = memory_new(sizeof *transit);
    transit->id = slice_hash(item->msrp->head.message_id);
    transit->first_frame =
        item->place.first_frame != 0 ? item->place.first_frame : item->place.frame;
    transit->users = 1;
    for (enum way way = INWARD; way <= OUTWARD; way++) {
        struct stream *stream = route->streams[way];
        if (stream == NULL)
            continue;
        transit->paths[way] = arena_slice(&transit->arena, stream->path_key);
        transit->serials[way] = stream->serial;
        transit->is_repeat[way] = item->msrp->has_body && is_repeat(stream, way, transit->id);
    }
    return transit;
}

static void finish(struct checker *checker, struct transit *transit)
{
    transit->is_whole = true;
    if (transit->has_body && transit->paths[INWARD].ptr == NULL &&
        transit->paths[OUTWARD].ptr == NULL)
        note_omission(checker, WITHOUT_STREAM, checker->now.frame);
    for (enum way way = INWARD; way <= OUTWARD && transit->digester.digest.whole_size > 0; way++) {
        struct stream *stream = stream_of(checker, transit, way);
        const struct crossing crossing = {&transit->digester.digest, transit->id,
                                          transit->first_frame, transit->is_repeat[way]};
        if (stream != NULL && transit->digester.is_in_doubt)
            stream->termination->context->has_lost_notes = true;
        else if (stream != NULL)
            (way == INWARD ? relay_arrive : relay_depart)(checker, stream, &crossing);
        if (stream != NULL && way == INWARD && transit->has_failed)
            relay_refuse(stream, transit->id);
    }
}

static void take_chunk(struct link_end *end, const struct capture_item *item,
                       const struct route *route)
{
    struct checker *checker = end->link->checker;
    const struct msrp_frame *frame = item->msrp;
    const uint64_t key[] = {slice_hash(frame->head.from_path), slice_hash(frame->head.message_id)};
    struct transit *transit =
        end->transits.count > 0 ? map_get(&end->transits, MAP_KEY(key)) : NULL;
    const bool is_listed = transit != NULL;
    if (!is_listed)
        transit = begin(item, route);
    transit->has_body |= frame->has_body;
    if (msrp_wants_response(&frame->head, MSRP_OK) &&
        map_get(&end->awaited, frame->head.transaction_id) == NULL) {
        map_put(&end->awaited, frame->head.transaction_id, transit);
        transit->users++;
        if (stream_of(checker, transit, OUTWARD) != NULL)
            stream_of(checker, transit, OUTWARD)->unanswered++;
    }
    if (frame->flag == MSRP_ABORT && route->streams[OUTWARD] != NULL)
        relay_excuse(checker, route->streams[OUTWARD]);
    if (frame->flag != MSRP_ABORT && digester_add(&transit->digester, &checker->scratch, frame)) {
        finish(checker, transit);
    } else if (frame->flag != MSRP_ABORT) {
        map_put(&end->transits, MAP_KEY(key), transit);
        return;
    }
    if (is_listed)
        map_remove(&end->transits, MAP_KEY(key));
    release(transit);
}

static void take_failure(struct checker *checker, struct stream *stream, enum way way, uint64_t id)
{
    if (way == INWARD)
        relay_refuse(stream, id);
    else
        relay_excuse(checker, stream);
}

void transits_take_request(struct link_end *end, const struct capture_item *item,
                           const struct route *route)
{
    const struct msrp_head *head = &item->msrp->head;
    for (enum way way = INWARD; way <= OUTWARD; way++) {
        struct stream *stream = route->streams[way];
        if (stream != NULL && head->defect != NULL) {
            stream->termination->context->has_lost_notes = true;
            stream->termination->is_counted = false;
        } else if (stream != NULL && head->kind == MSRP_SEND) {
            statistics_note_chunk(stream, way, item->msrp);
        } else if (stream != NULL && head->kind == MSRP_REPORT && head->status != MSRP_OK) {
            /* It is about a message that went the other way, which may then count or not. */
            stream->termination->has_sure_counts = false;
            take_failure(end->link->checker, stream, way == INWARD ? OUTWARD : INWARD,
                         slice_hash(head->message_id));
        }
    }
    if (head->kind == MSRP_SEND && head->defect == NULL)
        take_chunk(end, item, route);
}

static void take_success(struct checker *checker, struct stream *stream, enum way way,
                         const struct transit *transit)
{
    const uint64_t size = transit->digester.digest.size;
    if (way == INWARD)
        relay_acknowledge(stream, transit->id);
    if (size == 0 || transit->is_repeat[way] || transit->digester.is_in_doubt)
        return;
    /* H.248.MSRP 6.2 and 8.6.1 give no status for a message that is discarded, so it may have had a
     * 200 and yet not count as received. */
    if (way == INWARD && !fate_is_to_be_taken(checker, stream, &transit->digester.digest))
        return;
    statistics_note_success(checker, stream, way, size);
    if (stream->is_plain && stream->termination->has_sure_counts &&
        context_is_quiet(stream->termination->context, transit->first_frame))
        events_count(checker, stream, way, size);
}

/* `end` has sent the request. */
void transits_take_response(struct link_end *end, const struct msrp_head *head)
{
    struct checker *checker = end->link->checker;
    struct transit *transit = map_get(&end->awaited, head->transaction_id);
    if (transit == NULL)
        return;
    map_remove(&end->awaited, head->transaction_id);
    transit->has_failed |= head->status != MSRP_OK;
    for (enum way way = INWARD; way <= OUTWARD; way++) {
        struct stream *stream = stream_of(checker, transit, way);
        if (stream == NULL)
            continue;
        if (head->status != MSRP_OK)
            take_failure(checker, stream, way, transit->id);
        stream->unanswered -= way == OUTWARD && stream->unanswered > 0;
        if (head->status == MSRP_OK)
            stream->connection = end->link->connection;
        else if (head->status == MSRP_NO_SESSION || head->status == MSRP_ALREADY_BOUND)
            stream->connection = 0;
        if (transit->is_whole && !transit->has_failed && transit->users == 1)
            take_success(checker, stream, way, transit);
    }
    release(transit);
}

void transits_free(struct link_end *end)
{
    map_free(&end->transits, release);
    map_free(&end->awaited, release);
}
