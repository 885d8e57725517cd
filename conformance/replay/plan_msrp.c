#include <inttypes.h>

#include "codec/msrp/parser.h"
#include "codec/msrp/uri.h"
#include "conformance/replay/rewrite.h"

bool relayed_add_chunk(struct relayed *message, const struct msrp_frame *chunk)
{
    const uint64_t offset = chunk->head.range.start - 1;
    if (!msrp_assembly_add(&message->assembly, offset, chunk->body, MSRP_MAX_COLLECTED))
        return false;
    if (chunk->flag == MSRP_LAST)
        msrp_assembly_set_end(&message->assembly, offset + chunk->body.len);
    message->aborted |= chunk->flag == MSRP_ABORT;
    message->whole = !message->aborted && msrp_assembly_is_whole(&message->assembly);
    return true;
}

struct reports *reports_find(struct reports *list, const struct leg *leg, struct slice message_id,
                             uint16_t status)
{
    while (list != NULL && !(list->leg == leg && (list->status == MSRP_OK) == (status == MSRP_OK) &&
                             slice_equal(list->message_id, message_id)))
        list = list->next;
    return list;
}

struct reports *reports_add(struct arena *arena, struct reports **list, struct leg *leg,
                            const struct msrp_head *head)
{
    struct reports *reports = reports_find(*list, leg, head->message_id, head->status);
    if (reports == NULL) {
        ARENA_NEW(arena, reports);
        *reports = (struct reports){
            .next = *list, .leg = leg, .message_id = head->message_id, .status = head->status};
        *list = reports;
    }
    reports->to_path = head->to_path;
    msrp_coverage_add(&reports->coverage, head->range.start - 1,
                      head->range.end != MSRP_UNKNOWN ? head->range.end : head->range.total);
    return reports;
}

void reports_free(struct reports *list)
{
    for (; list != NULL; list = list->next)
        msrp_coverage_free(&list->coverage);
}

/* Names a transaction by its connection, its requester and its ID. */
static struct slice transaction_key(struct plan *plan, const struct recorded *item)
{
    const struct msrp_head *head = &item->frame->head;
    const struct endpoint *requester =
        head->kind == MSRP_RESPONSE ? &item->place.destination : &item->place.source;
    return slice_str(arena_printf(&plan->arena, "%" PRIu64 " %s %.*s", item->place.connection,
                                  endpoint_text(requester).text, SLICE_ARG(head->transaction_id)));
}

/* The table holds each request under its captured frame and that of its response, and, while
 * pairing, the latest one under its transaction. */
void plan_pair_msrp(struct plan *plan, struct recorded *item)
{
    const void *identity = item;
    struct request *request = NULL;
    map_put(&plan->last_frames, MAP_KEY(item->place.connection), item);
    if (item->frame->head.kind != MSRP_RESPONSE) {
        ARENA_NEW(&plan->arena, request)->item = item;
        map_put(&plan->requests, transaction_key(plan, item), request);
    } else {
        request = map_get(&plan->requests, transaction_key(plan, item));
        if (request == NULL || request->response != NULL)
            return;
        request->response = item;
    }
    map_put(&plan->requests, MAP_KEY(identity), request);
}

static struct request *request_of(const struct plan *plan, const struct recorded *item)
{
    const void *identity = item;
    return map_get(&plan->requests, MAP_KEY(identity));
}

static uint16_t captured_status(const struct request *request)
{
    return request->response != NULL ? request->response->frame->head.status : 0;
}

static struct slice message_key(struct plan *plan, const struct leg *leg, struct slice message_id)
{
    return slice_str(arena_printf(&plan->arena, "%.*s %.*s", SLICE_ARG(leg->captured_path),
                                  SLICE_ARG(message_id)));
}

static struct peer *find_peer(const struct plan *plan, const struct recorded *item)
{
    return map_get(&plan->connections, MAP_KEY(item->place.connection));
}

static struct step *add_step(struct plan *plan, enum step_kind kind, const struct recorded *item,
                             const struct leg *leg)
{
    struct step *step = plan_add_step(plan, kind, item);
    calls_add(&plan->arena, &step->calls, leg->termination->call);
    return step;
}

/* From the peers */

static void plan_peer_report(struct plan *plan, const struct recorded *item, const struct leg *leg)
{
    const struct msrp_head *head = &item->frame->head;
    struct relayed *message = map_get(&plan->messages, message_key(plan, leg, head->message_id));
    /* Success is reported when the live message is whole, as its chunks may be quite different. */
    if (message != NULL && head->status == MSRP_OK)
        message->success_reported = true;
    else if (message != NULL)
        add_step(plan, STEP_SEND_FAILURE_REPORT, item, leg)->of.message = message;
}

static struct peer *add_peer(struct plan *plan, const struct recorded *item, bool is_dialled)
{
    struct peer *peer = find_peer(plan, item);
    if (peer != NULL)
        return peer;
    *ARENA_NEW(&plan->arena, peer) =
        (struct peer){.next = plan->peers,
                      .captured_source = is_dialled ? item->place.destination : item->place.source,
                      .is_dialled = is_dialled,
                      .name = arena_printf(&plan->arena, "peer %zu", plan->connections.count + 1)};
    plan->peers = peer;
    plan->has_dialled |= is_dialled;
    map_put(&plan->connections, MAP_KEY(item->place.connection), peer);
    return peer;
}

static void plan_peer_request(struct plan *plan, struct request *request, struct leg *leg)
{
    const struct recorded *item = request->item;
    counts_add(&leg->termination->captured_counts[WAY_IN], item->frame,
               captured_status(request) <= MSRP_OK);
    request->leg = leg;
    leg->termination->peer = request->peer = add_peer(plan, item, false);
    struct call *call = leg->termination->call;
    /* The two paths are always taken out. */
    if (call->has_filter && rewrite_headers(&plan->arena, item->frame).head.header_count + 2 <
                                item->frame->head.header_count)
        call_doubt(call, item,
                   arena_printf(&plan->arena,
                                "a filter may test a header of frame %lu that replay had to drop",
                                item->place.frame));
    add_step(plan, STEP_SEND_REQUEST, item, leg)->of.request = request;
}

/* From the gateway */

static void plan_chunk(struct plan *plan, const struct request *request, struct leg *leg)
{
    const struct recorded *item = request->item;
    const struct slice key = message_key(plan, leg, item->frame->head.message_id);
    struct relayed *message = map_get(&plan->messages, key);
    const bool first = message == NULL || message->whole;
    counts_add(&leg->termination->captured_counts[WAY_OUT], item->frame,
               captured_status(request) <= MSRP_OK);
    if (first && !item->frame->has_body)
        return;
    if (first) {
        ARENA_NEW(&plan->arena, message);
        *message = (struct relayed){.leg = leg,
                                    .peer = find_peer(plan, item),
                                    .first_chunk = item->frame,
                                    .answer = MSRP_OK};
        *leg->last_message = message;
        leg->last_message = &message->next;
        map_put(&plan->messages, key, message);
    }
    if (!relayed_add_chunk(message, item->frame)) {
        plan_stop(plan, VERDICT_INCONCLUSIVE, WIRE_MSRP, item,
                  "the message is over the limit of 64 MiB");
        return;
    }
    const bool was_refused = message->answer != MSRP_OK;
    if (request->response == NULL)
        message->unanswered += msrp_wants_response(&item->frame->head, MSRP_OK);
    else if (!was_refused)
        message->answer = captured_status(request);
    /* A message that the peer refuses need only start to arrive. */
    if (!was_refused && (message->whole || message->answer != MSRP_OK))
        add_step(plan, STEP_EXPECT_MESSAGE, item, leg)->of.message = message;
}

static void plan_gateway_request(struct plan *plan, const struct request *request, struct leg *leg)
{
    const struct recorded *item = request->item;
    /* RFC 4975 5.4: the side that connects speaks first. */
    struct peer *peer = add_peer(plan, item, true);
    leg->termination->peer = peer;
    if (peer->is_dialled && leg->dialled != peer) {
        struct request *greeting = arena_new(&plan->arena, sizeof *greeting);
        *greeting = (struct request){.item = item, .leg = leg, .peer = peer};
        add_step(plan, STEP_EXPECT_CONNECTION, item, leg)->of.request = greeting;
        leg->dialled = peer;
    }
    if (item->frame->head.kind == MSRP_SEND) {
        plan_chunk(plan, request, leg);
    } else if (item->frame->head.kind == MSRP_REPORT) {
        struct reports *reports =
            reports_add(&plan->arena, &plan->reports, leg, &item->frame->head);
        reports->last_item = item;
        add_step(plan, STEP_EXPECT_REPORTS, item, leg)->of.reports = reports;
    }
}

static void plan_request(struct plan *plan, struct recorded *item, struct request *request)
{
    /* Only the hop next to the gateway is played; a relay's other hop has the same frames again. */
    const struct msrp_head *head = &item->frame->head;
    if (plan_find_leg(plan, msrp_path_first(head->from_path), false) == NULL &&
        plan_find_leg(plan, msrp_path_first(head->to_path), false) == NULL)
        plan_await_replies(plan);
    struct leg *from = plan_find_leg(plan, msrp_path_first(head->from_path), false);
    struct leg *to = plan_find_leg(plan, msrp_path_first(head->to_path),
                                   captured_status(request) == MSRP_NO_SESSION);
    item->used |= from != NULL || to != NULL;
    struct leg *leg = from != NULL ? from : to;
    if (leg != NULL && !call_shows_msrp(leg->termination->call))
        return;
    if (leg != NULL)
        leg->has_frames = true;
    if (head->defect != NULL && (from != NULL || to != NULL || find_peer(plan, item) != NULL))
        plan_stop(plan, VERDICT_INCONCLUSIVE, WIRE_MSRP, item,
                  arena_printf(&plan->arena, "malformed MSRP: %s", head->defect));
    else if (from != NULL)
        plan_gateway_request(plan, request, from);
    else if (to != NULL && head->kind == MSRP_REPORT)
        plan_peer_report(plan, item, to);
    else if (to != NULL)
        plan_peer_request(plan, request, to);
}

static void plan_frame(struct plan *plan, struct recorded *item)
{
    struct request *request = request_of(plan, item);
    if (request == NULL) {
        if (find_peer(plan, item) != NULL)
            plan_stop(plan, VERDICT_INCONCLUSIVE, WIRE_MSRP, item,
                      "this response answers no captured request");
    } else if (request->item == item) {
        plan_request(plan, item, request);
    } else if (request->peer != NULL) {
        add_step(plan, STEP_EXPECT_RESPONSE, item, request->leg)->of.request = request;
    }
}

void plan_msrp(struct plan *plan, struct recorded *item)
{
    if (item->kind != CAPTURE_CLOSE)
        plan_frame(plan, item);
    struct peer *peer = find_peer(plan, item);
    if (peer == NULL || plan->stopped)
        return;
    if (item->kind == CAPTURE_CLOSE && endpoint_equal(&peer->captured_source, &item->place.source))
        peer->closing = true;
    /* A live peer hears nothing once it has closed, so frames that crossed its FIN go first. */
    const struct recorded *last = map_get(&plan->last_frames, MAP_KEY(item->place.connection));
    if (peer->closing && item >= last) {
        peer->closing = false;
        peer->has_closed = true;
        plan_add_step(plan, STEP_CLOSE, item)->of.peer = peer;
    }
}
