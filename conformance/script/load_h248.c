#include "codec/h248/ids.h"
#include "codec/h248/names.h"
#include "codec/h248/text/tokens.h"
#include "conformance/script/compose.h"
#include "conformance/script/loader.h"

enum {
    HIGHEST_VERSION = 99
};

static struct span take_block(struct statement *statement)
{
    const struct span block = statement->block;
    statement->block.text = SLICE_NONE;
    return block;
}

/* Sending */

static enum extent extent_of(struct slice text)
{
    static const enum token transactions[] = {TOKEN_TRANSACTION, TOKEN_REPLY, TOKEN_PENDING,
                                              TOKEN_RESPONSE_ACK, TOKEN_SEGMENT};
    size_t length = 0;
    while (length < text.len && (char_is_alpha(text.ptr[length]) || text.ptr[length] == '!'))
        length++;
    const struct slice word = slice_head(text, length);
    if (token_matches(TOKEN_MEGACO, word) || token_matches(TOKEN_AUTHENTICATION, word))
        return EXTENT_MESSAGE;
    const struct token_set set = {.tokens = transactions, .count = COUNT_OF(transactions)};
    return token_find(&set, word) >= 0 ? EXTENT_TRANSACTIONS : EXTENT_ACTIONS;
}

static bool note_part(void *context, const struct ber_node *node)
{
    struct loader *loader = context;
    struct script *script = loader->script;
    const ActionRequest_t *action = node->value;
    const TransactionRequest_t *request = node->value;
    if (BER_IS(node->type, ActionRequest) &&
        (action->contextId == H248_CONTEXT_NULL || action->contextId == H248_CONTEXT_ALL))
        script->runs_alone = true;
    else if (BER_IS(node->type, TransactionRequest))
        load_define_label(loader, PARTY_H248,
                          slice_str(arena_printf(&script->arena, "%lu", request->transactionId)));
    else if (node->type->kind == BER_SEQUENCE && !BER_IS(node->type, PackagesItem) &&
             !BER_IS(node->type, IndAudPackagesDescriptor) &&
             h248_node_owner_name(&script->arena, loader->setting->registry, node) != NULL)
        script->uses_provisional |=
            entry_is_provisional(h248_owner_definition(loader->setting->registry, node));
    return true;
}

/* Text can carry a name that the tables lack, but it may well be mistyped. */
static void note_unknown_name(struct loader *loader, const struct error *why)
{
    if (loader->script->unknown_name == NULL)
        loader->script->unknown_name = arena_copy(&loader->script->arena, slice_str(why->text));
}

static bool load_message(struct loader *loader, struct statement *statement, struct step *step)
{
    const struct span block = take_block(statement);
    if (block.text.len == 0)
        return FAIL_AT(loader->error, statement->line.place, "H.248 text must follow, indented");
    step->extent = extent_of(block.text);
    if (step->kind == STEP_ANSWER && step->extent != EXTENT_ACTIONS)
        return FAIL_AT(loader->error, block.place,
                       "an answer is the actions or the Error of a Reply");
    if (!template_parse(&loader->scope, block, 0, &step->text, loader->error))
        return false;
    struct arena scratch = {0};
    struct error doubt = {""};
    const MegacoMessage_t *message =
        compose_check(&scratch, loader->setting, step, &doubt, loader->error);
    if (doubt.text[0] != '\0')
        note_unknown_name(loader, &doubt);
    ber_walk(BER_TYPE(MegacoMessage), message, note_part, loader);
    arena_free(&scratch);
    return message != NULL;
}

static bool load_replacement(struct loader *loader, struct statement *statement,
                             struct mangling *mangling)
{
    if (!load_data(loader, &statement->words, 0, &mangling->from))
        return false;
    if (!mangling->from.is_given || !span_take(&statement->words, "with"))
        return load_expected(loader, statement, "octets, \"with\", and other octets");
    return load_data(loader, &statement->words, 0, &mangling->to) &&
           (mangling->to.is_given || load_expected(loader, statement, "octets"));
}

static bool load_sending(struct loader *loader, struct statement *statement, struct step *step)
{
    struct mangling *mangling = &step->mangling;
    uint64_t number = 0;
    bool ok = true;
    while (ok && load_has_more(statement)) {
        if (span_take(&statement->words, "version")) {
            ok = load_number(loader, statement, 0, HIGHEST_VERSION, "a version", &number);
            mangling->version = (long)number;
        } else if (span_take(&statement->words, "cut")) {
            ok = load_number(loader, statement, 1, UINT16_MAX, "a count of octets", &mangling->cut);
        } else if (span_take(&statement->words, "replace")) {
            ok = load_replacement(loader, statement, mangling);
        } else if (span_take(&statement->words, "exact")) {
            mangling->exact = true;
        } else if (span_take(&statement->words, "once")) {
            mangling->once = true;
        } else {
            return load_expected(
                loader, statement,
                "version, exact, once, cut or replace, or H.248 text on the next line");
        }
    }
    ok = ok && load_message(loader, statement, step);
    /* Such a message may earn an Error that names no transaction. */
    loader->script->runs_alone |= mangling->version >= 0 || mangling->exact || mangling->cut > 0 ||
                                  mangling->from.is_given || step->extent == EXTENT_MESSAGE;
    return ok;
}

/* An answer is to the request that the latest expectation of one has taken. */
static bool claim_request(struct loader *loader, const struct statement *statement)
{
    const struct script *script = loader->script;
    for (size_t i = script->step_count; i > 0; i--) {
        const struct step *step = &script->steps[i - 1];
        for (size_t j = step->expectation_count; j > 0 && step->kind != STEP_SILENCE; j--) {
            if (step->expectations[j - 1].kind == ARRIVAL_REQUEST) {
                step->expectations[j - 1].is_answered = true;
                return true;
            }
        }
    }
    return FAIL_AT(loader->error, statement->line.place, "no earlier step expects a request");
}

bool load_h248_step(struct loader *loader, struct statement *statement, struct step *step)
{
    struct span *words = &statement->words;
    step->mangling.version = -1;
    if (span_take(words, "send")) {
        step->kind = STEP_REQUEST;
        return load_sending(loader, statement, step);
    }
    if (span_take(words, "answer")) {
        step->kind = span_take(words, "pending") ? STEP_PENDING : STEP_ANSWER;
        return claim_request(loader, statement) &&
               (step->kind == STEP_PENDING || span_take(words, "nothing") ||
                load_sending(loader, statement, step));
    }
    if (span_take(words, "repeat")) {
        struct expectation use = {0};
        step->kind = STEP_REPEAT;
        if (!load_has_more(statement))
            return true;
        use.label = step->name = span_next_word(&(struct span){words->text, words->place}).text;
        return load_label_use(loader, statement, &use) && span_next_word(words).text.len > 0;
    }
    if (span_take(words, "drop")) {
        step->kind = STEP_DROP;
        step->number = 1;
        return !load_has_more(statement) ||
               load_number(loader, statement, 1, UINT16_MAX, "a count of messages", &step->number);
    }
    if (!span_take(words, "raw"))
        return load_expected(loader, statement, "send, expect, answer, raw, repeat or drop");
    loader->script->runs_alone = true;
    load_define_label(loader, PARTY_H248, SLICE_NONE);
    return load_raw(loader, statement, &step->text);
}

/* Expecting */

static bool names_one_event(const struct item *pattern)
{
    const struct item *observed = item_find(pattern, token_name(TOKEN_OBSERVED_EVENTS));
    return pattern->count == 1 && pattern->items[0].count == 1 && observed != NULL &&
           item_find(pattern, token_name(TOKEN_NOTIFY)) != NULL && !observed->absent &&
           (observed->count == 0 || (observed->count == 1 && !observed->items[0].absent));
}

static bool load_pattern(struct loader *loader, struct span block, struct expectation *expectation)
{
    struct script *script = loader->script;
    struct resolver resolver = {.arena = &script->arena,
                                .registry = loader->setting->registry,
                                .strict = true,
                                .known_names = loader->setting->encoding == H248_BINARY,
                                .error = loader->error};
    struct item resolved;
    ARENA_NEW(&script->arena, expectation->pattern);
    if (!outline_parse(&script->arena, &loader->scope, block, expectation->pattern,
                       loader->error) ||
        !outline_resolve(&resolver, expectation->pattern, &resolved))
        return false;
    if (!resolver.known_names) {
        struct error doubt;
        struct item ignored;
        struct resolver stricter = resolver;
        stricter.known_names = true;
        stricter.error = &doubt;
        if (!outline_resolve(&stricter, expectation->pattern, &ignored))
            note_unknown_name(loader, &doubt);
    }
    script->uses_provisional |= resolver.used_provisional;
    expectation->names_one_event = names_one_event(&resolved);
    return true;
}

/* Whether the request can only be one about a context that the script has named. */
static bool names_its_context(const struct written_item *pattern)
{
    for (size_t i = 0; pattern != NULL && i < pattern->count; i++) {
        if (pattern->items[i].value.has_variables)
            return true;
    }
    return false;
}

bool load_h248_expectation(struct loader *loader, struct statement *statement,
                           struct expectation *expectation)
{
    static const char *const kinds[] = {[ARRIVAL_REQUEST] = "request",
                                        [ARRIVAL_REPEAT] = "repeat",
                                        [ARRIVAL_BACKOFF] = "backoff",
                                        [ARRIVAL_PENDING] = "pending",
                                        [ARRIVAL_ACK] = "ack"};
    struct span *words = &statement->words;
    expectation->kind = ARRIVAL_ACK;
    while (expectation->kind > ARRIVAL_REPLY && !span_take(words, kinds[expectation->kind]))
        expectation->kind--;
    if (expectation->kind == ARRIVAL_REPLY && span_take(words, "error")) {
        expectation->any_result = false;
        expectation->codes = slice_str(ANY_ERROR_CODE);
        if (!load_codes(loader, statement, expectation))
            return false;
    } else if (expectation->kind == ARRIVAL_REPLY) {
        expectation->any_result |= span_take(words, "any");
        span_take(words, "reply");
    }
    const bool answer = expectation->kind == ARRIVAL_REPLY || expectation->kind == ARRIVAL_PENDING;
    if (answer && !load_label_use(loader, statement, expectation))
        return false;
    expectation->wants_id = expectation->kind == ARRIVAL_REPLY && span_take(words, "id");
    if (expectation->wants_id &&
        !load_number(loader, statement, 0, UINT32_MAX, "a transaction ID", &expectation->id))
        return false;
    expectation->wants_ack =
        expectation->kind == ARRIVAL_REPLY && span_take(words, "immediate-ack");
    uint64_t version = 0;
    if (span_take(words, "version") &&
        !load_number(loader, statement, 1, HIGHEST_VERSION, "a version", &version))
        return false;
    expectation->version = (long)version;

    const bool has_actions =
        expectation->kind == ARRIVAL_REPLY || expectation->kind == ARRIVAL_REQUEST;
    if (has_actions && statement->block.text.len > 0 &&
        !load_pattern(loader, take_block(statement), expectation))
        return false;
    loader->script->runs_alone |= !answer && !names_its_context(expectation->pattern);
    return true;
}
