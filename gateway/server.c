#include "gateway/server.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "codec/h248/ids.h"
#include "gateway/operator/commands.h"
#include "gateway/operator/metrics.h"
#include "gateway/packages/packages.h"
#include "net/clock.h"
#include "net/control.h"
#include "net/descriptors.h"
#include "util/log.h"
#include "util/random.h"

enum {
    FAREWELL = 2000, /* for the controller to answer the last ServiceChange */
    SPARE_DESCRIPTORS = 64,
};

/* What the parts ask of one another */

static void send_message(void *context, const struct route *route, struct slice message)
{
    (void)context;
    transport_send(route, message);
}

static struct transactor_refusal admit(void *context, const struct partner *from)
{
    struct server *server = context;
    return association_admit(&server->association, from);
}

static bool execute(void *context, struct partner *from, struct arena *arena,
                    TransactionRequest_t *request, TransactionReply_t *reply)
{
    struct server *server = context;
    return core_execute(&server->core, from, arena, request, reply);
}

static void on_finished(void *context, void *tag, const struct transactor_result *result)
{
    (void)context;
    const struct errand *errand = tag;
    errand->finished(errand->context, result);
}

static void post(void *context, const struct termination *termination, const struct partner *asker,
                 const Command_t *command)
{
    const struct server *server = context;
    outbox_post(server->outbox, termination, asker, command);
}

static bool hand_off(void *context, const MId_t *successor, struct refusal *refusal)
{
    struct server *server = context;
    return association_hand_off(&server->association, successor, refusal);
}

void server_change_service(struct server *server, struct termination *termination,
                           ServiceChangeMethod_t method, uint32_t delay)
{
    const bool restores = method == ServiceChangeMethod_restart;
    struct arena arena = {0};
    if (restores && termination->kind == TERMINATION_ROOT &&
        server->association.state != ASSOCIATION_OPEN)
        association_restart(&server->association);
    else
        outbox_post(server->outbox, termination,
                    termination->partner.version != 0 ? &termination->partner
                                                      : &server->core.partner,
                    service_command(&arena, server->core.registry, method,
                                    restores ? REASON_RESTORED : REASON_TAKEN_OUT, delay));
    service_change(termination, method, delay);
    arena_free(&arena);
}

/* Sockets */

static void on_message(void *context, const struct route *route, struct slice message)
{
    struct server *server = context;
    server->timers.now = clock_now();
    transactor_receive(server->transactor, route, message);
}

static void on_lost(void *context, const struct route *route, const char *why)
{
    struct server *server = context;
    server->timers.now = clock_now();
    if (!association_fail(&server->association, &route->remote, why))
        log_info("%s: %s", address_text(route->kind, &route->remote).text, why);
}

static struct transport *open_socket(struct server *server, struct address address, bool listens,
                                     struct error *error)
{
    const struct transport_handler handler = {on_message, on_lost, server};
    struct transport *transport =
        transport_open(&server->network, &address, listens, handler, error);
    if (transport != NULL) {
        server->sockets = arena_extend(&server->arena, server->sockets, server->socket_count,
                                       sizeof *server->sockets);
        server->sockets[server->socket_count++] = (struct own_socket){address, transport};
    }
    return transport;
}

/* From the first socket that suits, or else from a new one on the address that leads there. */
static bool find_route(void *context, const struct address *to, struct route *route,
                       struct error *error)
{
    struct server *server = context;
    struct address local = {.kind = to->kind};
    if (!allow_has(&server->config->allow, &to->endpoint))
        return FAIL(error, "%s is not in the --allow networks",
                    address_text(to->kind, &to->endpoint).text);
    for (size_t i = 0; i < server->socket_count; i++) {
        const struct address *own = &server->sockets[i].address;
        if (own->kind == to->kind && own->endpoint.length == to->endpoint.length)
            return transport_route(server->sockets[i].transport, &to->endpoint, route, error);
    }
    struct transport *transport = address_route_to(&to->endpoint, &local.endpoint, error)
                                      ? open_socket(server, local, false, error)
                                      : NULL;
    return transport != NULL && transport_route(transport, &to->endpoint, route, error);
}

static bool open_sockets(struct server *server, struct error *error)
{
    const struct config *config = server->config;
    struct route route;
    bool ok = true;
    for (size_t i = 0; ok && i < config->listen.count; i++)
        ok = open_socket(server, config->listen.items[i], true, error) != NULL;
    if (!ok)
        error_prefix(error, "--listen");
    for (size_t i = 0; ok && i < config->controllers.count; i++)
        ok = find_route(server, &config->controllers.items[i], &route, error);
    return ok;
}

/* The loop */

/* H.248.1 11.4 */
static uint64_t take_leave(void *context)
{
    struct server *server = context;
    const uint32_t delay = server->core.model.contexts.count > 0
                               ? (server->config->shutdown_delay + 999) / 1000 & UINT32_MAX
                               : 0;
    const ServiceChangeMethod_t method =
        delay > 0 ? ServiceChangeMethod_graceful : ServiceChangeMethod_forced;
    if (server->association.state == ASSOCIATION_REGISTERED)
        server_change_service(server, server->core.model.root, method, delay);
    else
        service_change(server->core.model.root, method, delay);
    return UINT64_C(1000) * delay + FAREWELL;
}

static bool has_left(void *context)
{
    const struct server *server = context;
    const struct termination *root = server->core.model.root;
    return root->service == ServiceState_outOfSvc &&
           (server->association.state != ASSOCIATION_REGISTERED ||
            !outbox_has(server->outbox, root));
}

/* An event may start a signal that sends a message, and a message may raise an event. */
static void settle(void *context)
{
    struct server *server = context;
    do
        core_settle(&server->core);
    while (switch_settle(server->core.msrp));
}

/* Each may take what the other has left. */
static void reshare_descriptors(struct server *server)
{
    const size_t connections = switch_counters(server->core.msrp)->connections;
    const size_t sockets = 2 * media_counters(server->core.media)->legs;
    const size_t all = server->descriptors;
    server->config->msrp.connections =
        size_min(server->most_connections, all - size_min(sockets, all));
    server->config->media.legs =
        size_min(server->most_legs, (all - size_min(connections, all)) / 2);
}

static void end_turn(void *context)
{
    struct server *server = context;
    outbox_flush(server->outbox);
    reshare_descriptors(server);
}

static bool run_command(void *context, const char *const *words, size_t count, struct buffer *out,
                        struct error *error)
{
    return operator_run(context, words, count, out, error);
}

/* Start and end */

static void start_protocol(struct server *server)
{
    /* H.248.1 8.3 wants one mId throughout, and "any address" cannot be it. */
    const struct endpoint *own = &server->sockets[0].address.endpoint;
    MId_t mid = {.present = MId_PR_deviceName};
    if (server->config->mid != NULL)
        mid = *server->config->mid;
    else if (endpoint_is_any(own))
        ber_string_set(&server->arena, &mid.choice.deviceName, slice_str("h248lab"));
    else
        h248_mid_set(&server->arena, &mid, own);
    const struct transactor_handler handler = {send_message, admit, execute, on_finished, server};
    server->transactor =
        transactor_new(&mid, random_u32(), &server->config->transactions, &server->timers, handler);
    server->outbox = outbox_new(&server->association);
    server->association = (struct association){.config = server->config,
                                               .core = &server->core,
                                               .transactor = server->transactor,
                                               .outbox = server->outbox,
                                               .find_route = find_route,
                                               .context = server};
    association_start(&server->association);
    daemon_start(&server->daemon);
}

static bool open_resources(struct server *server, struct error *error)
{
    struct config *config = server->config;
    const char *content = config->resources.content;
    struct stat status;
    if (content != NULL) {
        char *whole = realpath(content, NULL);
        if (whole == NULL)
            return FAIL(error, "--content %s: %s", content, strerror(errno));
        config->resources.content = arena_copy(&config->arena, slice_str(whole));
        free(whole);
        if (stat(content, &status) != 0 || !S_ISDIR(status.st_mode))
            return FAIL(error, "--content %s: it is no folder", content);
    }
    config->msrp.store = config->resources.store =
        store_open(&config->store, server->network.events, error);
    return config->msrp.store != NULL;
}

static bool start(struct server *server, struct error *error)
{
    struct config *config = server->config;
    for (size_t i = 0; i < config->physical.count; i++) {
        if (!model_provision(&server->core.model, config->physical.items[i], error)) {
            error_prefix(error, "physical = %s", config->physical.items[i]);
            return false;
        }
    }
    if (!open_sockets(server, error) || !open_resources(server, error) ||
        (server->core.msrp = switch_new(&server->network, &config->msrp, &server->timers, clock_now,
                                        &core_switch_handler, error)) == NULL ||
        (server->core.media = media_new(&server->network, &config->media, &server->timers,
                                        &core_media_handler, error)) == NULL ||
        (config->metrics.length != 0 &&
         (server->metrics = metrics_open(server, &config->metrics, error)) == NULL) ||
        (config->control != NULL &&
         (server->control = control_open(server->network.events, &server->timers, config->control,
                                         run_command, server, error)) == NULL))
        return false;
    if (!daemon_open_capture(&server->daemon, config->capture, error))
        return false;
    if (config->store.path == NULL)
        log_info("the message store is temporary, and is lost when the gateway ends; --store FILE "
                 "keeps it");
    start_protocol(server);
    return true;
}

static void stop(struct server *server)
{
    daemon_block_signals();
    control_close(server->control);
    metrics_close(server->metrics);
    core_free(&server->core);
    store_close(server->config->msrp.store);
    switch_free(server->core.msrp);
    media_free(server->core.media);
    transactor_free(server->transactor);
    outbox_free(server->outbox);
    for (size_t i = 0; i < server->socket_count; i++)
        transport_close(server->sockets[i].transport);
    daemon_close(&server->daemon);
    arena_free(&server->arena);
}

static void announce(const struct server *server)
{
    printf("ready");
    for (size_t i = 0; i < server->socket_count; i++) {
        const struct address *address = &server->sockets[i].address;
        if (address->endpoint.port != 0)
            printf(" h248=%s", address_text(address->kind, &address->endpoint).text);
    }
    printf(" msrp=%s", endpoint_text(&server->config->msrp.plain).text);
    if (server->config->msrp.secure.length != 0)
        printf(" msrps=%s", endpoint_text(&server->config->msrp.secure).text);
    if (server->metrics != NULL)
        printf(" metrics=%s", endpoint_text(&server->config->metrics).text);
    printf("\n");
    fflush(stdout);
}

/* Peers must leave some for the controller, the operator and the store. */
static void share_descriptors(struct server *server)
{
    struct switch_settings *msrp = &server->config->msrp;
    const uint64_t all = descriptors_raise_limit();
    const uint64_t share = all - size_min(SPARE_DESCRIPTORS, all / 2);
    /* As many as may be unbound may also be closing. */
    msrp->unbound_connections = size_min(msrp->unbound_connections, share / 4);
    server->descriptors = share - msrp->unbound_connections;
    server->most_connections = msrp->connections;
    server->most_legs = server->config->media.legs;
}

enum exit_status server_run(struct config *config)
{
    struct server server = {
        .config = config,
        .network = {.allow = &config->allow},
        .daemon = {.network = &server.network,
                   .timers = &server.timers,
                   .busy_poll = config->busy_poll,
                   .handler = {settle, end_turn, take_leave, has_left, &server}},
        .core = {.registry = config->registry,
                 .packages = gateway_packages,
                 .resources = &config->resources,
                 .timers = &server.timers,
                 .transactions = &config->transactions,
                 .durations = config->durations,
                 .handler = {post, hand_off, &server},
                 .model.limits = config->limits},
    };
    daemon_open(&server.daemon);
    share_descriptors(&server);
    core_init(&server.core);
    struct error error;
    bool ok = start(&server, &error);
    if (ok) {
        announce(&server);
        ok = daemon_serve(&server.daemon, &error);
    }
    if (!ok)
        log_error("%s", error.text);
    stop(&server);
    return ok && !server.daemon.capture_failed ? EXIT_GOOD : EXIT_TROUBLE;
}
