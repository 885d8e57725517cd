/* The loop of a load run, and its phases. */
#include <math.h>
#include <signal.h>

#include "conformance/load/state.h"
#include "conformance/report/terminal.h"

enum {
    SESSIONS_OPENING = 64, /* at once, unless one room has more */
    MOST_SAMPLES = 2000,
    /* Milliseconds */
    TICK = 10,
    LONGEST_STEP = 100, /* of the clock for timeouts */
    SHORTEST_SAMPLE = 250,
    CONFIRMATION = 500,
};

struct driver {
    struct load *load;
    struct event *watches[3];
    uint64_t armed; /* when the first of those goes off */
    uint64_t patience_clock;
    struct timer confirmation;

    uint64_t began;
    uint64_t worked;
    uint64_t next_sample;
    uint64_t end; /* of the steady phase */
    bool is_full; /* no more chats are wanted */
    struct pace chats;
    struct pace messages;
    struct pace trials;
    struct pace disconnections;
};

static bool must_stop(const struct load *load)
{
    return load->is_interrupted || load->trouble != NULL;
}

/* Turns */

/* The first signal lets the run tidy up. A second one has its usual effect. */
static void on_watch(evutil_socket_t signal_number, short what, void *context)
{
    (void)signal_number;
    struct driver *driver = context;
    driver->armed = 0;
    if (!(what & EV_SIGNAL))
        return;
    driver->load->is_interrupted = true;
    event_del(driver->watches[1]);
    event_del(driver->watches[2]);
}

static void on_confirmation(void *context)
{
    struct driver *driver = context;
    struct load *load = driver->load;
    for (size_t i = 0; i < load->gateway_count; i++)
        gateway_confirm(&load->gateways[i]);
    timer_start(&load->timers, &driver->confirmation, CONFIRMATION, on_confirmation, driver);
}

static void sample(struct driver *driver)
{
    static const char *const names[] = {[PHASE_RAMP] = "setting up",
                                        [PHASE_STEADY] = "running",
                                        [PHASE_DRAIN] = "waiting",
                                        [PHASE_TEARDOWN] = "tearing down"};
    struct load *load = driver->load;
    const uint64_t interval = load->plan->duration / MOST_SAMPLES;
    driver->next_sample =
        load->now +
        (interval > SHORTEST_SAMPLE * MILLISECOND ? interval : SHORTEST_SAMPLE * MILLISECOND);
    figures_sample(&load->figures, load->now - driver->began, clock_worked() - driver->worked);
    struct buffer line = {0};
    text_add_progress(&line, names[load->phase], &load->figures);
    terminal_show_status(buffer_str(&line));
    buffer_free(&line);
}

/* Waits for something to happen, until `wake` at the latest. */
static void turn(struct driver *driver, uint64_t wake)
{
    struct load *load = driver->load;
    wake = size_min(wake, load->now + TICK * MILLISECOND);
    if (driver->armed == 0 || wake < driver->armed) {
        const uint64_t wait = (wake - size_min(wake, clock_exact()) + 999) / 1000;
        event_base_update_cache_time(load->network.events);
        event_add(driver->watches[0], &(const struct timeval){0, (suseconds_t)wait});
        driver->armed = wake;
    }
    event_base_loop(load->network.events, EVLOOP_ONCE);

    const uint64_t before = load->now;
    load->now = clock_exact();
    driver->patience_clock += size_min(load->now - before, LONGEST_STEP * MILLISECOND);
    load->timers.now = driver->patience_clock / MILLISECOND;
    while (timers_run_one(&load->timers))
        continue;
    ledger_expire(load);
    chats_advance(load);
    arena_reset(&load->scratch);
    if (load->phase != PHASE_MEETING && load->now >= driver->next_sample)
        sample(driver);
}

static uint64_t wake_for(const struct pace *pace, const struct load *load, uint64_t end)
{
    const uint64_t due = pace_due(pace, load->now);
    return pace->is_held || due >= end ? UINT64_MAX : due;
}

/* Work. Each returns when it next has some. */

static uint64_t open_chats(struct driver *driver)
{
    struct load *load = driver->load;
    const struct load_plan *plan = load->plan;
    struct pace *pace = &driver->chats;
    for (uint64_t due = 0;;) {
        const size_t count = load->phase == PHASE_RAMP ? load->chats_begun : load->chat_count;
        if (count == plan->sessions / plan->room || must_stop(load)) {
            driver->is_full = true;
            return UINT64_MAX;
        }
        /* None is due while all the places are taken. */
        if (driver->is_full && pace_due(pace, load->now) < load->now)
            *pace = (struct pace){.rate = pace->rate, .start = load->now};
        driver->is_full = false;
        const bool is_held = load->counts[CHAT_OPENING] * plan->room >= SESSIONS_OPENING;
        if (!pace_take(pace, load, UINT64_MAX, is_held, &due))
            return wake_for(pace, load, UINT64_MAX);
        chat_begin(load, due);
    }
}

static uint64_t send_messages(struct driver *driver)
{
    struct load *load = driver->load;
    uint64_t due = 0;
    while (pace_take(
        &driver->messages, load, driver->end,
        load->ledger.unsettled >= load->plan->in_flight || load->counts[CHAT_TALKING] == 0, &due))
        member_send(chats_next_sender(load), due);
    return wake_for(&driver->messages, load, driver->end);
}

static uint64_t send_trials(struct driver *driver)
{
    struct load *load = driver->load;
    uint64_t due = 0;
    for (size_t i = 0; i < load->gateway_count; i++)
        transport_hold(load->gateways[i].transport);
    while (pace_take(&driver->trials, load, driver->end,
                     load->trials_in_flight >= load->plan->in_flight || must_stop(load), &due))
        trial_begin(load, due);
    for (size_t i = 0; i < load->gateway_count; i++)
        transport_release(load->gateways[i].transport);
    return wake_for(&driver->trials, load, driver->end);
}

static uint64_t disconnect(struct driver *driver)
{
    struct load *load = driver->load;
    uint64_t due = 0;
    while (pace_take(&driver->disconnections, load, driver->end, load->counts[CHAT_TALKING] == 0,
                     &due))
        chats_disconnect_one(load);
    return wake_for(&driver->disconnections, load, driver->end);
}

/* Phases */

static void meet(struct driver *driver)
{
    struct load *load = driver->load;
    for (size_t i = 0; i < load->gateway_count && !must_stop(load);) {
        struct gateway *gateway = &load->gateways[i];
        const struct route *route = &gateway->partner.route;
        if (gateway->is_ready) {
            gateway->trial = request_trial(gateway, &load->arena);
            i++;
        } else if (gateway->refusal != NULL) {
            load->trouble =
                arena_printf(&load->arena, "no gateway at %s: %s",
                             address_text(route->kind, &route->remote).text, gateway->refusal);
        } else if (!gateway->has_remote && load->timers.now > load->profile->registration) {
            load->trouble = "no gateway has registered";
        } else {
            turn(driver, UINT64_MAX);
        }
    }
}

static bool one_is_silent(const struct load *load)
{
    for (size_t i = 0; i < load->gateway_count; i++) {
        if (load->gateways[i].is_silent)
            return true;
    }
    return false;
}

static void ramp_up(struct driver *driver)
{
    struct load *load = driver->load;
    load->phase = PHASE_RAMP;
    driver->began = load->now = clock_exact();
    driver->worked = clock_worked();
    driver->next_sample = load->now + SHORTEST_SAMPLE * MILLISECOND;
    driver->chats = (struct pace){.rate = load->plan->session_rate / (double)load->plan->room,
                                  .start = load->now};
    while (!one_is_silent(load)) {
        const uint64_t wake = open_chats(driver);
        if (driver->is_full && load->counts[CHAT_OPENING] == 0)
            break;
        turn(driver, wake);
    }
    load->figures.works[WORK_SESSIONS].span = load->now - driver->began;
}

static void note_unsent(struct load *load, enum work work, uint64_t count)
{
    load->figures.works[work].due += count;
    figures_add_cause(&load->figures,
                      (struct cause){work, GRAVITY_UNSENT,
                                     "fell due, and could not be sent in time", NULL, count});
}

/* What fell due before the end is still sent, for as long as a timeout lasts. */
static void drain(struct driver *driver)
{
    struct load *load = driver->load;
    const uint64_t deadline = load->timers.now + load->profile->patience;
    load->phase = PHASE_DRAIN;
    while (!must_stop(load) && load->timers.now < deadline &&
           pace_backlog(&driver->messages, driver->end) +
                   pace_backlog(&driver->trials, driver->end) >
               0) {
        open_chats(driver);
        turn(driver, size_min(send_messages(driver), send_trials(driver)));
    }
    if (!must_stop(load)) {
        note_unsent(load, WORK_MESSAGES, pace_backlog(&driver->messages, driver->end));
        note_unsent(load, WORK_TRANSACTIONS, pace_backlog(&driver->trials, driver->end));
    }
    load->figures.works[WORK_MESSAGES].span = load->figures.works[WORK_TRANSACTIONS].span =
        load->now - driver->messages.start;
    while (load->ledger.unsettled + load->trials_in_flight > 0)
        turn(driver, UINT64_MAX);
}

static void hold_steady(struct driver *driver)
{
    struct load *load = driver->load;
    const struct load_plan *plan = load->plan;
    const uint64_t start = load->now = clock_exact();
    const uint64_t worked = clock_worked();
    const uint32_t begun = load->chats_begun;
    load->phase = PHASE_STEADY;
    driver->end = start + plan->duration;
    driver->messages = (struct pace){.rate = plan->message_rate, .start = start};
    driver->trials = (struct pace){.rate = plan->transaction_rate, .start = start};
    driver->disconnections =
        (struct pace){.rate = plan->disconnect_rate, .start = start, .count = 1};
    chats_start_holding(load);
    while (load->now < driver->end && !must_stop(load)) {
        uint64_t wake = size_min(driver->end, disconnect(driver));
        wake = size_min(wake, open_chats(driver));
        wake = size_min(wake, send_messages(driver));
        turn(driver, size_min(wake, send_trials(driver)));
    }
    load->figures.busy = (double)(clock_worked() - worked) / fmax((double)(load->now - start), 1);
    if (load->chats_begun != begun)
        load->figures.works[WORK_SESSIONS].span += load->now - start;
    drain(driver);
}

static void tear_down(struct driver *driver)
{
    struct load *load = driver->load;
    load->phase = PHASE_TEARDOWN;
    while (load->chat_count > 0) {
        chats_end_all(load);
        turn(driver, load->counts[CHAT_REMOVING] > 0 ? UINT64_MAX : load->now + MILLISECOND);
    }
    on_confirmation(driver);
    for (size_t i = 0; i < load->gateway_count; i++)
        load->figures.retransmissions +=
            transactor_counters(load->gateways[i].transactor).retransmissions;
}

void load_drive(struct load *load)
{
    struct event_base *events = load->network.events;
    struct driver driver = {.load = load};
    driver.watches[0] = memory_check(evtimer_new(events, on_watch, &driver));
    driver.watches[1] = memory_check(evsignal_new(events, SIGINT, on_watch, &driver));
    driver.watches[2] = memory_check(evsignal_new(events, SIGTERM, on_watch, &driver));
    event_add(driver.watches[1], NULL);
    event_add(driver.watches[2], NULL);
    load->now = clock_exact();
    on_confirmation(&driver);

    meet(&driver);
    if (!must_stop(load)) {
        ramp_up(&driver);
        if (!must_stop(load) && (load->plan->sessions == 0 || load->counts[CHAT_TALKING] > 0))
            hold_steady(&driver);
        tear_down(&driver);
    }
    timer_stop(&load->timers, &driver.confirmation);
    for (size_t i = 0; i < COUNT_OF(driver.watches); i++)
        event_free(driver.watches[i]);
}
