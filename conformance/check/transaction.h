/* One H.248 transaction of a capture. The checker owns it, from the first that is heard of it until
 * it is concluded. */
#ifndef H248LAB_CONFORMANCE_CHECK_TRANSACTION_H
#define H248LAB_CONFORMANCE_CHECK_TRANSACTION_H

#include "conformance/check/association.h"

enum {
    LATE = 1000 /* milliseconds by which a repeated reply, or an overtaken request, has come */
};

/* A message, for as long as one of its transactions is kept. */
struct shared {
    size_t users;
    size_t size;
    struct h248_vocabulary vocabulary;
    char octets[];
};

struct half {
    struct shared *message; /* or NULL */
    int index;
    struct moment moment;
};

struct transaction {
    TAILQ_ENTRY(transaction) entry;
    struct transaction_key {
        struct association *association;
        uint32_t id;
        int32_t requester;
    } key;
    struct half request;
    struct half reply;
    struct moment latest; /* that was heard of it */
    struct moment latest_repeat;
    size_t repeats; /* of the request since it began, or since the latest reply */
    struct hold hold;
    bool is_answered;
    bool had_pending;
    bool is_in_doubt;    /* nothing more is said of it */
    bool follows_others; /* a reply whose ID is just after that of a captured request */
};

static inline const char *responder_of(const struct transaction *transaction)
{
    return transaction->key.association->sides[!transaction->key.requester].name;
}

static inline const struct side *requester_of(const struct transaction *transaction)
{
    return &transaction->key.association->sides[transaction->key.requester];
}

/* Takes NULL. */
void shared_release(struct shared *shared);

struct transaction *transaction_add(struct checker *checker, struct transaction_key key);

/* Something has been heard of it. */
void transaction_touch(struct checker *checker, struct transaction *transaction, bool is_answered);

/* Whether there has been no gap and no restart since that frame. */
bool transaction_is_undisturbed(const struct checker *checker,
                                const struct transaction *transaction, uint64_t frame);
void transaction_blame_for_repeat(struct checker *checker, enum check_rule_name rule,
                                  const struct transaction *transaction, uint64_t frame,
                                  const char *detail);

/* Judges what it lacks, and frees it. With `forgets`, the model loses what it may have changed. */
void transaction_conclude(struct checker *checker, struct transaction *transaction, bool forgets);

#endif
