/* Work falls due by the clock, whatever became of the work before it. So a stall counts in the
 * latency of everything that it has held up. */
#include <math.h>

#include "conformance/load/state.h"

uint64_t pace_due(const struct pace *pace, uint64_t now)
{
    if (pace->rate <= 0)
        return UINT64_MAX;
    return isinf(pace->rate)
               ? now
               : pace->start + (uint64_t)((double)pace->count * NANOSECONDS / pace->rate);
}

bool pace_take(struct pace *pace, struct load *load, uint64_t end, bool is_held, uint64_t *due)
{
    if (pace->is_held && !is_held)
        pace->free = load->now;
    pace->is_held = is_held;
    *due = pace_due(pace, load->now);
    if (is_held || *due > load->now || *due >= end)
        return false;
    pace->count++;
    if (!isinf(pace->rate) && load->phase == PHASE_STEADY)
        histogram_add(&load->figures.lag, load->now - (*due > pace->free ? *due : pace->free));
    return true;
}

uint64_t pace_backlog(const struct pace *pace, uint64_t end)
{
    if (isinf(pace->rate) || pace_due(pace, end) >= end)
        return 0;
    const double all = ceil((double)(end - pace->start) * pace->rate / NANOSECONDS);
    return (uint64_t)fmax(all - (double)pace->count, 1);
}
