#include <event2/event.h>
#include <signal.h>

#include "codec/h248/ids.h"
#include "conformance/run/play.h"
#include "net/address.h"
#include "net/clock.h"
#include "util/random.h"

enum {
    TICK = 2 /* milliseconds */
};

bool stage_hears(struct stage *stage, const struct route *route)
{
    if (!slice_equal(endpoint_address(&route->remote), endpoint_address(&stage->route.remote)))
        return false;
    if (stage->route.kind != TRANSPORT_UDP && !stage->route.dials)
        stage->route = *route;
    return true;
}

bool stage_has_registered(const struct stage *stage)
{
    return profile_find(&stage->profile->features, "registered") != NULL;
}

static void on_received(void *context, const struct route *route, struct slice datagram)
{
    struct stage *stage = context;
    if (stage->guest.received == NULL) {
        h248_receive(stage, route, datagram);
    } else if (stage_hears(stage, route)) {
        stage->refusal = NULL;
        stage->guest.received(stage->guest.context, route, datagram);
    }
}

static void on_lost(void *context, const struct route *route, const char *why)
{
    struct stage *stage = context;
    if (!stage->has_remote || !endpoint_equal(&route->remote, &stage->route.remote))
        return;
    stage->refusal = why;
    if (stage->guest.lost != NULL)
        stage->guest.lost(stage->guest.context, route, why);
}

/* The first signal lets the cases tidy up. A second one has its usual effect. */
static void on_watch(evutil_socket_t signal_number, short what, void *context)
{
    (void)signal_number;
    struct stage *stage = context;
    if (!(what & EV_SIGNAL))
        return;
    stage->is_interrupted = true;
    event_del(stage->watches[1]);
    event_del(stage->watches[2]);
}

static void watch(struct stage *stage)
{
    struct event_base *events = stage->network.events;
    const struct timeval tick = clock_interval(TICK);
    stage->watches[0] = memory_check(event_new(events, -1, EV_PERSIST, on_watch, stage));
    stage->watches[1] = memory_check(evsignal_new(events, SIGINT, on_watch, stage));
    stage->watches[2] = memory_check(evsignal_new(events, SIGTERM, on_watch, stage));
    for (size_t i = 0; i < COUNT_OF(stage->watches); i++)
        event_add(stage->watches[i], i == 0 ? &tick : NULL);
}

bool stage_open(struct stage *stage, struct address *local, const struct endpoint *remote,
                struct error *error)
{
    stage->network.events = memory_check(event_base_new());
    /* A gateway remembers the IDs of an earlier run for a while. */
    stage->first_id = stage->next_id = 1000 + random_u32() % (UINT32_MAX / 4);
    stage->version = stage->profile->version;
    stage->encoding = stage->profile->encoding == H248_TEXT ? H248_TEXT : H248_BINARY;
    watch(stage);
    const struct transport_handler handler = {on_received, on_lost, stage};
    struct transport *transport =
        transport_open(&stage->network, local, remote == NULL, handler, error);
    stage->route =
        (struct route){.transport = transport, .kind = local->kind, .local = local->endpoint};
    stage->has_remote = remote != NULL;
    if (transport == NULL ||
        (remote != NULL && (!transport_route(transport, remote, &stage->route, error) ||
                            !transport_restrict(&stage->route, error))))
        return false;
    if (stage->profile->mid != NULL)
        stage->mid = *stage->profile->mid;
    else
        h248_mid_set(&stage->arena, &stage->mid, &local->endpoint);
    return true;
}

struct endpoint stage_media_address(const struct stage *stage)
{
    struct endpoint local =
        stage->profile->local_msrp.length != 0 ? stage->profile->local_msrp : stage->route.local;
    local.port = 0;
    return local;
}

const struct tls_identity *stage_identity(struct stage *stage, struct error *error)
{
    const struct endpoint address = stage_media_address(stage);
    if (stage->identity == NULL)
        stage->identity =
            tls_identity_new(&stage->profile->tls, endpoint_host_text(&address).text, error);
    return stage->identity;
}

void stage_turn(struct stage *stage)
{
    event_base_loop(stage->network.events, EVLOOP_ONCE);
    /* What came while this process was not running must be read before any wait is called over. */
    const uint64_t now = clock_now();
    event_base_loop(stage->network.events, EVLOOP_NONBLOCK | EVLOOP_ONCE);
    struct play *play = NULL;
    LIST_FOREACH (play, &stage->plays, entry)
        play_advance(play, now);
}

void stage_wait(struct stage *stage, uint64_t milliseconds)
{
    const uint64_t deadline = clock_now() + milliseconds;
    while (clock_now() < deadline && !stage->is_interrupted)
        stage_turn(stage);
}

void stage_close(struct stage *stage)
{
    transport_close(stage->route.transport);
    for (size_t i = 0; i < COUNT_OF(stage->watches) && stage->watches[i] != NULL; i++)
        event_free(stage->watches[i]);
    if (stage->network.events != NULL)
        event_base_free(stage->network.events);
    tls_identity_free(stage->identity);
    map_free(&stage->put_off, NULL);
    arena_free(&stage->scratch);
    arena_free(&stage->arena);
}
