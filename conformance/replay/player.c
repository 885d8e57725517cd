#include <signal.h>

#include "conformance/replay/playing.h"
#include "conformance/report/rule.h"
#include "net/clock.h"

enum {
    TICK = 10,
    LONGEST_CAPTURED_WAIT = 60, /* seconds */

    /* Absence can only be shown by waiting. These are the pauses, in milliseconds, that give a
     * stray frame time to arrive before the state changes, and at the end. */
    PAUSE_BEFORE_CHANGE = 30,
    PAUSE_AT_END = 150,
};

bool player_wait(struct player *player, bool (*done)(struct player *player), uint64_t milliseconds)
{
    const uint64_t deadline = clock_now() + milliseconds;
    for (;;) {
        if (done != NULL && done(player))
            return true;
        if (((player->halted || player->trouble != NULL) && !player->tidying) ||
            clock_now() >= deadline)
            return false;
        event_base_loop(player->network.events, EVLOOP_ONCE);
    }
}

uint64_t player_patience(const struct player *player)
{
    const struct step *step = player->step;
    const time_t before = step[step > player->plan->steps ? -1 : 0].item->place.time.tv_sec;
    const time_t now = step->item->place.time.tv_sec;
    const uint64_t took = now > before + 1 ? (uint64_t)now - (uint64_t)before : 0;
    return player->options->patience + 1000 * size_min(took, LONGEST_CAPTURED_WAIT);
}

const char *player_nothing_came(struct player *player)
{
    return arena_printf(player->arena, "nothing within %g s",
                        (double)player_patience(player) / 1000);
}

void player_fail(struct player *player, enum wire wire, const char *subject, const char *field,
                 const char *expected, const char *actual)
{
    if (player->tidying || player->trouble != NULL)
        return;
    struct finding finding = {.verdict = VERDICT_FAIL,
                              .wire = wire,
                              .frame = player->step->item->place.frame,
                              .subject = subject,
                              .field = field,
                              .expected = expected,
                              .actual = actual};
    /* The captured gateway may have refused that request, or chosen IDs that were never learnt. */
    if (player->unanswered != NULL) {
        finding.verdict = VERDICT_INCONCLUSIVE;
        finding.subject =
            arena_printf(player->arena, "%s, but the capture lacks the reply to frame %lu", subject,
                         player->unanswered->place.frame);
    } else if (player->reads_unknown != NULL) {
        finding.verdict = VERDICT_INCONCLUSIVE;
        finding.subject =
            arena_printf(player->arena,
                         "%s, but frame %lu asks for what may have been stored before the capture",
                         subject, player->reads_unknown->place.frame);
    }
    result_add(player->plan->result, finding);
    player->halted = true;
}

static void on_broken_rule(void *context, const struct rule *rule, const char *detail)
{
    const struct player *player = context;
    if (!player->tidying && !player->halted)
        rule_add_finding(player->plan->result, rule, detail, player->options->is_strict, NULL);
}

static void let_msrp_settle(struct player *player, uint64_t milliseconds)
{
    if (player->msrp_in_flight)
        player_wait(player, NULL, milliseconds);
    player->msrp_in_flight = false;
}

static void play_step(struct player *player, const struct step *step)
{
    if (step->kind == STEP_SEND_COMMANDS || step->kind == STEP_CLOSE) {
        let_msrp_settle(player, PAUSE_BEFORE_CHANGE);
        if (player->halted)
            return;
        player->disturbances++;
    }
    player->step = step;
    switch (step->kind) {
    case STEP_SEND_COMMANDS:
        controller_send(player, step->of.exchange);
        break;
    case STEP_EXPECT_REPLY:
        controller_expect(player, step->of.exchange);
        break;
    case STEP_EXPECT_CONNECTION:
        expect_connection(player, step->of.request);
        break;
    case STEP_SEND_REQUEST:
        peers_send_request(player, step->of.request);
        break;
    case STEP_EXPECT_RESPONSE:
        expect_response(player, step->of.request);
        break;
    case STEP_EXPECT_MESSAGE:
        expect_message(player, step->of.message);
        break;
    case STEP_SEND_FAILURE_REPORT:
        peers_send_failure_report(player, step->of.message);
        break;
    case STEP_EXPECT_REPORTS:
        expect_reports(player, step->of.reports);
        break;
    case STEP_CLOSE:
        peers_disconnect(player, step->of.peer);
        break;
    }
}

static void play_steps(struct player *player)
{
    const struct plan *plan = player->plan;
    size_t next = 0;
    player->step = plan->steps;
    while (next < plan->step_count && !player->halted && player->trouble == NULL)
        play_step(player, &plan->steps[next++]);
    let_msrp_settle(player, PAUSE_AT_END);
    if (!player->halted)
        expect_no_other_message(player);

    for (; next < plan->step_count; next++) {
        const enum step_kind kind = plan->steps[next].kind;
        if (kind != STEP_CLOSE)
            plan->result->cut_short[kind <= STEP_EXPECT_REPLY ? WIRE_H248 : WIRE_MSRP] = true;
    }
}

static void on_watch(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    struct player *player = context;
    if (what & EV_SIGNAL)
        player->trouble = "interrupted";
    player->timers.now = clock_now();
    if (msrp_hub_is_behind(player->hub))
        watch_hold_up(player->watch, player->timers.now);
    else
        watch_time(player->watch, player->timers.now);
    while (timers_run_one(&player->timers))
        continue;
}

static void play_watched(struct player *player)
{
    struct event_base *events = player->network.events;
    const struct timeval tick = clock_interval(TICK);
    struct event *watches[] = {
        memory_check(event_new(events, -1, EV_PERSIST, on_watch, player)),
        memory_check(evsignal_new(events, SIGINT, on_watch, player)),
        memory_check(evsignal_new(events, SIGTERM, on_watch, player)),
    };
    for (size_t i = 0; i < COUNT_OF(watches); i++)
        event_add(watches[i], i == 0 ? &tick : NULL);
    play_steps(player);
    player->tidying = true;
    controller_tidy(player);
    for (size_t i = 0; i < COUNT_OF(watches); i++)
        event_free(watches[i]);
}

bool player_run(struct plan *plan, const struct player_options *options, struct error *error)
{
    struct player player = {
        .plan = plan,
        .arena = &plan->arena,
        .options = options,
        .network.events = memory_check(event_base_new()),
    };
    player.watch = watch_new(on_broken_rule, &player);
    bool ok = controller_open(&player, error) && peers_open(&player, error);
    if (ok) {
        play_watched(&player);
        ok = player.trouble == NULL || FAIL(error, "%s", player.trouble);
    }
    peers_close(&player);
    controller_close(&player);
    watch_free(player.watch);
    event_base_free(player.network.events);
    return ok;
}
