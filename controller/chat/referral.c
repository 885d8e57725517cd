/* REFER to a room, which then invites that user (TS 24.247 A.5.2). The referrer hears the outcome
 * in a NOTIFY. */
#include <inttypes.h>
#include <stdlib.h>

#include "controller/chat/state.h"

enum {
    SPARE_SECONDS = 60 /* that the subscription outlasts the ringing */
};

struct referral {
    LIST_ENTRY(referral) entry; /* among its member's */
    struct party *member;       /* whose dialog it uses; or NULL */
    struct sip_dialog *dialog;  /* NULL once there is nobody to tell */
    uint32_t id;
};

/* `seconds` is 0 for the last. */
static void notify(const struct referral *referral, uint16_t status, uint64_t seconds)
{
    struct buffer headers = {0};
    struct buffer body = {0};
    sip_add_headerf(&headers, "Event", "refer;id=%u", referral->id);
    if (seconds > 0)
        sip_add_headerf(&headers, "Subscription-State", "active;expires=%" PRIu64, seconds);
    else
        sip_add_headerf(&headers, "Subscription-State", "terminated;reason=noresource");
    buffer_printf(&body, "SIP/2.0 %u %s\r\n", status, sip_reason(status));
    const struct sip_content content = {buffer_slice(&headers), slice_str("message/sipfrag"),
                                        buffer_slice(&body)};
    sip_dialog_send(referral->dialog, "NOTIFY", &content, NULL, NULL);
    buffer_free(&headers);
    buffer_free(&body);
}

void referral_free(struct referral *referral)
{
    if (referral != NULL && referral->member != NULL)
        LIST_REMOVE(referral, entry);
    free(referral);
}

void referral_conclude(struct referral *referral, uint16_t status)
{
    if (referral != NULL && referral->dialog != NULL) {
        notify(referral, status, 0);
        if (referral->member == NULL)
            sip_dialog_end(referral->dialog, NULL);
    }
    referral_free(referral);
}

void referrals_orphan(struct party *member)
{
    struct referral *referral = NULL;
    LIST_FOREACH (referral, &member->referrals, entry) {
        referral->member = NULL;
        referral->dialog = NULL;
    }
    LIST_INIT(&member->referrals);
}

/* A dialog of its own */

static void on_request(void *context, struct sip_server *server)
{
    (void)context;
    sip_refuse(server, SIP_FORBIDDEN, NULL, "the subscription of a REFER ends by itself");
}

static const struct sip_dialog_handler handler = {.request = on_request};

/* The request */

struct referring {
    struct chats *chats;
    struct sip_server *server;
    struct party *member;
    struct arena arena;
    struct sender sender;
    struct sip_uri room;
    struct sip_name guest;
    const struct subscriber *subscriber; /* the guest */
};

static bool find_referrer(struct referring *referring)
{
    const struct party *member = referring->member;
    if (member != NULL) {
        referring->sender = (struct sender){{.uri = member->uri}, member->subscriber};
        return true;
    }
    if (!sip_parse_uri(&referring->arena, sip_request_of(referring->server)->uri,
                       &referring->room) ||
        !calls_is_room(referring->chats, referring->room.user)) {
        sip_refuse(referring->server, SIP_FORBIDDEN, NULL,
                   "a REFER is for a room, whose name starts with %s",
                   referring->chats->controller->config->chat.room_prefix);
        return false;
    }
    return access_identify(referring->chats->controller, referring->server, &referring->arena,
                           &referring->sender);
}

static bool find_guest(struct referring *referring)
{
    struct controller *controller = referring->chats->controller;
    const struct sip_message *request = sip_request_of(referring->server);
    struct sip_target targets[MOST_CONTACTS];
    if (sip_header(request, "Refer-To", 1).ptr != NULL ||
        !sip_parse_name(&referring->arena, sip_header(request, "Refer-To", 0), &referring->guest)) {
        sip_refuse(referring->server, SIP_BAD_REQUEST, NULL, "a REFER needs one Refer-To");
        return false;
    }
    struct slice rest = referring->guest.uri;
    rest = slice_cut(&rest, '?');
    const struct slice method = sip_parameter(rest, "method");
    if (method.ptr != NULL && !slice_is(method, "INVITE")) {
        sip_refuse(referring->server, SIP_FORBIDDEN, NULL, "a room can only be asked to INVITE");
        return false;
    }
    referring->guest.uri = method.ptr != NULL ? slice_cut(&rest, ';') : rest;
    referring->subscriber = access_recipient(controller, referring->server, &referring->arena,
                                             &referring->sender, referring->guest.uri);
    const struct sender room = {.name.uri = referring->member != NULL ? referring->member->chat->uri
                                                                      : request->uri};
    if (referring->subscriber == NULL ||
        access_recipient(controller, referring->server, &referring->arena, &room,
                         referring->guest.uri) == NULL)
        return false;
    if (registrar_find(controller->registrar, &referring->arena, referring->subscriber->name,
                       targets) > 0)
        return true;
    sip_refuse(referring->server, SIP_UNAVAILABLE, NULL, "%.*s is not registered",
               SLICE_ARG(referring->guest.uri));
    return false;
}

static void invite(struct referring *referring)
{
    const struct sip_message *request = sip_request_of(referring->server);
    struct party *member = referring->member;
    struct chat *room = member != NULL
                            ? member->chat
                            : calls_room(referring->chats, request->uri, referring->room.user);
    struct party *guest = party_new(room, referring->guest.uri, referring->subscriber);
    struct buffer headers = {0};
    sip_add_headerf(&headers, "Referred-By", "<%.*s>", SLICE_ARG(referring->sender.name.uri));
    invitation_prepare(guest, &(const struct sip_name){.uri = room->uri},
                       buffer_move(&headers, &referring->arena), 0);

    struct referral *referral = guest->invitation->referral = memory_new(sizeof *referral);
    referral->id = request->sequence;
    referral->member = member;
    if (member != NULL)
        LIST_INSERT_HEAD(&member->referrals, referral, entry);
    referral->dialog = member != NULL ? member->dialog
                                      : sip_dialog_accept(referring->server, party_contact(guest),
                                                          &handler, referral);
    if (referral->dialog == NULL) {
        party_drop(guest, SIP_BAD_REQUEST, "its REFER has no Contact");
        return;
    }
    sip_respond(referring->server, SIP_ACCEPTED, NULL);
    notify(referral, SIP_TRYING,
           referring->chats->controller->config->chat.ring_time / 1000 + SPARE_SECONDS);
}

void referral_serve(struct chats *chats, struct sip_server *server, struct party *member)
{
    struct referring referring = {.chats = chats, .server = server, .member = member};
    if (calls_admit(chats, server) && find_referrer(&referring) && find_guest(&referring))
        invite(&referring);
    arena_free(&referring.arena);
}
