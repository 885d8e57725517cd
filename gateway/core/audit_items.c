/* Audits of single items (H.248.1 7.2.5 and 7.2.6): the whole descriptor is built, and thinned. */
#include "codec/h248/command.h"
#include "codec/h248/ids.h"
#include "codec/h248/names.h"
#include "gateway/core/parts.h"

static AuditReturnParameter_t *build(const struct auditor *auditor, size_t token)
{
    return (auditor->capabilities ? capabilities_build : audit_build)(auditor, token);
}

static void add(const struct auditor *auditor, AuditReturnParameter_PR kind, const void *value)
{
    merge_descriptor(auditor->arena, auditor->out, audit_wrap(auditor->arena, kind, value));
}

static bool names(const struct auditor *auditor, const PkgdName_t *wanted, enum entry_kind kind,
                  const PkgdName_t *name)
{
    const struct registry *registry = auditor->termination->core->registry;
    const struct entry *item = h248_item_of(registry, kind, name);
    return item != NULL ? items_include(registry, wanted, item)
                        : slice_equal(ber_string(wanted), ber_string(name));
}

static void note_missing(struct auditor *auditor, enum entry_kind kind, const PkgdName_t *name)
{
    if (slice_be16(ber_string(name), 2) != H248_ANY_ID)
        auditor->missing =
            h248_item_text(auditor->arena, auditor->termination->core->registry, kind, name);
}

/* Media */

static bool add_default(const struct auditor *auditor, const PkgdName_t *name, void *out)
{
    const struct h248_vocabulary vocabulary = {auditor->termination->core->registry, H248_WRAPPED};
    const struct entry *item = h248_item_of(vocabulary.registry, ENTRY_PROPERTY, name);
    struct h248_value value;
    struct error ignored;
    if (item == NULL || item->default_text == NULL ||
        !h248_value_parse(auditor->arena, vocabulary.registry, item, slice_str(item->default_text),
                          &value, &ignored))
        return false;
    PropertyParm_t *property = ber_list_add(auditor->arena, out, sizeof *property);
    property->name = *name;
    h248_value_write(auditor->arena, &vocabulary, item, &value,
                     BER_APPEND(auditor->arena, &property->value));
    return true;
}

/* All three are lists: of IndAudPropertyParm, which may be NULL, and of PropertyParm. */
static void pick_properties(struct auditor *auditor, const void *asked, const void *whole,
                            void *out)
{
    const ber_list *wanted = asked;
    const ber_list *all = whole;
    for (int i = 0; wanted != NULL && i < wanted->count; i++) {
        const IndAudPropertyParm_t *item = wanted->array[i];
        bool found = false;
        for (int j = 0; j < all->count; j++) {
            PropertyParm_t *property = all->array[j];
            if (names(auditor, &item->name, ENTRY_PROPERTY, &property->name)) {
                ber_list_link(auditor->arena, out, property);
                found = true;
            }
        }
        if (!found && !add_default(auditor, &item->name, out))
            note_missing(auditor, ENTRY_PROPERTY, &item->name);
    }
}

static LocalRemoteDescriptor_t *pick_description(struct auditor *auditor,
                                                 const IndAudLocalRemoteDescriptor_t *asked,
                                                 const LocalRemoteDescriptor_t *whole)
{
    if (asked == NULL)
        return NULL;
    LocalRemoteDescriptor_t *out = arena_new(auditor->arena, sizeof *out);
    for (int i = 0; whole != NULL && i < whole->propGrps.list.count; i++) {
        PropertyGroup_t *group = whole->propGrps.list.array[i];
        if (asked->propGroupID != NULL && *asked->propGroupID != i + 1)
            continue;
        if (asked->propGrps.list.count == 0)
            ber_list_link(auditor->arena, &out->propGrps, group);
        else
            pick_properties(auditor, &asked->propGrps, group,
                            BER_APPEND(auditor->arena, &out->propGrps));
    }
    return out;
}

static LocalControlDescriptor_t *pick_control(struct auditor *auditor,
                                              const IndAudLocalControlDescriptor_t *asked,
                                              const LocalControlDescriptor_t *whole)
{
    if (asked == NULL)
        return NULL;
    LocalControlDescriptor_t *out = arena_new(auditor->arena, sizeof *out);
    out->streamMode =
        asked->streamMode != NULL || asked->streamModeSel != NULL ? whole->streamMode : NULL;
    out->reserveValue = asked->reserveValue != NULL ? whole->reserveValue : NULL;
    out->reserveGroup = asked->reserveGroup != NULL ? whole->reserveGroup : NULL;
    pick_properties(auditor, asked->propertyParms, &whole->propertyParms, &out->propertyParms);
    return ber_equal(BER_TYPE(LocalControlDescriptor), out, &(const LocalControlDescriptor_t){0})
               ? NULL
               : out;
}

static StatisticsDescriptor_t *pick_statistics(struct auditor *auditor, const struct stream *stream,
                                               const PkgdName_t *name)
{
    StatisticsDescriptor_t wanted = {0};
    ber_list_link(auditor->arena, &wanted, &(StatisticsParameter_t){.statName = *name});
    StatisticsDescriptor_t *values =
        statistics_read(auditor->arena, auditor->termination, stream, &wanted);
    if (values == NULL)
        note_missing(auditor, ENTRY_STATISTIC, name);
    for (int i = 0; values != NULL && auditor->capabilities && i < values->list.count; i++)
        values->list.array[i]->statValue = NULL;
    return values;
}

static int asked_stream_count(const IndAudMediaDescriptor_t *asked)
{
    if (asked->streams == NULL)
        return 0;
    return asked->streams->present == IndAudMediaDescriptor__streams_PR_oneStream
               ? 1
               : asked->streams->choice.multiStream.list.count;
}

static const IndAudStreamParms_t *asked_stream(const IndAudMediaDescriptor_t *asked, int index,
                                               uint16_t *id)
{
    *id = 1;
    if (asked->streams->present == IndAudMediaDescriptor__streams_PR_oneStream)
        return &asked->streams->choice.oneStream;
    *id = (uint16_t)asked->streams->choice.multiStream.list.array[index]->streamID;
    return &asked->streams->choice.multiStream.list.array[index]->streamParms;
}

static void pick_media(struct auditor *auditor, const IndAudMediaDescriptor_t *asked)
{
    const MediaDescriptor_t *whole =
        &build(auditor, AuditDescriptor__auditToken_mediaToken)->choice.mediaDescriptor;
    const IndAudTerminationStateDescriptor_t *state = asked->termStateDescr;
    MediaDescriptor_t media = {0};
    if (state != NULL) {
        TerminationStateDescriptor_t *out = arena_new(auditor->arena, sizeof *out);
        out->eventBufferControl =
            state->eventBufferControl != NULL ? whole->termStateDescr->eventBufferControl : NULL;
        if (state->serviceState != NULL || state->serviceStateSel != NULL)
            out->serviceState = whole->termStateDescr->serviceState;
        pick_properties(auditor, &state->propertyParms, &whole->termStateDescr->propertyParms,
                        &out->propertyParms);
        if (!ber_equal(BER_TYPE(TerminationStateDescriptor), out,
                       &(const TerminationStateDescriptor_t){0}))
            media.termStateDescr = out;
    }
    for (int i = 0; i < asked_stream_count(asked); i++) {
        uint16_t id = 0;
        const IndAudStreamParms_t *wanted = asked_stream(asked, i, &id);
        const StreamParms_t *parms = h248_stream_find(whole, auditor->capabilities ? 1 : id);
        if (parms == NULL) {
            auditor->missing = arena_printf(auditor->arena, "stream %u", id);
            continue;
        }
        StreamParms_t out = {
            .localControlDescriptor = pick_control(auditor, wanted->localControlDescriptor,
                                                   parms->localControlDescriptor),
            .localDescriptor =
                pick_description(auditor, wanted->localDescriptor, parms->localDescriptor),
            .remoteDescriptor =
                pick_description(auditor, wanted->remoteDescriptor, parms->remoteDescriptor)};
        if (wanted->statisticsDescriptor != NULL)
            out.statisticsDescriptor =
                pick_statistics(auditor, termination_stream(auditor->termination, id),
                                &wanted->statisticsDescriptor->statName);
        if (!ber_equal(BER_TYPE(StreamParms), &out, &(const StreamParms_t){0}))
            *audit_add_stream(auditor->arena, &media, id, false) = out;
    }
    if (media.termStateDescr != NULL || media.streams != NULL)
        add(auditor, AuditReturnParameter_PR_mediaDescriptor, &media);
}

/* Events and signals. One that is not active is simply not returned. */

static bool on_stream(const StreamID_t *wanted, const StreamID_t *own)
{
    return wanted == NULL || own == NULL || *wanted == *own;
}

static void pick_events(const struct auditor *auditor, const IndAudEventsDescriptor_t *asked)
{
    AuditReturnParameter_t *whole = build(auditor, AuditDescriptor__auditToken_eventsToken);
    if (whole == NULL)
        return;
    const EventsDescriptor_t *all = &whole->choice.eventsDescriptor;
    EventsDescriptor_t out = {.requestID = all->requestID};
    const bool right_request = auditor->capabilities || asked->requestID == NULL ||
                               *asked->requestID == H248_REQUEST_ALL ||
                               *asked->requestID == *all->requestID;
    for (int i = 0; right_request && i < all->eventList.list.count; i++) {
        RequestedEvent_t *event = all->eventList.list.array[i];
        if (names(auditor, &asked->pkgdName, ENTRY_EVENT, &event->pkgdName) &&
            on_stream(asked->streamID, event->streamID))
            ber_list_link(auditor->arena, &out.eventList, event);
    }
    if (out.eventList.list.count > 0)
        add(auditor, AuditReturnParameter_PR_eventsDescriptor, &out);
}

static void pick_buffer(const struct auditor *auditor, const IndAudEventBufferDescriptor_t *asked)
{
    const AuditReturnParameter_t *whole =
        build(auditor, AuditDescriptor__auditToken_eventBufferToken);
    EventBufferDescriptor_t out = {0};
    for (int i = 0; whole != NULL && i < whole->choice.eventBufferDescriptor.list.count; i++) {
        EventSpec_t *spec = whole->choice.eventBufferDescriptor.list.array[i];
        if (names(auditor, &asked->eventName, ENTRY_EVENT, &spec->eventName) &&
            on_stream(asked->streamID, spec->streamID))
            ber_list_link(auditor->arena, &out, spec);
    }
    if (out.list.count > 0)
        add(auditor, AuditReturnParameter_PR_eventBufferDescriptor, &out);
}

static bool is_asked_signal(const struct auditor *auditor, const IndAudSignalsDescriptor_t *asked,
                            const SignalRequest_t *request)
{
    const bool is_list = request->present == SignalRequest_PR_seqSigList;
    const Signal_t *playing =
        is_list ? request->choice.seqSigList.signalList.list.array[0] : &request->choice.signal;
    const IndAudSignal_t *signal = &asked->choice.signal;
    if (asked->present != IndAudSignalsDescriptor_PR_signal) {
        signal = asked->present == IndAudSignalsDescriptor_PR_seqSigList
                     ? asked->choice.seqSigList.signalList
                     : NULL;
        if (!auditor->capabilities &&
            (!is_list || request->choice.seqSigList.id != asked->choice.seqSigList.id))
            return false;
    }
    return signal == NULL ||
           (names(auditor, &signal->signalName, ENTRY_SIGNAL, &playing->signalName) &&
            on_stream(signal->streamID, playing->streamID));
}

static void pick_signals(const struct auditor *auditor, const IndAudSignalsDescriptor_t *asked)
{
    const AuditReturnParameter_t *whole = build(auditor, AuditDescriptor__auditToken_signalsToken);
    SignalsDescriptor_t out = {0};
    for (int i = 0; whole != NULL && i < whole->choice.signalsDescriptor.list.count; i++) {
        if (is_asked_signal(auditor, asked, whole->choice.signalsDescriptor.list.array[i]))
            ber_list_link(auditor->arena, &out, whole->choice.signalsDescriptor.list.array[i]);
    }
    if (out.list.count > 0)
        add(auditor, AuditReturnParameter_PR_signalsDescriptor, &out);
}

/* Everything of one package, with its current value. */
static void pick_package(struct auditor *auditor, const IndAudPackagesDescriptor_t *asked)
{
    struct arena *arena = auditor->arena;
    const struct entry *package =
        h248_package_of(auditor->termination->core->registry, &asked->packageName);
    if (package == NULL || package->version < asked->packageVersion) {
        auditor->missing = "that version of the package";
        return;
    }
    PackagesDescriptor_t packages = {0};
    PackagesItem_t *item = BER_APPEND(arena, &packages);
    *item = (PackagesItem_t){.packageName = asked->packageName, .packageVersion = package->version};
    add(auditor, AuditReturnParameter_PR_packagesDescriptor, &packages);

    IndAudPropertyParm_t all = {0};
    h248_item_parse(arena, auditor->termination->core->registry, ENTRY_PROPERTY,
                    slice_str(arena_printf(arena, "%s/*", package->name)), &all.name);
    IndAudMediaDescriptor_t media = {0};
    ber_list_link(arena, &ARENA_NEW(arena, media.termStateDescr)->propertyParms, &all);
    ARENA_NEW(arena, media.streams)->present = IndAudMediaDescriptor__streams_PR_multiStream;
    const struct stream *stream = NULL;
    TAILQ_FOREACH (stream, &auditor->termination->streams, entry) {
        IndAudStreamDescriptor_t *wanted = BER_APPEND(arena, &media.streams->choice.multiStream);
        IndAudLocalControlDescriptor_t *control =
            ARENA_NEW(arena, wanted->streamParms.localControlDescriptor);
        wanted->streamID = stream->id;
        ber_list_link(arena, ARENA_NEW(arena, control->propertyParms), &all);
    }
    pick_media(auditor, &media);
    pick_events(auditor, &(const IndAudEventsDescriptor_t){.pkgdName = all.name});
    pick_signals(auditor,
                 &(const IndAudSignalsDescriptor_t){.present = IndAudSignalsDescriptor_PR_signal,
                                                    .choice.signal.signalName = all.name});
    const StatisticsDescriptor_t *statistics = pick_statistics(auditor, NULL, &all.name);
    if (statistics != NULL)
        add(auditor, AuditReturnParameter_PR_statisticsDescriptor, statistics);
}

void audit_item(struct auditor *auditor, const IndAuditParameter_t *item)
{
    const union IndAuditParameter_u *as = &item->choice;
    const int before = auditor->out->list.count;
    const StatisticsDescriptor_t *statistics = NULL;
    if (item->present == IndAuditParameter_PR_indaudmediaDescriptor) {
        pick_media(auditor, &as->indaudmediaDescriptor);
    } else if (item->present == IndAuditParameter_PR_indaudpackagesDescriptor) {
        pick_package(auditor, &as->indaudpackagesDescriptor);
    } else if (item->present == IndAuditParameter_PR_indaudstatisticsDescriptor) {
        if ((statistics =
                 pick_statistics(auditor, NULL, &as->indaudstatisticsDescriptor.statName)) != NULL)
            add(auditor, AuditReturnParameter_PR_statisticsDescriptor, statistics);
    } else if (item->present == IndAuditParameter_PR_indauddigitMapDescriptor) {
        digit_maps_audit(auditor->arena, auditor->termination,
                         as->indauddigitMapDescriptor.digitMapName, auditor->out);
        if (auditor->out->list.count == before)
            auditor->missing = "that digit map";
    } else if (item->present == IndAuditParameter_PR_indaudeventsDescriptor) {
        pick_events(auditor, &as->indaudeventsDescriptor);
    } else if (item->present == IndAuditParameter_PR_indaudeventBufferDescriptor) {
        pick_buffer(auditor, &as->indaudeventBufferDescriptor);
    } else {
        pick_signals(auditor, &as->indaudsignalsDescriptor);
    }
}

/* Selections */

static bool has_values(const void *asked, const void *whole)
{
    const ber_list *wanted = asked;
    const ber_list *all = whole;
    for (int i = 0; wanted != NULL && i < wanted->count; i++) {
        const IndAudPropertyParm_t *item = wanted->array[i];
        bool found = item->propertyParms == NULL;
        for (int j = 0; !found && j < all->count; j++)
            found = ber_equal(BER_TYPE(PropertyParm), item->propertyParms, all->array[j]);
        if (!found)
            return false;
    }
    return true;
}

static bool selects(const IndAudMediaDescriptor_t *asked, const MediaDescriptor_t *whole)
{
    const IndAudTerminationStateDescriptor_t *state = asked->termStateDescr;
    if (state != NULL &&
        ((state->serviceStateSel != NULL &&
          *state->serviceStateSel != *whole->termStateDescr->serviceState) ||
         !has_values(&state->propertyParms, &whole->termStateDescr->propertyParms)))
        return false;
    for (int i = 0; i < asked_stream_count(asked); i++) {
        uint16_t id = 0;
        const IndAudLocalControlDescriptor_t *wanted =
            asked_stream(asked, i, &id)->localControlDescriptor;
        const StreamParms_t *parms = h248_stream_find(whole, id);
        const LocalControlDescriptor_t none = {0};
        const LocalControlDescriptor_t *control =
            parms != NULL ? parms->localControlDescriptor : &none;
        if (wanted != NULL &&
            ((wanted->streamModeSel != NULL &&
              (parms == NULL || *wanted->streamModeSel != *control->streamMode)) ||
             !has_values(wanted->propertyParms, &control->propertyParms)))
            return false;
    }
    return true;
}

bool audit_selects(struct arena *arena, struct termination *termination,
                   const AuditDescriptor_t *audit)
{
    const struct auditor auditor = {.arena = arena, .termination = termination};
    for (int i = 0; audit->auditPropertyToken != NULL && i < audit->auditPropertyToken->list.count;
         i++) {
        const IndAuditParameter_t *item = audit->auditPropertyToken->list.array[i];
        if (item->present == IndAuditParameter_PR_indaudmediaDescriptor &&
            !selects(&item->choice.indaudmediaDescriptor,
                     &audit_build(&auditor, AuditDescriptor__auditToken_mediaToken)
                          ->choice.mediaDescriptor))
            return false;
    }
    return true;
}
