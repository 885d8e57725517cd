#include "conformance/script/loader.h"

enum {
    MOST_STEPS = 100000,
    MOST_PEERS = 1000,
};

static const char *const levels[] = {
    [LEVEL_MUST] = "must", [LEVEL_SHOULD] = "should", [LEVEL_DESIGN] = "design"};

const char *level_name(enum level level)
{
    return levels[level];
}

static struct step *add_step(struct loader *loader, const struct statement *statement,
                             enum step_kind kind)
{
    struct script *script = loader->script;
    script->steps =
        arena_extend(&script->arena, script->steps, script->step_count, sizeof *script->steps);
    struct step *step = &script->steps[script->step_count++];
    *step = (struct step){.kind = kind,
                          .source = statement->line,
                          .is_setup = loader->setups > 0 || loader->is_final};
    if (!loader->is_final)
        script->first_final = script->step_count;
    return step;
}

/* What a script says about itself */

static bool load_prose(struct loader *loader, struct statement *statement, const char **field)
{
    if (*field != NULL)
        return FAIL_AT(loader->error, statement->line.place, "the script has said this already");
    if (!load_has_more(statement))
        return load_expected(loader, statement, "some text");
    *field = arena_copy(&loader->script->arena, span_trim(statement->words).text);
    statement->words.text = SLICE_NONE;
    return true;
}

static bool load_title(struct loader *loader, struct statement *statement)
{
    return load_prose(loader, statement, &loader->script->title);
}

static bool load_clause(struct loader *loader, struct statement *statement)
{
    return load_prose(loader, statement, &loader->script->clause);
}

static bool load_level(struct loader *loader, struct statement *statement)
{
    for (enum level level = 0; level < COUNT_OF(levels); level++) {
        if (span_take(&statement->words, levels[level])) {
            loader->script->level = level;
            return true;
        }
    }
    return load_expected(loader, statement, "must, should or design");
}

static bool load_alone(struct loader *loader, struct statement *statement)
{
    (void)statement;
    loader->script->runs_alone = true;
    return true;
}

static bool load_lacking(struct loader *loader, struct statement *statement)
{
    struct expectation codes = {0};
    if (!load_codes(loader, statement, &codes))
        return false;
    struct script *script = loader->script;
    script->lacking =
        slice_str(arena_printf(&script->arena, "%.*s%s%.*s", SLICE_ARG(script->lacking),
                               script->lacking.len > 0 ? "|" : "", SLICE_ARG(codes.codes)));
    return codes.codes.len > 0 || load_expected(loader, statement, "error codes");
}

/* Steps of no party */

static bool load_set(struct loader *loader, struct statement *statement)
{
    struct span rest = statement->words;
    struct step *step = add_step(loader, statement, STEP_SET);
    step->name = span_next_word(&rest).text;
    if (!scope_is_name(step->name))
        return load_expected(loader, statement, "the name of a variable");
    statement->words = rest;
    if (!load_data(loader, &statement->words, 0, &step->text) ||
        (!step->text.is_given && !load_template(loader, statement, 0, "a value", &step->text)))
        return false;
    scope_define(&loader->scope, step->name);
    return true;
}

static bool load_wait(struct loader *loader, struct statement *statement)
{
    return load_duration(loader, statement, &add_step(loader, statement, STEP_WAIT)->milliseconds);
}

static bool load_operator(struct loader *loader, struct statement *statement)
{
    struct step *step = add_step(loader, statement, STEP_OPERATOR);
    loader->script->needs_operator = true;
    do {
        step->words = arena_extend(&loader->script->arena, step->words, step->word_count,
                                   sizeof *step->words);
        if (!load_template(loader, statement, 0, "a command", &step->words[step->word_count++]))
            return false;
    } while (load_has_more(statement));
    return true;
}

static bool load_finally(struct loader *loader, struct statement *statement)
{
    if (loader->is_final || loader->setups > 0 || loader->include_depth > 0)
        return FAIL_AT(loader->error, statement->line.place,
                       "\"finally\" stands once, in the script itself and outside any setup");
    loader->is_final = true;
    return true;
}

static bool load_setup(struct loader *loader, struct statement *statement)
{
    if (loader->setups++ == 0)
        loader->setup_source = statement->line;
    return true;
}

static bool load_patience(struct loader *loader, struct statement *statement, struct step *step)
{
    return !span_take(&statement->words, "within") ||
           load_duration(loader, statement, &step->milliseconds);
}

static bool load_any_order(struct loader *loader, struct statement *statement)
{
    loader->group = add_step(loader, statement, STEP_EXPECT_ALL);
    return load_patience(loader, statement, loader->group);
}

static bool load_one_of(struct loader *loader, struct statement *statement)
{
    loader->group = add_step(loader, statement, STEP_EXPECT_ONE);
    return load_patience(loader, statement, loader->group);
}

static bool load_end(struct loader *loader, struct statement *statement)
{
    if (loader->group != NULL && loader->group->expectation_count == 0)
        return FAIL_AT(loader->error, statement->line.place, "the group has no expectation");
    if (loader->group == NULL && loader->setups == 0)
        return FAIL_AT(loader->error, statement->line.place, "there is nothing to end");
    if (loader->group == NULL)
        loader->setups--;
    loader->group = NULL;
    return true;
}

static bool load_peer(struct loader *loader, struct statement *statement);
static bool load_rtp_peer(struct loader *loader, struct statement *statement);

static const struct directive {
    const char *word;
    bool (*load)(struct loader *loader, struct statement *statement);
} directives[] = {
    {"title", load_title},       {"clause", load_clause},
    {"level", load_level},       {"alone", load_alone},
    {"requires", load_requires}, {"include", load_include},
    {"peer", load_peer},         {"set", load_set},
    {"wait", load_wait},         {"lacking", load_lacking},
    {"operator", load_operator}, {"finally", load_finally},
    {"setup", load_setup},       {"any-order", load_any_order},
    {"one-of", load_one_of},     {"end", load_end},
    {"rtp-peer", load_rtp_peer},
};

/* Parties */

static bool find_party(const struct loader *loader, struct slice name, size_t *party)
{
    const struct script *script = loader->script;
    *party = PARTY_H248;
    for (size_t i = 0; i < script->peer_count; i++) {
        if (slice_is_nocase(name, script->peers[i]))
            *party = i + 1;
    }
    for (size_t i = 0; i < script->rtp_peer_count; i++) {
        if (slice_is_nocase(name, script->rtp_peers[i]))
            *party = PARTY_FIRST_RTP + i;
    }
    return *party != PARTY_H248 || slice_is_nocase(name, "mgc") || slice_is_nocase(name, "mg");
}

/* `variables` are the words that name each peer's own. */
static bool declare_peers(struct loader *loader, struct statement *statement, const char *variables,
                          const char ***names, size_t *count)
{
    struct script *script = loader->script;
    do {
        struct span rest = statement->words;
        const struct slice name = span_next_word(&rest).text;
        size_t party = 0;
        bool taken = find_party(loader, name, &party) ||
                     script->peer_count + script->rtp_peer_count == MOST_PEERS;
        for (size_t i = 0; i < COUNT_OF(directives); i++)
            taken |= slice_is_nocase(name, directives[i].word);
        if (taken || !scope_is_name(name))
            return load_expected(loader, statement, "a name for a peer that nothing else has");
        statement->words = rest;
        *names = arena_extend(&script->arena, *names, *count, sizeof **names);
        (*names)[(*count)++] = arena_copy(&script->arena, name);
        for (struct slice own = slice_str(variables); own.len > 0;) {
            const struct slice part = slice_next_word(&own);
            scope_define(&loader->scope, slice_str(arena_printf(&script->arena, "%.*s.%.*s",
                                                                SLICE_ARG(name), SLICE_ARG(part))));
        }
    } while (load_has_more(statement));
    return true;
}

static bool load_peer(struct loader *loader, struct statement *statement)
{
    return declare_peers(loader, statement, "path host port authority id", &loader->script->peers,
                         &loader->script->peer_count);
}

static bool load_rtp_peer(struct loader *loader, struct statement *statement)
{
    return declare_peers(loader, statement, "host port rtcp_port ssrc", &loader->script->rtp_peers,
                         &loader->script->rtp_peer_count);
}

static struct slice label_key(struct loader *loader, size_t party, struct slice label)
{
    struct arena *arena = &loader->script->arena;
    return name_folded(arena, slice_str(arena_printf(arena, "%zu %.*s", party, SLICE_ARG(label))));
}

void load_define_label(struct loader *loader, size_t party, struct slice label)
{
    map_put(&loader->labels, label_key(loader, party, label), loader);
    map_put(&loader->labels, label_key(loader, party, SLICE_NONE), loader);
}

bool load_label_use(struct loader *loader, struct statement *statement,
                    struct expectation *expectation)
{
    struct span label = statement->line;
    if (span_take(&statement->words, "to")) {
        if (!load_has_more(statement))
            return load_expected(loader, statement, "the label of a request");
        label = span_next_word(&statement->words);
        expectation->label = label.text;
    }
    return map_get(&loader->labels, label_key(loader, expectation->party, expectation->label)) !=
               NULL ||
           FAIL_AT(loader->error, label.place, "this party has sent no such request before");
}

static bool load_expectation(struct loader *loader, struct statement *statement, size_t party)
{
    const bool anything = span_take(&statement->words, "nothing");
    const bool silence = anything || span_take(&statement->words, "no");
    if (silence && loader->group != NULL)
        return FAIL_AT(loader->error, statement->line.place,
                       "silence cannot be expected in a group");
    struct step *step = loader->group != NULL
                            ? loader->group
                            : add_step(loader, statement, silence ? STEP_SILENCE : STEP_EXPECT_ALL);
    step->expectations = arena_extend(&loader->script->arena, step->expectations,
                                      step->expectation_count, sizeof *step->expectations);
    struct expectation *expectation = &step->expectations[step->expectation_count++];
    *expectation = (struct expectation){
        .source = statement->line, .party = party, .kind = ARRIVAL_ANYTHING, .any_result = silence};
    if (!anything &&
        !(party == PARTY_H248   ? load_h248_expectation
          : party_is_rtp(party) ? load_rtp_expectation
                                : load_msrp_expectation)(loader, statement, expectation))
        return false;
    if (silence)
        return !span_take(&statement->words, "for") ||
               load_duration(loader, statement, &step->milliseconds);
    return loader->group != NULL || load_patience(loader, statement, step);
}

static bool load_party_step(struct loader *loader, struct statement *statement, struct span name)
{
    size_t party = 0;
    if (!find_party(loader, name.text, &party))
        return FAIL_AT(loader->error, name.place,
                       "\"%.*s\" is no keyword and no party; \"peer NAME\" declares an MSRP peer, "
                       "and \"rtp-peer NAME\" one for RTP",
                       SLICE_ARG(name.text));
    if (party == PARTY_H248) {
        const bool gateway = slice_is_nocase(name.text, "mg");
        if (loader->has_h248 && gateway != loader->script->plays_gateway)
            return FAIL_AT(loader->error, name.place, "a script plays mgc or mg, not both");
        loader->has_h248 = true;
        loader->script->plays_gateway = gateway;
        loader->script->runs_alone |= gateway;
    }
    if (span_take(&statement->words, "expect"))
        return load_expectation(loader, statement, party);
    if (loader->group != NULL)
        return load_expected(loader, statement, "expect, which is all that a group holds");
    struct step *step = add_step(loader, statement, STEP_RAW);
    step->party = party;
    if (party_is_rtp(party))
        return load_rtp_step(loader, statement, step);
    return (party == PARTY_H248 ? load_h248_step : load_msrp_step)(loader, statement, step);
}

/* Statements */

static bool load_statement(struct loader *loader, struct statement *statement)
{
    const struct span first = span_next_word(&statement->words);
    const struct directive *directive = directives;
    while (directive < directives + COUNT_OF(directives) &&
           !slice_is_nocase(first.text, directive->word))
        directive++;
    if (loader->script->step_count >= MOST_STEPS)
        return FAIL_AT(loader->error, first.place, "the script is over the limit of %d steps",
                       MOST_STEPS);
    if (directive == directives + COUNT_OF(directives)) {
        if (!load_party_step(loader, statement, first))
            return false;
    } else if (loader->group != NULL && directive->load != load_end) {
        return FAIL_AT(loader->error, first.place,
                       "the group from line %zu needs its \"end\" first",
                       loader->group->source.place.line);
    } else if (!directive->load(loader, statement)) {
        return false;
    }
    if (loader->group == NULL)
        scope_end_step(&loader->scope);
    if (load_has_more(statement))
        return load_expected(loader, statement, "the end of the line");
    return statement->block.text.len == 0 ||
           FAIL_AT(loader->error, statement->block.place,
                   "this line is indented, but the step above takes no more lines");
}

bool load_text(struct loader *loader, struct span text)
{
    for (struct statement statement; statement_next(&text, &statement);) {
        if (statement.line.text.len > 0 && !load_statement(loader, &statement))
            return false;
    }
    return true;
}

static bool check_whole(const struct loader *loader, struct place start)
{
    const struct script *script = loader->script;
    if (loader->group != NULL || loader->setups > 0)
        return FAIL_AT(loader->error,
                       (loader->group != NULL ? loader->group->source : loader->setup_source).place,
                       "this has no \"end\"");
    for (size_t i = 0; i < script->step_count; i++) {
        if (script->steps[i].expectation_count > 0 && !script->steps[i].is_setup)
            return true;
    }
    return FAIL_AT(loader->error, start,
                   "the script expects nothing outside its setup, so it cannot judge");
}

static bool load_whole(struct script *script, const struct script_setting *setting,
                       struct span text, struct error *error)
{
    struct loader loader = {
        .script = script, .setting = setting, .scope = {.arena = &script->arena}, .error = error};
    static const char *const given[] = {"family", "mid",         "version", "protocol",
                                        "scheme", "certificate", "store",   "unique"};
    for (size_t i = 0; i < COUNT_OF(given); i++)
        scope_define(&loader.scope, slice_str(given[i]));
    const bool ok = load_text(&loader, text) && check_whole(&loader, text.place);
    map_free(&loader.scope.known, NULL);
    map_free(&loader.labels, NULL);
    return ok;
}

bool script_load(struct script *script, const struct script_setting *setting, const char *path,
                 struct error *error)
{
    struct span text;
    script->name = script->path = arena_copy(&script->arena, slice_str(path));
    return statement_read_file(&script->arena, script->path, &text, error) &&
           load_whole(script, setting, text, error);
}

bool script_load_text(struct script *script, const struct script_setting *setting, const char *name,
                      struct slice text, struct error *error)
{
    script->name = script->path = name;
    return load_whole(script, setting,
                      (struct span){arena_slice(&script->arena, text), {name, 1, 1}}, error);
}
