#include "net/resolver.h"

#include <event2/dns.h>
#include <stdlib.h>

#include "net/address.h"
#include "util/buffer.h"

struct resolver {
    const struct network *network;
    struct evdns_base *dns; /* made for the first name */
    size_t unanswered;      /* by libevent */
};

struct lookup {
    struct resolver *resolver;
    uint16_t port;
    resolver_callback *callback; /* NULL once it is cancelled */
    void *context;
    struct evdns_getaddrinfo_request *request; /* while libevent has yet to answer */
    struct event *answer;
    struct resolution resolution;
};

static bool is_confined(const struct resolver *resolver)
{
    return resolver->network->allow != NULL && resolver->network->allow->count == 0;
}

static void release(struct lookup *lookup)
{
    event_free(lookup->answer);
    free(lookup);
}

static void on_answer(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    (void)what;
    struct lookup *lookup = context;
    lookup->callback(lookup->context, &lookup->resolution);
    release(lookup);
}

static void add_address(struct lookup *lookup, struct endpoint address)
{
    const struct allow_list *allow = lookup->resolver->network->allow;
    struct resolution *resolution = &lookup->resolution;
    address.port = lookup->port;
    if (allow != NULL && !allow_has(allow, &address))
        resolution->problem = "it is not in the --allow networks";
    else if (resolution->count < RESOLVER_MAX_ADDRESSES)
        resolution->addresses[resolution->count++] = address;
}

static void on_resolved(int result, struct evutil_addrinfo *list, void *context)
{
    struct lookup *lookup = context;
    lookup->request = NULL;
    lookup->resolver->unanswered--;
    lookup->resolution.problem =
        result == EVUTIL_EAI_CANCEL
            ? "it is not in the hosts file, and without --allow DNS is not asked"
            : evutil_gai_strerror(result);
    for (const struct evutil_addrinfo *item = list; item != NULL; item = item->ai_next)
        add_address(lookup, address_from_socket(item->ai_addr));
    if (list != NULL)
        evutil_freeaddrinfo(list);
    if (lookup->callback == NULL)
        release(lookup);
    else
        event_active(lookup->answer, EV_TIMEOUT, 0);
}

static void ask_by_name(struct lookup *lookup, struct slice host)
{
    struct resolver *resolver = lookup->resolver;
    if (resolver->dns == NULL) {
        resolver->dns = memory_check(evdns_base_new(resolver->network->events, 0));
        evdns_base_resolv_conf_parse(resolver->dns,
                                     is_confined(resolver) ? DNS_OPTION_HOSTSFILE : DNS_OPTIONS_ALL,
                                     "/etc/resolv.conf");
    }
    const struct evutil_addrinfo hints = {.ai_socktype = SOCK_STREAM};
    struct buffer name = {0};
    buffer_add(&name, host);
    resolver->unanswered++;
    struct evdns_getaddrinfo_request *request =
        evdns_getaddrinfo(resolver->dns, buffer_str(&name), NULL, &hints, on_resolved, lookup);
    buffer_free(&name);
    lookup->request = request;
    if (request != NULL && is_confined(resolver))
        evdns_getaddrinfo_cancel(request);
}

struct lookup *resolver_ask(struct resolver *resolver, struct slice host, uint16_t port,
                            resolver_callback *callback, void *context)
{
    struct lookup *lookup = memory_new(sizeof *lookup);
    *lookup = (struct lookup){
        .resolver = resolver, .port = port, .callback = callback, .context = context};
    lookup->answer = memory_check(evtimer_new(resolver->network->events, on_answer, lookup));
    struct endpoint address;
    if (endpoint_from_host(host, port, &address)) {
        add_address(lookup, address);
        event_active(lookup->answer, EV_TIMEOUT, 0);
    } else {
        ask_by_name(lookup, host);
    }
    return lookup;
}

void resolver_cancel(struct lookup *lookup)
{
    if (lookup == NULL)
        return;
    lookup->callback = NULL;
    if (lookup->request == NULL)
        release(lookup);
    else if (!is_confined(lookup->resolver))
        evdns_getaddrinfo_cancel(lookup->request);
}

struct resolver *resolver_new(const struct network *network)
{
    struct resolver *resolver = memory_new(sizeof *resolver);
    resolver->network = network;
    return resolver;
}

void resolver_free(struct resolver *resolver)
{
    if (resolver == NULL)
        return;
    /* libevent lets go of a cancelled request only from its loop. */
    if (resolver->unanswered > 0)
        event_base_loop(resolver->network->events, EVLOOP_NONBLOCK);
    if (resolver->dns != NULL)
        evdns_base_free(resolver->dns, 0);
    free(resolver);
}
