/* The generic package (H.248.1 E.1.2): signal completion, and the cause with which a multiplex
 * reports its released bearer. */
#include "codec/h248/names.h"
#include "gateway/packages/packages.h"

static void signal_ended(struct termination *termination, const Signal_t *signal, const long *list,
                         enum signal_end end)
{
    static const char *const methods[] = {[SIGNAL_COMPLETED] = "TO",
                                          [SIGNAL_INTERRUPTED] = "EV",
                                          [SIGNAL_REPLACED] = "SD",
                                          [SIGNAL_FAILED] = "NC"};
    const struct registry *registry = termination->core->registry;
    struct occurrence *completion =
        occurrence_new(termination, registry_item(registry, ENTRY_EVENT, "g/sc"),
                       signal->streamID != NULL ? (uint16_t)*signal->streamID : 0);
    occurrence_set(completion, "SigID",
                   h248_item_text(&completion->arena, registry, ENTRY_SIGNAL, &signal->signalName));
    occurrence_set(completion, "Meth", methods[end]);
    if (list != NULL)
        occurrence_set_number(completion, "SLID", *list);
    occurrence_raise(completion);
}

static void bearer_released(struct termination *termination, bool is_failure)
{
    struct occurrence *cause = occurrence_new(
        termination, registry_item(termination->core->registry, ENTRY_EVENT, "g/cause"), 0);
    occurrence_set(cause, "Generalcause", is_failure ? "FT" : "NR");
    occurrence_raise(cause);
}

const struct gateway_package package_g = {
    .name = "g", .bearer_released = bearer_released, .signal_ended = signal_ended};
