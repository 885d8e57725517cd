/* Runs a compiled script on one message. */
#include "gateway/sieve/address.h"
#include "gateway/sieve/tree.h"
#include "gateway/sieve/words.h"

/* What has been made of a header. Each is worked out once a run, and only if a test asks, so the
 * cost is linear in the message and needs no budget. */
struct reading {
    bool has_text;
    bool has_addresses;
    struct slice text;
    struct sieve_addresses addresses;
};

struct run {
    const struct sieve_message *message;
    struct sieve_outcome *outcome;
    struct arena arena;
    struct sieve_budget budget;
    struct reading *readings; /* one for each header */
    bool has_envelope;
    struct sieve_address from;
    struct sieve_address to;
    struct slice keys[SIEVE_MAX_ACTIONS]; /* one for each action of the outcome */
    bool cancels_implicit_keep;
    bool is_stopped;
};

static bool matches_a_key(struct run *run, const struct sieve_test *test, struct slice value)
{
    for (size_t i = 0; i < test->keys.count && !run->budget.is_exceeded; i++) {
        if (sieve_match(test->comparison, value, test->keys.items[i], &run->budget))
            return true;
    }
    return false;
}

static bool address_matches(struct run *run, const struct sieve_test *test,
                            const struct sieve_address *address)
{
    if (test->part == SIEVE_ALL)
        return matches_a_key(run, test, address->all) ||
               (address->uri.len > 0 && matches_a_key(run, test, address->uri));
    return address->has_parts &&
           matches_a_key(run, test, test->part == SIEVE_DOMAIN ? address->domain : address->local);
}

static bool header_matches(struct run *run, const struct sieve_test *test, size_t index)
{
    struct reading *reading = &run->readings[index];
    if (!reading->has_text) {
        const struct slice value = run->message->headers[index].value;
        reading->text = slice_trim(sieve_decode_words(&run->arena, value));
        reading->has_text = true;
    }
    return matches_a_key(run, test, reading->text);
}

static bool header_address_matches(struct run *run, const struct sieve_test *test, size_t index)
{
    const struct msrp_header *header = &run->message->headers[index];
    struct reading *reading = &run->readings[index];
    if (!reading->has_addresses) {
        reading->addresses = sieve_header_addresses(&run->arena, header->name, header->value);
        reading->has_addresses = true;
    }
    for (size_t i = 0; i < reading->addresses.count && sieve_spend(&run->budget, 1); i++) {
        if (address_matches(run, test, &reading->addresses.items[i]))
            return true;
    }
    return false;
}

/* Whether a header of that name satisfies an exists, header or address test. */
static bool some_header_passes(struct run *run, const struct sieve_test *test, struct slice name)
{
    const struct sieve_comparison names = {.type = SIEVE_IS, .heeds_case = false};
    if (name.len == 0)
        return false;
    for (size_t i = 0; i < run->message->header_count && !run->budget.is_exceeded; i++) {
        if (!sieve_match(names, run->message->headers[i].name, name, &run->budget))
            continue;
        if (test->kind == SIEVE_TEST_EXISTS)
            return true;
        if (test->kind == SIEVE_TEST_HEADER ? header_matches(run, test, i)
                                            : header_address_matches(run, test, i))
            return true;
    }
    return false;
}

static bool envelope_passes(struct run *run, const struct sieve_test *test, struct slice name)
{
    if (!run->has_envelope) {
        run->from = sieve_address_read(&run->arena, run->message->envelope_from);
        run->to = sieve_address_read(&run->arena, run->message->envelope_to);
        run->has_envelope = true;
    }
    const struct sieve_address *address = slice_is_nocase(name, "from") ? &run->from : &run->to;
    /* RFC 5228 5.4: a null path is the empty string, whatever the address part. */
    if (address->written.len == 0)
        return matches_a_key(run, test, slice_str(""));
    return address_matches(run, test, address);
}

/* Whether the test comes out as `wanted` for any of its names. */
static bool some_name_gives(struct run *run, const struct sieve_test *test, bool wanted)
{
    for (size_t i = 0; i < test->names.count; i++) {
        const struct slice name = test->names.items[i];
        const bool passes = test->kind == SIEVE_TEST_ENVELOPE ? envelope_passes(run, test, name)
                                                              : some_header_passes(run, test, name);
        if (passes == wanted)
            return true;
    }
    return false;
}

static bool evaluate(struct run *run, const struct sieve_test *test);

static bool some_operand_gives(struct run *run, const struct sieve_test *test, bool wanted)
{
    for (const struct sieve_test *each = test->operands; each != NULL; each = each->next) {
        if (evaluate(run, each) == wanted)
            return true;
    }
    return false;
}

static bool evaluate(struct run *run, const struct sieve_test *test)
{
    switch (test->kind) {
    case SIEVE_TEST_ADDRESS:
    case SIEVE_TEST_ENVELOPE:
    case SIEVE_TEST_HEADER:
        return some_name_gives(run, test, true);
    case SIEVE_TEST_EXISTS:
        return !some_name_gives(run, test, false);
    case SIEVE_TEST_ALLOF:
        return !some_operand_gives(run, test, false);
    case SIEVE_TEST_ANYOF:
        return some_operand_gives(run, test, true);
    case SIEVE_TEST_NOT:
        return !evaluate(run, test->operands);
    case SIEVE_TEST_SIZE:
        return test->is_over ? run->message->size > test->limit : run->message->size < test->limit;
    case SIEVE_TEST_TRUE:
        return true;
    case SIEVE_TEST_FALSE:
        break;
    }
    return false;
}

/* RFC 5228 2.10.3: asking twice is no error, and delivers once. */
static void add_action(struct run *run, const struct sieve_command *command)
{
    struct sieve_outcome *outcome = run->outcome;
    for (size_t i = 0; i < outcome->count; i++) {
        if (outcome->actions[i].kind == command->action.kind &&
            slice_equal(run->keys[i], command->key))
            return;
    }
    run->keys[outcome->count] = command->key;
    outcome->actions[outcome->count++] = command->action;
}

static const struct sieve_command *chosen_block(struct run *run, const struct sieve_branch *branch)
{
    for (; branch != NULL; branch = branch->next) {
        if (branch->test == NULL || evaluate(run, branch->test))
            return branch->block;
    }
    return NULL;
}

static void execute(struct run *run, const struct sieve_command *command)
{
    for (; command != NULL && !run->is_stopped; command = command->next) {
        switch (command->kind) {
        case SIEVE_COMMAND_IF:
            execute(run, chosen_block(run, command->branches));
            break;
        case SIEVE_COMMAND_STOP:
            run->is_stopped = true;
            break;
        case SIEVE_COMMAND_KEEP:
            run->outcome->keeps = true;
            break;
        case SIEVE_COMMAND_DELIVER:
            add_action(run, command);
            run->cancels_implicit_keep = true;
            break;
        case SIEVE_COMMAND_DISCARD:
            run->cancels_implicit_keep = true;
            break;
        }
    }
}

bool sieve_run(const struct sieve *script, const struct sieve_message *message,
               struct sieve_outcome *outcome, struct error *error)
{
    struct run run = {.message = message, .outcome = outcome, .budget.steps = SIEVE_MAX_STEPS};
    *outcome = (struct sieve_outcome){0};
    run.readings = arena_new(&run.arena, message->header_count * sizeof *run.readings);
    execute(&run, script->commands);
    arena_free(&run.arena);
    if (run.budget.is_exceeded) {
        *outcome = (struct sieve_outcome){.keeps = true};
        return FAIL(error, "the script takes more than %d steps on this message", SIEVE_MAX_STEPS);
    }
    if (!run.cancels_implicit_keep)
        outcome->keeps = true;
    return true;
}
