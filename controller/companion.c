#include "controller/companion.h"

#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "net/child.h"
#include "net/clock.h"
#include "util/log.h"

enum {
    FIRST_PAUSE = 100, /* milliseconds before it is started again */
    LONGEST_PAUSE = 10000,
    LINE_SIZE = 1024,
};

struct companion {
    struct controller *controller;
    const struct cli *cli;
    struct arena arena;
    const char *msrp; /* from its first ready line; it keeps that port */
    bool has_failed;
    struct error failure;

    pid_t process; /* 0 while there is none */
    struct event *output;
    struct buffer said;
    uint64_t started;
    uint64_t pause;
    struct timer restart;
};

/* "Any address" is reached by loopback. */
static struct address_text own_address(const struct controller_config *config)
{
    struct address own = config->h248_addresses.items[0];
    if (endpoint_is_any(&own.endpoint))
        endpoint_from_host(slice_str(own.endpoint.length == IP4_LENGTH ? "127.0.0.1" : "::1"),
                           own.endpoint.port, &own.endpoint);
    return address_text(own.kind, &own.endpoint);
}

static const char *level_name(struct arena *arena, unsigned level)
{
    struct slice names = slice_str(LOG_LEVEL_NAMES);
    for (unsigned i = 0; i < level; i++)
        slice_cut(&names, '|');
    return arena_copy(arena, slice_cut(&names, '|'));
}

static struct text_list list_flags(const struct companion *companion, struct arena *arena)
{
    const struct controller_config *config = companion->controller->config;
    const char *const given[][2] = {
        {"config", config->companion.config},
        {"mgc", arena_printf(arena, "%s", own_address(config).text)},
        {"msrp", companion->msrp != NULL
                     ? companion->msrp
                     : arena_printf(arena, "%s", endpoint_text(&config->companion.msrp).text)},
        {"store", arena_printf(arena, "%s.gateway", config->database)},
        {"log", level_name(arena, config->log_level)},
    };
    struct text_list flags = {0};
    for (size_t i = 0; i < COUNT_OF(given); i++) {
        if (given[i][1] != NULL)
            text_list_add(arena, &flags, arena_printf(arena, "--%s=%s", given[i][0], given[i][1]));
    }
    for (size_t i = 0; i < config->allow_texts.count; i++)
        text_list_add(arena, &flags,
                      arena_printf(arena, "--allow=%s", config->allow_texts.items[i]));
    return flags;
}

static bool end_process(struct companion *companion, void (*wait)(void *context),
                        struct error *error)
{
    const int fd = event_get_fd(companion->output);
    event_free(companion->output);
    const bool ok = child_stop(companion->process, wait, companion, error);
    close(fd);
    companion->process = 0;
    buffer_free(&companion->said);
    return ok;
}

static bool launch(struct companion *companion, struct error *error);
static void restart(void *context);

/* One that keeps failing is tried less and less often. */
static void note_end(struct companion *companion, const struct error *why)
{
    struct timers *timers = &companion->controller->timers;
    if (companion->msrp == NULL) {
        companion->has_failed = true;
        companion->failure = *why;
        return;
    }
    const bool has_lasted = timers->now - companion->started >= LONGEST_PAUSE;
    companion->pause = has_lasted || companion->pause == 0
                           ? FIRST_PAUSE
                           : size_min(2 * companion->pause, LONGEST_PAUSE);
    log_warning("%s; it is started again in %" PRIu64 " ms", why->text, companion->pause);
    timer_start(timers, &companion->restart, companion->pause, restart, companion);
}

static void restart(void *context)
{
    struct error error;
    if (!launch(context, &error))
        note_end(context, &error);
}

/* Its standard output ends only when it does. */
static void on_output(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct companion *companion = context;
    char octets[LINE_SIZE];
    const ssize_t len = read(fd, octets, sizeof octets);
    companion->controller->timers.now = clock_now();
    if (len <= 0) {
        struct error why = {CHILD_GATEWAY " has stopped"};
        end_process(companion, NULL, &why);
        note_end(companion, &why);
    } else {
        buffer_add(&companion->said, slice_of(octets, (size_t)len));
        if (companion->msrp == NULL && slice_has(buffer_slice(&companion->said), '\n'))
            companion->msrp =
                child_ready_field(&companion->arena, buffer_slice(&companion->said), "msrp=");
    }
}

static bool launch(struct companion *companion, struct error *error)
{
    struct arena arena = {0};
    const struct text_list flags = list_flags(companion, &arena);
    /* With no controller to take leave of, it would only keep its port and store from the next. */
    const struct child_plan plan = {companion->cli, flags.items, flags.count,
                                    STDERR_FILENO,  SIGKILL,     "leave out --with-gateway"};
    int output = -1;
    companion->started = companion->controller->timers.now;
    companion->process = child_start(&plan, &output, error);
    arena_free(&arena);
    if (companion->process == 0)
        return false;
    companion->output = memory_check(event_new(companion->controller->network.events, output,
                                               EV_READ | EV_PERSIST, on_output, companion));
    event_add(companion->output, NULL);
    return true;
}

struct companion *companion_start(struct controller *controller, const struct cli *cli,
                                  struct error *error)
{
    struct companion *companion = memory_new(sizeof *companion);
    companion->controller = controller;
    companion->cli = cli;
    if (launch(companion, error))
        return companion;
    free(companion);
    return NULL;
}

const char *companion_msrp(const struct companion *companion)
{
    return companion->msrp;
}

bool companion_has_failed(const struct companion *companion, struct error *error)
{
    if (companion->has_failed)
        *error = companion->failure;
    return companion->has_failed;
}

/* It wants its last ServiceChange answered. */
static void keep_answering(void *context)
{
    const struct companion *companion = context;
    event_base_loop(companion->controller->network.events, EVLOOP_ONCE | EVLOOP_NONBLOCK);
}

bool companion_stop(struct companion *companion, struct error *error)
{
    if (companion == NULL)
        return true;
    /* Before it is ready, it has no handler for the signal. */
    const bool was_ready = companion->said.len > 0;
    const bool ok =
        companion->process == 0 || end_process(companion, keep_answering, error) || !was_ready;
    timer_stop(&companion->controller->timers, &companion->restart);
    arena_free(&companion->arena);
    free(companion);
    return ok;
}
