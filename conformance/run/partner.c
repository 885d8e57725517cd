#include "conformance/run/partner.h"

#include <inttypes.h>

#include "conformance/run/errand.h"
#include "net/clock.h"

enum {
    /* Milliseconds */
    LONGEST_LOWER_PROBE = 1500, /* once the highest version has had no answer */
    REGISTRATION_PAUSE = 200,
};

bool partner_open_stage(struct stage *stage, const struct address *remote, struct address *local,
                        struct error *error)
{
    if (remote->endpoint.length == 0)
        return stage_open(stage, local, NULL, error);
    if (local->endpoint.length == 0)
        *local = stage->profile->local_h248;
    local->kind = remote->kind;
    if (local->endpoint.length == 0 || endpoint_is_any(&local->endpoint)) {
        const uint16_t port = local->endpoint.port;
        if (!address_route_to(&remote->endpoint, &local->endpoint, error))
            return false;
        local->endpoint.port = port;
    }
    return stage_open(stage, local, &remote->endpoint, error);
}

void partner_say_ready(const struct address *local)
{
    printf("ready h248=%s\n", address_text(local->kind, &local->endpoint).text);
    fflush(stdout);
}

static bool await_registration(struct stage *stage, struct error *error)
{
    struct errand errand;
    errand_run(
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
    const struct result *result = &errand.play->result;
    if (request != NULL && result->finding_count > 0)
        error_set(error, "no gateway has registered: %s",
                  result->findings[result->finding_count - 1].subject);
    else
        error_set(
            error,
            "no gateway has registered in %" PRIu64
            " ms; have it register with %s, by that transport, or give --gateway if it need not",
            stage->profile->registration,
            address_text(stage->route.kind, &stage->route.local).text);
    return errand_end(&errand);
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

/* Whether the gateway took the message as one that it can read, whatever it made of the audit. One
 * whose answer is malformed is there, and it is for the cases to fail it. */
static bool is_understood(struct errand *errand, struct error *error)
{
    if (errand->refusal == NULL ||
        (errand->code != H248_VERSION_NOT_SUPPORTED && !errand->reply->is_for_message))
        return !play_lacks_reply(errand->play);
    return FAIL(error, "it answers %s%s", errand->refusal,
                errand->code == H248_VERSION_NOT_SUPPORTED
                    ? "; correct the profile's version, or leave that out"
                    : "");
}

/* Our reply to its registration may have been lost, and it will then send that again. */
static void audit_once_registered(struct stage *stage, struct errand *errand, long version,
                                  uint64_t patience)
{
    const uint64_t deadline = clock_now() + stage->profile->patience;
    errand_audit(stage, errand, version, patience);
    while (stage_has_registered(stage) && errand->code == H248_NOT_REGISTERED &&
           clock_now() < deadline && !stage->is_interrupted) {
        errand_end(errand);
        stage_wait(stage, REGISTRATION_PAUSE);
        errand_audit(stage, errand, version, patience);
    }
}

static bool audit(struct stage *stage, struct error *error)
{
    const long highest = stage->version != 0 ? stage->version : H248_HIGHEST_VERSION;
    const long lowest = stage->version != 0 ? stage->version : 1;
    const uint64_t patience = stage->profile->patience;
    bool is_version_wrong = false;
    error_set(error, "it does not answer");
    for (long version = highest; version >= lowest && stage->refusal == NULL; version--) {
        struct errand errand;
        audit_once_registered(stage, &errand, version,
                              version == highest ? patience
                                                 : size_min(patience, LONGEST_LOWER_PROBE));
        const struct arrival *reply = errand.reply;
        const bool may_go_on = !stage->is_interrupted && !misfit_is_shut_out(errand.code);
        if (misfit_is_shut_out(errand.code))
            misfit_explain_shut_out(errand.refusal, error);
        const bool found = may_go_on && is_understood(&errand, error);
        if (found)
            stage->version = version;
        if (found && reply != NULL) {
            stage->version =
                reply->version >= lowest && reply->version < version ? reply->version : version;
            learn_packages(stage, &reply->outline);
        }
        is_version_wrong = errand.code == H248_VERSION_NOT_SUPPORTED;
        errand_end(&errand);
        if (found || !may_go_on)
            return found;
    }
    if (!is_version_wrong)
        misfit_explain_silence(stage, error);
    return false;
}

bool partner_meet_gateway(struct stage *stage, struct error *error)
{
    const bool is_there = stage->has_remote || await_registration(stage, error);
    if (is_there && audit(stage, error))
        return true;
    if (stage->is_interrupted)
        error_set(error, "the run was interrupted");
    else if (is_there)
        error_prefix(error, "no gateway at %s",
                     address_text(stage->route.kind, &stage->route.remote).text);
    return false;
}

enum misfit partner_find_misfit(struct profile *profile, const struct registry *registry,
                                const struct address *gateway, bool has_served, struct error *error)
{
    struct stage stage = {.profile = profile, .registry = registry, .has_served = has_served};
    struct address local = {0};
    enum misfit misfit = has_served ? MISFIT_NONE : MISFIT_FOUND;
    if (partner_open_stage(&stage, gateway, &local, error) && partner_meet_gateway(&stage, error))
        misfit = misfit_of_gateway(&stage, error);
    if (stage.is_interrupted) {
        error_set(error, "the run was interrupted");
        misfit = MISFIT_FOUND;
    }
    stage_close(&stage);
    return misfit;
}

bool partner_is_alive(struct stage *stage)
{
    struct errand errand;
    errand_audit(stage, &errand, stage->version, stage->profile->patience);
    const bool alive = !play_lacks_reply(errand.play);
    errand_end(&errand);
    return alive;
}
