/* A gateway may decline a message at any of its chunks, or in a REPORT after a 200 (RFC 4975 7.1.4
 * and 10.5). So what is compared is whether it declines the message at all. */
#include "conformance/replay/playing.h"

static bool is_chunk_of(const struct step *step, const struct leg *leg, struct slice message_id)
{
    return step->kind == STEP_SEND_REQUEST && step->of.request->leg == leg &&
           step->item->frame->head.kind == MSRP_SEND &&
           slice_equal(step->item->frame->head.message_id, message_id);
}

static bool declines(const struct msrp_frame *response)
{
    return response != NULL && msrp_status_declines(response->head.status);
}

bool refusals_has_captured(const struct player *player, const struct leg *leg,
                           struct slice message_id)
{
    const struct plan *plan = player->plan;
    for (size_t i = 0; i < plan->step_count; i++) {
        const struct step *step = &plan->steps[i];
        if (is_chunk_of(step, leg, message_id) && step->of.request->response != NULL &&
            declines(step->of.request->response->frame))
            return true;
    }
    return reports_find(plan->reports, leg, message_id, MSRP_FORBIDDEN) != NULL;
}

bool refusals_has_live(const struct player *player, const struct leg *leg, struct slice message_id)
{
    const struct plan *plan = player->plan;
    for (size_t i = 0; i < plan->step_count; i++) {
        const struct step *step = &plan->steps[i];
        if (is_chunk_of(step, leg, message_id) && declines(step->of.request->live_response))
            return true;
    }
    return reports_find(player->live_reports, leg, message_id, MSRP_FORBIDDEN) != NULL;
}

/* Whether a later step expects the refusal of the same message. */
static bool is_expected_again(const struct player *player, const struct request *request)
{
    const struct plan *plan = player->plan;
    for (const struct step *step = player->step + 1; step < plan->steps + plan->step_count;
         step++) {
        if (step->kind == STEP_EXPECT_RESPONSE && step->of.request->leg == request->leg &&
            declines(step->item->frame) &&
            slice_equal(step->of.request->item->frame->head.message_id,
                        request->item->frame->head.message_id))
            return true;
    }
    return false;
}

static bool is_declined(struct player *player)
{
    const struct request *request = player->step->of.request;
    return refusals_has_live(player, request->leg, request->item->frame->head.message_id);
}

bool refusals_explain(struct player *player, const struct request *request)
{
    const struct msrp_frame *sent = request->item->frame;
    const uint16_t live = request->live_response->head.status;
    if (!declines(request->response->frame))
        return request->response->frame->head.status == MSRP_OK && msrp_status_declines(live) &&
               refusals_has_captured(player, request->leg, sent->head.message_id);
    if (live != MSRP_OK || !sent->has_body)
        return msrp_status_declines(live);
    if (is_expected_again(player, request) ||
        player_wait(player, is_declined, player_patience(player)))
        return true;
    if (sent->flag != MSRP_LAST)
        call_doubt(player->step->calls.list[0], player->step->item,
                   "the gateway may decline the message at a chunk that was never sent");
    return false;
}
