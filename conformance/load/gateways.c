/* The association with each gateway: first contact, our requests, and answers to its own. */
#include "codec/h248/command.h"
#include "codec/h248/ids.h"
#include "conformance/load/state.h"

enum {
    DISCARD_PORT = 9 /* RFC 6135 4.2.2: the port of an end that only connects */
};

/* Our requests */

bool gateway_ask(struct errand *errand, const TransactionRequest_t *request)
{
    struct gateway *gateway = errand->gateway;
    struct load *load = gateway->load;
    struct error error;
    if (request == NULL)
        return false;
    if (transactor_request(gateway->transactor, &gateway->partner, request, load->profile->patience,
                           errand, &error) != 0)
        return true;
    load->trouble = arena_printf(&load->arena, "a request cannot be sent: %s", error.text);
    return false;
}

void gateway_confirm(struct gateway *gateway)
{
    transactor_confirm(gateway->transactor, &gateway->partner, gateway->replied,
                       gateway->replied_count);
    gateway->replied_count = 0;
}

static struct cause cause_of(struct arena *arena, const ErrorDescriptor_t *error)
{
    return (struct cause){
        .text = arena_printf(arena, "got error %ld", error->errorCode),
        .first = error->errorText != NULL ? arena_copy(arena, ber_string(error->errorText)) : NULL};
}

static void on_finished(void *context, void *tag, const struct transactor_result *result)
{
    struct gateway *gateway = context;
    struct load *load = gateway->load;
    struct errand *errand = tag;
    struct cause failure = {0};
    const ErrorDescriptor_t *error = NULL;
    if (result->outcome == TRANSACTOR_REPLIED) {
        gateway->replied[gateway->replied_count++] = result->reply->transactionId & UINT32_MAX;
        if (gateway->replied_count == CONFIRMED_AT_ONCE)
            gateway_confirm(gateway);
        error = h248_reply_error(&load->scratch, result->reply);
    } else if (result->outcome == TRANSACTOR_REJECTED) {
        error = &result->message->mess.messageBody.choice.messageError;
    } else if (result->outcome == TRANSACTOR_UNREADABLE) {
        failure = (struct cause){.text = "got a malformed reply", .first = result->problem};
    } else {
        failure.text = "got no reply";
        gateway->is_silent = load->timers.now - gateway->last_heard >= load->profile->patience;
    }
    if (error != NULL)
        failure = cause_of(&load->scratch, error);
    errand->finished(errand, result->reply, failure.text != NULL ? &failure : NULL);
}

/* First contact */

static void probe(struct gateway *gateway);

/* Whatever it makes of the audit, a reply shows that it has read the message. */
static void on_probed(struct errand *errand, const TransactionReply_t *reply,
                      const struct cause *failure)
{
    struct gateway *gateway = errand->gateway;
    struct load *load = gateway->load;
    const ErrorDescriptor_t *error = reply != NULL ? h248_reply_error(&load->scratch, reply) : NULL;
    if (reply != NULL && (error == NULL || error->errorCode != H248_VERSION_NOT_SUPPORTED)) {
        gateway->is_ready = true;
        gateway->is_silent = false;
    } else if (gateway->partner.version > 1 && load->profile->version == 0) {
        gateway->partner.version--;
        probe(gateway);
    } else {
        gateway->refusal = arena_printf(&load->arena, "an audit %s", failure->text);
    }
}

static void probe(struct gateway *gateway)
{
    gateway->probe = (struct errand){.gateway = gateway, .finished = on_probed};
    gateway_ask(&gateway->probe, request_audit(gateway->load, &gateway->load->scratch));
}

static void note_media_address(struct gateway *gateway)
{
    const struct endpoint *given = &gateway->load->profile->local_msrp;
    gateway->media = given->length != 0 ? *given : gateway->partner.route.local;
    gateway->media.port = DISCARD_PORT;
}

/* H.248.1 7.2.8 and 11.3 */
static void take_registration(struct gateway *gateway, const struct partner *from,
                              const ServiceChangeParm_t *terms)
{
    const ServiceChangeAddress_t *address = terms->serviceChangeAddress;
    const long *version = terms->serviceChangeVersion;
    gateway->partner = *from;
    if (version != NULL)
        gateway->partner.version =
            *version < H248_HIGHEST_VERSION ? *version : H248_HIGHEST_VERSION;
    if (gateway->load->profile->encoding != H248_NOT_H248)
        gateway->partner.encoding = gateway->load->profile->encoding;
    if (address != NULL && address->present == ServiceChangeAddress_PR_portNumber &&
        from->route.kind == TRANSPORT_UDP)
        gateway->partner.route.remote.port = (uint16_t)address->choice.portNumber;
    note_media_address(gateway);
    gateway->has_remote = gateway->is_ready = true;
}

/* Its requests are all accepted. */
static bool execute(void *context, struct partner *from, struct arena *arena,
                    TransactionRequest_t *request, TransactionReply_t *reply)
{
    struct gateway *gateway = context;
    for (int i = 0; i < request->actions.list.count; i++) {
        const ActionRequest_t *action = request->actions.list.array[i];
        ActionReply_t *answer = BER_APPEND(arena, &reply->transactionResult.choice.actionReplies);
        answer->contextId = action->contextId;
        for (int j = 0; j < action->commandRequests.list.count; j++) {
            const Command_t *command = &action->commandRequests.list.array[j]->command;
            const ServiceChangeRequest_t *change = &command->choice.serviceChangeReq;
            if (command->present == Command_PR_notifyReq)
                h248_reply_add(arena, answer, command)->choice.notifyReply.terminationID =
                    command->choice.notifyReq.terminationID;
            if (command->present != Command_PR_serviceChangeReq)
                continue;
            ServiceChangeReply_t *accepted =
                &h248_reply_add(arena, answer, command)->choice.serviceChangeReply;
            accepted->terminationID = change->terminationID;
            accepted->serviceChangeResult.present = ServiceChangeResult_PR_serviceChangeResParms;
            if (!gateway->has_remote)
                take_registration(gateway, from, &change->serviceChangeParms);
        }
    }
    return true;
}

/* The transport */

static void send_message(void *context, const struct route *route, struct slice message)
{
    (void)context;
    transport_send(route, message);
}

static void on_message(void *context, const struct route *route, struct slice message)
{
    struct gateway *gateway = context;
    gateway->last_heard = gateway->load->timers.now;
    gateway->is_silent = false;
    transactor_receive(gateway->transactor, route, message);
}

static void on_lost(void *context, const struct route *route, const char *why)
{
    (void)route;
    struct gateway *gateway = context;
    if (gateway->has_remote && !gateway->is_ready && gateway->refusal == NULL)
        gateway->refusal = arena_copy(&gateway->load->arena, slice_str(why));
}

bool gateway_open(struct gateway *gateway, struct address *local, const struct address *remote,
                  struct error *error)
{
    struct load *load = gateway->load;
    const struct profile *profile = load->profile;
    const struct transport_handler carrier = {on_message, on_lost, gateway};
    gateway->transport = transport_open(&load->network, local, remote == NULL, carrier, error);
    if (gateway->transport == NULL)
        return false;
    MId_t mid = {0};
    h248_mid_set(&load->arena, &mid, &local->endpoint);
    const struct transactor_handler handler = {send_message, NULL, execute, on_finished, gateway};
    gateway->transactor = transactor_new(profile->mid != NULL ? profile->mid : &mid,
                                         random_u32() / 2, &load->settings, &load->timers, handler);
    if (remote == NULL)
        return true;
    gateway->has_remote = true;
    gateway->partner =
        (struct partner){.version = profile->version != 0 ? profile->version : H248_HIGHEST_VERSION,
                         .encoding = profile->encoding == H248_TEXT ? H248_TEXT : H248_BINARY};
    if (!transport_route(gateway->transport, &remote->endpoint, &gateway->partner.route, error) ||
        !transport_restrict(&gateway->partner.route, error))
        return false;
    note_media_address(gateway);
    probe(gateway);
    return true;
}

void gateway_close(struct gateway *gateway)
{
    transactor_free(gateway->transactor);
    transport_close(gateway->transport);
}
