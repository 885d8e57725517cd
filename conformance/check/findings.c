/* One finding for each rule and party, with a count of its repeats. */
#include <inttypes.h>
#include <stdlib.h>

#include "conformance/check/checker.h"

enum {
    MOST_FINDINGS = 1000 /* beyond that, parties are no longer told apart */
};

static void add(struct checker *checker, struct finding finding)
{
    struct result *result = checker->result;
    if (checker->is_strict && finding.verdict == VERDICT_PASS)
        finding.verdict = VERDICT_FAIL;
    if (result->finding_count >= MOST_FINDINGS && finding.party != NULL)
        finding.party = "others";
    const struct slice key =
        slice_str(arena_printf(&checker->scratch, "%s %d %d %s", finding.rule, finding.verdict,
                               finding.wire, finding.party != NULL ? finding.party : ""));
    size_t *place = map_get(&checker->findings, key);
    if (place != NULL) {
        result->findings[*place].repeats++;
        return;
    }
    *ARENA_NEW(&result->arena, place) = result->finding_count;
    map_put(&checker->findings, key, place);
    result_add(result, finding);
    checker->has_news = true;
}

static struct finding broken(struct checker *checker, const char *id, const char *title,
                             const char *party, const char *detail)
{
    return (struct finding){.subject = arena_printf(&checker->scratch, "the wire breaks %s", id),
                            .field = "rule",
                            .expected = title,
                            .actual = detail,
                            .rule = id,
                            .party = party};
}

static void add_broken(struct checker *checker, const struct check_rule *rule, enum verdict verdict,
                       const char *party, const uint64_t frames[2], const char *detail)
{
    struct finding finding = broken(checker, rule->id, rule->title, party, detail);
    finding.verdict = verdict;
    finding.wire = rule->wire;
    finding.clause = rule->clause;
    finding.frame = frames[0];
    finding.other_frame = frames[1];
    add(checker, finding);
}

void blame(struct checker *checker, enum check_rule_name name, const char *party, uint64_t frame,
           uint64_t other_frame, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *detail = arena_vprintf(&checker->scratch, format, arguments);
    va_end(arguments);
    add_broken(checker, &check_rules[name], check_rules[name].verdict, party,
               (const uint64_t[]){frame, other_frame}, detail);
}

void suspect(struct checker *checker, enum check_rule_name name, const char *party, uint64_t frame,
             uint64_t other_frame, const char *detail)
{
    add_broken(checker, &check_rules[name], VERDICT_PASS, party,
               (const uint64_t[]){frame, other_frame}, detail);
}

void blame_on_wire(struct checker *checker, const struct rule *rule, const char *party,
                   uint64_t frame, const char *detail)
{
    struct finding finding = broken(checker, rule->id, rule->title, party, detail);
    const struct slice clause = rule_clause(rule);
    finding.verdict = rule->level == RULE_MUST ? VERDICT_FAIL : VERDICT_PASS;
    finding.wire = WIRE_MSRP;
    finding.clause = arena_printf(&checker->scratch, "RFC 4975 %.*s", SLICE_ARG(clause));
    finding.frame = frame;
    add(checker, finding);
}

void note_lack(struct checker *checker, enum check_rule_name name, enum wire wire, uint64_t frame,
               const char *reason)
{
    add(checker, (struct finding){.verdict = VERDICT_INCONCLUSIVE,
                                  .wire = wire,
                                  .frame = frame,
                                  .subject = reason,
                                  .rule = check_rules[name].id});
}

void note_omission(struct checker *checker, enum omission omission, uint64_t frame)
{
    if (checker->omissions[omission].count++ == 0 ||
        frame < checker->omissions[omission].first_frame)
        checker->omissions[omission].first_frame = frame;
}

static int by_frame(const void *a, const void *b)
{
    const struct finding *first = a;
    const struct finding *second = b;
    const int order = (first->frame > second->frame) - (first->frame < second->frame);
    return order != 0 ? order : strcmp(first->rule, second->rule);
}

void findings_finish(struct checker *checker)
{
    static const struct {
        enum wire wire;
        const char *what;
    } texts[OMISSION_COUNT] = {
        [BEGAN_BEFORE] = {WIRE_H248, "replies to requests from before the capture"},
        [ENDS_BEFORE_REPLY] = {WIRE_H248, "requests whose reply may have come after the capture"},
        [OTHER_GAP] =
            {WIRE_H248,
             "gaps that may as well be of another protocol, at which the calls are forgotten"},
        [IN_SEGMENTS] = {WIRE_H248,
                         "replies in segments, which are not held against their request"},
        [JOINED_LATE] = {WIRE_MSRP,
                         "connections without their start, on which the rules that look back rest"},
        [WITHOUT_STREAM] =
            {WIRE_MSRP,
             "messages whose relaying is not judged, since too little is known of their context"},
        [FATE_UNKNOWN] =
            {WIRE_MSRP,
             "messages that were not relayed before the capture ended or their context changed"},
    };
    struct result *result = checker->result;
    if (result->finding_count > 1)
        qsort(result->findings, result->finding_count, sizeof *result->findings, by_frame);
    for (enum omission omission = 0; omission < OMISSION_COUNT; omission++) {
        if (checker->omissions[omission].count > 0)
            result_note(result, VERDICT_SKIP, texts[omission].wire,
                        checker->omissions[omission].first_frame, "%s: %" PRIu64,
                        texts[omission].what, checker->omissions[omission].count);
    }
    map_free(&checker->findings, NULL);
}
