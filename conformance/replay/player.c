#include <signal.h>

#include "conformance/replay/playing.h"
#include "conformance/report/rule.h"
#include "conformance/run/known.h"
#include "net/clock.h"
#include "util/random.h"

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
    if (step->kind == STEP_EXPECT_NOTICE)
        return player->options->profile->patience + step->of.notice->timer;
    return player->options->profile->patience + 1000 * size_min(took, LONGEST_CAPTURED_WAIT);
}

const char *player_nothing_came(struct player *player)
{
    return arena_printf(player->arena, "nothing within %g s",
                        (double)player_patience(player) / 1000);
}

static const char *doubt_about(struct player *player, const struct call *call)
{
    if (call->doubt != NULL && call->doubt_from <= player->step->item)
        return call->doubt;
    const struct recorded *filter = player->plan->unsent_filter;
    if (call->has_legs && filter != NULL && filter <= player->step->item)
        return arena_printf(player->arena, "the filter of frame %lu was not sent",
                            filter->place.frame);
    return notices_doubt(player, call);
}

static const char *find_doubt(struct player *player)
{
    if (player->doubt != NULL)
        return player->doubt;
    if (player->suspect != NULL)
        return doubt_about(player, player->suspect);
    const char *doubt = NULL;
    for (size_t i = 0; doubt == NULL && i < player->step->calls.count; i++)
        doubt = doubt_about(player, player->step->calls.list[i]);
    return doubt;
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
    const char *doubt = find_doubt(player);
    if (doubt != NULL) {
        finding.verdict = VERDICT_INCONCLUSIVE;
        finding.subject = arena_printf(player->arena, "%s, but %s", subject, doubt);
    }
    result_add(player->plan->result, finding);
    player->halted = true;
}

void player_give_up(struct player *player, enum wire wire, const char *reason)
{
    if (!player->tidying)
        result_note(player->plan->result, VERDICT_INCONCLUSIVE, wire,
                    player->step->item->place.frame, "%s", reason);
    player->halted = true;
}

void player_skip(struct player *player, const char *subject, const char *reason)
{
    struct result *result = player->plan->result;
    const struct step *step = player->step;
    result_note(result, VERDICT_SKIP, WIRE_H248, step->item->place.frame,
                "%s: the gateway lacks something that the call needs: %s", subject, reason);
    for (size_t i = 0; i < step->calls.count; i++) {
        struct call *call = step->calls.list[i];
        call->is_lacking = true;
        for (enum wire wire = 0; wire < WIRE_COUNT; wire++) {
            result->matched[wire] -= call->matched[wire];
            call->matched[wire] = 0;
        }
    }
}

bool player_is_skipping(const struct player *player)
{
    for (size_t i = 0; i < player->step->calls.count; i++) {
        if (player->step->calls.list[i]->is_lacking)
            return true;
    }
    return false;
}

static void on_broken_rule(void *context, const struct rule *rule, const char *detail)
{
    const struct player *player = context;
    if (!player->tidying && !player->halted)
        rule_add_finding(player->plan->result, rule, detail, player->options->is_strict,
                         known_waiver(player->options->profile, rule));
}

static void let_msrp_settle(struct player *player, uint64_t milliseconds)
{
    if (player->msrp_in_flight)
        player_wait(player, NULL, milliseconds);
    player->msrp_in_flight = false;
}

static bool sends(const struct step *step)
{
    return step->kind == STEP_SEND_COMMANDS || step->kind == STEP_SEND_REQUEST ||
           step->kind == STEP_SEND_MEDIA || step->kind == STEP_SEND_FAILURE_REPORT ||
           step->kind == STEP_CLOSE;
}

static void await_turn(struct player *player, const struct step *step)
{
    const uint64_t due =
        player->started + recording_milliseconds(player->plan->steps->item, step->item);
    const uint64_t now = clock_now();
    if (player->options->keeps_time && sends(step) && due > now)
        player_wait(player, NULL, due - now);
    else if (step->pause > 0)
        player_wait(player, NULL, step->pause);
    if (step->kind == STEP_SEND_COMMANDS || step->kind == STEP_CLOSE) {
        let_msrp_settle(player, PAUSE_BEFORE_CHANGE);
        player->disturbances++;
    }
}

static void run_step(struct player *player, const struct step *step)
{
    switch (step->kind) {
    case STEP_SEND_COMMANDS:
        controller_send(player, step->of.exchange);
        break;
    case STEP_EXPECT_REPLY:
        controller_expect(player, step->of.exchange);
        break;
    case STEP_SET_CIRCUIT:
        far_ends_set_circuit(player, step->of.cue);
        break;
    case STEP_SEND_MEDIA:
        far_ends_send(player, step->of.cue);
        break;
    case STEP_EXPECT_MEDIA:
        far_ends_expect(player, step->of.cue);
        break;
    case STEP_EXPECT_NOTICE:
        notices_expect(player, step->of.notice);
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

static void play_step(struct player *player, const struct step *step)
{
    const size_t *matched = player->plan->result->matched;
    await_turn(player, step);
    if (player->halted || player->trouble != NULL)
        return;
    player->step = step;
    if (player_is_skipping(player)) {
        /* One transaction may serve several calls, and then none of them gets it. */
        for (size_t i = 0; i < step->calls.count; i++)
            step->calls.list[i]->is_lacking = true;
        return;
    }
    const size_t before[WIRE_COUNT] = {matched[WIRE_H248], matched[WIRE_MSRP]};
    run_step(player, step);
    for (enum wire wire = 0; wire < WIRE_COUNT && step->calls.count > 0; wire++) {
        if (matched[wire] > before[wire])
            step->calls.list[0]->matched[wire] += matched[wire] - before[wire];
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
    if (!player->halted)
        notices_expect_no_other(player);

    for (; next < plan->step_count; next++) {
        const enum step_kind kind = plan->steps[next].kind;
        if (kind != STEP_CLOSE && kind != STEP_SET_CIRCUIT)
            plan->result->cut_short[kind <= STEP_EXPECT_NOTICE ? WIRE_H248 : WIRE_MSRP] = true;
    }
}

static void on_watch(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    struct player *player = context;
    if (what & EV_SIGNAL)
        player->trouble = "interrupted";
    player->timers.now = clock_now();
    far_ends_advance(player);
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

static const char *invent_location(void *context, bool is_uri)
{
    struct player *player = context;
    return arena_printf(player->arena, "%sreplay-%s", is_uri ? "store:" : "", random_id().text);
}

static bool open_evidence(struct player *player, struct error *error)
{
    const char *path = player->options->evidence;
    if (path != NULL && (player->network.capture = capture_writer_open(path, error)) == NULL) {
        error_prefix(error, "%s", path);
        return false;
    }
    player->plan->result->evidence = result_keep(player->plan->result, path);
    return true;
}

static void close_evidence(struct player *player)
{
    struct error error;
    if (player->network.capture != NULL && !capture_writer_check(player->network.capture, &error))
        result_note(player->plan->result, VERDICT_INCONCLUSIVE, WIRE_H248, 0,
                    "the evidence is incomplete: %s", error.text);
    capture_writer_close(player->network.capture);
}

bool player_run(struct plan *plan, const struct player_options *options, struct error *error)
{
    struct player player = {
        .plan = plan,
        .arena = &plan->arena,
        .options = options,
        .network.events = options->stage != NULL ? options->stage->network.events
                                                 : memory_check(event_base_new()),
        .stand_ins = {.plan = plan,
                      .arena = &plan->arena,
                      .inventor = {peers_invent_uri, peers_invent_port, far_ends_invent_port, NULL,
                                   invent_location, ledger_has_made, &player}},
        .last_notice = &player.live_notices,
    };
    player.watch = watch_new(on_broken_rule, &player);
    bool ok = open_evidence(&player, error) && controller_open(&player, error) &&
              peers_open(&player, error) && far_ends_open(&player, error);
    if (ok) {
        player.started = clock_now();
        play_watched(&player);
        plan->result->milliseconds = clock_now() - player.started;
        ok = player.trouble == NULL || FAIL(error, "%s", player.trouble);
    }
    far_ends_close(&player);
    peers_close(&player);
    controller_close(&player);
    close_evidence(&player);
    stand_ins_free(&player.stand_ins);
    watch_free(player.watch);
    if (options->stage == NULL)
        event_base_free(player.network.events);
    return ok;
}
