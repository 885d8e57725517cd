#include "codec/h248/names.h"
#include "codec/h248/text/parser.h"
#include "util/utf8.h"

enum {
    MAX_TIMER = 99
};

/* Reads the name of an event or a signal, and returns its definition or NULL. */
static const struct entry *parse_item(struct parser *parser, enum entry_kind kind, PkgdName_t *name)
{
    const size_t parenthesis = slice_find(parser->word, slice_str("("));
    if (parenthesis > 0)
        parser->word = slice_head(parser->word, parenthesis);
    parse_item_name(parser, kind, name);
    return h248_item_of(parser->vocabulary->registry, kind, name);
}

/* A package may give a parameter the name of a token that takes no value. */
static bool take_flag(struct parser *parser, enum token token)
{
    return token_matches(token, parser->word) && !char_in(parse_peek_past_word(parser), "=<>#") &&
           parse_take(parser, token);
}

static void parse_event_parameter(struct parser *parser, const struct entry *event,
                                  enum entry_kind kind, void *list)
{
    EventParameter_t *parameter = parse_append(parser, list, sizeof *parameter);
    parameter->extraInfo =
        parse_parameter(parser, event, kind, &parameter->eventParameterName, &parameter->value);
}

/* Digit maps */

static void parse_timers(struct parser *parser, DigitMapValue_t *value)
{
    long **const timers[] = {&value->startTimer, &value->shortTimer, &value->longTimer,
                             &value->durationTimer};
    size_t earliest = 0;
    while (parser->word.len == 1 && parse_peek_past_word(parser) == ':') {
        size_t i = 0;
        while (i < COUNT_OF(timers) &&
               !slice_equal_nocase(parser->word, slice_of(&H248_TIMER_LETTERS[i], 1)))
            i++;
        if (i == COUNT_OF(timers)) {
            parse_expected(parser, "one of the timers T, S, L and Z");
            return;
        }
        parser->item = parser->at;
        parse_word(parser, "a timer");
        if (i < earliest)
            parse_bent(parser, "the timers of a digit map are not in the order T, S, L, Z");
        earliest = i;
        parse_char(parser, ':');
        parse_number_once(parser, timers[i], MAX_TIMER, "a timer");
        parse_char(parser, ',');
    }
}

/* Keeps the spaces inside a line, and drops comments and line ends with the spaces around them. */
static struct slice parse_digit_map_body(struct parser *parser)
{
    struct buffer body = {0};
    for (struct slice rest = parse_rest(parser); rest.len > 0; rest = parse_rest(parser)) {
        size_t length = 0;
        while (length < rest.len && slice_octet(rest, length) < 0x7f &&
               (rest.ptr[length] >= ' ' || rest.ptr[length] == '\t') &&
               !char_in(rest.ptr[length], "{};,\"="))
            length++;
        if (length == 0)
            break;
        buffer_add(&body, slice_trim(slice_head(rest, length)));
        parse_move(parser, parser->at + length);
    }
    return buffer_move(&body, parser->arena);
}

static void parse_digit_map_value(struct parser *parser, DigitMapValue_t *value)
{
    parse_char(parser, '{');
    parse_timers(parser, value);
    ber_string_set(parser->arena, &value->digitMapBody, parse_digit_map_body(parser));
    if (!parse_take_char(parser, '}'))
        parse_expected(parser, "the \"}\" of the digit map");
}

static void parse_digit_map_name(struct parser *parser, DigitMapName_t *name)
{
    const struct slice text = parse_word(parser, "the name of a digit map, or \"{\"");
    if (h248_digit_map_parse(parser->arena, parser->vocabulary->registry, text, name))
        return;
    ber_verbatim_set(parser->arena, name, text);
    if (!parse_is_name(text))
        parse_bent(parser, "%s is not a NAME", utf8_quote(parser->arena, text));
    parse_text_only(parser, H248_NOTE, "the layout has no ID for the digit map %s",
                    utf8_quote(parser->arena, text));
}

static void parse_equal_of_digit_map(struct parser *parser)
{
    if (parse_peek(parser) == '{')
        parse_bent(parser, "DigitMap lacks its \"=\"");
    else
        parse_char(parser, '=');
}

void parse_digit_map(struct parser *parser, DigitMapDescriptor_t *map)
{
    parse_equal_of_digit_map(parser);
    if (parse_peek(parser) != '{')
        parse_digit_map_name(parser, PARSE_ONCE(parser, map->digitMapName));
    if (parse_peek(parser) != '{')
        return;
    parse_digit_map_value(parser, PARSE_ONCE(parser, map->digitMapValue));
    const DigitMapValue_t nothing = {0};
    if (ber_equal(BER_TYPE(DigitMapValue), map->digitMapValue, &nothing)) {
        map->digitMapValue = NULL;
        parse_bent(parser, "DigitMap has nothing between its brackets");
    }
}

static void parse_event_map(struct parser *parser, EventDM_t *map)
{
    parse_equal_of_digit_map(parser);
    map->present = parse_peek(parser) == '{' ? EventDM_PR_digitMapValue : EventDM_PR_digitMapName;
    if (map->present == EventDM_PR_digitMapValue)
        parse_digit_map_value(parser, &map->choice.digitMapValue);
    else
        parse_digit_map_name(parser, &map->choice.digitMapName);
}

/* Requested events */

static void parse_second_events(struct parser *parser, SecondEventsDescriptor_t *events);

static void parse_embedded(struct parser *parser, SignalsDescriptor_t **signals,
                           SecondEventsDescriptor_t **events)
{
    for (struct list list = parse_open(parser, "Embed", 0); parse_next(parser, &list);) {
        if (signals != NULL && parse_take(parser, TOKEN_SIGNALS))
            parse_signals(parser, PARSE_ONCE(parser, *signals));
        else if (events != NULL && parse_take(parser, TOKEN_EVENTS))
            parse_second_events(parser, PARSE_ONCE(parser, *events));
        else
            parse_expected(parser, events != NULL
                                       ? "Signals or Events"
                                       : "Signals, which is all that an embedded event may embed");
    }
}

static bool take_behaviour(struct parser *parser, NotifyBehaviour_t **member)
{
    NotifyBehaviour_PR kind = NotifyBehaviour_PR_notifyRegulated;
    if (take_flag(parser, TOKEN_IMMEDIATE_NOTIFY))
        kind = NotifyBehaviour_PR_notifyImmediate;
    else if (take_flag(parser, TOKEN_NEVER_NOTIFY))
        kind = NotifyBehaviour_PR_neverNotify;
    else if (!take_flag(parser, TOKEN_REGULATED_NOTIFY))
        return false;
    NotifyBehaviour_t *behaviour = PARSE_ONCE(parser, *member);
    behaviour->present = kind;
    if (kind != NotifyBehaviour_PR_notifyRegulated)
        return true;

    RegulatedEmbeddedDescriptor_t *regulated =
        PARSE_ONCE(parser, behaviour->choice.notifyRegulated);
    struct list list = parse_open(parser, "RegulatedNotify", LIST_OPTIONAL);
    while (parse_next(parser, &list)) {
        parse_token(parser, TOKEN_EMBED);
        parse_embedded(parser, &regulated->signalsDescriptor, &regulated->secondEvent);
    }
    return true;
}

static bool take_keep_active(struct parser *parser, BOOLEAN_t **member)
{
    if (!take_flag(parser, TOKEN_KEEP_ACTIVE))
        return false;
    *PARSE_ONCE(parser, *member) = true;
    return true;
}

static bool take_action(struct parser *parser, RequestedActions_t *actions, bool embedded)
{
    if (take_flag(parser, TOKEN_EMBED))
        parse_embedded(parser, &actions->signalsDescriptor,
                       embedded ? NULL : &actions->secondEvent);
    else if (char_in(parse_peek_past_word(parser), "={") && parse_take(parser, TOKEN_DIGIT_MAP))
        parse_event_map(parser, PARSE_ONCE(parser, actions->eventDM));
    else if (take_flag(parser, TOKEN_RESET_EVENTS))
        PARSE_ONCE(parser, actions->resetEventsDescriptor);
    else
        return take_keep_active(parser, &actions->keepActive) ||
               take_behaviour(parser, &actions->notifyBehaviour);
    return true;
}

static void parse_requested_event(struct parser *parser, RequestedEvent_t *event, bool embedded)
{
    const struct entry *item = parse_item(parser, ENTRY_EVENT, &event->pkgdName);
    RequestedActions_t actions = {0};
    bool has_actions = false;
    for (struct list list = parse_open_parameters(parser, "an event"); parse_next(parser, &list);) {
        if (take_action(parser, &actions, embedded))
            has_actions = true;
        else if (!parse_take_stream_id(parser, &event->streamID))
            parse_event_parameter(parser, item, ENTRY_PARAMETER, &event->evParList);
    }
    if (has_actions)
        *ARENA_NEW(parser->arena, event->eventAction) = actions;
}

static struct list open_events(struct parser *parser, RequestID_t **id)
{
    if (!parse_take_char(parser, '='))
        return parse_open(parser, "Events", LIST_OPTIONAL);
    PARSE_ONCE(parser, *id);
    **id = parse_request_id(parser);
    if (parse_peek(parser) != '{')
        parse_bent(parser, "Events has a request ID and no list of events");
    return parse_open(parser, "Events", LIST_OPTIONAL);
}

void parse_events(struct parser *parser, EventsDescriptor_t *events)
{
    for (struct list list = open_events(parser, &events->requestID); parse_next(parser, &list);)
        parse_requested_event(parser, PARSE_APPEND(parser, &events->eventList), false);
}

static void parse_second_events(struct parser *parser, SecondEventsDescriptor_t *events)
{
    for (struct list list = open_events(parser, &events->requestID); parse_next(parser, &list);) {
        SecondRequestedEvent_t *second = PARSE_APPEND(parser, &events->eventList);
        RequestedEvent_t event = {0};
        parse_requested_event(parser, &event, true);
        second->pkgdName = event.pkgdName;
        second->streamID = event.streamID;
        for (int i = 0; i < event.evParList.list.count; i++)
            ber_list_link(parser->arena, &second->evParList, event.evParList.list.array[i]);
        const RequestedActions_t *actions = event.eventAction;
        if (actions != NULL)
            *ARENA_NEW(parser->arena, second->eventAction) = (SecondRequestedActions_t){
                .keepActive = actions->keepActive,
                .eventDM = actions->eventDM,
                .signalsDescriptor = actions->signalsDescriptor,
                .notifyBehaviour = actions->notifyBehaviour,
                .resetEventsDescriptor = actions->resetEventsDescriptor,
            };
    }
}

/* Buffered and observed events */

static void parse_plain_event(struct parser *parser, enum entry_kind kind, PkgdName_t *name,
                              StreamID_t **stream, void *parameters)
{
    const struct entry *item = parse_item(parser, ENTRY_EVENT, name);
    for (struct list list = parse_open_parameters(parser, "an event"); parse_next(parser, &list);) {
        if (!parse_take_stream_id(parser, stream))
            parse_event_parameter(parser, item, kind, parameters);
    }
}

void parse_event_buffer(struct parser *parser, EventBufferDescriptor_t *buffer)
{
    struct list list = parse_open(parser, "EventBuffer", LIST_OPTIONAL);
    while (parse_next(parser, &list)) {
        EventSpec_t *event = PARSE_APPEND(parser, buffer);
        parse_plain_event(parser, ENTRY_PARAMETER, &event->eventName, &event->streamID,
                          &event->eventParList);
    }
}

void parse_observed_events(struct parser *parser, ObservedEventsDescriptor_t *observed)
{
    parse_char(parser, '=');
    observed->requestId = parse_request_id(parser);
    for (struct list list = parse_open(parser, "ObservedEvents", 0); parse_next(parser, &list);) {
        ObservedEvent_t *event = PARSE_APPEND(parser, &observed->observedEventLst);
        if (parse_is_time(parser)) {
            parse_time(parser, PARSE_ONCE(parser, event->timeNotation));
            parse_char(parser, ':');
        }
        parse_plain_event(parser, ENTRY_OBSERVED, &event->eventName, &event->streamID,
                          &event->eventParList);
    }
}

/* Signals */

static void parse_completion(struct parser *parser, NotifyCompletion_t *reasons)
{
    for (struct list list = parse_open(parser, "NotifyCompletion", 0); parse_next(parser, &list);) {
        const int bit = parse_take_member(parser, &token_completions);
        if (bit < 0)
            parse_expected(parser, "TimeOut, IntByEvent, IntBySigDescr, OtherReason or Iteration");
        else
            ber_bit_set(parser->arena, reasons, (size_t)bit);
    }
}

static bool take_signal_setting(struct parser *parser, Signal_t *signal)
{
    if (parse_take_setting(parser, TOKEN_SIGNAL_TYPE)) {
        parse_member_once(parser, &signal->sigType, &token_signal_types, "a signal type");
    } else if (parse_take_setting(parser, TOKEN_DURATION)) {
        parse_number_once(parser, &signal->duration, UINT16_MAX, "a duration");
    } else if (parse_take_setting(parser, TOKEN_NOTIFY_COMPLETION)) {
        parse_completion(parser, PARSE_ONCE(parser, signal->notifyCompletion));
    } else if (parse_take_setting(parser, TOKEN_DIRECTION)) {
        parse_member_once(parser, &signal->direction, &token_directions, "a direction");
    } else if (parse_take_setting(parser, TOKEN_REQUEST_ID)) {
        PARSE_ONCE(parser, signal->requestID);
        *signal->requestID = parse_request_id(parser);
    } else if (parse_take_setting(parser, TOKEN_INTERSIGNAL)) {
        parse_number_once(parser, &signal->intersigDelay, UINT16_MAX, "a delay");
    } else {
        return parse_take_stream_id(parser, &signal->streamID) ||
               take_keep_active(parser, &signal->keepActive);
    }
    return true;
}

static void parse_signal(struct parser *parser, Signal_t *signal)
{
    const struct entry *item = parse_item(parser, ENTRY_SIGNAL, &signal->signalName);
    for (struct list list = parse_open_parameters(parser, "a signal"); parse_next(parser, &list);) {
        if (take_signal_setting(parser, signal))
            continue;
        SigParameter_t *parameter = PARSE_APPEND(parser, &signal->sigParList);
        parameter->extraInfo = parse_parameter(parser, item, ENTRY_PARAMETER,
                                               &parameter->sigParameterName, &parameter->value);
    }
}

static void parse_signal_list(struct parser *parser, SeqSigList_t *signals)
{
    signals->id = parse_number(parser, UINT16_MAX, "the ID of a signal list");
    for (struct list list = parse_open(parser, "SignalList", 0); parse_next(parser, &list);)
        parse_signal(parser, PARSE_APPEND(parser, &signals->signalList));
}

void parse_signals(struct parser *parser, SignalsDescriptor_t *signals)
{
    /* An empty descriptor has braces in one edition and none in the next. */
    struct list list = parse_open(parser, "Signals", LIST_OPTIONAL | LIST_MAY_BE_EMPTY);
    while (parse_next(parser, &list)) {
        SignalRequest_t *request = PARSE_APPEND(parser, signals);
        const bool listed = parse_take_setting(parser, TOKEN_SIGNAL_LIST);
        request->present = listed ? SignalRequest_PR_seqSigList : SignalRequest_PR_signal;
        if (listed)
            parse_signal_list(parser, &request->choice.seqSigList);
        else
            parse_signal(parser, &request->choice.signal);
    }
}
