#include "conformance/replay/recording.h"

#include <inttypes.h>

#include "util/map.h"

static void note_problem(struct recording *recording, const struct capture_item *item,
                         const char *problem)
{
    if (recording->problem == NULL) {
        recording->problem = arena_copy(&recording->arena, slice_str(problem));
        recording->problem_frame = item->place.frame;
    }
}

static const MegacoMessage_t *decode(struct recording *recording, const struct capture_item *item)
{
    if (h248_sniff(item->octets) == H248_TEXT) {
        note_problem(recording, item, "replay does not read the text encoding");
        return NULL;
    }
    struct h248_fault fault;
    const MegacoMessage_t *message = h248_decode(&recording->arena, item->octets, &fault);
    if (message == NULL)
        note_problem(recording, item,
                     arena_printf(&recording->arena, "malformed H.248: %s", fault.error.text));
    return message;
}

static void take_item(void *context, const struct capture_item *item)
{
    struct recording *recording = context;
    struct recorded recorded = {.kind = item->kind, .place = item->place};
    if (item->kind == CAPTURE_OPEN || item->kind == CAPTURE_OPAQUE || item->may_be_other)
        return;
    if (item->problem != NULL) {
        note_problem(recording, item, item->problem);
        return;
    }
    if (item->kind == CAPTURE_MSRP) {
        recorded.frame = msrp_frame_copy(&recording->arena, item->msrp);
    } else if (item->kind == CAPTURE_H248) {
        recorded.message = decode(recording, item);
        if (recorded.message == NULL)
            return;
    }
    recording->items =
        arena_extend(&recording->arena, recording->items, recording->count, sizeof recorded);
    recording->items[recording->count++] = recorded;
}

bool recording_load(struct recording *recording, const struct capture_source *source,
                    struct error *error)
{
    return capture_read_source(source, take_item, recording, &recording->arena, &recording->summary,
                               error);
}

const char *recording_party(struct arena *arena, const struct capture_place *place, bool sender)
{
    if (place->in_m3ua)
        return arena_printf(arena, "point code %" PRIu32,
                            sender ? place->source_point_code : place->destination_point_code);
    return arena_printf(arena, "%s",
                        endpoint_text(sender ? &place->source : &place->destination).text);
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

size_t recording_gateways(struct recording *recording, const char ***gateways)
{
    struct map seen = {0};
    size_t count = 0;
    *gateways = NULL;
    for (size_t i = 0; i < recording->count; i++) {
        struct recorded *item = &recording->items[i];
        for (int j = 0; item->message != NULL && j < h248_transaction_count(item->message); j++) {
            if (!is_from_controller(h248_transaction_at(item->message, j)))
                continue;
            const char *party = recording_party(&recording->arena, &item->place, false);
            if (map_get(&seen, slice_str(party)) != NULL)
                continue;
            map_put(&seen, slice_str(party), item);
            *gateways = arena_extend(&recording->arena, *gateways, count, sizeof **gateways);
            (*gateways)[count++] = party;
        }
    }
    map_free(&seen, NULL);
    return count;
}
