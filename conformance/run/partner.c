#include "conformance/run/partner.h"

#include <inttypes.h>

#include "conformance/run/play.h"

enum {
    LONGEST_PROBE = 5000, /* milliseconds, for all versions together */
};

/* The tester's own errands are scripts too. */
struct errand {
    struct script script;
    struct play *play;
};

static PRINTF_LIKE(3, 4) void run_errand(struct stage *stage, struct errand *errand,
                                         const char *format, ...)
{
    *errand = (struct errand){0};
    va_list arguments;
    va_start(arguments, format);
    const char *text = arena_vprintf(&errand->script.arena, format, arguments);
    va_end(arguments);
    const struct script_setting setting = {.registry = stage->registry, .encoding = H248_TEXT};
    struct error error;
    if (script_load_text(&errand->script, &setting, "built-in", slice_str(text), &error))
        errand->play = play_start(stage, &errand->script, NULL, &error);
    memory_check(errand->play);
    errand->script.runs_alone = true;
    while (!play_is_over(errand->play))
        stage_turn(stage);
}

/* Returns whether it passed. If not, `error` has the reason. */
static bool end_errand(struct errand *errand, struct error *error)
{
    struct result result = play_finish(errand->play);
    const bool passed = result_verdict(&result) == VERDICT_PASS;
    if (!passed)
        error_set(error, "%s",
                  result.finding_count > 0 ? result.findings[result.finding_count - 1].subject
                                           : "");
    arena_free(&result.arena);
    arena_free(&errand->script.arena);
    return passed;
}

bool partner_await_registration(struct stage *stage, struct error *error)
{
    struct errand errand;
    run_errand(
        stage, &errand,
        "mgc expect request within %" PRIu64 "ms\n"
        "  Context = - { ServiceChange = ROOT {\n"
        "    Services { Method = ?{in Restart|Failover|Disconnected|HandOff} } }, ... }, ...\n",
        stage->profile->registration);
    /* H.248.1 7.2.8: it may name another port for our requests. */
    const struct arrival *request = play_last_arrival(errand.play, ARRIVAL_REQUEST);
    const struct item *address =
        request != NULL ? item_find(&request->outline, "ServiceChangeAddress") : NULL;
    struct slice host;
    struct slice port = SLICE_NONE;
    uint64_t number = 0;
    if (address != NULL)
        endpoint_split(address->value, &host, &port);
    if (address != NULL &&
        slice_to_unsigned(port.ptr != NULL ? port : address->value, 10, UINT16_MAX, &number) &&
        number != 0 && stage->route.kind == TRANSPORT_UDP)
        stage->route.remote.port = number & UINT16_MAX;
    profile_add(stage->profile, &stage->profile->features, slice_str("registered"),
                slice_str("yes"));
    if (end_errand(&errand, error))
        return true;
    error_prefix(error, "no gateway has registered");
    return false;
}

static void probe(struct stage *stage, struct errand *errand, long version, uint64_t patience)
{
    stage->refusal = NULL;
    run_errand(stage, errand,
               "mgc send version %ld\n"
               "  Context = - { AuditValue = ROOT { Audit { Packages } } }\n"
               "mgc expect any within %" PRIu64 "ms\n",
               version, patience > 0 ? patience : 1);
}

static void learn_packages(struct stage *stage, const struct item *reply)
{
    struct profile *profile = stage->profile;
    const struct item *packages = item_find(reply, "Packages");
    if (profile->has_packages || packages == NULL || packages->count == 0)
        return;
    profile->has_packages = true;
    for (size_t i = 0; i < packages->count; i++) {
        struct slice rest = packages->items[i].key;
        const struct slice name = slice_cut(&rest, '-');
        /* A package has the items of those that it extends. */
        for (const struct entry *package =
                 registry_by_name(stage->registry, NULL, ENTRY_PACKAGE, name);
             package != NULL; package = package->extends)
            profile_add(profile, &profile->packages, slice_str(package->name), rest);
    }
}

/* Whether the gateway took the message as one that it can read, whatever it made of the audit. */
static bool is_understood(const struct arrival *reply, struct arena *arena, struct error *error)
{
    const struct item *refusal = reply != NULL ? item_find_error(&reply->outline) : NULL;
    int64_t code = 0;
    if (refusal == NULL || !slice_to_integer(refusal->value, &code) ||
        (code != H248_VERSION_NOT_SUPPORTED && !reply->is_for_message))
        return true;
    return FAIL(error, "it answers %s", outline_error_text(arena, refusal));
}

bool partner_audit(struct stage *stage, struct error *error)
{
    const long highest = stage->version != 0 ? stage->version : H248_HIGHEST_VERSION;
    const long lowest = stage->version != 0 ? stage->version : 1;
    const uint64_t patience = stage->profile->patience;
    const uint64_t share = highest > lowest && patience <= LONGEST_PROBE ? H248_HIGHEST_VERSION : 1;
    error_set(error, "it does not answer");
    for (long version = highest; version >= lowest && !stage->is_interrupted; version--) {
        struct errand errand;
        struct error why;
        probe(stage, &errand, version, patience / share);
        const struct arrival *reply = play_last_arrival(errand.play, ARRIVAL_REPLY);
        const bool silent = play_lacks_reply(errand.play);
        /* A gateway whose answer is malformed is there, and it is for the cases to fail it. */
        const bool found =
            !silent && !stage->is_interrupted && is_understood(reply, &errand.script.arena, error);
        if (found)
            stage->version = version;
        if (found && reply != NULL) {
            stage->version =
                reply->version >= lowest && reply->version < version ? reply->version : version;
            learn_packages(stage, &reply->outline);
        }
        end_errand(&errand, &why);
        if (found)
            return true;
        if (stage->refusal != NULL)
            return FAIL(error, "%s", stage->refusal);
    }
    return false;
}

bool partner_is_alive(struct stage *stage)
{
    struct errand errand;
    struct error ignored;
    probe(stage, &errand, stage->version, stage->profile->patience);
    const bool alive = !play_lacks_reply(errand.play);
    end_errand(&errand, &ignored);
    return alive;
}
