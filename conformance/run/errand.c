#include "conformance/run/errand.h"

#include <inttypes.h>

#include "util/log.h"

static void note_reply(struct errand *errand)
{
    const struct play *play = errand->play;
    for (size_t i = 0; errand->reply == NULL && i < play->arrival_count; i++) {
        if (play->arrivals[i]->kind == ARRIVAL_REPLY)
            errand->reply = play->arrivals[i];
    }
    const struct item *error =
        errand->reply != NULL ? item_find_error(&errand->reply->outline) : NULL;
    if (error == NULL)
        return;
    errand->refusal = outline_error_text(&errand->script.arena, error);
    slice_to_integer(error->value, &errand->code);
}

void errand_run(struct stage *stage, struct errand *errand, const char *format, ...)
{
    *errand = (struct errand){0};
    va_list arguments;
    va_start(arguments, format);
    const char *text = arena_vprintf(&errand->script.arena, format, arguments);
    va_end(arguments);
    const struct script_setting setting = {.registry = stage->registry, .encoding = H248_TEXT};
    struct error error;
    stage->refusal = NULL;
    if (script_load_text(&errand->script, &setting, "built-in", slice_str(text), &error))
        errand->play = play_start(stage, &errand->script, NULL, &error);
    memory_check(errand->play);
    errand->script.runs_alone = true;
    while (!play_is_over(errand->play))
        stage_turn(stage);
    note_reply(errand);
}

void errand_audit(struct stage *stage, struct errand *errand, long version, uint64_t patience)
{
    errand_run(stage, errand,
               "mgc send version %ld\n"
               "  Context = - { AuditValue = ROOT { Audit { Packages } } }\n"
               "one-of within %" PRIu64 "ms\n"
               "mgc expect any\n"
               "mgc expect pending\n"
               "end\n",
               version > 0 ? version : 1, patience > 0 ? patience : 1);
}

bool errand_end(struct errand *errand)
{
    struct result result = play_finish(errand->play);
    const bool passed = result_verdict(&result) == VERDICT_PASS;
    for (size_t i = 0; i < result.finding_count; i++) {
        if (strstr(result.findings[i].subject, "could not be removed") != NULL)
            log_warning("after a trial Add, %s", result.findings[i].subject);
    }
    arena_free(&result.arena);
    arena_free(&errand->script.arena);
    return passed;
}
