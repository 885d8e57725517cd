/* What a broken wire rule does to a result. */
#ifndef CONFORMANCE_REPORT_RULE_H
#define CONFORMANCE_REPORT_RULE_H

#include "conformance/report/result.h"
#include "conformance/rules/rules.h"

/* Adds a finding, unless the rule has one already. With `waiver`, the reason why the fault is
 * known, it is only a note. */
void rule_add_finding(struct result *result, const struct rule *rule, const char *detail,
                      bool is_strict, const char *waiver);

#endif
