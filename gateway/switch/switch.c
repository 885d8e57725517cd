#include <stdlib.h>

#include "gateway/switch/state.h"
#include "util/log.h"

struct msrp_switch *switch_new(const struct network *network, struct endpoint *endpoint,
                               uint64_t (*now)(void), switch_flow_test *flows, struct error *error)
{
    struct msrp_switch *msrp = memory_new(sizeof *msrp);
    msrp->now = now;
    msrp->flows = flows;
    TAILQ_INIT(&msrp->timers);
    msrp->hub = msrp_hub_new(network, connection_handler(msrp));
    if (!msrp_hub_listen(msrp->hub, endpoint, error)) {
        switch_free(msrp);
        return NULL;
    }
    msrp->endpoint = *endpoint;
    return msrp;
}

void switch_free(struct msrp_switch *msrp)
{
    if (msrp == NULL)
        return;
    while (!LIST_EMPTY(&msrp->connections))
        connection_close(LIST_FIRST(&msrp->connections));
    msrp_hub_free(msrp->hub);
    map_free(&msrp->sessions, NULL);
    map_free(&msrp->rooms, NULL);
    map_free(&msrp->deliveries, NULL);
    buffer_free(&msrp->frame);
    free(msrp);
}

void switch_tick(struct msrp_switch *msrp)
{
    deliveries_expire(msrp);
    connections_resume(msrp, NULL);

    const uint64_t now = msrp->now();
    struct connection *next = NULL;
    for (struct connection *connection = LIST_FIRST(&msrp->connections); connection != NULL;
         connection = next) {
        next = LIST_NEXT(connection, entry);
        if (LIST_EMPTY(&connection->sessions) && now - connection->opened >= UNBOUND_TIMEOUT) {
            log_warning("%s: closed: no SEND has named a session",
                        endpoint_text(msrp_link_remote(connection->link)).text);
            connection_close(connection);
        }
    }
}

const struct endpoint *switch_endpoint(const struct msrp_switch *msrp)
{
    return &msrp->endpoint;
}

bool switch_has_session_id(const struct msrp_switch *msrp, struct slice session_id)
{
    return map_get(&msrp->sessions, session_id) != NULL;
}
