/* A first INVITE: to a user (TS 24.247 A.4.3), to a room (A.5.1), or to the mailbox. */
#include "controller/chat/state.h"

enum {
    FULL_MAILBOX = 1000 /* messages; a list of them must fit one reply */
};

/* The request and what has been made of it so far. */
struct call {
    struct chats *chats;
    struct sip_server *server;
    const struct sip_message *request;
    struct arena arena;
    struct sender sender;
    struct sip_uri uri;
    struct arena terms_arena;
    struct terms terms;
};

bool calls_is_room(const struct chats *chats, struct slice user)
{
    return slice_starts(user, chats->controller->config->chat.room_prefix);
}

struct chat *calls_room(struct chats *chats, struct slice uri, struct slice user)
{
    struct chat *room = map_get(&chats->rooms, user);
    return room != NULL ? room : chat_new(chats, CHAT_ROOM, uri, user);
}

bool calls_admit(struct chats *chats, struct sip_server *server)
{
    const size_t most = chats->controller->config->chat.parties;
    if (!mg_is_registered(chats->controller->mg))
        sip_refuse(server, SIP_SERVICE_UNAVAILABLE, NULL, "no gateway is registered");
    else if (chats->party_count >= most)
        sip_refuse(server, SIP_SERVICE_UNAVAILABLE, NULL, "the limit is %zu parties", most);
    else
        return true;
    return false;
}

/* The account is enrolled first, so that what is recorded is found again after a crash. */
bool calls_record(struct chat *chat, uint16_t status, const char *why)
{
    struct accounts *accounts = chat->chats->controller->accounts;
    struct party *caller = TAILQ_FIRST(&chat->parties);
    struct arena arena = {0};
    struct stored *all = NULL;
    if (!chat->owner->records || accounts_enrol(accounts, chat->owner->name) == 0) {
        party_leave(caller, status, why);
        return false;
    }
    chat->room_left =
        FULL_MAILBOX -
        size_min(accounts_list_stored(accounts, &arena, chat->owner->name, &all), FULL_MAILBOX);
    arena_free(&arena);
    if (chat->room_left == 0) {
        party_leave(caller, SIP_BUSY, "the user is away, and its mailbox is full");
        return false;
    }
    chat->kind = CHAT_RECORDING;
    party_note_change(caller);
    return true;
}

/* NULL if the request has been refused. */
static struct party *add_caller(struct call *call, struct chat *chat)
{
    struct party *party = party_new(chat, call->sender.name.uri, call->sender.subscriber);
    party->state = PARTY_CALLING;
    party->is_secure = sdp_is_secure_msrp(call->terms.protocol);
    party->dialog =
        sip_dialog_accept(call->server, party_contact(party), &party_dialog_handler, &party->own);
    if (party->dialog == NULL) {
        party_drop(party, SIP_BAD_REQUEST, "its INVITE has no Contact");
        return NULL;
    }
    party_take_offer(party, call->server, &call->terms_arena, &call->terms);
    return party;
}

static struct chat *chat_for(struct call *call, enum chat_kind kind, const struct subscriber *owner)
{
    const struct sip_message *request = call->request;
    struct chat *chat = chat_new(call->chats, kind, request->uri, call->uri.user);
    const struct slice priority = sip_header(request, "Priority", 0);
    const struct deposit deposit = {
        .to = request->uri,
        .from = call->sender.name.uri,
        .subject = sip_header(request, "Subject", 0),
        .priority = priority,
        .is_urgent = slice_is_nocase(priority, "urgent") || slice_is_nocase(priority, "emergency"),
    };
    chat->owner =
        directory_named(&call->chats->controller->config->directory, &chat->arena, owner->name);
    chat->deposit = stock_copy_deposit(&chat->arena, &deposit);
    return chat;
}

static void add_callee(struct call *call, struct chat *chat)
{
    static const char *const kept[] = {"Subject", "Priority", "Resource-Priority",
                                       "Conversation-ID", "Contribution-ID"};
    struct party *callee = party_new(chat, chat->uri, chat->owner);
    struct buffer headers = {0};
    for (size_t i = 0; i < COUNT_OF(kept); i++)
        sip_copy_header(&headers, call->request, kept[i]);
    /* What the caller keeps from others is not sent on in the clear. */
    callee->is_secure = sdp_is_secure_msrp(call->terms.protocol);
    invitation_prepare(callee, &call->sender.name, buffer_move(&headers, &call->arena),
                       call->request->max_forwards - 1);
}

static void call_user(struct call *call)
{
    struct controller *controller = call->chats->controller;
    const struct subscriber *callee =
        access_recipient(controller, call->server, &call->arena, &call->sender, call->request->uri);
    struct sip_target targets[MOST_CONTACTS];
    if (callee == NULL)
        return;
    if (call->request->max_forwards <= 1) {
        sip_refuse(call->server, SIP_TOO_MANY_HOPS, NULL, "Max-Forwards has run out");
        return;
    }
    struct chat *chat = chat_for(call, CHAT_PAIR, callee);
    if (add_caller(call, chat) == NULL)
        return;
    if (registrar_find(controller->registrar, &call->arena, callee->name, targets) > 0)
        add_callee(call, chat);
    else
        calls_record(chat, SIP_UNAVAILABLE, "the user is away, and its chats are not recorded");
}

static void call_mailbox(struct call *call)
{
    if (call->sender.subscriber == NULL) {
        sip_refuse(call->server, SIP_FORBIDDEN, NULL, "only a subscriber has a mailbox");
        return;
    }
    struct chat *chat = chat_for(call, CHAT_MAILBOX, call->sender.subscriber);
    chat->mailbox = mailbox_new(chat);
    add_caller(call, chat);
}

static void serve_invite(struct call *call)
{
    struct chats *chats = call->chats;
    if (!calls_admit(chats, call->server) ||
        !access_identify(chats->controller, call->server, &call->arena, &call->sender))
        return;
    if (!sip_parse_uri(&call->arena, call->request->uri, &call->uri)) {
        sip_refuse(call->server, SIP_UNSUPPORTED_SCHEME, NULL,
                   "the Request-URI is no sip or tel URI");
        return;
    }
    if (!offers_read(chats, call->server, &call->terms_arena, &call->terms))
        return;
    if (slice_is(call->uri.user, chats->controller->config->chat.mailbox))
        call_mailbox(call);
    else if (calls_is_room(chats, call->uri.user))
        add_caller(call, calls_room(chats, call->request->uri, call->uri.user));
    else
        call_user(call);
}

void chats_serve(struct chats *chats, struct sip_server *server)
{
    struct call call = {.chats = chats, .server = server, .request = sip_request_of(server)};
    if (slice_is(call.request->method, "REFER"))
        referral_serve(chats, server, NULL);
    else
        serve_invite(&call);
    arena_free(&call.terms_arena);
    arena_free(&call.arena);
}
