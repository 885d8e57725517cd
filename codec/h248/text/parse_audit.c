#include "codec/h248/names.h"
#include "codec/h248/text/parser.h"

enum {
    MAX_PRIORITY = 15
};

static void parse_asked_property(struct parser *parser, void *list)
{
    IndAudPropertyParm_t *asked = parse_append(parser, list, sizeof *asked);
    parse_item_name(parser, ENTRY_PROPERTY, &asked->name);
    if (!parse_is_value(parser))
        return;
    PARSE_ONCE(parser, asked->propertyParms)->name = asked->name;
    parse_property_value(parser, asked->propertyParms);
}

/* In LocalControl, Erlang/OTP writes the name and the selector of one parameter as two items. */
static void join_selector(struct IndAudLocalControlDescriptor__propertyParms *properties)
{
    if (properties->list.count < 2)
        return;
    IndAudPropertyParm_t *before = properties->list.array[properties->list.count - 2];
    const IndAudPropertyParm_t *last = properties->list.array[properties->list.count - 1];
    if (before->propertyParms == NULL && last->propertyParms != NULL &&
        ber_equal(BER_TYPE(PkgdName), &before->name, &last->name)) {
        before->propertyParms = last->propertyParms;
        properties->list.count--;
    }
}

static void parse_asked_statistic(struct parser *parser, IndAudStatisticsDescriptor_t *statistic)
{
    parse_char(parser, '{');
    parse_item_name(parser, ENTRY_STATISTIC, &statistic->statName);
    parse_char(parser, '}');
}

/* Media */

/* The grammar can select by a relation, and the module cannot. It is kept among the properties. */
static void keep_relation(struct parser *parser, enum token token, const struct token_set *set,
                          void *properties)
{
    const char sign = parse_peek(parser);
    parse_take_char(parser, sign);
    const int index = parse_take_member(parser, set);
    if (index < 0) {
        parse_expected(parser, "a mode or a state");
        return;
    }
    IndAudPropertyParm_t *kept = parse_append(parser, properties, sizeof *kept);
    ber_verbatim_set(parser->arena, &kept->name,
                     slice_str(arena_printf(parser->arena, "%s%c%s", token_name(token), sign,
                                            token_name(set->tokens[index]))));
    parse_text_only(parser, H248_NOTE, "only text can select by %s with \"%c\"", token_name(token),
                    sign);
}

static bool take_related(struct parser *parser, enum token token)
{
    return char_in(parse_peek_past_word(parser), "<>#") && parse_take(parser, token);
}

/* Reads what follows Mode or ServiceStates: nothing to ask for it, or a value to select by it. */
static void parse_selector(struct parser *parser, NULL_t **asked, long **selected,
                           const struct token_set *set, const char *what)
{
    if (parse_take_char(parser, '='))
        parse_member_once(parser, selected, set, what);
    else
        PARSE_ONCE(parser, *asked);
}

static void parse_asked_control(struct parser *parser, IndAudLocalControlDescriptor_t *control)
{
    for (struct list list = parse_open(parser, "LocalControl", 0); parse_next(parser, &list);) {
        if (take_related(parser, TOKEN_MODE)) {
            keep_relation(parser, TOKEN_MODE, &token_modes,
                          PARSE_HAVE(parser, control->propertyParms));
        } else if (parse_take(parser, TOKEN_MODE)) {
            parse_selector(parser, &control->streamMode, &control->streamModeSel, &token_modes,
                           "a mode");
        } else if (parse_take(parser, TOKEN_RESERVED_VALUE)) {
            PARSE_ONCE(parser, control->reserveValue);
        } else if (parse_take(parser, TOKEN_RESERVED_GROUP)) {
            PARSE_ONCE(parser, control->reserveGroup);
        } else {
            parse_asked_property(parser, PARSE_HAVE(parser, control->propertyParms));
            join_selector(control->propertyParms);
        }
    }
}

static void parse_asked_state(struct parser *parser, IndAudTerminationStateDescriptor_t *state)
{
    for (struct list list = parse_open(parser, "TerminationState", 0); parse_next(parser, &list);) {
        if (take_related(parser, TOKEN_SERVICE_STATES))
            keep_relation(parser, TOKEN_SERVICE_STATES, &token_service_states,
                          &state->propertyParms);
        else if (parse_take(parser, TOKEN_SERVICE_STATES))
            parse_selector(parser, &state->serviceState, &state->serviceStateSel,
                           &token_service_states, "a state");
        else if (parse_take(parser, TOKEN_BUFFER))
            PARSE_ONCE(parser, state->eventBufferControl);
        else
            parse_asked_property(parser, &state->propertyParms);
    }
}

static void parse_asked_stream_parm(struct parser *parser, IndAudStreamParms_t *parms)
{
    if (parse_take(parser, TOKEN_LOCAL_CONTROL))
        parse_asked_control(parser, PARSE_ONCE(parser, parms->localControlDescriptor));
    else if (parse_take(parser, TOKEN_LOCAL))
        parse_asked_description(parser, PARSE_ONCE(parser, parms->localDescriptor));
    else if (parse_take(parser, TOKEN_REMOTE))
        parse_asked_description(parser, PARSE_ONCE(parser, parms->remoteDescriptor));
    else if (parse_take(parser, TOKEN_STATISTICS))
        parse_asked_statistic(parser, PARSE_ONCE(parser, parms->statisticsDescriptor));
    else
        parse_expected(parser, "a part of the Media descriptor to audit");
}

static void parse_asked_stream(struct parser *parser, IndAudStreamDescriptor_t *stream)
{
    stream->streamID = parse_number(parser, UINT16_MAX, "a stream ID");
    for (struct list list = parse_open(parser, "Stream", 0); parse_next(parser, &list);)
        parse_asked_stream_parm(parser, &stream->streamParms);
}

static void parse_asked_media(struct parser *parser, IndAudMediaDescriptor_t *media)
{
    for (struct list list = parse_open(parser, "Media", 0); parse_next(parser, &list);) {
        if (parse_take(parser, TOKEN_TERMINATION_STATE)) {
            parse_asked_state(parser, PARSE_ONCE(parser, media->termStateDescr));
            continue;
        }
        const bool numbered = parse_take_setting(parser, TOKEN_STREAM);
        const IndAudMediaDescriptor__streams_PR form =
            numbered ? IndAudMediaDescriptor__streams_PR_multiStream
                     : IndAudMediaDescriptor__streams_PR_oneStream;
        parse_check_stream_form(parser, media->streams != NULL && media->streams->present != form);
        if (parser->failed)
            return;
        PARSE_HAVE(parser, media->streams)->present = form;
        if (numbered)
            parse_asked_stream(parser, PARSE_APPEND(parser, &media->streams->choice.multiStream));
        else
            parse_asked_stream_parm(parser, &media->streams->choice.oneStream);
    }
}

/* Events and signals */

/* The grammar can ask for one parameter of a buffered event, and the module cannot. */
static void keep_asked_parameter(struct parser *parser, PkgdName_t *event)
{
    const struct slice parameter = parse_word(parser, "Stream or a parameter");
    const char *name =
        h248_item_text(parser->arena, parser->vocabulary->registry, ENTRY_EVENT, event);
    ber_verbatim_set(
        parser->arena, event,
        slice_str(arena_printf(parser->arena, "%s{%.*s}", name, SLICE_ARG(parameter))));
    parse_text_only(parser, H248_NOTE, "only text can audit one parameter of an event");
}

static void parse_asked_event(struct parser *parser, PkgdName_t *name, StreamID_t **stream)
{
    parse_char(parser, '{');
    parse_item_name(parser, ENTRY_EVENT, name);
    if (parse_take_char(parser, '{')) {
        if (!parse_take_stream_id(parser, stream))
            keep_asked_parameter(parser, name);
        parse_char(parser, '}');
    }
    parse_char(parser, '}');
}

static void parse_asked_events(struct parser *parser, IndAudEventsDescriptor_t *events)
{
    if (parse_take_char(parser, '=')) {
        PARSE_ONCE(parser, events->requestID);
        *events->requestID = parse_request_id(parser);
    }
    parse_asked_event(parser, &events->pkgdName, &events->streamID);
}

static void parse_asked_signal(struct parser *parser, IndAudSignal_t *signal)
{
    parse_item_name(parser, ENTRY_SIGNAL, &signal->signalName);
    for (struct list list = parse_open(parser, "a signal", LIST_OPTIONAL);
         parse_next(parser, &list);) {
        if (parse_take_setting(parser, TOKEN_REQUEST_ID)) {
            PARSE_ONCE(parser, signal->signalRequestID);
            *signal->signalRequestID = parse_request_id(parser);
        } else if (!parse_take_stream_id(parser, &signal->streamID)) {
            parse_expected(parser, "Stream or SPARequestID");
        }
    }
}

/* Starts inside the braces. */
static void parse_asked_signals(struct parser *parser, IndAudSignalsDescriptor_t *signals)
{
    if (parse_take_setting(parser, TOKEN_SIGNAL_LIST)) {
        IndAudSeqSigList_t *list = &signals->choice.seqSigList;
        signals->present = IndAudSignalsDescriptor_PR_seqSigList;
        list->id = parse_number(parser, UINT16_MAX, "the ID of a signal list");
        if (parse_take_char(parser, '{')) {
            parse_asked_signal(parser, PARSE_ONCE(parser, list->signalList));
            parse_char(parser, '}');
        }
    } else {
        signals->present = IndAudSignalsDescriptor_PR_signal;
        parse_asked_signal(parser, &signals->choice.signal);
    }
    parse_char(parser, '}');
}

/* Items */

static void parse_asked_digit_map(struct parser *parser, IndAudDigitMapDescriptor_t *asked)
{
    DigitMapDescriptor_t map = {0};
    parse_digit_map(parser, &map);
    if (map.digitMapValue != NULL)
        parse_fail(parser, parser->item, "an audit names a digit map, and gives it no value");
    asked->digitMapName = map.digitMapName;
}

static void parse_asked(struct parser *parser, enum token token, IndAuditParameter_t *parameter)
{
    union IndAuditParameter_u *as = &parameter->choice;
    if (token == TOKEN_MEDIA) {
        parameter->present = IndAuditParameter_PR_indaudmediaDescriptor;
        parse_asked_media(parser, &as->indaudmediaDescriptor);
    } else if (token == TOKEN_EVENTS) {
        parameter->present = IndAuditParameter_PR_indaudeventsDescriptor;
        parse_asked_events(parser, &as->indaudeventsDescriptor);
    } else if (token == TOKEN_EVENT_BUFFER) {
        parameter->present = IndAuditParameter_PR_indaudeventBufferDescriptor;
        parse_asked_event(parser, &as->indaudeventBufferDescriptor.eventName,
                          &as->indaudeventBufferDescriptor.streamID);
    } else if (token == TOKEN_SIGNALS) {
        parameter->present = IndAuditParameter_PR_indaudsignalsDescriptor;
        parse_asked_signals(parser, &as->indaudsignalsDescriptor);
    } else if (token == TOKEN_DIGIT_MAP) {
        parameter->present = IndAuditParameter_PR_indauddigitMapDescriptor;
        parse_asked_digit_map(parser, &as->indauddigitMapDescriptor);
    } else if (token == TOKEN_STATISTICS) {
        parameter->present = IndAuditParameter_PR_indaudstatisticsDescriptor;
        parse_asked_statistic(parser, &as->indaudstatisticsDescriptor);
    } else if (token == TOKEN_PACKAGES) {
        parameter->present = IndAuditParameter_PR_indaudpackagesDescriptor;
        parse_char(parser, '{');
        parse_package(parser, &as->indaudpackagesDescriptor.packageName,
                      &as->indaudpackagesDescriptor.packageVersion);
        parse_char(parser, '}');
    } else {
        parse_fail(parser, parser->item, "%s can only be audited whole", token_name(token));
    }
}

bool parse_is_audit_item(const struct parser *parser)
{
    return token_find(&token_audit_items, parser->word) >= 0;
}

void parse_audit_item(struct parser *parser, AuditDescriptor_t *audit)
{
    const int index = parse_take_member(parser, &token_audit_items);
    if (index < 0) {
        parse_expected(parser, "a descriptor to audit, such as Media or Statistics");
        return;
    }
    const size_t bit = (size_t)index;
    const enum token token = token_audit_items.tokens[bit];
    bool whole = !char_in(parse_peek(parser), "={");
    if (token == TOKEN_SIGNALS && !whole) {
        parse_char(parser, '{');
        whole = parse_take_char(parser, '}');
    }
    if (!whole) {
        PARSE_HAVE(parser, audit->auditPropertyToken);
        parse_asked(parser, token, PARSE_APPEND(parser, audit->auditPropertyToken));
        return;
    }
    if (ber_bit(PARSE_HAVE(parser, audit->auditToken), bit))
        parse_bent(parser, "%s is named twice", token_name(token));
    ber_bit_set(parser->arena, audit->auditToken, bit);
}

void parse_audit(struct parser *parser, AuditDescriptor_t *audit)
{
    for (struct list list = parse_open(parser, "Audit", LIST_MAY_BE_EMPTY);
         parse_next(parser, &list);)
        parse_audit_item(parser, audit);
}

void parse_packages(struct parser *parser, PackagesDescriptor_t *packages)
{
    for (struct list list = parse_open(parser, "Packages", 0); parse_next(parser, &list);) {
        PackagesItem_t *item = PARSE_APPEND(parser, packages);
        parse_package(parser, &item->packageName, &item->packageVersion);
    }
}

/* Contexts */

/* Erlang/OTP misspells it, and cannot read that itself. */
static bool take_and_logic(struct parser *parser)
{
    if (!slice_is_nocase(parser->word, "ANSLgc"))
        return parse_take(parser, TOKEN_AND_LOGIC);
    parse_word(parser, token_name(TOKEN_AND_LOGIC));
    parse_bent(parser, "ANSLgc stands for ANDLgc");
    return true;
}

static bool take_context_selector(struct parser *parser, ContextAttrAuditRequest_t *audit)
{
    if (parse_take_setting(parser, TOKEN_PRIORITY)) {
        parse_number_once(parser, &audit->selectpriority, MAX_PRIORITY, "a priority");
    } else if (parse_take_setting(parser, TOKEN_IEPS)) {
        parse_switch_once(parser, &audit->selectiepscallind);
    } else if (parse_take_setting(parser, TOKEN_EMERGENCY_VALUE)) {
        if (!parse_take_emergency(parser, &audit->selectemergency))
            parse_expected(parser, "Emergency or EmergencyOff");
    } else if (take_and_logic(parser)) {
        PARSE_ONCE(parser, audit->selectLogic)->present = SelectLogic_PR_andAUDITSelect;
    } else if (parse_take(parser, TOKEN_OR_LOGIC)) {
        PARSE_ONCE(parser, audit->selectLogic)->present = SelectLogic_PR_orAUDITSelect;
    } else {
        return false;
    }
    return true;
}

void parse_context_audit(struct parser *parser, ContextAttrAuditRequest_t *audit)
{
    for (struct list list = parse_open(parser, "ContextAudit", 0); parse_next(parser, &list);) {
        if (take_context_selector(parser, audit))
            continue;
        if (parse_take(parser, TOKEN_TOPOLOGY))
            PARSE_ONCE(parser, audit->topology);
        else if (parse_take(parser, TOKEN_EMERGENCY))
            PARSE_ONCE(parser, audit->emergency);
        else if (parse_take(parser, TOKEN_PRIORITY))
            PARSE_ONCE(parser, audit->priority);
        else if (parse_take(parser, TOKEN_IEPS))
            PARSE_ONCE(parser, audit->iepscallind);
        else if (parse_take(parser, TOKEN_CONTEXT_ATTR))
            parse_context_audit(parser, audit);
        else
            parse_asked_property(parser, PARSE_HAVE(parser, audit->contextPropAud));
    }
}
