/* The commands for a party's termination (draft H.248.MSRP 6.2). The gateway is never given an
 * a=setup: it connects when it is told to, once the user knows its path. */
#include "controller/chat/state.h"
#include "util/log.h"

/* The descriptors */

static const char *mode_of(const struct party *party, const struct appetite *appetite)
{
    static const char *const modes[2][2] = {{"Inactive", "ReceiveOnly"},
                                            {"SendOnly", "SendReceive"}};
    const bool is_known = party->remote.path.ptr != NULL;
    return modes[appetite->sends && (!is_known || party->remote.appetite.receives)]
                [appetite->receives && (!is_known || party->remote.appetite.sends)];
}

static void write_filter(struct buffer *out, struct arena *arena, const struct party *party,
                         const char *property, const char *script)
{
    if (script != NULL)
        buffer_printf(out, ", %s = %s", property,
                      mg_string(arena, party->chat->chats->controller->mg, slice_str(script)));
}

static const char *protocol_of(const struct party *party)
{
    return party->is_secure ? "TCP/TLS/MSRP" : "TCP/MSRP";
}

static void write_end(struct buffer *out, const struct party *party, const struct terms *terms,
                      const struct appetite *appetite)
{
    buffer_printf(out, "c=%.*s\nm=message %u %s *\n", SLICE_ARG(terms->connection), terms->port,
                  protocol_of(party));
    terms_write_acceptance(out, appetite, "\n");
    buffer_printf(out, "a=path:%.*s\n", SLICE_ARG(terms->path));
    terms_write_fingerprints(out, terms, "\n");
}

static void write_media(struct buffer *out, struct arena *arena, const struct party *party)
{
    const struct appetite appetite = party_appetite(arena, party);
    buffer_printf(out, "Media { Stream = 1 { LocalControl { Mode = %s", mode_of(party, &appetite));
    /* The mailbox plays what has been filtered already. */
    if (party->subscriber != NULL && party->chat->kind != CHAT_MAILBOX) {
        write_filter(out, arena, party, "mf/imf", party->subscriber->incoming_filter);
        write_filter(out, arena, party, "mf/omf", party->subscriber->outgoing_filter);
    }
    buffer_add_str(out, " }, Local {\nv=0\n");
    if (party->termination != NULL) {
        write_end(out, party, &party->local, &appetite);
    } else {
        buffer_printf(out, "c=IN $ $\nm=message $ %s *\n", protocol_of(party));
        terms_write_acceptance(out, &appetite, "\n");
        buffer_printf(out, "a=path:$\n%s", party->is_secure ? "a=fingerprint:$\n" : "");
    }
    if (party->remote.path.ptr != NULL) {
        buffer_add_str(out, "}, Remote {\nv=0\n");
        /* It names the user in filters and in private messages. */
        if (slice_is_word(party->uri, "-_.!~*'()%:@+;=,/?&[]"))
            buffer_printf(out, "u=%.*s\n", SLICE_ARG(party->uri));
        write_end(out, party, &party->remote, &party->remote.appetite);
    }
    buffer_add_str(out, "} } }");
}

/* The gateway counts from its own side: it receives what the subscriber sends. */
static void write_quota(struct buffer *out, const struct quota *quota)
{
    const struct {
        const char *name;
        size_t value;
    } limits[] = {{"mrq", quota->messages_sent},
                  {"msq", quota->messages_received},
                  {"mrv", quota->octets_sent},
                  {"msv", quota->octets_received},
                  {"tm", quota->seconds}};
    bool has_any = false;
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        if (limits[i].value > 0)
            buffer_printf(out, "%s, %s = %zu", has_any ? "" : ", msrpstat/mquota { KeepActive",
                          limits[i].name, limits[i].value);
        has_any |= limits[i].value > 0;
    }
    buffer_add_str(out, has_any ? " }" : "");
}

/* Each is kept active, or it would stop a recording. The RequestID is the number of the account, by
 * which a filed message finds its owner even after the controller has been restarted. */
static void write_events(struct buffer *out, const struct party *party)
{
    const struct chat *chat = party->chat;
    const struct subscriber *subscriber = chat->kind != CHAT_MAILBOX ? party->subscriber : NULL;
    const bool is_filtered = subscriber != NULL && (subscriber->incoming_filter != NULL ||
                                                    subscriber->outgoing_filter != NULL);
    buffer_printf(out, ", Events = %u { msrpcs/fail { KeepActive }",
                  is_filtered ? filing_enrol(chat->chats->filing, subscriber) : 0);
    if (is_filtered)
        buffer_add_str(out, ", mf/fm { KeepActive }, mf/fre { KeepActive }");
    struct quota quota = subscriber != NULL ? subscriber->quota : (struct quota){0};
    if (chat->kind == CHAT_RECORDING &&
        (quota.messages_sent == 0 || quota.messages_sent > chat->room_left))
        quota.messages_sent = chat->room_left;
    write_quota(out, &quota);
    if (chat->kind == CHAT_RECORDING)
        buffer_add_str(out, ", msrpstat/imi { KeepActive, infreq = [ fr ] }");
    if (chat->kind == CHAT_MAILBOX)
        buffer_add_str(out, ", mess/msrs { KeepActive }");
    buffer_add_str(out, " }");
}

static const char *recording_of(struct arena *arena, const struct party *party)
{
    const struct chat *chat = party->chat;
    return arena_printf(
        arena, "recmess/rm { sl = %s, app = app%s }",
        mg_string(arena, chat->chats->controller->mg, stock_location(arena, chat->owner->name)),
        party->is_recording ? ", KeepActive" : "");
}

/* Orders */

static void give(struct party *party, struct arena *arena, const char *command,
                 mg_callback *callback)
{
    struct chat *chat = party->chat;
    const char *context = chat->context != 0 ? arena_printf(arena, "%u", chat->context) : "$";
    chat->ordering = party;
    mg_order(chat->chats->controller->mg,
             arena_printf(arena, "Context = %s { %s }", context, command), callback, party);
}

void termination_note_reply(struct party *party)
{
    party->chat->ordering = NULL;
    party->asked.len = 0;
    chat_stir(party->chat);
}

void termination_forget(struct party *party)
{
    struct chat *chat = party->chat;
    if (party->termination == NULL)
        return;
    map_remove(&chat->chats->terminations, slice_str(party->termination));
    party->termination = NULL;
    /* H.248.1 6.1.2: the context goes with its last termination. */
    if (--chat->termination_count == 0)
        chat->context = 0;
}

static uint16_t status_of(const struct party *party, long code)
{
    switch (code) {
    case H248_UNSUPPORTED_VALUE:
    case H248_INVALID_SDP:
        return SIP_NOT_ACCEPTABLE_HERE;
    case H248_INSUFFICIENT_RESOURCES:
        return party->is_secure ? SIP_NOT_ACCEPTABLE_HERE : SIP_SERVICE_UNAVAILABLE;
    case H248_CONTEXT_FULL:
        return SIP_BUSY;
    case MG_NO_REPLY:
    case H248_NO_CONTEXT_IDS:
    case H248_NO_TERMINATION_IDS:
    case H248_SERVICE_UNAVAILABLE:
        return SIP_SERVICE_UNAVAILABLE;
    default:
        return SIP_INTERNAL_ERROR;
    }
}

static void give_up(struct party *party, uint16_t status, const char *why)
{
    if (party->state != PARTY_LEFT)
        log_warning("context %u: %.*s: %s", party->chat->context, SLICE_ARG(party->uri), why);
    party_leave(party, status, why);
}

static void on_added(void *context, const struct mg_result *result)
{
    struct party *party = context;
    struct chat *chat = party->chat;
    struct error why;
    termination_note_reply(party);
    if (result->code != 0) {
        give_up(party, status_of(party, result->code), result->problem);
        return;
    }
    if (result->termination == NULL || result->context == 0 ||
        map_get(&chat->chats->terminations, slice_str(result->termination)) != NULL) {
        give_up(party, SIP_BAD_GATEWAY,
                "the gateway's reply to an Add names no new termination in a context");
        return;
    }
    party->termination = arena_copy(&party->arena, slice_str(result->termination));
    map_put(&chat->chats->terminations, slice_str(party->termination), party);
    chat->context = result->context;
    chat->termination_count++;
    if (!terms_read(&party->arena, &result->local, &party->local, &why)) {
        error_prefix(&why, "the gateway's Local");
        give_up(party, SIP_BAD_GATEWAY, why.text);
    } else if (!party->is_stale) {
        /* What was asked for, with the values that have been chosen. */
        struct arena arena = {0};
        write_media(&party->media, &arena, party);
        arena_free(&arena);
    }
}

static void on_modified(void *context, const struct mg_result *result)
{
    struct party *party = context;
    if (result->code == 0) {
        party->media.len = 0;
        buffer_add(&party->media, buffer_slice(&party->asked));
    }
    termination_note_reply(party);
    if (result->code == 0)
        return;
    const uint16_t status = status_of(party, result->code);
    if (party->state == PARTY_JOINED && party->has_offered && status == SIP_NOT_ACCEPTABLE_HERE) {
        sip_refuse(party->pending, status, NULL, "%s", result->problem);
        /* The gateway has not taken the offer, and so still has the old connection. */
        party->is_stale = true;
        party_withdraw_offer(party);
    } else {
        give_up(party, status, result->problem);
    }
}

static bool order_media(struct party *party, struct arena *arena)
{
    const bool is_new = party->termination == NULL;
    const bool starts_recording = party->chat->kind == CHAT_RECORDING && !party->is_recording;
    const bool is_due = is_new || starts_recording || party->must_renew;
    party->is_stale = party->must_renew = false;
    write_media(&party->asked, arena, party);
    if (!is_due && slice_equal(buffer_slice(&party->asked), buffer_slice(&party->media))) {
        party->asked.len = 0;
        chat_stir(party->chat);
        return false;
    }
    struct buffer command = {0};
    buffer_printf(&command, "%s = %s { %s", is_new ? "Add" : "Modify",
                  is_new ? "$" : party->termination, buffer_str(&party->asked));
    if (is_new || starts_recording)
        write_events(&command, party);
    if (starts_recording)
        buffer_printf(&command, ", Signals { %s }", recording_of(arena, party));
    party->is_recording |= starts_recording;
    buffer_add_str(&command, " }");
    give(party, arena, buffer_move(&command, arena).ptr, is_new ? on_added : on_modified);
    return true;
}

void termination_signal(struct party *party, const char *signal, mg_callback *callback)
{
    struct arena arena = {0};
    const char *kept =
        party->is_recording ? arena_printf(&arena, "%s, ", recording_of(&arena, party)) : "";
    give(party, &arena,
         arena_printf(&arena, "Modify = %s { Signals { %s%s } }", party->termination, kept, signal),
         callback);
    arena_free(&arena);
}

static void on_connecting(void *context, const struct mg_result *result)
{
    termination_note_reply(context);
    if (result->code != 0)
        give_up(context, status_of(context, result->code), result->problem);
}

static void on_subtracted(void *context, const struct mg_result *result)
{
    struct party *party = context;
    if (result->code > 0)
        log_warning("context %u: Subtract %s: %s", party->chat->context, party->termination,
                    result->problem);
    termination_note_reply(party);
    termination_forget(party);
    if (party->is_recording)
        stock_review(party->chat->chats->stock, party->chat->owner->name);
}

static bool order(struct party *party, struct arena *arena)
{
    struct mailbox *mailbox = party->chat->mailbox;
    if (party->state == PARTY_LEFT) {
        if (party->termination == NULL || (mailbox != NULL && mailbox_lingers(mailbox)))
            return false;
        give(party, arena, arena_printf(arena, "Subtract = %s { Audit { } }", party->termination),
             on_subtracted);
        return true;
    }
    if (party->state == PARTY_JOINED && party_awaits_partner(party))
        return false;
    if (party->is_stale && order_media(party, arena))
        return true;
    if (party->state != PARTY_JOINED || party->awaits_ack || party->pending != NULL)
        return false;
    if (!party->must_connect)
        return mailbox != NULL && mailbox_order(mailbox, party);
    party->must_connect = false;
    termination_signal(party, "msrpcs/conn", on_connecting);
    return true;
}

bool termination_order(struct party *party)
{
    struct arena arena = {0};
    const bool has_ordered = order(party, &arena);
    arena_free(&arena);
    return has_ordered;
}
