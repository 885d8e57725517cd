/* Holds the figures against the thresholds, and knows when they say nothing of the gateway. */
#include <inttypes.h>

#include "conformance/load/figures.h"
#include "net/clock.h"

#define JUDGED_SHARE 0.99
#define MOST_BUSY 0.9

enum {
    NOTABLE_LAG = 5 /* milliseconds */
};

static bool is_saturated(const struct figures *figures)
{
    return figures->busy >= MOST_BUSY;
}

const char *verdict_bottleneck(struct arena *arena, const struct figures *figures)
{
    const uint64_t lag = histogram_percentile(&figures->lag, JUDGED_SHARE);
    uint64_t latency = 0;
    for (enum work work = WORK_MESSAGES; work < WORK_COUNT; work++) {
        const uint64_t own = histogram_percentile(&figures->works[work].latency, JUDGED_SHARE);
        latency = own > latency ? own : latency;
    }
    if (is_saturated(figures))
        return arena_printf(arena, "load itself was the bottleneck: it was busy %.0f%% of the time",
                            figures->busy * 100);
    if (lag >= NOTABLE_LAG * MILLISECOND && lag >= latency / 2)
        return arena_printf(
            arena, "load itself was the bottleneck: it sent 1%% of its work over %.1f ms late",
            (double)lag / MILLISECOND);
    return NULL;
}

static enum wire wire_of(const struct load_plan *plan, enum work work)
{
    return work == WORK_MESSAGES || plan->bypasses ? WIRE_MSRP : WIRE_H248;
}

static void judge_loss(const struct load_plan *plan, const struct figures *figures, enum work work,
                       bool was_bottleneck, struct result *result)
{
    const struct work_figures *own = &figures->works[work];
    uint64_t doubtful = 0;
    for (size_t i = 0; i < figures->cause_count; i++) {
        const struct cause *cause = &figures->causes[i];
        if (cause->work == work && cause->gravity == GRAVITY_UNSENT && was_bottleneck)
            doubtful += cause->count;
        if (cause->work == work && cause->gravity == GRAVITY_FAULT)
            result_note(result, VERDICT_FAIL, wire_of(plan, work), 0, "%" PRIu64 " %s %s",
                        cause->count, work_name(work), cause->text);
    }
    const double share = own->lost > 0 ? (double)own->lost / (double)own->due : 0;
    if (share <= plan->max_loss)
        return;
    /* With not one session, the run is more likely at fault than the gateway. */
    const bool is_certain = (double)(own->lost - doubtful) / (double)own->due > plan->max_loss &&
                            (work != WORK_SESSIONS || own->done > 0);
    result_note(result, is_certain ? VERDICT_FAIL : VERDICT_INCONCLUSIVE, wire_of(plan, work), 0,
                "%" PRIu64 " of %" PRIu64 " %s failed, which is %.3g%%; --max-loss is %.3g%%",
                own->lost, own->due, work_name(work), share * 100, plan->max_loss * 100);
}

static void judge_latency(const struct load_plan *plan, const struct figures *figures,
                          enum work work, struct result *result)
{
    const uint64_t latency = histogram_percentile(&figures->works[work].latency, JUDGED_SHARE);
    const uint64_t lag = histogram_percentile(&figures->lag, JUDGED_SHARE);
    if (plan->max_latency == 0 || latency <= plan->max_latency)
        return;
    const bool is_certain = !is_saturated(figures) && latency > plan->max_latency + lag;
    result_note(result, is_certain ? VERDICT_FAIL : VERDICT_INCONCLUSIVE, wire_of(plan, work), 0,
                "the 99th percentile of %s is %.3f ms; --max-latency is %.3f ms%s", work_name(work),
                (double)latency / MILLISECOND, (double)plan->max_latency / MILLISECOND,
                is_certain ? "" : ", and load's own delay may be the cause");
}

void verdict_reach(const struct load_plan *plan, const struct figures *figures,
                   struct result *result)
{
    const char *bottleneck = verdict_bottleneck(&result->arena, figures);
    const double rates[WORK_COUNT] = {(double)plan->sessions, plan->message_rate,
                                      plan->transaction_rate};
    for (enum work work = 0; work < WORK_COUNT; work++) {
        result->matched[wire_of(plan, work)] += figures->works[work].done;
        judge_loss(plan, figures, work, bottleneck != NULL, result);
        if (work != WORK_SESSIONS)
            judge_latency(plan, figures, work, result);
        if (rates[work] > 0 && figures->works[work].done == 0)
            result_note(result, VERDICT_INCONCLUSIVE, wire_of(plan, work), 0, "no %s got through",
                        work_name(work));
    }
    if (bottleneck != NULL)
        result_note(result, plan->is_strict ? VERDICT_INCONCLUSIVE : VERDICT_PASS,
                    wire_of(plan, plan->message_rate > 0 ? WORK_MESSAGES : WORK_SESSIONS), 0, "%s",
                    bottleneck);
}
