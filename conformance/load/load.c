/* What a load run needs before it starts, and its reports. */
#include "conformance/load/load.h"

#include <math.h>
#include <stdlib.h>

#include "conformance/load/state.h"
#include "conformance/report/terminal.h"
#include "conformance/run/partner.h"
#include "conformance/target.h"
#include "net/descriptors.h"
#include "util/log.h"

enum {
    SPARE_DESCRIPTORS = 64
};

/* libevent's usual timers count milliseconds, and its exact ones cost a call in each turn. */
static struct event_base *new_events(const struct load_plan *plan)
{
    struct event_config *config = memory_check(event_config_new());
    if (!isinf(plan->message_rate) && !isinf(plan->transaction_rate))
        event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);
    struct event_base *events = memory_check(event_base_new_with_config(config));
    event_config_free(config);
    return events;
}

static bool open_media(struct load *load, struct error *error)
{
    const struct load_plan *plan = load->plan;
    const struct profile *profile = load->profile;
    const uint64_t limit = descriptors_raise_limit();
    if (plan->sessions + SPARE_DESCRIPTORS > limit)
        return FAIL(error, "--sessions %zu needs as many open files, and ulimit -n allows %zu",
                    plan->sessions, limit);
    load->listening = profile->local_msrp;
    if (load->listening.length == 0 && plan->relay.length == 0)
        endpoint_from_host(slice_str("127.0.0.1"), 0, &load->listening);
    if ((load->listening.length == 0 && !address_route_to(&plan->relay, &load->listening, error)) ||
        (profile->uses_tls &&
         (load->identity = tls_identity_new(
              &profile->tls, endpoint_host_text(&load->listening).text, error)) == NULL))
        return false;
    load->hub = msrp_hub_new(&load->network, lines_handler(load));
    return !plan->bypasses ||
           msrp_hub_listen(load->hub, &load->listening, profile->uses_tls, error);
}

static struct gateway *add_gateway(struct load *load)
{
    struct gateway *gateway = &load->gateways[load->gateway_count++];
    gateway->load = load;
    return gateway;
}

static bool open_towards(struct load *load, const struct address *remote, struct error *error)
{
    struct address local = load->profile->local_h248;
    const uint16_t port = load->gateway_count == 0 ? local.endpoint.port : 0;
    local.kind = remote->kind;
    if ((local.endpoint.length == 0 || endpoint_is_any(&local.endpoint)) &&
        !address_route_to(&remote->endpoint, &local.endpoint, error))
        return false;
    local.endpoint.port = port;
    return gateway_open(add_gateway(load), &local, remote, error);
}

static bool open_gateways(struct load *load, const struct cli *cli, struct options *options,
                          struct target *target, struct error *error)
{
    const struct load_plan *plan = load->plan;
    load->gateways = arena_new(&load->arena, (plan->gateway_count + 1) * sizeof *load->gateways);
    for (size_t i = 0; i < plan->gateway_count; i++) {
        if (!open_towards(load, &plan->gateways[i], error))
            return false;
    }
    if (plan->bypasses || plan->gateway_count > 0)
        return true;
    if (options->listen.endpoint.length != 0) {
        if (!gateway_open(add_gateway(load), &options->listen, NULL, error))
            return false;
        partner_say_ready(&options->listen);
        return true;
    }
    const char *const flags[] = {"--log=error", "--msrps=127.0.0.1:0"};
    return target_prepare(target, cli, flags, load->profile->uses_tls ? 2 : 1, error) &&
           open_towards(load, &target->address, error);
}

/* Reports */

static const char *describe_target(struct arena *arena, const struct load *load, bool is_own)
{
    const struct load_plan *plan = load->plan;
    if (plan->bypasses)
        return plan->relay.length != 0
                   ? arena_printf(arena, "The relay at %s", endpoint_text(&plan->relay).text)
                   : "The tester's peers, with no hop between them";
    struct buffer text = {0};
    const char *usual = load->gateway_count > 1 ? "The gateways" : "The gateway";
    buffer_add_str(&text, is_own                        ? "The tester's own h248-gateway"
                          : load->profile->name != NULL ? load->profile->name
                                                        : usual);
    for (size_t i = 0; i < load->gateway_count && load->gateways[i].has_remote; i++) {
        const struct route *route = &load->gateways[i].partner.route;
        buffer_printf(&text, "%s%s", i == 0 ? " at " : ", ",
                      address_text(route->kind, &route->remote).text);
    }
    return buffer_move(&text, arena).ptr;
}

static void judge(const struct load *load, struct options *options)
{
    struct buffer text = {0};
    text_add_figures(&text, &load->figures);
    terminal_clear_progress();
    printf("%s\n", buffer_str(&text));
    buffer_free(&text);
    if (load->trouble != NULL || load->is_interrupted)
        return;
    struct result result = {.name = "load"};
    result.rerun = arena_printf(&result.arena, "h248-conform load%s", buffer_str(&options->rerun));
    verdict_reach(load->plan, &load->figures, &result);
    report_add(&options->report, &result);
}

static void close_all(struct load *load)
{
    chats_free(load);
    ledger_free(&load->ledger);
    lines_free(load);
    for (size_t i = 0; i < load->gateway_count; i++)
        gateway_close(&load->gateways[i]);
    trials_free(load);
    tls_identity_free(load->identity);
    event_base_free(load->network.events);
    timers_free(&load->timers);
}

static void write_files(struct report *report, const struct figures *figures)
{
    struct buffer out = {0};
    json_add_figures(&out, report, figures);
    report_write_file(report, REPORT_JSON, buffer_slice(&out));
    out.len = 0;
    page_add_figures(&out, report, figures);
    report_write_file(report, REPORT_HTML, buffer_slice(&out));
    buffer_free(&out);
}

static void run(struct load *load, const struct cli *cli, struct options *options)
{
    struct report *report = &options->report;
    struct target target = {0};
    struct error error;
    if (open_media(load, &error) && open_gateways(load, cli, options, &target, &error))
        load_drive(load);
    else
        load->trouble = arena_copy(&load->arena, slice_str(error.text));
    report->target = describe_target(&report->arena, load, target.child != 0);
    if (load->phase != PHASE_MEETING)
        judge(load, options);
    if (load->trouble != NULL || load->is_interrupted)
        report_trouble(report, "%s",
                       load->trouble != NULL ? load->trouble : "the run was interrupted");
    close_all(load);
    if (!target_release(&target, NULL, NULL, &error))
        report_trouble(report, "%s", error.text);
    write_files(report, &load->figures);
}

/* Thousands of refusals would say nothing of a gateway that is only addressed wrongly. */
static bool check_fit(const struct cli *cli, const struct load_plan *plan, struct profile *profile,
                      struct error *error)
{
    for (size_t i = 0; i < plan->gateway_count; i++) {
        const enum misfit misfit =
            partner_find_misfit(profile, cli->registry, &plan->gateways[i], false, error);
        if (misfit == MISFIT_FOUND || misfit == MISFIT_TLS)
            return false;
        if (misfit == MISFIT_MENDED)
            log_warning("%s", error->text);
    }
    return true;
}

void load_run(struct cli *cli, struct options *options)
{
    struct profile profile = {0};
    struct error error;
    if (!options_load_profile(options, cli, &profile, &error) ||
        !check_fit(cli, &options->load, &profile, &error)) {
        report_trouble(&options->report, "%s", error.text);
        arena_free(&profile.arena);
        return;
    }
    struct load *load = memory_new(sizeof *load);
    load->plan = &options->load;
    load->profile = &profile;
    const bool is_bare = profile.dialect == H248_BARE && profile.encoding != H248_TEXT;
    load->vocabulary = (struct h248_vocabulary){cli->registry, is_bare ? H248_BARE : H248_WRAPPED};
    load->settings = transactor_defaults(load->vocabulary);
    load->network.events = new_events(load->plan);
    load->prefix = random_id();
    for (enum chat_state state = 0; state < CHAT_STATE_COUNT; state++)
        TAILQ_INIT(&load->chats[state]);
    body_prepare(load);
    run(load, cli, options);
    arena_free(&load->figures.arena);
    arena_free(&load->scratch);
    arena_free(&load->arena);
    free(load);
    arena_free(&profile.arena);
}
