/* What could not be read may have caused anything that follows it, so a plan ends before it. */
#include "codec/msrp/uri.h"
#include "conformance/replay/plan.h"

static bool goes_the_same_way(const struct capture_place *a, const struct capture_place *b)
{
    return a->transport == b->transport && a->connection == b->connection &&
           endpoint_equal(&a->source, &b->source) &&
           endpoint_equal(&a->destination, &b->destination);
}

static bool shares_its_ends(const struct capture_place *a, const struct capture_place *b)
{
    struct capture_place back = *b;
    back.source = b->destination;
    back.destination = b->source;
    return goes_the_same_way(a, b) || goes_the_same_way(a, &back);
}

static bool is_of_the_gateway(struct plan *plan, const struct recorded *item)
{
    if (item->frame == NULL)
        return item->sender == plan->gateway || item->receiver == plan->gateway;
    const struct msrp_head *head = &item->frame->head;
    return plan_find_leg(plan, msrp_path_first(head->from_path), true) != NULL ||
           plan_find_leg(plan, msrp_path_first(head->to_path), true) != NULL;
}

/* It does unless all else between the same two ends is some other gateway's. */
static bool matters(struct plan *plan, const struct recorded *problem)
{
    const struct recording *recording = plan->recording;
    if (problem->kind == CAPTURE_H248)
        return is_of_the_gateway(plan, problem);
    bool is_of_others = false;
    for (const struct recorded *item = recording->items; item < recording->items + recording->count;
         item++) {
        if ((item->message == NULL && item->frame == NULL) ||
            !shares_its_ends(&item->place, &problem->place))
            continue;
        if (is_of_the_gateway(plan, item))
            return true;
        is_of_others = true;
    }
    return !is_of_others;
}

/* The first item that may have come after what is missing. A stream shows a loss only later, so
 * there it is the one after the last that the same sender is known to have sent. */
static const struct recorded *first_in_doubt(const struct plan *plan,
                                             const struct recorded *problem)
{
    const struct capture_place *place = &problem->place;
    if (problem->kind != CAPTURE_GAP || place->source.length == 0 ||
        place->transport == TRANSPORT_UDP)
        return problem;
    const struct recorded *item = problem;
    while (item > plan->recording->items &&
           !(item[-1].kind == CAPTURE_OPEN
                 ? shares_its_ends(&item[-1].place, place)
                 : item[-1].problem == NULL && goes_the_same_way(&item[-1].place, place)))
        item--;
    return item;
}

void plan_problem(struct plan *plan, const struct recorded *item)
{
    if (!item->may_be_other && !matters(plan, item))
        return;
    if (item->may_be_other) {
        const char *doubt = arena_printf(
            &plan->arena, "the capture may lack something before frame %lu", item->place.frame);
        for (struct call *call = plan->calls; call != NULL; call = call->next)
            call_doubt(call, item, doubt);
        return;
    }
    const struct recorded *first = first_in_doubt(plan, item);
    size_t sound = 0;
    while (sound < plan->step_count && plan->steps[sound].item < first)
        sound++;
    plan->step_count = sound;
    plan->settled = false;
    plan->stopped = true;
    plan->result->cut_short[WIRE_MSRP] = plan->recording->has_msrp;
    result_note(plan->result, VERDICT_INCONCLUSIVE, WIRE_H248, item->place.frame,
                "%s; nothing is played from frame %lu on", item->problem, first->place.frame);
}
