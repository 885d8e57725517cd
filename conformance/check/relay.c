/* No text gives a gateway a time in which to relay. So a message counts as lost only if it never
 * comes, although it had several seconds, or although a later one of its sender has come. */
#include "conformance/check/relay.h"

#include <inttypes.h>
#include <stdlib.h>

#include "conformance/check/fate.h"

enum {
    MOST_NOTES = 256, /* in one context */
    LARGEST_ROOM = 128,
    SKEW = 100, /* milliseconds by which a message may seem to go out before it has come in */
    AMPLE_TIME = 5000,     /* milliseconds */
    SMALL_MESSAGE = 65536, /* octets that no slow reader holds up for that long */
};

/* A message that has come in; or a stranger, which has gone out and is like none that came in. */
struct note {
    TAILQ_ENTRY(note) entry;
    uint64_t stream;
    struct digest digest;
    uint64_t id;
    uint64_t first_frame;
    struct moment whole;
    bool is_stranger;
    bool may_be_unseen; /* a stranger may have come in where the capture does not show it */
    bool is_acknowledged;
    bool is_refused;
    size_t fate_count;
    struct fate fates[];
};

static struct fate *fate_at(struct note *note, uint64_t stream)
{
    for (size_t i = 0; i < note->fate_count; i++) {
        if (note->fates[i].stream == stream)
            return &note->fates[i];
    }
    return NULL;
}

static bool has_own_messages(const struct context *context)
{
    return context->has_played || context->gateway->has_filters || context->has_lost_notes;
}

static bool has_unseen_sender(const struct stream *recipient)
{
    const struct context *context = recipient->termination->context;
    const struct termination *termination = NULL;
    bool found = !context->is_whole;
    LIST_FOREACH (termination, &context->terminations, entry) {
        for (const struct stream *stream = termination->streams; stream != NULL;
             stream = stream->next)
            found |= stream != recipient && stream->id == recipient->id && stream_is_unseen(stream);
    }
    return found;
}

static bool is_due(const struct fate *fate)
{
    return fate->state == OWED || fate->state == EXCUSED || fate->state == OVERDUE;
}

static void drop(struct context *context, struct note *note)
{
    TAILQ_REMOVE(&context->notes, note, entry);
    context->note_count--;
    free(note);
}

static bool is_settled(const struct note *note, bool keeps_forbidden)
{
    bool result = !note->is_stranger;
    for (size_t i = 0; i < note->fate_count; i++)
        result &= note->fates[i].state == DELIVERED ||
                  (note->fates[i].state == FORBIDDEN && !keeps_forbidden);
    return result;
}

static struct note *find_changed(const struct context *context, const struct note *note,
                                 uint64_t stream)
{
    struct note *other = NULL;
    TAILQ_FOREACH (other, &context->notes, entry) {
        if (other->is_stranger && other->stream == stream &&
            other->whole.time + SKEW >= note->whole.time &&
            (other->id == note->id ||
             (!other->may_be_unseen && digest_resembles(&other->digest, &note->digest))))
            break;
    }
    return has_own_messages(context) ? NULL : other;
}

static void judge_undelivered(struct checker *checker, struct context *context,
                              const struct note *note, enum ending ending)
{
    for (size_t i = 0; i < note->fate_count && !note->is_refused && !context->has_lost_notes; i++) {
        const struct fate *fate = &note->fates[i];
        struct note *changed = is_due(fate) ? find_changed(context, note, fate->stream) : NULL;
        const bool is_lost = fate->state == OVERDUE ||
                             (fate->is_overtaken && is_due(fate) && ending == ENDED_BY_COMMAND);
        if (changed != NULL) {
            blame(checker, RELAY_UNCHANGED, context->gateway->name, changed->whole.frame,
                  note->whole.frame,
                  "%" PRIu64 " octets have come in, and %" PRIu64 " others have gone out",
                  note->digest.size, changed->digest.size);
            changed->stream = 0;
        } else if (is_lost && note->is_acknowledged) {
            blame(checker, RELAY_DELIVERED, context->gateway->name, note->whole.frame, 0,
                  "a recipient never gets this one of %" PRIu64 " octets", note->digest.whole_size);
        } else if (is_due(fate) && note->is_acknowledged) {
            note_omission(checker, FATE_UNKNOWN, note->whole.frame);
        }
    }
}

static struct note *add_note(struct checker *checker, const struct stream *stream,
                             const struct crossing *crossing, size_t most_fates)
{
    struct context *context = stream->termination->context;
    struct note *oldest = TAILQ_FIRST(&context->notes);
    if (context->note_count == MOST_NOTES) {
        /* Without it, its delivery would be a stranger, or be laid to another message. */
        context->has_lost_notes |=
            !oldest->is_stranger && !is_settled(oldest, false) && !oldest->is_refused;
        drop(context, oldest);
    }
    struct note *note = memory_new(sizeof *note + most_fates * sizeof *note->fates);
    *note = (struct note){.stream = stream->serial,
                          .digest = *crossing->digest,
                          .id = crossing->id,
                          .first_frame = crossing->first_frame,
                          .whole = checker->now};
    TAILQ_INSERT_TAIL(&context->notes, note, entry);
    context->note_count++;
    return note;
}

static void judge_type(struct checker *checker, const struct context *context,
                       const struct note *note, const struct digest *out)
{
    const struct digest *in = &note->digest;
    const char *before = in->is_wrapped ? in->inner_type : in->type;
    const char *after = out->is_wrapped ? out->inner_type : out->type;
    if (before[0] != '\0' && after[0] != '\0' && strcmp(before, after) != 0 &&
        !has_own_messages(context))
        blame(checker, RELAY_UNCHANGED, context->gateway->name, checker->now.frame,
              note->whole.frame, "it has come in as %s, and gone out as %s", before, after);
}

/* How much reason the gateway had to send a message. The last three add to RANK_ALLOWED. */
enum {
    RANK_FORBIDDEN = 1,
    RANK_SPENT = 2,
    RANK_ALLOWED = 3,
    FOR_BEING_DUE = 1,
    FOR_BEING_ACCEPTED = 2,
    FOR_ITS_TYPE = 4,
};

static int rank_of(const struct note *note, const struct fate *fate, const struct digest *out)
{
    if (fate == NULL || fate->state == DELIVERED)
        return RANK_SPENT;
    if (fate->state == FORBIDDEN)
        return RANK_FORBIDDEN;
    return RANK_ALLOWED + (is_due(fate) ? FOR_BEING_DUE : 0) +
           (note->is_refused ? 0 : FOR_BEING_ACCEPTED) +
           (strcmp(note->digest.type, out->type) == 0 ? FOR_ITS_TYPE : 0);
}

/* Of the messages with this content, the first of the highest rank; or the latest forbidden one. */
static struct note *find_origin(const struct context *context, const struct stream *stream,
                                const struct digest *digest)
{
    struct note *best = NULL;
    int best_rank = 0;
    struct note *note = NULL;
    TAILQ_FOREACH (note, &context->notes, entry) {
        if (note->is_stranger || !digest_equal(&note->digest, digest))
            continue;
        const int rank = rank_of(note, fate_at(note, stream->serial), digest);
        if (rank > best_rank || (rank == RANK_FORBIDDEN && best_rank == RANK_FORBIDDEN)) {
            best = note;
            best_rank = rank;
        }
    }
    return best;
}

static void mark_overtaken(const struct context *context, const struct note *note, uint64_t stream)
{
    for (struct note *earlier = TAILQ_FIRST(&context->notes); earlier != note;
         earlier = TAILQ_NEXT(earlier, entry)) {
        struct fate *fate = earlier->stream == note->stream ? fate_at(earlier, stream) : NULL;
        /* A long one may be interrupted for another (RFC 4975 7.1.1). */
        if (fate != NULL && fate->state == OWED && earlier->digest.whole_size <= MSRP_PLAIN_CHUNK &&
            earlier->whole.frame < note->first_frame)
            fate->is_overtaken = true;
    }
}

static void blame_for(struct checker *checker, const struct context *context,
                      const struct fate *fate, uint64_t frame, const struct note *note)
{
    blame(checker, fate->rule, context->gateway->name, frame, note->whole.frame,
          "one is relayed though %s", fate->reason);
}

/* People say the same thing, and typing indications are all alike. */
static bool may_be_another(const struct checker *checker, const struct stream *stream,
                           const struct note *note, const struct crossing *crossing)
{
    return crossing->id != note->id && checker->now.time >= note->whole.time + AMPLE_TIME &&
           has_unseen_sender(stream);
}

void relay_depart(struct checker *checker, struct stream *stream, const struct crossing *crossing)
{
    struct context *context = stream->termination->context;
    struct note *note = find_origin(context, stream, crossing->digest);
    struct fate *fate = note != NULL ? fate_at(note, stream->serial) : NULL;
    if (note == NULL) {
        struct note *stranger = add_note(checker, stream, crossing, 0);
        stranger->is_stranger = true;
        stranger->may_be_unseen = has_unseen_sender(stream);
    }
    if (fate == NULL || fate->state == DELIVERED)
        return;
    if (fate->state == FORBIDDEN && !has_own_messages(context) && !crossing->is_repeat &&
        context_is_quiet(context, crossing->first_frame) &&
        !may_be_another(checker, stream, note, crossing))
        blame_for(checker, context, fate, checker->now.frame, note);
    else if (fate->state != FORBIDDEN)
        judge_type(checker, context, note, crossing->digest);
    if (fate->state != FORBIDDEN)
        fate->state = DELIVERED;
    mark_overtaken(context, note, stream->serial);
    if (is_settled(note, true))
        drop(context, note);
}

/* A gateway that passes a message on as it comes may be done before the sender's end-line is; and
 * the two connections may have been captured apart. */
static void claim_strangers(struct checker *checker, struct context *context, struct note *note)
{
    struct note *next = NULL;
    for (struct note *other = TAILQ_FIRST(&context->notes); other != note; other = next) {
        next = TAILQ_NEXT(other, entry);
        struct fate *fate = other->is_stranger && digest_equal(&other->digest, &note->digest)
                                ? fate_at(note, other->stream)
                                : NULL;
        if (fate != NULL && fate->state == FORBIDDEN && !has_own_messages(context) &&
            other->whole.time + SKEW >= note->whole.time &&
            context_is_quiet(context, other->first_frame))
            blame_for(checker, context, fate, other->whole.frame, note);
        if (fate != NULL && fate->state != DELIVERED) {
            fate->state = DELIVERED;
            drop(context, other);
        }
    }
}

void relay_arrive(struct checker *checker, struct stream *stream, const struct crossing *crossing)
{
    struct context *context = stream->termination->context;
    const struct termination *termination = NULL;
    size_t count = 0;
    context->has_lost_notes |= context->size > LARGEST_ROOM;
    if (context->has_lost_notes) {
        note_omission(checker, WITHOUT_STREAM, checker->now.frame);
        return;
    }
    LIST_FOREACH (termination, &context->terminations, entry) {
        for (const struct stream *other = termination->streams; other != NULL; other = other->next)
            count++;
    }
    const bool is_quiet = context_is_quiet(context, crossing->first_frame);
    struct note *note = add_note(checker, stream, crossing, count);
    LIST_FOREACH (termination, &context->terminations, entry) {
        for (const struct stream *other = termination->streams; other != NULL;
             other = other->next) {
            if (termination == stream->termination || other->path_key.ptr == NULL)
                continue;
            struct fate *fate = &note->fates[note->fate_count++];
            *fate = is_quiet ? fate_foresee(checker, stream, other, crossing)
                             : (struct fate){.state = POSSIBLE};
            fate->stream = other->serial;
        }
    }
    claim_strangers(checker, context, note);
}

static struct note *find_latest(const struct stream *stream, uint64_t id)
{
    struct note *note = NULL;
    TAILQ_FOREACH_REVERSE(note, &stream->termination->context->notes, note_list, entry)
    {
        if (!note->is_stranger && note->stream == stream->serial && note->id == id)
            break;
    }
    return note;
}

void relay_acknowledge(struct stream *stream, uint64_t id)
{
    struct note *note = find_latest(stream, id);
    if (note != NULL)
        note->is_acknowledged = true;
}

void relay_refuse(struct stream *stream, uint64_t id)
{
    struct note *note = find_latest(stream, id);
    if (note != NULL)
        note->is_refused = true;
}

/* What is owed at a moment after which it need not come any more. */
static void close_fate(const struct checker *checker, const struct note *note, struct fate *fate,
                       const struct stream *stream)
{
    if (fate != NULL && fate->state == OWED)
        fate->state = checker->now.time >= note->whole.time + AMPLE_TIME &&
                              stream->unanswered == 0 && note->digest.whole_size <= SMALL_MESSAGE
                          ? OVERDUE
                          : EXCUSED;
}

void relay_excuse(struct checker *checker, const struct stream *stream)
{
    struct note *note = NULL;
    TAILQ_FOREACH (note, &stream->termination->context->notes, entry)
        close_fate(checker, note, fate_at(note, stream->serial), stream);
}

void relay_disturb(struct checker *checker, struct context *context)
{
    const struct termination *termination = NULL;
    struct note *note = NULL;
    if (TAILQ_EMPTY(&context->notes))
        return;
    LIST_FOREACH (termination, &context->terminations, entry) {
        for (const struct stream *stream = termination->streams; stream != NULL;
             stream = stream->next)
            relay_excuse(checker, stream);
    }
    TAILQ_FOREACH (note, &context->notes, entry) {
        for (size_t i = 0; i < note->fate_count; i++)
            note->fates[i].state =
                note->fates[i].state == FORBIDDEN ? POSSIBLE : note->fates[i].state;
    }
}

void relay_end(struct checker *checker, struct context *context, enum ending ending)
{
    struct note *note = NULL;
    if (ending == ENDED_WITH_CAPTURE)
        relay_disturb(checker, context);
    for (note = TAILQ_FIRST(&context->notes); note != NULL && ending != ENDED_IN_DOUBT;
         note = TAILQ_NEXT(note, entry))
        judge_undelivered(checker, context, note, ending);
    struct note *next = NULL;
    for (note = TAILQ_FIRST(&context->notes); note != NULL; note = next) {
        next = TAILQ_NEXT(note, entry);
        free(note);
    }
    TAILQ_INIT(&context->notes);
}

bool relay_may_be_under_way(const struct context *context)
{
    const struct note *note = NULL;
    TAILQ_FOREACH (note, &context->notes, entry) {
        if (!note->is_stranger && !note->is_refused && !is_settled(note, false))
            return true;
    }
    return has_own_messages(context) || !context->is_whole;
}
