#include "controller/server.h"

#include <stdio.h>

#include "controller/accounts/accounts.h"
#include "controller/chat/chats.h"
#include "controller/commands.h"
#include "controller/companion.h"
#include "controller/mg/mg.h"
#include "controller/services/services.h"
#include "net/daemon.h"
#include "net/descriptors.h"
#include "util/log.h"

enum {
    FAREWELL = 2000,      /* milliseconds, for the last BYEs, NOTIFYs and Subtracts */
    REGISTRATION = 30000, /* for that of our own gateway */
    SPARE_DESCRIPTORS = 64,
};

struct server {
    struct controller controller;
    struct controller_config *config;
    struct daemon daemon;
    struct control *control;
    struct companion *companion;
    struct timer patience; /* runs until the ready line, which awaits the companion */
    bool has_failed;
};

/* Requests outside dialogs. A method is case-sensitive (RFC 3261 7.1). */

static void answer_with_allow(const struct controller *controller, struct sip_server *request)
{
    const struct sip_settings *settings = &controller->config->sip;
    const struct slice method = sip_request_of(request)->method;
    struct buffer headers = {0};
    sip_add_header(&headers, "Allow", slice_str(settings->allow));
    if (slice_is(method, "OPTIONS")) {
        /* RFC 3261 11.2 */
        sip_add_header(&headers, "Allow-Events", slice_str(settings->allow_events));
        sip_add_header(&headers, "Accept", slice_str("application/sdp"));
        sip_respond(request, SIP_OK,
                    &(const struct sip_content){.headers = buffer_slice(&headers)});
    } else {
        sip_refuse(request, SIP_METHOD_NOT_ALLOWED,
                   &(const struct sip_content){.headers = buffer_slice(&headers)},
                   "the method is not served here");
    }
    buffer_free(&headers);
}

static void on_request(void *context, struct sip_server *request)
{
    const struct server *server = context;
    const struct controller *controller = &server->controller;
    const struct slice method = sip_request_of(request)->method;
    if (server->daemon.is_stopping)
        sip_refuse(request, SIP_SERVICE_UNAVAILABLE, NULL, "the controller is stopping");
    else if (slice_is(method, "REGISTER"))
        registrar_serve(controller->registrar, request);
    else if (slice_is(method, "MESSAGE"))
        pager_serve(controller->pager, request);
    else if (slice_is(method, "SUBSCRIBE"))
        waiting_serve(controller->waiting, request);
    else if (slice_is(method, "INVITE") || slice_is(method, "REFER"))
        chats_serve(controller->chats, request);
    else if (slice_is(method, "NOTIFY") || slice_is(method, "BYE") || slice_is(method, "UPDATE"))
        sip_refuse(request, SIP_NO_SUCH_CALL, NULL, "it belongs to no dialog");
    else
        answer_with_allow(controller, request);
}

/* Start and end */

static void print_addresses(const char *name, const struct address_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        printf(" %s=%s", name, address_text(list->items[i].kind, &list->items[i].endpoint).text);
}

static void announce(const struct server *server)
{
    printf("ready");
    print_addresses("sip", &server->config->sip_addresses);
    print_addresses("h248", &server->config->h248_addresses);
    if (server->companion != NULL)
        printf(" msrp=%s", companion_msrp(server->companion));
    printf("\n");
    fflush(stdout);
}

static void give_up(struct server *server, const char *why)
{
    log_error("%s", why);
    server->has_failed = server->daemon.is_done = true;
}

static void lose_patience(void *context)
{
    give_up(context, "h248-gateway has not registered in time");
}

static void await_companion(void *context)
{
    struct server *server = context;
    struct error error;
    if (!timer_is_running(&server->patience))
        return;
    if (companion_has_failed(server->companion, &error)) {
        give_up(server, error.text);
    } else if (companion_msrp(server->companion) != NULL &&
               mg_is_registered(server->controller.mg)) {
        timer_stop(&server->controller.timers, &server->patience);
        announce(server);
    }
}

static uint64_t take_leave(void *context)
{
    const struct server *server = context;
    chats_end_all(server->controller.chats);
    pager_end_all(server->controller.pager);
    waiting_end_all(server->controller.waiting);
    return FAREWELL;
}

static bool has_left(void *context)
{
    const struct server *server = context;
    const struct controller *controller = &server->controller;
    return chats_count(controller->chats) == 0 && !mg_is_busy(controller->mg) &&
           !sip_is_waiting(controller->sip);
}

static bool open_sockets(struct server *server, struct error *error)
{
    struct controller *controller = &server->controller;
    const struct controller_config *config = server->config;
    bool ok = true;
    for (size_t i = 0; ok && i < config->sip_addresses.count; i++)
        ok = sip_listen(controller->sip, &config->sip_addresses.items[i], error);
    const bool has_sip = ok;
    for (size_t i = 0; ok && i < config->h248_addresses.count; i++)
        ok = mg_listen(controller->mg, &config->h248_addresses.items[i], error);
    if (!ok)
        error_prefix(error, "%s", has_sip ? "--listen" : "--sip");
    if (!ok || config->control == NULL)
        return ok;
    server->control = control_open(controller->network.events, &controller->timers, config->control,
                                   commands_run, controller, error);
    return server->control != NULL;
}

static bool start(struct server *server, const struct cli *cli, struct error *error)
{
    struct controller *controller = &server->controller;
    struct controller_config *config = server->config;
    /* SIP peers must leave some for the gateway, the operator and the database. */
    const uint64_t descriptors = descriptors_raise_limit();
    config->sip.connections = size_min(config->sip.connections,
                                       descriptors - size_min(SPARE_DESCRIPTORS, descriptors / 2));
    controller->accounts = accounts_open(config->database, error);
    if (controller->accounts == NULL)
        return false;
    controller->sip = sip_new(&controller->network, &config->sip, &controller->timers,
                              (struct sip_handler){on_request, server});
    controller->registrar = registrar_new(controller);
    controller->waiting = waiting_new(controller);
    controller->pager = pager_new(controller);
    controller->mg = mg_new(controller);
    controller->chats = chats_new(controller);
    if (!open_sockets(server, error) ||
        !daemon_open_capture(&server->daemon, config->capture, error))
        return false;
    daemon_start(&server->daemon);
    if (config->companion.is_wanted) {
        /* The gateway of an earlier run is not called back, since it would take this one's place.
         */
        timer_start(&controller->timers, &server->patience, REGISTRATION, lose_patience, server);
        server->companion = companion_start(controller, cli, error);
        return server->companion != NULL;
    }
    mg_start(controller->mg);
    announce(server);
    return true;
}

static void stop(struct server *server)
{
    struct controller *controller = &server->controller;
    struct error error;
    daemon_block_signals();
    if (!companion_stop(server->companion, &error))
        give_up(server, error.text);
    control_close(server->control);
    chats_free(controller->chats);
    mg_free(controller->mg);
    pager_free(controller->pager);
    waiting_free(controller->waiting);
    registrar_free(controller->registrar);
    sip_free(controller->sip);
    accounts_close(controller->accounts);
    daemon_close(&server->daemon);
}

enum exit_status controller_run(struct controller_config *config, const struct cli *cli)
{
    struct server server = {
        .controller = {.config = config, .network.allow = &config->allow},
        .config = config,
        .daemon = {.network = &server.controller.network,
                   .timers = &server.controller.timers,
                   .handler = {.end_turn = await_companion,
                               .take_leave = take_leave,
                               .has_left = has_left,
                               .context = &server}},
    };
    daemon_open(&server.daemon);
    struct error error;
    if (!start(&server, cli, &error) || !daemon_serve(&server.daemon, &error))
        give_up(&server, error.text);
    stop(&server);
    return server.has_failed || server.daemon.capture_failed ? EXIT_TROUBLE : EXIT_GOOD;
}
