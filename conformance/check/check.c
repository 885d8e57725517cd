#include "conformance/check/check.h"

#include <inttypes.h>
#include <stdlib.h>

#include "conformance/check/baseline.h"
#include "conformance/check/model.h"
#include "conformance/corpus/corpus.h"

struct job {
    const struct cli *cli;
    const struct options *options;
};

/* Times that run backwards, as in merged files, stand still. */
static void advance(struct checker *checker, const struct capture_place *place)
{
    const uint64_t time =
        (uint64_t)place->time.tv_sec * 1000 + (uint64_t)place->time.tv_usec / 1000;
    if (checker->now.frame == 0)
        checker->origin = time;
    if (place->frame != 0)
        checker->now.frame = place->frame;
    if (time > checker->origin && time - checker->origin > checker->now.time)
        checker->now.time = time - checker->origin;
}

/* Whatever a gap has hidden may have changed any call. */
static void take_gap(struct checker *checker, const struct capture_item *item)
{
    const bool is_msrp = links_know(checker, item);
    /* Without a source, the capturing program itself has said that it lost packets. */
    if (item->may_be_other && item->place.source.length != 0)
        note_omission(checker, OTHER_GAP, item->place.frame);
    else
        note_lack(checker, LACKS_OCTETS, is_msrp ? WIRE_MSRP : WIRE_H248, item->place.frame,
                  item->problem);
    if (is_msrp) {
        links_take(checker, item);
    } else {
        checker->gap_frame = checker->now.frame;
        model_forget_all(checker);
    }
}

static void take_broken_tpkt(struct checker *checker, const struct capture_item *item)
{
    blame(checker, H248_SYNTAX, endpoint_text(&item->place.source).text, item->place.frame, 0, "%s",
          item->problem);
    checker->gap_frame = checker->now.frame;
    model_forget_all(checker);
}

static void take_item(void *context, const struct fed *fed)
{
    const struct capture_item *item = &fed->item;
    struct checker *checker = context;
    const struct capture_place *place = &item->place;
    bool is_from_gateway = false;
    arena_reset(&checker->scratch);
    advance(checker, place);
    if (item->kind == CAPTURE_H248) {
        dialects_note(&checker->dialects, item->octets, fed->reading->message);
        is_from_gateway = transactions_take(checker, fed);
    } else if (item->kind == CAPTURE_GAP) {
        take_gap(checker, item);
    } else if (item->kind == CAPTURE_OPAQUE) {
        if (!item->may_be_other)
            note_lack(
                checker, LACKS_KEYS, WIRE_MSRP, place->frame,
                arena_printf(&checker->scratch, "MSRP over TLS is not judged: %s", item->problem));
    } else if (item->kind == CAPTURE_MALFORMED && !links_know(checker, item)) {
        take_broken_tpkt(checker, item);
    } else {
        is_from_gateway = links_take(checker, item);
    }
    transactions_expire(checker);
    history_add(checker, item, is_from_gateway);
}

static void summarise(struct result *result, const struct input *input,
                      const struct capture_summary *summary)
{
    struct buffer out = {0};
    uint64_t frames = 0;
    for (size_t i = 0; i < input->source.path_count; i++)
        frames += summary->frames[i];
    buffer_printf(&out, "%" PRIu64 " frames", frames);
    for (size_t i = 0; i < summary->omission_count; i++)
        buffer_printf(&out, "%s%s: %" PRIu64, i == 0 ? "; passed over: " : "; ",
                      summary->omissions[i].reason, summary->omissions[i].count);
    result->summary = buffer_move(&out, &result->arena).ptr;
}

/* Wireshark counts the frames of each file by themselves. */
static void name_files(struct result *result, const struct input *input,
                       const struct capture_summary *summary)
{
    for (size_t i = 0; i < result->finding_count && input->source.path_count > 1; i++) {
        struct finding *finding = &result->findings[i];
        uint64_t frame = finding->frame;
        size_t file = 0;
        while (file + 1 < input->source.path_count && frame > summary->frames[file])
            frame -= summary->frames[file++];
        finding->subject = arena_printf(&result->arena, "%s (frame %" PRIu64 " of %s)",
                                        finding->subject, frame, input->source.paths[file]);
    }
}

static bool check_input(void *context, const struct input *input, struct report *report)
{
    const struct job *job = context;
    const char *const *reports = job->options->report.paths;
    struct result result = {.name = input->name, .opposite = "gateway"};
    struct checker *checker = memory_new(sizeof *checker);
    checker->cli = job->cli;
    checker->dialects.given = job->cli->dialect;
    checker->is_strict = job->options->strict;
    checker->wants_ladder = reports[REPORT_JSON] != NULL || reports[REPORT_HTML] != NULL;
    checker->result = &result;
    TAILQ_INIT(&checker->open);
    TAILQ_INIT(&checker->answered);
    TAILQ_INIT(&checker->link_order);

    struct capture_summary summary;
    struct arena arena = {0};
    struct error error;
    const bool ok =
        feed_read(&input->source, (struct h248_vocabulary){job->cli->registry, job->cli->dialect},
                  take_item, checker, &arena, &summary, &error);
    if (ok)
        advance(checker, &(const struct capture_place){.time = summary.last_time});
    transactions_finish(checker);
    links_finish(checker);
    model_finish(checker);
    history_finish(checker);
    findings_finish(checker);
    if (ok && dialects_are_all_other(&checker->dialects)) {
        report_trouble(report, "%s: none of its values is %s; leave --values out", input->name,
                       h248_dialect_name(job->cli->dialect));
    } else if (ok) {
        if (result.matched[WIRE_H248] + result.matched[WIRE_MSRP] + result.finding_count == 0)
            result_note(&result, VERDICT_SKIP, WIRE_H248, 0,
                        "the capture has neither H.248 nor MSRP");
        summarise(&result, input, &summary);
        name_files(&result, input, &summary);
        report_add(report, &result);
    } else {
        report_trouble(report, "%s: %s", input->name, error.text);
    }
    arena_free(&arena);
    arena_free(&result.arena);
    arena_free(&checker->scratch);
    free(checker);
    return true;
}

void check_captures(struct cli *cli, struct options *options)
{
    struct report *report = &options->report;
    struct error error;
    struct baseline *baseline = NULL;
    if (options->baseline != NULL) {
        baseline = baseline_open(options->baseline, options->updates_baseline, &error);
        if (baseline == NULL) {
            report_trouble(report, "%s: %s", options->baseline, error.text);
            return;
        }
        report->amend = baseline_apply;
        report->amend_context = baseline;
    }
    struct inputs inputs = {0};
    options_find_inputs(options, cli, &inputs);
    corpus_run(&inputs, options->jobs, check_input, &(struct job){cli, options}, report);
    report->amend = NULL;
    if (baseline != NULL && !baseline_close(baseline, &error))
        report_trouble(report, "%s: %s", options->baseline, error.text);
    arena_free(&inputs.arena);
}
