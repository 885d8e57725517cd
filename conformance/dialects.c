#include "conformance/dialects.h"

#include "codec/h248/message.h"

void dialects_note(struct dialects *dialects, struct slice octets, const MegacoMessage_t *message)
{
    if (dialects->given == H248_AUTO || dialects->has_given || message == NULL ||
        h248_sniff(octets) == H248_TEXT)
        return;
    const enum h248_dialect shown = h248_dialect_of(message, H248_AUTO);
    dialects->has_given = shown == dialects->given;
    dialects->has_other |= shown != H248_AUTO && shown != dialects->given;
}

bool dialects_are_all_other(const struct dialects *dialects)
{
    return dialects->has_other && !dialects->has_given;
}
