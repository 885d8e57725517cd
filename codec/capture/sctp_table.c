/* The SCTP associations of a capture, each with all the pairs of addresses that it uses. Ports and
 * a tag do not prove that two paths are one association: some equipment gives all of its own the
 * same. So the TSNs must agree as well. */
#include <stdlib.h>

#include "codec/capture/sctp.h"

enum {
    TAG_AT = 4,
    MAX_TRIES = 8, /* later packets of a new path that are compared with every association */
    MAX_ASSOCIATIONS = 2048,
    NEARBY = 1024, /* TSNs */
};

#define LIFETIME (43200 * MICROSECONDS)

struct sctp_table {
    struct reader *reader;
    struct recent associations; /* by their first path */
    struct map paths;
    size_t piece_octets;
};

static void release(void *value)
{
    struct association *association = value;
    association_flush(association, 0);
    association_flush(association, 1);
    for (size_t i = 0; i < association->path_count; i++)
        map_remove(&association->table->paths, MAP_KEY(association->paths[i].ends));
    free(association);
}

struct sctp_table *sctp_table_new(struct reader *reader)
{
    struct sctp_table *table = memory_new(sizeof *table);
    table->reader = reader;
    recent_init(&table->associations, MAX_ASSOCIATIONS, LIFETIME, release);
    return table;
}

void sctp_table_finish(struct sctp_table *table)
{
    recent_free(&table->associations);
    map_free(&table->paths, NULL);
    free(table);
}

/* False for a packet whose tag is not its own direction's: an INIT has none, and the two that end
 * an association may reflect the other's. */
static bool tag_of(const struct packet *packet, uint32_t *tag)
{
    const struct slice chunks = sctp_chunks(packet);
    if (chunks.len < CHUNK_HEADER)
        return false;
    const uint8_t type = slice_octet(chunks, 0);
    *tag = slice_be32(packet->payload, TAG_AT);
    return type != CHUNK_INIT && type != CHUNK_ABORT && type != CHUNK_SHUTDOWN_COMPLETE;
}

static struct association *find_by_path(const struct sctp_table *table, const struct packet *packet,
                                        size_t *side)
{
    struct endpoint ends[2];
    *side = place_ends(&packet->place, ends);
    const struct path *path = map_get(&table->paths, MAP_KEY(ends));
    if (path == NULL)
        return NULL;
    *side ^= path->is_reversed;
    return path->association;
}

static bool is_near(const struct sender *sender, uint32_t tsn)
{
    return sender->has_started && serial_distance(sender->next, tsn) < NEARBY;
}

static bool has_ports(const struct association *association, size_t side,
                      const struct packet *packet)
{
    return packet->place.source.port == association->ends[side].port &&
           packet->place.destination.port == association->ends[!side].port;
}

/* Whether a packet by an unknown path is of that side. */
static bool fits(const struct association *association, size_t side, const struct packet *packet)
{
    const struct sender *sender = &association->senders[side];
    const struct sender *other = &association->senders[!side];
    uint32_t tag = 0;
    if (!has_ports(association, side, packet) || !tag_of(packet, &tag) || tag == 0 ||
        (sender->has_tag && sender->tag != tag))
        return false;
    /* An answer to an INIT may come from another address than was asked. */
    if (slice_octet(sctp_chunks(packet), 0) == CHUNK_INIT_ACK)
        return sender->has_tag && !other->has_data;
    bool agrees = false;
    struct slice rest = sctp_chunks(packet);
    for (struct slice chunk = sctp_next_block(&rest); chunk.len > 0;
         chunk = sctp_next_block(&rest)) {
        uint32_t tsn = 0;
        const struct sender *subject = sctp_acked_tsn(chunk, &tsn) ? other : sender;
        if ((subject == sender && !sctp_data_tsn(chunk, &tsn)) || !subject->has_started)
            continue;
        if (!is_near(subject, tsn))
            return false;
        agrees = true;
    }
    /* Without a tag to go by, an address must be shared. */
    return agrees &&
           (sender->has_tag || endpoint_equal(&packet->place.source, &association->ends[side]) ||
            endpoint_equal(&packet->place.destination, &association->ends[!side]) ||
            (other->has_data && other->next > NEARBY));
}

bool association_has(const struct association *association, size_t side,
                     const struct packet *packet)
{
    const struct sender *sender = &association->senders[side];
    size_t from = 0;
    uint32_t tag = 0;
    const struct association *owner = find_by_path(association->table, packet, &from);
    if (!tag_of(packet, &tag) || (sender->has_tag && sender->tag != tag))
        return false;
    if (owner != NULL)
        return owner == association && from == side;
    return sender->has_tag ? tag != 0 && has_ports(association, side, packet)
                           : fits(association, side, packet);
}

void association_foresee(struct association *association, size_t side)
{
    struct sender *sender = &association->senders[side];
    struct queue_cursor cursor =
        queue_cursor(TRANSPORT_SCTP, &association->ends[0], &association->ends[1], QUEUE_GLANCE);
    size_t from = 0;
    while (!sender->has_tag && queue_look(association->reader, &cursor) != NULL) {
        if (find_by_path(association->table, cursor.at, &from) == association && from == side)
            sender->has_tag = tag_of(cursor.at, &sender->tag);
    }
}

static bool fits_either(const void *value, const void *wish)
{
    return fits(value, 0, wish) || fits(value, 1, wish);
}

static struct association *find_by_fit(const struct sctp_table *table, const struct packet *packet,
                                       size_t *side)
{
    struct association *association = recent_find(&table->associations, fits_either, packet);
    if (association != NULL)
        *side = !fits(association, 0, packet);
    return association;
}

/* The first packet by a new path may have nothing to tie it to its association. Then a later one
 * does: by the same path, or with the same tag by a path that is known. */
static struct association *find_ahead(struct sctp_table *table, const struct packet *packet,
                                      size_t *side)
{
    const struct capture_place *place = &packet->place;
    struct queue_cursor cursor =
        queue_cursor(TRANSPORT_SCTP, &place->source, &place->destination, QUEUE_GLANCE);
    uint32_t tag = 0;
    if (table->paths.count == 0 || !tag_of(packet, &tag) || tag == 0)
        return NULL;
    struct endpoint ends[2];
    const size_t own_side = place_ends(place, ends);
    for (size_t tries = MAX_TRIES; tries > 0 && queue_look(table->reader, &cursor) != NULL;) {
        struct endpoint later_ends[2];
        const bool is_answer = place_ends(&cursor.at->place, later_ends) != own_side;
        struct association *association = NULL;
        uint32_t later_tag = 0;
        if (memcmp(ends, later_ends, sizeof ends) == 0) {
            tries--;
            association = find_by_fit(table, cursor.at, side);
            *side ^= is_answer;
        } else if (tag_of(cursor.at, &later_tag) && later_tag == tag) {
            association = find_by_path(table, cursor.at, side);
            if (association != NULL && association->senders[*side].has_tag)
                continue;
        }
        if (association != NULL && has_ports(association, *side, packet) &&
            (!association->senders[*side].has_tag || association->senders[*side].tag == tag))
            return association;
    }
    return NULL;
}

void association_add_path(struct association *association, size_t side, const struct packet *packet)
{
    size_t from = 0;
    if (association->path_count == SCTP_MAX_PATHS ||
        find_by_path(association->table, packet, &from) != NULL)
        return;
    struct path *path = &association->paths[association->path_count++];
    path->association = association;
    path->is_reversed = place_ends(&packet->place, path->ends) != side;
    map_put(&association->table->paths, MAP_KEY(path->ends), path);
}

static struct association *new_association(struct sctp_table *table, const struct packet *packet,
                                           size_t *side)
{
    struct association *association = memory_new(sizeof *association);
    association->reader = table->reader;
    association->table = table;
    association->piece_octets = &table->piece_octets;
    association->start_time = place_time(&packet->place);
    *side = place_ends(&packet->place, association->ends);
    TAILQ_INIT(&association->senders[0].pieces);
    TAILQ_INIT(&association->senders[1].pieces);
    recent_put(&table->associations, MAP_KEY(association->ends), association,
               association->start_time);
    return association;
}

/* Heartbeats, which run on every path, have nothing to tie them to an association or to tell. */
static bool has_numbers(const struct packet *packet)
{
    struct slice rest = sctp_chunks(packet);
    for (struct slice chunk = sctp_next_block(&rest); chunk.len > 0;
         chunk = sctp_next_block(&rest)) {
        uint32_t tsn = 0;
        if (sctp_data_tsn(chunk, &tsn) || sctp_acked_tsn(chunk, &tsn) ||
            slice_octet(chunk, 0) == CHUNK_INIT || slice_octet(chunk, 0) == CHUNK_INIT_ACK)
            return true;
    }
    return false;
}

static struct association *find_association(struct sctp_table *table, const struct packet *packet,
                                            size_t *side)
{
    struct association *association = find_by_path(table, packet, side);
    if (association != NULL || (!has_numbers(packet) && packet->missing == NULL))
        return association;
    association = find_by_fit(table, packet, side);
    if (association == NULL)
        association = find_ahead(table, packet, side);
    if (association == NULL)
        association = new_association(table, packet, side);
    association_add_path(association, *side, packet);
    return association;
}

void sctp_read(struct sctp_table *table, const struct packet *packet)
{
    size_t side = 0;
    struct association *association = find_association(table, packet, &side);
    if (association == NULL)
        return;
    recent_get(&table->associations, MAP_KEY(association->ends), place_time(&packet->place));
    struct sender *sender = &association->senders[side];
    uint32_t tag = 0;
    if (tag_of(packet, &tag) && has_numbers(packet)) {
        /* Another tag is another association, on the same ports. */
        if (sender->has_tag && sender->tag != tag) {
            association_flush(association, side);
            if (slice_octet(sctp_chunks(packet), 0) != CHUNK_INIT_ACK) {
                association_flush(association, !side);
                association->senders[!side].has_tag = false;
                association->start_time = place_time(&packet->place);
            }
        }
        sender->has_tag = true;
        sender->tag = tag;
    }
    association_take(association, side, packet);
}
