#include "codec/h248/names.h"
#include "codec/h248/text/parser.h"

void parse_statistics(struct parser *parser, StatisticsDescriptor_t *statistics)
{
    struct list list = parse_open(parser, "Statistics", LIST_OPTIONAL);
    while (parse_next(parser, &list)) {
        StatisticsParameter_t *statistic = PARSE_APPEND(parser, statistics);
        const PkgdName_t *name = &statistic->statName;
        parse_item_name(parser, ENTRY_STATISTIC, &statistic->statName);
        if (parse_is_value(parser))
            parse_plain_values(parser, name,
                               h248_item_of(parser->vocabulary->registry, ENTRY_STATISTIC, name),
                               PARSE_ONCE(parser, statistic->statValue));
    }
}

static void parse_local_control(struct parser *parser, LocalControlDescriptor_t *control)
{
    for (struct list list = parse_open(parser, "LocalControl", 0); parse_next(parser, &list);) {
        if (parse_take_setting(parser, TOKEN_MODE))
            parse_member_once(parser, &control->streamMode, &token_modes, "a mode");
        else if (parse_take_setting(parser, TOKEN_RESERVED_VALUE))
            parse_switch_once(parser, &control->reserveValue);
        else if (parse_take_setting(parser, TOKEN_RESERVED_GROUP))
            parse_switch_once(parser, &control->reserveGroup);
        else
            parse_property(parser, PARSE_APPEND(parser, &control->propertyParms));
    }
}

static void parse_termination_state(struct parser *parser, TerminationStateDescriptor_t *state)
{
    for (struct list list = parse_open(parser, "TerminationState", 0); parse_next(parser, &list);) {
        if (parse_take_setting(parser, TOKEN_SERVICE_STATES))
            parse_member_once(parser, &state->serviceState, &token_service_states, "a state");
        else if (parse_take_setting(parser, TOKEN_BUFFER))
            parse_member_once(parser, &state->eventBufferControl, &token_buffer_controls,
                              "a buffer control");
        else
            parse_property(parser, PARSE_APPEND(parser, &state->propertyParms));
    }
}

static void parse_stream_parm(struct parser *parser, StreamParms_t *parms, const char *expected)
{
    if (parse_take(parser, TOKEN_LOCAL_CONTROL))
        parse_local_control(parser, PARSE_ONCE(parser, parms->localControlDescriptor));
    else if (parse_take(parser, TOKEN_LOCAL))
        parse_description(parser, PARSE_ONCE(parser, parms->localDescriptor));
    else if (parse_take(parser, TOKEN_REMOTE))
        parse_description(parser, PARSE_ONCE(parser, parms->remoteDescriptor));
    else if (parse_take(parser, TOKEN_STATISTICS))
        parse_statistics(parser, PARSE_ONCE(parser, parms->statisticsDescriptor));
    else
        parse_expected(parser, expected);
}

static void parse_stream(struct parser *parser, StreamDescriptor_t *stream)
{
    stream->streamID = parse_number(parser, UINT16_MAX, "a stream ID");
    for (struct list list = parse_open(parser, "Stream", 0); parse_next(parser, &list);)
        parse_stream_parm(parser, &stream->streamParms,
                          "LocalControl, Local, Remote or Statistics");
}

void parse_check_stream_form(struct parser *parser, bool both)
{
    if (both)
        parse_fail(parser, parser->item,
                   "Media holds either Stream descriptors or the parts of one stream, not both");
}

void parse_media(struct parser *parser, MediaDescriptor_t *media)
{
    for (struct list list = parse_open(parser, "Media", 0); parse_next(parser, &list);) {
        if (parse_take(parser, TOKEN_TERMINATION_STATE)) {
            parse_termination_state(parser, PARSE_ONCE(parser, media->termStateDescr));
            continue;
        }
        const bool numbered = parse_take_setting(parser, TOKEN_STREAM);
        const MediaDescriptor__streams_PR form = numbered ? MediaDescriptor__streams_PR_multiStream
                                                          : MediaDescriptor__streams_PR_oneStream;
        parse_check_stream_form(parser, media->streams != NULL && media->streams->present != form);
        if (parser->failed)
            return;
        PARSE_HAVE(parser, media->streams)->present = form;
        if (numbered)
            parse_stream(parser, PARSE_APPEND(parser, &media->streams->choice.multiStream));
        else
            parse_stream_parm(
                parser, &media->streams->choice.oneStream,
                "Stream, TerminationState, LocalControl, Local, Remote or Statistics");
    }
}

static void parse_modem_type(struct parser *parser, ModemDescriptor_t *modem)
{
    ModemType_t *type = PARSE_APPEND(parser, &modem->mtl);
    *type = parse_member(parser, &token_modem_types, "a modem type");
}

void parse_modem(struct parser *parser, ModemDescriptor_t *modem)
{
    if (parse_take_char(parser, '=')) {
        parse_modem_type(parser, modem);
    } else {
        for (struct list list = parse_open(parser, "Modem", LIST_SQUARE);
             parse_next(parser, &list);)
            parse_modem_type(parser, modem);
    }
    for (struct list list = parse_open(parser, "Modem", LIST_OPTIONAL); parse_next(parser, &list);)
        parse_property(parser, PARSE_APPEND(parser, &modem->mpl));
}

void parse_mux(struct parser *parser, MuxDescriptor_t *mux)
{
    parse_char(parser, '=');
    mux->muxType = parse_member(parser, &token_mux_types, "a multiplex type");
    parse_termination_list(parser, "Mux", 0, &mux->termList);
}
