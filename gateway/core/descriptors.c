#include "codec/h248/names.h"
#include "codec/h248/text/tokens.h"
#include "gateway/core/execution.h"

bool descriptors_refuse_item(const struct execution *execution, enum entry_kind kind,
                             const PkgdName_t *name, struct refusal *refusal)
{
    const struct registry *registry = execution->core->vocabulary.registry;
    const char *text = h248_item_text(execution->arena, registry, kind, name);
    if (h248_package_of(registry, name) == NULL)
        return REFUSE(refusal, H248_UNKNOWN_PACKAGE, "the package of %s is unknown", text);
    return REFUSE(refusal, H248_NOT_IMPLEMENTED, "the %s %s is not implemented",
                  entry_kind_name(kind), text);
}

bool descriptors_check_audit(const AuditDescriptor_t *audit, struct change *change,
                             struct refusal *refusal)
{
    if (audit->auditPropertyToken != NULL && audit->auditPropertyToken->list.count > 0)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "audits of single items are not implemented");
    for (size_t bit = 0; audit->auditToken != NULL && bit < ber_bit_count(audit->auditToken);
         bit++) {
        if (!ber_bit(audit->auditToken, bit))
            continue;
        if (bit == AuditDescriptor__auditToken_mediaToken)
            change->audit_media = true;
        else if (bit == AuditDescriptor__auditToken_statsToken)
            change->audit_statistics = true;
        else
            return REFUSE(refusal, H248_NOT_IMPLEMENTED, "auditing %s is not implemented",
                          bit < token_audit_items.count ? token_name(token_audit_items.tokens[bit])
                                                        : "that");
    }
    return true;
}

static bool check_signals(const struct execution *execution, const SignalsDescriptor_t *signals,
                          struct refusal *refusal)
{
    if (signals->list.count == 0)
        return true;
    const SignalRequest_t *first = signals->list.array[0];
    if (first->present != SignalRequest_PR_signal)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "signal lists are not implemented");
    return descriptors_refuse_item(execution, ENTRY_SIGNAL, &first->choice.signal.signalName,
                                   refusal);
}

static bool check_descriptor(const struct execution *execution,
                             const struct termination *termination,
                             const AmmDescriptor_t *descriptor, struct change *change,
                             struct refusal *refusal)
{
    const union AmmDescriptor_u *as = &descriptor->choice;
    switch (descriptor->present) {
    case AmmDescriptor_PR_mediaDescriptor:
        return media_check(execution, termination, &as->mediaDescriptor, change, refusal);
    case AmmDescriptor_PR_auditDescriptor:
        return descriptors_check_audit(&as->auditDescriptor, change, refusal);
    /* Empty Events and Signals descriptors ask for none, which is what there are. */
    case AmmDescriptor_PR_eventsDescriptor:
        return as->eventsDescriptor.eventList.list.count == 0 ||
               descriptors_refuse_item(execution, ENTRY_EVENT,
                                       &as->eventsDescriptor.eventList.list.array[0]->pkgdName,
                                       refusal);
    case AmmDescriptor_PR_signalsDescriptor:
        return check_signals(execution, &as->signalsDescriptor, refusal);
    case AmmDescriptor_PR_NOTHING:
        return REFUSE(refusal, H248_UNKNOWN_DESCRIPTOR, "a descriptor is unknown");
    default:
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "%s is not implemented",
                      ber_chosen(BER_TYPE(AmmDescriptor), descriptor)->name);
    }
}

bool descriptors_check(const struct execution *execution, const struct termination *termination,
                       const AmmRequest_t *request, struct change *change, struct refusal *refusal)
{
    uint32_t seen = 0;
    for (int i = 0; i < request->descriptors.list.count; i++) {
        const AmmDescriptor_t *descriptor = request->descriptors.list.array[i];
        if (seen & 1U << descriptor->present)
            return REFUSE(refusal, H248_DESCRIPTOR_TWICE, "%s appears twice",
                          ber_chosen(BER_TYPE(AmmDescriptor), descriptor)->name);
        seen |= 1U << descriptor->present;
        if (!check_descriptor(execution, termination, descriptor, change, refusal))
            return false;
    }
    return true;
}
