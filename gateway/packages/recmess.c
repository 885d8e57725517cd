/* Record message (draft H.248.MSRP 15). */
#include "gateway/packages/messaging.h"
#include "util/random.h"

struct recording {
    struct slice location;
    bool takes[2]; /* by the way */
};

/* H.248.1 7.1.11: with KeepActive the signal that is playing goes on, and so keeps its location. */
static struct slice choose_location(const struct check *check, const struct signal_check *signal)
{
    const bool goes_on = check->termination != NULL && signal->signal->keepActive != NULL &&
                         *signal->signal->keepActive;
    const StreamID_t stream = signal->signal->streamID != NULL ? *signal->signal->streamID : 0;
    for (struct playing *playing = NULL;
         goes_on &&
         (playing = playing_next(check->termination, &package_recmess, playing)) != NULL;) {
        const struct recording *recording = playing->state;
        if ((playing->signal->streamID != NULL ? *playing->signal->streamID : 0) == stream)
            return arena_slice(check->arena, recording->location);
    }
    return slice_str(arena_printf(check->arena, "store:%s", random_id().text));
}

static bool check_signal(const struct check *check, struct signal_check *signal)
{
    if (signal->stream_count == 0)
        return REFUSE(check->refusal, H248_CANNOT_GENERATE,
                      "recmess/rm needs a stream with MSRP in its Local");
    struct slice location = signal_text(check->core, check->arena, signal->signal, "sl");
    if (location.ptr == NULL) {
        location = choose_location(check, signal);
        signal_answer(check, signal->signal, "sl", &location, 1);
    }
    return messaging_check_location(check, signal, &location);
}

static bool start_signal(struct playing *playing)
{
    const struct core *core = playing->termination->core;
    const struct slice direction = signal_text(core, playing->arena, playing->signal, "dir");
    struct recording *recording = playing->state = arena_new(playing->arena, sizeof *recording);
    recording->location = signal_text(core, playing->arena, playing->signal, "sl");
    recording->takes[FROM_PEER] = !slice_is_nocase(direction, "INT");
    recording->takes[TO_PEER] = !slice_is_nocase(direction, "EXT");
    if (!store_is_location(recording->location))
        return false;
    if (slice_is_nocase(signal_text(core, playing->arena, playing->signal, "app"), "ovr"))
        store_delete(core->resources->store, recording->location, SLICE_NONE);
    return true;
}

/* The next that records the messages of that stream and way. */
static struct playing *next_recorder(struct stream *stream, enum way way, struct playing *playing)
{
    while ((playing = playing_next(stream->termination, &package_recmess, playing)) != NULL) {
        const struct recording *recording = playing->state;
        if (recording->takes[way] && package_covers(playing->signal->streamID, stream))
            break;
    }
    return playing;
}

static bool holds(struct stream *stream, enum way way)
{
    return next_recorder(stream, way, NULL) != NULL;
}

static void dispose(struct stream *stream, enum way way, struct disposal *disposal)
{
    for (struct playing *playing = NULL; (playing = next_recorder(stream, way, playing)) != NULL;) {
        const struct recording *recording = playing->state;
        disposal_record(disposal, recording->location);
    }
}

const struct gateway_package package_recmess = {
    .name = "recmess",
    .check_signal = check_signal,
    .start_signal = start_signal,
    .holds = holds,
    .dispose = dispose,
};
