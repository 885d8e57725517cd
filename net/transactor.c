#include <stdlib.h>

#include "codec/h248/ids.h"
#include "codec/h248/resume.h"
#include "codec/h248/text/parse.h"
#include "codec/h248/text/print.h"
#include "net/transacting.h"
#include "util/log.h"

enum {
    MOST_FAULTS = 16 /* in one message; what follows them is not read */
};

struct transactor_settings transactor_defaults(struct h248_vocabulary vocabulary)
{
    return (struct transactor_settings){
        .vocabulary = vocabulary,
        .highest_version = H248_HIGHEST_VERSION,
        .largest_message = TRANSPORT_MAX_MESSAGE,
        .cache_octets = UINT64_C(256) << 20,
        .pending_interval = 1000,
        .pending_patience = 1000,
        .most_pendings_out = 10,
        .most_pendings_in = 10,
    };
}

struct transactor *transactor_new(const MId_t *mid, uint32_t first_id,
                                  const struct transactor_settings *settings, struct timers *timers,
                                  struct transactor_handler handler)
{
    struct transactor *transactor = memory_new(sizeof *transactor);
    transactor->handler = handler;
    transactor->settings = settings;
    transactor->timers = timers;
    transactor->mid = ber_copy(&transactor->lasting, BER_TYPE(MId), mid);
    transactor->next_id = first_id;
    reply_cache_init(&transactor->replies);
    TAILQ_INIT(&transactor->requests);
    return transactor;
}

void transactor_free(struct transactor *transactor)
{
    if (transactor == NULL)
        return;
    requester_free(transactor);
    responder_free(transactor);
    arena_free(&transactor->lasting);
    arena_free(&transactor->scratch);
    arena_free(&transactor->work);
    arena_free(&transactor->outgoing);
    free(transactor);
}

struct transactor_counters transactor_counters(struct transactor *transactor)
{
    reply_cache_expire(&transactor->replies, transactor->timers->now);
    transactor->counters.cached = transactor->replies.count;
    transactor->counters.cached_octets = transactor->replies.octets;
    return transactor->counters;
}

/* Sending */

bool transactor_encode(const struct transactor *transactor, struct arena *arena,
                       const struct partner *to, const MegacoMessage_t *message,
                       struct slice *octets, struct error *error)
{
    if (to->encoding != H248_TEXT)
        return h248_encode(arena, message, octets, error);
    const struct h248_vocabulary vocabulary = {transactor->settings->vocabulary.registry,
                                               H248_WRAPPED};
    struct buffer text = {0};
    h248_print(&text, &vocabulary, H248_PLAIN, message);
    if (text.len > transactor->settings->largest_message) {
        text.len = 0;
        h248_print(&text, &vocabulary, H248_COMPACT, message);
    }
    *octets = buffer_move(&text, arena);
    return true;
}

static void trace(const struct transactor *transactor, const char *direction,
                  const struct route *route, struct slice octets)
{
    if (!log_wants(LOG_LEVEL_TRACE))
        return;
    struct arena arena = {0};
    struct buffer text = {0};
    struct h248_fault fault;
    struct h248_vocabulary vocabulary = transactor->settings->vocabulary;
    const MegacoMessage_t *message = h248_decode(&arena, octets, &fault);
    if (message != NULL) {
        vocabulary.dialect = h248_dialect_of(message, vocabulary.dialect);
        h248_print(&text, &vocabulary, H248_PRETTY, message);
    } else {
        (h248_sniff(octets) == H248_TEXT ? buffer_add : buffer_add_hex)(&text, octets);
    }
    log_line(LOG_LEVEL_TRACE, "%zu octets %s %s:", octets.len, direction,
             address_text(route->kind, &route->remote).text);
    for (struct slice rest = buffer_slice(&text); rest.len > 0;) {
        const struct slice line = slice_next_line(&rest);
        log_line(LOG_LEVEL_TRACE, "| %.*s", SLICE_ARG(line));
    }
    buffer_free(&text);
    arena_free(&arena);
}

void transactor_send_octets(struct transactor *transactor, const struct route *route,
                            struct slice octets)
{
    transactor->counters.sent++;
    trace(transactor, "to", route, octets);
    transactor->handler.send(transactor->handler.context, route, octets);
}

void transactor_send(struct transactor *transactor, struct arena *arena, const struct partner *to,
                     const MegacoMessage_t *message)
{
    struct slice octets;
    struct error error;
    if (transactor_encode(transactor, arena, to, message, &octets, &error))
        transactor_send_octets(transactor, &to->route, octets);
    else
        log_error("a message to %s cannot be encoded: %s", endpoint_text(&to->route.remote).text,
                  error.text);
}

static void refuse_message(struct transactor *transactor, const struct incoming *incoming,
                           enum h248_error_code code, const char *text)
{
    MegacoMessage_t *message =
        h248_message_new(incoming->arena, incoming->from.version, transactor->mid);
    message->mess.messageBody.present = Message__messageBody_PR_messageError;
    h248_error_set(incoming->arena, &message->mess.messageBody.choice.messageError, code, text);
    transactor_send(transactor, incoming->arena, &incoming->from, message);
}

/* Receiving */

static void take_transactions(struct transactor *transactor, const struct incoming *incoming)
{
    for (int i = 0; i < h248_transaction_count(incoming->message); i++) {
        Transaction_t *transaction = h248_transaction_at(incoming->message, i);
        union Transaction_u *as = &transaction->choice;
        switch (transaction->present) {
        case Transaction_PR_transactionRequest:
            responder_take_request(transactor, incoming, &as->transactionRequest, NULL);
            break;
        case Transaction_PR_transactionReply:
            requester_take_reply(transactor, incoming, &as->transactionReply);
            break;
        case Transaction_PR_transactionPending:
            requester_take_pending(transactor, incoming, &as->transactionPending);
            break;
        case Transaction_PR_transactionResponseAck:
            responder_take_acks(transactor, incoming, &as->transactionResponseAck);
            break;
        case Transaction_PR_segmentReply:
            responder_take_receipt(transactor, incoming, &as->segmentReply);
            break;
        case Transaction_PR_NOTHING:
            responder_take_request(
                transactor, incoming, NULL,
                &(const struct h248_fault){.error = {"unknown kind of transaction"},
                                           .scope = H248_IN_TRANSACTION});
            break;
        }
    }
}

static void take_fault(struct transactor *transactor, const struct incoming *incoming,
                       const struct h248_fault *fault)
{
    transactor->counters.malformed++;
    log_warning("%s: malformed H.248: %s", endpoint_text(&incoming->from.route.remote).text,
                fault->error.text);
    if (!fault->in_answer && fault->scope == H248_IN_MESSAGE)
        refuse_message(transactor, incoming, H248_SYNTAX_IN_MESSAGE, fault->error.text);
    else if (!fault->in_answer)
        responder_take_request(transactor, incoming, fault->request, fault);
    if (fault->in_answer || fault->scope == H248_IN_MESSAGE)
        requester_end(transactor, &incoming->from,
                      fault->has_transaction_id ? &fault->transaction_id : NULL,
                      (struct transactor_result){.outcome = TRANSACTOR_UNREADABLE,
                                                 .problem = fault->error.text});
}

static MegacoMessage_t *read_message(const struct transactor *transactor, struct incoming *incoming,
                                     struct slice octets, struct h248_fault *fault)
{
    struct h248_vocabulary vocabulary = {transactor->settings->vocabulary.registry, H248_WRAPPED};
    struct partner *from = &incoming->from;
    from->encoding = h248_sniff(octets) == H248_TEXT ? H248_TEXT : H248_BINARY;
    MegacoMessage_t *whole = from->encoding == H248_TEXT
                                 ? h248_parse(incoming->arena, &vocabulary,
                                              &(struct h248_text){.rest = octets}, NULL, fault)
                                 : h248_decode(incoming->arena, octets, fault);
    const MegacoMessage_t *message = incoming->message = whole != NULL ? whole : fault->before;
    const MId_t *mid = message != NULL ? &message->mess.mId : fault->mid;
    from->version = message != NULL ? message->mess.version : fault->version;
    from->mid = mid != NULL ? h248_mid_digest(mid) : 0;
    from->dialect =
        from->encoding == H248_TEXT ? H248_WRAPPED : transactor->settings->vocabulary.dialect;
    if (message != NULL)
        from->dialect = h248_dialect_of(message, from->dialect);
    return whole;
}

/* Returns what is still to be read after a malformed transaction, as a message; or nothing. */
static struct slice take_message(struct transactor *transactor, const struct route *route,
                                 struct slice octets)
{
    const long highest = transactor->settings->highest_version;
    struct incoming incoming = {.from.route = *route, .arena = &transactor->scratch};
    struct h248_fault fault;
    const MegacoMessage_t *whole = read_message(transactor, &incoming, octets, &fault);
    if (whole != NULL && whole->mess.messageBody.present == Message__messageBody_PR_messageError) {
        requester_end(transactor, &incoming.from, NULL,
                      (struct transactor_result){.outcome = TRANSACTOR_REJECTED, .message = whole});
        return SLICE_NONE;
    }
    if (incoming.from.version < 1 || incoming.from.version > highest) {
        const bool is_known = whole != NULL || incoming.from.version != 0;
        incoming.from.version = is_known ? highest : 1;
        if (!is_known)
            take_fault(transactor, &incoming, &fault);
        else if (whole != NULL || !fault.in_answer)
            refuse_message(
                transactor, &incoming, H248_VERSION_NOT_SUPPORTED,
                arena_printf(incoming.arena, "versions 1 to %ld are supported", highest));
        return SLICE_NONE;
    }
    if (transactor->handler.admit != NULL)
        incoming.refusal = transactor->handler.admit(transactor->handler.context, &incoming.from);
    if (incoming.message != NULL && incoming.message->authHeader != NULL)
        incoming.refusal = (struct transactor_refusal){
            H248_NOT_IMPLEMENTED, "an authentication header cannot be checked"};
    if (incoming.message != NULL)
        take_transactions(transactor, &incoming);
    if (whole != NULL)
        return SLICE_NONE;
    take_fault(transactor, &incoming, &fault);
    return h248_resume(incoming.arena, octets, &fault);
}

void transactor_receive(struct transactor *transactor, const struct route *route,
                        struct slice octets)
{
    transactor->counters.received++;
    trace(transactor, "from", route, octets);
    arena_reset(&transactor->scratch);
    reply_cache_expire(&transactor->replies, transactor->timers->now);
    struct slice rest = take_message(transactor, route, octets);
    for (unsigned faults = 1; rest.len > 0 && faults < MOST_FAULTS; faults++)
        rest = take_message(transactor, route, rest);
}
