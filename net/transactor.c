#include "net/transactor.h"

#include <stdlib.h>

#include "codec/h248/ids.h"
#include "codec/h248/text/print.h"
#include "net/reply_cache.h"
#include "util/log.h"

enum {
    FIRST_INTERVAL = 500,
    LONGEST_INTERVAL = 4000, /* D.1.3 */
    MAX_PENDINGS = 10,       /* further ones buy no more time */
};

struct open_request {
    TAILQ_ENTRY(open_request) link;
    uint32_t id;
    struct udp_route route;
    void *tag;
    uint64_t patience;
    uint64_t deadline;
    uint64_t interval;
    uint64_t next_try;
    unsigned pendings;
    size_t len;
    char datagram[];
};

struct transactor {
    struct transactor_handler handler;
    struct arena lasting;
    const MId_t *mid;
    uint32_t next_id;
    struct reply_cache replies;
    TAILQ_HEAD(, open_request) requests;
    struct arena scratch; /* for one incoming datagram */
};

struct transactor *transactor_new(const MId_t *mid, uint32_t first_id,
                                  struct transactor_handler handler)
{
    struct transactor *transactor = memory_new(sizeof *transactor);
    transactor->handler = handler;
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
    struct open_request *next = NULL;
    for (struct open_request *open = TAILQ_FIRST(&transactor->requests); open != NULL;
         open = next) {
        next = TAILQ_NEXT(open, link);
        free(open);
    }
    reply_cache_free(&transactor->replies);
    arena_free(&transactor->lasting);
    arena_free(&transactor->scratch);
    free(transactor);
}

static void send_datagram(const struct transactor *transactor, const struct udp_route *route,
                          struct slice datagram)
{
    transactor->handler.send(transactor->handler.context, route, datagram);
}

static void send_message(struct transactor *transactor, const struct udp_route *route,
                         const MegacoMessage_t *message)
{
    struct slice datagram;
    struct error error;
    if (h248_encode(&transactor->scratch, message, &datagram, &error))
        send_datagram(transactor, route, datagram);
    else
        log_error("a message to %s cannot be encoded: %s", endpoint_text(&route->remote).text,
                  error.text);
}

/* Answering */

static TransactionReply_t *add_reply(struct arena *arena, MegacoMessage_t *message,
                                     TransactionId_t id)
{
    TransactionReply_t *reply =
        &h248_transaction_add(arena, message, Transaction_PR_transactionReply)
             ->choice.transactionReply;
    reply->transactionId = id;
    reply->transactionResult.present = TransactionReply__transactionResult_PR_actionReplies;
    return reply;
}

static void set_reply_error(struct arena *arena, TransactionReply_t *reply,
                            enum h248_error_code code, const char *text)
{
    reply->transactionResult.present = TransactionReply__transactionResult_PR_transactionError;
    h248_error_set(arena, &reply->transactionResult.choice.transactionError, code, text);
}

static MegacoMessage_t *message_error(struct transactor *transactor, long version,
                                      enum h248_error_code code, const char *text)
{
    MegacoMessage_t *message = h248_message_new(&transactor->scratch, version, transactor->mid);
    message->mess.messageBody.present = Message__messageBody_PR_messageError;
    h248_error_set(&transactor->scratch, &message->mess.messageBody.choice.messageError, code,
                   text);
    return message;
}

static struct slice run_request(struct transactor *transactor,
                                const struct transactor_origin *origin,
                                TransactionRequest_t *request)
{
    struct arena *arena = origin->arena;
    MegacoMessage_t *message =
        h248_message_new(arena, origin->message->mess.version, transactor->mid);
    TransactionReply_t *reply = add_reply(arena, message, request->transactionId);
    if (request->actions.list.count > 0)
        transactor->handler.execute(transactor->handler.context, origin, request, reply);
    else
        set_reply_error(arena, reply, H248_SYNTAX_IN_TRANSACTION, "the request has no actions");

    struct slice datagram = SLICE_NONE;
    struct error error;
    if (!h248_encode(arena, message, &datagram, &error))
        set_reply_error(arena, reply, H248_INTERNAL_FAILURE, error.text);
    else if (datagram.len > UDP_MAX_PAYLOAD)
        set_reply_error(arena, reply, H248_REPLY_TOO_LONG, "the reply does not fit a datagram");
    else
        return datagram;
    h248_encode(arena, message, &datagram, &error);
    return datagram;
}

static void take_request(struct transactor *transactor, const struct transactor_origin *origin,
                         TransactionRequest_t *request)
{
    const struct slice key =
        slice_str(arena_printf(origin->arena, "%lu %s", request->transactionId,
                               h248_mid_text(origin->arena, &origin->message->mess.mId)));
    struct slice reply = reply_cache_find(&transactor->replies, key);
    if (reply.ptr == NULL) {
        reply = run_request(transactor, origin, request);
        reply_cache_add(&transactor->replies, key, reply, origin->now);
    }
    send_datagram(transactor, origin->route, reply);
}

/* H.248.1 8.2.2. The reply has ID 0 if the request's could not be read (8.1.1). */
static void answer_fault(struct transactor *transactor, const struct udp_route *route,
                         const struct h248_fault *fault)
{
    static const enum h248_error_code codes[] = {
        [H248_IN_MESSAGE] = H248_SYNTAX_IN_MESSAGE,
        [H248_IN_TRANSACTION] = H248_SYNTAX_IN_TRANSACTION,
        [H248_IN_ACTION] = H248_SYNTAX_IN_ACTION,
        [H248_IN_COMMAND] = H248_SYNTAX_IN_COMMAND,
    };
    const long version =
        fault->version >= 1 && fault->version <= H248_HIGHEST_VERSION ? fault->version : 1;
    if (fault->scope == H248_IN_MESSAGE) {
        send_message(transactor, route,
                     message_error(transactor, version, codes[fault->scope], fault->error.text));
        return;
    }
    struct arena *arena = &transactor->scratch;
    MegacoMessage_t *message = h248_message_new(arena, version, transactor->mid);
    set_reply_error(
        arena, add_reply(arena, message, fault->has_transaction_id ? fault->transaction_id : 0),
        codes[fault->scope], fault->error.text);
    send_message(transactor, route, message);
}

/* Our own requests */

static struct open_request *find_request(const struct transactor *transactor,
                                         const struct udp_route *route, const TransactionId_t *id)
{
    struct open_request *open = NULL;
    TAILQ_FOREACH (open, &transactor->requests, link) {
        if ((id == NULL || open->id == *id) && endpoint_equal(&open->route.remote, &route->remote))
            break;
    }
    return open;
}

static void finish(struct transactor *transactor, struct open_request *open,
                   struct transactor_result result)
{
    if (open == NULL)
        return;
    void *tag = open->tag;
    TAILQ_REMOVE(&transactor->requests, open, link);
    free(open);
    transactor->handler.finished(transactor->handler.context, tag, &result);
}

static void take_reply(struct transactor *transactor, const struct transactor_origin *origin,
                       const TransactionReply_t *reply)
{
    if (reply->immAckRequired != NULL) {
        MegacoMessage_t *message =
            h248_message_new(origin->arena, origin->message->mess.version, transactor->mid);
        Transaction_t *acks =
            h248_transaction_add(origin->arena, message, Transaction_PR_transactionResponseAck);
        TransactionAck_t *ack = BER_APPEND(origin->arena, &acks->choice.transactionResponseAck);
        ack->firstAck = reply->transactionId;
        send_message(transactor, origin->route, message);
    }
    finish(transactor, find_request(transactor, origin->route, &reply->transactionId),
           (struct transactor_result){TRANSACTOR_REPLIED, origin->message, reply, NULL});
}

static void take_pending(struct transactor *transactor, const struct transactor_origin *origin,
                         const TransactionPending_t *pending)
{
    struct open_request *open = find_request(transactor, origin->route, &pending->transactionId);
    if (open != NULL && ++open->pendings <= MAX_PENDINGS) {
        open->deadline = origin->now + open->patience;
        open->interval = LONGEST_INTERVAL;
        open->next_try = origin->now + open->interval;
    }
}

bool transactor_request(struct transactor *transactor, const struct udp_route *route, long version,
                        const TransactionRequest_t *request, uint64_t patience, void *tag,
                        uint64_t now, struct error *error)
{
    /* 0 stands for an ID that could not be read. */
    if (transactor->next_id == 0)
        transactor->next_id++;
    struct arena arena = {0};
    MegacoMessage_t *message = h248_message_new(&arena, version, transactor->mid);
    Transaction_t *transaction =
        h248_transaction_add(&arena, message, Transaction_PR_transactionRequest);
    transaction->choice.transactionRequest = *request;
    transaction->choice.transactionRequest.transactionId = transactor->next_id;

    struct slice datagram;
    const bool ok = h248_encode(&arena, message, &datagram, error) &&
                    (datagram.len <= UDP_MAX_PAYLOAD || FAIL(error, "it does not fit a datagram"));
    if (ok) {
        struct open_request *open = memory_new(sizeof *open + datagram.len);
        *open = (struct open_request){
            .id = transactor->next_id++,
            .route = *route,
            .tag = tag,
            .patience = patience,
            .deadline = now + patience,
            .interval = FIRST_INTERVAL,
            .next_try = now + FIRST_INTERVAL,
            .len = datagram.len,
        };
        memcpy(open->datagram, datagram.ptr, datagram.len);
        TAILQ_INSERT_TAIL(&transactor->requests, open, link);
        send_datagram(transactor, route, datagram);
    }
    arena_free(&arena);
    return ok;
}

void transactor_tick(struct transactor *transactor, uint64_t now)
{
    reply_cache_expire(&transactor->replies, now);
    struct open_request *next = NULL;
    for (struct open_request *open = TAILQ_FIRST(&transactor->requests); open != NULL;
         open = next) {
        next = TAILQ_NEXT(open, link);
        if (now >= open->deadline) {
            finish(transactor, open, (struct transactor_result){.outcome = TRANSACTOR_TIMED_OUT});
        } else if (now >= open->next_try) {
            open->interval = size_min(2 * open->interval, LONGEST_INTERVAL);
            open->next_try = now + open->interval;
            send_datagram(transactor, &open->route, slice_of(open->datagram, open->len));
        }
    }
}

/* Receiving */

static void take_fault(struct transactor *transactor, const struct udp_route *route,
                       const struct h248_fault *fault)
{
    log_warning("%s: malformed H.248: %s", endpoint_text(&route->remote).text, fault->error.text);
    if (!fault->in_answer)
        answer_fault(transactor, route, fault);
    if (fault->in_answer || fault->scope == H248_IN_MESSAGE) {
        const TransactionId_t id = fault->transaction_id;
        finish(transactor, find_request(transactor, route, fault->has_transaction_id ? &id : NULL),
               (struct transactor_result){.outcome = TRANSACTOR_UNREADABLE,
                                          .problem = fault->error.text});
    }
}

static void take_text(struct transactor *transactor, const struct udp_route *route,
                      struct slice text)
{
    static const char problem[] = "the text encoding is not implemented; send binary";
    log_warning("%s: %s", endpoint_text(&route->remote).text, problem);
    finish(transactor, find_request(transactor, route, NULL),
           (struct transactor_result){.outcome = TRANSACTOR_UNREADABLE,
                                      .problem = "it is in the text encoding"});
    /* Two of us must not trade this error for ever. */
    if (slice_find(text, slice_str(problem)) != SLICE_NOT_FOUND)
        return;
    struct buffer answer = {0};
    const struct h248_vocabulary no_names = {0};
    h248_print(&answer, &no_names, H248_PRETTY,
               message_error(transactor, 1, H248_NOT_IMPLEMENTED, problem));
    send_datagram(transactor, route, buffer_slice(&answer));
    buffer_free(&answer);
}

static void take_message(struct transactor *transactor, const struct transactor_origin *origin)
{
    const MegacoMessage_t *message = origin->message;
    if (message->mess.messageBody.present == Message__messageBody_PR_messageError) {
        /* It names no transaction, so it is taken for the oldest. */
        finish(transactor, find_request(transactor, origin->route, NULL),
               (struct transactor_result){.outcome = TRANSACTOR_REJECTED, .message = message});
        return;
    }
    if (message->mess.version < 1 || message->mess.version > H248_HIGHEST_VERSION) {
        send_message(transactor, origin->route,
                     message_error(transactor, H248_HIGHEST_VERSION, H248_VERSION_NOT_SUPPORTED,
                                   "versions 1 to 3 are supported"));
        return;
    }
    for (int i = 0; i < h248_transaction_count(message); i++) {
        Transaction_t *transaction = h248_transaction_at(message, i);
        if (transaction->present == Transaction_PR_transactionRequest)
            take_request(transactor, origin, &transaction->choice.transactionRequest);
        else if (transaction->present == Transaction_PR_transactionReply)
            take_reply(transactor, origin, &transaction->choice.transactionReply);
        else if (transaction->present == Transaction_PR_transactionPending)
            take_pending(transactor, origin, &transaction->choice.transactionPending);
        else if (transaction->present == Transaction_PR_NOTHING)
            answer_fault(transactor, origin->route,
                         &(const struct h248_fault){.error = {"unknown kind of transaction"},
                                                    .version = message->mess.version,
                                                    .scope = H248_IN_TRANSACTION});
    }
}

void transactor_receive(struct transactor *transactor, const struct udp_route *route,
                        struct slice datagram, uint64_t now)
{
    arena_reset(&transactor->scratch);
    reply_cache_expire(&transactor->replies, now);
    if (h248_sniff(datagram) == H248_TEXT) {
        take_text(transactor, route, datagram);
        return;
    }
    struct h248_fault fault;
    const MegacoMessage_t *message = h248_decode(&transactor->scratch, datagram, &fault);
    if (message != NULL)
        take_message(transactor,
                     &(const struct transactor_origin){route, message, &transactor->scratch, now});
    else
        take_fault(transactor, route, &fault);
}
