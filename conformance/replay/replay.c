#include "conformance/replay/replay.h"

static void complain(struct replay *replay, const char *path, const char *problem)
{
    report_trouble(replay->report, "%s: %s", path, problem);
}

static void note_unused_msrp(const struct recording *recording, struct result *result)
{
    size_t count = 0;
    uint64_t first = 0;
    for (size_t i = 0; i < recording->count; i++) {
        const struct recorded *item = &recording->items[i];
        if (item->frame != NULL && item->frame->head.kind != MSRP_RESPONSE && !item->used &&
            count++ == 0)
            first = item->place.frame;
    }
    if (count > 0)
        result_note(result, VERDICT_SKIP, WIRE_MSRP, first,
                    "%zu MSRP requests from here on belong to no session that the capture sets up",
                    count);
}

static void replay_gateway(struct replay *replay, struct recording *recording, const char *gateway,
                           bool last, struct result *result)
{
    const struct cli *cli = replay->cli;
    struct plan plan = {.vocabulary = {.registry = cli->registry, .dialect = cli->dialect},
                        .result = result};
    struct error error;
    plan_build(&plan, recording, gateway);
    if (last)
        note_unused_msrp(recording, result);
    if (plan.step_count == 0 || (target_prepare(replay->options.target, cli, NULL, 0, &error) &&
                                 player_run(&plan, &replay->options, &error))) {
        report_add(replay->report, result);
    } else {
        complain(replay, result->name, error.text);
        replay->abandoned = true;
    }
    plan_free(&plan);
}

static void replay_recording(struct replay *replay, struct recording *recording, const char *path)
{
    const char **gateways = NULL;
    const size_t count = recording_gateways(recording, &gateways);
    if (recording->problem != NULL || count == 0) {
        /* What is missing may have caused, or been caused by, anything else. */
        struct result result = {.name = path, .cut_short[WIRE_MSRP] = recording->problem != NULL};
        if (recording->problem != NULL)
            result_note(&result, VERDICT_INCONCLUSIVE, WIRE_H248, recording->problem_frame, "%s",
                        recording->problem);
        else
            result_note(&result, VERDICT_SKIP, WIRE_H248, 0,
                        "the capture has no commands from a controller");
        report_add(replay->report, &result);
        return;
    }
    for (size_t i = 0; i < count && !replay->abandoned; i++) {
        struct result result = {0};
        result.name =
            count == 1 ? path : arena_printf(&result.arena, "%s, gateway %s", path, gateways[i]);
        replay_gateway(replay, recording, gateways[i], i + 1 == count, &result);
        arena_free(&result.arena);
    }
}

bool replay_input(void *context, const struct input *input, struct report *report)
{
    struct replay *replay = context;
    struct recording recording = {0};
    struct error error;
    replay->report = report;
    if (recording_load(&recording, &input->source, &error))
        replay_recording(replay, &recording, input->name);
    else
        complain(replay, input->name, error.text);
    arena_free(&recording.arena);
    return !replay->abandoned;
}
