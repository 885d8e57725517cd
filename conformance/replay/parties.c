/* Who is who in a capture. */
#include <inttypes.h>

#include "codec/h248/ids.h"
#include "conformance/replay/recording.h"
#include "util/buffer.h"
#include "util/map.h"

struct census {
    struct arena *arena;
    struct map by_name;
    struct map by_mid;
    struct party **last;
};

static struct party named(struct arena *arena, const struct capture_place *place, bool sender)
{
    const struct endpoint *endpoint = sender ? &place->source : &place->destination;
    const uint32_t code = sender ? place->source_point_code : place->destination_point_code;
    if (place->in_m3ua)
        return (struct party){.name = arena_printf(arena, "point code %" PRIu32, code),
                              .host = arena_printf(arena, "%" PRIu32, code)};
    return (struct party){.name = arena_printf(arena, "%s", endpoint_text(endpoint).text),
                          .host = arena_printf(arena, "%s", endpoint_host_text(endpoint).text)};
}

static struct party *enrol(struct census *census, struct party wanted)
{
    struct party *party = map_get(&census->by_name, slice_str(wanted.name));
    if (party == NULL) {
        *ARENA_NEW(census->arena, party) = wanted;
        map_put(&census->by_name, slice_str(party->name), party);
        *census->last = party;
        census->last = &party->next;
    }
    return party;
}

/* One mId is one party on all the ports of a host, and on all the hosts of an SCTP association. An
 * mId alone is not enough, since gateways that nobody has named may share theirs. */
static void enrol_sender(struct census *census, const struct recorded *item)
{
    struct arena *arena = census->arena;
    const struct capture_place *place = &item->place;
    struct party wanted = named(arena, place, true);
    wanted.mid = h248_mid_text(arena, &item->message->mess.mId);
    const bool is_multihomed = place->transport == TRANSPORT_SCTP && !place->in_m3ua;
    const struct slice key =
        slice_str(is_multihomed ? arena_printf(arena, "%s %u", wanted.mid, place->source.port)
                                : arena_printf(arena, "%s %s", wanted.mid, wanted.host));
    struct party *same = map_get(&census->by_mid, key);
    if (same == NULL)
        map_put(&census->by_mid, key, enrol(census, wanted));
    else if (map_get(&census->by_name, slice_str(wanted.name)) == NULL &&
             same != map_get(&census->by_name, slice_str(named(arena, place, false).name)))
        map_put(&census->by_name, slice_str(wanted.name), same);
}

static bool is_from_controller(const Transaction_t *transaction)
{
    if (transaction->present != Transaction_PR_transactionRequest)
        return false;
    const TransactionRequest_t *request = &transaction->choice.transactionRequest;
    for (int i = 0; i < request->actions.list.count; i++) {
        const ActionRequest_t *action = request->actions.list.array[i];
        const Command_PR first = action->commandRequests.list.count > 0
                                     ? action->commandRequests.list.array[0]->command.present
                                     : Command_PR_NOTHING;
        if (first != Command_PR_notifyReq && first != Command_PR_serviceChangeReq)
            return true;
    }
    return false;
}

void parties_find(struct recording *recording)
{
    struct census census = {.arena = &recording->arena, .last = &recording->parties};
    for (size_t i = 0; i < recording->count; i++) {
        if (recording->items[i].message != NULL)
            enrol_sender(&census, &recording->items[i]);
    }
    for (size_t i = 0; i < recording->count; i++) {
        struct recorded *item = &recording->items[i];
        if (item->kind != CAPTURE_H248)
            continue;
        item->sender = enrol(&census, named(census.arena, &item->place, true));
        item->receiver = enrol(&census, named(census.arena, &item->place, false));
        for (int j = 0; item->message != NULL && j < h248_transaction_count(item->message); j++) {
            if (is_from_controller(h248_transaction_at(item->message, j)))
                item->sender->is_controller = item->receiver->is_gateway = true;
        }
    }
    map_free(&census.by_name, NULL);
    map_free(&census.by_mid, NULL);
}

bool party_is_chosen(const struct party *party, const char *choice)
{
    return choice == NULL || slice_is_nocase(slice_str(party->name), choice) ||
           slice_is_nocase(slice_str(party->host), choice) ||
           (party->mid != NULL && slice_is_nocase(slice_str(party->mid), choice));
}

static bool check_role(const struct recording *recording, bool of_gateways, const char *choice,
                       struct error *error)
{
    struct buffer names = {0};
    bool is_there = false;
    for (const struct party *party = recording->parties; party != NULL; party = party->next) {
        if (!(of_gateways ? party->is_gateway : party->is_controller))
            continue;
        is_there |= party_is_chosen(party, choice);
        buffer_printf(&names, "%s%s", names.len > 0 ? ", " : "", party->name);
    }
    const bool ok = is_there || names.len == 0 ||
                    FAIL(error, "the capture has no %s \"%s\", but %s",
                         of_gateways ? "gateway" : "controller", choice, buffer_str(&names));
    buffer_free(&names);
    return ok;
}

bool parties_check_choice(const struct recording *recording, struct party_choice choice,
                          struct error *error)
{
    return check_role(recording, true, choice.gateway, error) &&
           check_role(recording, false, choice.controller, error);
}
