/* All the chats together, and what the gateway tells of them. */
#include <stdlib.h>

#include "controller/chat/state.h"
#include "util/log.h"
#include "util/utf8.h"

static void on_arrived(void *context)
{
    const struct chats *chats = context;
    stock_review_all(chats->stock);
}

static void end_all(struct chats *chats, const char *why, bool has_gateway)
{
    struct chat *chat = NULL;
    TAILQ_FOREACH (chat, &chats->all, entry) {
        struct party *party = NULL;
        TAILQ_FOREACH (party, &chat->parties, entry) {
            party_drop(party, SIP_SERVICE_UNAVAILABLE, why);
            if (!has_gateway)
                termination_forget(party);
        }
        chat_stir(chat);
    }
}

static void on_left(void *context, const char *why)
{
    struct error text;
    error_set(&text, "the gateway is gone: %s", why);
    end_all(context, text.text, false);
}

static void note_filed(struct chats *chats, const struct party *party, uint32_t number,
                       const struct mg_item *event)
{
    struct deposit deposit = {0};
    if (party != NULL) {
        const struct party *partner = party_partner(party);
        deposit.to = party->uri;
        deposit.from = partner != NULL ? partner->uri : party->chat->uri;
        deposit.subject = party->chat->deposit.subject;
    }
    stock_note_filed(chats->stock, number, event, &deposit);
}

static void on_observed(void *context, const char *termination, uint32_t request_id,
                        const struct mg_item *event)
{
    struct chats *chats = context;
    struct party *party = map_get(&chats->terminations, slice_str(termination));
    const struct slice name = slice_str(event->name);
    if (slice_is(name, "mf/fm"))
        note_filed(chats, party, request_id, event);
    if (party == NULL)
        return;
    const struct chat *chat = party->chat;
    if (slice_is(name, "msrpcs/fail"))
        party_note_connection_failed(party);
    else if (slice_is(name, "msrpstat/imi") && chat->kind == CHAT_RECORDING)
        stock_expect(chats->stock, chat->owner->name, mg_item_value(event, "mi", 0),
                     &chat->deposit);
    else if (slice_is(name, "mess/msrs") && chat->mailbox != NULL)
        mailbox_note_outcome(chat->mailbox, event);
    else if (slice_is(name, "msrpstat/mquota"))
        log_info("context %u: %.*s has reached the quota %.*s", chat->context,
                 SLICE_ARG(party->uri), SLICE_ARG(mg_item_value(event, "qreach", 0)));
    else if (slice_is(name, "mf/fre"))
        log_warning("context %u: a filter of %.*s has failed, with the cause %.*s", chat->context,
                    SLICE_ARG(party->uri), SLICE_ARG(mg_item_value(event, "cause", 0)));
}

static void lose_termination(struct party *party)
{
    party_leave(party, SIP_SERVICE_UNAVAILABLE,
                "the gateway has taken its termination out of service");
}

static void on_failed(void *context, const char *termination)
{
    const struct chats *chats = context;
    struct party *party = map_get(&chats->terminations, slice_str(termination));
    if (party != NULL)
        lose_termination(party);
}

static void on_group_failed(void *context, const struct mg_group *group)
{
    const struct chats *chats = context;
    const struct chat *chat = NULL;
    TAILQ_FOREACH (chat, &chats->all, entry) {
        struct party *party = NULL;
        TAILQ_FOREACH (party, &chat->parties, entry) {
            if (party->termination != NULL &&
                mg_group_has(group, chat->context, party->termination))
                lose_termination(party);
        }
    }
}

struct chats *chats_new(struct controller *controller)
{
    struct chats *chats = memory_new(sizeof *chats);
    chats->controller = controller;
    TAILQ_INIT(&chats->all);
    chats->filing = filing_new(controller);
    chats->stock = stock_new(chats);
    mg_set_handler(controller->mg, (struct mg_handler){on_arrived, on_left, on_observed, on_failed,
                                                       on_group_failed, chats});
    return chats;
}

void chats_free(struct chats *chats)
{
    if (chats == NULL)
        return;
    struct chat *next = NULL;
    for (struct chat *chat = TAILQ_FIRST(&chats->all); chat != NULL; chat = next) {
        next = TAILQ_NEXT(chat, entry);
        chat_free(chat);
    }
    stock_free(chats->stock);
    filing_free(chats->filing);
    map_free(&chats->rooms, NULL);
    map_free(&chats->terminations, NULL);
    free(chats);
}

void chats_end_all(struct chats *chats)
{
    end_all(chats, "the controller is shutting down", true);
}

void chats_tell_mailboxes(struct chats *chats, const char *name, const struct stored *gone)
{
    struct chat *chat = NULL;
    TAILQ_FOREACH (chat, &chats->all, entry) {
        if (chat->kind != CHAT_MAILBOX || strcmp(chat->owner->name, name) != 0)
            continue;
        if (gone != NULL)
            mailbox_note_gone(chat->mailbox, *gone);
        chat_stir(chat);
    }
}

size_t chats_count(const struct chats *chats)
{
    return chats->count;
}

size_t chats_party_count(const struct chats *chats)
{
    return chats->party_count;
}

void chats_list(const struct chats *chats, struct buffer *out)
{
    static const char *const kinds[] = {[CHAT_PAIR] = "chat",
                                        [CHAT_ROOM] = "room",
                                        [CHAT_RECORDING] = "recording",
                                        [CHAT_MAILBOX] = "mailbox"};
    const struct chat *chat = NULL;
    TAILQ_FOREACH (chat, &chats->all, entry) {
        const struct party *party = NULL;
        buffer_printf(out, "%s\t%u\t", kinds[chat->kind], chat->context);
        utf8_escape(out, chat->uri, "");
        TAILQ_FOREACH (party, &chat->parties, entry) {
            buffer_add_str(out, "\t");
            utf8_escape(out, party->uri, "");
        }
        buffer_add_str(out, "\n");
    }
}
