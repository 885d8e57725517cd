/* Dialogs (RFC 3261 12), whatever they are used for. */
#include <inttypes.h>
#include <stdlib.h>

#include "controller/sip/stack.h"

/* Our tag is unique, so the peer's is only checked. */
static struct slice key_of(struct arena *arena, struct slice call_id, struct slice local_tag)
{
    return slice_str(arena_printf(arena, "%.*s %.*s", SLICE_ARG(call_id), SLICE_ARG(local_tag)));
}

struct sip_dialog *sip_dialog_find(const struct sip *sip, const struct sip_message *request)
{
    struct arena arena = {0};
    struct sip_dialog *dialog =
        map_get(&sip->dialogs, key_of(&arena, request->call_id, sip_tag(&request->to)));
    arena_free(&arena);
    const bool matches =
        dialog != NULL && !dialog->is_refused &&
        slice_equal_nocase(sip_parameter(dialog->envelope.to, "tag"), sip_tag(&request->from));
    return matches ? dialog : NULL;
}

void sip_dialog_set_envelope(struct sip_dialog *dialog, const struct sip_envelope *envelope)
{
    struct arena arena = {0};
    dialog->envelope = sip_envelope_copy(&arena, envelope);
    arena_free(&dialog->envelope_arena);
    dialog->envelope_arena = arena;
}

struct sip_dialog *sip_dialog_new(struct sip *sip, const struct sip_envelope *envelope,
                                  struct sip_contact contact,
                                  const struct sip_dialog_handler *handler, void *context)
{
    struct sip_dialog *dialog = memory_new(sizeof *dialog);
    dialog->sip = sip;
    dialog->handler = handler;
    dialog->context = context;
    dialog->contact.user = arena_slice(&dialog->arena, contact.user);
    dialog->contact.parameters = arena_slice(&dialog->arena, contact.parameters);
    /* Our tag comes last, after whatever parameters the peer has given. */
    const struct slice tag = slice_skip(envelope->from, envelope->from.len - RANDOM_ID_LENGTH);
    dialog->key = key_of(&dialog->arena, envelope->call_id, tag);
    sip_dialog_set_envelope(dialog, envelope);
    map_put(&sip->dialogs, dialog->key, dialog);
    return dialog;
}

void sip_dialog_free(void *object)
{
    struct sip_dialog *dialog = object;
    timer_stop(dialog->sip->timers, &dialog->retry);
    arena_free(&dialog->arena);
    arena_free(&dialog->envelope_arena);
    arena_free(&dialog->offer_arena);
    free(dialog);
}

void sip_dialog_refresh(struct sip_dialog *dialog, const struct sip_message *message)
{
    struct arena arena = {0};
    struct sip_envelope envelope = dialog->envelope;
    envelope.target.uri = sip_contact_of(&arena, message);
    if (message->status == 0)
        envelope.target.flow = message->flow;
    if (envelope.target.uri.len > 0)
        sip_dialog_set_envelope(dialog, &envelope);
    arena_free(&arena);
}

/* Serving */

static void attach(struct sip_dialog *dialog, struct sip_server *server)
{
    server->dialog = dialog;
    LIST_INSERT_HEAD(&dialog->servers, server, entry);
}

/* RFC 3261 12.1.1. False if the request has been refused. */
static bool read_envelope(struct arena *arena, struct sip_server *server,
                          struct sip_envelope *envelope)
{
    const struct sip_message *request = sip_request_of(server);
    const struct slice route = sip_member(request, "Record-Route", 0);
    struct sip_name first;
    *envelope = (struct sip_envelope){
        .target = {sip_contact_of(arena, request), sip_join(arena, request, "Record-Route", false),
                   request->flow},
        .from = slice_str(arena_printf(arena, "%.*s;tag=%s",
                                       SLICE_ARG(sip_header(request, "To", 0)), server->tag.text)),
        .to = sip_header(request, "From", 0),
        .call_id = request->call_id,
    };
    if (server->is_cancelled)
        sip_respond(server, SIP_TERMINATED, NULL);
    else if (envelope->target.uri.len == 0 || sip_member(request, "Contact", 1).len > 0)
        sip_refuse(server, SIP_BAD_REQUEST, NULL, "it needs one Contact, with a SIP URI");
    else if (route.len > 0 && !sip_parse_name(arena, route, &first))
        sip_refuse(server, SIP_BAD_REQUEST, NULL, "Record-Route is malformed: %.*s",
                   SLICE_ARG(route));
    return server->status == 0;
}

struct sip_dialog *sip_dialog_accept(struct sip_server *server, struct sip_contact contact,
                                     const struct sip_dialog_handler *handler, void *context)
{
    struct arena arena = {0};
    struct sip_envelope envelope;
    struct sip_dialog *dialog = NULL;
    if (read_envelope(&arena, server, &envelope)) {
        dialog = sip_dialog_new(server->transaction.sip, &envelope, contact, handler, context);
        dialog->remote_sequence = server->sequence;
        server->opens_dialog = true;
        attach(dialog, server);
    }
    arena_free(&arena);
    return dialog;
}

/* RFC 3261 12.2.2: a request that is refused changes nothing. */
void sip_dialog_note_answer(struct sip_dialog *dialog, const struct sip_server *server)
{
    const struct sip_message *request = sip_request_of(server);
    if (!sip_is_success(server->status)) {
        dialog->is_refused = dialog->is_refused || server->opens_dialog;
        return;
    }
    dialog->is_session = dialog->is_session || server->transaction.is_invite;
    if (!server->opens_dialog && sip_refreshes_target(request->method))
        sip_dialog_refresh(dialog, request);
}

static bool has_invite_usage(const struct sip_dialog *dialog)
{
    const struct sip_server *server = NULL;
    LIST_FOREACH (server, &dialog->servers, entry) {
        if (server->opens_dialog && server->transaction.is_invite)
            return true;
    }
    return dialog->is_session || dialog->is_caller;
}

static void serve_bye(struct sip_dialog *dialog, struct sip_server *server)
{
    if (!has_invite_usage(dialog)) {
        sip_refuse(server, SIP_NO_SUCH_CALL, NULL, "the dialog has no session");
        return;
    }
    sip_respond(server, SIP_OK, NULL);
    sip_dialog_lose(dialog, false, "the peer has hung up");
}

void sip_dialog_serve(struct sip_dialog *dialog, struct sip_server *server)
{
    const struct slice method = sip_request_of(server)->method;
    if (server->sequence < dialog->remote_sequence) {
        sip_refuse(server, SIP_INTERNAL_ERROR, NULL, "CSeq %" PRIu32 " has come after %" PRIu32,
                   server->sequence, dialog->remote_sequence);
        return;
    }
    dialog->remote_sequence = server->sequence;
    if (slice_is(method, "BYE")) {
        serve_bye(dialog, server);
    } else if (dialog->handler == NULL) {
        sip_refuse(server, SIP_NO_SUCH_CALL, NULL, "the dialog has been ended");
    } else if (!server->transaction.is_invite || sip_session_admit(dialog, server)) {
        attach(dialog, server);
        dialog->handler->request(dialog->context, server);
    }
}

/* Sending */

struct sip_client *sip_dialog_send(struct sip_dialog *dialog, const char *method,
                                   const struct sip_content *content,
                                   sip_response_callback *callback, void *context)
{
    const struct sip_draft draft = {
        .method = method,
        .envelope = &dialog->envelope,
        .contact = sip_refreshes_target(slice_str(method)) ? &dialog->contact : NULL,
        .content = content,
    };
    dialog->envelope.sequence++;
    if (dialog->handler == NULL)
        return sip_client_start(dialog->sip, &draft, NULL, NULL);
    struct sip_client *client = sip_client_start(dialog->sip, &draft, callback, context);
    client->dialog = dialog;
    LIST_INSERT_HEAD(&dialog->clients, client, entry);
    return client;
}

/* Ending */

/* What is left is the 2xx that awaits its ACK, if there is one. */
static void let_go(struct sip_dialog *dialog, const char *why)
{
    dialog->handler = NULL;
    dialog->has_offer = false;
    timer_stop(dialog->sip->timers, &dialog->retry);
    if (dialog->inviting != NULL)
        sip_client_disown(dialog->inviting, why);
    dialog->inviting = NULL;
    while (!LIST_EMPTY(&dialog->clients))
        sip_client_disown(LIST_FIRST(&dialog->clients), why);
    for (struct sip_server *server = LIST_FIRST(&dialog->servers), *next; server != NULL;
         server = next) {
        next = LIST_NEXT(server, entry);
        sip_respond(server, SIP_TERMINATED, NULL); /* RFC 3261 15.1.2 */
        if (!sip_is_success(server->status))
            sip_server_detach(server);
    }
}

void sip_dialog_close(struct sip_dialog *dialog, bool hangs_up, const char *why)
{
    struct sip *sip = dialog->sip;
    let_go(dialog, why);
    while (!LIST_EMPTY(&dialog->servers))
        sip_server_detach(LIST_FIRST(&dialog->servers));
    if (hangs_up) {
        const struct sip_draft bye = {.method = "BYE", .envelope = &dialog->envelope, .why = why};
        dialog->envelope.sequence++;
        sip_client_start(sip, &bye, NULL, NULL);
    }
    if (dialog->owes_bye)
        sip->waiting--;
    map_remove(&sip->dialogs, dialog->key);
    sip_bury(sip, sip_dialog_free, dialog);
}

void sip_dialog_lose(struct sip_dialog *dialog, bool hangs_up, const char *why)
{
    const struct sip_dialog_handler *handler = dialog->handler;
    sip_dialog_close(dialog, hangs_up, dialog->owes_bye ? dialog->why : why);
    if (handler != NULL && handler->ended != NULL)
        handler->ended(dialog->context, why);
}

void sip_dialog_end(struct sip_dialog *dialog, const char *why)
{
    if (dialog->handler == NULL)
        return;
    if (sip_session_unacknowledged(dialog) == NULL) {
        sip_dialog_close(dialog, dialog->is_session, why);
        return;
    }
    /* RFC 3261 15: BYE waits for the ACK. */
    let_go(dialog, why);
    dialog->why = why != NULL ? arena_copy(&dialog->arena, slice_str(why)) : NULL;
    dialog->owes_bye = true;
    dialog->sip->waiting++;
}
