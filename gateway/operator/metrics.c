#include "gateway/operator/metrics.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/http.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "codec/h248/text/tokens.h"
#include "net/listener.h"

enum {
    LONGEST_HEAD = 8192,
    PATIENCE = 30, /* seconds */
    FORBIDDEN = 403,
};

struct metrics {
    struct evhttp *http;
    struct listener_guard *guard;
};

struct page {
    struct buffer *out;
    bool with_help;
};

static void describe(const struct page *page, const char *name, const char *help)
{
    if (page->with_help)
        buffer_printf(page->out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name,
                      strstr(name, "_total") != NULL ? "counter" : "gauge");
}

static void add(const struct page *page, const char *name, uint64_t value, const char *help)
{
    describe(page, name, help);
    buffer_printf(page->out, "%s %" PRIu64 "\n", name, value);
}

static void add_by_code(const struct page *page, const char *name, const uint64_t *counts,
                        size_t count, const char *help)
{
    describe(page, name, help);
    for (size_t code = 0; code < count; code++) {
        if (counts[code] > 0)
            buffer_printf(page->out, "%s{code=\"%zu\"} %" PRIu64 "\n", name, code, counts[code]);
    }
}

static void add_switch(const struct page *page, const struct switch_counters *counters)
{
    add(page, "msrp_sessions", counters->sessions, "Streams with MSRP");
    add(page, "msrp_connections", counters->connections, "Connections");
    add(page, "msrp_connections_refused_total", counters->connections_refused,
        "Those over the limit");
    add(page, "msrp_sessions_failed_total", counters->connections_failed,
        "Times that a session lost its connection, or got none");
    add(page, "msrp_messages_received_total", counters->messages, "Messages that came whole");
    add(page, "msrp_messages_unheard_total", counters->unheard, "Messages that had no recipient");
    add(page, "msrp_deliveries_total", counters->delivered,
        "Messages that a recipient acknowledged");
    add_by_code(page, "msrp_refusals_total", counters->refusals, COUNT_OF(counters->refusals),
                "Requests that were refused");
    add_by_code(page, "msrp_failures_total", counters->failures, COUNT_OF(counters->failures),
                "Deliveries that failed");
}

static void add_media(const struct page *page, const struct media_counters *counters)
{
    add(page, "rtp_streams", counters->legs, "Streams with RTP");
    add(page, "rtp_packets_received_total", counters->packets[FROM_PEER],
        "Data packets that were taken");
    add(page, "rtp_packets_sent_total", counters->packets[TO_PEER], "Data packets that were sent");
    describe(page, "rtp_packets_dropped_total", "RTP and RTCP packets that went no further");
    for (enum media_drop reason = 0; reason < DROP_REASONS; reason++)
        buffer_printf(page->out, "rtp_packets_dropped_total{reason=\"%s\"} %" PRIu64 "\n",
                      media_drop_name(reason), counters->drops[reason]);
}

void metrics_write(struct server *server, struct buffer *out, bool with_help)
{
    const struct page page = {out, with_help};
    const struct core *core = &server->core;
    const struct transactor_counters layer = transactor_counters(server->transactor);
    add(&page, "h248_registered", server->association.state == ASSOCIATION_REGISTERED,
        "1 with a controller");
    add(&page, "h248_contexts", core->model.contexts.count, "Contexts");
    add(&page, "h248_terminations", core->model.terminations.count - core->model.idle_count,
        "Terminations in contexts");
    add(&page, "h248_cached_replies", layer.cached, "Transactions that are remembered");
    add(&page, "h248_cached_reply_bytes", layer.cached_octets, "Their size");
    add(&page, "h248_messages_received_total", layer.received, "Messages received");
    add(&page, "h248_messages_sent_total", layer.sent, "Messages sent");
    add(&page, "h248_messages_malformed_total", layer.malformed, "Messages that could not be read");
    add(&page, "h248_transactions_executed_total", layer.executed, "Requests that were run");
    add(&page, "h248_transactions_refused_total", layer.refused,
        "Requests that were refused whole");
    add(&page, "h248_transactions_repeated_total", layer.repeats, "Requests that came again");
    add(&page, "h248_requests_total", layer.requests, "Requests of the gateway's own");
    add(&page, "h248_requests_retransmitted_total", layer.retransmissions, "Repetitions of those");
    add(&page, "h248_requests_timed_out_total", layer.timeouts, "Those that were never answered");
    add(&page, "h248_requests_lost_total", outbox_losses(server->outbox),
        "Notifications that were given up");
    add(&page, "h248_events_total", core->counters.events, "Events that were recognised");
    add(&page, "h248_signals_total", core->counters.signals, "Signals that were started");
    describe(&page, "h248_commands_total", "Commands received");
    for (size_t verb = 1; verb < COUNT_OF(core->counters.commands); verb++)
        buffer_printf(out, "h248_commands_total{command=\"%s\"} %" PRIu64 "\n",
                      token_name(token_verbs.tokens[verb - 1]), core->counters.commands[verb]);
    add_by_code(&page, "h248_errors_total", core->counters.errors, COUNT_OF(core->counters.errors),
                "Commands and actions that were refused");
    add_switch(&page, switch_counters(core->msrp));
    add_media(&page, media_counters(core->media));
}

static void on_request(struct evhttp_request *request, void *context)
{
    struct server *server = context;
    const struct endpoint remote =
        address_from_socket(evhttp_connection_get_addr(evhttp_request_get_connection(request)));
    if (!allow_has(&server->config->allow, &remote)) {
        evhttp_send_error(request, FORBIDDEN, "Not in the --allow networks");
        return;
    }
    struct buffer text = {0};
    /* libevent 2.1 sends whatever body it is given, even in answer to HEAD. */
    if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD) {
        metrics_write(server, &text, true);
        evbuffer_add(evhttp_request_get_output_buffer(request), text.data, text.len);
    }
    evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type",
                      "text/plain; version=0.0.4");
    evhttp_send_reply(request, HTTP_OK, "OK", NULL);
    buffer_free(&text);
}

struct metrics *metrics_open(struct server *server, struct endpoint *endpoint, struct error *error)
{
    const int fd = address_bind(endpoint, TRANSPORT_TCP, error);
    if (fd < 0)
        error_prefix(error, "--metrics");
    if (fd < 0)
        return NULL;
    struct metrics *metrics = memory_new(sizeof *metrics);
    metrics->http = memory_check(evhttp_new(server->network.events));
    evhttp_set_allowed_methods(metrics->http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_max_headers_size(metrics->http, LONGEST_HEAD);
    evhttp_set_max_body_size(metrics->http, 0);
    evhttp_set_timeout(metrics->http, PATIENCE);
    evhttp_set_cb(metrics->http, "/metrics", on_request, server);
    struct evhttp_bound_socket *bound =
        listen(fd, SOMAXCONN) == 0 ? evhttp_accept_socket_with_handle(metrics->http, fd) : NULL;
    if (bound != NULL) {
        metrics->guard = listener_guard_new(evhttp_bound_socket_get_listener(bound));
        return metrics;
    }
    const char *cause = strerror(errno);
    error_set(error, "cannot serve metrics on %s: %s", endpoint_text(endpoint).text, cause);
    close(fd);
    metrics_close(metrics);
    return NULL;
}

void metrics_close(struct metrics *metrics)
{
    if (metrics == NULL)
        return;
    listener_guard_free(metrics->guard);
    evhttp_free(metrics->http);
    free(metrics);
}
