/* What several of the MSRP packages share: their URIs and identities, and the fields of a message
 * that msrpstat/imi and sminf/mi report. */
#ifndef GATEWAY_PACKAGES_MESSAGING_H
#define GATEWAY_PACKAGES_MESSAGING_H

#include "gateway/packages/packages.h"

enum {
    FIELD_COUNT = 6,
    MOST_FIELD_VALUES = 64,
};

/* The parameters of those fields. */
extern const char *const messaging_fields[FIELD_COUNT];

/* The values of a field, which are none if the message lacks it. In text, where a string cannot
 * hold a double quote, that becomes %x22 (draft H.248.MSRP 13.6.1). */
size_t messaging_field(struct arena *arena, size_t field, const struct cpim *cpim, uint64_t size,
                       enum h248_encoding encoding, struct slice values[MOST_FIELD_VALUES]);

/* Reads and checks the sl of a signal. */
bool messaging_check_location(const struct check *check, const struct signal_check *signal,
                              struct slice *location);
bool messaging_check_identity(const struct check *check, const struct signal_check *signal,
                              struct slice identity);

/* `path` is "package/event". */
struct occurrence *messaging_occurrence(struct stream *stream, const char *path);

#endif
