/* A chat from its first Add to its Subtract. */
#include <stdlib.h>

#include "codec/h248/ids.h"
#include "conformance/load/state.h"

enum {
    REMOVALS_IN_FLIGHT = 32,
    REST = 100, /* milliseconds, so that a gateway that refuses is not asked in a tight loop */
};

static void enter(struct chat *chat, enum chat_state state)
{
    struct load *load = chat->load;
    TAILQ_REMOVE(&load->chats[chat->state], chat, entry);
    load->counts[chat->state]--;
    chat->state = state;
    TAILQ_INSERT_TAIL(&load->chats[state], chat, entry);
    load->counts[state]++;
    timer_stop(&load->timers, &chat->timer);
    load->figures.held = load->counts[CHAT_TALKING] * load->plan->room;
    if (load->figures.held > load->figures.most_held)
        load->figures.most_held = load->figures.held;
}

/* Ending */

void chat_end(struct chat *chat)
{
    if (chat->state <= CHAT_TALKING)
        enter(chat, chat->unsettled > 0 ? CHAT_QUIETING : CHAT_WAITING);
}

void chat_note_settled(struct chat *chat)
{
    if (--chat->unsettled == 0 && chat->state == CHAT_QUIETING)
        enter(chat, CHAT_WAITING);
}

void chat_fail(struct chat *chat, const char *cause, const char *detail)
{
    struct load *load = chat->load;
    if (!chat->has_failed && load->trouble == NULL)
        figures_add_cause(&load->figures, (struct cause){WORK_SESSIONS, GRAVITY_LOSS, cause, detail,
                                                         load->plan->room});
    chat->has_failed = true;
    chat_end(chat);
}

static void on_rested(void *context)
{
    enter(context, CHAT_OVER);
}

static void leave(struct chat *chat)
{
    const bool rests = chat->has_failed && chat->load->phase == PHASE_STEADY;
    enter(chat, rests ? CHAT_RESTING : CHAT_OVER);
    if (rests)
        timer_start(&chat->load->timers, &chat->timer, REST, on_rested, chat);
}

static void on_removed(struct errand *errand, const TransactionReply_t *reply,
                       const struct cause *failure)
{
    (void)reply;
    struct chat *chat = errand->owner;
    if (failure != NULL)
        chat_fail(chat,
                  arena_printf(&chat->load->scratch, "were not subtracted: %s", failure->text),
                  failure->first);
    leave(chat);
}

static void remove_chat(struct chat *chat)
{
    enter(chat, CHAT_REMOVING);
    chat->errand.finished = on_removed;
    if (chat->added > 0 && chat->errand.gateway->is_silent)
        on_removed(&chat->errand, NULL, &(const struct cause){.text = "got no reply"});
    else if (chat->added == 0 ||
             !gateway_ask(&chat->errand, request_removal(chat, &chat->load->scratch)))
        leave(chat);
}

static void free_chat(struct chat *chat)
{
    struct load *load = chat->load;
    TAILQ_REMOVE(&load->chats[chat->state], chat, entry);
    load->counts[chat->state]--;
    load->chat_count--;
    timer_stop(&load->timers, &chat->timer);
    for (size_t i = 0; i < load->plan->room; i++) {
        member_hang_up(&chat->members[i], false);
        map_remove(&load->listeners, chat->members[i].uri);
    }
    map_free(&chat->missed, NULL);
    arena_free(&chat->arena);
    free(chat);
}

static void free_all(struct load *load, enum chat_state state)
{
    struct chat *next = NULL;
    for (struct chat *chat = TAILQ_FIRST(&load->chats[state]); chat != NULL; chat = next) {
        next = TAILQ_NEXT(chat, entry);
        free_chat(chat);
    }
}

void chats_advance(struct load *load)
{
    while (load->counts[CHAT_WAITING] > 0 && load->counts[CHAT_REMOVING] < REMOVALS_IN_FLIGHT)
        remove_chat(TAILQ_FIRST(&load->chats[CHAT_WAITING]));
    free_all(load, CHAT_OVER);
}

void chats_end_all(struct load *load)
{
    while (load->counts[CHAT_TALKING] > 0)
        chat_end(TAILQ_FIRST(&load->chats[CHAT_TALKING]));
}

void chats_free(struct load *load)
{
    for (enum chat_state state = 0; state < CHAT_STATE_COUNT; state++)
        free_all(load, state);
}

/* Talking */

static void on_held(void *context)
{
    chat_end(context);
}

static void hold(struct chat *chat, uint64_t nanoseconds)
{
    if (chat->load->plan->hold > 0)
        timer_start(&chat->load->timers, &chat->timer, nanoseconds / MILLISECOND, on_held, chat);
}

void chats_start_holding(struct load *load)
{
    uint64_t place = 0;
    struct chat *chat = NULL;
    TAILQ_FOREACH (chat, &load->chats[CHAT_TALKING], entry)
        hold(chat, load->plan->hold / load->counts[CHAT_TALKING] * ++place);
}

struct member *chats_next_sender(struct load *load)
{
    struct chat *chat = TAILQ_FIRST(&load->chats[CHAT_TALKING]);
    TAILQ_REMOVE(&load->chats[CHAT_TALKING], chat, entry);
    TAILQ_INSERT_TAIL(&load->chats[CHAT_TALKING], chat, entry);
    return &chat->members[chat->next_sender++ % load->plan->senders];
}

void chats_disconnect_one(struct load *load)
{
    struct member *sender = chats_next_sender(load);
    struct chat *chat = sender->chat;
    member_send(sender, load->now);
    chat->victim = &chat->members[random_u32() % load->plan->room];
    member_hang_up(chat->victim, true);
    figures_add_cause(&load->figures,
                      (struct cause){WORK_SESSIONS, GRAVITY_EXCUSED, "were reset", NULL, 1});
    chat_end(chat);
    ledger_note_victim(chat);
}

/* Opening */

void chat_note_bound(struct member *member)
{
    struct chat *chat = member->chat;
    struct load *load = chat->load;
    if (member->is_bound || chat->state != CHAT_OPENING)
        return;
    member->is_bound = true;
    figures_add_latency(&load->figures, WORK_SESSIONS, clock_exact() - chat->errand.due);
    if (++chat->bound < (load->plan->bypasses ? 1 : load->plan->room))
        return;
    load->figures.works[WORK_SESSIONS].done += load->plan->room;
    enter(chat, CHAT_TALKING);
    if (load->phase == PHASE_STEADY)
        hold(chat, load->plan->hold);
}

static void on_not_bound(void *context)
{
    chat_fail(context, "got no response to their first SEND", NULL);
}

static void connect_members(struct chat *chat, size_t count)
{
    struct load *load = chat->load;
    timer_start(&load->timers, &chat->timer, load->profile->patience, on_not_bound, chat);
    for (size_t i = 0; i < count && chat->state == CHAT_OPENING; i++)
        member_connect(&chat->members[i]);
}

static void add_member(struct chat *chat)
{
    if (!gateway_ask(&chat->errand, request_add(&chat->members[chat->added], &chat->load->scratch)))
        chat_end(chat);
}

static void on_added(struct errand *errand, const TransactionReply_t *reply,
                     const struct cause *failure)
{
    struct chat *chat = errand->owner;
    struct member *member = &chat->members[chat->added];
    const char *lack = failure == NULL ? reply_take_add(reply, member) : NULL;
    chat->added += member->termination != NULL;
    if (failure != NULL)
        chat_fail(chat, failure->text, failure->first);
    else if (lack != NULL)
        chat_fail(chat, lack, NULL);
    else if (chat->added < chat->load->plan->room)
        add_member(chat);
    else
        connect_members(chat, chat->added);
}

static const char *scheme_of(const struct load *load)
{
    return load->identity != NULL ? "msrps" : "msrp";
}

/* The second member listens, and the first reaches it through the relay, if there is one. */
static void bypass(struct chat *chat)
{
    struct load *load = chat->load;
    struct member *recipient = &chat->members[1];
    map_put(&load->listeners, recipient->uri, recipient);
    chat->members[0].path = recipient->uri;
    if (load->plan->relay.length != 0)
        chat->members[0].path =
            slice_str(arena_printf(&chat->arena, "%s://%s/relay;tcp %s", scheme_of(load),
                                   endpoint_text(&load->plan->relay).text, recipient->uri.ptr));
    connect_members(chat, 1);
}

void chat_begin(struct load *load, uint64_t due)
{
    const struct load_plan *plan = load->plan;
    struct chat *chat = memory_new(sizeof *chat);
    *chat = (struct chat){.load = load,
                          .number = load->chats_begun++,
                          .context = H248_CONTEXT_CHOOSE,
                          .errand = {.finished = on_added, .owner = chat, .due = due}};
    if (!plan->bypasses)
        chat->errand.gateway = &load->gateways[chat->number % load->gateway_count];
    const struct endpoint_text authority =
        endpoint_text(plan->bypasses ? &load->listening : &chat->errand.gateway->media);
    chat->members = arena_new(&chat->arena, plan->room * sizeof *chat->members);
    for (size_t seat = 0; seat < plan->room; seat++)
        chat->members[seat] = (struct member){
            .chat = chat,
            .seat = seat,
            .uri = slice_str(arena_printf(&chat->arena, "%s://%s/%s;tcp", scheme_of(load),
                                          authority.text, random_id().text)),
            .latest = arena_new(&chat->arena, plan->senders * sizeof(struct latest)),
        };
    TAILQ_INSERT_TAIL(&load->chats[CHAT_OPENING], chat, entry);
    load->counts[CHAT_OPENING]++;
    load->chat_count++;
    load->figures.works[WORK_SESSIONS].due += plan->room;
    (plan->bypasses ? bypass : add_member)(chat);
}
