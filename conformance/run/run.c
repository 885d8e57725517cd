#include "conformance/run/run.h"

#include <errno.h>
#include <sys/stat.h>

#include "conformance/check/rules.h"
#include "conformance/report/terminal.h"
#include "conformance/rules/rules.h"
#include "conformance/run/own_gateway.h"
#include "conformance/run/partner.h"
#include "conformance/run/schedule.h"
#include "conformance/run/strays.h"
#include "conformance/target.h"
#include "net/address.h"
#include "util/log.h"
#include "util/utf8.h"

static bool load(struct cli *cli, const struct options *options, struct profile *profile,
                 struct selection *selection)
{
    struct error error;
    if (!options_load_profile(options, cli, profile, &error)) {
        log_error("%s", error.text);
        return false;
    }
    const struct script_setting setting = {
        .registry = cli->registry,
        .encoding = profile->encoding == H248_TEXT ? H248_TEXT : H248_BINARY};
    selection->is_for_controller = options->controller.endpoint.length != 0;
    if (!selection_load(selection, setting, cli->operands + 1, (size_t)cli->operand_count - 1))
        return false;
    profile_warn_of_strays(profile, selection);
    return true;
}

static bool names_rules(const char *operand)
{
    struct stat status;
    return slice_starts(slice_str(operand), "rule") && stat(operand, &status) != 0;
}

static enum exit_status list_rules(const struct cli *cli)
{
    enum {
        WIDTH = 42
    };
    for (int i = 1; i < cli->operand_count; i++) {
        const char *prefix = strcmp(cli->operands[i], "rules") == 0 ? "rule/" : cli->operands[i];
        size_t count = 0;
        for (const struct rule *rule = rule_table; rule->id != NULL; rule++) {
            if (suite_prefix_selects(prefix, rule->id))
                count += printf("%-*s  %-6s  %s\n", WIDTH, rule->id,
                                rule->level == RULE_MUST ? "must" : "should", rule->title) > 0;
        }
        for (const struct check_rule *rule = check_rules; rule < check_rules + CHECK_RULE_COUNT;
             rule++) {
            if (rule->title != NULL && suite_prefix_selects(prefix, rule->id))
                count += printf("%-*s  %-6s  %s\n", WIDTH, rule->id,
                                rule->verdict == VERDICT_FAIL ? "must" : "should", rule->title) > 0;
        }
        if (count == 0)
            return cli_usage_error(cli, "\"%s\" selects no rule; \"list rule/\" has their names",
                                   prefix);
    }
    return EXIT_GOOD;
}

enum exit_status list_cases(struct cli *cli, const struct options *options)
{
    if (cli->operand_count > 1 && names_rules(cli->operands[1]))
        return list_rules(cli);
    struct profile profile = {0};
    struct selection selection = {0};
    const bool ok = load(cli, options, &profile, &selection);
    size_t width = 0;
    for (size_t i = 0; ok && i < selection.count; i++) {
        const size_t length = strlen(selection.cases[i]->script.name);
        width = length > width ? length : width;
    }
    for (size_t i = 0; ok && i < selection.count; i++) {
        const struct script *script = &selection.cases[i]->script;
        struct buffer name = {0};
        utf8_escape(&name, slice_str(script->name), "");
        printf("%-*s  %-6s  %s\n", (int)width, buffer_str(&name), level_name(script->level),
               script->title != NULL ? script->title : "");
        buffer_free(&name);
    }
    selection_free(&selection);
    arena_free(&profile.arena);
    return ok ? EXIT_GOOD : EXIT_TROUBLE;
}

static bool all_play_gateway(const struct selection *selection)
{
    for (size_t i = 0; i < selection->count; i++) {
        if (!selection->cases[i]->script.plays_gateway)
            return false;
    }
    return true;
}

static bool meet_partner(struct cli *cli, struct options *options, struct schedule *schedule,
                         struct target *target, struct error *error)
{
    struct stage *stage = schedule->stage;
    struct address *local = &options->listen;
    const bool listening = local->endpoint.length != 0;
    schedule->as_gateway = options->controller.endpoint.length != 0 ||
                           (listening && all_play_gateway(schedule->selection));
    stage->is_own_gateway =
        !listening && !schedule->as_gateway && options->gateway.endpoint.length == 0;
    if (stage->is_own_gateway) {
        local->kind = options->transport;
        endpoint_from_host(slice_str("127.0.0.1"), 0, &local->endpoint);
    }
    if (!partner_open_stage(stage, schedule->as_gateway ? &options->controller : &options->gateway,
                            local, error) ||
        (stage->is_own_gateway && !own_gateway_start(target, cli, stage, local, error)))
        return false;
    if (listening)
        partner_say_ready(local);
    return schedule->as_gateway || partner_meet_gateway(stage, error);
}

static const char *describe_target(struct arena *arena, const struct schedule *schedule)
{
    const struct stage *stage = schedule->stage;
    const char *name = stage->is_own_gateway  ? "The tester's own h248-gateway"
                       : schedule->as_gateway ? "The controller"
                                              : "The gateway";
    if (!stage->has_remote)
        return name;
    return arena_printf(arena, "%s at %s, H.248 version %ld in %s",
                        stage->profile->name != NULL ? stage->profile->name : name,
                        address_text(stage->route.kind, &stage->route.remote).text,
                        stage->version > 0 ? stage->version : 1,
                        stage->encoding == H248_TEXT ? "text" : "binary");
}

/* A gateway that leaves wants its last ServiceChange answered. */
static void keep_answering(void *context)
{
    stage_turn(context);
}

static void run_loaded(struct cli *cli, struct options *options, struct profile *profile,
                       const struct selection *selection)
{
    struct report *report = &options->report;
    struct stage stage = {.profile = profile, .registry = cli->registry, .strict = options->strict};
    struct schedule schedule = {.stage = &stage, .selection = selection, .options = options};
    struct target target = {0};
    struct error error;
    if ((options->evidence == NULL || options_make_folder(options->evidence, &error)) &&
        meet_partner(cli, options, &schedule, &target, &error))
        schedule_run(&schedule);
    else if (!stage.is_interrupted)
        report_trouble(report, "%s", error.text);
    if (stage.is_interrupted)
        report_trouble(report, "the run was interrupted");
    report->target = describe_target(&report->arena, &schedule);
    if (!target_release(&target, keep_answering, &stage, &error))
        report_trouble(report, "%s", error.text);
    stage_close(&stage);
}

void run_cases(struct cli *cli, struct options *options)
{
    struct profile profile = {0};
    struct selection selection = {0};
    if (load(cli, options, &profile, &selection))
        run_loaded(cli, options, &profile, &selection);
    else
        report_trouble(&options->report, "nothing was run");
    selection_free(&selection);
    arena_free(&profile.arena);
}
