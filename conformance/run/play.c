#include "conformance/run/play.h"

#include <stdlib.h>

#include "conformance/report/rule.h"
#include "conformance/run/known.h"
#include "conformance/run/rtp_peer.h"
#include "net/clock.h"

enum {
    MOST_ARRIVALS = 200000,
    MOST_OCTETS_KEPT = 512 * 1024 * 1024,
    MOST_WARNINGS = 20,
};

/* Verdicts */

static const struct step *current_step(const struct play *play)
{
    return &play->script->steps[size_min(play->step_index, play->script->step_count - 1)];
}

static struct finding finding_at(struct play *play, const struct span *source, const char *reason)
{
    const struct step *step = current_step(play);
    const size_t party = step->expectation_count > 0 ? step->expectations[0].party : step->party;
    if (source == NULL)
        source = &step->source;
    return (struct finding){
        .wire = party_wire(party),
        .subject = reason,
        .place = arena_printf(&play->scratch, "%s:%zu", source->place.file, source->place.line),
        .statement = arena_copy(&play->scratch, source->text),
    };
}

static void decide(struct play *play, struct finding finding)
{
    /* A note of the least grave kind: it does not change the verdict. */
    if (play->is_finishing)
        result_note(&play->result, VERDICT_SKIP, finding.wire, 0, "tidying up at %s: %s",
                    finding.place, finding.subject);
    if (play->is_decided)
        return;
    play->is_decided = true;
    if (finding.verdict == VERDICT_SKIP)
        memset(play->result.matched, 0, sizeof play->result.matched);
    result_add(&play->result, finding);
}

void play_fail(struct play *play, const struct span *source, const char *reason,
               struct mismatch mismatch)
{
    const struct script *script = play->script;
    struct finding finding = finding_at(play, source, reason);
    finding.verdict = VERDICT_FAIL;
    finding.clause = script->clause;
    finding.field = mismatch.field;
    finding.expected = mismatch.expected;
    finding.actual = mismatch.actual;
    const char *doubt = NULL;
    if (current_step(play)->is_setup && !play->is_finishing)
        doubt = "in the setup";
    else if (script->uses_provisional && !play->stage->profile->is_reference &&
             play->stage->encoding == H248_BINARY)
        doubt = "in a case that rests on provisional IDs";
    else if (play->has_circuit && !play->stage->profile->is_reference)
        doubt = "in a case that rests on H.223 framing that has not been checked against its text";
    else if (script->unknown_name != NULL)
        doubt = arena_printf(&play->scratch,
                             "in a case with a name that is mistyped or needs --packages (%s)",
                             script->unknown_name);
    if (doubt != NULL) {
        finding.verdict = VERDICT_INCONCLUSIVE;
        finding.subject = arena_printf(&play->scratch, "%s, %s", doubt, reason);
        finding.clause = NULL;
    } else if (script->level == LEVEL_SHOULD && !play->stage->strict) {
        finding.verdict = VERDICT_PASS;
    }
    decide(play, finding);
}

void play_fault(struct play *play, enum wire wire, bool is_warning, const char *clause,
                const char *reason)
{
    struct finding finding = {
        .verdict = VERDICT_FAIL, .wire = wire, .subject = reason, .clause = clause};
    if (play->phase != PHASE_STEPS || play->is_finishing)
        return;
    if (!is_warning || play->stage->strict) {
        const struct finding place = finding_at(play, NULL, reason);
        finding.place = place.place;
        finding.statement = place.statement;
        decide(play, finding);
        return;
    }
    for (size_t i = 0; i < play->result.finding_count; i++) {
        if (strcmp(play->result.findings[i].subject, reason) == 0)
            return;
    }
    finding.verdict = VERDICT_PASS;
    if (play->result.finding_count < MOST_WARNINGS)
        result_add(&play->result, finding);
}

/* The steps go on, so that one habit of a gateway's does not hide all else about it. */
static void on_broken_rule(void *context, const struct rule *rule, const char *detail)
{
    struct play *play = context;
    if (play->phase == PHASE_STEPS && !play->is_finishing)
        rule_add_finding(&play->result, rule, detail, play->stage->strict,
                         known_waiver(play->stage->profile, rule));
}

/* A warning so far must not turn a skip into a pass. A broken wire rule stands. */
static void drop_warnings(struct result *result)
{
    size_t kept = 0;
    for (size_t i = 0; i < result->finding_count; i++) {
        if (result->findings[i].verdict != VERDICT_PASS)
            result->findings[kept++] = result->findings[i];
    }
    result->finding_count = kept;
}

void play_give_up(struct play *play, enum verdict verdict, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct finding finding =
        finding_at(play, NULL, arena_vprintf(&play->scratch, format, arguments));
    va_end(arguments);
    finding.verdict = verdict;
    if (verdict == VERDICT_SKIP && !play->is_decided)
        drop_warnings(&play->result);
    decide(play, finding);
}

/* Bookkeeping */

enum wire party_wire(size_t party)
{
    if (party == PARTY_H248)
        return WIRE_H248;
    return party_is_rtp(party) ? WIRE_RTP : WIRE_MSRP;
}

const char *play_party_name(const struct play *play, size_t party)
{
    if (party_is_rtp(party))
        return play->script->rtp_peers[party - PARTY_FIRST_RTP];
    if (party != PARTY_H248)
        return play->script->peers[party - 1];
    return play->script->plays_gateway ? "mg" : "mgc";
}

void play_define(struct play *play, size_t party, const char *part, const char *value)
{
    const char *name = arena_printf(&play->scratch, "%s.%s", play_party_name(play, party), part);
    variables_set(&play->variables, slice_str(name), slice_str(value));
}

struct slice play_expand(struct play *play, const struct template *template)
{
    return template_expand(&play->arena, template, &play->variables);
}

void play_log(struct play *play, size_t party, bool incoming, const char *summary,
              struct slice text, struct slice octets)
{
    result_add_passage(&play->result, (struct passage){.milliseconds = clock_now() - play->started,
                                                       .party = play_party_name(play, party),
                                                       .incoming = incoming,
                                                       .is_afterwards = play->is_decided,
                                                       .wire = party_wire(party),
                                                       .summary = summary,
                                                       .text = text,
                                                       .octets = octets});
}

bool play_keep(struct play *play, size_t size)
{
    play->octets_kept += size;
    const bool room = play->octets_kept <= MOST_OCTETS_KEPT && play->arrival_count < MOST_ARRIVALS;
    if (!room && play->phase == PHASE_STEPS)
        play_give_up(play, VERDICT_INCONCLUSIVE,
                     "what has come is over the limit of %d messages or %d octets for one case",
                     MOST_ARRIVALS, MOST_OCTETS_KEPT);
    return room;
}

struct arrival *play_add_arrival(struct play *play, size_t party, enum arrival_kind kind,
                                 const char *summary)
{
    struct arrival *arrival = arena_new(&play->arena, sizeof *arrival);
    *arrival = (struct arrival){
        .kind = kind, .party = party, .summary = arena_copy(&play->arena, slice_str(summary))};
    play->arrivals =
        arena_extend(&play->arena, play->arrivals, play->arrival_count, sizeof arrival);
    return play->arrivals[play->arrival_count++] = arrival;
}

struct sent *play_add_sent(struct play *play, size_t party, struct slice label)
{
    struct sent *sent = arena_new(&play->arena, sizeof *sent);
    *sent = (struct sent){.party = party, .label = label};
    play->sent = arena_extend(&play->arena, play->sent, play->sent_count, sizeof sent);
    return play->sent[play->sent_count++] = sent;
}

struct sent *play_find_sent(const struct play *play, size_t party, struct slice label)
{
    for (size_t i = play->sent_count; i > 0; i--) {
        struct sent *sent = play->sent[i - 1];
        if (sent->party == party && (label.len == 0 || slice_equal_nocase(sent->label, label)))
            return sent;
    }
    return NULL;
}

/* Steps */

static enum progress run_step(struct play *play, const struct step *step)
{
    if (step->kind == STEP_WAIT)
        return play->now >= play->deadline ? STEP_DONE : STEP_WAITING;
    if (step->kind == STEP_OPERATOR)
        return operator_run_step(play, step);
    if (step->expectation_count > 0)
        return expect_step(play, step);
    if (party_is_rtp(step->party))
        return rtp_peer_run_step(&play->rtp_peers[step->party - PARTY_FIRST_RTP], step);
    if (step->party != PARTY_H248)
        return peer_run_step(&play->peers[step->party - 1], step);
    if (step->kind == STEP_SET)
        variables_set(&play->variables, step->name, play_expand(play, &step->text));
    else
        h248_run_step(play, step);
    return STEP_DONE;
}

static void begin_step(struct play *play, const struct step *step)
{
    const struct profile *profile = play->stage->profile;
    const uint64_t usual = step->kind == STEP_SILENCE ? profile->quiet : profile->patience;
    play->deadline = clock_now() + (step->milliseconds > 0 ? step->milliseconds : usual);
    play->extensions = 0;
    play->arrivals_seen = SIZE_MAX;
}

static void begin_finishing(struct play *play)
{
    prompt_stop(play);
    play->is_decided = play->is_finishing = true;
    play->step_index = play->script->first_final;
    play->step_has_begun = false;
}

static void run_steps(struct play *play)
{
    for (;;) {
        if (!play->is_finishing &&
            (play->is_decided || play->step_index == play->script->first_final))
            begin_finishing(play);
        if (play->step_index == play->script->step_count)
            return;
        const struct step *step = &play->script->steps[play->step_index];
        arena_reset(&play->scratch);
        if (!play->step_has_begun)
            begin_step(play, step);
        play->variables.missing = NULL;
        const enum progress progress = run_step(play, step);
        /* What the case never got as far as making needs no tidying. */
        if (play->variables.missing != NULL && play->is_finishing)
            play->step_index = play->script->step_count - 1;
        else if (play->variables.missing != NULL)
            play_give_up(play, VERDICT_INCONCLUSIVE, "the variable %s has no value",
                         play->variables.missing);
        play->step_has_begun = progress == STEP_WAITING;
        if (progress == STEP_WAITING)
            return;
        play->step_index++;
    }
}

static bool is_holding_up(const struct play *play)
{
    for (size_t i = 0; i < play->script->peer_count; i++) {
        const struct peer *peer = &play->peers[i];
        if (peer->link != NULL && (peer->outbox.len > 0 || msrp_hub_is_behind(peer->hub)))
            return true;
    }
    return play->is_prompting;
}

void play_advance(struct play *play, uint64_t now)
{
    play->now = now;
    if (!play->is_decided && play->stage->is_interrupted)
        play_give_up(play, VERDICT_INCONCLUSIVE, "the run was interrupted");
    if (is_holding_up(play))
        watch_hold_up(play->watch, now);
    else
        watch_time(play->watch, now);
    if (play->phase == PHASE_STEPS)
        run_steps(play);
    if (play->phase == PHASE_OVER)
        return;
    const bool stepping = !play->is_finishing || play->step_index < play->script->step_count;
    h248_release_requests(play);
    h248_repeat_unanswered(play);
    for (size_t i = 0; i < play->script->peer_count; i++)
        peer_flush(&play->peers[i]);
    /* Once a bearer is subtracted, its port may be another call's. */
    for (size_t i = 0; stepping && i < play->script->rtp_peer_count; i++)
        circuit_advance(&play->rtp_peers[i]);
    if (!stepping && tidy_advance(play))
        play->phase = PHASE_OVER;
}

/* Start and end */

static void describe(struct play *play, const char *evidence)
{
    const struct script *script = play->script;
    struct result *result = &play->result;
    result->name = script->name;
    result->title = result_keep(result, script->title);
    result->clause = result_keep(result, script->clause);
    result->level = level_name(script->level);
    result->opposite = script->plays_gateway ? "controller" : "gateway";
    result->evidence = result_keep(result, evidence);
}

struct play *play_start(struct stage *stage, const struct script *script, const char *evidence,
                        struct error *error)
{
    struct play *play = memory_new(sizeof *play);
    play->stage = stage;
    play->script = script;
    play->variables.arena = &play->arena;
    play->network.events = stage->network.events;
    play->started = play->now = clock_now();
    play->peers = arena_new(&play->arena, script->peer_count * sizeof *play->peers);
    play->rtp_peers = arena_new(&play->arena, script->rtp_peer_count * sizeof *play->rtp_peers);
    LIST_INSERT_HEAD(&stage->plays, play, entry);
    play->watch = watch_new(on_broken_rule, play);
    describe(play, evidence);

    bool ok =
        evidence == NULL || (play->network.capture = capture_writer_open(evidence, error)) != NULL;
    if (!ok)
        error_prefix(error, "%s", evidence);
    ok = ok && given_define(play, error);
    for (size_t i = 0; ok && i < script->peer_count; i++) {
        play->peers[i] = (struct peer){.play = play, .party = i + 1, .name = script->peers[i]};
        ok = peer_open(play, &play->peers[i], error);
    }
    for (size_t i = 0; ok && i < script->rtp_peer_count; i++)
        ok = rtp_peer_open(play, PARTY_FIRST_RTP + i, &play->rtp_peers[i], error);
    if (ok)
        return play;
    struct result unused = play_finish(play);
    arena_free(&unused.arena);
    return NULL;
}

bool play_is_over(const struct play *play)
{
    return play->phase == PHASE_OVER;
}

bool play_was_disturbed(const struct play *play)
{
    return play->was_disturbed;
}

bool play_was_refused(const struct play *play)
{
    for (size_t i = 0; i < play->arrival_count; i++) {
        if (play->arrivals[i]->kind == ARRIVAL_REPLY &&
            item_find_error(&play->arrivals[i]->outline) != NULL)
            return true;
    }
    return false;
}

bool play_lacks_reply(const struct play *play)
{
    return play->lacks_reply;
}

const struct arrival *play_last_arrival(const struct play *play, enum arrival_kind kind)
{
    for (size_t i = play->arrival_count; i > 0; i--) {
        if (play->arrivals[i - 1]->kind == kind)
            return play->arrivals[i - 1];
    }
    return NULL;
}

struct result play_finish(struct play *play)
{
    operator_stop(play);
    for (size_t i = 0; i < play->script->peer_count; i++)
        peer_free(&play->peers[i]);
    for (size_t i = 0; i < play->script->rtp_peer_count; i++)
        rtp_peer_free(&play->rtp_peers[i]);
    for (size_t i = 0; i < play->sent_count; i++)
        msrp_coverage_free(&play->sent[i]->reported);
    struct error error;
    if (play->network.capture != NULL && !capture_writer_check(play->network.capture, &error))
        result_note(&play->result, VERDICT_INCONCLUSIVE, WIRE_H248, 0,
                    "the evidence is incomplete: %s", error.text);
    capture_writer_close(play->network.capture);

    struct result result = play->result;
    result.milliseconds = clock_now() - play->started - play->prompt_time;
    LIST_REMOVE(play, entry);
    watch_free(play->watch);
    map_free(&play->variables.values, NULL);
    map_free(&play->received, NULL);
    arena_free(&play->scratch);
    arena_free(&play->arena);
    free(play);
    return result;
}
