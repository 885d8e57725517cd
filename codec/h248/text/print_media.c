#include "codec/h248/names.h"
#include "codec/h248/sdp.h"
#include "codec/h248/text/printer.h"
#include "util/utf8.h"

/* The text after "x=", if the property is one plain SDP line; else SLICE_NONE. */
static struct slice sdp_line_text(struct printer *printer, const PropertyParm_t *property)
{
    const struct h248_vocabulary *vocabulary = printer->vocabulary;
    const struct h248_values values = h248_property_values(property);
    struct h248_value value;
    struct error ignored;
    if (h248_sdp_letter(vocabulary->registry, property) == '\0' || values.count != 1 ||
        values.form != H248_ALTERNATIVES ||
        !h248_value_read(printer->arena, vocabulary,
                         h248_item_of(vocabulary->registry, ENTRY_PROPERTY, &property->name),
                         ber_string(values.elements[0]), &value, &ignored) ||
        !utf8_is_printable(value.octets, "\t"))
        return SLICE_NONE;
    return value.octets;
}

static bool starts_description(struct printer *printer, const PropertyParm_t *property)
{
    return h248_sdp_letter(printer->vocabulary->registry, property) == 'v' &&
           sdp_line_text(printer, property).ptr != NULL;
}

/* SDP lines start in the first column, as SDP demands. Annex B has no form for the other
 * properties of Annex C, so they get a line each in the form that they have elsewhere. */
void print_description_line(struct printer *printer, const PropertyParm_t *property, bool first)
{
    const struct registry *registry = printer->vocabulary->registry;
    struct buffer line = {0};
    const struct slice text = sdp_line_text(printer, property);
    if (ber_is_verbatim(&property->name)) {
        buffer_add_str(&line, print_verbatim_text(printer->arena, &property->name));
    } else if (text.ptr != NULL && (first || !starts_description(printer, property))) {
        buffer_printf(&line, "%c=%.*s", h248_sdp_letter(registry, property), SLICE_ARG(text));
    } else {
        struct printer inner = *printer;
        inner.out = &line;
        inner.one_line = true;
        buffer_add_str(&line,
                       h248_item_text(printer->arena, registry, ENTRY_PROPERTY, &property->name));
        print_values(&inner, h248_item_of(registry, ENTRY_PROPERTY, &property->name),
                     h248_property_values(property));
    }
    print_kept(printer, "\n");
    for (size_t i = 0; i < line.len; i++) {
        if (line.data[i] == '}')
            buffer_add_str(printer->out, "\\");
        buffer_add(printer->out, slice_of(&line.data[i], 1));
    }
    buffer_free(&line);
}

void print_description_end(struct printer *printer)
{
    print_kept(printer, printer->compact ? "\n" : "");
    print_indent(printer);
    print_more(printer, "}");
}

/* Whether the v= lines alone show where each group starts. */
static bool groups_show(struct printer *printer, const LocalRemoteDescriptor_t *descriptor)
{
    for (int i = 0; i < descriptor->propGrps.list.count; i++) {
        const PropertyGroup_t *group = descriptor->propGrps.list.array[i];
        if (group->list.count == 0 || (i > 0 && !starts_description(printer, group->list.array[0])))
            return false;
    }
    return true;
}

static void print_description(struct printer *printer, enum token token,
                              const LocalRemoteDescriptor_t *descriptor)
{
    if (descriptor == NULL)
        return;
    print_item(printer, "%s {", print_token_text(printer, token));
    const bool separate = !groups_show(printer, descriptor);
    for (int i = 0; i < descriptor->propGrps.list.count; i++) {
        const PropertyGroup_t *group = descriptor->propGrps.list.array[i];
        if (separate)
            print_kept(printer, "\n" H248_GROUP_SEPARATOR);
        for (int j = 0; j < group->list.count; j++)
            print_description_line(printer, group->list.array[j], j == 0);
    }
    if (descriptor->propGrps.list.count > 0)
        print_description_end(printer);
    else
        print_more(printer, " }");
}

static void print_local_control(struct printer *printer, const LocalControlDescriptor_t *control)
{
    print_token(printer, TOKEN_LOCAL_CONTROL);
    print_open(printer);
    print_member(printer, TOKEN_MODE, &token_modes, control->streamMode);
    print_switch(printer, TOKEN_RESERVED_VALUE, control->reserveValue);
    print_switch(printer, TOKEN_RESERVED_GROUP, control->reserveGroup);
    print_properties(printer, control->propertyParms.list.array, control->propertyParms.list.count);
    print_close(printer);
}

static void print_stream_parms(struct printer *printer, const StreamParms_t *parms)
{
    if (parms->localControlDescriptor != NULL)
        print_local_control(printer, parms->localControlDescriptor);
    print_description(printer, TOKEN_LOCAL, parms->localDescriptor);
    print_description(printer, TOKEN_REMOTE, parms->remoteDescriptor);
    if (parms->statisticsDescriptor != NULL)
        print_statistics(printer, parms->statisticsDescriptor);
}

static void print_termination_state(struct printer *printer,
                                    const TerminationStateDescriptor_t *state)
{
    print_token(printer, TOKEN_TERMINATION_STATE);
    print_open(printer);
    print_properties(printer, state->propertyParms.list.array, state->propertyParms.list.count);
    print_member(printer, TOKEN_BUFFER, &token_buffer_controls, state->eventBufferControl);
    print_member(printer, TOKEN_SERVICE_STATES, &token_service_states, state->serviceState);
    print_close(printer);
}

void print_media(struct printer *printer, const MediaDescriptor_t *media)
{
    print_token(printer, TOKEN_MEDIA);
    print_open(printer);
    if (media->termStateDescr != NULL)
        print_termination_state(printer, media->termStateDescr);
    const struct MediaDescriptor__streams *streams = media->streams;
    if (streams != NULL && streams->present == MediaDescriptor__streams_PR_oneStream) {
        print_stream_parms(printer, &streams->choice.oneStream);
    } else if (streams != NULL) {
        for (int i = 0; i < streams->choice.multiStream.list.count; i++) {
            const StreamDescriptor_t *stream = streams->choice.multiStream.list.array[i];
            print_number(printer, TOKEN_STREAM, &stream->streamID);
            print_open(printer);
            print_stream_parms(printer, &stream->streamParms);
            print_close(printer);
        }
    }
    print_close(printer);
}

void print_modem(struct printer *printer, const ModemDescriptor_t *modem)
{
    const int count = modem->mtl.list.count;
    print_item(printer, "%s %s", print_token_text(printer, TOKEN_MODEM), count == 1 ? "=" : "[");
    for (int i = 0; i < count; i++)
        print_more(printer, "%s %s", i > 0 ? "," : "",
                   print_member_text(printer, &token_modem_types, *modem->mtl.list.array[i]));
    if (count != 1)
        print_more(printer, " ]");
    print_open(printer);
    print_properties(printer, modem->mpl.list.array, modem->mpl.list.count);
    print_close_optional(printer);
}

void print_mux(struct printer *printer, const MuxDescriptor_t *mux)
{
    print_member(printer, TOKEN_MUX, &token_mux_types, &mux->muxType);
    print_terminations(printer, mux->termList.list.array, mux->termList.list.count, "{}", true);
}

void print_statistics(struct printer *printer, const StatisticsDescriptor_t *statistics)
{
    print_token(printer, TOKEN_STATISTICS);
    print_open(printer);
    for (int i = 0; i < statistics->list.count; i++) {
        const StatisticsParameter_t *statistic = statistics->list.array[i];
        const Value_t *value = statistic->statValue;
        print_name(printer, ENTRY_STATISTIC, &statistic->statName);
        if (value == NULL)
            continue;
        const struct h248_values values = {
            .elements = value->list.array,
            .count = value->list.count,
            .form = value->list.count > 1 ? H248_SUBLIST : H248_ALTERNATIVES,
        };
        print_values(
            printer,
            h248_item_of(printer->vocabulary->registry, ENTRY_STATISTIC, &statistic->statName),
            values);
    }
    print_close_optional(printer);
}
