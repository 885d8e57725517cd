/* Puts the octets of a TCP connection in order. An acknowledgement of octets that have not been
 * seen decides their fate: they are fetched from further on in the capture, or else they are a gap.
 */
#include "codec/capture/tcp.h"

#include <stdlib.h>

enum {
    /* How much may wait behind a hole before the hole counts as lost. */
    MAX_WAITING_SEGMENTS = 4096,
    MAX_WAITING_OCTETS = 64 * 1024 * 1024,

    NEARBY = 256 * 1024, /* how far before the first segment that is seen others are sought */
    WINDOW = 128 * 1024 * 1024, /* a sequence number further off is of another connection */
    CHECK_SEQUENCE = 4,         /* Ethernet's, which some captures keep */
};

static const char is_missing[] = "is missing before this frame";

struct waiting {
    TAILQ_ENTRY(waiting) link;
    struct segment segment;
    char data[];
};

bool segment_parse(const struct packet *packet, struct segment *segment)
{
    enum {
        UP_TO_FLAGS = 14
    };
    const struct slice tcp = packet->payload;
    const size_t header =
        tcp.len >= UP_TO_FLAGS ? (slice_octet(tcp, 12) >> 4) * sizeof(uint32_t) : 0;
    if (header < TCP_HEADER || header > tcp.len + packet->lacking)
        return false;
    const uint8_t flags = slice_octet(tcp, 13);
    const struct slice data = slice_skip(tcp, header);
    *segment = (struct segment){
        .place = packet->place,
        .flags = flags,
        .sequence = slice_be32(tcp, 4) + ((flags & TCP_SYN) != 0),
        .ack = slice_be32(tcp, 8),
        .data = data,
        .lacking = size_min(tcp.len + packet->lacking - header - data.len, WINDOW) & UINT32_MAX,
        .surplus = data.len > 0 ? packet->surplus & UINT32_MAX : 0,
    };
    /* Where such a segment ends is not known. Its acknowledgement will show. */
    if (packet->may_lack_more && data.len > 0)
        segment->flags &= UINT8_MAX ^ TCP_FIN;
    if (flags & TCP_RST) {
        segment->flags = TCP_RST;
        segment->data = SLICE_NONE;
        segment->lacking = segment->surplus = 0;
    }
    return true;
}

static uint32_t data_end(const struct segment *segment)
{
    const uint32_t length = segment->data.len & UINT32_MAX;
    return segment->sequence + length + segment->lacking;
}

/* How many sequence numbers it takes, without a SYN's. */
static uint32_t extent(const struct segment *segment)
{
    return data_end(segment) - segment->sequence + ((segment->flags & TCP_FIN) != 0);
}

/* The frame and time of `when`, and the endpoints of that side. */
static struct capture_place place_of(const struct connection *connection, size_t side,
                                     const struct capture_place *when)
{
    struct capture_place place = *when;
    place.source = connection->ends[side];
    place.destination = connection->ends[!side];
    place.connection = connection->number;
    return place;
}

/* In order */

static void end(struct connection *connection, size_t side, const struct capture_place *when,
                enum ending ending)
{
    const struct capture_place place = place_of(connection, side, when);
    connection->directions[side].has_ended = true;
    dialogue_end(&connection->dialogue, side, &place, ending);
}

static void lose(struct connection *connection, size_t side, const struct capture_place *when,
                 uint32_t until, const char *why)
{
    const struct capture_place place = place_of(connection, side, when);
    connection->directions[side].next = until;
    connection->directions[side].has_data = true;
    dialogue_gap(&connection->dialogue, side, &place, why);
}

/* It starts no later than the octet that is next. */
static void consume(struct connection *connection, size_t side, const struct segment *segment)
{
    struct direction *direction = &connection->directions[side];
    const uint32_t known = direction->next - segment->sequence;
    if (direction->has_ended || known >= extent(segment)) {
        if (segment->data.len > 0)
            sink_omit(&connection->reader->sink, OMIT_REPEATED);
        return;
    }
    const struct slice fresh = slice_skip(segment->data, known);
    direction->has_data = true;
    direction->next += fresh.len & UINT32_MAX;
    dialogue_add(&connection->dialogue, side, &segment->place, fresh);
    if (direction->next != data_end(segment))
        lose(connection, side, &segment->place, data_end(segment),
             "is missing: the packet was captured only in part");
    if (segment->flags & TCP_FIN) {
        direction->next++;
        end(connection, side, &segment->place, ENDING_FIN);
    }
}

/* Passes on the waiting segments that are next in turn; at the end, those behind a hole too. */
static void release(struct connection *connection, size_t side, bool is_final)
{
    struct direction *direction = &connection->directions[side];
    struct waiting *first = TAILQ_FIRST(&direction->waiting);
    while (first != NULL) {
        if (!direction->has_ended && serial_before(direction->next, first->segment.sequence)) {
            if (!is_final)
                return;
            lose(connection, side, &first->segment.place, first->segment.sequence, is_missing);
        }
        struct waiting *following = TAILQ_NEXT(first, link);
        TAILQ_REMOVE(&direction->waiting, first, link);
        direction->waiting_count--;
        *connection->waiting_octets -= sizeof *first + first->segment.data.len;
        consume(connection, side, &first->segment);
        free(first);
        first = following;
    }
}

static void enqueue(struct connection *connection, size_t side, const struct segment *segment)
{
    struct direction *direction = &connection->directions[side];
    const size_t size = sizeof(struct waiting) + segment->data.len;
    struct waiting *waiting = memory_resize(NULL, size);
    waiting->segment = *segment;
    waiting->segment.data.ptr = waiting->data;
    if (segment->data.len > 0)
        memcpy(waiting->data, segment->data.ptr, segment->data.len);

    struct waiting *before = TAILQ_LAST(&direction->waiting, waitings);
    while (before != NULL && serial_before(segment->sequence, before->segment.sequence))
        before = TAILQ_PREV(before, waitings, link);
    if (before != NULL)
        TAILQ_INSERT_AFTER(&direction->waiting, before, waiting, link);
    else
        TAILQ_INSERT_HEAD(&direction->waiting, waiting, link);
    direction->waiting_count++;
    *connection->waiting_octets += size;
}

/* Looking ahead */

static struct queue_cursor cursor_of(const struct connection *connection, size_t reach)
{
    return queue_cursor(TRANSPORT_TCP, &connection->ends[0], &connection->ends[1],
                        dialogue_is_foreign(&connection->dialogue) ? 0 : reach);
}

/* The next segment of either side, up to the start of another connection on the same ports. */
static bool look(const struct connection *connection, struct queue_cursor *cursor, size_t *side,
                 struct segment *segment)
{
    while (queue_look(connection->reader, cursor) != NULL) {
        struct endpoint ends[2];
        *side = place_ends(&cursor->at->place, ends);
        if (endpoint_equal(&ends[0], &connection->ends[0]) &&
            endpoint_equal(&ends[1], &connection->ends[1]) && segment_parse(cursor->at, segment))
            return !(segment->flags & TCP_SYN && connection_is_over(connection, *side, segment));
    }
    return false;
}

/* Offloading can leave IP's length too short. What follows tells data from a link's trailer. */
static void claim_surplus(const struct connection *connection, size_t side, struct segment *segment)
{
    const uint32_t short_end = data_end(segment);
    const uint32_t fin = (segment->flags & TCP_FIN) != 0;
    struct queue_cursor cursor = cursor_of(connection, QUEUE_GLANCE);
    struct segment later;
    for (size_t from = 0; look(connection, &cursor, &from, &later);) {
        const uint32_t shown = (from == side ? later.sequence : later.ack) - fin;
        if ((from != side && !(later.flags & TCP_ACK)) || serial_before(shown, short_end))
            continue;
        if (shown == short_end + segment->surplus)
            segment->data.len += segment->surplus;
        if (from == side || shown == short_end ||
            !serial_before(shown, short_end + segment->surplus))
            return;
    }
}

/* Takes a later packet now, if it has the octet that is next. Else lowers `*until` to the first
 * octet that a later packet does have, and says whether there is any. */
static bool fetch(struct connection *connection, size_t side, uint32_t *until, bool *has_later)
{
    const uint32_t next = connection->directions[side].next;
    struct queue_cursor cursor = cursor_of(connection, QUEUE_REACH);
    struct segment later;
    for (size_t from = 0; look(connection, &cursor, &from, &later);) {
        if (from != side || extent(&later) == 0)
            continue;
        if (next - later.sequence < extent(&later)) {
            queue_remove(connection->reader, cursor.at);
            connection_take(connection, side, &later);
            free(cursor.at);
            return true;
        }
        if (serial_before(next, later.sequence) && later.sequence - next < WINDOW) {
            *has_later = true;
            if (serial_before(later.sequence, *until))
                *until = later.sequence;
        }
    }
    return false;
}

/* What was on its way when the capture began is no gap. */
static bool is_joining(const struct connection *connection, size_t side,
                       const struct capture_place *when)
{
    return !connection->dialogue.has_handshake && !connection->directions[side].has_data &&
           llabs(place_time(when) - connection->start_time) < JOINING_TIME;
}

/* All before `target` has been sent. */
static void catch_up(struct connection *connection, size_t side, uint32_t target,
                     const struct capture_place *when)
{
    struct direction *direction = &connection->directions[side];
    if (direction->is_busy && serial_before(direction->busy_at, target))
        target = direction->busy_at;
    while (!direction->has_ended && serial_before(direction->next, target)) {
        const struct waiting *first = TAILQ_FIRST(&direction->waiting);
        bool has_later = first != NULL || direction->is_busy;
        uint32_t until = target;
        if (first != NULL && serial_before(first->segment.sequence, until))
            until = first->segment.sequence;
        if (fetch(connection, side, &until, &has_later))
            continue;
        if (is_joining(connection, side, when) && !connection->directions[!side].has_data) {
            direction->next = until;
        } else if (until - direction->next == 1 && !has_later &&
                   !dialogue_is_inside(&connection->dialogue, side)) {
            direction->next = until; /* one number between frames, and the last: a FIN */
            end(connection, side, when, ENDING_FIN);
        } else {
            lose(connection, side, when, until, is_missing);
        }
        release(connection, side, false);
    }
}

/* Starting */

static void start(struct direction *direction, uint32_t sequence)
{
    direction->has_started = true;
    direction->first = direction->next = direction->sent = direction->acked = sequence;
}

static void anchor(struct connection *connection, size_t side, uint32_t sequence)
{
    struct direction *direction = &connection->directions[side];
    if (direction->has_data || direction->waiting_count > 0)
        return;
    start(direction, sequence);
    direction->is_anchored = true;
    dialogue_anchor(&connection->dialogue, side);
}

static void take_syn(struct connection *connection, size_t side, const struct segment *segment)
{
    const size_t client = segment->flags & TCP_ACK ? !side : side;
    const struct capture_place place = place_of(connection, client, &segment->place);
    dialogue_open(&connection->dialogue, client, &place);
    anchor(connection, side, segment->sequence);
    if (client != side && !connection->directions[client].is_anchored)
        anchor(connection, client, segment->ack);
}

/* Starts a direction that has had no SYN at `known`, or at what comes late and is before that. */
static void join(struct connection *connection, size_t side, uint32_t known)
{
    uint32_t earliest = known;
    struct queue_cursor cursor = cursor_of(connection, QUEUE_GLANCE);
    struct segment later;
    for (size_t from = 0; look(connection, &cursor, &from, &later);) {
        const bool is_near = known - (from == side ? later.sequence : later.ack) < NEARBY;
        if (later.flags & TCP_SYN && (from == side || later.flags & TCP_ACK)) {
            if (!is_near)
                break;
            take_syn(connection, from, &later);
            if (connection->directions[side].is_anchored)
                return;
        } else if (from == side && is_near && extent(&later) > 0 &&
                   serial_before(later.sequence, earliest)) {
            earliest = later.sequence;
        }
    }
    start(&connection->directions[side], earliest);
}

/* Segments */

static void acknowledge(struct connection *connection, size_t side, const struct segment *segment)
{
    struct direction *direction = &connection->directions[side];
    if (!direction->has_started)
        join(connection, side, segment->ack);
    if (serial_distance(direction->next, segment->ack) >= WINDOW)
        return;
    direction->has_acks = true;
    if (serial_before(direction->acked, segment->ack))
        direction->acked = segment->ack;
    catch_up(connection, side, segment->ack, &segment->place);
}

static void take_reset(struct connection *connection, size_t side, const struct segment *segment)
{
    const struct direction *direction = &connection->directions[side];
    if (direction->has_started && serial_distance(direction->next, segment->sequence) >= WINDOW)
        return;
    if (direction->has_started)
        catch_up(connection, side, segment->sequence, &segment->place);
    if (!direction->has_ended)
        end(connection, side, &segment->place, ENDING_RESET);
    release(connection, side, false);
}

static void take_data(struct connection *connection, size_t side, const struct segment *segment)
{
    struct direction *direction = &connection->directions[side];
    if (direction->has_ended || !serial_before(direction->next, segment->sequence)) {
        consume(connection, side, segment);
        release(connection, side, false);
        return;
    }
    enqueue(connection, side, segment);
    /* It can wait for a retransmission only where an acknowledgement will end the wait. */
    if (!direction->has_acks || is_joining(connection, side, &segment->place) ||
        direction->waiting_count > MAX_WAITING_SEGMENTS ||
        *connection->waiting_octets > MAX_WAITING_OCTETS)
        catch_up(connection, side, segment->sequence, &segment->place);
    else
        catch_up(connection, side, direction->acked, &segment->place);
}

void connection_take(struct connection *connection, size_t side, struct segment *segment)
{
    struct direction *direction = &connection->directions[side];
    segment->place.connection = connection->number;
    direction->latest = segment->place;
    if (segment->flags & TCP_RST) {
        take_reset(connection, side, segment);
        return;
    }
    if (segment->flags & TCP_SYN)
        take_syn(connection, side, segment);
    else if (!direction->has_started && extent(segment) > 0)
        join(connection, side, segment->sequence);
    if (segment->surplus > CHECK_SEQUENCE)
        claim_surplus(connection, side, segment);
    if (direction->has_started && segment->sequence - direction->sent < WINDOW)
        direction->sent = segment->sequence;

    if (segment->flags & TCP_ACK) {
        const bool was_busy = direction->is_busy;
        const uint32_t was_at = direction->busy_at;
        direction->is_busy = true;
        if (!was_busy || serial_before(segment->sequence, was_at))
            direction->busy_at = segment->sequence;
        acknowledge(connection, !side, segment);
        direction->is_busy = was_busy;
        direction->busy_at = was_at;
    }
    if (extent(segment) > 0)
        take_data(connection, side, segment);
}

bool connection_is_over(const struct connection *connection, size_t side,
                        const struct segment *segment)
{
    const struct direction *direction = &connection->directions[side];
    if (segment->flags & TCP_SYN) {
        if (direction->has_started && direction->first == segment->sequence)
            return false;
        /* A server may answer a repeated SYN with another number. */
        return direction->has_data || direction->has_ended ||
               (direction->is_anchored && !(segment->flags & TCP_ACK));
    }
    if (!direction->has_started || segment->data.len == 0)
        return false;
    if (serial_distance(direction->next, segment->sequence) >= WINDOW)
        return true;
    /* After its end, a direction can only repeat itself. */
    const uint32_t history = direction->next - direction->first;
    return direction->has_ended &&
           (serial_before(direction->next, data_end(segment)) ||
            direction->next - segment->sequence > size_min(history, WINDOW) + NEARBY);
}

void connection_finish(struct connection *connection)
{
    release(connection, 0, true);
    release(connection, 1, true);
    for (size_t side = 0; side < COUNT_OF(connection->directions); side++) {
        const struct direction *direction = &connection->directions[side];
        /* One number more may be a FIN, which holds no data. */
        if (!direction->has_ended && direction->has_data &&
            serial_before(direction->next + 1, direction->sent))
            lose(connection, side, &direction->latest, direction->sent, is_missing);
        if (!direction->has_ended)
            end(connection, side, &direction->latest, ENDING_CAPTURE);
    }
    dialogue_free(&connection->dialogue);
    free(connection);
}
