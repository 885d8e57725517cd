/* The generic package: signal completion (H.248.1 E.1.2). */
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
        occurrence_set(completion, "SLID", arena_printf(&completion->arena, "%ld", *list));
    occurrence_raise(completion);
}

const struct gateway_package package_g = {.name = "g", .signal_ended = signal_ended};
