#include "conformance/check/association.h"

#include <inttypes.h>

#include "codec/h248/ids.h"

static struct party party_of(const struct capture_place *place, bool is_source)
{
    if (place->in_m3ua)
        return (struct party){.point_code = is_source ? place->source_point_code
                                                      : place->destination_point_code};
    return (struct party){.endpoint = is_source ? place->source : place->destination};
}

bool party_same_host(const struct party *a, const struct party *b)
{
    return a->point_code == b->point_code &&
           slice_equal(endpoint_address(&a->endpoint), endpoint_address(&b->endpoint));
}

static void name(struct side *side, const char *role)
{
    if (side->party.endpoint.length == 0)
        snprintf(side->name, sizeof side->name, "%spoint code %" PRIu32, role,
                 side->party.point_code);
    else
        snprintf(side->name, sizeof side->name, "%s%s", role,
                 endpoint_text(&side->party.endpoint).text);
}

struct association *association_of(struct checker *checker, const struct capture_place *place,
                                   int *sender)
{
    const struct party source = party_of(place, true);
    const struct party destination = party_of(place, false);
    struct party key[2];
    *sender = memcmp(&source, &destination, sizeof source) > 0;
    key[*sender] = source;
    key[!*sender] = destination;
    struct association *association = map_get(&checker->associations, MAP_KEY(key));
    if (association != NULL)
        return association;
    association = memory_new(sizeof *association);
    /* M3UA spreads its messages over routes, of which a capture may have only some. */
    *association =
        (struct association){.sides = {{.party = key[0]}, {.party = key[1]}},
                             .gateway_side = -1,
                             .is_reliable = place->transport != TRANSPORT_UDP && !place->in_m3ua,
                             .is_udp = place->transport == TRANSPORT_UDP};
    name(&association->sides[0], "");
    name(&association->sides[1], "");
    map_put(&checker->associations, MAP_KEY(key), association);
    return association;
}

static void learn_from(struct checker *checker, struct association *association, int sender,
                       const Command_t *command)
{
    if (command->present == Command_PR_serviceChangeReq) {
        const TerminationIDList_t *ids = &command->choice.serviceChangeReq.terminationID;
        if (ids->list.count > 0 &&
            h248_termination_kind(ids->list.array[0]) == H248_TERMINATION_ROOT)
            association->restart_frame = checker->now.frame;
    } else if (association->gateway_side < 0) {
        association->gateway_side = command->present == Command_PR_notifyReq ? sender : !sender;
        name(&association->sides[association->gateway_side], "gateway ");
        name(&association->sides[!association->gateway_side], "controller ");
    }
}

void association_learn(struct checker *checker, struct association *association, int sender,
                       const MegacoMessage_t *message)
{
    for (int i = 0; i < h248_transaction_count(message); i++) {
        const Transaction_t *transaction = h248_transaction_at(message, i);
        const TransactionRequest_t *request = &transaction->choice.transactionRequest;
        for (int j = 0; transaction->present == Transaction_PR_transactionRequest &&
                        j < request->actions.list.count;
             j++) {
            const ActionRequest_t *action = request->actions.list.array[j];
            for (int k = 0; k < action->commandRequests.list.count; k++)
                learn_from(checker, association, sender,
                           &action->commandRequests.list.array[k]->command);
        }
    }
    const uint64_t mid =
        sender == association->gateway_side ? h248_mid_digest(&message->mess.mId) : 0;
    if (mid == 0 || mid == association->mid)
        return;
    /* A gateway may speak from several ports, and several may share a host. */
    struct {
        struct party party;
        uint64_t mid;
    } key = {association->sides[sender].party, mid};
    key.party.endpoint.port = 0;
    association->gateway = model_gateway(checker, MAP_KEY(key), association->sides[sender].name);
    association->mid = mid;
}
