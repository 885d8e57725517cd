#include "codec/h248/names.h"
#include "codec/h248/sdp.h"
#include "gateway/core/execution.h"

struct auditor {
    struct arena *arena;
    struct h248_vocabulary vocabulary;
    const struct termination *termination;
    AmmsReply_t *reply;
};

static union AuditReturnParameter_u *add_descriptor(const struct auditor *auditor,
                                                    AuditReturnParameter_PR kind)
{
    if (auditor->reply->terminationAudit == NULL)
        ARENA_NEW(auditor->arena, auditor->reply->terminationAudit);
    AuditReturnParameter_t *descriptor =
        BER_APPEND(auditor->arena, auditor->reply->terminationAudit);
    descriptor->present = kind;
    return &descriptor->choice;
}

static LocalRemoteDescriptor_t *description_of(const struct auditor *auditor, const struct sdp *sdp)
{
    LocalRemoteDescriptor_t *descriptor = arena_new(auditor->arena, sizeof *descriptor);
    if (sdp->count > 0)
        h248_sdp_write(auditor->arena, &auditor->vocabulary, sdp,
                       BER_APPEND(auditor->arena, &descriptor->propGrps));
    return descriptor;
}

static StreamParms_t *add_stream(struct arena *arena, MediaDescriptor_t *media, uint16_t id,
                                 bool alone)
{
    if (media->streams == NULL)
        ARENA_NEW(arena, media->streams);
    media->streams->present =
        alone ? MediaDescriptor__streams_PR_oneStream : MediaDescriptor__streams_PR_multiStream;
    if (alone)
        return &media->streams->choice.oneStream;
    StreamDescriptor_t *stream = BER_APPEND(arena, &media->streams->choice.multiStream);
    stream->streamID = id;
    return &stream->streamParms;
}

static void add_chosen_media(const struct auditor *auditor, const struct change *change)
{
    MediaDescriptor_t *media = NULL;
    for (size_t i = 0; i < change->stream_count; i++) {
        const struct stream_change *changed = &change->streams[i];
        if (!changed->return_local && !changed->return_remote)
            continue;
        if (media == NULL)
            media =
                &add_descriptor(auditor, AuditReturnParameter_PR_mediaDescriptor)->mediaDescriptor;
        const struct stream_settings *settings =
            &termination_stream(auditor->termination, changed->id)->settings;
        StreamParms_t *parms = add_stream(auditor->arena, media, changed->id, change->one_stream);
        if (changed->return_local)
            parms->localDescriptor = description_of(auditor, &settings->local);
        if (changed->return_remote)
            parms->remoteDescriptor = description_of(auditor, &settings->remote);
    }
}

static void add_all_media(const struct auditor *auditor)
{
    struct arena *arena = auditor->arena;
    MediaDescriptor_t *media =
        &add_descriptor(auditor, AuditReturnParameter_PR_mediaDescriptor)->mediaDescriptor;
    TerminationStateDescriptor_t *state = ARENA_NEW(arena, media->termStateDescr);
    *ARENA_NEW(arena, state->eventBufferControl) = EventBufferControl_off;
    *ARENA_NEW(arena, state->serviceState) = ServiceState_inSvc;

    const struct stream *stream = NULL;
    TAILQ_FOREACH (stream, &auditor->termination->streams, entry) {
        const struct stream_settings *settings = &stream->settings;
        StreamParms_t *parms = add_stream(arena, media, stream->id, false);
        LocalControlDescriptor_t *control = ARENA_NEW(arena, parms->localControlDescriptor);
        *ARENA_NEW(arena, control->streamMode) = settings->mode;
        *ARENA_NEW(arena, control->reserveValue) = settings->reserve_value;
        *ARENA_NEW(arena, control->reserveGroup) = settings->reserve_group;
        if (settings->local.count > 0)
            parms->localDescriptor = description_of(auditor, &settings->local);
        if (settings->remote.count > 0)
            parms->remoteDescriptor = description_of(auditor, &settings->remote);
    }
}

static void add_statistics(const struct auditor *auditor, const struct gateway_package *package,
                           uint64_t now, StatisticsDescriptor_t *descriptor)
{
    for (size_t i = 0; i < package->statistic_count; i++) {
        const struct gateway_statistic *statistic = &package->statistics[i];
        const struct entry *item =
            registry_item(auditor->vocabulary.registry, ENTRY_STATISTIC,
                          arena_printf(auditor->arena, "%s/%s", package->name, statistic->name));
        const struct h248_value value = {.type = VALUE_DOUBLE,
                                         .number = statistic->read(auditor->termination, now)};
        StatisticsParameter_t *parameter = BER_APPEND(auditor->arena, descriptor);
        h248_item_set(auditor->arena, &parameter->statName, item);
        ARENA_NEW(auditor->arena, parameter->statValue);
        h248_value_write(auditor->arena, &auditor->vocabulary, item, &value,
                         BER_APPEND(auditor->arena, parameter->statValue));
    }
}

void audit_fill_reply(const struct execution *execution, const struct termination *termination,
                      const struct change *change, AmmsReply_t *reply)
{
    struct auditor auditor = {execution->arena, execution->core->vocabulary, termination, reply};
    auditor.vocabulary.dialect = termination->dialect;
    if (change->audit_media)
        add_all_media(&auditor);
    else
        add_chosen_media(&auditor, change);
    if (!change->audit_statistics)
        return;
    StatisticsDescriptor_t *statistics =
        &add_descriptor(&auditor, AuditReturnParameter_PR_statisticsDescriptor)
             ->statisticsDescriptor;
    for (const struct gateway_package *const *package = execution->core->packages; *package != NULL;
         package++)
        add_statistics(&auditor, *package, execution->origin->now, statistics);
}
