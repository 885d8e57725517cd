/* Inside the chats: what their files share.
 *
 * A chat is a context, and a party is a dialog with a termination. Whatever happens only changes
 * their state, and stirs the chat. In its own turn the chat then says to each user, and gives the
 * gateway, what that state calls for, with one order open at a time. So nothing is freed under a
 * caller, and no order crosses another. */
#ifndef CONTROLLER_CHAT_STATE_H
#define CONTROLLER_CHAT_STATE_H

#include <sys/queue.h>

#include "controller/accounts/accounts.h"
#include "controller/chat/chats.h"
#include "controller/chat/terms.h"
#include "controller/mg/mg.h"
#include "controller/services/services.h"

#define SDP_TYPE "application/sdp"
#define MAILBOX_LOCATIONS "store:mailbox/"

struct chats {
    struct controller *controller;
    TAILQ_HEAD(, chat) all;
    size_t count;
    size_t party_count;
    struct map rooms;        /* by name */
    struct map terminations; /* their parties */
    struct stock *stock;
    struct filing *filing;
};

enum chat_kind {
    CHAT_PAIR,
    CHAT_ROOM,
    CHAT_RECORDING,
    CHAT_MAILBOX,
};

struct chat {
    TAILQ_ENTRY(chat) entry;
    struct chats *chats;
    struct arena arena;
    enum chat_kind kind;
    struct slice uri;               /* that was called */
    struct slice user;              /* its user part, and so the name of a room */
    const struct subscriber *owner; /* who was called, or whose mailbox it is; NULL for a room */
    struct deposit deposit;         /* what the INVITE says of the messages to come */
    TAILQ_HEAD(, party) parties;

    uint32_t context; /* 0 while it has no termination */
    size_t termination_count;
    struct party *ordering; /* for whom an order is open; or NULL */
    struct timer turn;
    struct mailbox *mailbox; /* or NULL */
    size_t room_left;        /* in the owner's mailbox, when a recording begins */
};

enum party_state {
    PARTY_TO_INVITE,
    PARTY_INVITED,
    PARTY_CALLING, /* its INVITE awaits our answer */
    PARTY_JOINED,
    PARTY_LEFT, /* only its termination may remain */
};

/* The context of a dialog's callbacks. An invitation has one for each of the user's contacts. */
struct branch {
    struct party *party;
    struct sip_dialog *dialog; /* NULL once it has failed, or has become the party's */
};

/* What a party's first INVITE, one of ours, has apart from its offer. */
struct invitation {
    struct sip_name from;
    struct slice headers;
    uint32_t max_forwards;
    struct branch branches[MOST_CONTACTS];
    size_t open;
    uint16_t best;             /* of the failures */
    struct referral *referral; /* or NULL */
};

struct party {
    TAILQ_ENTRY(party) entry;
    struct chat *chat;
    struct arena arena;
    struct slice uri;
    const struct subscriber *subscriber; /* or NULL */
    enum party_state state;
    struct invitation *invitation; /* NULL for one who has called */
    struct timer timer;            /* for ringing, and then for probing */
    struct timer mend_timer;

    /* SIP */
    struct branch own; /* if it has called */
    struct sip_dialog *dialog;
    struct sip_server *pending; /* the INVITE or UPDATE that awaits our answer; or NULL */
    bool awaits_answer;         /* to an offer of ours */
    bool answers_in_ack;
    bool awaits_ack;
    struct buffer told;        /* the appetite of our latest offer or answer, as SDP */
    struct buffer description; /* all of that after its o= line */
    uint32_t session_id;
    uint32_t session_version;
    LIST_HEAD(, referral) referrals; /* that it has made in its dialog */

    /* The user's terms, and those before an offer that is not answered yet */
    struct arena remote_arena;
    struct terms remote;
    struct arena former_arena;
    struct terms former;
    bool has_offered;
    bool is_secure;

    /* H.248 */
    const char *termination; /* or NULL */
    struct terms local;
    struct buffer media; /* the Media descriptor that it has been given */
    struct buffer asked; /* the one of the open order; empty if that has none */
    bool is_stale;       /* the former may no longer be the right one */
    bool must_renew;     /* even if it is, since new SDP revives a failed session (RFC 4975 5.4) */
    bool is_recording;
    bool must_connect;
};

/* chat.c */

/* `uri` and `user` are copied. */
struct chat *chat_new(struct chats *chats, enum chat_kind kind, struct slice uri,
                      struct slice user);
void chat_free(struct chat *chat);
void chat_stir(struct chat *chat);

/* The other party of a pair; or NULL. */
struct party *party_partner(const struct party *party);
struct party *party_new(struct chat *chat, struct slice uri, const struct subscriber *subscriber);

/* What the gateway is to take from the user and send to it, whatever the user itself has said. */
struct appetite party_appetite(struct arena *arena, const struct party *party);

/* Its Media descriptor, and its partner's, are to be looked at again. */
void party_note_change(struct party *party);

/* Ends its dialogs, and in a pair its partner's. An INVITE that awaits our answer gets `status`. */
void party_leave(struct party *party, uint16_t status, const char *why);

/* The same for the party alone. */
void party_drop(struct party *party, uint16_t status, const char *why);

/* chats.c */

/* The account has changed. `gone` is a message that it no longer has, or NULL. */
void chats_tell_mailboxes(struct chats *chats, const char *name, const struct stored *gone);

/* calls.c */

/* Makes it a recording for its owner. False if the caller has been refused instead, with `status`
 * unless the mailbox is full. */
bool calls_record(struct chat *chat, uint16_t status, const char *why);

bool calls_is_room(const struct chats *chats, struct slice user);

/* It is made if need be. */
struct chat *calls_room(struct chats *chats, struct slice uri, struct slice user);

/* False if no party can be added now; the request has then been refused. */
bool calls_admit(struct chats *chats, struct sip_server *server);

/* dialog.c: a party's side of SIP, once there is a dialog. */

extern const struct sip_dialog_handler party_dialog_handler;

struct sip_contact party_contact(const struct party *party);

void party_note_joined(struct party *party);
void party_note_connection_failed(struct party *party);

/* offers.c */

/* Reads the offer of a request, in `arena`. False if it has been refused. */
bool offers_read(const struct chats *chats, struct sip_server *server, struct arena *arena,
                 struct terms *terms);

/* It takes `arena`, which holds the terms. */
void party_take_offer(struct party *party, struct sip_server *server, struct arena *arena,
                      const struct terms *terms);

/* `message` may be NULL. False if it has no answer that can be used; the party has then left. */
bool party_take_answer(struct party *party, const struct sip_message *message);

/* The pending request has been refused or cancelled, and the session goes on as it was. */
void party_withdraw_offer(struct party *party);

/* Our offer, or our answer if the user has offered, in `arena`. */
struct sip_content party_describe(struct arena *arena, struct party *party);

/* Whether its offer waits for what the partner says to it. It may still be cancelled meanwhile, so
 * the gateway is not told of it yet. */
bool party_awaits_partner(const struct party *party);

/* Invites, answers or offers, if that is due. */
void party_speak(struct party *party);

/* invitation.c */

/* Makes it one to invite. Everything is copied. */
void invitation_prepare(struct party *party, const struct sip_name *from, struct slice headers,
                        uint32_t max_forwards);
void invitation_send(struct party *party);

/* Cancels what still rings, and tells a referrer `status`. */
void invitation_end(struct party *party, uint16_t status, const char *why);

void invitation_answered(struct branch *branch, uint16_t status,
                         const struct sip_message *response);

/* referral.c */

/* `member` is the party in whose dialog the REFER has come, or NULL. */
void referral_serve(struct chats *chats, struct sip_server *server, struct party *member);

/* Both free it, and take NULL too. The first sends the last NOTIFY. */
void referral_conclude(struct referral *referral, uint16_t status);
void referral_free(struct referral *referral);

/* The party's dialog has ended, so those that it has made have nobody to tell. */
void referrals_orphan(struct party *member);

/* termination.c: a party's side of H.248. */

/* Gives the order that is due for the party, if any. Returns whether it has. */
bool termination_order(struct party *party);

/* A Modify with that signal, as the chat's open order. The callback calls termination_note_reply
 * first. */
void termination_signal(struct party *party, const char *signal, mg_callback *callback);
void termination_note_reply(struct party *party);

/* It no longer exists. */
void termination_forget(struct party *party);

/* mailbox.c */

struct mailbox *mailbox_new(struct chat *chat);
void mailbox_free(struct mailbox *mailbox);

/* As termination_order, for one who has joined. */
bool mailbox_order(struct mailbox *mailbox, struct party *party);

/* Whether the termination of one who has left should stay, for a confirmation that may be on its
 * way. */
bool mailbox_lingers(struct mailbox *mailbox);
void mailbox_note_outcome(struct mailbox *mailbox, const struct mg_item *event);

void mailbox_note_gone(struct mailbox *mailbox, struct stored stored);

/* filing.c: where the subscribers' filters file messages. */

struct filing *filing_new(struct controller *controller);
void filing_free(struct filing *filing);

/* As accounts_enrol, for a subscriber whose filters are about to run. */
uint32_t filing_enrol(struct filing *filing, const struct subscriber *subscriber);

/* The locations that the filters of that subscriber name, and those of no other. They are in
 * `arena`. */
size_t filing_own_locations(const struct filing *filing, struct arena *arena, const char *name,
                            struct slice **locations);

/* stock.c: keeps the accounts in step with the gateway's store. */

struct stock *stock_new(struct chats *chats);
void stock_free(struct stock *stock);

/* Where the chats of that subscriber are recorded. */
struct slice stock_location(struct arena *arena, const char *name);

/* Compares the account with the store, and then stirs its mailboxes. */
void stock_review(struct stock *stock, const char *name);
void stock_review_all(struct stock *stock);
bool stock_is_reviewing(const struct stock *stock, const char *name);

/* A message with that Message-ID is being recorded. `deposit` is copied. */
void stock_expect(struct stock *stock, const char *name, struct slice id,
                  const struct deposit *deposit);

/* For mf/fm, with the RequestID that it has. */
void stock_note_filed(struct stock *stock, uint32_t number, const struct mg_item *event,
                      const struct deposit *deposit);
void stock_delete(struct stock *stock, const char *name, struct stored stored);

/* What tells one stored message from all others. */
struct slice stock_key(struct arena *arena, struct stored stored);
struct deposit stock_copy_deposit(struct arena *arena, const struct deposit *deposit);

#endif
