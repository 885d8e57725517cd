#include "conformance/report/rule.h"

void rule_add_finding(struct result *result, const struct rule *rule, const char *detail,
                      bool is_strict, const char *waiver)
{
    for (size_t i = 0; i < result->finding_count; i++) {
        if (result->findings[i].rule == rule->id)
            return;
    }
    struct arena arena = {0};
    const struct slice clause = rule_clause(rule);
    struct finding finding = {
        .verdict = rule->level == RULE_MUST || is_strict ? VERDICT_FAIL : VERDICT_PASS,
        .wire = WIRE_MSRP,
        .subject = arena_printf(&arena, "the wire breaks %s", rule->id),
        .field = "rule",
        .expected = rule->title,
        .actual = detail,
        .clause = arena_printf(&arena, "RFC 4975 %.*s", SLICE_ARG(clause)),
        .rule = rule->id,
    };
    if (waiver != NULL) {
        finding.verdict = VERDICT_SKIP;
        finding.subject = arena_printf(&arena, "%s, a known failure: %s", finding.subject, waiver);
    }
    result_add(result, finding);
    arena_free(&arena);
}
