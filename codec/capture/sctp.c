/* Follows the TSNs of an SCTP association: drops retransmissions, joins fragments, and finds what
 * is missing. A chunk behind a hole does not wait, since its receiver need not either; but what
 * fills the hole is fetched from further on in the capture, if it is there. */
#include "codec/capture/sctp.h"

#include <stdlib.h>
#include <zlib.h>

#include "util/buffer.h"

enum {
    INTERLEAVED_HEADER = 20,
    DISTANT = 1024 * 1024, /* a TSN further off is of another association */
    MAX_DEPTH = 64,
    MAX_PIECES = 4096,
    MAX_PIECE_OCTETS = 64 * 1024 * 1024,
};

/* A DATA chunk, and in a sender's list a fragment with its octets behind it. */
struct piece {
    TAILQ_ENTRY(piece) link;
    struct capture_place place;
    uint32_t tsn;
    uint8_t flags;
    uint64_t message; /* the same in all fragments of one */
    uint32_t protocol;
    struct slice data;
    const char *missing;
};

/* A length below the header's own ends the list, as some equipment fills packets with zeros. */
struct slice sctp_next_block(struct slice *rest)
{
    const size_t length = rest->len >= CHUNK_HEADER ? slice_be16(*rest, 2) : 0;
    if (length < CHUNK_HEADER)
        return SLICE_NONE;
    const struct slice block = slice_head(*rest, length);
    *rest = slice_skip(*rest, (length + 3) / 4 * 4);
    return block;
}

struct slice sctp_chunks(const struct packet *packet)
{
    return slice_skip(packet->payload, SCTP_HEADER);
}

static bool first_field(struct slice chunk, uint8_t type, uint8_t other_type, uint32_t *value)
{
    if (chunk.len < CHUNK_HEADER + sizeof *value ||
        (slice_octet(chunk, 0) != type && slice_octet(chunk, 0) != other_type))
        return false;
    *value = slice_be32(chunk, CHUNK_HEADER);
    return true;
}

bool sctp_data_tsn(struct slice chunk, uint32_t *tsn)
{
    return first_field(chunk, CHUNK_DATA, CHUNK_INTERLEAVED_DATA, tsn);
}

bool sctp_acked_tsn(struct slice chunk, uint32_t *tsn)
{
    return first_field(chunk, CHUNK_SACK, CHUNK_SHUTDOWN, tsn);
}

/* Fragments */

static void drop_piece(struct association *association, struct sender *sender, struct piece *piece)
{
    TAILQ_REMOVE(&sender->pieces, piece, link);
    sender->piece_count--;
    *association->piece_octets -= sizeof *piece + piece->data.len;
    free(piece);
}

static bool continues(const struct piece *earlier, const struct piece *later)
{
    return earlier != NULL && later != NULL && earlier->tsn + 1 == later->tsn &&
           earlier->message == later->message && !(earlier->flags & SCTP_DATA_LAST) &&
           !(later->flags & SCTP_DATA_FIRST);
}

static struct piece *last_of_run(struct piece *piece)
{
    while (continues(piece, TAILQ_NEXT(piece, link)))
        piece = TAILQ_NEXT(piece, link);
    return piece;
}

/* Passes on the fragments that follow one another from `first`, whole or not. A run without a start
 * follows a gap that has been told, or the start of the capture. */
static void pass_run(struct association *association, size_t side, struct piece *first)
{
    struct sender *sender = &association->senders[side];
    const struct piece start = *first;
    const char *missing = NULL;
    struct capture_place span = {0};
    struct buffer message = {0};
    struct tally tally = {0};
    for (struct piece *piece = first, *next = NULL; piece != NULL; piece = next) {
        next = continues(piece, TAILQ_NEXT(piece, link)) ? TAILQ_NEXT(piece, link) : NULL;
        place_widen(&span, &piece->place);
        tally = (struct tally){tally.frames + 1, tally.octets + piece->data.len};
        if (missing == NULL) {
            buffer_add(&message, piece->data);
            missing = piece->missing;
        }
        if (missing == NULL && next == NULL && !(piece->flags & SCTP_DATA_LAST))
            missing = "some of its SCTP fragments are missing";
        drop_piece(association, sender, piece);
    }
    if (start.flags & SCTP_DATA_FIRST)
        sctp_user_read(association, side, &span, start.protocol, buffer_slice(&message), missing);
    else if (association->has_h248)
        sink_omit_tally(&association->reader->sink, OMIT_OUT_OF_STEP, tally);
    else
        sink_omit_tally(&association->reader->sink, OMIT_OTHER_SCTP, tally);
    buffer_free(&message);
}

/* Gives up the runs that nothing can complete any more, or all. */
static void sweep(struct association *association, size_t side, bool is_final)
{
    struct sender *sender = &association->senders[side];
    while (sender->piece_count > 0) {
        struct piece *first = TAILQ_FIRST(&sender->pieces);
        const struct piece *last = last_of_run(first);
        const uint32_t needed = last->flags & SCTP_DATA_LAST ? last->tsn : last->tsn + 1;
        if (!is_final && !serial_before(needed, sender->next))
            return;
        pass_run(association, side, first);
    }
}

static void add_piece(struct association *association, size_t side, const struct piece *chunk)
{
    struct sender *sender = &association->senders[side];
    struct piece *piece = memory_resize(NULL, sizeof *piece + chunk->data.len);
    *piece = *chunk;
    piece->data = slice_of(piece + 1, chunk->data.len);
    if (chunk->data.len > 0)
        memcpy(piece + 1, chunk->data.ptr, chunk->data.len);
    struct piece *before = TAILQ_LAST(&sender->pieces, pieces);
    while (before != NULL && serial_before(piece->tsn, before->tsn))
        before = TAILQ_PREV(before, pieces, link);
    if (before != NULL)
        TAILQ_INSERT_AFTER(&sender->pieces, before, piece, link);
    else
        TAILQ_INSERT_HEAD(&sender->pieces, piece, link);
    sender->piece_count++;
    *association->piece_octets += sizeof *piece + piece->data.len;

    if (last_of_run(piece)->flags & SCTP_DATA_LAST) {
        while (continues(TAILQ_PREV(piece, pieces, link), piece))
            piece = TAILQ_PREV(piece, pieces, link);
        if (piece->flags & SCTP_DATA_FIRST)
            pass_run(association, side, piece);
    }
    if (sender->piece_count > MAX_PIECES || *association->piece_octets > MAX_PIECE_OCTETS)
        sweep(association, side, true);
}

/* TSNs */

static uint16_t mark_of(const struct sender *sender, uint32_t tsn)
{
    const bool is_kept = sender->marks != NULL && sender->top - 1 - tsn < SCTP_WINDOW;
    return is_kept ? sender->marks[tsn % SCTP_WINDOW] : 0;
}

static void advance(struct sender *sender)
{
    while (mark_of(sender, sender->next) != 0)
        sender->next++;
}

static void set_mark(struct sender *sender, uint32_t tsn, uint16_t mark)
{
    if (sender->marks == NULL)
        sender->marks = memory_new(SCTP_WINDOW * sizeof *sender->marks);
    if (!serial_before(tsn, sender->top)) {
        for (uint32_t i = 0; i < size_min(tsn - sender->top, SCTP_WINDOW); i++)
            sender->marks[(tsn - 1 - i) % SCTP_WINDOW] = 0;
        sender->top = tsn + 1;
    }
    sender->marks[tsn % SCTP_WINDOW] = mark;
    sender->has_data = true;
    advance(sender);
}

/* The later packet with the lowest TSN that has not been seen, of the `count` from `from` on. */
static struct packet *find_lowest(struct association *association, size_t side, uint32_t from,
                                  uint32_t count, size_t reach, uint32_t *lowest)
{
    struct queue_cursor cursor =
        queue_cursor(TRANSPORT_SCTP, &association->ends[0], &association->ends[1], reach);
    struct packet *found = NULL;
    while (count > 0 && queue_look(association->reader, &cursor) != NULL) {
        if (!association_has(association, side, cursor.at))
            continue;
        struct slice rest = sctp_chunks(cursor.at);
        for (struct slice chunk = sctp_next_block(&rest); chunk.len > 0;
             chunk = sctp_next_block(&rest)) {
            uint32_t tsn = 0;
            if (sctp_data_tsn(chunk, &tsn) && tsn - from < count &&
                mark_of(&association->senders[side], tsn) == 0) {
                found = cursor.at;
                *lowest = tsn;
                count = tsn - from;
            }
        }
    }
    return found;
}

/* Gives up the TSNs that are missing before `target`. */
static void give_up(struct association *association, size_t side, uint32_t target,
                    const struct capture_place *when)
{
    struct sender *sender = &association->senders[side];
    if (!serial_before(sender->next, target))
        return;
    /* What was on its way when the capture began is no gap. */
    if (sender->is_anchored || sender->has_data || association->senders[!side].has_data ||
        llabs(place_time(when) - association->start_time) >= JOINING_TIME)
        sctp_user_lose(association, side, when);
    sender->next = target;
    advance(sender);
    sweep(association, side, false);
}

/* All before `target` has been sent. `is_final` says that what is not found now is lost. */
static void catch_up(struct association *association, size_t side, uint32_t target,
                     const struct capture_place *when, bool is_final)
{
    struct sender *sender = &association->senders[side];
    if (sender->is_busy && serial_before(sender->busy_at, target))
        target = sender->busy_at;
    while (association->depth < MAX_DEPTH && sender->has_started &&
           serial_before(sender->next, target)) {
        uint32_t lowest = target;
        struct packet *packet = find_lowest(association, side, sender->next, target - sender->next,
                                            is_final ? QUEUE_REACH : QUEUE_GLANCE, &lowest);
        if (is_final)
            give_up(association, side, lowest, when);
        if (packet == NULL)
            return;
        queue_remove(association->reader, packet);
        association_add_path(association, side, packet);
        association->depth++;
        association_take(association, side, packet);
        association->depth--;
        free(packet);
    }
}

static void start(struct sender *sender, uint32_t tsn)
{
    sender->has_started = true;
    sender->next = sender->top = tsn;
}

/* Starts a sender that has had no INIT at `known`, or at what comes late and is before that. */
static void join(struct association *association, size_t side, uint32_t known)
{
    uint32_t lowest = known;
    association_foresee(association, side);
    find_lowest(association, side, known - QUEUE_GLANCE, QUEUE_GLANCE, QUEUE_GLANCE, &lowest);
    start(&association->senders[side], lowest);
}

void association_flush(struct association *association, size_t side)
{
    struct sender *sender = &association->senders[side];
    give_up(association, side, sender->top, &sender->latest);
    sweep(association, side, true);
    free(sender->marks);
    sender->marks = NULL;
    sender->has_started = sender->is_anchored = sender->has_data = sender->has_acks = false;
    sender->next = sender->top = 0;
}

/* Chunks */

static struct piece parse_data(const struct packet *packet, struct slice chunk, uint32_t tsn)
{
    const bool is_plain = slice_octet(chunk, 0) == CHUNK_DATA;
    const size_t header = is_plain ? SCTP_DATA_HEADER : INTERLEAVED_HEADER;
    struct piece piece = {.place = packet->place,
                          .tsn = tsn,
                          .flags = slice_octet(chunk, 1),
                          .data = slice_skip(chunk, header)};
    if (chunk.len >= header) {
        piece.message = is_plain ? 0 : slice_be32(chunk, 12);
        piece.message = piece.message << 16 | slice_be16(chunk, 8);
        piece.protocol = slice_be32(chunk, header - sizeof piece.protocol);
    }
    if (chunk.len < slice_be16(chunk, 2))
        piece.missing = packet->missing != NULL ? packet->missing : "its chunk overruns the packet";
    return piece;
}

static void take_data(struct association *association, size_t side, const struct piece *chunk)
{
    struct sender *sender = &association->senders[side];
    const uint32_t tsn = chunk->tsn;
    if (sender->has_started && serial_distance(sender->next, tsn) > DISTANT) {
        sctp_user_lose(association, side, &chunk->place);
        association_flush(association, side);
    }
    if (!sender->has_started)
        join(association, side, tsn);
    /* A hole stays open for a retransmission only where an acknowledgement will close it. */
    if (serial_before(sender->next, tsn) && !sender->is_busy) {
        sender->is_busy = true;
        sender->busy_at = tsn;
        catch_up(association, side, tsn, &chunk->place, !sender->has_acks);
        sender->is_busy = false;
    }
    give_up(association, side, tsn + 1 - SCTP_WINDOW, &chunk->place);

    /* Programs that make up captures often leave the TSN alone, so the content must match too. */
    const uint16_t mark =
        (crc32_z(0, slice_octets(chunk->data), chunk->data.len) & UINT16_MAX) | 1U;
    const uint16_t earlier = mark_of(sender, tsn);
    if (earlier == mark || (earlier != 0 && chunk->missing != NULL) ||
        serial_before(tsn, sender->top - SCTP_WINDOW)) {
        sink_omit(&association->reader->sink, OMIT_REPEATED);
        return;
    }
    set_mark(sender, tsn, mark);
    if (chunk->flags & SCTP_DATA_FIRST && chunk->flags & SCTP_DATA_LAST) {
        sweep(association, side, false);
        sctp_user_read(association, side, &chunk->place, chunk->protocol, chunk->data,
                       chunk->missing);
    } else {
        add_piece(association, side, chunk);
    }
}

static void acknowledge(struct association *association, size_t side, uint32_t tsn,
                        const struct capture_place *when)
{
    struct sender *sender = &association->senders[side];
    if (!sender->has_started)
        join(association, side, tsn + 1);
    if (serial_distance(sender->next, tsn) > DISTANT)
        return;
    sender->has_acks = true;
    catch_up(association, side, tsn + 1, when, true);
}

static void take_init(struct association *association, size_t side, struct slice chunk)
{
    struct sender *other = &association->senders[!side];
    const uint32_t tag = slice_be32(chunk, CHUNK_HEADER);
    if (other->has_tag && other->tag == tag)
        return;
    other->has_tag = true;
    other->tag = tag;
    association_flush(association, side);
    start(&association->senders[side], slice_be32(chunk, INIT_FIELDS - sizeof tag));
    association->senders[side].is_anchored = true;
}

/* The sender has abandoned these, so the capture need not have them. */
static void take_forward(struct association *association, size_t side, uint32_t tsn)
{
    struct sender *sender = &association->senders[side];
    if (sender->has_started && tsn - sender->next < DISTANT) {
        sender->next = tsn + 1;
        advance(sender);
    }
}

/* Before any of its data, so that what it answers comes first. */
static void take_acks(struct association *association, size_t side, const struct packet *packet)
{
    struct sender *sender = &association->senders[side];
    const bool was_busy = sender->is_busy;
    const uint32_t was_at = sender->busy_at;
    bool has_ack = false;
    uint32_t acked = 0;
    struct slice rest = sctp_chunks(packet);
    for (struct slice chunk = sctp_next_block(&rest); chunk.len > 0;
         chunk = sctp_next_block(&rest)) {
        uint32_t tsn = 0;
        has_ack |= sctp_acked_tsn(chunk, &acked);
        if (sctp_data_tsn(chunk, &tsn) &&
            (!sender->is_busy || serial_before(tsn, sender->busy_at))) {
            sender->is_busy = true;
            sender->busy_at = tsn;
        }
    }
    if (has_ack)
        acknowledge(association, !side, acked, &packet->place);
    sender->is_busy = was_busy;
    sender->busy_at = was_at;
}

void association_take(struct association *association, size_t side, const struct packet *packet)
{
    association->senders[side].latest = packet->place;
    take_acks(association, side, packet);
    size_t unseen = packet->lacking; /* octets behind the last chunk that has been looked at */
    bool is_told = false;
    struct slice rest = sctp_chunks(packet);
    for (struct slice chunk = sctp_next_block(&rest); chunk.len > 0;
         chunk = sctp_next_block(&rest)) {
        const uint8_t type = slice_octet(chunk, 0);
        uint32_t tsn = 0;
        unseen -= size_min(unseen, slice_be16(chunk, 2) - chunk.len);
        if (sctp_data_tsn(chunk, &tsn)) {
            const struct piece piece = parse_data(packet, chunk, tsn);
            take_data(association, side, &piece);
            is_told = piece.missing != NULL;
        } else if ((type == CHUNK_INIT || type == CHUNK_INIT_ACK) && chunk.len >= INIT_FIELDS) {
            take_init(association, side, chunk);
        } else if (first_field(chunk, CHUNK_FORWARD, CHUNK_INTERLEAVED_FORWARD, &tsn)) {
            take_forward(association, side, tsn);
        }
    }
    /* More chunks may have been cut off, and no later TSN need show it. */
    if (unseen > SCTP_DATA_HEADER || (packet->may_lack_more && packet->missing != NULL && !is_told))
        sctp_user_lose(association, side, &packet->place);
}
