#include <stdlib.h>
#include <sys/queue.h>

#include "codec/capture/stream.h"
#include "util/map.h"

/* How much may wait behind a hole before the hole counts as lost. */
enum {
    MAX_WAITING_SEGMENTS = 4096
};

struct segment {
    TAILQ_ENTRY(segment) link;
    struct capture_place place;
    uint32_t sequence;
    bool fin;
    size_t len;
    char data[];
};

struct direction {
    bool started;
    bool ended;
    uint32_t first; /* the sequence number at which it started */
    uint32_t next;
    TAILQ_HEAD(segments, segment) waiting; /* in order of sequence number */
    size_t waiting_count;
    struct capture_place latest;

    /* What the other side has acknowledged: first, and at most, with the packet that did. */
    bool acknowledged;
    uint32_t first_ack;
    uint32_t highest_ack;
    struct capture_place ack_place;

    struct stream stream;
};

struct connection {
    TAILQ_ENTRY(connection) link;
    uint64_t number;
    struct direction directions[2];
};

struct tcp_table {
    const struct sink *sink;
    struct map by_endpoints;
    TAILQ_HEAD(, connection) connections;
    uint64_t count;
};

/* Sequence numbers wrap, so "before" means by less than half the circle. */
static bool is_before(uint32_t a, uint32_t b)
{
    return a - b > INT32_MAX;
}

static struct direction *opposite(struct connection *connection, const struct direction *direction)
{
    return &connection->directions[direction == &connection->directions[0]];
}

/* What one direction has shown itself to be, the other is too. */
static void share_protocol(struct connection *connection, struct direction *direction)
{
    if (direction->stream.protocol == STREAM_UNKNOWN)
        direction->stream.protocol = opposite(connection, direction)->stream.protocol;
}

static void close_direction(const struct sink *sink, struct connection *connection,
                            struct direction *direction, const struct capture_place *place)
{
    share_protocol(connection, direction);
    stream_end(&direction->stream, sink, place, true);
    direction->ended = true;
    if (direction->stream.protocol == STREAM_MSRP) {
        const struct capture_item item = {.kind = CAPTURE_CLOSE, .place = *place};
        sink->callback(sink->context, &item);
    }
}

/* Passes on the waiting segments that are next in turn; with `force`, even after a hole. They are
 * credited to `place`, the packet that let them through, if there is one. */
static void release(const struct sink *sink, struct connection *connection,
                    struct direction *direction, const struct capture_place *place, bool force)
{
    struct segment *segment = TAILQ_FIRST(&direction->waiting);
    while (segment != NULL && (force || !is_before(direction->next, segment->sequence))) {
        const struct capture_place *credited = place != NULL ? place : &segment->place;
        if (is_before(direction->next, segment->sequence) && !direction->ended) {
            share_protocol(connection, direction);
            stream_gap(&direction->stream, sink, credited);
            direction->next = segment->sequence;
        }
        const struct slice fresh =
            slice_skip(slice_of(segment->data, segment->len), direction->next - segment->sequence);
        if (!direction->ended) {
            direction->next += fresh.len & UINT32_MAX;
            stream_add(&direction->stream, sink, credited, fresh);
            if (segment->fin)
                close_direction(sink, connection, direction, credited);
        }
        struct segment *following = TAILQ_NEXT(segment, link);
        TAILQ_REMOVE(&direction->waiting, segment, link);
        direction->waiting_count--;
        free(segment);
        segment = following;
    }
}

static void enqueue(struct direction *direction, const struct capture_place *place,
                    uint32_t sequence, struct slice data, bool fin)
{
    struct segment *segment = memory_resize(NULL, sizeof *segment + data.len);
    *segment = (struct segment){.place = *place, .sequence = sequence, .fin = fin, .len = data.len};
    memcpy(segment->data, data.ptr, data.len);

    struct segment *before = TAILQ_LAST(&direction->waiting, segments);
    while (before != NULL && is_before(sequence, before->sequence))
        before = TAILQ_PREV(before, segments, link);
    if (before != NULL)
        TAILQ_INSERT_AFTER(&direction->waiting, before, segment, link);
    else
        TAILQ_INSERT_HEAD(&direction->waiting, segment, link);
    direction->waiting_count++;
}

static void note_ack(struct direction *direction, uint32_t ack, const struct capture_place *place)
{
    if (direction->acknowledged && !is_before(direction->highest_ack, ack))
        return;
    if (!direction->acknowledged)
        direction->first_ack = ack;
    direction->acknowledged = true;
    direction->highest_ack = ack;
    direction->ack_place = *place;
}

/* No later segment shows the loss of the last ones, but their acknowledgement does. */
static bool lacks_its_end(const struct direction *direction)
{
    const uint32_t seen = direction->started ? direction->next : direction->first_ack;
    /* One number more may be a FIN, which holds no data. */
    return direction->acknowledged && !direction->ended &&
           is_before(seen + 1, direction->highest_ack);
}

static void finish(const struct sink *sink, struct connection *connection)
{
    for (size_t i = 0; i < COUNT_OF(connection->directions); i++)
        release(sink, connection, &connection->directions[i], NULL, true);
    for (size_t i = 0; i < COUNT_OF(connection->directions); i++) {
        struct direction *direction = &connection->directions[i];
        share_protocol(connection, direction);
        if (lacks_its_end(direction))
            stream_gap(&direction->stream, sink, &direction->ack_place);
        direction->acknowledged = false; /* one whose ports were used again is finished twice */
        stream_end(&direction->stream, sink, &direction->latest, false);
    }
}

static struct connection *find_connection(struct tcp_table *table,
                                          const struct capture_place *place, bool opening,
                                          uint32_t sequence, size_t *side)
{
    *side = memcmp(&place->source, &place->destination, sizeof place->source) > 0;
    struct endpoint key[2];
    key[*side] = place->source;
    key[!*side] = place->destination;

    struct connection *connection = map_get(&table->by_endpoints, MAP_KEY(key));
    if (connection != NULL) {
        const struct direction *direction = &connection->directions[*side];
        if (!opening || !direction->started || direction->first == sequence)
            return connection;
        /* The ports are being used again. */
        finish(table->sink, connection);
    }
    connection = memory_new(sizeof *connection);
    connection->number = ++table->count;
    TAILQ_INIT(&connection->directions[0].waiting);
    TAILQ_INIT(&connection->directions[1].waiting);
    TAILQ_INSERT_TAIL(&table->connections, connection, link);
    map_put(&table->by_endpoints, MAP_KEY(key), connection);
    return connection;
}

void tcp_read(struct tcp_table *table, const struct packet *packet)
{
    const struct slice tcp = packet->payload;
    const size_t header =
        tcp.len >= TCP_HEADER ? (slice_octet(tcp, 12) >> 4) * sizeof(uint32_t) : 0;
    if (header < TCP_HEADER)
        return;
    const uint8_t flags = slice_octet(tcp, 13);
    const uint32_t sequence = slice_be32(tcp, 4) + ((flags & TCP_SYN) != 0);
    const struct slice data = slice_skip(tcp, header);

    size_t side = 0;
    const bool opening = (flags & (TCP_SYN | TCP_ACK)) == TCP_SYN;
    struct connection *connection =
        find_connection(table, &packet->place, opening, sequence, &side);
    struct direction *direction = &connection->directions[side];
    struct capture_place place = packet->place;
    place.connection = connection->number;
    if ((flags & (TCP_ACK | TCP_RST)) == TCP_ACK)
        note_ack(opposite(connection, direction), slice_be32(tcp, 8), &place);
    if (direction->ended)
        return;
    direction->latest = place;

    if (flags & TCP_RST) {
        release(table->sink, connection, direction, NULL, true);
        if (!direction->ended)
            close_direction(table->sink, connection, direction, &direction->latest);
        return;
    }
    const bool fin = flags & TCP_FIN && packet->missing == NULL;
    if (!direction->started && (flags & TCP_SYN || data.len > 0 || fin)) {
        direction->started = true;
        direction->first = direction->next = sequence;
    }
    if (data.len > 0 || fin)
        enqueue(direction, &direction->latest, sequence, data, fin);
    release(table->sink, connection, direction, &direction->latest, false);
    if (direction->waiting_count > MAX_WAITING_SEGMENTS)
        release(table->sink, connection, direction, NULL, true);
}

struct tcp_table *tcp_table_new(const struct sink *sink)
{
    struct tcp_table *table = memory_new(sizeof *table);
    table->sink = sink;
    TAILQ_INIT(&table->connections);
    return table;
}

void tcp_table_finish(struct tcp_table *table)
{
    struct connection *connection = TAILQ_FIRST(&table->connections);
    while (connection != NULL) {
        struct connection *following = TAILQ_NEXT(connection, link);
        finish(table->sink, connection);
        free(connection);
        connection = following;
    }
    map_free(&table->by_endpoints, NULL);
    free(table);
}
