/* Where the subscribers are. All the identities of one share its bindings. Those in memory count;
 * the database has a copy for the next process. */
#include <inttypes.h>
#include <stdlib.h>

#include "controller/services/registrar.h"
#include "util/log.h"
#include "util/utf8.h"

/* A subscriber who has bindings. */
struct record {
    TAILQ_ENTRY(record) link;
    struct registrar *registrar;
    struct arena arena;
    const char *name;
    struct bindings bindings;
    struct timer timer;
};

struct bindings registrar_bindings(const struct registrar *registrar, const char *name, int64_t now)
{
    const struct record *record = map_get(&registrar->by_name, slice_str(name));
    struct bindings current = {0};
    for (size_t i = 0; record != NULL && i < record->bindings.count; i++) {
        if (record->bindings.items[i].expiry > now)
            current.items[current.count++] = record->bindings.items[i];
    }
    return current;
}

static struct sip_target copy_target(struct arena *arena, const struct sip_target *target)
{
    return (struct sip_target){
        .uri = arena_slice(arena, target->uri),
        .route = arena_slice(arena, target->route),
        .flow = target->flow,
    };
}

static void free_record(struct record *record)
{
    struct registrar *registrar = record->registrar;
    registrar->count -= record->bindings.count;
    timer_stop(&registrar->controller->timers, &record->timer);
    map_remove(&registrar->by_name, slice_str(record->name));
    TAILQ_REMOVE(&registrar->records, record, link);
    arena_free(&record->arena);
    free(record);
}

static void expire(void *context);

void registrar_set(struct registrar *registrar, const char *name, const struct bindings *bindings,
                   int64_t now)
{
    struct record *old = map_get(&registrar->by_name, slice_str(name));
    struct record *record = memory_new(sizeof *record);
    int64_t earliest = NEVER;
    record->registrar = registrar;
    record->name = arena_copy(&record->arena, slice_str(name));
    record->bindings = *bindings;
    for (size_t i = 0; i < bindings->count; i++) {
        struct binding *binding = &record->bindings.items[i];
        binding->target = copy_target(&record->arena, &binding->target);
        binding->parameters = arena_slice(&record->arena, binding->parameters);
        binding->call_id = arena_slice(&record->arena, binding->call_id);
        earliest = binding->expiry < earliest ? binding->expiry : earliest;
    }
    if (old != NULL)
        free_record(old);
    registrar->count += record->bindings.count;
    map_put(&registrar->by_name, slice_str(record->name), record);
    TAILQ_INSERT_TAIL(&registrar->records, record, link);
    if (record->bindings.count == 0)
        free_record(record);
    else
        timer_start(&registrar->controller->timers, &record->timer,
                    earliest > now ? (uint64_t)(earliest - now) : 0, expire, record);
}

static void expire(void *context)
{
    const struct record *record = context;
    const int64_t now = accounts_now();
    const struct bindings left = registrar_bindings(record->registrar, record->name, now);
    if (left.count < record->bindings.count)
        log_info("subscriber %s: a binding has expired; %zu left", record->name, left.count);
    registrar_set(record->registrar, record->name, &left, now);
}

const char *registrar_fault(const struct controller *controller, struct arena *arena,
                            const struct sip_target *target)
{
    struct sip_name hop = {.uri = target->uri};
    struct sip_uri uri;
    struct endpoint endpoint;
    struct slice routes = target->route;
    if (routes.len > 0 && !sip_parse_name(arena, sip_cut(&routes, ','), &hop))
        return "is not an address";
    if (!sip_parse_uri(arena, hop.uri, &uri) || !slice_is(uri.scheme, "sip") ||
        slice_starts_nocase(target->uri, "sips:"))
        return "is not a sip: URI";
    const struct slice transport = sip_parameter(hop.uri, "transport");
    if (transport.len > 0 && !slice_is_nocase(transport, "udp") &&
        !slice_is_nocase(transport, "tcp"))
        return "has a transport other than UDP and TCP";
    const struct slice maddr = sip_parameter(hop.uri, "maddr");
    if (!endpoint_from_host(maddr.len > 0 ? maddr : uri.host,
                            uri.port != 0 ? uri.port : SIP_DEFAULT_PORT, &endpoint))
        endpoint = target->flow.remote;
    if (!allow_has(&controller->config->allow, &endpoint))
        return "is outside the networks of --allow";
    return endpoint_equal(&endpoint, &target->flow.local.endpoint) ? "is the controller itself"
                                                                   : NULL;
}

static void restore(void *context, const char *name, const struct binding *binding)
{
    struct registrar *registrar = context;
    const struct controller *controller = registrar->controller;
    const int64_t now = accounts_now();
    struct bindings bindings = registrar_bindings(registrar, name, now);
    struct arena arena = {0};
    /* The configuration may have changed. */
    if (bindings.count < MOST_CONTACTS &&
        directory_named(&controller->config->directory, &arena, name) != NULL &&
        registrar_fault(controller, &arena, &binding->target) == NULL) {
        bindings.items[bindings.count++] = *binding;
        registrar_set(registrar, name, &bindings, now);
    }
    arena_free(&arena);
}

/* The last process may have ended in the middle of a delivery. */
static void resume(void *context)
{
    const struct registrar *registrar = context;
    const struct record *record;
    TAILQ_FOREACH (record, &registrar->records, link)
        pager_note_registered(registrar->controller->pager, record->name);
}

struct registrar *registrar_new(struct controller *controller)
{
    struct registrar *registrar = memory_new(sizeof *registrar);
    registrar->controller = controller;
    TAILQ_INIT(&registrar->records);
    accounts_load_bindings(controller->accounts, restore, registrar);
    timer_start(&controller->timers, &registrar->resumption, 0, resume, registrar);
    return registrar;
}

void registrar_free(struct registrar *registrar)
{
    if (registrar == NULL)
        return;
    for (struct record *record = TAILQ_FIRST(&registrar->records), *next; record != NULL;
         record = next) {
        next = TAILQ_NEXT(record, link);
        free_record(record);
    }
    timer_stop(&registrar->controller->timers, &registrar->resumption);
    map_free(&registrar->by_name, NULL);
    free(registrar);
}

int64_t registrar_seconds_left(const struct binding *binding, int64_t now)
{
    return (binding->expiry - now + SECOND - 1) / SECOND;
}

size_t registrar_find(const struct registrar *registrar, struct arena *arena, const char *name,
                      struct sip_target targets[MOST_CONTACTS])
{
    const struct bindings bindings = registrar_bindings(registrar, name, accounts_now());
    for (size_t i = 0; i < bindings.count; i++)
        targets[i] = copy_target(arena, &bindings.items[i].target);
    return bindings.count;
}

size_t registrar_count(const struct registrar *registrar)
{
    return registrar->count;
}

void registrar_list(const struct registrar *registrar, struct buffer *out)
{
    const int64_t now = accounts_now();
    const struct record *record;
    TAILQ_FOREACH (record, &registrar->records, link) {
        for (size_t i = 0; i < record->bindings.count; i++) {
            const struct binding *binding = &record->bindings.items[i];
            const struct sip_target *target = &binding->target;
            utf8_escape(out, slice_str(record->name), "");
            buffer_add_str(out, " ");
            utf8_escape(out, target->uri, "");
            buffer_printf(out, " from %s expires %" PRId64 "s%s",
                          address_text(target->flow.local.kind, &target->flow.remote).text,
                          registrar_seconds_left(binding, now),
                          target->route.len > 0 ? " path " : "");
            utf8_escape(out, target->route, "");
            buffer_add_str(out, "\n");
        }
    }
}
