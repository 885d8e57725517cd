#include <inttypes.h>

#include "codec/msrp/uri.h"
#include "conformance/replay/playing.h"
#include "util/utf8.h"

/* How much of a body is shown before the first octet that differs. */
enum {
    CONTEXT_OCTETS = 40
};

static void differs(struct player *player, const char *subject, const char *field,
                    const char *expected, const char *actual)
{
    player_fail(player, WIRE_MSRP, subject, field, expected, actual);
}

static void count_match(const struct player *player)
{
    player->plan->result->matched[WIRE_MSRP] += !player->halted;
}

static const char *why_nothing(struct player *player, const struct peer *peer)
{
    return peer != NULL && peer->ended != NULL ? peer->ended : player_nothing_came(player);
}

static void compare_path(struct player *player, const char *subject, const char *field,
                         struct slice captured, struct slice live)
{
    const struct slice expected = rewrite_path(&player->stand_ins, captured);
    if (!msrp_path_equal(expected, live))
        differs(player, subject, field, utf8_quote(player->arena, expected),
                utf8_quote(player->arena, live));
}

void expect_not(struct player *player, enum wire wire, const char *subject, const char *field,
                const char *actual)
{
    const struct plan *plan = player->plan;
    bool can_tell = plan->settled;
    if (player->suspect != NULL && !call_shows_msrp(player->suspect))
        return;
    for (const struct step *step = player->step + 1; step < plan->steps + plan->step_count; step++)
        can_tell |= step->kind == STEP_SEND_COMMANDS || step->kind == STEP_CLOSE;
    if (can_tell) {
        player_fail(player, wire, subject, field, "none; the capture has none", actual);
    } else if (!plan->stopped && !player->tidying) {
        result_note(plan->result, VERDICT_INCONCLUSIVE, wire, player->step->item->place.frame,
                    "%s (%s): the capture ends too soon to tell whether it is due", subject,
                    actual);
        player->halted = true;
    }
}

/* Connections */

static bool is_dialled(struct player *player)
{
    const struct peer *live = player->step->of.request->leg->live_dialled;
    return live != NULL && live->link != NULL;
}

/* The live gateway may share its connections among the legs in another way than the captured one.
 */
static void stand_in(const struct player *player, const struct request *greeting)
{
    const struct plan *plan = player->plan;
    const struct peer *captured = greeting->peer;
    struct peer *live = greeting->leg->live_dialled;
    for (struct step *step = plan->steps; step < plan->steps + plan->step_count; step++) {
        if (step->kind == STEP_SEND_REQUEST && step->of.request->peer == captured &&
            step->of.request->leg == greeting->leg)
            step->of.request->peer = live;
        else if (step->kind == STEP_CLOSE && step->of.peer == captured)
            step->of.peer = live;
    }
    for (struct relayed *message = greeting->leg->messages; message != NULL;
         message = message->next)
        message->peer = message->peer == captured ? live : message->peer;
}

void expect_connection(struct player *player, const struct request *greeting)
{
    if (player_wait(player, is_dialled, player_patience(player)))
        stand_in(player, greeting);
    else if (!player->halted)
        differs(player,
                arena_printf(player->arena, "MSRP connection from the gateway's %.*s",
                             SLICE_ARG(greeting->leg->captured_path)),
                "connection", "one, with a SEND that binds it", player_nothing_came(player));
    count_match(player);
}

/* Responses */

static bool is_answered(struct player *player)
{
    const struct request *request = player->step->of.request;
    return request->live_response != NULL || request->peer->link == NULL;
}

void expect_response(struct player *player, const struct request *request)
{
    const struct msrp_head *sent = &request->item->frame->head;
    const struct msrp_head *captured = &request->response->frame->head;
    const char *expected = arena_printf(player->arena, "%u", captured->status);
    const char *subject = arena_printf(player->arena, "MSRP response to %.*s %.*s",
                                       SLICE_ARG(sent->method), SLICE_ARG(sent->transaction_id));
    player_wait(player, is_answered, player_patience(player));
    if (player->halted)
        return;
    const struct msrp_head *live =
        request->live_response != NULL ? &request->live_response->head : NULL;
    if (live == NULL) {
        /* Closing the connection of a session that has ended says as much as a 481. */
        if (captured->status != MSRP_NO_SESSION || request->peer->link != NULL)
            differs(player, subject, "status", expected, why_nothing(player, request->peer));
    } else if (live->status != captured->status && !refusals_explain(player, request)) {
        if (!player->halted)
            differs(player, subject, "status", expected,
                    arena_printf(player->arena, "%u", live->status));
    } else if (live->status == MSRP_OK) {
        /* RFC 4975 7.2 */
        compare_path(player, subject, "To-Path", msrp_path_first(sent->from_path),
                     msrp_path_first(live->to_path));
        compare_path(player, subject, "From-Path", msrp_path_first(sent->to_path), live->from_path);
    }
    count_match(player);
}

/* Messages */

/* In lower case and without white space or quotes, none of which carries meaning in a name. */
static struct slice plain_type(struct buffer *out, const struct relayed *message)
{
    const struct slice type = message->first_chunk->head.content_type;
    for (size_t i = 0; i < type.len; i++) {
        if (!char_in(type.ptr[i], " \t\""))
            buffer_add_be(out, octet_lower(slice_octet(type, i)), 1);
    }
    return buffer_slice(out);
}

static bool same_type(const struct relayed *a, const struct relayed *b)
{
    struct buffer first = {0};
    struct buffer second = {0};
    const bool same = slice_equal(plain_type(&first, a), plain_type(&second, b));
    buffer_free(&first);
    buffer_free(&second);
    return same;
}

static struct slice body_of(const struct relayed *message)
{
    return msrp_assembly_ready(&message->assembly);
}

bool relayed_start_alike(const struct relayed *a, const struct relayed *b)
{
    const struct slice first = body_of(a);
    const struct slice second = body_of(b);
    if ((a->whole && first.len < second.len) || (b->whole && second.len < first.len))
        return false;
    return slice_equal(slice_head(first, second.len), slice_head(second, first.len)) &&
           same_type(a, b);
}

/* The first message of `list` that is not matched yet and can stand for `message`. */
static struct relayed *find_equal(struct relayed *list, const struct relayed *message)
{
    for (; list != NULL; list = list->next) {
        const bool refused = list->answer > MSRP_OK || message->answer > MSRP_OK;
        if (!list->matched && (refused || (list->whole && message->whole)) &&
            relayed_start_alike(list, message))
            break;
    }
    return list;
}

/* A whole live message on the leg that no captured one can account for. */
static const struct relayed *find_stranger(const struct leg *leg)
{
    const struct relayed *live = leg->live_messages;
    while (live != NULL &&
           (!live->whole || live->matched || find_equal(leg->messages, live) != NULL))
        live = live->next;
    return live;
}

static bool has_candidate(struct player *player)
{
    const struct relayed *captured = player->step->of.message;
    return find_equal(captured->leg->live_messages, captured) != NULL ||
           find_stranger(captured->leg) != NULL || captured->peer->link == NULL;
}

static const char *excerpt(struct arena *arena, struct slice body, size_t difference)
{
    const size_t start = difference > CONTEXT_OCTETS ? difference - CONTEXT_OCTETS : 0;
    return arena_printf(arena, "%s%s (%zu octets)", start > 0 ? "..." : "",
                        utf8_quote(arena, slice_skip(body, start)), body.len);
}

static void explain_difference(struct player *player, const char *subject,
                               const struct relayed *captured, const struct relayed *live)
{
    struct arena *arena = player->arena;
    if (!same_type(captured, live))
        differs(player, subject, "Content-Type",
                utf8_quote(arena, captured->first_chunk->head.content_type),
                utf8_quote(arena, live->first_chunk->head.content_type));
    const struct slice expected = body_of(captured);
    const struct slice actual = body_of(live);
    size_t at = 0;
    while (at < expected.len && at < actual.len && expected.ptr[at] == actual.ptr[at])
        at++;
    if (!slice_equal(expected, actual))
        differs(player, subject, arena_printf(arena, "body, from octet %zu", at + 1),
                excerpt(arena, expected, at), excerpt(arena, actual, at));
}

static const char *message_subject(struct arena *arena, const struct leg *leg)
{
    return arena_printf(arena, "MSRP message from the gateway's %.*s",
                        SLICE_ARG(leg->captured_path));
}

void expect_message(struct player *player, struct relayed *message)
{
    const char *subject = message_subject(player->arena, message->leg);
    player_wait(player, has_candidate, player_patience(player));
    if (player->halted)
        return;
    struct relayed *live = find_equal(message->leg->live_messages, message);
    const struct relayed *stranger = find_stranger(message->leg);
    if (live != NULL) {
        live->matched = message->matched = true;
        compare_path(player, subject, "To-Path", message->first_chunk->head.to_path,
                     live->first_chunk->head.to_path);
        if (live->peer != message->peer)
            differs(player, subject, "connection", "the one that the session is bound to",
                    "another");
    } else if (stranger != NULL) {
        explain_difference(player, subject, message, stranger);
    }
    if (live == NULL && !player->halted)
        differs(player, subject, "body", excerpt(player->arena, body_of(message), 0),
                why_nothing(player, message->peer));
    count_match(player);
}

void expect_no_other_message(struct player *player)
{
    for (const struct leg *leg = player->plan->legs; leg != NULL; leg = leg->next) {
        player->suspect = leg->termination->call;
        for (const struct relayed *live = leg->live_messages; live != NULL && !player->halted;
             live = live->next) {
            /* One that the capture shows only the start of is accounted for. */
            const struct relayed *begun = live->counterpart;
            if (live->whole && !live->matched && (begun == NULL || begun->whole || begun->aborted))
                expect_not(player, WIRE_MSRP, message_subject(player->arena, leg), "body",
                           excerpt(player->arena, body_of(live), 0));
        }
    }
    player->suspect = NULL;
}

/* Reports */

static bool covers(const struct reports *live, const struct reports *captured)
{
    for (size_t i = 0; captured->status == MSRP_OK && i < msrp_coverage_count(&captured->coverage);
         i++) {
        const struct msrp_span span = msrp_coverage_span(&captured->coverage, i);
        /* RFC 4975 7.3.2: a REPORT need not have a Byte-Range, and then names no octets. */
        if (span.to != MSRP_UNKNOWN && !msrp_coverage_includes(&live->coverage, span.from, span.to))
            return false;
    }
    return true;
}

/* A live REPORT on the same message, with a status that the capture does not have. */
static const struct reports *find_other_status(const struct player *player,
                                               const struct reports *captured)
{
    const struct reports *live = player->live_reports;
    while (live != NULL &&
           (live->leg != captured->leg || !slice_equal(live->message_id, captured->message_id) ||
            reports_find(player->plan->reports, live->leg, live->message_id, live->status) != NULL))
        live = live->next;
    return live;
}

static bool is_reported(struct player *player)
{
    const struct reports *captured = player->step->of.reports;
    /* Success for the first chunks may come before a failure. */
    if (captured->status != MSRP_OK)
        return refusals_has_live(player, captured->leg, captured->message_id);
    const struct reports *live =
        reports_find(player->live_reports, captured->leg, captured->message_id, captured->status);
    return (live != NULL && covers(live, captured)) || find_other_status(player, captured) != NULL;
}

static const char *coverage_text(struct arena *arena, const struct msrp_coverage *coverage)
{
    struct buffer text = {0};
    buffer_add_str(&text, "octets");
    for (size_t i = 0; i < msrp_coverage_count(coverage); i++) {
        const struct msrp_span span = msrp_coverage_span(coverage, i);
        buffer_printf(&text, " %" PRIu64 "-%" PRIu64, span.from + 1, span.to);
    }
    return buffer_move(&text, arena).ptr;
}

void expect_reports(struct player *player, const struct reports *reports)
{
    /* RFC 4975 7.1.3: success may be reported in any pieces, so only their sum is compared. */
    if (reports->last_item != player->step->item ||
        (reports->status == MSRP_OK && msrp_coverage_count(&reports->coverage) == 0))
        return;
    struct arena *arena = player->arena;
    player_wait(player, is_reported, player_patience(player));
    if (player->halted)
        return;
    const char *subject =
        arena_printf(arena, "MSRP REPORT on message %.*s", SLICE_ARG(reports->message_id));
    const struct reports *live =
        reports_find(player->live_reports, reports->leg, reports->message_id, reports->status);
    const struct reports *other = find_other_status(player, reports);
    if (live == NULL && reports->status != MSRP_OK &&
        refusals_has_live(player, reports->leg, reports->message_id)) {
        count_match(player);
        return;
    }
    if (live == NULL || (other != NULL && other->status != MSRP_OK))
        differs(player, subject, "status", arena_printf(arena, "%u", reports->status),
                other != NULL ? arena_printf(arena, "%u", other->status)
                              : player_nothing_came(player));
    else if (!covers(live, reports))
        differs(player, subject, "Byte-Range", coverage_text(arena, &reports->coverage),
                coverage_text(arena, &live->coverage));
    else
        compare_path(player, subject, "To-Path", reports->to_path, live->to_path);
    count_match(player);
}
