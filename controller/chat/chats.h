/* Session-based messaging (TS 24.247): chats, rooms, recordings and the mailbox, on the gateway. */
#ifndef CONTROLLER_CHAT_CHATS_H
#define CONTROLLER_CHAT_CHATS_H

#include "controller/controller.h"

struct chats *chats_new(struct controller *controller);

/* Sends nothing. Takes NULL too. */
void chats_free(struct chats *chats);

/* An INVITE or a REFER outside any dialog. */
void chats_serve(struct chats *chats, struct sip_server *server);

/* Hangs up on everyone. The chats are over when chats_count is 0. */
void chats_end_all(struct chats *chats);

size_t chats_count(const struct chats *chats);
size_t chats_party_count(const struct chats *chats);

/* A line for each: its kind, its context and its parties. */
void chats_list(const struct chats *chats, struct buffer *out);

#endif
