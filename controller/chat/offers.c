/* A party's offers and answers (RFC 3264, RFC 4975 8.4), and who connects (RFC 6135 4.2). */
#include "codec/msrp/uri.h"
#include "controller/chat/state.h"
#include "util/log.h"

/* The user's */

static bool has_sdp(const struct sip_message *message)
{
    return message != NULL && message->body.len > 0 &&
           sdp_accepts(slice_str(SDP_TYPE), message->content_type);
}

/* RFC 4975 8.6 */
static bool read_terms(const struct chats *chats, const struct sip_message *message,
                       struct arena *arena, struct terms *terms, struct error *error)
{
    const char *allowed = chats->controller->config->chat.types;
    *terms = (struct terms){0};
    if (!has_sdp(message))
        return FAIL(error, "it has no SDP");
    return terms_parse(arena, message->body, terms, error) &&
           (terms_narrow(arena, terms->appetite.types, slice_str(allowed)).len > 0 ||
            FAIL(error, "a=accept-types has none of %s", allowed));
}

bool offers_read(const struct chats *chats, struct sip_server *server, struct arena *arena,
                 struct terms *terms)
{
    const struct sip_message *request = sip_request_of(server);
    struct error error;
    if (read_terms(chats, request, arena, terms, &error))
        return true;
    if (request->body.len > 0 && !has_sdp(request))
        sip_refuse(server, SIP_UNSUPPORTED_TYPE,
                   &(const struct sip_content){.headers = slice_str("Accept: " SDP_TYPE "\r\n")},
                   "an offer is " SDP_TYPE);
    else
        sip_refuse(server, SIP_NOT_ACCEPTABLE_HERE, NULL, "%s", error.text);
    return false;
}

static void adopt(struct party *party, struct arena *arena, const struct terms *terms)
{
    arena_free(&party->former_arena);
    party->former_arena = party->remote_arena;
    party->former = party->remote;
    party->remote_arena = *arena;
    party->remote = *terms;
    *arena = (struct arena){0};
    party_note_change(party);
}

void party_take_offer(struct party *party, struct sip_server *server, struct arena *arena,
                      const struct terms *terms)
{
    party->pending = server;
    party->has_offered = true;
    party->must_renew = true;
    adopt(party, arena, terms);
}

void party_withdraw_offer(struct party *party)
{
    struct arena arena = party->former_arena;
    const struct terms terms = party->former;
    party->pending = NULL;
    if (!party->has_offered)
        return;
    /* The gateway may have let go of the old connection already. */
    if (!party->is_stale && !msrp_path_equal(terms.path, party->remote.path))
        party_note_connection_failed(party);
    party->has_offered = false;
    party->former_arena = (struct arena){0};
    adopt(party, &arena, &terms);
}

/* An exchange is over. It stands for a new connection if the path is new, or if the last one has
 * failed and either the user has asked for the exchange or the gateway can connect. */
static void settle_connection(struct party *party, bool is_dialled)
{
    const bool mends = timer_is_running(&party->mend_timer) && (party->has_offered || is_dialled);
    if (mends || !msrp_path_equal(party->former.path, party->remote.path)) {
        timer_stop(&party->chat->chats->controller->timers, &party->mend_timer);
        party->must_connect = is_dialled;
    }
    chat_stir(party->chat);
}

bool party_take_answer(struct party *party, const struct sip_message *message)
{
    struct arena arena = {0};
    struct terms terms;
    struct error error;
    party->awaits_answer = false;
    const bool ok = read_terms(party->chat->chats, message, &arena, &terms, &error) &&
                    (sdp_is_secure_msrp(terms.protocol) == party->is_secure ||
                     FAIL(&error, "its protocol is not that of the offer"));
    if (ok) {
        party->must_renew = true;
        adopt(party, &arena, &terms);
        settle_connection(party, terms.role != ROLE_ACTIVE);
    } else {
        error_prefix(&error, "the answer of %.*s cannot be used", SLICE_ARG(party->uri));
        log_warning("%s", error.text);
        party_leave(party, SIP_NOT_ACCEPTABLE_HERE, error.text);
    }
    arena_free(&arena);
    return ok;
}

/* Ours */

static void write_appetite(struct buffer *out, const struct appetite *appetite)
{
    terms_write_acceptance(out, appetite, "\r\n");
    buffer_printf(out, "a=%s\r\n", terms_direction(appetite));
}

static void write_media(struct buffer *out, const struct party *party, struct appetite appetite)
{
    const struct terms *local = &party->local;
    const struct terms *remote = &party->remote;
    const struct slice protocol = remote->protocol.ptr != NULL ? remote->protocol : local->protocol;
    const char *role = "actpass";
    if (party->has_offered) {
        appetite.sends &= remote->appetite.receives;
        appetite.receives &= remote->appetite.sends;
        role = remote->role == ROLE_PASSIVE ? "active" : "passive";
    }
    buffer_printf(out, "s=-\r\nc=%.*s\r\nt=0 0\r\n%.*sm=message %u %.*s *\r\n",
                  SLICE_ARG(local->connection), SLICE_ARG(remote->before), local->port,
                  SLICE_ARG(protocol));
    write_appetite(out, &appetite);
    buffer_printf(out, "a=path:%.*s\r\na=setup:%s\r\n", SLICE_ARG(local->path), role);
    terms_write_fingerprints(out, local, "\r\n");
    buffer_add(out, remote->after);
}

struct sip_content party_describe(struct arena *arena, struct party *party)
{
    const struct appetite appetite = party_appetite(arena, party);
    struct buffer media = {0};
    write_media(&media, party, appetite);
    party->told.len = 0;
    write_appetite(&party->told, &appetite);
    /* RFC 4975 8.4: the same SDP has the same o= line. */
    party->session_version += !slice_equal(buffer_slice(&media), buffer_slice(&party->description));
    buffer_free(&party->description);
    party->description = media;
    const char *body = arena_printf(arena, "v=0\r\no=- %u %u %.*s\r\n%.*s", party->session_id,
                                    party->session_version, SLICE_ARG(party->local.connection),
                                    SLICE_ARG(buffer_slice(&media)));
    return (struct sip_content){.type = slice_str(SDP_TYPE), .body = slice_str(body)};
}

/* The gateway has all that is known of it. */
static bool is_settled(const struct party *party)
{
    return !party->is_stale && !(party->chat->ordering == party && party->asked.len > 0);
}

static bool is_out_of_date(const struct party *party)
{
    struct arena arena = {0};
    struct buffer text = {0};
    const struct appetite appetite = party_appetite(&arena, party);
    write_appetite(&text, &appetite);
    const bool differs = !slice_equal(buffer_move(&text, &arena), buffer_slice(&party->told));
    arena_free(&arena);
    return differs;
}

static bool is_due_an_offer(const struct party *party)
{
    return party->state == PARTY_JOINED && party->pending == NULL && !party->awaits_answer &&
           party_partner(party) != NULL && is_out_of_date(party);
}

/* In a pair, an answer tells what the partner has said to the same offer. Two offers that cross
 * answer each other. */
bool party_awaits_partner(const struct party *party)
{
    const struct party *partner = party_partner(party);
    if (partner == NULL || !party->has_offered || partner->pending != NULL)
        return false;
    return partner->state != PARTY_JOINED || !is_settled(partner) || partner->awaits_answer ||
           is_due_an_offer(partner);
}

static void answer(struct arena *arena, struct party *party)
{
    const struct sip_content content = party_describe(arena, party);
    party->awaits_ack |= slice_is(sip_request_of(party->pending)->method, "INVITE");
    sip_respond(party->pending, SIP_OK, &content);
    party->pending = NULL;
    /* An INVITE without an offer gets one, and the answer comes in the ACK. */
    party->answers_in_ack = !party->has_offered;
    party->awaits_answer |= !party->has_offered;
    if (party->has_offered)
        settle_connection(party, party->remote.role == ROLE_PASSIVE);
    party->has_offered = false;
    if (party->state == PARTY_CALLING)
        party_note_joined(party);
}

void party_speak(struct party *party)
{
    struct arena arena = {0};
    if (party->state == PARTY_LEFT || !is_settled(party))
        return;
    if (party->state == PARTY_JOINED && party->awaits_answer && is_out_of_date(party) &&
        sip_dialog_withdraw(party->dialog))
        party->awaits_answer = false;
    if (party->state == PARTY_TO_INVITE) {
        invitation_send(party);
    } else if (party->pending != NULL && !party_awaits_partner(party)) {
        answer(&arena, party);
    } else if (is_due_an_offer(party)) {
        const struct sip_content offer = party_describe(&arena, party);
        party->awaits_answer = true;
        sip_dialog_reinvite(party->dialog, &offer);
    }
    arena_free(&arena);
}
