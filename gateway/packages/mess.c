/* Play message (draft H.248.MSRP 10). */
#include "gateway/packages/messaging.h"
#include "gateway/store/content.h"
#include "util/log.h"
#include "util/random.h"
#include "util/utf8.h"

enum {
    MOST_PLAYED = 65536 /* by one signal */
};

#define ALL "*"

/* A location that has messages comes before a file of the same URI. */
static bool list(const struct package_resources *resources, struct arena *arena, struct slice uri,
                 size_t most, struct store_entry **entries, size_t *count, struct error *error)
{
    *count = 0;
    return !store_is_location(uri) ||
           store_list(resources->store, arena, uri, most, entries, count, error);
}

static bool is_content(struct slice uri)
{
    return content_has_scheme(uri, "data") || content_has_scheme(uri, "file");
}

static struct source *open_message(void *context, struct slice uri, struct slice id,
                                   struct error *error)
{
    const struct core *core = context;
    struct source *stored = store_get(core->resources->store, uri, id, error);
    return stored != NULL || !is_content(uri) ? stored
                                              : content_open(core->resources->content, uri, error);
}

static bool goes_to_peer(const Signal_t *signal)
{
    return signal->direction == NULL || *signal->direction != SignalDirection_internal;
}

static bool check_streams(const struct check *check, const struct signal_check *signal)
{
    for (size_t i = 0; i < signal->stream_count; i++) {
        const struct session *session = signal->streams[i].session;
        if (!goes_to_peer(signal->signal) || (session != NULL && session_is_established(session)))
            return true;
    }
    return REFUSE(check->refusal, H248_CANNOT_ANNOUNCE,
                  "mess/sm needs an MSRP stream that is established");
}

static bool check_signal(const struct check *check, struct signal_check *signal)
{
    const struct slice uri = signal_text(check->core, check->arena, signal->signal, "mcr");
    struct slice id = signal_text(check->core, check->arena, signal->signal, "mi");
    const bool is_open = id.ptr == NULL || slice_is(id, ALL);
    struct slice rest = uri;
    if (slice_cut(&rest, ':').len == 0 || rest.ptr == NULL)
        return REFUSE(check->refusal, H248_UNSUPPORTED_VALUE, "mcr of mess/sm must be a URI");
    if ((!is_open && !messaging_check_identity(check, signal, id)) || !check_streams(check, signal))
        return false;

    struct store_entry *oldest = NULL;
    size_t count = 0;
    struct error why;
    if (is_open && !list(check->core->resources, check->arena, uri, 1, &oldest, &count, &why))
        return REFUSE(check->refusal, H248_CANNOT_ANNOUNCE, "%s", why.text);
    if (is_open && count == 0 && !is_content(uri))
        return REFUSE(check->refusal, H248_CANNOT_ANNOUNCE, "no message is stored at %s",
                      utf8_quote(check->arena, uri));
    const bool chooses = id.ptr == NULL;
    if (is_open)
        id = count > 0 ? oldest->identity : arena_slice(check->arena, slice_str(random_id().text));
    if (chooses)
        signal_answer(check, signal->signal, "mi", &id, 1);
    struct source *source = open_message(check->core, uri, id, &why);
    if (source == NULL)
        return REFUSE(check->refusal, H248_CANNOT_ANNOUNCE, "mcr %s: %s",
                      utf8_quote(check->arena, uri), why.text);
    source_free(source);
    return true;
}

/* The identities that mi stands for. */
static size_t expand(const struct core *core, struct arena *arena, struct slice uri,
                     struct slice id, struct store_entry **entries)
{
    size_t count = 0;
    struct error error;
    if (slice_is(id, ALL) &&
        !list(core->resources, arena, uri, MOST_PLAYED + 1, entries, &count, &error))
        log_error("%s", error.text);
    if (count > 0 || (slice_is(id, ALL) ? !is_content(uri) : !store_is_identity(id)))
        return count;
    *entries = arena_new(arena, sizeof **entries);
    (*entries)->identity = slice_is(id, ALL) ? arena_slice(arena, slice_str(random_id().text)) : id;
    return 1;
}

static bool start_signal(struct playing *playing)
{
    struct core *core = playing->termination->core;
    const Signal_t *signal = playing->signal;
    const struct slice failures = signal_text(core, playing->arena, signal, "fr");
    struct play_order order = {
        .open = open_message,
        .context = core,
        .uri = signal_text(core, playing->arena, signal, "mcr"),
        .wants_success = slice_is(signal_text(core, playing->arena, signal, "sr"), "yes"),
        .failure_report = slice_is(failures, "no")        ? MSRP_FAILURES_NO
                          : slice_is(failures, "partial") ? MSRP_FAILURES_PARTIAL
                                                          : MSRP_FAILURES_YES,
        .to_peer = goes_to_peer(signal),
        .to_room = signal->direction != NULL && *signal->direction != SignalDirection_external,
    };
    struct store_entry *entries = NULL;
    const size_t count = expand(core, playing->arena, order.uri,
                                signal_text(core, playing->arena, signal, "mi"), &entries);
    bool has_stream = false;
    bool all_fit = true;
    for (struct stream *stream = NULL; (stream = playing_next_stream(playing, stream)) != NULL;) {
        if (order.to_peer && !session_is_established(stream->session))
            continue;
        has_stream = true;
        for (size_t i = 0; all_fit && i < count; i++) {
            order.id = entries[i].identity;
            all_fit = session_play(stream->session, &order);
        }
    }
    if (!all_fit)
        log_warning("%s: mess/sm is cut short: too many messages wait",
                    termination_text(playing->arena, playing->termination));
    return count > 0 && has_stream && all_fit;
}

static void played(struct stream *stream, const struct outcome *outcome)
{
    struct occurrence *occurrence = messaging_occurrence(stream, "mess/msrs");
    occurrence_set_slice(occurrence, "mi", outcome->id);
    const bool has_comment = outcome->comment != NULL && outcome->comment[0] != '\0' &&
                             strchr(outcome->comment, '"') == NULL;
    occurrence_set(occurrence, "sc",
                   arena_printf(&occurrence->arena, "000 %03u%s%s", outcome->status,
                                has_comment ? " " : "", has_comment ? outcome->comment : ""));
    occurrence_raise(occurrence);
}

const struct gateway_package package_mess = {
    .name = "mess", .check_signal = check_signal, .start_signal = start_signal, .played = played};
