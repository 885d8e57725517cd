/* Puts IP fragments together, in any order. A datagram that is not whole has a packet in the queue
 * where its first fragment came, so the queue's limits bound it, and its loss is told in place. */
#include <stdlib.h>

#include "codec/capture/layers.h"
#include "util/buffer.h"

enum {
    UNIT = 8,
    BITS = 32,
    LONGEST = 65536,
    MAX_WHOLE = 256, /* that are kept, to know the copies of their fragments */
};

#define LIFETIME (30 * MICROSECONDS)
#define COPY_TIME (MICROSECONDS / 20)

struct datagram_key {
    struct endpoint source;
    struct endpoint destination;
    uint32_t id;
    uint32_t protocol;
};

struct datagram {
    struct datagram_key key;
    struct packet model; /* all but the payload */
    struct packet *placeholder;
    struct buffer octets;
    size_t length; /* 0 until the last fragment has come */
    size_t filled;
    uint64_t frames;
    uint32_t units[LONGEST / UNIT / BITS]; /* a bit for each that is there */
};

static void free_datagram(void *value)
{
    struct datagram *datagram = value;
    buffer_free(&datagram->octets);
    free(datagram);
}

void fragments_init(struct reader *reader)
{
    recent_init(&reader->whole_datagrams, MAX_WHOLE, LIFETIME, free_datagram);
}

static bool has_unit(const struct datagram *datagram, size_t at)
{
    return at < LONGEST && datagram->units[at / UNIT / BITS] & 1U << at / UNIT % BITS;
}

/* A fragment that contradicts those before it is of another datagram, with the same ID. */
static bool fits(const struct datagram *datagram, const struct packet *packet, size_t offset,
                 bool is_last, int64_t within)
{
    const struct slice data = packet->payload;
    const size_t end = offset + data.len + packet->lacking;
    if (llabs(place_time(&packet->place) - place_time(&datagram->model.place)) > within ||
        (datagram->length > 0 && (is_last ? end != datagram->length : end > datagram->length)) ||
        (is_last && end < datagram->octets.len))
        return false;
    for (size_t at = 0; at < data.len; at += UNIT) {
        const struct slice unit = slice_head(slice_skip(data, at), UNIT);
        const struct slice known = slice_skip(buffer_slice(&datagram->octets), offset + at);
        if (has_unit(datagram, offset + at) && !slice_equal(unit, slice_head(known, unit.len)))
            return false;
    }
    return true;
}

static struct datagram *start(struct reader *reader, const struct datagram_key *key,
                              const struct packet *packet)
{
    struct datagram *datagram = memory_new(sizeof *datagram);
    datagram->key = *key;
    datagram->model = (struct packet){.place = packet->place,
                                      .protocol = packet->protocol,
                                      .id = packet->id,
                                      .depth = packet->depth};
    const struct packet placeholder = {
        .kind = PACKET_FRAGMENTS, .is_overdue = packet->is_overdue, .datagram = datagram};
    datagram->placeholder = queue_add(reader, &placeholder);
    map_put(&reader->partial_datagrams, MAP_KEY(*key), datagram);
    return datagram;
}

static void store(struct reader *reader, struct datagram *datagram, const struct packet *packet,
                  size_t offset, bool is_last)
{
    const bool is_cut = packet->missing != NULL || packet->may_lack_more;
    const size_t len = packet->payload.len;
    const struct slice data =
        slice_head(packet->payload, is_last && !is_cut ? len : len - len % UNIT);
    const size_t end = offset + data.len;
    if (end > datagram->octets.len) {
        const size_t growth = end - datagram->octets.len;
        memset(buffer_extend(&datagram->octets, growth), 0, growth);
        reader->queue_octets += growth;
    }
    const size_t before = datagram->filled;
    for (size_t at = offset; at < end; at += UNIT) {
        if (has_unit(datagram, at))
            continue;
        const size_t size = size_min(UNIT, end - at);
        memcpy(datagram->octets.data + at, data.ptr + (at - offset), size);
        datagram->units[at / UNIT / BITS] |= 1U << at / UNIT % BITS;
        datagram->filled += size;
    }
    if (is_last && !is_cut)
        datagram->length = end;
    if (packet->missing != NULL)
        datagram->model.missing = packet->missing;
    if (datagram->filled == before && !is_cut)
        sink_omit(&reader->sink, OMIT_DOUBLED);
    else
        datagram->frames++;
    place_widen(&datagram->model.place, &packet->place);
}

static void unlist(struct reader *reader, const struct datagram *datagram)
{
    if (map_get(&reader->partial_datagrams, MAP_KEY(datagram->key)) == datagram)
        map_remove(&reader->partial_datagrams, MAP_KEY(datagram->key));
    reader->queue_octets -= datagram->octets.len;
}

void fragments_add(struct reader *reader, const struct packet *packet, size_t offset, bool is_last)
{
    if (offset + packet->payload.len > LONGEST) {
        sink_omit(&reader->sink, OMIT_BAD_HEADER);
        return;
    }
    const struct datagram_key key = {packet->place.source, packet->place.destination, packet->id,
                                     packet->protocol};
    const int64_t now = place_time(&packet->place);
    struct datagram *datagram = map_get(&reader->partial_datagrams, MAP_KEY(key));
    if (datagram == NULL || !fits(datagram, packet, offset, is_last, LIFETIME)) {
        const struct datagram *whole = recent_get(&reader->whole_datagrams, MAP_KEY(key), now);
        if (whole != NULL && fits(whole, packet, offset, is_last, COPY_TIME)) {
            sink_omit(&reader->sink, OMIT_DOUBLED);
            return;
        }
        datagram = start(reader, &key, packet);
    }
    store(reader, datagram, packet, offset, is_last);
    if (datagram->length == 0 || datagram->filled < datagram->length)
        return;

    unlist(reader, datagram);
    datagram->placeholder->datagram = NULL;
    struct packet whole = datagram->model;
    whole.payload = buffer_slice(&datagram->octets);
    whole.missing = NULL;
    whole.is_overdue = packet->is_overdue;
    ip_read_payload(reader, &whole);
    recent_put(&reader->whole_datagrams, MAP_KEY(key), datagram, now);
}

void fragments_give_up(struct reader *reader, struct datagram *datagram)
{
    unlist(reader, datagram);
    sink_omit_tally(&reader->sink, OMIT_FRAGMENTS, (struct tally){datagram->frames, 0});
    size_t length = 0;
    while (has_unit(datagram, length))
        length += UNIT;
    struct packet part = datagram->model;
    part.payload = slice_head(buffer_slice(&datagram->octets), length);
    part.may_lack_more = part.is_overdue = true;
    if (part.missing == NULL)
        part.missing = "some of its IP fragments are missing";
    /* With ports and no more, nothing can be told from it either. */
    if (length > UNIT) {
        ip_read_payload(reader, &part);
    } else {
        part.kind = PACKET_HEADLESS;
        queue_add(reader, &part);
    }
    free_datagram(datagram);
}
