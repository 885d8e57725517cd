/* From the text of a script to its tree, within the limits. */
#include <stdlib.h>

#include "gateway/sieve/parser.h"
#include "util/file.h"

/* The most actions that a run can have taken when it comes to some point of a script. */
struct tally {
    bool is_reached;
    size_t actions;
};

static bool actions_fit(const struct sieve_command *command, struct tally *tally);

struct slice sieve_unquote(struct arena *arena, struct slice text)
{
    static const char quote[] = "%x22";
    struct buffer out = {0};
    while (text.len > 0) {
        const bool is_quote = slice_starts_nocase(text, quote);
        buffer_add(&out, is_quote ? slice_str("\"") : slice_head(text, 1));
        text = slice_skip(text, is_quote ? strlen(quote) : 1);
    }
    return buffer_move(&out, arena);
}

static bool branches_fit(const struct sieve_branch *branch, struct tally *tally)
{
    struct tally after = {0};
    bool has_else = false;
    for (; branch != NULL; branch = branch->next) {
        struct tally own = *tally;
        if (!actions_fit(branch->block, &own))
            return false;
        if (own.is_reached && own.actions >= after.actions)
            after = own;
        has_else = branch->test == NULL;
    }
    if (after.is_reached || has_else)
        *tally = after;
    return true;
}

/* Any test may go either way. A run therefore never finds its outcome full. */
static bool actions_fit(const struct sieve_command *command, struct tally *tally)
{
    for (; command != NULL && tally->is_reached; command = command->next) {
        if (command->kind == SIEVE_COMMAND_STOP) {
            tally->is_reached = false;
        } else if (command->kind == SIEVE_COMMAND_IF) {
            if (!branches_fit(command->branches, tally))
                return false;
        } else if (++tally->actions > SIEVE_MAX_ACTIONS) {
            return false;
        }
    }
    return true;
}

static bool build(struct sieve *script, struct slice source, enum sieve_fault *fault,
                  struct error *error)
{
    struct sieve_parser parser = {
        .lexer = {.source = source, .arena = &script->arena, .error = error},
        .fault = SIEVE_BAD_SYNTAX,
    };
    if (!sieve_parse_script(&parser, &script->commands)) {
        *fault = parser.fault;
        return false;
    }
    struct tally tally = {.is_reached = true};
    if (!actions_fit(script->commands, &tally)) {
        *fault = SIEVE_TOO_MANY_ACTIONS;
        return FAIL(error, "%d", SIEVE_MAX_ACTIONS);
    }
    return true;
}

struct sieve *sieve_compile(struct slice text, enum sieve_fault *fault, struct error *error)
{
    *fault = SIEVE_BAD_SYNTAX;
    if (text.len > SIEVE_MAX_SIZE) {
        const struct sieve_lexer lexer = {.source = text, .error = error};
        error_set(error, "the script is longer than %d octets", SIEVE_MAX_SIZE);
        sieve_lexer_locate(&lexer, SIEVE_MAX_SIZE);
        return NULL;
    }
    struct sieve *script = memory_new(sizeof *script);
    struct buffer source = {0};
    buffer_add(&source, text);
    if (!file_decode_text(&source, error) || !build(script, buffer_slice(&source), fault, error)) {
        sieve_free(script);
        script = NULL;
    }
    buffer_free(&source);
    return script;
}

void sieve_free(struct sieve *script)
{
    if (script == NULL)
        return;
    arena_free(&script->arena);
    free(script);
}
