/* The failures that a profile knows of already. They count as skips. */
#ifndef H248LAB_CONFORMANCE_RUN_KNOWN_H
#define H248LAB_CONFORMANCE_RUN_KNOWN_H

#include "conformance/report/result.h"
#include "conformance/rules/rules.h"
#include "conformance/run/profile.h"

/* The reason why that wire rule is waived; or NULL. */
const char *known_waiver(const struct profile *profile, const struct rule *rule);

/* Amends the result of a case or a capture that is known to fail. */
void known_apply(const struct profile *profile, struct result *result);

#endif
