/* Keeps transactions, and at their end judges what is missing. A datagram that is not in the
 * capture may have been sent all the same, so over UDP little follows from an absence. */
#include "conformance/check/transaction.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    LONGEST_WAIT = 300000, /* milliseconds, for a reply */
    MOST_KEPT = 100000,
};

/* Keeping */

void shared_release(struct shared *shared)
{
    if (shared != NULL && --shared->users == 0)
        free(shared);
}

/* Each list is in the order of `latest`. */
void transaction_touch(struct checker *checker, struct transaction *transaction, bool is_answered)
{
    TAILQ_REMOVE(transaction->is_answered ? &checker->answered : &checker->open, transaction,
                 entry);
    TAILQ_INSERT_TAIL(is_answered ? &checker->answered : &checker->open, transaction, entry);
    transaction->is_answered = is_answered;
    transaction->latest = checker->now;
}

struct transaction *transaction_add(struct checker *checker, struct transaction_key key)
{
    struct transaction *transaction = memory_new(sizeof *transaction);
    transaction->key = key;
    transaction->latest = checker->now;
    TAILQ_INSERT_TAIL(&checker->open, transaction, entry);
    map_put(&checker->transactions, MAP_KEY(key), transaction);
    return transaction;
}

static void drop(struct checker *checker, struct transaction *transaction, bool forgets)
{
    TAILQ_REMOVE(transaction->is_answered ? &checker->answered : &checker->open, transaction,
                 entry);
    map_remove(&checker->transactions, MAP_KEY(transaction->key));
    model_release(checker, &transaction->hold, forgets);
    shared_release(transaction->request.message);
    shared_release(transaction->reply.message);
    free(transaction);
}

/* What is missing */

bool transaction_is_undisturbed(const struct checker *checker,
                                const struct transaction *transaction, uint64_t frame)
{
    return checker->gap_frame < frame && transaction->key.association->restart_frame <= frame;
}

/* Whether the responder has gone on to answer a later request. */
static bool was_passed_over(const struct checker *checker, const struct transaction *transaction)
{
    const uint64_t last = transaction->repeats > 0 ? transaction->latest_repeat.frame
                                                   : transaction->request.moment.frame;
    return requester_of(transaction)->latest_answered > last &&
           transaction_is_undisturbed(checker, transaction, transaction->request.moment.frame);
}

static bool is_loss_proven(const struct transaction *transaction)
{
    return transaction->key.association->is_reliable || transaction->repeats >= 2;
}

static void judge_silence(struct checker *checker, const struct transaction *transaction)
{
    const uint64_t frame = transaction->request.moment.frame;
    if (checker->now.time <
        (transaction->had_pending ? transaction->latest : transaction->request.moment).time +
            LONG_TIMER)
        note_omission(checker, ENDS_BEFORE_REPLY, frame);
    else if (was_passed_over(checker, transaction) && is_loss_proven(transaction))
        blame(checker, H248_ANSWERED, responder_of(transaction), frame, 0,
              "transaction %" PRIu32 " has none after %zu repeats, though later ones have",
              transaction->key.id, transaction->repeats);
    else
        note_lack(checker, LACKS_REPLY, WIRE_H248, frame,
                  "the capture lacks the reply to this request, which may have been sent or not");
}

static void judge_orphan(struct checker *checker, const struct transaction *transaction)
{
    const struct moment *when = &transaction->reply.moment;
    if (when->time < LONG_TIMER && !transaction->follows_others)
        note_omission(checker, BEGAN_BEFORE, when->frame);
    else if (transaction->key.association->is_reliable && checker->gap_frame == 0 &&
             when->time >= LONG_TIMER && !transaction->had_pending &&
             requester_of(transaction)->run > 0)
        blame(checker, H248_ASKED, responder_of(transaction), when->frame, 0,
              "no request was transaction %" PRIu32, transaction->key.id);
    else
        note_lack(checker, LACKS_REQUEST, WIRE_H248, when->frame,
                  "the capture lacks the request of this reply");
}

/* H.248.1 D.1.1 is for UDP. For TCP, D.2.1 only recommends it. */
void transaction_blame_for_repeat(struct checker *checker, enum check_rule_name rule,
                                  const struct transaction *transaction, uint64_t frame,
                                  const char *detail)
{
    const uint64_t reply_frame = transaction->reply.moment.frame;
    if (transaction->key.association->is_udp)
        blame(checker, rule, responder_of(transaction), frame, reply_frame, "%s", detail);
    else
        suspect(checker, rule, responder_of(transaction), frame, reply_frame,
                arena_printf(&checker->scratch, "%s, which is forbidden only over UDP", detail));
}

static void judge_repeats(struct checker *checker, const struct transaction *transaction)
{
    const struct moment *repeat = &transaction->latest_repeat;
    if (transaction->repeats == 0 || !was_passed_over(checker, transaction) ||
        requester_of(transaction)->latest_ack > transaction->reply.moment.frame)
        return;
    const char *detail = arena_printf(
        &checker->scratch, "transaction %" PRIu32 " is not answered again", transaction->key.id);
    if (is_loss_proven(transaction) && checker->now.time >= repeat->time + LATE)
        transaction_blame_for_repeat(checker, H248_REPEATED_REPLY, transaction, repeat->frame,
                                     detail);
    else
        suspect(checker, H248_REPEATED_REPLY, responder_of(transaction), repeat->frame,
                transaction->reply.moment.frame,
                arena_printf(&checker->scratch, "%s, unless the capture lacks that", detail));
}

void transaction_conclude(struct checker *checker, struct transaction *transaction, bool forgets)
{
    if (transaction->is_in_doubt ||
        (transaction->request.message == NULL && transaction->reply.message == NULL)) {
        drop(checker, transaction, forgets);
        return;
    }
    if (transaction->request.message == NULL)
        judge_orphan(checker, transaction);
    else if (transaction->is_answered)
        judge_repeats(checker, transaction);
    else
        judge_silence(checker, transaction);
    drop(checker, transaction, forgets);
}

void transactions_expire(struct checker *checker)
{
    struct transaction *oldest = NULL;
    while ((oldest = TAILQ_FIRST(&checker->answered)) != NULL &&
           (checker->now.time >= oldest->latest.time + LONG_TIMER ||
            checker->transactions.count > MOST_KEPT))
        transaction_conclude(checker, oldest, true);
    while ((oldest = TAILQ_FIRST(&checker->open)) != NULL &&
           (checker->now.time >= oldest->latest.time + LONGEST_WAIT ||
            checker->transactions.count > MOST_KEPT)) {
        if (checker->transactions.count > MOST_KEPT)
            note_lack(checker, LACKS_ROOM, WIRE_H248, oldest->latest.frame,
                      "more requests await their replies than can be kept");
        oldest->is_in_doubt |= checker->transactions.count > MOST_KEPT;
        transaction_conclude(checker, oldest, true);
    }
}

void transactions_finish(struct checker *checker)
{
    struct transaction_list *const lists[] = {&checker->answered, &checker->open};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        struct transaction *next = NULL;
        for (struct transaction *transaction = TAILQ_FIRST(lists[i]); transaction != NULL;
             transaction = next) {
            next = TAILQ_NEXT(transaction, entry);
            transaction_conclude(checker, transaction, false);
        }
    }
    map_free(&checker->transactions, NULL);
    map_free(&checker->associations, free);
}
