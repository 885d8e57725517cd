#include "codec/h248/ids.h"
#include "conformance/replay/playing.h"
#include "conformance/rules/implied.h"
#include "util/utf8.h"

void compare_differs(const struct comparison *comparison, const char *field, const char *expected,
                     const char *actual)
{
    player_fail(comparison->player, WIRE_H248, comparison->subject, field, expected, actual);
}

static const char *error_text(const struct player *player, const ErrorDescriptor_t *error,
                              bool with_text)
{
    if (error == NULL)
        return "no error";
    const char *title = registry_error_title(player->plan->vocabulary.registry, error->errorCode);
    const char *code = arena_printf(player->arena, "%ld (%s)", error->errorCode,
                                    title != NULL ? title : "not registered");
    if (!with_text || error->errorText == NULL)
        return code;
    return arena_printf(player->arena, "%s %s", code,
                        utf8_quote(player->arena, ber_string(error->errorText)));
}

/* Returns whether both are success. The text of an error is for people, and is not compared. */
static bool compare_errors(const struct comparison *comparison, const ErrorDescriptor_t *captured,
                           const ErrorDescriptor_t *live)
{
    struct player *player = comparison->player;
    if (captured == NULL ? live == NULL : live != NULL && live->errorCode == captured->errorCode)
        return captured == NULL;
    const bool about_sdp = captured != NULL && (captured->errorCode == H248_UNSUPPORTED_VALUE ||
                                                captured->errorCode == H248_INVALID_SDP ||
                                                captured->errorCode == H248_INSUFFICIENT_RESOURCES);
    const bool about_location =
        comparison->exchange->relocated &&
        (captured != NULL ? captured : live)->errorCode == H248_UNSUPPORTED_VALUE;
    if ((about_sdp && comparison->exchange->loosened) || about_location) {
        result_note(player->plan->result, VERDICT_INCONCLUSIVE, WIRE_H248,
                    player->step->item->place.frame,
                    "%s: error %ld may have been about an address that replay had to replace",
                    comparison->subject, (captured != NULL ? captured : live)->errorCode);
        player->halted = true;
    } else {
        compare_differs(comparison, "error code", error_text(player, captured, false),
                        error_text(player, live, true));
    }
    return false;
}

static void compare_context(const struct comparison *comparison, const struct answer *live)
{
    struct player *player = comparison->player;
    const ContextID_t captured_id = comparison->asked->action_reply->contextId;
    const ContextID_t live_id = live->action_reply->contextId;
    const char *actual = h248_context_text(player->arena, live_id);
    if (comparison->asked->action->contextId == H248_CONTEXT_CHOOSE &&
        h248_context_is_specific(captured_id)) {
        if (!h248_context_is_specific(live_id)) {
            compare_differs(comparison, "context ID", "the ID of a new context", actual);
            return;
        }
        rewrite_learn_context(&player->stand_ins, captured_id, live_id);
        comparison->exchange->action_calls[comparison->asked->action_index]->live_context = live_id;
    } else if (live_id != rewrite_context(&player->stand_ins, captured_id)) {
        compare_differs(
            comparison, "context ID",
            h248_context_text(player->arena, rewrite_context(&player->stand_ins, captured_id)),
            actual);
    }
}

static const char *terminations_text(const struct player *player, const struct answer *answer)
{
    struct buffer text = {0};
    for (size_t i = 0; i < answer->result_count; i++) {
        for (int j = 0; j < answer->results[i].termination_count; j++)
            buffer_printf(&text, "%s%s", text.len > 0 ? ", " : "",
                          player_termination_text(player, answer->results[i].terminations[j]));
    }
    return text.len > 0 ? buffer_move(&text, player->arena).ptr : "none";
}

static int termination_count(const struct answer *answer)
{
    int count = 0;
    for (size_t i = 0; i < answer->result_count; i++)
        count += answer->results[i].termination_count;
    return count;
}

/* The live result that reports on `id`, in whatever order they came. */
static const struct h248_result *find_result(struct arena *arena, const struct answer *live,
                                             const TerminationID_t *id)
{
    for (size_t i = 0; i < live->result_count; i++) {
        for (int j = 0; j < live->results[i].termination_count; j++) {
            const TerminationID_t *other = live->results[i].terminations[j];
            if (slice_equal(plan_termination_key(arena, other), plan_termination_key(arena, id)) ||
                (h248_termination_kind(id) == H248_TERMINATION_ALL &&
                 h248_termination_kind(other) == H248_TERMINATION_ALL))
                return &live->results[i];
        }
    }
    return NULL;
}

static bool learn_chosen(const struct comparison *comparison, const struct answer *live)
{
    const struct answer *captured = comparison->asked;
    if (captured->asked.termination_count != 1 || termination_count(captured) != 1 ||
        h248_termination_kind(captured->asked.terminations[0]) != H248_TERMINATION_CHOOSE)
        return true;
    TerminationID_t *chosen =
        live->results[0].termination_count == 1 ? live->results[0].terminations[0] : NULL;
    if (chosen == NULL || h248_termination_kind(chosen) != H248_TERMINATION_NAMED) {
        compare_differs(comparison, "termination ID", "the ID of one termination",
                        terminations_text(comparison->player, live));
        return false;
    }
    if (captured->results[0].termination_count == 1)
        rewrite_learn_termination(&comparison->player->stand_ins,
                                  captured->results[0].terminations[0], chosen);
    return true;
}

static void learn_chosen_bearers(const struct comparison *comparison)
{
    struct player *player = comparison->player;
    const MuxDescriptor_t *asked = implied_mux_asked(comparison->asked->command);
    for (int i = 0; asked != NULL && i < asked->termList.list.count; i++) {
        const TerminationID_t *captured =
            implied_bearer(asked, implied_mux_given(comparison->captured), i);
        TerminationID_t *live = implied_bearer(asked, implied_mux_given(comparison->live), i);
        if (captured == NULL || captured == asked->termList.list.array[i])
            continue;
        if (live != NULL)
            rewrite_learn_termination(&player->stand_ins, captured, live);
        for (size_t j = 0; live == NULL && j < player->step->calls.count; j++)
            call_doubt(player->step->calls.list[j], player->step->item,
                       "the gateway has not named the bearer that it chose");
    }
}

static bool is_union(const struct answer *answer)
{
    return answer->result_count == 1 && answer->results[0].termination_count == 1 &&
           h248_termination_kind(answer->results[0].terminations[0]) == H248_TERMINATION_ALL;
}

static void compare_results(struct comparison *comparison, const struct answer *live)
{
    struct player *player = comparison->player;
    const struct answer *captured = comparison->asked;
    /* H.248.1 6.2.2: a reply for each match is the rule, and one for all may be asked for. */
    if (is_union(captured) != is_union(live) && termination_count(live) > 0 &&
        (is_union(captured) || captured->wants_union))
        return;
    if (termination_count(captured) != termination_count(live)) {
        compare_differs(comparison, "number of terminations",
                        arena_printf(player->arena, "%d", termination_count(captured)),
                        arena_printf(player->arena, "%d (%s)", termination_count(live),
                                     terminations_text(player, live)));
        return;
    }
    for (size_t i = 0; i < captured->result_count; i++) {
        comparison->captured = &captured->results[i];
        for (int j = 0; j < comparison->captured->termination_count; j++) {
            const TerminationID_t *id =
                rewrite_termination(&player->stand_ins, comparison->captured->terminations[j]);
            comparison->live = find_result(player->arena, live, id);
            if (comparison->live == NULL) {
                compare_differs(comparison, "termination ID", player_termination_text(player, id),
                                terminations_text(player, live));
                return;
            }
            learn_chosen_bearers(comparison);
            compare_locals(comparison);
            compare_audits(comparison);
            compare_locations(comparison);
        }
    }
}

static const char *subject_of(const struct player *player, const struct exchange *exchange,
                              const struct answer *answer)
{
    struct arena *arena = player->arena;
    const struct h248_command *asked = &answer->asked;
    return arena_printf(
        arena, "H.248 reply to %s%s%s in transaction %lu", asked->verb,
        asked->termination_count > 0 ? " " : "",
        asked->termination_count > 0 ? player_termination_text(player, asked->terminations[0]) : "",
        exchange->request->transactionId);
}

static void compare_answer(struct player *player, const struct exchange *exchange,
                           const struct answer *captured, const struct answer *live,
                           const char *stray)
{
    struct comparison comparison = {.player = player,
                                    .exchange = exchange,
                                    .asked = captured,
                                    .subject = subject_of(player, exchange, captured)};
    if (!compare_errors(&comparison, captured->error, live->error))
        return;
    if (answer_succeeded(captured) != answer_succeeded(live)) {
        const char *instead = stray != NULL ? stray : "no reply to this command";
        compare_differs(&comparison, "command",
                        answer_succeeded(captured) ? "a reply" : "no reply to this command",
                        answer_succeeded(live) ? "a reply" : instead);
    } else if (answer_succeeded(captured) && captured->action != NULL) {
        compare_context(&comparison, live);
        if (learn_chosen(&comparison, live))
            compare_results(&comparison, live);
    }
}

static bool lists_a_physical_bearer(struct plan *plan, Command_t *command)
{
    const MuxDescriptor_t *mux = command != NULL ? implied_mux_asked(command) : NULL;
    bool found = false;
    for (int i = 0; mux != NULL && i < mux->termList.list.count; i++) {
        const TerminationID_t *id = mux->termList.list.array[i];
        const struct termination *known = plan_find_termination(plan, id);
        found |= h248_termination_kind(id) == H248_TERMINATION_CHOOSE ||
                 (known != NULL && known->home != NULL);
    }
    return found;
}

/* Whether the live gateway lacks a feature or a termination that the captured one had. */
static bool shows_a_lack(struct plan *plan, const struct answer *captured,
                         const ErrorDescriptor_t *live)
{
    if (live == NULL || (captured->error != NULL && captured->error->errorCode == live->errorCode))
        return false;
    if (live->errorCode == H248_IMPLIED_ADD_FAILED &&
        lists_a_physical_bearer(plan, captured->command))
        return true;
    for (int i = 0; i < captured->asked.termination_count; i++) {
        const struct termination *known =
            plan_find_termination(plan, captured->asked.terminations[i]);
        if (known != NULL && known->home != NULL && live->errorCode == H248_UNKNOWN_TERMINATION &&
            h248_termination_kind(known->id) == H248_TERMINATION_NAMED)
            return true;
    }
    return live->errorCode == H248_NOT_IMPLEMENTED || live->errorCode == H248_NO_TERMINATION_IDS ||
           live->errorCode == H248_UNKNOWN_PACKAGE || live->errorCode == H248_VERSION_NOT_SUPPORTED;
}

void compare_reply(struct player *player, const struct exchange *exchange)
{
    struct answers captured = answers_align(player->arena, exchange->request, exchange->reply);
    struct answers live = answers_align(player->arena, exchange->sent, exchange->live_reply);
    const char *subject = arena_printf(player->arena, "H.248 reply to transaction %lu",
                                       exchange->request->transactionId);
    if (captured.stray != NULL) {
        result_note(player->plan->result, VERDICT_INCONCLUSIVE, WIRE_H248,
                    player->step->item->place.frame,
                    "%s: the captured reply does not fit its request", subject);
        player->halted = true;
        return;
    }
    answers_reconcile(&captured, &live);
    answers_reconcile(&live, &captured);
    for (size_t i = 0; i < captured.count && !player->halted; i++) {
        if (shows_a_lack(player->plan, &captured.list[i], live.list[i].error)) {
            player_skip(player, subject_of(player, exchange, &captured.list[i]),
                        error_text(player, live.list[i].error, true));
            return;
        }
        compare_answer(player, exchange, &captured.list[i], &live.list[i], live.stray);
    }

    if (!player->halted && live.stray != NULL)
        player_fail(player, WIRE_H248, subject, "command", "no further reply", live.stray);
    if (!player->halted && exchange->reused_id != NULL)
        player_fail(player, WIRE_H248, subject, "chosen ID", "one that is not in use",
                    exchange->reused_id);
    player->plan->result->matched[WIRE_H248] += !player->halted;
}
