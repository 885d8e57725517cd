/* An event that has happened, and its observed parameters. */
#include <inttypes.h>
#include <stdlib.h>

#include "codec/h248/names.h"
#include "gateway/core/package.h"
#include "net/clock.h"
#include "util/log.h"

struct occurrence *occurrence_new(struct termination *termination, const struct entry *event,
                                  uint16_t stream)
{
    struct occurrence *occurrence = memory_new(sizeof *occurrence);
    struct arena *arena = &occurrence->arena;
    occurrence->termination = termination;
    occurrence->event = event;
    occurrence->serial = ++termination->core->serial;
    h248_item_set(arena, &occurrence->observed.eventName, event);
    if (stream != 0)
        *ARENA_NEW(arena, occurrence->observed.streamID) = stream;
    h248_time_set(arena, ARENA_NEW(arena, occurrence->observed.timeNotation), clock_wall());
    return occurrence;
}

static EventParameter_t *find_parameter(const struct occurrence *occurrence,
                                        const struct entry *definition)
{
    for (int i = 0; definition != NULL && i < occurrence->observed.eventParList.list.count; i++) {
        EventParameter_t *parameter = occurrence->observed.eventParList.list.array[i];
        if (slice_be16(ber_string(&parameter->eventParameterName), 0) == definition->id)
            return parameter;
    }
    return NULL;
}

bool occurrence_value(struct occurrence *occurrence, const char *name, struct h248_value *value)
{
    const struct h248_vocabulary vocabulary = {occurrence->termination->core->registry,
                                               H248_WRAPPED};
    const struct entry *definition =
        registry_by_name(vocabulary.registry, occurrence->event, ENTRY_OBSERVED, slice_str(name));
    const EventParameter_t *parameter = find_parameter(occurrence, definition);
    struct error ignored;
    return parameter != NULL &&
           h248_value_read(&occurrence->arena, &vocabulary, definition,
                           ber_string(parameter->value.list.array[0]), value, &ignored);
}

bool occurrence_add(struct occurrence *occurrence, const char *name, struct slice text,
                    struct error *error)
{
    struct arena *arena = &occurrence->arena;
    const struct h248_vocabulary vocabulary = {occurrence->termination->core->registry,
                                               H248_WRAPPED};
    const struct entry *definition =
        registry_by_name(vocabulary.registry, occurrence->event, ENTRY_OBSERVED, slice_str(name));
    struct h248_value value;
    if (definition == NULL)
        return FAIL(error, "the event has no observed parameter %s", name);
    if (!(definition->type == VALUE_UNTYPED && h248_value_guess(text, &value)) &&
        !h248_value_parse(arena, vocabulary.registry, definition, text, &value, error))
        return false;

    EventParameter_t *parameter = find_parameter(occurrence, definition);
    if (parameter != NULL && !(definition->flags & ENTRY_LIST))
        return FAIL(error, "%s is given twice, and is no list", name);
    if (parameter == NULL) {
        parameter = BER_APPEND(arena, &occurrence->observed.eventParList);
        h248_name_set(arena, &parameter->eventParameterName, definition);
    }
    if (definition->flags & ENTRY_LIST) {
        ARENA_NEW(arena, parameter->extraInfo)->present = EventParameter__extraInfo_PR_sublist;
        parameter->extraInfo->choice.sublist = true;
    }
    h248_value_write(arena, &vocabulary, definition, &value, BER_APPEND(arena, &parameter->value));
    return true;
}

void occurrence_set_slice(struct occurrence *occurrence, const char *name, struct slice text)
{
    struct error error;
    if (!occurrence_add(occurrence, name, text, &error))
        log_warning("%s is left out of %s: %s", name, occurrence->event->name, error.text);
}

void occurrence_set(struct occurrence *occurrence, const char *name, const char *text)
{
    occurrence_set_slice(occurrence, name, slice_str(text));
}

void occurrence_set_number(struct occurrence *occurrence, const char *name, int64_t number)
{
    occurrence_set(occurrence, name, arena_printf(&occurrence->arena, "%" PRId64, number));
}

struct occurrence *watch_occurrence(const struct watch *watch)
{
    const StreamID_t *stream = watch->request->streamID;
    struct occurrence *occurrence =
        occurrence_new(watch->termination, watch->event, stream != NULL ? (uint16_t)*stream : 0);
    occurrence->cause = watch->serial;
    return occurrence;
}

void occurrence_free(struct occurrence *occurrence)
{
    arena_free(&occurrence->arena);
    free(occurrence);
}
