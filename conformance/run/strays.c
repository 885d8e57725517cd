#include "conformance/run/strays.h"

#include "conformance/rules/rules.h"
#include "util/log.h"

static bool selects_something(const struct selection *selection, const char *prefix)
{
    bool found = false;
    for (const struct rule *rule = rule_table; rule->id != NULL; rule++)
        found |= suite_prefix_selects(prefix, rule->id);
    for (size_t i = 0; i < selection->suite_count; i++)
        found |= suite_prefix_selects(prefix, selection->suite_names[i]);
    for (size_t i = 0; i < selection->count; i++)
        found |= suite_prefix_selects(prefix, selection->cases[i]->script.name);
    return found;
}

static bool is_feature(const struct selection *selection, struct slice name)
{
    bool found = set_has(slice_str(PROFILE_SUITE_FEATURES "|registered|tls|plain-msrp"), name);
    for (size_t i = 0; i < selection->count; i++) {
        const struct script *script = &selection->cases[i]->script;
        for (size_t j = 0; j < script->requirement_count; j++)
            found |= script->requirements[j].kind == REQUIRE_FEATURE &&
                     slice_is_nocase(name, script->requirements[j].name);
    }
    return found;
}

void profile_warn_of_strays(const struct profile *profile, const struct selection *selection)
{
    for (size_t i = 0; i < profile->known_failures.count; i++) {
        const char *name = profile->known_failures.items[i].name;
        if (!selects_something(selection, name))
            log_warning("the profile's known failure %s selects no case and no wire rule; "
                        "'h248-conform list' and 'list rule/' have their names",
                        name);
    }
    for (size_t i = 0; i < profile->features.count; i++) {
        const char *name = profile->features.items[i].name;
        if (!is_feature(selection, slice_str(name)))
            log_warning("no case requires the profile's feature %s; the suite's "
                        "are " PROFILE_SUITE_FEATURES,
                        name);
    }
}
