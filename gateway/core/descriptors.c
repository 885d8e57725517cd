/* The descriptors of an Add, Modify or Move, as a whole. */
#include "gateway/core/parts.h"

static bool check_descriptor(const struct check *check, const AmmDescriptor_t *descriptor,
                             struct change *change)
{
    const union AmmDescriptor_u *as = &descriptor->choice;
    switch (descriptor->present) {
    case AmmDescriptor_PR_mediaDescriptor:
        return media_check(check, &as->mediaDescriptor, change);
    case AmmDescriptor_PR_modemDescriptor:
        return true; /* H.248.1 7.1.2 lets it be ignored */
    case AmmDescriptor_PR_muxDescriptor:
        return REFUSE(check->refusal, H248_UNKNOWN_DESCRIPTOR, "Mux is not supported");
    case AmmDescriptor_PR_eventsDescriptor:
        change->signals_first = change->signals != NULL;
        return events_check(check, &as->eventsDescriptor, change);
    case AmmDescriptor_PR_eventBufferDescriptor:
        return events_check_buffer(check, &as->eventBufferDescriptor, change);
    case AmmDescriptor_PR_signalsDescriptor:
        change->signals =
            ber_copy(check->arena, BER_TYPE(SignalsDescriptor), &as->signalsDescriptor);
        return signals_check(check, change->signals, &change->returns_signals);
    case AmmDescriptor_PR_digitMapDescriptor:
        return digit_maps_check(check, &as->digitMapDescriptor);
    case AmmDescriptor_PR_auditDescriptor:
        change->audit = &as->auditDescriptor;
        return audit_check(check, change->audit, false);
    case AmmDescriptor_PR_statisticsDescriptor:
        change->statistics = &as->statisticsDescriptor;
        return statistics_check(check, change->statistics);
    case AmmDescriptor_PR_NOTHING:
        break;
    }
    return REFUSE(check->refusal, H248_UNKNOWN_DESCRIPTOR, "a descriptor is unknown");
}

bool descriptors_check(const struct check *check, const AmmRequest_t *request,
                       struct change *change)
{
    uint32_t seen = 0;
    for (int i = 0; i < request->descriptors.list.count; i++) {
        const AmmDescriptor_t *descriptor = request->descriptors.list.array[i];
        if (descriptor->present != AmmDescriptor_PR_NOTHING && (seen & 1U << descriptor->present))
            return REFUSE(check->refusal, H248_DESCRIPTOR_TWICE, "%s appears twice",
                          ber_chosen(BER_TYPE(AmmDescriptor), descriptor)->name);
        seen |= 1U << descriptor->present;
        /* 7.1.14.1: an event may name a map that comes after it. */
        if (descriptor->present == AmmDescriptor_PR_digitMapDescriptor)
            change->digit_map = &descriptor->choice.digitMapDescriptor;
    }
    for (int i = 0; i < request->descriptors.list.count; i++) {
        if (!check_descriptor(check, request->descriptors.list.array[i], change))
            return false;
    }
    return true;
}

void descriptors_apply(struct arena *arena, struct termination *termination,
                       const struct partner *from, const struct change *change)
{
    media_apply(arena, termination, change);
    if (change->statistics != NULL)
        kept_store(&termination->statistics, arena, BER_TYPE(StatisticsDescriptor),
                   change->statistics);
    if (change->digit_map != NULL)
        digit_maps_apply(termination, change->digit_map);
    if (change->buffer != NULL)
        events_set_buffer(termination, change->buffer);
    if (change->signals_first)
        signals_set(termination, change->signals);
    if (change->events != NULL)
        events_set(termination, from, change->events);
    if (change->signals != NULL && !change->signals_first)
        signals_set(termination, change->signals);
    core_settle(termination->core);
}
