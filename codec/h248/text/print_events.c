#include "codec/h248/names.h"
#include "codec/h248/text/printer.h"

static void print_parameter(struct printer *printer, const struct entry *item, enum entry_kind kind,
                            const Name_t *name, struct h248_values values)
{
    const struct entry *parameter =
        h248_parameter_of(printer->vocabulary->registry, item, kind, name);
    const bool hidden =
        parameter != NULL &&
        token_find(item->kind == ENTRY_EVENT ? &token_event_settings : &token_signal_settings,
                   slice_str(parameter->name)) >= 0;
    print_item(printer, "%s", h248_name_text(printer->arena, hidden ? NULL : parameter, name));
    print_values(printer, parameter, values);
}

/* Ends the event that the caller has started and opened. */
static void print_event_parameters(struct printer *printer, const PkgdName_t *event,
                                   enum entry_kind kind, EventParameter_t *const *parameters,
                                   int count)
{
    const struct entry *item = h248_item_of(printer->vocabulary->registry, ENTRY_EVENT, event);
    for (int i = 0; i < count; i++)
        print_parameter(printer, item, kind, &parameters[i]->eventParameterName,
                        h248_event_values(parameters[i]));
    print_close_optional(printer);
}

static void open_event(struct printer *printer, const PkgdName_t *name, const StreamID_t *stream)
{
    print_name(printer, ENTRY_EVENT, name);
    print_open(printer);
    print_number(printer, TOKEN_STREAM, stream);
}

/* Digit maps */

static void print_digit_map_value(struct printer *printer, const DigitMapValue_t *value)
{
    const long *timers[] = {value->startTimer, value->shortTimer, value->longTimer,
                            value->durationTimer};
    print_more(printer, " { ");
    for (size_t i = 0; i < COUNT_OF(timers); i++) {
        if (timers[i] != NULL)
            print_more(printer, "%c:%ld, ", H248_TIMER_LETTERS[i], *timers[i]);
    }
    print_kept(printer, print_safe_text(printer, &value->digitMapBody, H248_SAFE_CHARS " \t[]#<>"));
    print_more(printer, " }");
}

static void print_named_map(struct printer *printer, const DigitMapName_t *name,
                            const DigitMapValue_t *value)
{
    print_item(printer, "%s =", print_token_text(printer, TOKEN_DIGIT_MAP));
    if (name != NULL)
        print_more(printer, " %s",
                   h248_digit_map_text(printer->arena, printer->vocabulary->registry, name));
    if (value != NULL)
        print_digit_map_value(printer, value);
    else if (name == NULL)
        print_more(printer, " { }");
}

void print_digit_map(struct printer *printer, const DigitMapDescriptor_t *map)
{
    print_named_map(printer, map->digitMapName, map->digitMapValue);
}

/* Requested events */

static void print_second_events(struct printer *printer, const SecondEventsDescriptor_t *events);

static void print_embedded(struct printer *printer, const SignalsDescriptor_t *signals,
                           const SecondEventsDescriptor_t *events)
{
    if (signals == NULL && events == NULL)
        return;
    print_token(printer, TOKEN_EMBED);
    print_open(printer);
    if (signals != NULL)
        print_signals(printer, signals);
    if (events != NULL)
        print_second_events(printer, events);
    print_close(printer);
}

static void print_behaviour(struct printer *printer, const NotifyBehaviour_t *behaviour)
{
    if (behaviour->present == NotifyBehaviour_PR_notifyImmediate) {
        print_token(printer, TOKEN_IMMEDIATE_NOTIFY);
    } else if (behaviour->present == NotifyBehaviour_PR_neverNotify) {
        print_token(printer, TOKEN_NEVER_NOTIFY);
    } else if (behaviour->present == NotifyBehaviour_PR_notifyRegulated) {
        const RegulatedEmbeddedDescriptor_t *regulated = behaviour->choice.notifyRegulated;
        print_token(printer, TOKEN_REGULATED_NOTIFY);
        print_open(printer);
        print_embedded(printer, regulated->signalsDescriptor, regulated->secondEvent);
        print_close_optional(printer);
    }
}

static void print_actions(struct printer *printer, const RequestedActions_t *actions)
{
    if (actions->keepActive != NULL && *actions->keepActive)
        print_token(printer, TOKEN_KEEP_ACTIVE);
    const EventDM_t *map = actions->eventDM;
    if (map != NULL && map->present == EventDM_PR_digitMapName)
        print_named_map(printer, &map->choice.digitMapName, NULL);
    else if (map != NULL)
        print_named_map(printer, NULL, &map->choice.digitMapValue);
    print_embedded(printer, actions->signalsDescriptor, actions->secondEvent);
    if (actions->notifyBehaviour != NULL)
        print_behaviour(printer, actions->notifyBehaviour);
    if (actions->resetEventsDescriptor != NULL)
        print_token(printer, TOKEN_RESET_EVENTS);
}

static void open_events(struct printer *printer, const RequestID_t *id)
{
    if (id != NULL)
        print_request_id(printer, TOKEN_EVENTS, id);
    else
        print_token(printer, TOKEN_EVENTS);
    print_open(printer);
}

static void close_events(struct printer *printer, const RequestID_t *id)
{
    if (id != NULL)
        print_close(printer);
    else
        print_close_optional(printer);
}

static void print_second_events(struct printer *printer, const SecondEventsDescriptor_t *events)
{
    open_events(printer, events->requestID);
    for (int i = 0; i < events->eventList.list.count; i++) {
        const SecondRequestedEvent_t *event = events->eventList.list.array[i];
        const SecondRequestedActions_t *second = event->eventAction;
        open_event(printer, &event->pkgdName, event->streamID);
        if (second != NULL) {
            const RequestedActions_t actions = {
                .keepActive = second->keepActive,
                .eventDM = second->eventDM,
                .signalsDescriptor = second->signalsDescriptor,
                .notifyBehaviour = second->notifyBehaviour,
                .resetEventsDescriptor = second->resetEventsDescriptor,
            };
            print_actions(printer, &actions);
        }
        print_event_parameters(printer, &event->pkgdName, ENTRY_PARAMETER,
                               event->evParList.list.array, event->evParList.list.count);
    }
    close_events(printer, events->requestID);
}

void print_events(struct printer *printer, const EventsDescriptor_t *events)
{
    open_events(printer, events->requestID);
    for (int i = 0; i < events->eventList.list.count; i++) {
        const RequestedEvent_t *event = events->eventList.list.array[i];
        open_event(printer, &event->pkgdName, event->streamID);
        if (event->eventAction != NULL)
            print_actions(printer, event->eventAction);
        print_event_parameters(printer, &event->pkgdName, ENTRY_PARAMETER,
                               event->evParList.list.array, event->evParList.list.count);
    }
    close_events(printer, events->requestID);
}

void print_event_buffer(struct printer *printer, const EventBufferDescriptor_t *buffer)
{
    print_token(printer, TOKEN_EVENT_BUFFER);
    print_open(printer);
    for (int i = 0; i < buffer->list.count; i++) {
        const EventSpec_t *event = buffer->list.array[i];
        open_event(printer, &event->eventName, event->streamID);
        print_event_parameters(printer, &event->eventName, ENTRY_PARAMETER,
                               event->eventParList.list.array, event->eventParList.list.count);
    }
    print_close_optional(printer);
}

void print_observed_events(struct printer *printer, const ObservedEventsDescriptor_t *observed)
{
    print_request_id(printer, TOKEN_OBSERVED_EVENTS, &observed->requestId);
    print_open(printer);
    for (int i = 0; i < observed->observedEventLst.list.count; i++) {
        const ObservedEvent_t *event = observed->observedEventLst.list.array[i];
        const TimeNotation_t *time = event->timeNotation;
        print_item(printer, "%s%s%s", time != NULL ? print_time_text(printer, time) : "",
                   time != NULL ? ":" : "",
                   h248_item_text(printer->arena, printer->vocabulary->registry, ENTRY_EVENT,
                                  &event->eventName));
        print_open(printer);
        print_number(printer, TOKEN_STREAM, event->streamID);
        print_event_parameters(printer, &event->eventName, ENTRY_OBSERVED,
                               event->eventParList.list.array, event->eventParList.list.count);
    }
    print_close(printer);
}

/* Signals */

static void print_completion(struct printer *printer, const NotifyCompletion_t *reasons)
{
    print_item(printer, "%s = {", print_token_text(printer, TOKEN_NOTIFY_COMPLETION));
    const char *separator = "";
    for (size_t bit = 0; bit < token_completions.count; bit++) {
        if (ber_bit(reasons, bit)) {
            print_more(printer, "%s %s", separator,
                       print_token_text(printer, token_completions.tokens[bit]));
            separator = ",";
        }
    }
    print_more(printer, " }");
}

static void print_signal(struct printer *printer, const Signal_t *signal)
{
    print_name(printer, ENTRY_SIGNAL, &signal->signalName);
    print_open(printer);
    print_number(printer, TOKEN_STREAM, signal->streamID);
    print_member(printer, TOKEN_SIGNAL_TYPE, &token_signal_types, signal->sigType);
    print_number(printer, TOKEN_DURATION, signal->duration);
    if (signal->notifyCompletion != NULL)
        print_completion(printer, signal->notifyCompletion);
    if (signal->keepActive != NULL && *signal->keepActive)
        print_token(printer, TOKEN_KEEP_ACTIVE);
    print_member(printer, TOKEN_DIRECTION, &token_directions, signal->direction);
    print_request_id(printer, TOKEN_REQUEST_ID, signal->requestID);
    print_number(printer, TOKEN_INTERSIGNAL, signal->intersigDelay);

    const struct entry *item =
        h248_item_of(printer->vocabulary->registry, ENTRY_SIGNAL, &signal->signalName);
    for (int i = 0; i < signal->sigParList.list.count; i++) {
        const SigParameter_t *parameter = signal->sigParList.list.array[i];
        print_parameter(printer, item, ENTRY_PARAMETER, &parameter->sigParameterName,
                        h248_signal_values(parameter));
    }
    print_close_optional(printer);
}

static void print_signal_list(struct printer *printer, const SeqSigList_t *list)
{
    print_number(printer, TOKEN_SIGNAL_LIST, &list->id);
    print_open(printer);
    for (int i = 0; i < list->signalList.list.count; i++)
        print_signal(printer, list->signalList.list.array[i]);
    print_close(printer);
}

void print_signals(struct printer *printer, const SignalsDescriptor_t *signals)
{
    print_token(printer, TOKEN_SIGNALS);
    print_open(printer);
    for (int i = 0; i < signals->list.count; i++) {
        const SignalRequest_t *request = signals->list.array[i];
        if (request->present == SignalRequest_PR_signal)
            print_signal(printer, &request->choice.signal);
        else if (request->present == SignalRequest_PR_seqSigList)
            print_signal_list(printer, &request->choice.seqSigList);
    }
    /* Version 3 drops the braces of an empty descriptor. */
    if (printer->version >= 3)
        print_close_optional(printer);
    else
        print_close(printer);
}
