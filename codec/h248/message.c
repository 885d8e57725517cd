#include "codec/h248/message.h"

#include <time.h>

#include "codec/ber/decode.h"
#include "codec/ber/encode.h"
#include "codec/ber/tlv.h"
#include "codec/fast/fast.h"
#include "codec/h248/text/parse.h"

static const struct ber_type *message_type(void)
{
    static const struct ber_type *type;
    if (type == NULL)
        type = BER_TYPE(MegacoMessage);
    return type;
}

/* Enters the element at the front of `octets` if it has that tag. */
static bool enter(struct slice *octets, uint8_t tag)
{
    struct ber_header header;
    if (ber_read_header(*octets, &header) != NULL || header.tag != tag)
        return false;
    *octets = slice_skip(*octets, header.size);
    return true;
}

enum {
    FIRST_FIELD = BER_CONTEXT | 0,
    AUTH_HEADER = BER_CONTEXT | BER_CONSTRUCTED | 0,
    MESSAGE = BER_CONTEXT | BER_CONSTRUCTED | 1,
    MID = BER_CONTEXT | BER_CONSTRUCTED | 1,
};

static bool looks_binary(struct slice octets)
{
    if (!enter(&octets, BER_TAG_SEQUENCE | BER_CONSTRUCTED))
        return false;
    if (enter(&octets, MESSAGE))
        return enter(&octets, FIRST_FIELD);
    return enter(&octets, AUTH_HEADER) &&
           (enter(&octets, FIRST_FIELD) || enter(&octets, FIRST_FIELD | BER_CONSTRUCTED));
}

bool h248_binary_starts(struct slice octets)
{
    enum {
        INDEX_SIZE = 4,
        SEQUENCE_NUMBER = BER_CONTEXT | 1
    };
    if (!enter(&octets, BER_TAG_SEQUENCE | BER_CONSTRUCTED))
        return false;
    const bool authenticated = enter(&octets, AUTH_HEADER);
    if ((!authenticated && !enter(&octets, MESSAGE)) || !enter(&octets, FIRST_FIELD))
        return false;
    octets = slice_skip(octets, authenticated ? INDEX_SIZE : 1);
    return enter(&octets, authenticated ? SEQUENCE_NUMBER : MID);
}

static bool looks_like_text(struct slice octets)
{
    if (slice_starts(octets, "\xef\xbb\xbf"))
        octets = slice_skip(octets, 3);
    while (octets.len > 0) {
        const struct slice line = slice_trim(slice_next_line(&octets));
        if (line.len == 0 || slice_starts(line, ";"))
            continue;
        return slice_starts_nocase(line, "MEGACO/") || h248_text_starts(line);
    }
    return false;
}

enum h248_encoding h248_sniff(struct slice octets)
{
    if (looks_binary(octets))
        return H248_BINARY;
    return looks_like_text(octets) ? H248_TEXT : H248_NOT_H248;
}

static void note_transaction(const Transaction_t *transaction, const struct ber_fault *cause,
                             struct h248_fault *fault)
{
    if (transaction->present == Transaction_PR_transactionRequest) {
        fault->has_transaction_id = ber_fault_is_within(cause, "actions");
        fault->transaction_id = transaction->choice.transactionRequest.transactionId & UINT32_MAX;
    } else if (transaction->present == Transaction_PR_transactionReply) {
        fault->has_transaction_id = ber_fault_is_within(cause, "transactionResult");
        fault->transaction_id = transaction->choice.transactionReply.transactionId & UINT32_MAX;
    }
    fault->in_answer = transaction->present != Transaction_PR_transactionRequest &&
                       transaction->present != Transaction_PR_NOTHING;

    fault->scope = H248_IN_TRANSACTION;
    for (size_t i = 1; i < cause->depth; i++) {
        /* The step before a list's name, which is the next one in, is an element of it. */
        const char *name = cause->path[i].member;
        if (name != NULL && strcmp(name, "commandRequests") == 0)
            fault->scope = H248_IN_COMMAND;
        else if (name != NULL && strcmp(name, "actions") == 0 && fault->scope != H248_IN_COMMAND)
            fault->scope = H248_IN_ACTION;
    }
}

void h248_fault_keep(struct h248_fault *fault, MegacoMessage_t *message, bool in_last_command)
{
    if (h248_transaction_count(message) == 0)
        return;
    const int whole = --message->mess.messageBody.choice.transactions.list.count;
    Transaction_t *broken = h248_transaction_at(message, whole);
    TransactionRequest_t *request = &broken->choice.transactionRequest;
    fault->before = message;
    if (broken->present != Transaction_PR_transactionRequest || !fault->has_transaction_id ||
        request->actions.list.count == 0)
        return;
    ActionRequest_t *action = request->actions.list.array[request->actions.list.count - 1];
    int *commands = &action->commandRequests.list.count;
    fault->context_id = action->contextId;
    if (*commands > 0 &&
        (in_last_command ||
         action->commandRequests.list.array[*commands - 1]->command.present == Command_PR_NOTHING))
        --*commands;
    request->actions.list.count -= *commands == 0;
    fault->request = request->actions.list.count > 0 ? request : NULL;
}

/* Reads the message again, as far as it goes: a datagram that was cut short fails at its very first
 * length, yet its mId and transaction ID are there. */
static void salvage(struct arena *arena, struct slice octets, struct h248_fault *fault)
{
    MegacoMessage_t *message = arena_new(arena, sizeof *message);
    struct ber_fault cause = {.depth = 0};
    const bool whole =
        ber_decode_value(arena, message_type(), octets, BER_SALVAGE, message, &cause);
    if (!whole && ber_fault_is_within(&cause, "version"))
        return;
    fault->version = message->mess.version;
    if (message->mess.mId.present != MId_PR_NOTHING && !ber_fault_is_within(&cause, "mId"))
        fault->mid = &message->mess.mId;

    fault->in_answer = message->mess.messageBody.present == Message__messageBody_PR_messageError;
    const int count = h248_transaction_count(message);
    if (count > 0)
        note_transaction(h248_transaction_at(message, count - 1), &cause, fault);
    if (whole)
        fault->has_transaction_id =
            count > 0 && !fault->in_answer; /* it was cut between elements */
    else if (!ber_fault_is_within(&cause, "transactions"))
        fault->scope = H248_IN_MESSAGE;
    /* A command that was cut between its descriptors only looks whole. */
    if (fault->scope != H248_IN_MESSAGE)
        h248_fault_keep(fault, message, whole || fault->scope == H248_IN_COMMAND);
}

static __attribute__((noinline)) MegacoMessage_t *
decode_any(struct arena *arena, struct slice octets, struct h248_fault *fault)
{
    MegacoMessage_t *message = arena_new(arena, sizeof *message);
    struct ber_fault cause;
    if (ber_decode_value(arena, message_type(), octets, BER_TOLERANT, message, &cause))
        return message;

    *fault = (struct h248_fault){
        .reason = arena_copy(arena, slice_str(cause.reason.text)),
        .field = cause.depth > 0 ? ber_fault_path(arena, &cause) : "MegacoMessage",
        .offset = cause.offset,
    };
    error_set(&fault->error, "%s, at offset %zu, field %s", fault->reason, fault->offset,
              fault->field);
    salvage(arena, octets, fault);
    return NULL;
}

MegacoMessage_t *h248_decode(struct arena *arena, struct slice octets, struct h248_fault *fault)
{
    MegacoMessage_t *message = fast_decode(arena, octets);
    return message != NULL ? message : decode_any(arena, octets, fault);
}

bool h248_encode(struct arena *arena, const MegacoMessage_t *message, struct slice *octets,
                 struct error *error)
{
    *octets = fast_encode(arena, message);
    if (octets->ptr != NULL)
        return true;
    struct ber_fault cause;
    if (ber_encode_value(arena, message_type(), message, octets, &cause))
        return true;
    if (cause.depth == 0)
        return FAIL(error, "%s", cause.reason.text);
    return FAIL(error, "%s, in field %s", cause.reason.text, ber_fault_path(arena, &cause));
}

MegacoMessage_t *h248_message_new(struct arena *arena, long version, const MId_t *mid)
{
    MegacoMessage_t *message = arena_new(arena, sizeof *message);
    message->mess.version = version;
    message->mess.mId = *mid;
    message->mess.messageBody.present = Message__messageBody_PR_transactions;
    return message;
}

int h248_transaction_count(const MegacoMessage_t *message)
{
    const struct Message__messageBody *body = &message->mess.messageBody;
    return body->present == Message__messageBody_PR_transactions
               ? body->choice.transactions.list.count
               : 0;
}

Transaction_t *h248_transaction_at(const MegacoMessage_t *message, int index)
{
    return message->mess.messageBody.choice.transactions.list.array[index];
}

Transaction_t *h248_transaction_add(struct arena *arena, MegacoMessage_t *message,
                                    Transaction_PR kind)
{
    Transaction_t *transaction = BER_APPEND(arena, &message->mess.messageBody.choice.transactions);
    transaction->present = kind;
    return transaction;
}

void h248_time_set(struct arena *arena, TimeNotation_t *notation, struct timeval time)
{
    enum {
        MICROSECONDS_IN_A_HUNDREDTH = 10000
    };
    struct tm parts;
    gmtime_r(&time.tv_sec, &parts);
    ber_string_set(arena, &notation->date,
                   slice_str(arena_printf(arena, "%04d%02d%02d", parts.tm_year + 1900,
                                          parts.tm_mon + 1, parts.tm_mday)));
    ber_string_set(
        arena, &notation->time,
        slice_str(arena_printf(arena, "%02d%02d%02d%02ld", parts.tm_hour, parts.tm_min,
                               parts.tm_sec, time.tv_usec / MICROSECONDS_IN_A_HUNDREDTH)));
}

void h248_error_set(struct arena *arena, ErrorDescriptor_t *descriptor, enum h248_error_code code,
                    const char *text)
{
    *descriptor = (ErrorDescriptor_t){.errorCode = code};
    if (text == NULL)
        return;
    ErrorText_t *copy = ARENA_NEW(arena, descriptor->errorText);
    ber_string_set(arena, copy, slice_str(text));
    for (int i = 0; i < copy->size; i++) {
        if (copy->buf[i] == '"')
            copy->buf[i] = '\'';
        else if (copy->buf[i] < ' ' || copy->buf[i] > '~')
            copy->buf[i] = '?';
    }
}
