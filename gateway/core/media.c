#include "codec/h248/command.h"
#include "codec/h248/ids.h"
#include "codec/h248/sdp.h"
#include "codec/msrp/uri.h"
#include "gateway/core/execution.h"
#include "gateway/switch/offer.h"

static bool check_state(const struct execution *execution,
                        const TerminationStateDescriptor_t *state, struct refusal *refusal)
{
    if (state->propertyParms.list.count > 0)
        return descriptors_refuse_item(execution, ENTRY_PROPERTY,
                                       &state->propertyParms.list.array[0]->name, refusal);
    if (state->eventBufferControl != NULL && *state->eventBufferControl != EventBufferControl_off)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "event buffering is not implemented");
    if (state->serviceState != NULL && *state->serviceState != ServiceState_inSvc)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED,
                      "service states other than InService are not implemented");
    return true;
}

/* H.248.1 7.1.7: a new LocalControl replaces the old one whole, so what it omits is the default. */
static bool check_control(const struct execution *execution,
                          const LocalControlDescriptor_t *control, struct stream_settings *settings,
                          struct refusal *refusal)
{
    if (control->propertyParms.list.count > 0)
        return descriptors_refuse_item(execution, ENTRY_PROPERTY,
                                       &control->propertyParms.list.array[0]->name, refusal);
    settings->mode = control->streamMode != NULL ? *control->streamMode : StreamMode_inactive;
    settings->reserve_value = control->reserveValue != NULL && *control->reserveValue;
    settings->reserve_group = control->reserveGroup != NULL && *control->reserveGroup;
    if (settings->mode == StreamMode_loopBack)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "the mode Loopback is not implemented");
    if (ber_enumerator(BER_TYPE(StreamMode), settings->mode) == NULL)
        return REFUSE(refusal, H248_UNSUPPORTED_MODE, "the mode %ld is unknown", settings->mode);
    return true;
}

static bool read_group(const struct execution *execution, const PropertyGroup_t *group,
                       struct sdp *sdp, struct refusal *refusal)
{
    struct h248_vocabulary vocabulary = execution->core->vocabulary;
    vocabulary.dialect = execution->dialect;
    for (int i = 0; i < group->list.count; i++) {
        if (h248_sdp_letter(vocabulary.registry, group->list.array[i]) == '\0')
            return descriptors_refuse_item(execution, ENTRY_PROPERTY, &group->list.array[i]->name,
                                           refusal);
    }

    refusal->code = H248_UNSUPPORTED_VALUE;
    return h248_sdp_read(execution->arena, &vocabulary, group, sdp, &refusal->why);
}

/* `offer` is NULL for Remote. */
static bool check_group(const struct execution *execution, const PropertyGroup_t *group,
                        const struct offer_setting *offer, struct sdp *chosen,
                        struct refusal *refusal)
{
    struct sdp given = {0};
    if (!read_group(execution, group, &given, refusal))
        return false;
    *chosen = given;
    if (given.count == 0)
        return true;
    return offer != NULL ? offer_resolve_local(execution->arena, offer, &given, chosen, refusal)
                         : offer_check_remote(&given, refusal);
}

/* H.248.1 7.1.8: the first alternative that can be supported is taken, and none releases all. */
static bool check_description(const struct execution *execution,
                              const LocalRemoteDescriptor_t *descriptor,
                              const struct offer_setting *offer, struct stream_settings *settings,
                              struct refusal *refusal)
{
    struct sdp *chosen = offer != NULL ? &settings->local : &settings->remote;
    const int count = descriptor->propGrps.list.count;
    if (count > 1 && settings->reserve_group)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "reserving several groups is not implemented");
    *chosen = (struct sdp){0};
    for (int i = 0; i < count; i++) {
        struct refusal later;
        if (check_group(execution, descriptor->propGrps.list.array[i], offer, chosen,
                        i == 0 ? refusal : &later))
            return true;
    }
    return count == 0;
}

static bool check_stream(const struct execution *execution, const StreamParms_t *parms,
                         struct stream_change *change, struct refusal *refusal)
{
    struct stream_settings *settings = &change->settings;
    const struct offer_setting offer = {
        .msrp = execution->core->msrp,
        .arrival = &execution->origin->route->local,
        .current_path = sdp_attribute(&settings->local, "path"),
    };
    const LocalRemoteDescriptor_t *remote = parms->remoteDescriptor;
    if (parms->statisticsDescriptor != NULL)
        return REFUSE(refusal, H248_NOT_IMPLEMENTED, "statistics of a stream are not implemented");
    if (parms->localControlDescriptor != NULL &&
        !check_control(execution, parms->localControlDescriptor, settings, refusal))
        return false;
    change->return_local = parms->localDescriptor != NULL;
    change->return_remote = remote != NULL && (remote->propGrps.list.count > 1 ||
                                               settings->reserve_group || settings->reserve_value);
    return (parms->localDescriptor == NULL ||
            check_description(execution, parms->localDescriptor, &offer, settings, refusal)) &&
           (remote == NULL || check_description(execution, remote, NULL, settings, refusal));
}

/* Checks the latest stream of the command against those before it. */
static bool check_distinct(const struct change *change, struct refusal *refusal)
{
    const struct stream_change *latest = &change->streams[change->stream_count - 1];
    const struct slice path = sdp_attribute(&latest->settings.local, "path");
    for (const struct stream_change *other = change->streams; other < latest; other++) {
        if (other->id == latest->id)
            return REFUSE(refusal, H248_DESCRIPTOR_TWICE, "stream %u appears twice", latest->id);
        if (msrp_path_equal(path, sdp_attribute(&other->settings.local, "path")))
            return REFUSE(refusal, H248_UNSUPPORTED_VALUE, "streams %u and %u have the same path",
                          other->id, latest->id);
    }
    return true;
}

bool media_check(const struct execution *execution, const struct termination *termination,
                 const MediaDescriptor_t *media, struct change *change, struct refusal *refusal)
{
    if (media->termStateDescr != NULL && !check_state(execution, media->termStateDescr, refusal))
        return false;
    change->one_stream =
        media->streams != NULL && media->streams->present == MediaDescriptor__streams_PR_oneStream;
    size_t total = termination != NULL ? termination->stream_count : 0;
    for (int i = 0; i < h248_stream_count(media); i++) {
        uint16_t id = 0;
        const StreamParms_t *parms = h248_stream_at(media, i, &id);
        const struct stream *stream = termination_stream(termination, id);
        total += stream == NULL;
        if (total > MAX_STREAMS || change->stream_count == MAX_STREAMS)
            return REFUSE(refusal, H248_INSUFFICIENT_RESOURCES, "the limit is %d streams",
                          MAX_STREAMS);

        struct stream_change *next = &change->streams[change->stream_count++];
        next->id = id;
        next->settings = stream != NULL ? stream->settings
                                        : (struct stream_settings){.mode = StreamMode_inactive};
        if (!check_stream(execution, parms, next, refusal) || !check_distinct(change, refusal))
            return false;
    }
    return true;
}

static void store_settings(struct stream *stream, const struct stream_settings *settings)
{
    /* The new descriptions may still point into the old arena. */
    struct arena arena = {0};
    stream->settings = *settings;
    stream->settings.local = sdp_copy(&arena, &settings->local);
    stream->settings.remote = sdp_copy(&arena, &settings->remote);
    arena_free(&stream->arena);
    stream->arena = arena;
}

static void update_session(const struct execution *execution, struct termination *termination,
                           struct stream *stream)
{
    const struct stream_settings *settings = &stream->settings;
    if (settings->local.count == 0) {
        session_end(stream->session);
        stream->session = NULL;
        return;
    }
    const struct session_setup setup = {
        .label = arena_printf(execution->arena, "context %u term %0*lx stream %u",
                              termination->context->id, 2 * (int)termination->key.length,
                              termination->key.number, stream->id),
        .context_id = termination->context->id,
        .stream_id = stream->id,
        .receives = settings->mode == StreamMode_sendRecv || settings->mode == StreamMode_recvOnly,
        .sends = settings->mode == StreamMode_sendRecv || settings->mode == StreamMode_sendOnly,
        .local = &settings->local,
        .remote = &settings->remote,
    };
    stream->session =
        session_update(execution->core->msrp, stream->session, &setup, &termination->counters);
}

void media_apply(const struct execution *execution, struct termination *termination,
                 const struct change *change)
{
    for (size_t i = 0; i < change->stream_count; i++) {
        struct stream *stream = termination_stream(termination, change->streams[i].id);
        if (stream == NULL)
            stream = termination_add_stream(termination, change->streams[i].id);
        store_settings(stream, &change->streams[i].settings);
        update_session(execution, termination, stream);
    }
}
