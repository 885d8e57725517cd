#include "conformance/replay/answers.h"

#include "codec/h248/ids.h"

static struct answer *add_answer(struct arena *arena, struct answers *answers)
{
    answers->list = arena_extend(arena, answers->list, answers->count, sizeof *answers->list);
    return &answers->list[answers->count++];
}

static void list_commands(struct arena *arena, const TransactionRequest_t *request,
                          struct answers *answers)
{
    for (int i = 0; i < request->actions.list.count; i++) {
        const ActionRequest_t *action = request->actions.list.array[i];
        for (int j = 0; j == 0 || j < action->commandRequests.list.count; j++) {
            struct answer *answer = add_answer(arena, answers);
            *answer =
                (struct answer){.action_index = i, .action = action, .asked.verb = "the action"};
            if (action->commandRequests.list.count > 0) {
                answer->command = &action->commandRequests.list.array[j]->command;
                answer->asked = h248_command_view(arena, answer->command);
                answer->wants_union = action->commandRequests.list.array[j]->wildcardReturn != NULL;
            }
        }
    }
}

static bool asks_for_all(const struct answer *answer)
{
    for (int i = 0; i < answer->asked.termination_count; i++) {
        if (h248_termination_kind(answer->asked.terminations[i]) == H248_TERMINATION_ALL)
            return true;
    }
    return false;
}

static bool reports_on(const struct answer *answer, const struct h248_result *result)
{
    for (size_t i = 0; i < answer->result_count && result->termination_count > 0; i++) {
        if (answer->results[i].termination_count > 0 &&
            ber_equal(BER_TYPE(TerminationID), answer->results[i].terminations[0],
                      result->terminations[0]))
            return true;
    }
    return false;
}

/* Whether `result` is one more reply to the same command. */
static bool takes(const struct answer *answer, const struct h248_result *result)
{
    if (answer->command == NULL || strcmp(answer->asked.verb, result->verb) != 0)
        return false;
    int reported = 0;
    for (size_t i = 0; i < answer->result_count; i++)
        reported +=
            answer->results[i].termination_count > 0 ? answer->results[i].termination_count : 1;
    if (reported == 0 || reported < answer->asked.termination_count)
        return true;
    return asks_for_all(answer) && !reports_on(answer, result);
}

/* Gives `result` to `answer` or to the next, which is before `end`. NULL if it is for neither. */
static struct answer *credit_result(struct arena *arena, struct answer *answer,
                                    const struct answer *end, const struct h248_result *result)
{
    if (!takes(answer, result) && answer->result_count > 0 && answer + 1 < end)
        answer++;
    if (!takes(answer, result))
        return NULL;
    answer->results = arena_extend(arena, answer->results, answer->result_count, sizeof *result);
    answer->results[answer->result_count++] = *result;
    if (answer->error == NULL)
        answer->error = result->error;
    return answer;
}

static void credit_outer_error(struct answer *first, struct answer *end,
                               const ErrorDescriptor_t *error)
{
    struct answer *blamed = first;
    while (blamed + 1 < end && blamed->result_count > 0)
        blamed++;
    /* The same error at two levels is one error. */
    const struct answer *before = blamed > first && blamed->result_count == 0 ? blamed - 1 : blamed;
    if (blamed->error != NULL ||
        (before->error != NULL && before->error->errorCode == error->errorCode))
        return;
    blamed->error = error;
    blamed->error_is_outer = true;
}

/* `first` to before `end` are the commands of the action. */
static void align_action(struct arena *arena, struct answers *answers, struct answer *first,
                         struct answer *end, const ActionReply_t *reply)
{
    for (struct answer *answer = first; answer < end; answer++)
        answer->action_reply = reply;
    struct answer *answer = first;
    for (int i = 0; i < reply->commandReply.list.count && answers->stray == NULL; i++) {
        const struct h248_result result =
            h248_result_view(arena, reply->commandReply.list.array[i]);
        answer = credit_result(arena, answer, end, &result);
        if (answer == NULL)
            answers->stray = arena_printf(arena, "a reply to %s", result.verb);
    }
    if (reply->errorDescriptor != NULL)
        credit_outer_error(first, end, reply->errorDescriptor);
}

struct answers answers_align(struct arena *arena, const TransactionRequest_t *request,
                             const TransactionReply_t *reply)
{
    struct answers answers = {0};
    list_commands(arena, request, &answers);
    if (answers.count == 0)
        *add_answer(arena, &answers) = (struct answer){.asked.verb = "the transaction"};
    struct answer *first = answers.list;
    struct answer *const last = answers.list + answers.count;
    const struct TransactionReply__transactionResult *result = &reply->transactionResult;
    if (result->present == TransactionReply__transactionResult_PR_transactionError) {
        credit_outer_error(first, last, &result->choice.transactionError);
        return answers;
    }
    for (int i = 0; i < result->choice.actionReplies.list.count && answers.stray == NULL; i++) {
        struct answer *end = first;
        while (end < last && end->action_index == i)
            end++;
        if (end == first)
            answers.stray = "one action too many";
        else
            align_action(arena, &answers, first, end, result->choice.actionReplies.list.array[i]);
        first = end;
    }
    return answers;
}

struct regrouping {
    struct arena *arena;
    struct answers answers;
    struct answer *answer; /* the latest to get a result */
    TransactionReply_t *reply;
    ActionReply_t *action; /* the last of that; or NULL */
};

static void open_action(struct regrouping *regrouping, const ActionReply_t *given)
{
    regrouping->action =
        BER_APPEND(regrouping->arena, &regrouping->reply->transactionResult.choice.actionReplies);
    regrouping->action->contextId = given->contextId;
}

/* False if it does not fit the request in any grouping. */
static bool regroup_action(struct regrouping *regrouping, const ActionReply_t *given)
{
    struct arena *arena = regrouping->arena;
    const struct answer *end = regrouping->answers.list + regrouping->answers.count;
    if (regrouping->action != NULL && regrouping->action->errorDescriptor != NULL)
        return false;
    /* An error alone is that of the next command. */
    if (given->commandReply.list.count < 1) {
        const struct answer *last = regrouping->answer;
        if (given->errorDescriptor == NULL || regrouping->action == NULL || last + 1 == end)
            return false;
        if (last[1].action != last->action)
            open_action(regrouping, given);
    }
    for (int i = 0; i < given->commandReply.list.count; i++) {
        CommandReply_t *command = given->commandReply.list.array[i];
        const struct h248_result result = h248_result_view(arena, command);
        const ActionRequest_t *before = regrouping->answer->action;
        regrouping->answer = credit_result(arena, regrouping->answer, end, &result);
        if (regrouping->answer == NULL)
            return false;
        if (regrouping->action == NULL || regrouping->answer->action != before)
            open_action(regrouping, given);
        if (regrouping->action->contextId != given->contextId)
            return false;
        ber_list_link(arena, &regrouping->action->commandReply, command);
    }
    regrouping->action->errorDescriptor = given->errorDescriptor;
    return true;
}

const TransactionReply_t *answers_regroup(struct arena *arena, const TransactionRequest_t *request,
                                          const TransactionReply_t *reply)
{
    const struct TransactionReply__transactionResult *result = &reply->transactionResult;
    if (result->present != TransactionReply__transactionResult_PR_actionReplies ||
        result->choice.actionReplies.list.count == request->actions.list.count)
        return reply;
    struct regrouping regrouping = {.arena = arena};
    list_commands(arena, request, &regrouping.answers);
    regrouping.answer = regrouping.answers.list;
    if (regrouping.answer == NULL)
        return reply;
    *ARENA_NEW(arena, regrouping.reply) = (TransactionReply_t){
        .transactionId = reply->transactionId, .transactionResult.present = result->present};
    for (int i = 0; i < result->choice.actionReplies.list.count; i++) {
        if (!regroup_action(&regrouping, result->choice.actionReplies.list.array[i]))
            return reply;
    }
    return regrouping.reply;
}

void answers_reconcile(struct answers *answers, const struct answers *other)
{
    for (size_t i = 1; i < answers->count && i < other->count; i++) {
        struct answer *blamed = &answers->list[i];
        const ErrorDescriptor_t *earlier = other->list[i - 1].error;
        if (blamed->error_is_outer && blamed[-1].error == NULL &&
            blamed[-1].action == blamed->action && other->list[i].error == NULL &&
            earlier != NULL && earlier->errorCode == blamed->error->errorCode &&
            !other->list[i - 1].error_is_outer) {
            blamed[-1].error = blamed->error;
            blamed->error = NULL;
            blamed->error_is_outer = false;
        }
    }
}

bool answer_succeeded(const struct answer *answer)
{
    return answer->error == NULL &&
           (answer->command != NULL ? answer->result_count > 0 : answer->action_reply != NULL);
}
