#include "gateway/operator/commands.h"

#include "codec/h248/command.h"
#include "codec/h248/ids.h"
#include "codec/h248/text/print.h"
#include "gateway/core/package.h"
#include "gateway/operator/metrics.h"
#include "gateway/operator/stored.h"
#include "util/ini.h"
#include "util/log.h"
#include "util/pool.h"

struct call {
    struct server *server;
    struct arena arena;
    struct termination *termination; /* for the commands that start with one */
    const char *const *words;        /* after those */
    size_t count;
    struct buffer *out;
    struct error *error;
};

static const char *service_text(const struct termination *termination)
{
    if (termination->service == ServiceState_outOfSvc)
        return "out-of-service";
    if (termination->is_leaving)
        return "leaving";
    return termination->service == ServiceState_test ? "test" : "in-service";
}

static bool run_status(struct call *call)
{
    const struct model *model = &call->server->core.model;
    buffer_printf(
        call->out, "association: %s\nservice: %s\ncontexts: %zu\nterminations: %zu\nidle: %zu\n",
        association_text(&call->arena, &call->server->association), service_text(model->root),
        model->contexts.count, model->terminations.count - model->idle_count, model->idle_count);
    buffer_printf(call->out, "heap: %zu\n", pool_heap_in_use());
    return true;
}

static bool run_contexts(struct call *call)
{
    const struct context *context = NULL;
    TAILQ_FOREACH (context, &call->server->core.model.context_list, entry) {
        const struct termination *termination = NULL;
        buffer_printf(call->out, "%u", context->id);
        TAILQ_FOREACH (termination, &context->terminations, entry)
            buffer_printf(call->out, " %s", termination_text(&call->arena, termination));
        buffer_add_str(call->out, "\n");
    }
    return true;
}

static bool run_idle(struct call *call)
{
    const struct termination *termination = NULL;
    TAILQ_FOREACH (termination, &call->server->core.model.idle, entry)
        buffer_printf(call->out, "%s %s\n", termination_text(&call->arena, termination),
                      service_text(termination));
    return true;
}

/* As the reply to an audit, without the lines of the message around it. */
static bool run_show(struct call *call)
{
    struct arena *arena = &call->arena;
    MId_t mid = {.present = MId_PR_deviceName};
    MegacoMessage_t *message = h248_message_new(arena, H248_HIGHEST_VERSION, &mid);
    struct TransactionReply__transactionResult *result =
        &h248_transaction_add(arena, message, Transaction_PR_transactionReply)
             ->choice.transactionReply.transactionResult;
    result->present = TransactionReply__transactionResult_PR_actionReplies;
    ActionReply_t *action = BER_APPEND(arena, &result->choice.actionReplies);
    action->contextId = termination_context_id(call->termination);
    AuditReply_t *audit =
        &h248_reply_add(arena, action, &(const Command_t){.present = Command_PR_auditValueRequest})
             ->choice.auditValueReply;
    audit->present = AuditReply_PR_auditResult;
    audit->choice.auditResult.terminationID =
        *termination_id(arena, &call->termination->name, H248_TEXT);
    audit->choice.auditResult.terminationAuditResult = *core_describe(arena, call->termination);

    struct buffer text = {0};
    h248_print(&text, &(const struct h248_vocabulary){call->server->core.registry, H248_WRAPPED},
               H248_PRETTY, message);
    struct slice rest = buffer_move(&text, arena);
    slice_next_line(&rest);
    slice_next_line(&rest);
    for (struct slice line = slice_next_line(&rest); rest.len > 0; line = slice_next_line(&rest))
        buffer_printf(call->out, "%.*s\n",
                      SLICE_ARG(slice_skip(line, slice_starts(line, "  ") ? 2 : 0)));
    return true;
}

static bool run_mux(struct call *call)
{
    struct termination *termination = call->termination;
    if (termination->circuit == NULL)
        return FAIL(call->error, "%s has no Mux descriptor",
                    termination_text(&call->arena, termination));
    buffer_printf(call->out, "bearer: %s\n",
                  termination->bearer != NULL ? termination_text(&call->arena, termination->bearer)
                                              : "released");
    for (const struct gateway_package *const *hooks = termination->core->packages; *hooks != NULL;
         hooks++) {
        if ((*hooks)->describe_multiplex != NULL)
            (*hooks)->describe_multiplex(termination, call->out);
    }
    return true;
}

static bool add_parameter(struct call *call, struct occurrence *occurrence, const char *word)
{
    struct slice value = slice_str(word);
    const struct slice name = slice_cut(&value, '=');
    uint64_t stream = 0;
    if (value.ptr == NULL)
        return FAIL(call->error, "\"%s\" is not NAME=VALUE", word);
    if (!slice_is_nocase(name, "stream"))
        return occurrence_add(occurrence, arena_copy(&call->arena, name), value, call->error);
    if (!slice_to_unsigned(value, 10, UINT16_MAX, &stream))
        return FAIL(call->error, "\"%s\" is not a StreamID", value.ptr);
    *ARENA_NEW(&occurrence->arena, occurrence->observed.streamID) = (long)stream;
    return true;
}

static bool check_required(struct call *call, struct occurrence *occurrence)
{
    struct h248_value value;
    for (const struct entry *row = occurrence->event; row != NULL; row = row->extends) {
        for (const struct entry *child = row->first_child; child != NULL; child = child->next) {
            if (child->kind == ENTRY_OBSERVED && (child->flags & ENTRY_REQUIRED) &&
                child->default_text == NULL && !occurrence_value(occurrence, child->name, &value))
                return FAIL(call->error, "%s needs %s=VALUE", call->words[0], child->name);
        }
    }
    return true;
}

static bool run_raise(struct call *call)
{
    struct core *core = &call->server->core;
    const struct entry *event = registry_item(core->registry, ENTRY_EVENT, call->words[0]);
    if (event == NULL || !package_is_realized(core, call->termination, event->parent))
        return FAIL(call->error, "the termination has no event %s", call->words[0]);
    struct occurrence *occurrence = occurrence_new(call->termination, event, 0);
    bool ok = true;
    for (size_t i = 1; ok && i < call->count; i++)
        ok = add_parameter(call, occurrence, call->words[i]);
    if (!ok || !check_required(call, occurrence)) {
        occurrence_free(occurrence);
        return false;
    }
    occurrence_raise(occurrence);
    core_settle(core);
    return true;
}

static const struct entry *find_digit(const struct core *core, char key)
{
    const struct slice symbol = key == '*'   ? slice_str("E")
                                : key == '#' ? slice_str("F")
                                             : slice_of(&key, 1);
    for (const struct gateway_package *const *hooks = core->packages; *hooks != NULL; hooks++) {
        const struct entry *package =
            registry_by_name(core->registry, NULL, ENTRY_PACKAGE, slice_str((*hooks)->name));
        for (const struct entry *event = (*hooks)->symbol != NULL ? package->first_child : NULL;
             event != NULL; event = event->next) {
            const char own = (*hooks)->symbol(event);
            if (event->kind == ENTRY_EVENT && slice_equal_nocase(slice_of(&own, 1), symbol))
                return event;
        }
    }
    return NULL;
}

static bool run_dial(struct call *call)
{
    struct core *core = &call->server->core;
    const char *keys = call->words[0];
    for (const char *key = keys; *key != '\0'; key++) {
        if (find_digit(core, *key) == NULL && !(char_in(*key, "zZ") && key[1] != '\0'))
            return FAIL(
                call->error,
                "\"%c\" is no key: those are 0 to 9, A to D, * and #, each after Z if it is held",
                *key);
    }
    for (const char *key = keys; *key != '\0'; key++) {
        if (char_in(*key, "zZ"))
            continue;
        struct occurrence *digit = occurrence_new(call->termination, find_digit(core, *key), 0);
        digit->is_long = key > keys && char_in(key[-1], "zZ");
        occurrence_raise(digit);
        core_settle(core);
    }
    return true;
}

static bool run_service(struct call *call)
{
    static const ServiceChangeMethod_t methods[] = {
        ServiceChangeMethod_restart, ServiceChangeMethod_graceful, ServiceChangeMethod_forced};
    unsigned index = 0;
    uint64_t delay = 0;
    if (!ini_choice(call->words[0], "restart|graceful|forced", &index, call->error))
        return false;
    if (call->count > 1 && (methods[index] != ServiceChangeMethod_graceful ||
                            !slice_to_unsigned(slice_str(call->words[1]), 10, UINT32_MAX, &delay)))
        return FAIL(call->error, "only graceful takes a delay, which is a number of seconds");
    server_change_service(call->server, call->termination, methods[index], delay & UINT32_MAX);
    return true;
}

static bool run_counters(struct call *call)
{
    metrics_write(call->server, call->out, false);
    return true;
}

static bool run_log(struct call *call)
{
    unsigned level = 0;
    if (!ini_choice(call->words[0], LOG_LEVEL_NAMES, &level, call->error))
        return false;
    log_configure("h248-gateway", level);
    return true;
}

static bool run_delay(struct call *call)
{
    uint64_t delay = 0;
    if (!config_parse_time(call->words[0], &delay, call->error))
        return false;
    call->server->config->transactions.reply_delay = delay;
    return true;
}

static bool run_stored(struct call *call)
{
    return stored_list(call->server->config->resources.store,
                       call->count > 0 ? call->words[0] : NULL, call->out, call->error);
}

static bool run_export(struct call *call)
{
    return stored_export(call->server->config->resources.store, call->words[0], call->words[1],
                         call->count > 2 ? call->words[2] : NULL, call->out, call->error);
}

static const struct command {
    const char *name;
    const char *usage;
    bool has_termination;
    size_t fewest; /* words after that */
    size_t most;
    bool (*run)(struct call *call);
} commands[] = {
    {"status", "", false, 0, 0, run_status},
    {"contexts", "", false, 0, 0, run_contexts},
    {"idle", "", false, 0, 0, run_idle},
    {"show", " TERMINATION", true, 0, 0, run_show},
    {"mux", " TERMINATION", true, 0, 0, run_mux},
    {"raise", " TERMINATION EVENT [NAME=VALUE]...", true, 1, SIZE_MAX, run_raise},
    {"dial", " TERMINATION KEYS", true, 1, 1, run_dial},
    {"service", " TERMINATION restart|forced|graceful [SECONDS]", true, 1, 2, run_service},
    {"stored", " [LOCATION]", false, 0, 1, run_stored},
    {"export", " LOCATION IDENTITY [OFFSET]", false, 2, 3, run_export},
    {"counters", "", false, 0, 0, run_counters},
    {"log", " LEVEL", false, 1, 1, run_log},
    {"delay", " TIME", false, 1, 1, run_delay},
};

static bool find_termination(struct call *call, const char *name)
{
    TerminationID_t id;
    h248_termination_parse(&call->arena, call->server->core.registry, slice_str(name), &id);
    if (h248_termination_kind(&id) <= H248_TERMINATION_ROOT)
        call->termination = model_termination(&call->server->core.model, &id);
    return call->termination != NULL || FAIL(call->error, "there is no termination %s", name);
}

bool operator_run(struct server *server, const char *const *words, size_t count, struct buffer *out,
                  struct error *error)
{
    const struct command *command = commands;
    while (command < commands + COUNT_OF(commands) && strcmp(command->name, words[0]) != 0)
        command++;
    if (command == commands + COUNT_OF(commands))
        return FAIL(error,
                    "a gateway has no command \"%s\"; h248-ctl --help lists those that it has",
                    words[0]);
    const size_t used = 1U + command->has_termination;
    if (count < used + command->fewest || count - used > command->most)
        return FAIL(error, "expected: %s%s", command->name, command->usage);
    struct call call = {
        .server = server, .words = words + used, .count = count - used, .out = out, .error = error};
    const bool ok =
        (!command->has_termination || find_termination(&call, words[1])) && command->run(&call);
    arena_free(&call.arena);
    return ok;
}
