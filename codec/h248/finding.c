#include "codec/h248/finding.h"

#include "util/error.h"

static bool has_reason(const struct h248_findings *findings, const char *reason)
{
    for (size_t i = 0; i < findings->count; i++) {
        if (strcmp(findings->items[i].reason, reason) == 0)
            return true;
    }
    return false;
}

struct h248_finding *h248_finding_add(struct h248_findings *findings, enum h248_level level,
                                      const char *format, va_list arguments)
{
    if (findings == NULL)
        return NULL;
    /* Each level has the limit to itself, so that notes cannot crowd out an error. */
    if (findings->totals[level] >= H248_MAX_FINDINGS) {
        findings->totals[level]++;
        return NULL;
    }
    struct error reason;
    error_vset(&reason, format, arguments);
    if (level != H248_ERROR && has_reason(findings, reason.text))
        return NULL;

    findings->totals[level]++;
    findings->items =
        arena_extend(findings->arena, findings->items, findings->count, sizeof *findings->items);
    struct h248_finding *finding = &findings->items[findings->count++];
    *finding = (struct h248_finding){.level = level,
                                     .reason = arena_copy(findings->arena, slice_str(reason.text))};
    return finding;
}

const char *h248_level_name(enum h248_level level)
{
    static const char *const names[H248_LEVEL_COUNT] = {
        [H248_NOTE] = "note", [H248_WARNING] = "warning", [H248_ERROR] = "error"};
    return names[level];
}
