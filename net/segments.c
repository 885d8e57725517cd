#include "net/segments.h"

#include "codec/ber/value.h"

#define ACTIONS(reply) ((reply)->transactionResult.choice.actionReplies)

static bool has_actions(const TransactionReply_t *reply)
{
    return reply->transactionResult.present == TransactionReply__transactionResult_PR_actionReplies;
}

bool segments_halve(struct arena *arena, const TransactionReply_t *reply,
                    TransactionReply_t halves[2])
{
    const int actions = has_actions(reply) ? ACTIONS(reply).list.count : 0;
    halves[0] = halves[1] = *reply;
    if (actions > 1) {
        ACTIONS(&halves[0]).list.count = actions / 2;
        ACTIONS(&halves[1]).list.array += actions / 2;
        ACTIONS(&halves[1]).list.count -= actions / 2;
        return true;
    }
    const ActionReply_t *action = actions == 1 ? ACTIONS(reply).list.array[0] : NULL;
    if (action == NULL || action->commandReply.list.count < 2)
        return false;
    ActionReply_t *parts[2];
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        memset(&ACTIONS(&halves[i]), 0, sizeof ACTIONS(reply));
        parts[i] = BER_APPEND(arena, &ACTIONS(&halves[i]));
        *parts[i] = *action;
    }
    const int front = action->commandReply.list.count / 2;
    parts[0]->commandReply.list.count = front;
    parts[0]->errorDescriptor = NULL;
    parts[1]->commandReply.list.array += front;
    parts[1]->commandReply.list.count -= front;
    parts[1]->contextReply = NULL;
    return true;
}

/* An action that was cut in two is one again. */
static void append(struct arena *arena, TransactionReply_t *whole, const TransactionReply_t *part)
{
    for (int i = 0; i < ACTIONS(part).list.count; i++) {
        ActionReply_t *action = ACTIONS(part).list.array[i];
        const int count = ACTIONS(whole).list.count;
        ActionReply_t *previous = i == 0 && count > 0 ? ACTIONS(whole).list.array[count - 1] : NULL;
        if (previous == NULL || previous->contextId != action->contextId ||
            previous->errorDescriptor != NULL || action->contextReply != NULL) {
            ber_list_link(arena, &ACTIONS(whole), action);
            continue;
        }
        for (int j = 0; j < action->commandReply.list.count; j++)
            ber_list_link(arena, &previous->commandReply, action->commandReply.list.array[j]);
        previous->errorDescriptor = action->errorDescriptor;
    }
}

TransactionReply_t *segments_add(struct arena *arena, struct segments *segments,
                                 const TransactionReply_t *segment)
{
    const size_t number = (size_t)*segment->segmentNumber;
    if (segments->parts == NULL)
        segments->parts = arena_new(arena, (SEGMENTS_MOST + 1) * sizeof *segments->parts);
    if (number == 0 || number > SEGMENTS_MOST || segments->parts[number] != NULL)
        return NULL;
    segments->parts[number] = ber_copy(arena, BER_TYPE(TransactionReply), segment);
    if (segment->segmentationComplete != NULL)
        segments->last = number;
    while (segments->count < SEGMENTS_MOST && segments->parts[segments->count + 1] != NULL)
        segments->count++;
    if (segments->last == 0 || segments->count < segments->last || number > segments->last)
        return NULL;

    TransactionReply_t *whole = arena_new(arena, sizeof *whole);
    whole->transactionId = segment->transactionId;
    whole->transactionResult.present = TransactionReply__transactionResult_PR_actionReplies;
    for (size_t i = 1; i <= segments->last; i++) {
        if (!has_actions(segments->parts[i]))
            return segments->parts[i];
        append(arena, whole, segments->parts[i]);
    }
    return whole;
}

void segments_add_receipts(struct arena *arena, MegacoMessage_t *message,
                           const TransactionReply_t *reply, bool is_whole)
{
    if (reply->segmentNumber != NULL) {
        h248_transaction_add(arena, message, Transaction_PR_segmentReply)->choice.segmentReply =
            (SegmentReply_t){.transactionId = reply->transactionId,
                             .segmentNumber = *reply->segmentNumber,
                             .segmentationComplete = reply->segmentationComplete};
    }
    if (reply->immAckRequired != NULL && is_whole) {
        Transaction_t *acks =
            h248_transaction_add(arena, message, Transaction_PR_transactionResponseAck);
        TransactionAck_t *ack = BER_APPEND(arena, &acks->choice.transactionResponseAck);
        ack->firstAck = reply->transactionId;
    }
}
