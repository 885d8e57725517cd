#include "conformance/run/known.h"

#include "conformance/run/suite.h"

/* Of the last key that starts with `kind` and selects `name`; or NULL. */
static const char *reason_for(const struct profile *profile, const char *kind, const char *name)
{
    const char *reason = NULL;
    for (size_t i = 0; i < profile->known_failures.count; i++) {
        const struct profile_pair *pair = &profile->known_failures.items[i];
        if (slice_starts_nocase(slice_str(pair->name), kind) &&
            suite_prefix_selects(pair->name, name))
            reason = pair->value;
    }
    return reason;
}

const char *known_waiver(const struct profile *profile, const struct rule *rule)
{
    return reason_for(profile, "rule/", rule->id);
}

void known_apply(const struct profile *profile, struct result *result)
{
    const char *reason = reason_for(profile, "", result->name);
    const enum verdict verdict = result_verdict(result);
    if (reason == NULL || verdict == VERDICT_SKIP)
        return;
    if (verdict == VERDICT_PASS) {
        result_note(result, VERDICT_SKIP, WIRE_H248, 0,
                    "the profile's known failure did not happen: %s", reason);
        return;
    }
    memset(result->matched, 0, sizeof result->matched);
    memset(result->cut_short, 0, sizeof result->cut_short);
    for (size_t i = 0; i < result->finding_count; i++)
        result->findings[i].verdict = VERDICT_SKIP;
    result_note(result, VERDICT_SKIP, WIRE_H248, 0, "a known failure: %s", reason);
}
