/* The life of the association (H.248.1 11.2 to 11.5). No call outlasts it: whatever a gateway has
 * when it registers is subtracted. */
#include <inttypes.h>

#include "codec/h248/ids.h"
#include "controller/accounts/accounts.h"
#include "controller/mg/state.h"
#include "net/clock.h"
#include "util/log.h"
#include "util/utf8.h"

#define SWEEP "Context = * { W-Subtract = * { Audit { } } }"
#define REMEMBERED "gateway"

enum {
    MOST_RECALLS = 3,
    MIT_UNIT = 10, /* milliseconds */
    MOST_MIT = 65535,
    MISSED_HEARTBEATS = 3,
};

static struct address_text gateway_text(const struct partner *partner)
{
    return address_text(partner->route.kind, &partner->route.remote);
}

static void schedule(struct mg *mg, uint64_t delay, void (*step)(void *context))
{
    timer_start(&mg->controller->timers, &mg->timer, delay, step, mg);
}

bool association_is_with(const struct mg *mg, const struct partner *from)
{
    return mg->state != MG_ABSENT && from->mid == mg->partner.mid &&
           slice_equal(endpoint_address(&from->route.remote),
                       endpoint_address(&mg->partner.route.remote));
}

/* Recalling */

static void stop_recalling(struct mg *mg)
{
    transactor_cancel(mg->transactor, mg->recall_id);
    mg->recall_id = 0;
    timer_stop(&mg->controller->timers, &mg->timer);
}

/* 11.5: a controller may hand a gateway off to itself. */
static void recall(void *context)
{
    struct mg *mg = context;
    struct arena arena = {0};
    struct error error;
    stop_recalling(mg);
    if (mg->recalls++ == MOST_RECALLS)
        return;
    mg->recall_id = orders_send(
        mg, &mg->partner,
        arena_printf(&arena,
                     "Context = - { ServiceChange = ROOT { Services { Method = HandOff, "
                     "Reason = \"903\", MgcIdToTry = %s } } }",
                     h248_mid_text(&arena, &mg->mid)),
        NULL, &error);
    schedule(mg, mg->controller->config->mg.timeout, recall);
    arena_free(&arena);
}

void association_recall(struct mg *mg, const struct partner *gateway)
{
    if (timer_is_running(&mg->timer) &&
        endpoint_equal(&gateway->route.remote, &mg->partner.route.remote))
        return;
    mg->partner = *gateway;
    mg->recalls = 0;
    log_info("asking the gateway at %s to register again", gateway_text(gateway).text);
    schedule(mg, 0, recall);
}

/* Over a connection, a gateway sees by itself that its controller has gone. */
static void remember(struct mg *mg, const struct partner *gateway)
{
    struct arena arena = {0};
    const char *note = "";
    if (gateway != NULL && gateway->route.kind == TRANSPORT_UDP)
        note = arena_printf(&arena, "%s %u %ld %s %s", gateway_text(gateway).text,
                            gateway->route.local.port, gateway->version,
                            gateway->encoding == H248_TEXT ? "text" : "binary",
                            h248_dialect_name(gateway->dialect));
    accounts_remember(mg->controller->accounts, REMEMBERED, slice_str(note));
    arena_free(&arena);
}

static bool read_note(struct mg *mg, struct slice note, struct partner *gateway)
{
    struct slice host;
    struct slice port;
    uint64_t numbers[3];
    struct endpoint remote;
    struct error ignored;
    endpoint_split(slice_skip(slice_next_word(&note), strlen("udp:")), &host, &port);
    if (!slice_to_unsigned(port, 10, UINT16_MAX, &numbers[0]) ||
        !slice_to_unsigned(slice_next_word(&note), 10, UINT16_MAX, &numbers[1]) ||
        !slice_to_unsigned(slice_next_word(&note), 10, H248_HIGHEST_VERSION, &numbers[2]) ||
        !endpoint_from_host(host, numbers[0] & UINT16_MAX, &remote) ||
        !allow_has(mg->controller->network.allow, &remote))
        return false;
    gateway->version = (long)numbers[2];
    gateway->encoding = slice_is(slice_next_word(&note), "text") ? H248_TEXT : H248_BINARY;
    gateway->dialect =
        slice_is(slice_next_word(&note), h248_dialect_name(H248_BARE)) ? H248_BARE : H248_WRAPPED;
    for (const struct mg_socket *own = mg->sockets; own < mg->sockets + mg->socket_count; own++) {
        if (own->address.kind == TRANSPORT_UDP && own->address.endpoint.port == numbers[1] &&
            own->address.endpoint.length == remote.length)
            return transport_route(own->transport, &remote, &gateway->route, &ignored);
    }
    return false;
}

void mg_start(struct mg *mg)
{
    struct arena arena = {0};
    struct partner gateway = {0};
    if (read_note(mg, accounts_recall(mg->controller->accounts, &arena, REMEMBERED), &gateway))
        association_recall(mg, &gateway);
    arena_free(&arena);
}

/* Leaving */

void association_lose(struct mg *mg, const char *why)
{
    mg->loss = NULL;
    if (mg->state == MG_ABSENT)
        return;
    log_line(mg->is_leaving ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING, "the gateway at %s is gone: %s",
             gateway_text(&mg->partner).text, why);
    mg->state = MG_ABSENT;
    mg->is_leaving = false;
    timer_stop(&mg->controller->timers, &mg->timer);
    timer_stop(&mg->controller->timers, &mg->farewell);
    orders_fail_all(mg);
    mg->handler.left(mg->handler.context, why);
}

static void leave(void *context)
{
    association_lose(context, "it is out of service");
    remember(context, NULL);
}

/* Serving */

static void beat(void *context);

static void on_beat(void *context, const struct mg_result *result)
{
    struct mg *mg = context;
    if (result->code != MG_NO_REPLY)
        schedule(mg, mg->controller->config->mg.heartbeat, beat);
}

static void beat(void *context)
{
    mg_order(context, "Context = - { AuditValue = ROOT { Audit { } } }", on_beat, context);
}

/* An empty gateway answers the sweep with an error, and one without H.248.14 the event. */
static void on_swept(void *context, const struct mg_result *result)
{
    struct mg *mg = context;
    const uint64_t heartbeat = mg->controller->config->mg.heartbeat;
    if (result->code == MG_NO_REPLY)
        return;
    mg->state = MG_SERVING;
    orders_dispatch_soon(mg);
    if (heartbeat > 0) {
        struct arena arena = {0};
        mg_order(
            mg,
            arena_printf(&arena,
                         "Context = - { Modify = ROOT { Events = 0 { it/ito { mit = %zu } } } }",
                         size_min(MISSED_HEARTBEATS * heartbeat / MIT_UNIT + 1, MOST_MIT)),
            on_beat, mg);
        arena_free(&arena);
    }
    mg->handler.arrived(mg->handler.context);
}

static void sweep(void *context)
{
    struct mg *mg = context;
    mg->state = MG_SWEEPING;
    orders_give_first(mg, SWEEP, on_swept);
}

/* 7.2.8: where it wants its commands from now on. Only a number is taken, and no name looked up. */
static bool follow_address(struct mg *mg, struct arena *arena,
                           const ServiceChangeAddress_t *address, struct route *route,
                           struct error *error)
{
    const char *text = h248_address_text(arena, address);
    struct slice port = slice_str(text);
    struct endpoint remote = route->remote;
    uint64_t number = remote.port;
    const bool has_host = text[0] == '[';
    if (has_host && !endpoint_from_host(slice_skip(slice_cut(&port, ']'), 1), 0, &remote))
        return FAIL(error, "ServiceChangeAddress %s is no IP address", text);
    slice_to_unsigned(slice_skip(port, has_host), 10, UINT16_MAX, &number);
    remote.port = number & UINT16_MAX;
    if (!allow_has(mg->controller->network.allow, &remote))
        return FAIL(error, "ServiceChangeAddress %s is not in the --allow networks", text);
    return transport_route(route->transport, &remote, route, error);
}

/* 7.2.8: the reply has a profile only if the one that is offered is not supported. The gateway may
 * then go on, or turn to another controller. */
static void answer_profile(const struct mg *mg, const struct partner *from, struct arena *arena,
                           const ServiceChangeProfile_t *offer, ServiceChangeResParm_t *terms)
{
    const struct text_list *profiles = &mg->controller->config->mg.profiles;
    if (offer == NULL || profiles->count == 0)
        return;
    const struct slice name = ber_string(&offer->profileName);
    for (size_t i = 0; i < profiles->count; i++) {
        if (slice_is_nocase(name, profiles->items[i]))
            return;
    }
    log_warning("the gateway at %s offers the profile %s, and is answered with %s",
                gateway_text(from).text, utf8_quote(arena, name), profiles->items[0]);
    ARENA_NEW(arena, terms->serviceChangeProfile);
    ber_string_set(arena, &terms->serviceChangeProfile->profileName, slice_str(profiles->items[0]));
}

static bool enrol(struct mg *mg, const struct partner *from, struct arena *arena,
                  const ServiceChangeParm_t *parms, ServiceChangeResParm_t *terms,
                  struct error *error)
{
    struct partner gateway = *from;
    struct error ignored;
    /* 11.3 */
    const long offered =
        parms->serviceChangeVersion != NULL ? *parms->serviceChangeVersion : from->version;
    gateway.version =
        offered < mg->settings.highest_version ? offered : mg->settings.highest_version;
    if (gateway.version < 1)
        return FAIL(error, "there is no version %ld", offered);
    if (parms->serviceChangeAddress != NULL && from->route.kind == TRANSPORT_UDP &&
        !follow_address(mg, arena, parms->serviceChangeAddress, &gateway.route, error))
        return false;
    *ARENA_NEW(arena, terms->serviceChangeVersion) = gateway.version;
    /* 7.2.8 */
    h248_time_set(arena, ARENA_NEW(arena, terms->timestamp), clock_wall());
    answer_profile(mg, from, arena, parms->serviceChangeProfile, terms);
    if (gateway.dialect != H248_BARE || gateway.encoding == H248_TEXT)
        gateway.dialect = H248_WRAPPED;

    const bool is_another = mg->state != MG_ABSENT && !association_is_with(mg, from);
    association_lose(mg, is_another ? "another has registered" : "it has registered again");
    if (is_another)
        orders_send(mg, &mg->partner, SWEEP, NULL, &ignored);
    stop_recalling(mg);
    mg->partner = gateway;
    remember(mg, &gateway);
    log_info("the gateway at %s has registered, in version %ld", gateway_text(&gateway).text,
             gateway.version);
    const bool is_late = parms->serviceChangeMethod == ServiceChangeMethod_restart &&
                         parms->serviceChangeDelay != NULL && *parms->serviceChangeDelay > 0;
    mg->state = is_late ? MG_STARTING : MG_SWEEPING;
    /* Not at once: the reply must go first. */
    schedule(mg, is_late ? UINT64_C(1000) * *parms->serviceChangeDelay : 0, sweep);
    return true;
}

bool association_change(struct mg *mg, const struct partner *from, struct arena *arena,
                        const ServiceChangeParm_t *parms, ServiceChangeResParm_t *terms,
                        struct error *error)
{
    const ServiceChangeMethod_t method = parms->serviceChangeMethod;
    if (method != ServiceChangeMethod_forced && method != ServiceChangeMethod_graceful)
        return enrol(mg, from, arena, parms, terms, error);
    if (!association_is_with(mg, from))
        return true;
    /* 7.2.8: with no delay, a graceful one waits for its calls to end. */
    mg->is_leaving = true;
    if (method == ServiceChangeMethod_forced)
        leave(mg);
    else if (parms->serviceChangeDelay != NULL && *parms->serviceChangeDelay > 0)
        timer_start(&mg->controller->timers, &mg->farewell,
                    UINT64_C(1000) * *parms->serviceChangeDelay, leave, mg);
    return true;
}
