#include "codec/h248/command.h"

#include "codec/h248/text/tokens.h"

/* H.248.1 7.1.4: parameters outside a Stream descriptor are those of stream 1. */
enum {
    IMPLIED_STREAM = 1
};

static const char *verb_of(unsigned present)
{
    return present > 0 ? token_name(token_verbs.tokens[present - 1]) : "an unknown command";
}

static TerminationIDList_t *list_of_one(struct arena *arena, TerminationID_t *id)
{
    TerminationIDList_t *list = arena_new(arena, sizeof *list);
    ber_list_link(arena, list, id);
    return list;
}

AmmRequest_t *h248_amm_request(Command_t *command)
{
    const bool amm = command->present == Command_PR_addReq ||
                     command->present == Command_PR_moveReq ||
                     command->present == Command_PR_modReq;
    /* The three alternatives have one type and one place. */
    return amm ? &command->choice.addReq : NULL;
}

static void view_descriptors(const AmmRequest_t *request, struct h248_command *view)
{
    for (int i = 0; i < request->descriptors.list.count; i++) {
        const AmmDescriptor_t *descriptor = request->descriptors.list.array[i];
        if (descriptor->present == AmmDescriptor_PR_auditDescriptor)
            view->audit = &descriptor->choice.auditDescriptor;
        else if (descriptor->present == AmmDescriptor_PR_mediaDescriptor)
            view->media = &descriptor->choice.mediaDescriptor;
    }
}

struct h248_command h248_command_view(struct arena *arena, Command_t *command)
{
    struct h248_command view = {.verb = verb_of(command->present)};
    const TerminationIDList_t *list = NULL;
    AuditRequest_t *audit = &command->choice.auditValueRequest;
    switch (command->present) {
    case Command_PR_addReq:
    case Command_PR_moveReq:
    case Command_PR_modReq:
        list = &command->choice.addReq.terminationID;
        view_descriptors(&command->choice.addReq, &view);
        break;
    case Command_PR_subtractReq:
        list = &command->choice.subtractReq.terminationID;
        view.audit = command->choice.subtractReq.auditDescriptor;
        break;
    case Command_PR_auditCapRequest:
    case Command_PR_auditValueRequest:
        list = audit->terminationIDList;
        if (list == NULL)
            list = list_of_one(arena, &audit->terminationID);
        view.audit = &audit->auditDescriptor;
        break;
    case Command_PR_notifyReq:
        list = &command->choice.notifyReq.terminationID;
        break;
    case Command_PR_serviceChangeReq:
        list = &command->choice.serviceChangeReq.terminationID;
        break;
    case Command_PR_NOTHING:
        return view;
    }
    view.terminations = list->list.array;
    view.termination_count = list->list.count;
    return view;
}

static const TerminationIDList_t *view_audit_reply(struct arena *arena, AuditReply_t *reply,
                                                   struct h248_result *view)
{
    switch (reply->present) {
    case AuditReply_PR_contextAuditResult:
        return &reply->choice.contextAuditResult;
    case AuditReply_PR_error:
        view->error = &reply->choice.error;
        break;
    case AuditReply_PR_auditResult:
        view->descriptors = &reply->choice.auditResult.terminationAuditResult;
        return list_of_one(arena, &reply->choice.auditResult.terminationID);
    case AuditReply_PR_auditResultTermList:
        view->descriptors = &reply->choice.auditResultTermList.terminationAuditResult;
        return &reply->choice.auditResultTermList.terminationIDList;
    case AuditReply_PR_NOTHING:
        break;
    }
    return NULL;
}

static void view_returned(const TerminationAudit_t *descriptors, struct h248_result *view)
{
    for (int i = 0; i < descriptors->list.count; i++) {
        const AuditReturnParameter_t *descriptor = descriptors->list.array[i];
        if (descriptor->present == AuditReturnParameter_PR_errorDescriptor)
            view->error = &descriptor->choice.errorDescriptor;
        else if (descriptor->present == AuditReturnParameter_PR_mediaDescriptor)
            view->media = &descriptor->choice.mediaDescriptor;
    }
}

struct h248_result h248_result_view(struct arena *arena, CommandReply_t *reply)
{
    struct h248_result view = {.verb = verb_of(reply->present)};
    const TerminationIDList_t *list = NULL;
    const ServiceChangeResult_t *change = &reply->choice.serviceChangeReply.serviceChangeResult;
    switch (reply->present) {
    case CommandReply_PR_addReply:
    case CommandReply_PR_moveReply:
    case CommandReply_PR_modReply:
    case CommandReply_PR_subtractReply:
        list = &reply->choice.addReply.terminationID;
        view.descriptors = reply->choice.addReply.terminationAudit;
        break;
    case CommandReply_PR_auditCapReply:
    case CommandReply_PR_auditValueReply:
        list = view_audit_reply(arena, &reply->choice.auditValueReply, &view);
        break;
    case CommandReply_PR_notifyReply:
        list = &reply->choice.notifyReply.terminationID;
        view.error = reply->choice.notifyReply.errorDescriptor;
        break;
    case CommandReply_PR_serviceChangeReply:
        list = &reply->choice.serviceChangeReply.terminationID;
        if (change->present == ServiceChangeResult_PR_errorDescriptor)
            view.error = &change->choice.errorDescriptor;
        break;
    case CommandReply_PR_NOTHING:
        break;
    }
    if (view.descriptors != NULL)
        view_returned(view.descriptors, &view);
    if (list != NULL) {
        view.terminations = list->list.array;
        view.termination_count = list->list.count;
    }
    return view;
}

CommandReply_t *h248_reply_add(struct arena *arena, ActionReply_t *action, const Command_t *command)
{
    static const CommandReply_PR replies[] = {
        [Command_PR_addReq] = CommandReply_PR_addReply,
        [Command_PR_moveReq] = CommandReply_PR_moveReply,
        [Command_PR_modReq] = CommandReply_PR_modReply,
        [Command_PR_subtractReq] = CommandReply_PR_subtractReply,
        [Command_PR_auditCapRequest] = CommandReply_PR_auditCapReply,
        [Command_PR_auditValueRequest] = CommandReply_PR_auditValueReply,
        [Command_PR_notifyReq] = CommandReply_PR_notifyReply,
        [Command_PR_serviceChangeReq] = CommandReply_PR_serviceChangeReply,
    };
    CommandReply_t *reply = BER_APPEND(arena, &action->commandReply);
    reply->present = replies[command->present];
    return reply;
}

static ErrorDescriptor_t *add_returned_error(struct arena *arena, TerminationAudit_t *descriptors)
{
    AuditReturnParameter_t *descriptor = BER_APPEND(arena, descriptors);
    descriptor->present = AuditReturnParameter_PR_errorDescriptor;
    return &descriptor->choice.errorDescriptor;
}

static ErrorDescriptor_t *refuse_audit(struct arena *arena, AuditReply_t *reply,
                                       const TerminationID_t *id)
{
    reply->present = id != NULL ? AuditReply_PR_auditResult : AuditReply_PR_error;
    if (id == NULL)
        return &reply->choice.error;
    reply->choice.auditResult.terminationID = *id;
    return add_returned_error(arena, &reply->choice.auditResult.terminationAuditResult);
}

void h248_reply_refuse(struct arena *arena, CommandReply_t *reply, TerminationID_t *id,
                       enum h248_error_code code, const char *text)
{
    union CommandReply_u *as = &reply->choice;
    TerminationIDList_t *list = NULL;
    ErrorDescriptor_t *error = NULL;
    if (reply->present == CommandReply_PR_auditCapReply ||
        reply->present == CommandReply_PR_auditValueReply) {
        error = refuse_audit(arena, &as->auditValueReply, id);
    } else if (reply->present == CommandReply_PR_notifyReply) {
        list = &as->notifyReply.terminationID;
        error = ARENA_NEW(arena, as->notifyReply.errorDescriptor);
    } else if (reply->present == CommandReply_PR_serviceChangeReply) {
        list = &as->serviceChangeReply.terminationID;
        as->serviceChangeReply.serviceChangeResult.present = ServiceChangeResult_PR_errorDescriptor;
        error = &as->serviceChangeReply.serviceChangeResult.choice.errorDescriptor;
    } else {
        list = &as->addReply.terminationID;
        error = add_returned_error(arena, ARENA_NEW(arena, as->addReply.terminationAudit));
    }
    if (list != NULL && id != NULL)
        ber_list_link(arena, list, id);
    h248_error_set(arena, error, code, text);
}

int h248_stream_count(const MediaDescriptor_t *media)
{
    if (media == NULL || media->streams == NULL)
        return 0;
    if (media->streams->present == MediaDescriptor__streams_PR_oneStream)
        return 1;
    return media->streams->choice.multiStream.list.count;
}

const StreamParms_t *h248_stream_at(const MediaDescriptor_t *media, int index, uint16_t *id)
{
    if (media->streams->present == MediaDescriptor__streams_PR_oneStream) {
        *id = IMPLIED_STREAM;
        return &media->streams->choice.oneStream;
    }
    const StreamDescriptor_t *stream = media->streams->choice.multiStream.list.array[index];
    *id = (uint16_t)stream->streamID;
    return &stream->streamParms;
}

const StreamParms_t *h248_stream_find(const MediaDescriptor_t *media, uint16_t id)
{
    for (int i = 0; i < h248_stream_count(media); i++) {
        uint16_t found = 0;
        const StreamParms_t *parms = h248_stream_at(media, i, &found);
        if (found == id)
            return parms;
    }
    return NULL;
}

const ErrorDescriptor_t *h248_reply_error(struct arena *arena, const TransactionReply_t *reply)
{
    const struct TransactionReply__transactionResult *result = &reply->transactionResult;
    if (result->present == TransactionReply__transactionResult_PR_transactionError)
        return &result->choice.transactionError;
    for (int i = 0; i < result->choice.actionReplies.list.count; i++) {
        const ActionReply_t *action = result->choice.actionReplies.list.array[i];
        for (int j = 0; j < action->commandReply.list.count; j++) {
            const struct h248_result view =
                h248_result_view(arena, action->commandReply.list.array[j]);
            if (view.error != NULL)
                return view.error;
        }
        if (action->errorDescriptor != NULL)
            return action->errorDescriptor;
    }
    return NULL;
}
