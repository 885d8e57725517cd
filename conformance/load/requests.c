/* The H.248 that a load run sends, and what it reads in the replies. */
#include "codec/h248/command.h"
#include "codec/h248/ids.h"
#include "codec/h248/sdp.h"
#include "codec/h248/text/parse.h"
#include "codec/msrp/uri.h"
#include "conformance/load/state.h"

/* Requests */

static struct buffer begin(const char *context)
{
    struct buffer text = {0};
    buffer_printf(&text, "MEGACO/1 load Transaction = 1 { Context = %s {\n", context);
    return text;
}

static TransactionRequest_t *finish(struct load *load, struct arena *arena, struct buffer *text)
{
    struct h248_vocabulary vocabulary = load->vocabulary;
    struct h248_fault fault;
    buffer_add_str(text, "} }");
    const MegacoMessage_t *message = h248_parse(
        arena, &vocabulary, &(struct h248_text){.rest = buffer_move(text, arena)}, NULL, &fault);
    if (message != NULL)
        return &h248_transaction_at(message, 0)->choice.transactionRequest;
    load->trouble =
        arena_printf(&load->arena, "--filter or --record is no H.248 string: %s", fault.reason);
    return NULL;
}

TransactionRequest_t *request_audit(struct load *load, struct arena *arena)
{
    struct buffer text = begin("-");
    buffer_add_str(&text, "AuditValue = ROOT { Audit { } }");
    return finish(load, arena, &text);
}

static void add_sdp(struct buffer *text, const struct gateway *gateway, const char *host,
                    const char *port, const char *path)
{
    buffer_printf(
        text, "v=0\nc=IN %s %s\nm=message %s TCP/%sMSRP *\na=accept-types:text/plain\na=path:%s\n",
        gateway->media.length == IP4_LENGTH ? "IP4" : "IP6", host, port,
        gateway->load->identity != NULL ? "TLS/" : "", path);
}

/* Leaves the stream open. */
static void add_local(struct buffer *text, const struct gateway *gateway, const char *filter)
{
    buffer_add_str(text, "Add = $ { Media { Stream = 1 { LocalControl { Mode = SendReceive");
    if (filter != NULL)
        buffer_printf(text, ", mf/imf = \"%s\"", filter);
    buffer_add_str(text, " }, Local {\n");
    add_sdp(text, gateway, "$", "$", "$");
    buffer_add_str(text, "}");
}

TransactionRequest_t *request_add(const struct member *member, struct arena *arena)
{
    struct load *load = member->chat->load;
    const struct gateway *gateway = member->chat->errand.gateway;
    struct buffer text = begin(h248_context_text(arena, member->chat->context));
    add_local(&text, gateway, load->plan->filter);
    buffer_add_str(&text, ", Remote {\n");
    add_sdp(&text, gateway, endpoint_host_text(&gateway->media).text,
            arena_printf(arena, "%u", gateway->media.port), member->uri.ptr);
    struct slice rest =
        load->identity != NULL ? tls_identity_fingerprints(load->identity) : SLICE_NONE;
    while (rest.len > 0) {
        const struct slice fingerprint = slice_next_line(&rest);
        buffer_printf(&text, "a=fingerprint:%.*s\n", SLICE_ARG(fingerprint));
    }
    buffer_add_str(&text, "} } }");
    if (load->plan->record != NULL)
        buffer_printf(&text, ", Signals { recmess/rm { sl = \"%s\", app = app } }",
                      load->plan->record);
    buffer_add_str(&text, " }");
    return finish(load, arena, &text);
}

TransactionRequest_t *request_trial(const struct gateway *gateway, struct arena *arena)
{
    struct buffer text = begin("$");
    add_local(&text, gateway, NULL);
    buffer_add_str(&text, " } } }, Subtract = * { Audit { } }");
    return finish(gateway->load, arena, &text);
}

/* Each is optional, so that one failure does not leave the others behind. */
TransactionRequest_t *request_removal(const struct chat *chat, struct arena *arena)
{
    TransactionRequest_t *request = arena_new(arena, sizeof *request);
    ActionRequest_t *action = BER_APPEND(arena, &request->actions);
    action->contextId = chat->context;
    for (size_t i = 0; i < chat->added; i++) {
        CommandRequest_t *command = BER_APPEND(arena, &action->commandRequests);
        SubtractRequest_t *subtract = &command->command.choice.subtractReq;
        command->command.present = Command_PR_subtractReq;
        ARENA_NEW(arena, command->optional);
        ber_list_link(arena, &subtract->terminationID, chat->members[i].termination);
        ARENA_NEW(arena, subtract->auditDescriptor);
    }
    return request;
}

/* Replies */

/* The reply has no error. Whether it answers just these commands, in any grouping into actions. */
static bool answers(const TransactionReply_t *reply, const CommandReply_PR *verbs, size_t count)
{
    const struct TransactionReply__transactionResult *result = &reply->transactionResult;
    size_t next = 0;
    for (int i = 0; i < result->choice.actionReplies.list.count; i++) {
        const ActionReply_t *action = result->choice.actionReplies.list.array[i];
        if (action->commandReply.list.count == 0)
            return false;
        for (int j = 0; j < action->commandReply.list.count; j++) {
            if (next == count || action->commandReply.list.array[j]->present != verbs[next++])
                return false;
        }
    }
    return next == count;
}

bool reply_fits_trial(const TransactionReply_t *reply)
{
    static const CommandReply_PR verbs[] = {CommandReply_PR_addReply,
                                            CommandReply_PR_subtractReply};
    return answers(reply, verbs, COUNT_OF(verbs));
}

const char *reply_take_add(const TransactionReply_t *reply, struct member *member)
{
    struct chat *chat = member->chat;
    struct arena *scratch = &chat->load->scratch;
    const ActionReply_t *action =
        answers(reply, &(const CommandReply_PR){CommandReply_PR_addReply}, 1)
            ? reply->transactionResult.choice.actionReplies.list.array[0]
            : NULL;
    if (action == NULL || !h248_context_is_specific(action->contextId) ||
        (chat->added > 0 && action->contextId != chat->context))
        return "got a reply without the Add, or in a wrong context";
    const struct h248_result view = h248_result_view(scratch, action->commandReply.list.array[0]);
    if (view.termination_count != 1 ||
        h248_termination_kind(view.terminations[0]) != H248_TERMINATION_NAMED)
        return "got a reply that names no termination";
    chat->context = action->contextId;
    member->termination = ber_copy(&chat->arena, BER_TYPE(TerminationID), view.terminations[0]);

    const StreamParms_t *stream = h248_stream_find(view.media, 1);
    const LocalRemoteDescriptor_t *local = stream != NULL ? stream->localDescriptor : NULL;
    struct sdp sdp = {0};
    struct error ignored;
    if (local == NULL || local->propGrps.list.count == 0 ||
        !h248_sdp_read(scratch, &chat->load->vocabulary, local->propGrps.list.array[0], &sdp,
                       &ignored) ||
        !msrp_path_is_valid(sdp_attribute(&sdp, "path")))
        return "got a reply with no readable a=path";
    member->path = arena_slice(&chat->arena, sdp_attribute(&sdp, "path"));
    member->fingerprints =
        msrp_path_has_relay(member->path) ? SLICE_NONE : sdp_fingerprints(&chat->arena, &sdp);
    return NULL;
}
