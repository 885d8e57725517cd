#include "gateway/association/association.h"

#include "codec/ber/walk.h"
#include "codec/h248/dialect.h"
#include "codec/h248/ids.h"
#include "gateway/association/outbox.h"
#include "util/log.h"
#include "util/random.h"

enum {
    MOST_REDIRECTIONS = 8, /* in a row */
    SHORTEST_PAUSE = 500,  /* milliseconds between two rounds of the list */
};

static bool same_host(const struct endpoint *a, const struct endpoint *b)
{
    return slice_equal(endpoint_address(a), endpoint_address(b));
}

static bool same_address(const struct address *a, const struct address *b)
{
    return a->kind == b->kind && endpoint_equal(&a->endpoint, &b->endpoint);
}

static struct address_text contacted_text(const struct association *association)
{
    return address_text(association->contacted.kind, &association->contacted.endpoint);
}

/* Requests */

uint32_t association_send(const struct association *association, const struct partner *to,
                          uint32_t former_id, ContextID_t context_id,
                          const struct termination_name *name, const Command_t *command,
                          struct errand *errand)
{
    struct arena arena = {0};
    TransactionRequest_t request = {0};
    ActionRequest_t *action = BER_APPEND(&arena, &request.actions);
    CommandRequest_t *sent = BER_APPEND(&arena, &action->commandRequests);
    const Command_t *copy = ber_copy(&arena, BER_TYPE(Command), command);
    action->contextId = context_id;
    sent->command = *copy;
    ber_list_link(&arena,
                  command->present == Command_PR_notifyReq
                      ? &sent->command.choice.notifyReq.terminationID
                      : &sent->command.choice.serviceChangeReq.terminationID,
                  termination_id(&arena, name, to->encoding));
    if (to->dialect == H248_BARE && to->encoding == H248_BINARY)
        h248_bare_values(&arena, association->core->registry, BER_TYPE(TransactionRequest),
                         &request);
    struct error error;
    const uint32_t id =
        transactor_request_again(association->transactor, former_id, to, &request,
                                 association->config->request_timeout, errand, &error);
    if (id == 0)
        log_error("a request to %s cannot be sent: %s", endpoint_text(&to->route.remote).text,
                  error.text);
    arena_free(&arena);
    return id;
}

struct search {
    const asn_TYPE_descriptor_t *wanted;
    const void *found;
};

static bool find_type(void *context, const struct ber_node *node)
{
    struct search *search = context;
    if (search->found == NULL && node->type->source == search->wanted)
        search->found = node->value;
    return search->found == NULL;
}

static const void *find_in(const struct transactor_result *result,
                           const asn_TYPE_descriptor_t *wanted)
{
    struct search search = {wanted, NULL};
    if (result->outcome == TRANSACTOR_REPLIED)
        ber_walk(BER_TYPE(TransactionReply), result->reply, find_type, &search);
    else if (result->outcome == TRANSACTOR_REJECTED)
        ber_walk(BER_TYPE(MegacoMessage), result->message, find_type, &search);
    return search.found;
}

const ErrorDescriptor_t *association_find_error(const struct transactor_result *result)
{
    return find_in(result, &asn_DEF_ErrorDescriptor);
}

/* Registering */

static bool register_with(struct association *association, const struct address *controller)
{
    const struct config *config = association->config;
    struct error error;
    association->contacted = *controller;
    /* 11.3: whatever version it offers, the message is of version 1. */
    association->partner = (struct partner){.version = 1,
                                            .encoding = config->encoding,
                                            .dialect = config->transactions.vocabulary.dialect};
    if (!association->find_route(association->context, controller, &association->partner.route,
                                 &error)) {
        log_warning("%s", error.text);
        return false;
    }
    /* 11.5 */
    const bool returns = association->method == ServiceChangeMethod_failover &&
                         same_address(controller, &association->previous);
    struct arena arena = {0};
    Command_t *command =
        service_command(&arena, association->core->registry,
                        returns ? ServiceChangeMethod_disconnected : association->method,
                        returns ? REASON_RESTORED : association->reason, 0);
    ServiceChangeParm_t *parms = &command->choice.serviceChangeReq.serviceChangeParms;
    *ARENA_NEW(&arena, parms->serviceChangeVersion) = config->transactions.highest_version;
    if (config->profiles.count > 0)
        ber_string_set(&arena, &ARENA_NEW(&arena, parms->serviceChangeProfile)->profileName,
                       slice_str(config->profiles.items[0]));
    log_info("registering with %s", contacted_text(association).text);
    association->state = ASSOCIATION_REGISTERING;
    association->request_id =
        association_send(association, &association->partner, 0, H248_CONTEXT_NULL,
                         &association->core->model.root->name, command, &association->errand);
    arena_free(&arena);
    return association->request_id != 0;
}

static void try_next(void *context);

static void wait_and_try(struct association *association, uint64_t delay)
{
    association->state = ASSOCIATION_WAITING;
    timer_start(association->core->timers, &association->timer, delay, try_next, association);
}

/* 9.2 */
static uint64_t restart_delay(const struct association *association)
{
    return random_u32() % (association->config->restart_delay + 1);
}

/* 11.2 and 11.5: a successor that has been named, and then the list from its start. */
static void try_next(void *context)
{
    struct association *association = context;
    const struct address_list *list = &association->config->controllers;
    const struct address successor = association->successor;
    association->successor.endpoint.length = 0;
    if (successor.endpoint.length != 0 && register_with(association, &successor))
        return;
    if (association->method == ServiceChangeMethod_handOff) {
        association->method = ServiceChangeMethod_failover;
        association->reason = REASON_CONTROLLER_FAILED;
    }
    association->redirections = 0;
    while (association->next < list->count) {
        const struct address *controller = &list->items[association->next++];
        if (!(association->skips_previous && same_address(controller, &association->previous)) &&
            register_with(association, controller))
            return;
    }
    association->next = 0;
    association->skips_previous = false;
    wait_and_try(association, SHORTEST_PAUSE + restart_delay(association));
}

static void stop_trying(struct association *association)
{
    transactor_cancel(association->transactor, association->request_id);
    association->request_id = 0;
    timer_stop(association->core->timers, &association->timer);
}

static void begin(struct association *association, ServiceChangeMethod_t method, unsigned reason,
                  uint64_t delay)
{
    stop_trying(association);
    outbox_recall(association->outbox);
    association->method = method;
    association->reason = reason;
    association->next = 0;
    association->skips_previous = method != ServiceChangeMethod_restart;
    wait_and_try(association, delay);
}

static void give_up_on(struct association *association, const char *why)
{
    log_warning("%s: not registered: %s", contacted_text(association).text, why);
    stop_trying(association);
    transport_hang_up(&association->partner.route);
    wait_and_try(association, 0);
}

/* `text` is "[address]:port", "<name>:port", or a port alone. `endpoint` gives the host that is
 * left out. */
static bool resolve(const struct association *association, const char *text,
                    struct endpoint *endpoint, struct error *error)
{
    struct slice host;
    struct slice port;
    uint64_t number =
        association->config->encoding == H248_TEXT ? H248_TEXT_PORT : H248_BINARY_PORT;
    if (slice_to_unsigned(slice_str(text), 10, UINT16_MAX, &number)) {
        endpoint->port = number & UINT16_MAX;
        return true;
    }
    if (!char_in(text[0], "[<"))
        return FAIL(error, "%s is no IP address or host name", text);
    port = slice_str(text + 1);
    host = slice_cut(&port, text[0] == '[' ? ']' : '>');
    if (port.len > 0)
        slice_to_unsigned(slice_skip(port, 1), 10, UINT16_MAX, &number);
    return address_resolve(host, number & UINT16_MAX, endpoint, error);
}

static bool name_successor(struct association *association, const MId_t *mid, struct error *error)
{
    struct arena arena = {0};
    struct address successor = association->contacted;
    struct route route;
    /* 11.5: it may name itself. */
    const bool ok =
        (h248_mid_digest(mid) == association->partner.mid ||
         resolve(association, h248_mid_text(&arena, mid), &successor.endpoint, error)) &&
        association->find_route(association->context, &successor, &route, error);
    if (ok)
        association->successor = successor;
    arena_free(&arena);
    return ok;
}

static bool accepts_profile(const struct text_list *profiles, const ServiceChangeProfile_t *profile)
{
    for (size_t i = 0; profile != NULL && i < profiles->count; i++) {
        if (slice_is_nocase(ber_string(&profile->profileName), profiles->items[i]))
            return true;
    }
    return profile == NULL || profiles->count == 0;
}

/* 7.2.8 and 11.3 */
static bool take_terms(struct association *association, const ServiceChangeResParm_t *terms,
                       struct error *error)
{
    const long offered = association->config->transactions.highest_version;
    const long version =
        terms->serviceChangeVersion != NULL ? *terms->serviceChangeVersion : offered;
    if (version < 1 || version > offered)
        return FAIL(error, "it wants version %ld", version);
    if (!accepts_profile(&association->config->profiles, terms->serviceChangeProfile))
        return FAIL(error, "it wants the profile %.*s",
                    SLICE_ARG(ber_string(&terms->serviceChangeProfile->profileName)));
    association->partner.version = version;
    if (terms->serviceChangeAddress == NULL)
        return true;
    struct arena arena = {0};
    struct address address = association->contacted;
    struct route route;
    const bool ok = resolve(association, h248_address_text(&arena, terms->serviceChangeAddress),
                            &address.endpoint, error) &&
                    association->find_route(association->context, &address, &route, error);
    if (ok)
        association->partner.route = route;
    arena_free(&arena);
    return ok;
}

static bool take_answer(struct association *association, const struct transactor_result *result,
                        struct error *error)
{
    const ErrorDescriptor_t *refusal = association_find_error(result);
    const ServiceChangeResParm_t *terms = find_in(result, &asn_DEF_ServiceChangeResParm);
    if (refusal != NULL)
        return FAIL(error, "it answers error %ld", refusal->errorCode);
    if (terms == NULL)
        return FAIL(error, "%s",
                    result->outcome == TRANSACTOR_TIMED_OUT ? "it does not answer"
                    : result->problem != NULL               ? result->problem
                                              : "its reply is not one to a ServiceChange");
    association->partner.mid = h248_mid_digest(&result->message->mess.mId);
    if (terms->serviceChangeMgcId == NULL)
        return take_terms(association, terms, error);
    if (++association->redirections > MOST_REDIRECTIONS)
        return FAIL(error, "that is too many redirections");
    if (name_successor(association, terms->serviceChangeMgcId, error))
        error_set(error, "it redirects to %s",
                  endpoint_text(&association->successor.endpoint).text);
    return false;
}

static void on_answer(void *context, const struct transactor_result *result)
{
    struct association *association = context;
    struct error error;
    association->request_id = 0;
    if (!take_answer(association, result, &error)) {
        give_up_on(association, error.text);
        return;
    }
    association->state = ASSOCIATION_REGISTERED;
    association->previous = association->contacted;
    association->redirections = 0;
    log_info("registered with %s, in version %ld", contacted_text(association).text,
             association->partner.version);
}

void association_start(struct association *association)
{
    association->errand = (struct errand){on_answer, association};
    if (association->config->controllers.count > 0)
        begin(association, ServiceChangeMethod_restart, REASON_COLD_BOOT,
              restart_delay(association));
}

void association_restart(struct association *association)
{
    association->successor = association->previous;
    begin(association, ServiceChangeMethod_restart, REASON_RESTORED, 0);
}

bool association_hand_off(struct association *association, const MId_t *successor,
                          struct refusal *refusal)
{
    if (association->state == ASSOCIATION_OPEN)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED,
                      "the gateway has not registered, and has nothing to hand off");
    refusal->code = H248_UNSUPPORTED_VALUE;
    if (successor != NULL && !name_successor(association, successor, &refusal->why))
        return false;
    log_info("%s hands the gateway off", contacted_text(association).text);
    begin(association, ServiceChangeMethod_handOff, REASON_DIRECTED, 0);
    return true;
}

bool association_fail(struct association *association, const struct endpoint *remote,
                      const char *why)
{
    if (association->state < ASSOCIATION_REGISTERING ||
        !endpoint_equal(remote, &association->partner.route.remote))
        return false;
    if (association->state == ASSOCIATION_REGISTERING) {
        give_up_on(association, why);
        return true;
    }
    log_warning("%s has failed: %s", contacted_text(association).text, why);
    transport_hang_up(&association->partner.route);
    begin(association, ServiceChangeMethod_failover, REASON_CONTROLLER_FAILED, 0);
    return true;
}

/* Obeying */

static bool is_candidate(const struct association *association, const struct endpoint *remote)
{
    const struct address_list *list = &association->config->controllers;
    for (size_t i = 0; i < list->count; i++) {
        if (endpoint_equal(remote, &list->items[i].endpoint))
            return true;
    }
    return endpoint_equal(remote, &association->contacted.endpoint);
}

struct transactor_refusal association_admit(struct association *association,
                                            const struct partner *from)
{
    struct partner *partner = &association->partner;
    const struct endpoint *remote = &from->route.remote;
    if (association->state != ASSOCIATION_OPEN && association->state != ASSOCIATION_REGISTERED &&
        is_candidate(association, remote))
        return (struct transactor_refusal){H248_NOT_REGISTERED,
                                           "the gateway has not registered yet"};
    /* A controller may send from another port, under the mId that it registered the gateway with.
     */
    const bool is_controller =
        association->state == ASSOCIATION_REGISTERED &&
        (endpoint_equal(remote, &association->contacted.endpoint) ||
         endpoint_equal(remote, &partner->route.remote) ||
         (from->mid == partner->mid && same_host(remote, &partner->route.remote)));
    if (association->state != ASSOCIATION_OPEN && !is_controller)
        return (struct transactor_refusal){H248_UNAUTHORIZED_SENDER,
                                           "the sender is not the gateway's controller"};
    association->core->last_heard = association->core->timers->now;
    if (is_controller && from->version > partner->version)
        return (struct transactor_refusal){H248_VERSION_NOT_SUPPORTED,
                                           "a lower version was agreed on"};
    if (is_controller && from->encoding == partner->encoding && from->dialect != H248_AUTO)
        partner->dialect = from->dialect;
    return (struct transactor_refusal){0};
}

const struct partner *association_recipient(const struct association *association,
                                            const struct partner *asker)
{
    if (association->state == ASSOCIATION_OPEN)
        return asker;
    return association->state == ASSOCIATION_REGISTERED ? &association->partner : NULL;
}

const char *association_text(struct arena *arena, const struct association *association)
{
    if (association->state == ASSOCIATION_REGISTERED)
        return arena_printf(arena, "registered with %s, in version %ld",
                            contacted_text(association).text, association->partner.version);
    if (association->state == ASSOCIATION_REGISTERING)
        return arena_printf(arena, "registering with %s", contacted_text(association).text);
    return association->state == ASSOCIATION_OPEN ? "open" : "waiting to register";
}
