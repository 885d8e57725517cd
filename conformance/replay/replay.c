#include "conformance/replay/replay.h"

#include <errno.h>
#include <fcntl.h>

#include "codec/h248/ids.h"
#include "conformance/corpus/corpus.h"
#include "conformance/replay/player.h"
#include "conformance/run/known.h"
#include "conformance/run/partner.h"

struct replay {
    const struct cli *cli;
    const struct options *options;
    struct profile profile;
    struct target target; /* that all captures share */
    struct stage *stage;  /* with --listen, or a profile for --gateway; else NULL */
    FILE *turns;          /* the jobs lock it; NULL if there is only one */
    struct report *report;
    bool abandoned; /* nothing further can be played */
};

/* Playing */

/* Calls are apart from one another: each replay has its own mId, port, contexts and locations. But
 * ROOT, a physical termination or an ID that was never given out is the same for all. */
static void take_turn(const struct replay *replay, short kind)
{
    struct flock lock = {.l_type = kind, .l_whence = SEEK_SET};
    while (replay->turns != NULL && fcntl(fileno(replay->turns), F_SETLKW, &lock) != 0 &&
           errno == EINTR)
        continue;
}

struct flags {
    const char **list;
    size_t count;
};

static void add_flag(struct arena *arena, struct flags *flags, const char *flag)
{
    flags->list = arena_extend(arena, flags->list, flags->count, sizeof flag);
    flags->list[flags->count++] = flag;
}

/* What makes our own gateway like the captured one. */
static struct flags flags_for(struct plan *plan)
{
    struct arena *arena = &plan->arena;
    struct flags flags = {0};
    if (plan->uses_tls)
        add_flag(arena, &flags, "--msrps=127.0.0.1:0");
    for (const struct termination *termination = plan->terminations; termination != NULL;
         termination = termination->next) {
        if (termination->home != NULL &&
            h248_termination_kind(termination->id) == H248_TERMINATION_NAMED)
            add_flag(arena, &flags,
                     arena_printf(
                         arena, "--set=gateway.physical=%s",
                         h248_termination_text(arena, plan->vocabulary.registry, termination->id)));
    }
    return flags;
}

/* One flat folder. A digest tells apart the names that become alike there. */
static const char *evidence_path(struct arena *arena, const char *folder, const char *name)
{
    struct slice stem = slice_str(name);
    while (stem.len > 1 && char_in(stem.ptr[0], "./"))
        stem = slice_skip(stem, 1);
    char *flat = arena_copy(arena, stem);
    for (char *at = flat; *at != '\0'; at++) {
        if (!slice_is_word(slice_of(at, 1), ".-"))
            *at = '_';
    }
    return arena_printf(arena, "%s/%s-%06lx.pcap", folder, flat,
                        slice_hash(slice_str(name)) & 0xffffffU);
}

static void skip_for_tls(const struct plan *plan)
{
    struct result *result = plan->result;
    memset(result->matched, 0, sizeof result->matched);
    memset(result->cut_short, 0, sizeof result->cut_short);
    result->finding_count = 0;
    result_note(result, VERDICT_SKIP, WIRE_MSRP, 0, "%s",
                plan->uses_tls
                    ? "the capture has MSRP over TLS, which the gateway does not take"
                    : "the gateway takes MSRP only over TLS, which the capture does not have");
}

/* Fails if the capture has gone badly only because the run is set up for another gateway. */
static bool check_fit(const struct replay *replay, const struct plan *plan, struct error *error)
{
    struct profile profile = {.encoding = plan->encoding,
                              .dialect = plan->dialect_sent != H248_AUTO ? plan->dialect_sent
                                                                         : H248_WRAPPED,
                              .uses_tls = plan->uses_tls,
                              .patience = replay->profile.patience};
    const struct target *target = &replay->target;
    struct stage *stage = replay->stage;
    struct error why;
    enum misfit misfit = MISFIT_NONE;
    if (stage == NULL) {
        misfit = partner_find_misfit(&profile, replay->cli->registry, &target->address,
                                     target->has_served, &why);
    } else {
        struct profile *own = stage->profile;
        stage->profile = &profile;
        stage->has_served = target->has_served;
        misfit = misfit_of_gateway(stage, &why);
        stage->profile = own;
    }
    arena_free(&profile.arena);
    if (misfit == MISFIT_TLS)
        skip_for_tls(plan);
    return misfit != MISFIT_FOUND || FAIL(error, "%s", why.text);
}

/* Fails if a gateway that had connected to us has hung up, and does not come back. */
static bool await_connection(struct stage *stage, struct error *error)
{
    enum {
        PAUSE = 20
    };
    if (stage == NULL || stage->route.dials || stage->route.kind == TRANSPORT_UDP)
        return true;
    stage_turn(stage);
    for (uint64_t waited = 0;
         stage->refusal != NULL && !stage->is_interrupted && waited < stage->profile->registration;
         waited += PAUSE)
        stage_wait(stage, PAUSE);
    return stage->refusal == NULL ||
           FAIL(error, "the gateway has hung up, and has not connected again");
}

static bool play(struct replay *replay, struct plan *plan, struct error *error)
{
    const struct options *options = replay->options;
    struct player_options how = {
        .target = &replay->target,
        .stage = replay->stage,
        .profile = &replay->profile,
        .is_strict = options->strict,
        .keeps_time = options->timing == TIMING_CAPTURED,
    };
    if (options->evidence != NULL)
        how.evidence = evidence_path(&plan->arena, options->evidence, plan->result->name);
    const struct flags flags = flags_for(plan);
    const bool is_own = options->gateway.endpoint.length == 0 && replay->stage == NULL;
    if (is_own && (flags.count > 0 || plan->changes_root)) {
        struct target own = {0};
        struct error later;
        how.target = &own;
        const bool ok = target_prepare(&own, replay->cli, flags.list, flags.count, error) &&
                        player_run(plan, &how, error);
        return target_release(&own, NULL, NULL, ok ? error : &later) && ok;
    }
    take_turn(replay, plan->runs_alone ? F_WRLCK : F_RDLCK);
    const bool ok = await_connection(replay->stage, error) &&
                    target_prepare(&replay->target, replay->cli, NULL, 0, error) &&
                    player_run(plan, &how, error);
    const bool is_in_question =
        !is_own && (ok ? plan->was_refused && result_verdict(plan->result) > VERDICT_PASS
                       : slice_starts(slice_str(error->text), "no gateway"));
    const bool fits = !is_in_question || check_fit(replay, plan, error);
    take_turn(replay, F_UNLCK);
    return ok && fits;
}

/* Captures */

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
                    "%zu MSRP requests from here on belong to no session that is played", count);
}

static const char *rerun_of(struct arena *arena, const struct options *options,
                            const struct input *input, const struct party *one_of_several)
{
    struct buffer command = {0};
    buffer_add_str(&command, "h248-conform replay");
    buffer_add(&command, buffer_slice(&options->rerun));
    if (one_of_several != NULL) {
        options_add_word(&command, "--captured-gateway");
        options_add_word(&command, one_of_several->name);
    }
    for (size_t i = 0; i < input->source.path_count; i++)
        options_add_word(&command, input->source.paths[i]);
    return buffer_move(&command, arena).ptr;
}

static bool is_wanted(const struct replay *replay, const struct party *party)
{
    return party->is_gateway && party_is_chosen(party, replay->options->captured_gateway);
}

static void replay_gateway(struct replay *replay, struct recording *recording,
                           const struct party *gateway, struct result *result)
{
    struct plan plan = {.vocabulary = recording->vocabulary,
                        .result = result,
                        .gateway = gateway,
                        .controller = replay->options->captured_controller,
                        .encoding = replay->stage != NULL ? replay->stage->encoding
                                                          : replay->profile.encoding,
                        .plays_media = true};
    struct error error;
    plan_build(&plan, recording);
    const struct party *later = gateway->next;
    while (later != NULL && !is_wanted(replay, later))
        later = later->next;
    if (later == NULL)
        note_unused_msrp(recording, result);
    if (plan.step_count == 0 || play(replay, &plan, &error)) {
        known_apply(&replay->profile, result);
        report_add(replay->report, result);
    } else {
        report_trouble(replay->report, "%s: %s", result->name, error.text);
        replay->abandoned = true;
    }
    plan_free(&plan);
}

static void tell_of_nothing(struct replay *replay, const struct recording *recording,
                            const char *name)
{
    const struct recorded *problem = recording_first_problem(recording);
    struct result result = {.name = name};
    if (problem != NULL)
        result_note(&result, VERDICT_INCONCLUSIVE, WIRE_H248, problem->place.frame, "%s",
                    problem->problem);
    else
        result_note(&result, VERDICT_SKIP, WIRE_H248, 0,
                    "the capture has no commands from a controller");
    report_add(replay->report, &result);
}

static void replay_recording(struct replay *replay, struct recording *recording,
                             const struct input *input)
{
    size_t count = 0;
    for (const struct party *party = recording->parties; party != NULL; party = party->next)
        count += party->is_gateway;
    if (count == 0)
        tell_of_nothing(replay, recording, input->name);
    for (const struct party *party = recording->parties; party != NULL && !replay->abandoned;
         party = party->next) {
        if (!is_wanted(replay, party))
            continue;
        struct result result = {.name = input->name, .opposite = "gateway"};
        if (count > 1)
            result.name = arena_printf(&result.arena, "%s, gateway %s", input->name, party->name);
        result.rerun = rerun_of(&result.arena, replay->options, input, count > 1 ? party : NULL);
        replay_gateway(replay, recording, party, &result);
        arena_free(&result.arena);
    }
}

static bool replay_input(void *context, const struct input *input, struct report *report)
{
    struct replay *replay = context;
    const struct party_choice choice = {replay->options->captured_gateway,
                                        replay->options->captured_controller};
    struct recording recording = {.vocabulary = {replay->cli->registry, replay->cli->dialect}};
    struct error error;
    replay->report = report;
    if (!recording_load(&recording, &input->source, &error)) {
        report_trouble(report, "%s: %s", input->name, error.text);
    } else if (!parties_check_choice(&recording, choice, &error)) {
        struct result result = {.name = input->name};
        result_note(&result, VERDICT_SKIP, WIRE_H248, 0, "%s", error.text);
        report_add(report, &result);
    } else {
        replay_recording(replay, &recording, input);
    }
    arena_free(&recording.arena);
    return !replay->abandoned;
}

/* The jobs share one gateway. */
static bool prepare_jobs(struct replay *replay, struct error *error)
{
    replay->turns = tmpfile();
    return (replay->turns != NULL || FAIL(error, "cannot make a file: %s", strerror(errno))) &&
           target_prepare(&replay->target, replay->cli, NULL, 0, error);
}

/* A gateway that obeys one controller has one association, for all the captures. */
static bool meet_gateway(struct replay *replay, struct options *options, struct stage *stage,
                         struct error *error)
{
    const bool listens = options->listen.endpoint.length != 0;
    if (!listens && (options->gateway.endpoint.length == 0 || options->profile == NULL))
        return true;
    replay->stage = stage;
    options->jobs = 1;
    if (!partner_open_stage(stage, &options->gateway, &options->listen, error))
        return false;
    if (listens)
        partner_say_ready(&options->listen);
    replay->target.has_answered = partner_meet_gateway(stage, error);
    replay->target.address = (struct address){stage->route.kind, stage->route.remote};
    return replay->target.has_answered;
}

void replay_captures(struct cli *cli, struct options *options)
{
    struct replay replay = {.cli = cli, .options = options, .target.address = options->gateway};
    struct stage stage = {.profile = &replay.profile, .registry = cli->registry};
    struct inputs inputs = {0};
    struct error error;
    options_find_inputs(options, cli, &inputs);
    if (options_load_profile(options, cli, &replay.profile, &error) &&
        (options->evidence == NULL || options_make_folder(options->evidence, &error)) &&
        (inputs.count == 0 || meet_gateway(&replay, options, &stage, &error)) &&
        (options->jobs <= 1 || prepare_jobs(&replay, &error)))
        corpus_run(&inputs, options->jobs, replay_input, &replay, &options->report);
    else
        report_trouble(&options->report, "%s", error.text);
    stage_close(&stage);
    arena_free(&replay.profile.arena);
    arena_free(&inputs.arena);
    if (replay.turns != NULL)
        fclose(replay.turns);
    if (!target_release(&replay.target, NULL, NULL, &error))
        report_trouble(&options->report, "%s", error.text);
}
