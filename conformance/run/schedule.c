#include "conformance/run/schedule.h"

#include "conformance/report/terminal.h"
#include "conformance/run/known.h"
#include "conformance/run/misfit.h"
#include "conformance/run/partner.h"
#include "conformance/run/play.h"
#include "util/log.h"

struct job {
    const struct selected *selected;
    const char *evidence;
    enum {
        JOB_WAITING,
        JOB_PLAYING,
        JOB_DONE
    } state;
    bool alone;
    struct play *play;
    struct result result;
};

struct board {
    const struct schedule *schedule;
    struct arena arena;
    struct job *jobs;
    size_t count;
    size_t reported;
    size_t playing;
    bool one_is_alone;
    bool in_doubt; /* a request went unanswered, so the gateway may be gone */
    /* Whether the run is set up for this kind of partner. No result is given while that is in
     * question. */
    enum {
        FIT_ASSUMED,
        FIT_IN_QUESTION,
        FIT_KNOWN
    } fit;
    bool stopped;
};

/* What is skipped */

static const char *unmet(struct arena *arena, const struct stage *stage,
                         const struct requirement *requirement)
{
    const struct profile *profile = stage->profile;
    const char *name = requirement->name;
    const char *encoding = stage->encoding == H248_TEXT ? "text" : "binary";
    switch (requirement->kind) {
    case REQUIRE_PACKAGE:
        return !profile->has_packages || profile_find(&profile->packages, name) != NULL
                   ? NULL
                   : arena_printf(arena, "the gateway lacks the package %s", name);
    case REQUIRE_VERSION:
        return stage->version == 0 || stage->version >= name[0] - '0'
                   ? NULL
                   : arena_printf(arena, "it needs version %s, and the partner speaks %ld", name,
                                  stage->version);
    case REQUIRE_ENCODING:
        return slice_is_nocase(slice_str(name), encoding)
                   ? NULL
                   : arena_printf(arena, "it is for the %s encoding", name);
    case REQUIRE_TRANSPORT:
        return slice_starts_nocase(
                   slice_str(address_text(stage->route.kind, &stage->route.remote).text), name)
                   ? NULL
                   : arena_printf(arena, "it is for H.248 over %s", name);
    case REQUIRE_FEATURE:
        if (strcmp(name, "registered") == 0 && !stage_has_registered(stage))
            return "it needs a gateway that registers; give --listen";
        if (strcmp(name, "tls") == 0 && !profile->uses_tls)
            return "it is about TLS; give --tls";
        if (strcmp(name, "plain-msrp") == 0 && profile->uses_tls)
            return "it is for MSRP without TLS";
        return profile_find(&profile->features, name) != NULL
                   ? NULL
                   : arena_printf(arena, "the profile does not list the feature %s", name);
    case REQUIRE_VARIABLE:
        break;
    }
    return profile_find(&profile->variables, name) != NULL
               ? NULL
               : arena_printf(arena, "the profile does not give the variable %s", name);
}

static const char *reason_to_skip(struct board *board, const struct script *script)
{
    const struct stage *stage = board->schedule->stage;
    if (script->plays_gateway != board->schedule->as_gateway)
        return script->plays_gateway ? "it tests a controller; give --controller or --listen"
                                     : "it tests a gateway, and the partner is a controller";
    if (script->level == LEVEL_DESIGN && !stage->profile->is_reference)
        return "it tests a choice of h248-gateway's, which binds no other";
    if (script->family != NULL && strcmp(script->family, given_family(stage)) != 0)
        return arena_printf(&board->arena, "it is for media over %s", script->family);
    const char *reason = NULL;
    if (script->needs_operator && stage->profile->operator_command == NULL)
        reason = stage->profile->prompts ? prompt_obstacle(stage)
                                         : "the profile gives no operator command, and no prompt";
    for (size_t i = 0; reason == NULL && i < script->requirement_count; i++)
        reason = unmet(&board->arena, stage, &script->requirements[i]);
    return reason;
}

static void skip(struct job *job, const char *reason)
{
    const struct script *script = &job->selected->script;
    struct result *result = &job->result;
    result->name = script->name;
    result->title = result_keep(result, script->title);
    result->clause = result_keep(result, script->clause);
    result->level = level_name(script->level);
    result_note(result, VERDICT_SKIP, WIRE_H248, 0, "%s", reason);
    job->state = JOB_DONE;
}

/* Reporting */

static void publish(struct board *board, struct job *job)
{
    struct options *options = board->schedule->options;
    struct result *result = &job->result;
    struct buffer command = {0};
    buffer_add_str(&command, "h248-conform run");
    buffer_add(&command, buffer_slice(&options->rerun));
    options_add_word(&command, result->name);
    result->rerun = buffer_move(&command, &result->arena).ptr;
    result->in_suite = job->selected->in_suite;
    if (!board->schedule->stage->is_interrupted)
        known_apply(board->schedule->stage->profile, result);
    report_add(&options->report, result);
}

/* Playing */

static void start(struct board *board, struct job *job)
{
    const struct schedule *schedule = board->schedule;
    const struct script *script = &job->selected->script;
    const char *reason = reason_to_skip(board, script);
    if (reason != NULL) {
        skip(job, reason);
        return;
    }
    struct error error;
    terminal_show_progress(board->reported, board->count, script->name);
    job->play = play_start(schedule->stage, script, job->evidence, &error);
    if (job->play == NULL) {
        report_trouble(&schedule->options->report, "%s: %s", script->name, error.text);
        board->stopped = true;
        return;
    }
    job->state = JOB_PLAYING;
    board->playing++;
    board->one_is_alone = job->alone;
}

static void start_more(struct board *board)
{
    const size_t room = board->schedule->options->jobs > 0 ? board->schedule->options->jobs : 1;
    for (size_t i = board->reported; i < board->count; i++) {
        struct job *job = &board->jobs[i];
        if (job->state != JOB_WAITING)
            continue;
        if (board->stopped || board->in_doubt || board->fit == FIT_IN_QUESTION ||
            board->playing >= room || (board->playing > 0 && (job->alone || board->one_is_alone)))
            return;
        start(board, job);
    }
}

static bool was_served(const struct play *play)
{
    for (size_t i = 0; i < play->arrival_count; i++) {
        const struct item *reply = &play->arrivals[i]->outline;
        if (play->arrivals[i]->kind == ARRIVAL_REPLY && item_find_error(reply) == NULL &&
            item_find(reply, "AuditValue") == NULL && item_find(reply, "AuditCapability") == NULL)
            return true;
    }
    return false;
}

static void take_back(struct job *job)
{
    arena_free(&job->result.arena);
    *job = (struct job){.selected = job->selected, .evidence = job->evidence, .alone = job->alone};
}

static void collect(struct board *board, struct job *job)
{
    const bool disturbed = play_was_disturbed(job->play);
    board->in_doubt |= play_lacks_reply(job->play) && !board->schedule->as_gateway;
    const bool was_refused = play_was_refused(job->play);
    board->schedule->stage->has_served |= was_served(job->play);
    job->result = play_finish(job->play);
    if (board->fit == FIT_ASSUMED && board->schedule->as_gateway)
        board->fit = result_verdict(&job->result) == VERDICT_PASS ? FIT_KNOWN : FIT_IN_QUESTION;
    else if (board->fit == FIT_ASSUMED && was_refused)
        board->fit = FIT_IN_QUESTION;
    job->state = JOB_DONE;
    board->playing--;
    if (disturbed && !job->alone && !board->stopped) {
        take_back(job);
        job->alone = true;
    }
}

static void check_fit(struct board *board)
{
    const struct schedule *schedule = board->schedule;
    struct stage *stage = schedule->stage;
    struct error error;
    board->fit = FIT_KNOWN;
    const enum misfit misfit =
        board->stopped
            ? MISFIT_NONE
            : (schedule->as_gateway ? misfit_of_controller : misfit_of_gateway)(stage, &error);
    if (misfit == MISFIT_NONE && !stage->is_interrupted)
        return;
    for (size_t i = board->reported; i < board->count; i++)
        take_back(&board->jobs[i]);
    board->stopped = misfit != MISFIT_MENDED || stage->is_interrupted;
    if (stage->is_interrupted)
        return;
    if (board->stopped) {
        report_trouble(&schedule->options->report, "%s", error.text);
    } else {
        terminal_clear_progress();
        log_warning("%s", error.text);
    }
}

static void check_partner(struct board *board)
{
    struct stage *stage = board->schedule->stage;
    board->in_doubt = false;
    if (board->stopped || partner_is_alive(stage) || stage->is_interrupted)
        return;
    report_trouble(&board->schedule->options->report, "the gateway at %s has stopped answering",
                   address_text(stage->route.kind, &stage->route.remote).text);
    board->stopped = true;
}

/* One flat folder: slashes become underscores, and a number tells equal names apart. */
static const char *evidence_path(struct board *board, struct map *used, const char *name)
{
    struct slice stem = slice_str(name);
    while (stem.len > 1 && char_in(stem.ptr[0], "./"))
        stem = slice_skip(stem, 1);
    char *flat = arena_copy(&board->arena, stem);
    for (char *at = flat; *at != '\0'; at++) {
        if (!slice_is_word(slice_of(at, 1), ".-"))
            *at = '_';
    }
    const char *folder = board->schedule->options->evidence;
    const char *path = arena_printf(&board->arena, "%s/%s.pcap", folder, flat);
    for (size_t number = 2; map_get(used, slice_str(path)) != NULL; number++)
        path = arena_printf(&board->arena, "%s/%s-%zu.pcap", folder, flat, number);
    map_put(used, slice_str(path), board);
    return path;
}

static void lay_out(struct board *board)
{
    struct map used = {0};
    board->jobs = arena_new(&board->arena, board->count * sizeof *board->jobs);
    for (size_t i = 0; i < board->count; i++) {
        const struct selected *selected = board->schedule->selection->cases[i];
        /* So there is one question at a time, and no result is printed over it. */
        const bool may_prompt =
            selected->script.needs_operator && board->schedule->stage->profile->prompts;
        board->jobs[i] =
            (struct job){.selected = selected, .alone = selected->script.runs_alone || may_prompt};
        if (board->schedule->options->evidence != NULL)
            board->jobs[i].evidence = evidence_path(board, &used, selected->script.name);
    }
    map_free(&used, NULL);
}

void schedule_run(const struct schedule *schedule)
{
    const bool is_known = schedule->stage->is_own_gateway || !schedule->stage->has_remote;
    struct board board = {.schedule = schedule,
                          .count = schedule->selection->count,
                          .fit = is_known ? FIT_KNOWN : FIT_ASSUMED};
    lay_out(&board);
    while (board.reported < board.count && !(board.stopped && board.playing == 0)) {
        start_more(&board);
        if (board.playing > 0)
            stage_turn(schedule->stage);
        board.stopped |= schedule->stage->is_interrupted;
        for (size_t i = board.reported; i < board.count; i++) {
            if (board.jobs[i].state == JOB_PLAYING && play_is_over(board.jobs[i].play))
                collect(&board, &board.jobs[i]);
        }
        if (board.fit == FIT_IN_QUESTION && board.playing == 0)
            check_fit(&board);
        while (board.fit != FIT_IN_QUESTION && board.reported < board.count &&
               board.jobs[board.reported].state == JOB_DONE)
            publish(&board, &board.jobs[board.reported++]);
        if (board.in_doubt && board.playing == 0)
            check_partner(&board);
    }
    for (; board.reported < board.count; board.reported++) {
        if (board.jobs[board.reported].state == JOB_DONE)
            publish(&board, &board.jobs[board.reported]);
    }
    arena_free(&board.arena);
}
