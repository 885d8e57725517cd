#include <stdlib.h>

#include "gateway/switch/state.h"

enum {
    KIB = 1024,
    MIB = 1024 * KIB,
    SECOND = 1000,
};

struct switch_settings switch_defaults(void)
{
    return (struct switch_settings){
        .chunk_size = (size_t)8 * KIB,
        .head_octets = MSRP_USUAL_HEAD_LIMIT,
        .open_messages = 64,
        .reordered_octets = (size_t)4 * MIB,
        .queued_octets = (size_t)4 * MIB,
        .unanswered_messages = 65536,
        .remembered_messages = 16384,
        .connections = 100000,
        .unbound_connections = 4096,
        .response_time = UINT64_C(30) * SECOND, /* RFC 4975 7.1.1 */
        .report_time = UINT64_C(120) * SECOND,  /* as it suggests there */
        .connect_time = UINT64_C(30) * SECOND,
        .unbound_time = UINT64_C(30) * SECOND,
        .chunk_time = UINT64_C(540) * SECOND, /* RFC 7701 6.1 */
        .stall_time = UINT64_C(2) * SECOND,
    };
}

static bool open_sockets(struct msrp_switch *msrp, const struct network *network,
                         struct switch_settings *settings, struct error *error)
{
    const bool secure = settings->secure.length != 0;
    const struct tls_files *files = &settings->tls;
    if (!secure && (files->certificate != NULL || files->key != NULL || files->authorities != NULL))
        return FAIL(error, "[tls] is of no use without --msrps");
    const struct endpoint_text address = endpoint_host_text(&settings->secure);
    if (secure &&
        (msrp->identity = tls_identity_new(
             files, settings->host != NULL ? settings->host : address.text, error)) == NULL)
        return false;
    msrp->hub = msrp_hub_new(network, connection_handler(msrp));
    const bool has_plain = msrp_hub_listen(msrp->hub, &settings->plain, false, error);
    if (has_plain && (!secure || msrp_hub_listen(msrp->hub, &settings->secure, true, error)))
        return true;
    error_prefix(error, "%s", has_plain ? "--msrps" : "--msrp");
    return false;
}

struct msrp_switch *switch_new(const struct network *network, struct switch_settings *settings,
                               struct timers *timers, uint64_t (*now)(void),
                               const struct switch_handler *handler, struct error *error)
{
    struct msrp_switch *msrp = memory_new(sizeof *msrp);
    msrp->settings = settings;
    msrp->handler = handler;
    msrp->timers = timers;
    msrp->now = now;
    msrp->resolver = resolver_new(network);
    TAILQ_INIT(&msrp->unbound);
    TAILQ_INIT(&msrp->remembered);
    TAILQ_INIT(&msrp->stirred);
    TAILQ_INIT(&msrp->busy);
    if (open_sockets(msrp, network, settings, error))
        return msrp;
    switch_free(msrp);
    return NULL;
}

void switch_free(struct msrp_switch *msrp)
{
    if (msrp == NULL)
        return;
    switch_settle(msrp);
    while (!TAILQ_EMPTY(&msrp->unbound))
        connection_close(TAILQ_FIRST(&msrp->unbound), NULL);
    msrp_hub_free(msrp->hub);
    resolver_free(msrp->resolver);
    tls_identity_free(msrp->identity);
    map_free(&msrp->sessions, NULL);
    map_free(&msrp->rooms, NULL);
    timer_stop(msrp->timers, &msrp->forgetting);
    tickets_free(&msrp->tickets);
    map_free(&msrp->shown, NULL);
    map_free(&msrp->dialled, NULL);
    buffer_free(&msrp->frame);
    buffer_free(&msrp->chunk);
    buffer_free(&msrp->key);
    arena_free(&msrp->scratch);
    free(msrp);
}

bool switch_settle(struct msrp_switch *msrp)
{
    bool has_worked = false;
    for (;; has_worked = true) {
        struct relay *relay = TAILQ_FIRST(&msrp->stirred);
        struct connection *connection = TAILQ_FIRST(&msrp->busy);
        if (relay != NULL) {
            TAILQ_REMOVE(&msrp->stirred, relay, stirred_entry);
            relay->is_stirred = false;
            relay->review(relay->owner);
        } else if (connection != NULL) {
            writer_run(connection);
        } else {
            return has_worked;
        }
    }
}

const struct switch_counters *switch_counters(const struct msrp_switch *msrp)
{
    return &msrp->counters;
}
