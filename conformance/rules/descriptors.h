/* Shows a watch the SDP in H.248 messages. */
#ifndef CONFORMANCE_RULES_DESCRIPTORS_H
#define CONFORMANCE_RULES_DESCRIPTORS_H

#include "codec/h248/value.h"
#include "conformance/rules/watch.h"

/* `value` is a message or a part of one. What an AuditCapabilities returns is left out, and what an
 * AuditValue returns is not judged, since it may be a part only. */
void watch_descriptors(struct wire_watch *watch, enum wire_side from,
                       const struct h248_vocabulary *vocabulary, const struct ber_type *type,
                       const void *value);

#endif
