/* Which way messages may not flow in a context (H.248.1 7.1.18). */
#include <stdlib.h>

#include "codec/h248/ids.h"
#include "conformance/check/model.h"

enum {
    MOST_CUTS = 256
};

/* Of two that cover the same flow, the later counts. */
struct cut {
    uint64_t from; /* serials of terminations */
    uint64_t to;
    uint16_t stream; /* 0 for all */
    bool is_cut;
};

/* One action with a topology. */
struct change {
    const struct exchange *exchange;
    struct context *context;
    const struct termination *chosen; /* by its first Add with CHOOSE; or NULL */
    bool adds;
};

bool topology_cuts(const struct stream *from, const struct stream *to)
{
    const struct context *context = from->termination->context;
    for (size_t i = context->cut_count; i-- > 0;) {
        const struct cut *cut = &context->cuts[i];
        if (cut->from == from->termination->serial && cut->to == to->termination->serial &&
            (cut->stream == 0 || cut->stream == from->id))
            return cut->is_cut;
    }
    return false;
}

static void add_cut(struct context *context, struct cut cut)
{
    context->is_topology_unknown |= context->cut_count == MOST_CUTS;
    if (context->is_topology_unknown)
        return;
    context->cuts = memory_resize(context->cuts, (context->cut_count + 1) * sizeof cut);
    context->cuts[context->cut_count++] = cut;
}

static bool is_meant(const struct change *change, const TerminationID_t *id,
                     const struct termination *termination)
{
    const enum h248_termination_kind kind = h248_termination_kind(id);
    if (kind == H248_TERMINATION_CHOOSE) {
        change->context->is_topology_unknown |= change->chosen == NULL;
        return termination == change->chosen;
    }
    if (kind != H248_TERMINATION_ALL)
        return termination ==
               model_termination(change->exchange->checker, change->exchange->gateway, id);
    /* What a partial wildcard matches is the gateway's own matter, as is whether ALL has a
     * termination that the action adds. */
    const bool is_all = ber_is_verbatim(&id->id)
                            ? slice_is(ber_string(&id->id), "*")
                            : (h248_termination_number(id) & ~h248_termination_open_bits(id)) == 0;
    change->context->is_topology_unknown |= !is_all || change->adds;
    return true;
}

static void apply_triple(const struct change *change, const TopologyRequest_t *triple)
{
    struct context *context = change->context;
    const uint16_t stream = triple->streamID != NULL ? (uint16_t)*triple->streamID : 0;
    const struct termination *from = NULL;
    const struct termination *to = NULL;
    context->is_topology_unknown |=
        triple->topologyDirectionExtension != NULL || context->size > MOST_CUTS;
    LIST_FOREACH (from, &context->terminations, entry) {
        if (context->is_topology_unknown || !is_meant(change, &triple->terminationFrom, from))
            continue;
        LIST_FOREACH (to, &context->terminations, entry) {
            if (to == from || !is_meant(change, &triple->terminationTo, to))
                continue;
            add_cut(context, (struct cut){from->serial, to->serial, stream,
                                          triple->topologyDirection ==
                                              TopologyRequest__topologyDirection_isolate});
            add_cut(context, (struct cut){to->serial, from->serial, stream,
                                          triple->topologyDirection !=
                                              TopologyRequest__topologyDirection_bothway});
        }
    }
}

static void apply_action(const struct exchange *exchange, const ActionRequest_t *action,
                         const struct outcome *outcomes, size_t count)
{
    struct change change = {.exchange = exchange};
    ContextID_t id = action->contextId;
    int succeeded = 0;
    for (size_t i = 0; i < count; i++) {
        const struct outcome *outcome = &outcomes[i];
        if (outcome->action != action)
            continue;
        id = outcome->action_reply->contextId;
        succeeded++;
        change.adds |= outcome->command->present == Command_PR_addReq ||
                       outcome->command->present == Command_PR_moveReq;
        if (outcome->was_chosen && change.chosen == NULL)
            change.chosen = model_termination(exchange->checker, exchange->gateway, outcome->id);
    }
    change.context = model_context(exchange->gateway, id);
    if (id == H248_CONTEXT_ALL)
        model_forget(exchange->checker, exchange->gateway, id);
    if (change.context == NULL)
        return;
    /* After a failure it is not known how much has been done; nor is what another action has added
     * meanwhile. */
    const struct TransactionReply__transactionResult *result = &exchange->reply->transactionResult;
    change.context->is_topology_unknown |=
        succeeded < action->commandRequests.list.count ||
        exchange->request->actions.list.count > 1 || result->choice.actionReplies.list.count != 1 ||
        result->choice.actionReplies.list.array[0]->errorDescriptor != NULL;
    const struct ContextRequest__topologyReq *triples = action->contextRequest->topologyReq;
    for (int i = 0; i < triples->list.count; i++)
        apply_triple(&change, triples->list.array[i]);
}

void topology_apply(const struct exchange *exchange, const struct outcome *outcomes, size_t count)
{
    for (int i = 0; i < exchange->request->actions.list.count; i++) {
        const ActionRequest_t *action = exchange->request->actions.list.array[i];
        if (action->contextRequest != NULL && action->contextRequest->topologyReq != NULL)
            apply_action(exchange, action, outcomes, count);
    }
}
