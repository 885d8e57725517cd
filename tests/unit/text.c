#include "tests/unit/text.h"

#include "codec/h248/text/print.h"

struct parsed parse_text(struct slice text)
{
    struct parsed parsed = {.vocabulary = {registry, H248_AUTO}, .findings = {.arena = scratch}};
    struct h248_text wire = {.rest = text};
    parsed.message =
        h248_parse(scratch, &parsed.vocabulary, &wire, &parsed.findings, &parsed.fault);
    return parsed;
}

const char *in_request(int version, const char *item)
{
    return arena_printf(scratch, "!/%d mg\nT=1{C=1{%s}}\n", version, item);
}

const char *in_reply(int version, const char *item)
{
    return arena_printf(scratch, "!/%d mg\nP=1{C=1{%s}}\n", version, item);
}

const char *compact_text(const struct parsed *parsed)
{
    if (parsed->message == NULL)
        return arena_copy(scratch, slice_str(parsed->fault.error.text));
    struct buffer text = {0};
    h248_print(&text, &parsed->vocabulary, H248_COMPACT, parsed->message);
    return buffer_move(&text, scratch).ptr;
}

const char *findings_text(const struct h248_findings *findings, enum h248_level least)
{
    struct buffer text = {0};
    for (size_t i = 0; i < findings->count; i++) {
        const struct h248_finding *finding = &findings->items[i];
        if (finding->level >= least)
            buffer_printf(&text, "%s %zu:%zu %s\n", h248_level_name(finding->level),
                          finding->position.line, finding->position.column, finding->reason);
    }
    return buffer_move(&text, scratch).ptr;
}
