/* The stack as a whole. */
#include <stdlib.h>

#include "controller/sip/stack.h"
#include "util/log.h"

struct sip_grave {
    SLIST_ENTRY(sip_grave) entry;
    void (*release)(void *object);
    void *object;
};

static void sweep(void *context)
{
    struct sip *sip = context;
    struct sip_grave *grave = SLIST_FIRST(&sip->graves);
    SLIST_INIT(&sip->graves);
    while (grave != NULL) {
        struct sip_grave *next = SLIST_NEXT(grave, entry);
        grave->release(grave->object);
        free(grave);
        grave = next;
    }
}

void sip_bury(struct sip *sip, void (*release)(void *object), void *object)
{
    struct sip_grave *grave = memory_new(sizeof *grave);
    *grave = (struct sip_grave){.release = release, .object = object};
    SLIST_INSERT_HEAD(&sip->graves, grave, entry);
    if (!timer_is_running(&sip->sweep))
        timer_start(sip->timers, &sip->sweep, 0, sweep, sip);
}

static void release_packet(void *packet)
{
    sip_packet_free(packet);
}

void sip_bury_packet(struct sip *sip, struct sip_packet *packet)
{
    sip_bury(sip, release_packet, packet);
}

struct sip *sip_new(const struct network *network, const struct sip_settings *settings,
                    struct timers *timers, struct sip_handler handler)
{
    struct sip *sip = memory_new(sizeof *sip);
    sip->network = network;
    sip->settings = settings;
    sip->timers = timers;
    sip->handler = handler;
    STAILQ_INIT(&sip->ports);
    TAILQ_INIT(&sip->connections);
    sip_open_library(sip);
    sip_open_digest(sip);
    return sip;
}

void sip_free(struct sip *sip)
{
    if (sip == NULL)
        return;
    timer_stop(sip->timers, &sip->sweep);
    sweep(sip);
    map_free(&sip->dialogs, sip_dialog_free);
    map_free(&sip->clients, sip_client_free);
    map_free(&sip->servers, sip_server_free);
    map_free(&sip->servers_by_origin, NULL);
    sip_close_connections(sip);
    sip_close_ports(sip);
    sip_close_digest(sip);
    osip_release(sip->library);
    free(sip);
}

bool sip_is_waiting(const struct sip *sip)
{
    return sip->waiting > 0;
}

struct sip_counters sip_counters(const struct sip *sip)
{
    struct sip_counters counters = sip->counters;
    counters.transactions = sip->servers.count + sip->clients.count;
    counters.dialogs = sip->dialogs.count;
    return counters;
}

static void trace_lines(struct slice text)
{
    while (text.len > 0) {
        const struct slice line = slice_next_line(&text);
        log_line(LOG_LEVEL_TRACE, "| %.*s", SLICE_ARG(line));
    }
}

void sip_trace(const char *direction, const struct sip_flow *flow, struct slice head,
               struct slice body)
{
    if (!log_wants(LOG_LEVEL_TRACE))
        return;
    log_line(LOG_LEVEL_TRACE, "%zu octets %s %s:", head.len + body.len, direction,
             address_text(flow->local.kind, &flow->remote).text);
    trace_lines(head);
    trace_lines(body);
}

void sip_receive(struct sip *sip, struct sip_packet *packet, const struct sip_flow *flow)
{
    packet->message.flow = *flow;
    sip->counters.received++;
    sip_trace("from", flow, packet->head, packet->message.body);
    if (packet->fault != NULL) {
        sip_turn_away(sip, packet);
    } else if (packet->is_request) {
        sip_take_request(sip, packet);
        return;
    } else {
        sip_take_response(sip, packet);
    }
    sip_packet_free(packet);
}
