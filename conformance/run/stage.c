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

static void on_refused(void *context)
{
    struct stage *stage = context;
    stage->is_refused = true;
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

bool stage_open(struct stage *stage, struct endpoint *local, const struct endpoint *remote,
                struct error *error)
{
    stage->network.events = memory_check(event_base_new());
    /* A gateway remembers the IDs of an earlier run for a while. */
    stage->first_id = stage->next_id = 1000 + random_u32() % (UINT32_MAX / 4);
    stage->version = stage->profile->version;
    stage->encoding = stage->profile->encoding == H248_TEXT ? H248_TEXT : H248_BINARY;
    watch(stage);
    const struct udp_handler handler = {h248_receive, on_refused, stage};
    stage->route.socket = udp_open(&stage->network, local, handler, error);
    if (stage->route.socket == NULL ||
        (remote != NULL && !udp_connect(stage->route.socket, remote, error)))
        return false;
    stage->route.local = *local;
    stage->has_remote = remote != NULL;
    if (remote != NULL)
        stage->route.remote = *remote;
    if (stage->profile->mid != NULL)
        stage->mid = *stage->profile->mid;
    else
        h248_mid_set(&stage->arena, &stage->mid, local);
    return true;
}

struct endpoint stage_media_address(const struct stage *stage)
{
    struct endpoint local =
        stage->profile->local_msrp.length != 0 ? stage->profile->local_msrp : stage->route.local;
    local.port = 0;
    return local;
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

void stage_close(struct stage *stage)
{
    udp_close(stage->route.socket);
    for (size_t i = 0; i < COUNT_OF(stage->watches) && stage->watches[i] != NULL; i++)
        event_free(stage->watches[i]);
    if (stage->network.events != NULL)
        event_base_free(stage->network.events);
    map_free(&stage->put_off, NULL);
    arena_free(&stage->scratch);
    arena_free(&stage->arena);
}
