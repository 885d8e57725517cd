/* Bearers come, move and go with their multiplexing termination (H.248.1 7.2.1 to 7.2.4). Both are
 * always in one context. */
#include "codec/h248/ids.h"
#include "conformance/check/model.h"
#include "conformance/rules/implied.h"

enum {
    MOST_MEMBERS = 128 /* of a context whose multiplexes are followed; it bounds the recursion */
};

static enum bearing bearing_of(void *context, const TerminationID_t *bearer_id,
                               const TerminationID_t *multiplexer_id)
{
    const struct exchange *exchange = context;
    const struct termination *bearer =
        model_termination(exchange->checker, exchange->gateway, bearer_id);
    const struct termination *multiplexer =
        model_termination(exchange->checker, exchange->gateway, multiplexer_id);
    if (bearer != NULL && bearer->multiplexer != NULL)
        return bearer->multiplexer == multiplexer ? BEARS : BEARS_NOT;
    return (multiplexer != NULL && multiplexer->has_known_bearers) ||
                   (bearer != NULL && bearer->has_known_bearers && bearer->context->is_whole)
               ? BEARS_NOT
               : BEARS_PERHAPS;
}

const TransactionReply_t *multiplex_plain_reply(const struct exchange *exchange, bool *is_guess)
{
    if (exchange->gateway == NULL)
        return exchange->reply;
    struct exchange known = *exchange;
    const struct bearings bearings = {bearing_of, h248_termination_is_same, &known,
                                      exchange->gateway->has_multiplexes};
    return implied_strip(&exchange->checker->scratch, exchange->request, exchange->reply, &bearings,
                         is_guess);
}

static struct termination *first_bearer(const struct context *context,
                                        const struct termination *multiplexer)
{
    struct termination *member =
        multiplexer->has_bearers ? LIST_FIRST(&context->terminations) : NULL;
    while (member != NULL && member->multiplexer != multiplexer)
        member = LIST_NEXT(member, entry);
    return member;
}

void multiplex_subtract(struct checker *checker, struct termination *termination)
{
    termination->multiplexer = NULL;
    for (struct termination *bearer = NULL;
         (bearer = first_bearer(termination->context, termination)) != NULL;)
        multiplex_subtract(checker, bearer);
    model_remove(checker, termination);
}

void multiplex_move(struct checker *checker, struct termination *termination, ContextID_t context)
{
    if (termination->context->id == context)
        return;
    termination->multiplexer = NULL;
    for (struct termination *bearer = NULL;
         (bearer = first_bearer(termination->context, termination)) != NULL;) {
        multiplex_move(checker, bearer, context);
        bearer->multiplexer = termination;
    }
    model_move(checker, termination, context);
}

/* NULL if it cannot be followed. */
static struct termination *take_bearer(const struct exchange *exchange,
                                       const struct termination *multiplexer,
                                       const TerminationID_t *id)
{
    struct checker *checker = exchange->checker;
    struct termination *bearer = model_termination(checker, exchange->gateway, id);
    if (multiplexer->context->size >= MOST_MEMBERS)
        return NULL;
    if (bearer != NULL && bearer->context == multiplexer->context)
        return bearer != multiplexer ? bearer : NULL;
    /* The capture has missed the end of whatever had the ID before. */
    if (bearer != NULL && bearer->context->id != H248_CONTEXT_NULL)
        model_forget(checker, exchange->gateway, bearer->context->id);
    else if (bearer != NULL)
        multiplex_subtract(checker, bearer);
    return model_place(checker, exchange->gateway, multiplexer->context->id, id);
}

void multiplex_apply(const struct exchange *exchange, const struct outcome *outcome,
                     struct termination *termination)
{
    const MuxDescriptor_t *asked = implied_mux_asked(outcome->command);
    if (asked == NULL || termination->context->id == H248_CONTEXT_NULL)
        return;
    const size_t count = (size_t)asked->termList.list.count;
    struct termination **bearers =
        arena_new(&exchange->checker->scratch, count * sizeof(struct termination *));
    termination->has_known_bearers = true;
    for (int i = 0; i < asked->termList.list.count; i++) {
        const TerminationID_t *id = implied_bearer(asked, implied_mux_given(outcome->result), i);
        bearers[i] = id != NULL ? take_bearer(exchange, termination, id) : NULL;
        termination->has_known_bearers &= bearers[i] != NULL;
        if (bearers[i] != NULL)
            bearers[i]->multiplexer = NULL;
    }
    termination->context->is_whole &= termination->has_known_bearers;
    /* What is left is no longer listed. Its own bearers stay, as one of them may be. */
    for (struct termination *former = NULL;
         (former = first_bearer(termination->context, termination)) != NULL;) {
        former->multiplexer = NULL;
        if (former != termination)
            model_remove(exchange->checker, former);
    }
    for (size_t i = 0; i < count; i++) {
        if (bearers[i] != NULL)
            bearers[i]->multiplexer = termination;
    }
    termination->has_bearers = exchange->gateway->has_multiplexes = true;
}
