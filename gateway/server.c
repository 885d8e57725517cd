#include "gateway/server.h"

#include <signal.h>
#include <stdio.h>

#include "codec/h248/ids.h"
#include "gateway/core/core.h"
#include "gateway/packages/packages.h"
#include "net/clock.h"
#include "util/log.h"
#include "util/random.h"

enum {
    TICK = 500
};

struct server {
    struct server_config *config;
    struct arena arena;
    struct network network;
    struct core core;
    struct transactor *transactor;
    struct udp_socket **sockets;
    struct event *watches[3];
    bool capture_failed;
};

static void send_datagram(void *context, const struct udp_route *route, struct slice datagram)
{
    (void)context;
    udp_send(route, datagram);
}

static void execute(void *context, const struct transactor_origin *origin,
                    TransactionRequest_t *request, TransactionReply_t *reply)
{
    struct server *server = context;
    core_execute(&server->core, origin, request, reply);
}

static void on_datagram(void *context, const struct udp_route *route, struct slice datagram)
{
    const struct server *server = context;
    transactor_receive(server->transactor, route, datagram, clock_now());
}

/* A full disk does not stop the service, but it is said at once and shows in the exit status. */
static void check_capture(struct server *server)
{
    struct error error;
    if (server->network.capture == NULL || server->capture_failed ||
        capture_writer_check(server->network.capture, &error))
        return;
    log_error("%s: the capture stops here: %s", server->config->capture_path, error.text);
    server->capture_failed = true;
}

static void on_watch(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    struct server *server = context;
    if (what & EV_SIGNAL) {
        event_base_loopbreak(server->network.events);
        return;
    }
    transactor_tick(server->transactor, clock_now());
    switch_tick(server->core.msrp);
    check_capture(server);
}

static void start_watches(struct server *server)
{
    struct event_base *events = server->network.events;
    const struct timeval tick = clock_interval(TICK);
    server->watches[0] = memory_check(event_new(events, -1, EV_PERSIST, on_watch, server));
    server->watches[1] = memory_check(evsignal_new(events, SIGINT, on_watch, server));
    server->watches[2] = memory_check(evsignal_new(events, SIGTERM, on_watch, server));
    for (size_t i = 0; i < COUNT_OF(server->watches); i++)
        event_add(server->watches[i], i == 0 ? &tick : NULL);
}

static void start_transactor(struct server *server)
{
    /* H.248.1 8.3 wants one mId throughout, and "any address" cannot be it. */
    MId_t mid = {.present = MId_PR_deviceName};
    if (endpoint_is_any(&server->config->listen[0]))
        ber_string_set(&server->arena, &mid.choice.deviceName, slice_str("h248lab"));
    else
        h248_mid_set(&server->arena, &mid, &server->config->listen[0]);
    const struct transactor_handler handler = {
        .send = send_datagram, .execute = execute, .context = server};
    server->transactor = transactor_new(&mid, random_u32(), handler);
}

static bool start(struct server *server, struct error *error)
{
    struct server_config *config = server->config;
    server->sockets = arena_new(&server->arena, config->listen_count * sizeof(struct udp_socket *));
    for (size_t i = 0; i < config->listen_count; i++) {
        const struct udp_handler handler = {.received = on_datagram, .context = server};
        server->sockets[i] = udp_open(&server->network, &config->listen[i], handler, error);
        if (server->sockets[i] == NULL)
            return false;
    }
    server->core.msrp = switch_new(&server->network, &config->msrp, clock_now, error);
    if (server->core.msrp == NULL)
        return false;
    /* Last, so that a start that fails leaves an earlier capture alone. */
    if (config->capture_path != NULL) {
        server->network.capture = capture_writer_open(config->capture_path, error);
        if (server->network.capture == NULL) {
            error_prefix(error, "%s", config->capture_path);
            return false;
        }
    }
    start_transactor(server);
    start_watches(server);
    return true;
}

static void stop(struct server *server)
{
    model_free(&server->core.model);
    switch_free(server->core.msrp);
    transactor_free(server->transactor);
    for (size_t i = 0; i < server->config->listen_count; i++)
        udp_close(server->sockets[i]);
    for (size_t i = 0; i < COUNT_OF(server->watches) && server->watches[i] != NULL; i++)
        event_free(server->watches[i]);
    check_capture(server);
    capture_writer_close(server->network.capture);
    event_base_free(server->network.events);
    arena_free(&server->arena);
}

static void announce(const struct server_config *config)
{
    printf("ready");
    for (size_t i = 0; i < config->listen_count; i++)
        printf(" h248=udp:%s", endpoint_text(&config->listen[i]).text);
    printf(" msrp=%s\n", endpoint_text(&config->msrp).text);
    fflush(stdout);
}

enum exit_status server_run(struct server_config *config)
{
    signal(SIGPIPE, SIG_IGN);
    struct server server = {
        .config = config,
        .network = {.events = memory_check(event_base_new()), .allow = &config->allow},
        .core = {.vocabulary = config->vocabulary, .packages = gateway_packages},
    };
    struct error error;
    bool ok = start(&server, &error);
    if (ok) {
        announce(config);
        ok = event_base_dispatch(server.network.events) == 0 ||
             FAIL(&error, "the event loop has failed");
    }
    if (!ok)
        log_error("%s", error.text);
    stop(&server);
    return ok && !server.capture_failed ? EXIT_GOOD : EXIT_TROUBLE;
}
