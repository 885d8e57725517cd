/* A gateway may report several events in one transaction (H.248.1 7.1.9), in one Notify or many.
 * Each is made to look like a request of its own. */
#include "codec/h248/text/tokens.h"
#include "conformance/run/play.h"

static const struct item *observed_in(const struct item *command)
{
    const bool is_notify = slice_is(command->key, token_name(TOKEN_NOTIFY)) && command->count > 0 &&
                           slice_is(command->items[0].key, token_name(TOKEN_OBSERVED_EVENTS));
    return is_notify && command->items[0].count > 0 ? &command->items[0] : NULL;
}

/* 0 if the request has anything else. */
static size_t count_events(const struct item *request)
{
    size_t count = 0;
    for (size_t i = 0; i < request->count; i++) {
        const struct item *action = &request->items[i];
        for (size_t j = 0; j < action->count; j++) {
            const struct item *observed = observed_in(&action->items[j]);
            if (observed == NULL)
                return 0;
            count += observed->count;
        }
    }
    return count;
}

/* A copy of `owner` that has only `item`. */
static struct item around(struct arena *arena, const struct item *owner, struct item item)
{
    struct item copy = *owner;
    *ARENA_NEW(arena, copy.items) = item;
    copy.count = 1;
    return copy;
}

static void add_events(struct play *play, struct arrival *whole, const struct item *action,
                       const struct item *command)
{
    struct arena *arena = &play->arena;
    const struct item *observed = observed_in(command);
    for (size_t i = 0; i < observed->count; i++) {
        /* The Error of a Notify stays with its last event. */
        struct item notify = *command;
        notify.count = i + 1 == observed->count ? command->count : 1;
        notify.items = arena_new(arena, notify.count * sizeof *notify.items);
        memcpy(notify.items, command->items, notify.count * sizeof *notify.items);
        notify.items[0] = around(arena, observed, observed->items[i]);

        struct arrival *arrival =
            play_add_arrival(play, PARTY_H248, ARRIVAL_REQUEST,
                             arena_printf(&play->scratch, "Request: Notify, with %.*s",
                                          SLICE_ARG(observed->items[i].key)));
        arrival->outline = around(arena, &whole->outline, around(arena, action, notify));
        arrival->version = whole->version;
        arrival->received = whole->received;
        arrival->bundle = whole;
    }
}

void bundle_split(struct play *play, struct arrival *whole)
{
    whole->is_bundle = count_events(&whole->outline) > 1;
    if (!whole->is_bundle)
        return;
    const size_t first = play->arrival_count - 1;
    for (size_t i = 0; i < whole->outline.count; i++) {
        const struct item *action = &whole->outline.items[i];
        for (size_t j = 0; j < action->count; j++)
            add_events(play, whole, action, &action->items[j]);
    }
    for (size_t i = first; i + 1 < play->arrival_count; i++)
        play->arrivals[i] = play->arrivals[i + 1];
    play->arrivals[play->arrival_count - 1] = whole;
}
