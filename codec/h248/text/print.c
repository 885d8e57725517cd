#include "codec/h248/ids.h"
#include "codec/h248/text/printer.h"

static void print_topology(struct printer *printer, TopologyRequest_t *const *triples, int count)
{
    print_token(printer, TOKEN_TOPOLOGY);
    print_open(printer);
    for (int i = 0; i < count; i++) {
        const TopologyRequest_t *triple = triples[i];
        const long *extension = triple->topologyDirectionExtension;
        print_item(printer, "%s, %s, %s", print_termination_text(printer, &triple->terminationFrom),
                   print_termination_text(printer, &triple->terminationTo),
                   print_member_text(printer, &token_topologies, triple->topologyDirection));
        if (triple->streamID != NULL)
            print_more(printer, ", %s = %ld", print_token_text(printer, TOKEN_STREAM),
                       *triple->streamID);
        if (extension != NULL && *extension >= 0 && *extension < 2)
            print_more(printer, ", %s",
                       print_member_text(printer, &token_topology_extensions, *extension));
    }
    print_close(printer);
}

static void print_context_list(struct printer *printer, ContextID_t *const *ids, int count)
{
    print_token(printer, TOKEN_CONTEXT_ATTR);
    print_open(printer);
    print_item(printer, "%s = {", print_token_text(printer, TOKEN_CONTEXT_LIST));
    for (int i = 0; i < count; i++)
        print_more(printer, "%s %s", i > 0 ? "," : "", h248_context_text(printer->arena, *ids[i]));
    print_more(printer, " }");
    print_close(printer);
}

static void print_context_properties(struct printer *printer, const ContextRequest_t *context)
{
    if (context == NULL)
        return;
    print_number(printer, TOKEN_PRIORITY, context->priority);
    if (context->emergency != NULL)
        print_token(printer, *context->emergency ? TOKEN_EMERGENCY : TOKEN_EMERGENCY_OFF);
    if (context->topologyReq != NULL)
        print_topology(printer, context->topologyReq->list.array, context->topologyReq->list.count);
    print_switch(printer, TOKEN_IEPS, context->iepscallind);
    if (context->contextProp != NULL) {
        print_token(printer, TOKEN_CONTEXT_ATTR);
        print_open(printer);
        print_properties(printer, context->contextProp->list.array,
                         context->contextProp->list.count);
        print_close(printer);
    }
    if (context->contextList != NULL)
        print_context_list(printer, context->contextList->list.array,
                           context->contextList->list.count);
}

static void print_request(struct printer *printer, const TransactionRequest_t *request)
{
    print_item(printer, "%s = %lu", print_token_text(printer, TOKEN_TRANSACTION),
               request->transactionId);
    print_open(printer);
    for (int i = 0; i < request->actions.list.count; i++) {
        const ActionRequest_t *action = request->actions.list.array[i];
        print_setting(printer, TOKEN_CONTEXT, h248_context_text(printer->arena, action->contextId));
        print_open(printer);
        print_context_properties(printer, action->contextRequest);
        if (action->contextAttrAuditReq != NULL)
            print_context_audit(printer, action->contextAttrAuditReq);
        for (int j = 0; j < action->commandRequests.list.count; j++)
            print_command(printer, action->commandRequests.list.array[j]);
        print_close(printer);
    }
    print_close(printer);
}

static void print_action_reply(struct printer *printer, const ActionReply_t *action)
{
    print_setting(printer, TOKEN_CONTEXT, h248_context_text(printer->arena, action->contextId));
    print_open(printer);
    print_context_properties(printer, action->contextReply);
    for (int i = 0; i < action->commandReply.list.count; i++)
        print_command_reply(printer, action->commandReply.list.array[i]);
    if (action->errorDescriptor != NULL)
        print_error(printer, action->errorDescriptor);
    print_close_optional(printer);
}

static void print_segment(struct printer *printer, const SegmentNumber_t *number,
                          const NULL_t *last)
{
    if (number != NULL)
        print_more(printer, "/%ld", *number);
    if (number != NULL && last != NULL)
        print_more(printer, "/%s", print_token_text(printer, TOKEN_END));
}

static void print_reply(struct printer *printer, const TransactionReply_t *reply)
{
    print_item(printer, "%s = %lu", print_token_text(printer, TOKEN_REPLY), reply->transactionId);
    print_segment(printer, reply->segmentNumber, reply->segmentationComplete);
    print_open(printer);
    if (reply->immAckRequired != NULL)
        print_token(printer, TOKEN_IMM_ACK_REQUIRED);
    const struct TransactionReply__transactionResult *result = &reply->transactionResult;
    if (result->present == TransactionReply__transactionResult_PR_transactionError) {
        print_error(printer, &result->choice.transactionError);
    } else {
        for (int i = 0; i < result->choice.actionReplies.list.count; i++)
            print_action_reply(printer, result->choice.actionReplies.list.array[i]);
    }
    print_close(printer);
}

static void print_acks(struct printer *printer, const TransactionResponseAck_t *acks)
{
    print_token(printer, TOKEN_RESPONSE_ACK);
    print_open(printer);
    for (int i = 0; i < acks->list.count; i++) {
        print_item(printer, "%lu", acks->list.array[i]->firstAck);
        if (acks->list.array[i]->lastAck != NULL)
            print_more(printer, "-%lu", *acks->list.array[i]->lastAck);
    }
    print_close(printer);
}

static void print_transaction(struct printer *printer, const Transaction_t *transaction)
{
    const union Transaction_u *as = &transaction->choice;
    switch (transaction->present) {
    case Transaction_PR_transactionRequest:
        print_request(printer, &as->transactionRequest);
        break;
    case Transaction_PR_transactionPending:
        print_item(printer, "%s = %lu { }", print_token_text(printer, TOKEN_PENDING),
                   as->transactionPending.transactionId);
        break;
    case Transaction_PR_transactionReply:
        print_reply(printer, &as->transactionReply);
        break;
    case Transaction_PR_transactionResponseAck:
        print_acks(printer, &as->transactionResponseAck);
        break;
    case Transaction_PR_segmentReply:
        print_item(printer, "%s = %lu", print_token_text(printer, TOKEN_SEGMENT),
                   as->segmentReply.transactionId);
        print_segment(printer, &as->segmentReply.segmentNumber,
                      as->segmentReply.segmentationComplete);
        break;
    case Transaction_PR_NOTHING:
        break;
    }
}

static void print_authentication(struct printer *printer, const AuthenticationHeader_t *header)
{
    const OCTET_STRING_t *parts[] = {&header->secParmIndex, &header->seqNum, &header->ad};
    print_more(printer, "%s = ", print_token_text(printer, TOKEN_AUTHENTICATION));
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        print_more(printer, "%s0x", i > 0 ? ":" : "");
        buffer_add_hex(printer->out, ber_string(parts[i]));
    }
    print_kept(printer, "\n");
}

void h248_print(struct buffer *out, const struct h248_vocabulary *vocabulary, enum h248_style style,
                const MegacoMessage_t *message)
{
    struct arena arena = {0};
    struct printer printer = {.out = out,
                              .arena = &arena,
                              .vocabulary = vocabulary,
                              .version = message->mess.version,
                              .compact = style == H248_COMPACT,
                              .comments = style == H248_PRETTY};
    if (message->authHeader != NULL)
        print_authentication(&printer, message->authHeader);
    buffer_printf(out, "%s/%ld %s%s", print_token_text(&printer, TOKEN_MEGACO),
                  message->mess.version, h248_mid_text(&arena, &message->mess.mId),
                  printer.compact ? "\n" : "");
    if (message->mess.messageBody.present == Message__messageBody_PR_messageError)
        print_error(&printer, &message->mess.messageBody.choice.messageError);
    for (int i = 0; i < h248_transaction_count(message); i++) {
        /* A segment reply has no brace to end it. */
        if (printer.compact && i > 0 && out->data[out->len - 1] != '}')
            print_kept(&printer, "\n");
        print_transaction(&printer, h248_transaction_at(message, i));
    }
    /* The grammar has no white space behind a segment reply. */
    const int count = h248_transaction_count(message);
    if (count == 0 ||
        h248_transaction_at(message, count - 1)->present != Transaction_PR_segmentReply) {
        print_indent(&printer);
        print_kept(&printer, printer.compact ? "\n" : "");
    }
    arena_free(&arena);
}
