#include "conformance/replay/recording.h"

#include "codec/h248/text/parse.h"

static void decode(struct recording *recording, struct slice octets, struct recorded *recorded)
{
    struct arena *arena = &recording->arena;
    struct h248_vocabulary vocabulary = recording->vocabulary;
    struct h248_fault fault;
    if (vocabulary.dialect == H248_AUTO)
        vocabulary.dialect = H248_WRAPPED;
    if (h248_sniff(octets) == H248_TEXT)
        recorded->message =
            h248_parse(arena, &vocabulary, &(struct h248_text){.rest = arena_slice(arena, octets)},
                       NULL, &fault);
    else
        recorded->message = h248_decode(arena, octets, &fault);
    dialects_note(&recording->dialects, octets, recorded->message);
    if (recorded->message == NULL)
        recorded->problem = arena_printf(arena, "malformed H.248: %s", fault.error.text);
}

static void take_item(void *context, const struct capture_item *item)
{
    struct recording *recording = context;
    struct recorded recorded = {
        .kind = item->kind, .place = item->place, .may_be_other = item->may_be_other};
    if (item->problem != NULL)
        recorded.problem = arena_copy(&recording->arena, slice_str(item->problem));
    else if (item->kind == CAPTURE_MSRP)
        recorded.frame = msrp_frame_copy(&recording->arena, item->msrp);
    else if (item->kind == CAPTURE_H248)
        decode(recording, item->octets, &recorded);
    recording->has_msrp |= recorded.frame != NULL;
    recording->items =
        arena_extend(&recording->arena, recording->items, recording->count, sizeof recorded);
    recording->items[recording->count++] = recorded;
}

bool recording_load(struct recording *recording, const struct capture_source *source,
                    struct error *error)
{
    recording->dialects.given = recording->vocabulary.dialect;
    if (!capture_read_source(source, take_item, recording, &recording->arena, &recording->summary,
                             error))
        return false;
    /* Then --values is about the live gateway alone. */
    if (dialects_are_all_other(&recording->dialects))
        recording->vocabulary.dialect = H248_AUTO;
    parties_find(recording);
    return true;
}

const struct recorded *recording_first_problem(const struct recording *recording)
{
    for (size_t i = 0; i < recording->count; i++) {
        if (recording->items[i].problem != NULL && !recording->items[i].may_be_other)
            return &recording->items[i];
    }
    return NULL;
}

static uint64_t milliseconds_of(struct timeval time)
{
    return (uint64_t)time.tv_sec * 1000 + (uint64_t)time.tv_usec / 1000;
}

uint64_t recording_milliseconds(const struct recorded *from, const struct recorded *to)
{
    const uint64_t start = milliseconds_of(from->place.time);
    const uint64_t end = milliseconds_of(to->place.time);
    return end > start ? end - start : 0;
}
