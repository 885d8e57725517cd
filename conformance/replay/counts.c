/* H.248.MSRP 8.4 leaves open whether a SEND without content is a message, and whether a volume has
 * the headers. So two gateways may count the same traffic differently, and both be right. */
#include "conformance/replay/playing.h"

enum {
    SHORTEST_HEAD = 30, /* octets; the two paths alone are longer */
};

void counts_add(struct counts *counts, const struct msrp_frame *frame, bool is_accepted)
{
    if (frame->head.kind != MSRP_SEND)
        return;
    const size_t line_ends = frame->has_body ? 3 : 1;
    counts->messages += frame->body.len > 0 && frame->flag == MSRP_LAST && is_accepted;
    counts->empty += frame->body.len == 0 && frame->flag == MSRP_LAST;
    counts->content += is_accepted ? frame->body.len : 0;
    counts->overhead += frame->head.text.len + strlen(MSRP_END_LINE_DASHES "$") +
                        frame->head.transaction_id.len + line_ends * strlen("\r\n");
}

/* A capture may give an ID out again; this is the latest holder that has been played. */
static const struct termination *holder_of(const struct plan *plan, const TerminationID_t *id)
{
    for (const struct leg *leg = plan->legs; leg != NULL; leg = leg->next) {
        if (leg->live_path.ptr != NULL && h248_termination_is_same(leg->termination->id, id))
            return leg->termination;
    }
    return NULL;
}

/* Both values, and the traffic that they count. */
struct disagreement {
    uint64_t lower;
    uint64_t difference;
    const struct counts *captured;
    const struct counts *live;
};

/* An event counts from when it was asked for, and a statistic from the start. */
static bool empty_sends_explain(const struct disagreement *about, const struct entry *definition)
{
    return (about->difference <= about->captured->empty ||
            about->difference <= about->live->empty) &&
           (definition->kind != ENTRY_STATISTIC || about->lower >= about->live->messages);
}

/* Either one has the headers; or both have, and their paths differ in length. */
static bool headers_explain(const struct disagreement *about)
{
    return (about->difference <= about->captured->overhead ||
            about->difference <= about->live->overhead) &&
           (about->difference >= SHORTEST_HEAD ||
            about->lower >= about->live->content + SHORTEST_HEAD);
}

bool counts_may_differ(struct player *player, const TerminationID_t *id,
                       const struct entry *definition, struct slice expected, struct slice actual)
{
    static const struct {
        const char *name;
        enum msrp_way way;
        bool is_volume;
    } items[] = {{"nms", WAY_OUT, false},
                 {"nmr", WAY_IN, false},
                 {"vms", WAY_OUT, true},
                 {"vmr", WAY_IN, true}};
    const struct termination *termination = holder_of(player->plan, id);
    uint64_t first = 0;
    uint64_t second = 0;
    if (termination == NULL || definition == NULL || !locations_is_of(definition, "msrpstat") ||
        !slice_to_unsigned(expected, 10, UINT64_MAX, &first) ||
        !slice_to_unsigned(actual, 10, UINT64_MAX, &second))
        return false;
    const uint64_t lower = size_min(first, second);
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        const struct disagreement about = {lower, (first - lower) + (second - lower),
                                           &termination->captured_counts[items[i].way],
                                           &termination->live_counts[items[i].way]};
        if (strcmp(definition->name, items[i].name) == 0)
            return items[i].is_volume ? headers_explain(&about)
                                      : empty_sends_explain(&about, definition);
    }
    return false;
}
