/* H.248 messages in binary. The model is asn1c's MegacoMessage_t, built in an arena. */
#ifndef H248LAB_CODEC_H248_MESSAGE_H
#define H248LAB_CODEC_H248_MESSAGE_H

#include <sys/time.h>

#include <MegacoMessage.h>

#include "codec/ber/value.h"
#include "codec/h248/finding.h"
#include "util/error.h"

enum {
    H248_HIGHEST_VERSION = 3,
    H248_TEXT_PORT = 2944,
    H248_BINARY_PORT = 2945,
};

/* The error codes that programs act on. Their titles are in the registry. */
enum h248_error_code {
    H248_SYNTAX_IN_MESSAGE = 400,
    H248_SYNTAX_IN_TRANSACTION = 403,
    H248_VERSION_NOT_SUPPORTED = 406,
    H248_INCORRECT_IDENTIFIER = 410,
    H248_UNKNOWN_CONTEXT = 411,
    H248_NO_CONTEXT_IDS = 412,
    H248_ILLEGAL_ACTION = 421,
    H248_SYNTAX_IN_ACTION = 422,
    H248_UNKNOWN_TERMINATION = 430,
    H248_NO_WILDCARD_MATCH = 431,
    H248_NO_TERMINATION_IDS = 432,
    H248_ALREADY_IN_CONTEXT = 433,
    H248_CONTEXT_FULL = 434,
    H248_NOT_IN_CONTEXT = 435,
    H248_UNKNOWN_PACKAGE = 440,
    H248_SYNTAX_IN_COMMAND = 442,
    H248_UNKNOWN_COMMAND = 443,
    H248_UNKNOWN_DESCRIPTOR = 444,
    H248_UNKNOWN_PARAMETER = 446,
    H248_ILLEGAL_DESCRIPTOR = 447,
    H248_DESCRIPTOR_TWICE = 448,
    H248_UNSUPPORTED_VALUE = 449,
    H248_NO_SUCH_PROPERTY = 450,
    H248_NO_SUCH_EVENT = 451,
    H248_NO_SUCH_SIGNAL = 452,
    H248_NO_SUCH_STATISTIC = 453,
    H248_NO_SUCH_VALUE = 454,
    H248_ILLEGAL_PROPERTY = 455,
    H248_PROPERTY_TWICE = 456,
    H248_MISSING_PARAMETER = 457,
    H248_IMPLIED_ADD_FAILED = 471,
    H248_MISSING_INFORMATION = 472,
    H248_CONFLICTING_VALUES = 473,
    H248_INVALID_SDP = 474,
    H248_INTERNAL_FAILURE = 500,
    H248_NOT_IMPLEMENTED = 501,
    H248_SERVICE_UNAVAILABLE = 503,
    H248_UNAUTHORIZED_SENDER = 504,
    H248_NOT_REGISTERED = 505,
    H248_TOO_MANY_PENDINGS = 506,
    H248_INSUFFICIENT_RESOURCES = 510,
    H248_CANNOT_DETECT = 512,
    H248_CANNOT_GENERATE = 513,
    H248_CANNOT_ANNOUNCE = 514,
    H248_UNSUPPORTED_MODE = 517,
    H248_EVENT_BUFFER_FULL = 518,
    H248_NO_ROOM_FOR_MAP = 519,
    H248_UNDEFINED_MAP = 520,
    H248_UNSUPPORTED_TOPOLOGY = 522,
    H248_NOT_THERE_TO_AUDIT = 532,
    H248_REPLY_TOO_LONG = 533,
    H248_READ_ONLY = 534,
    H248_WRONG_HOOK_STATE = 540,
    H248_NOT_ON_THIS_TERMINATION = 542,
    H248_SIEVE_SYNTAX = 700,
    H248_SIEVE_REQUIRE = 701,
    H248_SIEVE_ACTIONS = 702,
};

/* How far into a message a fault lies. It picks the error code of H.248.1 8.2.2. */
enum h248_scope {
    H248_IN_MESSAGE,
    H248_IN_TRANSACTION,
    H248_IN_ACTION,
    H248_IN_COMMAND,
};

/* Why a message could not be read, and what an answer needs from the part before the fault. */
struct h248_fault {
    struct error error; /* the place and the cause, as one line */
    const char *reason;
    size_t offset;
    const char *field;             /* in binary */
    struct h248_position position; /* in text */

    long version;     /* 0 if it was not reached */
    const MId_t *mid; /* NULL if it was not reached */
    enum h248_scope scope;
    bool in_answer; /* in a reply, an acknowledgement or an error, which is never answered */
    bool has_transaction_id;
    uint32_t transaction_id;
    ContextID_t context_id; /* if it is in a command */

    size_t body_offset;        /* in text: where the first transaction starts */
    size_t transaction_offset; /* and the broken one */

    MegacoMessage_t *before; /* with the transactions that were whole; or NULL */
    TransactionRequest_t
        *request; /* the broken one, with its whole commands; NULL if it has none */
};

/* For the two readers: fills in those two from what was read of `message`. */
void h248_fault_keep(struct h248_fault *fault, MegacoMessage_t *message, bool in_last_command);

enum h248_encoding {
    H248_NOT_H248,
    H248_BINARY,
    H248_TEXT,
};

/* What `octets` look like, from the first few alone. */
enum h248_encoding h248_sniff(struct slice octets);

/* Whether `octets` begin as a binary message does and no part of one can: a stricter test, for
 * finding a message among other octets. */
bool h248_binary_starts(struct slice octets);

/* The message, in `arena`, or NULL. What `fault` points at is in `arena` too. */
MegacoMessage_t *h248_decode(struct arena *arena, struct slice octets, struct h248_fault *fault);

bool h248_encode(struct arena *arena, const MegacoMessage_t *message, struct slice *octets,
                 struct error *error);

/* A message with no transactions yet. `mid` is not copied deeply and must outlive it. */
MegacoMessage_t *h248_message_new(struct arena *arena, long version, const MId_t *mid);

/* The transactions of a message; none if its body is an error. */
int h248_transaction_count(const MegacoMessage_t *message);
Transaction_t *h248_transaction_at(const MegacoMessage_t *message, int index);
Transaction_t *h248_transaction_add(struct arena *arena, MegacoMessage_t *message,
                                    Transaction_PR kind);

/* In UTC, to a hundredth of a second. */
void h248_time_set(struct arena *arena, TimeNotation_t *notation, struct timeval time);

/* Octets of `text` that neither encoding can carry become '?'. It may be NULL. */
void h248_error_set(struct arena *arena, ErrorDescriptor_t *descriptor, enum h248_error_code code,
                    const char *text);

#endif
