#include "conformance/report/result.h"

static const char *keep(struct result *result, const char *text)
{
    return arena_slice(&result->arena, slice_str(text)).ptr;
}

void result_add(struct result *result, struct finding finding)
{
    finding.subject = keep(result, finding.subject);
    finding.field = keep(result, finding.field);
    finding.expected = keep(result, finding.expected);
    finding.actual = keep(result, finding.actual);
    result->findings =
        arena_extend(&result->arena, result->findings, result->finding_count, sizeof finding);
    result->findings[result->finding_count++] = finding;
}

void result_note(struct result *result, enum verdict verdict, enum wire wire, uint64_t frame,
                 const char *format, ...)
{
    struct error reason;
    va_list arguments;
    va_start(arguments, format);
    error_vset(&reason, format, arguments);
    va_end(arguments);
    result_add(
        result,
        (struct finding){.verdict = verdict, .wire = wire, .frame = frame, .subject = reason.text});
}

static enum verdict graver(enum verdict a, enum verdict b)
{
    return a > b ? a : b;
}

enum verdict result_wire_verdict(const struct result *result, enum wire wire)
{
    enum verdict verdict = result->matched[wire] > 0 ? VERDICT_PASS : VERDICT_SKIP;
    if (result->cut_short[wire])
        verdict = VERDICT_INCONCLUSIVE;
    for (size_t i = 0; i < result->finding_count; i++) {
        if (result->findings[i].wire == wire)
            verdict = graver(verdict, result->findings[i].verdict);
    }
    return verdict;
}

enum verdict result_verdict(const struct result *result)
{
    return graver(result_wire_verdict(result, WIRE_H248), result_wire_verdict(result, WIRE_MSRP));
}

enum exit_status tally_exit_status(const struct tally *tally)
{
    if (tally->trouble)
        return EXIT_TROUBLE;
    if (tally->verdicts[VERDICT_FAIL] > 0 || tally->verdicts[VERDICT_INCONCLUSIVE] > 0)
        return EXIT_FAULTS;
    return tally->verdicts[VERDICT_PASS] > 0 ? EXIT_GOOD : EXIT_TROUBLE;
}

const char *verdict_name(enum verdict verdict)
{
    static const char *const names[VERDICT_COUNT] = {
        [VERDICT_SKIP] = "skip",
        [VERDICT_PASS] = "pass",
        [VERDICT_INCONCLUSIVE] = "inconclusive",
        [VERDICT_FAIL] = "fail",
    };
    return names[verdict];
}
