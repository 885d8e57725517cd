/* The packets that have been read from the file and not yet dealt with. */
#include <stdlib.h>

#include "codec/capture/layers.h"

enum {
    MAX_OCTETS = 16 * 1024 * 1024
};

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
    reader->queue_count++;
    reader->queue_octets += size;
    return copy;
}

void queue_remove(struct reader *reader, struct packet *packet)
{
    TAILQ_REMOVE(&reader->queue, packet, link);
    reader->queue_count--;
    reader->queue_octets -= packet->payload.len + packet->surplus;
}

static bool read_ahead(struct reader *reader)
{
    return reader->queue_count < QUEUE_REACH && reader->queue_octets < MAX_OCTETS &&
           input_read(reader);
}

/* The first if `packet` is NULL. */
static struct packet *packet_after(struct reader *reader, const struct packet *packet)
{
    for (;;) {
        struct packet *next =
            packet != NULL ? TAILQ_NEXT(packet, link) : TAILQ_FIRST(&reader->queue);
        if (next != NULL || !read_ahead(reader))
            return next;
    }
}

struct packet *queue_take(struct reader *reader)
{
    for (;;) {
        struct packet *packet = packet_after(reader, NULL);
        if (packet == NULL)
            return NULL;
        for (bool more = true; more && packet->datagram != NULL;)
            more = read_ahead(reader);
        queue_remove(reader, packet);
        if (packet->kind != PACKET_FRAGMENTS)
            return packet;
        if (packet->datagram != NULL)
            fragments_give_up(reader, packet->datagram);
        free(packet);
    }
}

struct packet *queue_look(struct reader *reader, struct queue_cursor *cursor)
{
    const uint32_t reversed = cursor->ports << 16 | cursor->ports >> 16;
    while (cursor->reach > 0) {
        struct packet *packet = cursor->at = packet_after(reader, cursor->at);
        cursor->reach = packet != NULL ? cursor->reach - 1 : 0;
        if (packet != NULL && packet->kind == PACKET_TRANSPORT &&
            (packet->ports == cursor->ports || packet->ports == reversed) &&
            packet->place.transport == cursor->transport)
            return packet;
    }
    return NULL;
}
