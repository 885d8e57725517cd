/* The messages that the gateway sends of itself. Those of one session are written in their order.
 */
#include <stdlib.h>

#include "codec/msrp/write.h"
#include "gateway/switch/state.h"

enum {
    MOST_WAITING = 65536
};

struct play {
    TAILQ_ENTRY(play) entry;
    struct session *session;
    struct arena arena;
    struct play_order order;
    struct relay relay;
    bool has_begun;
    bool has_failed;
    bool has_succeeded;
};

static void offer(struct play *play, const struct passage *passage)
{
    const struct session *own = play->session;
    struct session *recipient = NULL;
    /* H.248.1 7.1.7: a signal is not affected by the mode of its own stream. */
    TAILQ_FOREACH (recipient, &own->room->sessions, room_entry) {
        const bool is_meant = recipient == own
                                  ? play->order.to_peer
                                  : play->order.to_room && room_flows(own, recipient, &play->relay);
        if (is_meant && relay_may_pass(&play->relay, recipient, passage))
            relay_offer(&play->relay, recipient);
    }
}

static void begin(struct play *play)
{
    struct relay *relay = &play->relay;
    struct arena scratch = {0};
    struct buffer front = {0};
    struct error error;
    play->has_begun = true;
    relay->source = play->order.open(play->order.context, play->order.uri, relay->id, &error);
    if (relay->source != NULL &&
        source_read(relay->source, 0, relay->msrp->settings->head_octets, &front, &error)) {
        relay->content_type = arena_slice(&play->arena, relay->source->content_type);
        relay->content_headers = arena_slice(&play->arena, relay->source->content_headers);
        relay->total = relay->source->size;
        const struct msrp_header type = {slice_str("Content-Type"), relay->content_type};
        struct passage passage = {.id = relay->id, .size = relay->total};
        passage_read(&scratch, &passage, &type, 1, relay->content_type, buffer_slice(&front));
        relay->inner_type = arena_slice(&play->arena, passage.cpim.inner_type);
        offer(play, &passage);
    } else {
        relay_note_failure(relay, play->session, MSRP_BAD_REQUEST, error.text);
    }
    buffer_free(&front);
    arena_free(&scratch);
}

static void tell(const struct play *play, uint16_t status)
{
    const struct relay *relay = &play->relay;
    const bool is_theirs =
        relay->comment[0] != '\0' && (status == MSRP_OK || status == relay->failure);
    if (status == MSRP_OK || relay->failure_report != MSRP_FAILURES_NO)
        relay->msrp->handler->played(
            play->session->owner,
            &(const struct outcome){relay->id, status,
                                    is_theirs ? relay->comment : msrp_status_comment(status)});
}

static void release(struct play *play)
{
    relay_abort(&play->relay);
    TAILQ_REMOVE(&play->session->plays, play, entry);
    arena_free(&play->arena);
    free(play);
}

static void review(void *owner)
{
    struct play *play = owner;
    struct session *session = play->session;
    struct relay *relay = &play->relay;
    if (!play->has_begun)
        begin(play);
    if (relay->source != NULL)
        relay_draw(relay);
    if (play == session->next_play && relay_is_written(relay)) {
        session->plays_waiting--;
        session->next_play = TAILQ_NEXT(play, entry);
        if (session->next_play != NULL)
            relay_stir(&session->next_play->relay);
    }
    if (!play->has_failed &&
        (relay->failure != 0 || (relay->unsettled == 0 && relay->is_unconfirmed))) {
        play->has_failed = true;
        tell(play, relay->failure != 0 ? relay->failure : MSRP_TIMEOUT);
    }
    if (relay->unsettled > 0)
        return;
    if (relay->wants_success && !play->has_failed && !play->has_succeeded)
        tell(play, MSRP_OK);
    play->has_succeeded = true;
    if (LIST_EMPTY(&relay->deliveries))
        release(play);
}

bool session_play(struct session *session, const struct play_order *order)
{
    if (session->plays_waiting == MOST_WAITING)
        return false;
    struct play *play = memory_new(sizeof *play);
    play->session = session;
    play->order = *order;
    play->order.uri = arena_slice(&play->arena, order->uri);
    play->relay = (struct relay){
        .msrp = session->msrp,
        .id = arena_slice(&play->arena, order->id),
        .shows_id = true,
        .wants_success = order->wants_success,
        .failure_report = order->failure_report,
        .review = review,
        .owner = play,
    };
    TAILQ_INSERT_TAIL(&session->plays, play, entry);
    session->plays_waiting++;
    if (session->next_play != NULL)
        return true;
    /* It is read now, before a later command of the same transaction can delete it. */
    session->next_play = play;
    begin(play);
    if (play->relay.source != NULL)
        relay_draw(&play->relay);
    relay_stir(&play->relay);
    return true;
}

void plays_end(struct session *session)
{
    struct play *next = NULL;
    for (struct play *play = TAILQ_FIRST(&session->plays); play != NULL; play = next) {
        next = TAILQ_NEXT(play, entry);
        release(play);
    }
}
