/* The packets that have been read from the file and not yet dealt with. */
#include <assert.h>
#include <stdlib.h>

#include "codec/capture/layers.h"

enum {
    MAX_OCTETS = 16 * 1024 * 1024
};

void queue_init(struct reader *reader)
{
    TAILQ_INIT(&reader->queue);
    for (size_t i = 0; i < QUEUE_BUCKETS; i++)
        TAILQ_INIT(&reader->buckets[i]);
}

static uint64_t hash_of(enum transport_kind transport, const struct endpoint *end)
{
    const uint64_t hosts = transport == TRANSPORT_TCP ? slice_hash(endpoint_address(end)) : 0;
    return hosts + slice_hash(MAP_KEY(end->port));
}

static size_t bucket_of(enum transport_kind transport, const struct endpoint *one,
                        const struct endpoint *other)
{
    return (hash_of(transport, one) + hash_of(transport, other)) % QUEUE_BUCKETS;
}

/* One that is overdue is taken before anything can look for it. */
static bool is_sought(const struct packet *packet)
{
    return packet->kind == PACKET_TRANSPORT && packet->place.transport != TRANSPORT_UDP &&
           !packet->is_overdue;
}

struct packet *queue_add(struct reader *reader, const struct packet *packet)
{
    const size_t size = packet->payload.len + packet->surplus;
    struct packet *copy = memory_resize(NULL, sizeof *copy + size);
    *copy = *packet;
    copy->payload = slice_of(copy + 1, packet->payload.len);
    if (size > 0)
        memcpy(copy + 1, packet->payload.ptr, size);
    if (packet->is_overdue)
        TAILQ_INSERT_HEAD(&reader->queue, copy, link);
    else
        TAILQ_INSERT_TAIL(&reader->queue, copy, link);
    copy->serial = reader->serial++;
    if (is_sought(copy)) {
        const struct capture_place *place = &copy->place;
        copy->bucket = bucket_of(place->transport, &place->source, &place->destination);
        TAILQ_INSERT_TAIL(&reader->buckets[copy->bucket], copy, kin);
    }
    reader->queue_count++;
    reader->queue_octets += size;
    return copy;
}

void queue_remove(struct reader *reader, struct packet *packet)
{
    TAILQ_REMOVE(&reader->queue, packet, link);
    if (is_sought(packet))
        TAILQ_REMOVE(&reader->buckets[packet->bucket], packet, kin);
    reader->queue_count--;
    reader->queue_octets -= packet->payload.len + packet->surplus;
}

static bool read_ahead(struct reader *reader)
{
    return reader->queue_count < QUEUE_REACH && reader->queue_octets < MAX_OCTETS &&
           input_read(reader);
}

struct packet *queue_take(struct reader *reader)
{
    for (;;) {
        while (reader->queue_count == 0) {
            if (!read_ahead(reader))
                return NULL;
        }
        struct packet *packet = TAILQ_FIRST(&reader->queue);
        for (bool more = true; more && packet->datagram != NULL;)
            more = read_ahead(reader);
        queue_remove(reader, packet);
        assert(TAILQ_FIRST(&reader->queue) != packet);
        if (packet->kind != PACKET_FRAGMENTS)
            return packet;
        if (packet->datagram != NULL)
            fragments_give_up(reader, packet->datagram);
        free(packet);
    }
}

struct queue_cursor queue_cursor(enum transport_kind transport, const struct endpoint *one,
                                 const struct endpoint *other, size_t reach)
{
    return (struct queue_cursor){transport, bucket_of(transport, one, other), reach, NULL};
}

struct packet *queue_look(struct reader *reader, struct queue_cursor *cursor)
{
    for (;;) {
        struct packet *next = cursor->at != NULL ? TAILQ_NEXT(cursor->at, kin)
                                                 : TAILQ_FIRST(&reader->buckets[cursor->bucket]);
        if (next == NULL) {
            if (reader->queue_count >= cursor->reach || !read_ahead(reader))
                return NULL;
            continue;
        }
        if (next->serial - TAILQ_FIRST(&reader->queue)->serial >= cursor->reach)
            return NULL;
        cursor->at = next;
        if (next->place.transport == cursor->transport)
            return next;
    }
}
