#include "codec/h248/ids.h"
#include "codec/h248/text/parser.h"
#include "util/utf8.h"

enum {
    MAX_TEXT_ERROR_CODE = 9999
};

static const char verbs[] =
    "Add, Move, Modify, Subtract, AuditValue, AuditCapability, Notify or ServiceChange";

void parse_error(struct parser *parser, ErrorDescriptor_t *error)
{
    parse_char(parser, '=');
    error->errorCode = parse_number(parser, UINT16_MAX, "an error code");
    if (error->errorCode > MAX_TEXT_ERROR_CODE)
        parse_bent(parser, "an error code has more than four digits");
    if (!parse_take_char(parser, '{')) {
        parse_bent(parser, "Error lacks its braces");
        return;
    }
    if (parse_peek(parser) == '"') {
        const struct slice text = parse_quoted(parser);
        ber_string_set(parser->arena, ARENA_NEW(parser->arena, error->errorText), text);
        if (!utf8_is_ascii(text)) {
            ber_verbatim_set(parser->arena, error->errorText, text);
            parse_text_only(parser, H248_WARNING, "the text of an error is not ASCII");
        }
    }
    if (!parse_take_char(parser, '}'))
        parse_expected(parser, "a quoted string or the \"}\" of Error");
}

void parse_check_error_is_last(struct parser *parser, const ErrorDescriptor_t *error)
{
    parser->last = parser->at;
    if (error != NULL)
        parse_bent(parser, "Error is not the last in its list");
}

/* Reads what follows the "=" of a command. Version 3 allows a list. */
static void parse_terminations(struct parser *parser, TerminationIDList_t *ids)
{
    if (parse_peek(parser) != '[') {
        parse_termination(parser, PARSE_APPEND(parser, ids));
        return;
    }
    const size_t start = parser->at;
    parse_termination_list(parser, "a list of terminations", LIST_SQUARE, ids);
    /* A longer list shows in the structure, where the check of versions finds it. */
    parser->last = start;
    if (ids->list.count == 1 && parser->fault->version < 3)
        parse_bent(parser, "before version 3, a termination has no brackets");
}

/* Requests */

static void parse_descriptor(struct parser *parser, AmmDescriptor_t *descriptor)
{
    union AmmDescriptor_u *as = &descriptor->choice;
    if (parse_take(parser, TOKEN_MEDIA)) {
        descriptor->present = AmmDescriptor_PR_mediaDescriptor;
        parse_media(parser, &as->mediaDescriptor);
    } else if (parse_take(parser, TOKEN_MODEM)) {
        descriptor->present = AmmDescriptor_PR_modemDescriptor;
        parse_modem(parser, &as->modemDescriptor);
    } else if (parse_take(parser, TOKEN_MUX)) {
        descriptor->present = AmmDescriptor_PR_muxDescriptor;
        parse_mux(parser, &as->muxDescriptor);
    } else if (parse_take(parser, TOKEN_EVENTS)) {
        descriptor->present = AmmDescriptor_PR_eventsDescriptor;
        parse_events(parser, &as->eventsDescriptor);
    } else if (parse_take(parser, TOKEN_EVENT_BUFFER)) {
        descriptor->present = AmmDescriptor_PR_eventBufferDescriptor;
        parse_event_buffer(parser, &as->eventBufferDescriptor);
    } else if (parse_take(parser, TOKEN_SIGNALS)) {
        descriptor->present = AmmDescriptor_PR_signalsDescriptor;
        parse_signals(parser, &as->signalsDescriptor);
    } else if (parse_take(parser, TOKEN_DIGIT_MAP)) {
        descriptor->present = AmmDescriptor_PR_digitMapDescriptor;
        parse_digit_map(parser, &as->digitMapDescriptor);
    } else if (parse_take(parser, TOKEN_AUDIT)) {
        descriptor->present = AmmDescriptor_PR_auditDescriptor;
        parse_audit(parser, &as->auditDescriptor);
    } else if (parse_take(parser, TOKEN_STATISTICS)) {
        descriptor->present = AmmDescriptor_PR_statisticsDescriptor;
        parse_statistics(parser, &as->statisticsDescriptor);
    } else {
        parse_expected(parser, "Media, Events, Signals, Audit, DigitMap, EventBuffer, Statistics, "
                               "Mux or Modem");
    }
}

static void parse_amm(struct parser *parser, const char *verb, AmmRequest_t *request)
{
    parse_terminations(parser, &request->terminationID);
    for (struct list list = parse_open(parser, verb, LIST_OPTIONAL); parse_next(parser, &list);)
        parse_descriptor(parser, PARSE_APPEND(parser, &request->descriptors));
}

/* The Audit descriptor that is all the body of a command, or NULL. */
static AuditDescriptor_t *parse_audit_body(struct parser *parser, const char *verb)
{
    AuditDescriptor_t *audit = NULL;
    for (struct list list = parse_open(parser, verb, LIST_OPTIONAL); parse_next(parser, &list);) {
        parse_token(parser, TOKEN_AUDIT);
        parse_audit(parser, PARSE_ONCE(parser, audit));
    }
    return audit;
}

static void parse_audit_request(struct parser *parser, const char *verb, AuditRequest_t *request)
{
    TerminationIDList_t *ids = parse_new(parser, sizeof *ids);
    parse_terminations(parser, ids);
    /* With a list, the module still wants one ID alone, which is the first. */
    const TerminationID_t *first =
        ids->list.count > 0 ? ber_copy(parser->arena, BER_TYPE(TerminationID), ids->list.array[0])
                            : NULL;
    if (first != NULL)
        request->terminationID = *first;
    else
        h248_termination_set(parser->arena, &request->terminationID, 0, 1);
    if (ids->list.count != 1)
        request->terminationIDList = ids;

    const AuditDescriptor_t *audit = parse_audit_body(parser, verb);
    if (audit != NULL)
        request->auditDescriptor = *audit;
    else
        parse_bent(parser, "%s has no Audit descriptor", verb);
}

static void parse_notify(struct parser *parser, NotifyRequest_t *request)
{
    parse_terminations(parser, &request->terminationID);
    const size_t start = parser->item;
    ObservedEventsDescriptor_t *observed = NULL;
    for (struct list list = parse_open(parser, "Notify", 0); parse_next(parser, &list);) {
        parse_check_error_is_last(parser, request->errorDescriptor);
        if (parse_take(parser, TOKEN_OBSERVED_EVENTS))
            parse_observed_events(parser, PARSE_ONCE(parser, observed));
        else if (parse_take(parser, TOKEN_ERROR))
            parse_error(parser, PARSE_ONCE(parser, request->errorDescriptor));
        else
            parse_expected(parser, "ObservedEvents or Error");
    }
    if (observed != NULL)
        request->observedEventsDescriptor = *observed;
    else
        parse_fail(parser, start, "Notify has no ObservedEvents descriptor");
}

static void parse_service_change(struct parser *parser, ServiceChangeRequest_t *request)
{
    parse_terminations(parser, &request->terminationID);
    parse_char(parser, '{');
    parse_token(parser, TOKEN_SERVICES);
    parse_services(parser, &request->serviceChangeParms);
    parse_char(parser, '}');
}

static void parse_prefixes(struct parser *parser, CommandRequest_t *request)
{
    while (slice_starts_nocase(parser->word, "O-") || slice_starts_nocase(parser->word, "W-")) {
        const bool optional = slice_starts_nocase(parser->word, "O-");
        parse_move(parser, parser->at + strlen("O-"));
        if (parser->spaced || (optional && request->wildcardReturn != NULL))
            parse_bent(parser, "\"O-\" and \"W-\" go in that order, straight before the command");
        if (optional)
            PARSE_ONCE(parser, request->optional);
        else
            PARSE_ONCE(parser, request->wildcardReturn);
    }
}

/* Takes a verb and its "=", and returns the selector that Command and CommandReply have for it. */
static uint32_t parse_verb(struct parser *parser, const char **verb)
{
    const int index = parse_take_member(parser, &token_verbs);
    if (index < 0) {
        parse_expected(parser, verbs);
        return 0;
    }
    parser->fault->scope = H248_IN_COMMAND;
    *verb = token_name(token_verbs.tokens[index]);
    parse_char(parser, '=');
    return (uint32_t)index + 1;
}

void parse_command(struct parser *parser, CommandRequest_t *request)
{
    const char *verb = NULL;
    union Command_u *as = &request->command.choice;
    parse_prefixes(parser, request);
    request->command.present = parse_verb(parser, &verb);
    switch (request->command.present) {
    case Command_PR_addReq:
    case Command_PR_moveReq:
    case Command_PR_modReq:
        parse_amm(parser, verb, &as->addReq);
        break;
    case Command_PR_subtractReq:
        parse_terminations(parser, &as->subtractReq.terminationID);
        as->subtractReq.auditDescriptor = parse_audit_body(parser, verb);
        break;
    case Command_PR_auditCapRequest:
    case Command_PR_auditValueRequest:
        parse_audit_request(parser, verb, &as->auditValueRequest);
        break;
    case Command_PR_notifyReq:
        parse_notify(parser, &as->notifyReq);
        break;
    case Command_PR_serviceChangeReq:
        parse_service_change(parser, &as->serviceChangeReq);
        break;
    case Command_PR_NOTHING:
        break;
    }
}

/* Replies */

static void parse_returned(struct parser *parser, AuditReturnParameter_t *descriptor)
{
    union AuditReturnParameter_u *as = &descriptor->choice;
    if (parse_take(parser, TOKEN_ERROR)) {
        descriptor->present = AuditReturnParameter_PR_errorDescriptor;
        parse_error(parser, &as->errorDescriptor);
    } else if (parse_take(parser, TOKEN_MEDIA)) {
        descriptor->present = AuditReturnParameter_PR_mediaDescriptor;
        parse_media(parser, &as->mediaDescriptor);
    } else if (parse_take(parser, TOKEN_MODEM)) {
        descriptor->present = AuditReturnParameter_PR_modemDescriptor;
        parse_modem(parser, &as->modemDescriptor);
    } else if (parse_take(parser, TOKEN_MUX)) {
        descriptor->present = AuditReturnParameter_PR_muxDescriptor;
        parse_mux(parser, &as->muxDescriptor);
    } else if (parse_take(parser, TOKEN_EVENTS)) {
        descriptor->present = AuditReturnParameter_PR_eventsDescriptor;
        parse_events(parser, &as->eventsDescriptor);
    } else if (parse_take(parser, TOKEN_EVENT_BUFFER)) {
        descriptor->present = AuditReturnParameter_PR_eventBufferDescriptor;
        parse_event_buffer(parser, &as->eventBufferDescriptor);
    } else if (parse_take(parser, TOKEN_SIGNALS)) {
        descriptor->present = AuditReturnParameter_PR_signalsDescriptor;
        parse_signals(parser, &as->signalsDescriptor);
    } else if (parse_take(parser, TOKEN_DIGIT_MAP)) {
        descriptor->present = AuditReturnParameter_PR_digitMapDescriptor;
        parse_digit_map(parser, &as->digitMapDescriptor);
    } else if (parse_take(parser, TOKEN_OBSERVED_EVENTS)) {
        descriptor->present = AuditReturnParameter_PR_observedEventsDescriptor;
        parse_observed_events(parser, &as->observedEventsDescriptor);
    } else if (parse_take(parser, TOKEN_STATISTICS)) {
        descriptor->present = AuditReturnParameter_PR_statisticsDescriptor;
        parse_statistics(parser, &as->statisticsDescriptor);
    } else if (parse_take(parser, TOKEN_PACKAGES)) {
        descriptor->present = AuditReturnParameter_PR_packagesDescriptor;
        parse_packages(parser, &as->packagesDescriptor);
    } else {
        parse_expected(parser, "a descriptor, such as Media or Error");
    }
}

/* Whether the next item is the bare token of a descriptor that has no empty form of its own. */
static bool is_empty_descriptor(const struct parser *parser)
{
    const struct slice word = parser->word;
    const bool has_empty_form = token_matches(TOKEN_EVENTS, word) ||
                                token_matches(TOKEN_SIGNALS, word) ||
                                token_matches(TOKEN_EVENT_BUFFER, word);
    return parse_is_audit_item(parser) && !has_empty_form &&
           !char_in(parse_peek_past_word(parser), "={[");
}

/* An auditItem such as "Media { LocalControl { Mode } }" starts like a descriptor, and is taken
 * only where that reading fails. The trials make no findings, which would have to be taken back. */
static bool is_asked(const struct parser *parser)
{
    struct h248_fault fault = *parser->fault;
    struct parser as_item = *parser;
    as_item.findings = NULL;
    as_item.fault = &fault;
    struct parser as_descriptor = as_item;
    parse_returned(&as_descriptor, &(AuditReturnParameter_t){0});
    if (!as_descriptor.failed)
        return false;
    parse_audit_item(&as_item, &(AuditDescriptor_t){0});
    return !as_item.failed;
}

static void parse_termination_audit(struct parser *parser, const char *verb,
                                    TerminationAudit_t *audit)
{
    AuditDescriptor_t items = {0};
    for (struct list list = parse_open(parser, verb, LIST_OPTIONAL); parse_next(parser, &list);) {
        if (is_empty_descriptor(parser) || is_asked(parser))
            parse_audit_item(parser, &items);
        else
            parse_returned(parser, PARSE_APPEND(parser, audit));
    }
    /* The module has one descriptor for all the auditItems. */
    if (items.auditToken != NULL || items.auditPropertyToken != NULL) {
        AuditReturnParameter_t *last = PARSE_APPEND(parser, audit);
        last->present = AuditReturnParameter_PR_emptyDescriptors;
        last->choice.emptyDescriptors = items;
    }
}

static void parse_context_result(struct parser *parser, AuditReply_t *reply)
{
    reply->present = AuditReply_PR_contextAuditResult;
    for (struct list list = parse_open(parser, "Context", 0); parse_next(parser, &list);) {
        if (list.count > 1 || parse_peek_past_word(parser) != '=') {
            parse_termination(parser, PARSE_APPEND(parser, &reply->choice.contextAuditResult));
            continue;
        }
        reply->present = AuditReply_PR_error;
        parse_token(parser, TOKEN_ERROR);
        parse_error(parser, &reply->choice.error);
        if (parse_peek(parser) != '}')
            parse_expected(parser, "\"}\"");
    }
}

static void parse_audit_reply(struct parser *parser, const char *verb, AuditReply_t *reply)
{
    if (parse_peek_past_word(parser) == '{' && parse_take(parser, TOKEN_CONTEXT)) {
        parse_context_result(parser, reply);
        return;
    }
    TermListAuditResult_t result = {0};
    parse_terminations(parser, &result.terminationIDList);
    parse_termination_audit(parser, verb, &result.terminationAuditResult);
    if (result.terminationIDList.list.count == 1) {
        reply->present = AuditReply_PR_auditResult;
        reply->choice.auditResult.terminationID = *result.terminationIDList.list.array[0];
        reply->choice.auditResult.terminationAuditResult = result.terminationAuditResult;
    } else {
        reply->present = AuditReply_PR_auditResultTermList;
        reply->choice.auditResultTermList = result;
    }
}

static void parse_notify_reply(struct parser *parser, NotifyReply_t *reply)
{
    parse_terminations(parser, &reply->terminationID);
    for (struct list list = parse_open(parser, "Notify", LIST_OPTIONAL);
         parse_next(parser, &list);) {
        parse_token(parser, TOKEN_ERROR);
        parse_error(parser, PARSE_ONCE(parser, reply->errorDescriptor));
    }
}

static void parse_service_change_reply(struct parser *parser, ServiceChangeReply_t *reply)
{
    ServiceChangeResult_t *result = &reply->serviceChangeResult;
    result->present = ServiceChangeResult_PR_serviceChangeResParms;
    parse_terminations(parser, &reply->terminationID);
    struct list list = parse_open(parser, "ServiceChange", LIST_OPTIONAL);
    while (parse_next(parser, &list)) {
        if (list.count > 1) {
            parse_expected(parser, "the \"}\" of ServiceChange");
        } else if (parse_take(parser, TOKEN_ERROR)) {
            result->present = ServiceChangeResult_PR_errorDescriptor;
            parse_error(parser, &result->choice.errorDescriptor);
        } else if (parse_take(parser, TOKEN_SERVICES)) {
            parse_services_reply(parser, &result->choice.serviceChangeResParms);
        } else {
            parse_expected(parser, "Services or Error");
        }
    }
}

void parse_command_reply(struct parser *parser, CommandReply_t *reply)
{
    const char *verb = NULL;
    union CommandReply_u *as = &reply->choice;
    reply->present = parse_verb(parser, &verb);
    switch (reply->present) {
    case CommandReply_PR_addReply:
    case CommandReply_PR_moveReply:
    case CommandReply_PR_modReply:
    case CommandReply_PR_subtractReply:
        parse_terminations(parser, &as->addReply.terminationID);
        if (parse_peek(parser) == '{')
            parse_termination_audit(parser, verb,
                                    PARSE_ONCE(parser, as->addReply.terminationAudit));
        break;
    case CommandReply_PR_auditCapReply:
    case CommandReply_PR_auditValueReply:
        parse_audit_reply(parser, verb, &as->auditValueReply);
        break;
    case CommandReply_PR_notifyReply:
        parse_notify_reply(parser, &as->notifyReply);
        break;
    case CommandReply_PR_serviceChangeReply:
        parse_service_change_reply(parser, &as->serviceChangeReply);
        break;
    case CommandReply_PR_NOTHING:
        break;
    }
}
