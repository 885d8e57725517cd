#include "codec/h248/text/parser.h"

enum {
    MAX_PRIORITY = 15
};

/* After a fault the scope stays where the fault was. */
static void enter_scope(struct parser *parser, enum h248_scope scope)
{
    if (!parser->failed)
        parser->fault->scope = scope;
}

/* The properties of a context */

static bool take_extension(struct parser *parser, TopologyRequest_t *triple)
{
    const int extension = parse_take_member(parser, &token_topology_extensions);
    if (extension >= 0)
        *PARSE_ONCE(parser, triple->topologyDirectionExtension) = extension;
    return extension >= 0;
}

/* An extension of Oneway may stand in its place, or behind the triple as Erlang/OTP has it. */
static void parse_direction(struct parser *parser, TopologyRequest_t *triple)
{
    if (take_extension(parser, triple)) {
        triple->topologyDirection = TopologyRequest__topologyDirection_oneway;
        return;
    }
    triple->topologyDirection = parse_take_member(parser, &token_topologies);
    if (triple->topologyDirection < 0)
        parse_expected(parser, "Bothway, Isolate, Oneway, OnewayExternal or OnewayBoth");
}

static void parse_topology(struct parser *parser, void *triples)
{
    TopologyRequest_t *triple = NULL;
    for (struct list list = parse_open(parser, "Topology", 0); parse_next(parser, &list);) {
        if (triple != NULL &&
            (parse_take_stream_id(parser, &triple->streamID) || take_extension(parser, triple)))
            continue;
        triple = parse_append(parser, triples, sizeof *triple);
        parse_termination(parser, &triple->terminationFrom);
        parse_char(parser, ',');
        parse_termination(parser, &triple->terminationTo);
        parse_char(parser, ',');
        parse_direction(parser, triple);
    }
}

static void parse_context_list(struct parser *parser, void *ids)
{
    for (struct list list = parse_open(parser, "ContextList", 0); parse_next(parser, &list);) {
        ContextID_t *id = parse_append(parser, ids, sizeof *id);
        *id = parse_context_id(parser);
    }
}

static void parse_context_attributes(struct parser *parser, ContextRequest_t *context)
{
    struct list list = parse_open(parser, "ContextAttr", 0);
    if (!token_matches(TOKEN_CONTEXT_LIST, parser->word))
        PARSE_HAVE(parser, context->contextProp);
    while (parse_next(parser, &list)) {
        if (parse_take_setting(parser, TOKEN_CONTEXT_LIST))
            parse_context_list(parser, PARSE_ONCE(parser, context->contextList));
        else
            parse_property(parser, parse_append(parser, PARSE_HAVE(parser, context->contextProp),
                                                sizeof(PropertyParm_t)));
    }
}

bool parse_take_emergency(struct parser *parser, BOOLEAN_t **member)
{
    const bool misspelt = slice_is_nocase(parser->word, "EmergencyOffToken");
    const bool on = token_matches(TOKEN_EMERGENCY, parser->word);
    if (!on && !misspelt && !token_matches(TOKEN_EMERGENCY_OFF, parser->word))
        return false;
    parse_word(parser, "Emergency");
    if (misspelt)
        parse_bent(parser, "EmergencyOffToken stands for EmergencyOff");
    *PARSE_ONCE(parser, *member) = on;
    return true;
}

/* `context` is made when its first property comes. */
static bool take_context_property(struct parser *parser, ContextRequest_t **context)
{
    ContextRequest_t properties = *context != NULL ? **context : (ContextRequest_t){0};
    if (parse_take_setting(parser, TOKEN_PRIORITY))
        parse_number_once(parser, &properties.priority, MAX_PRIORITY, "a priority");
    else if (parse_take(parser, TOKEN_TOPOLOGY))
        parse_topology(parser, PARSE_ONCE(parser, properties.topologyReq));
    else if (parse_take_setting(parser, TOKEN_IEPS))
        parse_switch_once(parser, &properties.iepscallind);
    else if (parse_take(parser, TOKEN_CONTEXT_ATTR))
        parse_context_attributes(parser, &properties);
    else if (!parse_take_emergency(parser, &properties.emergency))
        return false;
    *PARSE_HAVE(parser, *context) = properties;
    return true;
}

/* Actions */

static ContextID_t parse_action_head(struct parser *parser)
{
    parse_token(parser, TOKEN_CONTEXT);
    enter_scope(parser, H248_IN_ACTION);
    parse_char(parser, '=');
    return parse_context_id(parser);
}

static void check_order(struct parser *parser, int commands_before)
{
    parser->last = parser->item;
    if (commands_before > 0)
        parse_bent(parser, "a property or audit of the context follows a command");
}

static void parse_action(struct parser *parser, ActionRequest_t *action)
{
    action->contextId = parse_action_head(parser);
    for (struct list list = parse_open(parser, "Context", 0); parse_next(parser, &list);) {
        if (take_context_property(parser, &action->contextRequest)) {
            check_order(parser, action->commandRequests.list.count);
            if (action->contextAttrAuditReq != NULL)
                parse_bent(parser, "a property of the context follows ContextAudit");
        } else if (parse_take(parser, TOKEN_CONTEXT_AUDIT)) {
            check_order(parser, action->commandRequests.list.count);
            parse_context_audit(parser, PARSE_ONCE(parser, action->contextAttrAuditReq));
        } else {
            parse_command(parser, PARSE_APPEND(parser, &action->commandRequests));
            enter_scope(parser, H248_IN_ACTION);
            continue;
        }
        /* No command may be run under attributes that were read only in part. */
        if (parser->failed)
            action->commandRequests.list.count = 0;
    }
    enter_scope(parser, H248_IN_TRANSACTION);
}

static void parse_action_reply(struct parser *parser, ActionReply_t *action)
{
    action->contextId = parse_action_head(parser);
    if (parse_peek(parser) != '{' && parser->fault->version < 3)
        parse_bent(parser, "before version 3, the reply for a context cannot be empty");
    struct list list = parse_open(parser, "Context", LIST_OPTIONAL);
    while (parse_next(parser, &list)) {
        parse_check_error_is_last(parser, action->errorDescriptor);
        if (take_context_property(parser, &action->contextReply))
            check_order(parser, action->commandReply.list.count);
        else if (parse_take(parser, TOKEN_ERROR))
            parse_error(parser, PARSE_ONCE(parser, action->errorDescriptor));
        else
            parse_command_reply(parser, PARSE_APPEND(parser, &action->commandReply));
    }
}

/* Transactions */

static TransactionId_t read_transaction_id(struct parser *parser, struct slice digits)
{
    const uint32_t id = parse_digits(parser, digits, UINT32_MAX, "a transaction ID");
    parser->fault->has_transaction_id = !parser->failed;
    parser->fault->transaction_id = id;
    return id;
}

static void parse_request(struct parser *parser, TransactionRequest_t *request)
{
    parse_char(parser, '=');
    request->transactionId = read_transaction_id(parser, parse_word(parser, "a transaction ID"));
    struct list list = parse_open(parser, "Transaction", LIST_MAY_BE_EMPTY);
    while (parse_next(parser, &list))
        parse_action(parser, PARSE_APPEND(parser, &request->actions));
}

/* Reads "= 7", "= 7/2" or "= 7/2/END". */
static TransactionId_t parse_segment_id(struct parser *parser, SegmentNumber_t **number,
                                        NULL_t **last)
{
    parse_char(parser, '=');
    struct slice rest = parse_joined(parser, '/', "a transaction ID");
    const TransactionId_t id = read_transaction_id(parser, slice_cut(&rest, '/'));
    if (rest.ptr != NULL) {
        PARSE_ONCE(parser, *number);
        **number = parse_digits(parser, slice_cut(&rest, '/'), UINT16_MAX, "a segment number");
    }
    if (rest.ptr != NULL) {
        PARSE_ONCE(parser, *last);
        if (!token_matches(TOKEN_END, rest))
            parse_fail(parser, parser->last, "only END can follow a segment number");
    }
    return id;
}

static void parse_reply(struct parser *parser, TransactionReply_t *reply)
{
    reply->transactionId =
        parse_segment_id(parser, &reply->segmentNumber, &reply->segmentationComplete);
    struct TransactionReply__transactionResult *result = &reply->transactionResult;
    result->present = TransactionReply__transactionResult_PR_actionReplies;
    for (struct list list = parse_open(parser, "Reply", LIST_MAY_BE_EMPTY);
         parse_next(parser, &list);) {
        if (result->present != TransactionReply__transactionResult_PR_actionReplies) {
            parse_expected(parser, "the \"}\" of Reply, after its Error");
        } else if (list.count == 1 && parse_take(parser, TOKEN_IMM_ACK_REQUIRED)) {
            PARSE_ONCE(parser, reply->immAckRequired);
        } else if (result->choice.actionReplies.list.count == 0 &&
                   parse_take(parser, TOKEN_ERROR)) {
            result->present = TransactionReply__transactionResult_PR_transactionError;
            parse_error(parser, &result->choice.transactionError);
        } else {
            parse_action_reply(parser, PARSE_APPEND(parser, &result->choice.actionReplies));
        }
    }
}

static void parse_pending(struct parser *parser, TransactionPending_t *pending)
{
    parse_char(parser, '=');
    pending->transactionId = parse_number(parser, UINT32_MAX, "a transaction ID");
    if (parse_take_char(parser, '{'))
        parse_char(parser, '}');
    else
        parse_bent(parser, "Pending lacks its braces");
}

static void parse_acks(struct parser *parser, TransactionResponseAck_t *acks)
{
    static const char what[] = "a transaction ID";
    struct list list = parse_open(parser, "TransactionResponseAck", 0);
    while (parse_next(parser, &list)) {
        TransactionAck_t *ack = PARSE_APPEND(parser, acks);
        struct slice last = parse_joined(parser, '-', what);
        ack->firstAck = parse_digits(parser, slice_cut(&last, '-'), UINT32_MAX, what);
        if (last.ptr != NULL)
            *ARENA_NEW(parser->arena, ack->lastAck) = parse_digits(parser, last, UINT32_MAX, what);
    }
}

static void parse_segment_reply(struct parser *parser, SegmentReply_t *reply)
{
    SegmentNumber_t *number = NULL;
    reply->transactionId = parse_segment_id(parser, &number, &reply->segmentationComplete);
    if (number != NULL)
        reply->segmentNumber = *number;
    else
        parse_fail(parser, parser->last, "Segment needs a transaction ID and a number, as in 7/1");
}

void parse_transaction(struct parser *parser, Transaction_t *transaction)
{
    /* In the order of the module's alternatives. */
    static const enum token kinds[] = {TOKEN_TRANSACTION, TOKEN_PENDING, TOKEN_REPLY,
                                       TOKEN_RESPONSE_ACK, TOKEN_SEGMENT};
    static const struct token_set set = {.tokens = kinds, .count = COUNT_OF(kinds)};
    const int index = parse_take_member(parser, &set);
    transaction->present = index >= 0 ? (uint32_t)index + 1 : 0;
    parser->fault->has_transaction_id = false;
    parser->fault->in_answer = transaction->present > Transaction_PR_transactionRequest;
    parser->fault->scope = index >= 0 ? H248_IN_TRANSACTION : H248_IN_MESSAGE;

    union Transaction_u *as = &transaction->choice;
    switch (transaction->present) {
    case Transaction_PR_transactionRequest:
        parse_request(parser, &as->transactionRequest);
        break;
    case Transaction_PR_transactionPending:
        parse_pending(parser, &as->transactionPending);
        break;
    case Transaction_PR_transactionReply:
        parse_reply(parser, &as->transactionReply);
        break;
    case Transaction_PR_transactionResponseAck:
        parse_acks(parser, &as->transactionResponseAck);
        break;
    case Transaction_PR_segmentReply:
        parse_segment_reply(parser, &as->segmentReply);
        break;
    case Transaction_PR_NOTHING:
        parse_expected(parser, "Transaction, Reply, Pending, TransactionResponseAck or Segment");
        break;
    }
}
