/* The TCP connections of a capture. They are kept in three tables, so that neither closed
 * connections nor a flood of other people's can push out one that is being read. */
#include <stdlib.h>

#include "codec/capture/tcp.h"

enum standing {
    STANDING_OURS,
    STANDING_OTHER,
    STANDING_CLOSED,
    STANDING_COUNT,
};

static const struct {
    size_t count;
    int64_t idle_seconds;
} limits[STANDING_COUNT] = {
    [STANDING_OURS] = {65536, 43200},
    [STANDING_OTHER] = {16384, 3600},
    [STANDING_CLOSED] = {2048, 240},
};

struct tcp_table {
    struct reader *reader;
    struct recent connections[STANDING_COUNT];
    uint64_t count;
    size_t waiting_octets;
};

static void release(void *value)
{
    connection_finish(value);
}

struct tcp_table *tcp_table_new(struct reader *reader)
{
    struct tcp_table *table = memory_new(sizeof *table);
    table->reader = reader;
    for (size_t i = 0; i < STANDING_COUNT; i++)
        recent_init(&table->connections[i], limits[i].count, limits[i].idle_seconds * MICROSECONDS,
                    release);
    return table;
}

void tcp_table_finish(struct tcp_table *table)
{
    for (size_t i = 0; i < STANDING_COUNT; i++)
        recent_free(&table->connections[i]);
    free(table);
}

static struct connection *new_connection(struct tcp_table *table, const struct packet *packet)
{
    struct connection *connection = memory_new(sizeof *connection);
    connection->reader = connection->dialogue.reader = table->reader;
    connection->waiting_octets = &table->waiting_octets;
    connection->number = ++table->count;
    connection->start_time = place_time(&packet->place);
    place_ends(&packet->place, connection->ends);
    for (size_t i = 0; i < COUNT_OF(connection->directions); i++) {
        TAILQ_INIT(&connection->directions[i].waiting);
        connection->directions[i].latest = packet->place;
    }
    return connection;
}

static enum standing standing_of(const struct connection *connection, const struct segment *segment,
                                 enum standing before)
{
    const struct direction *directions = connection->directions;
    const bool has_ended = directions[0].has_ended || directions[1].has_ended;
    if ((directions[0].has_ended && directions[1].has_ended) ||
        (has_ended && (segment->flags & TCP_RST || before == STANDING_CLOSED)))
        return STANDING_CLOSED;
    return dialogue_is_ours(&connection->dialogue) ? STANDING_OURS : STANDING_OTHER;
}

void tcp_read(struct tcp_table *table, const struct packet *packet)
{
    struct segment segment;
    if (!segment_parse(packet, &segment)) {
        sink_omit(&table->reader->sink, OMIT_BAD_HEADER);
        return;
    }
    struct endpoint ends[2];
    const size_t side = place_ends(&packet->place, ends);
    const int64_t now = place_time(&packet->place);
    struct connection *connection = NULL;
    enum standing before = STANDING_OURS;
    while (before < STANDING_COUNT &&
           (connection = recent_get(&table->connections[before], MAP_KEY(ends), now)) == NULL)
        before++;
    if (connection != NULL && connection_is_over(connection, side, &segment)) {
        recent_remove(&table->connections[before], MAP_KEY(ends));
        before = STANDING_COUNT;
        if (!(segment.flags & TCP_SYN) && !connection->directions[side].has_ended) {
            segment.place.connection = connection->number;
            dialogue_gap(&connection->dialogue, side, &segment.place,
                         "jumps, as if another connection had taken its ports");
        }
        connection_finish(connection);
        connection = NULL;
    }
    if (connection == NULL)
        connection = new_connection(table, packet);
    connection_take(connection, side, &segment);

    const enum standing after = standing_of(connection, &segment, before);
    if (after == before)
        return;
    if (before < STANDING_COUNT)
        recent_remove(&table->connections[before], MAP_KEY(ends));
    recent_put(&table->connections[after], MAP_KEY(ends), connection, now);
}
