/* The Media descriptor (H.248.1 7.1.4 to 7.1.7). */
#include "codec/h248/command.h"
#include "codec/msrp/uri.h"
#include "gateway/core/parts.h"
#include "gateway/media/rtp_offer.h"
#include "gateway/offers.h"

/* Checking */

static bool check_state(const struct check *check, const TerminationStateDescriptor_t *given,
                        struct change *change)
{
    TerminationStateDescriptor_t *state = change->state =
        ber_copy(check->arena, BER_TYPE(TerminationStateDescriptor), given);
    if (state->eventBufferControl != NULL &&
        ber_enumerator(BER_TYPE(EventBufferControl), *state->eventBufferControl) == NULL)
        return REFUSE(check->refusal, H248_UNSUPPORTED_VALUE, "that EventBufferControl is unknown");
    if (state->serviceState != NULL &&
        ber_enumerator(BER_TYPE(ServiceState), *state->serviceState) == NULL)
        return REFUSE(check->refusal, H248_UNSUPPORTED_VALUE, "that ServiceStates is unknown");
    return items_check_properties(check, &state->propertyParms, ENTRY_TERMINATION_STATE, false,
                                  &change->returns_state);
}

/* 7.1.7: a new LocalControl replaces the old one whole, so what it omits is the default. */
static bool check_control(const struct check *check, const LocalControlDescriptor_t *given,
                          struct stream_change *change)
{
    struct arena *arena = check->arena;
    LocalControlDescriptor_t *control = change->parms->localControlDescriptor =
        ber_copy(arena, BER_TYPE(LocalControlDescriptor), given);
    if (control->streamMode == NULL)
        *ARENA_NEW(arena, control->streamMode) = StreamMode_inactive;
    if (control->reserveValue == NULL)
        ARENA_NEW(arena, control->reserveValue);
    if (control->reserveGroup == NULL)
        ARENA_NEW(arena, control->reserveGroup);
    if (ber_enumerator(BER_TYPE(StreamMode), *control->streamMode) == NULL)
        return REFUSE(check->refusal, H248_UNSUPPORTED_MODE, "the mode %ld is unknown",
                      *control->streamMode);
    bool chosen = false;
    const bool ok = items_check_properties(check, &control->propertyParms, ENTRY_LOCAL_CONTROL,
                                           *control->reserveValue, &chosen);
    change->chosen.localControlDescriptor = chosen ? control : NULL;
    change->has_control = true;
    return ok && package_controls_read(check, control, &change->controls);
}

static bool is_empty(const LocalRemoteDescriptor_t *descriptor)
{
    return descriptor == NULL || descriptor->propGrps.list.count == 0;
}

static bool check_stream(const struct check *check, const StreamParms_t *given,
                         struct stream_change *change)
{
    StreamParms_t *parms = change->parms;
    const LocalControlDescriptor_t usual = {0};
    if ((given->localControlDescriptor != NULL || parms->localControlDescriptor == NULL) &&
        !check_control(
            check, given->localControlDescriptor != NULL ? given->localControlDescriptor : &usual,
            change))
        return false;
    change->sets_local = given->localDescriptor != NULL;
    change->sets_remote = given->remoteDescriptor != NULL;
    /* What the gateway chooses for Local depends on Remote. */
    if ((change->sets_remote &&
         !description_check(check, given->remoteDescriptor, false, change)) ||
        (change->sets_local && !description_check(check, given->localDescriptor, true, change)))
        return false;
    /* 7.1.7 */
    if (change->sets_rtp && !*parms->localControlDescriptor->reserveValue)
        description_choose_formats(check, change);
    if (given->statisticsDescriptor != NULL)
        parms->statisticsDescriptor = given->statisticsDescriptor;
    /* 7.1.6 */
    change->removes = change->sets_local && change->sets_remote &&
                      is_empty(parms->localDescriptor) && is_empty(parms->remoteDescriptor) &&
                      !*parms->localControlDescriptor->reserveValue &&
                      !*parms->localControlDescriptor->reserveGroup;
    return given->statisticsDescriptor == NULL ||
           statistics_check(check, given->statisticsDescriptor);
}

static struct slice path_of(const struct check *check, const struct stream_change *change)
{
    const struct sdp local =
        description_sdp(check->core, check->arena, change->parms->localDescriptor);
    return msrp_path_last(sdp_attribute(&local, "path"));
}

/* Checks the latest stream of the command against those before it. */
static bool check_distinct(const struct check *check, const struct change *change)
{
    const struct stream_change *latest = &change->streams[change->stream_count - 1];
    for (const struct stream_change *other = change->streams; other < latest; other++) {
        if (other->id == latest->id)
            return REFUSE(check->refusal, H248_DESCRIPTOR_TWICE, "stream %u appears twice",
                          latest->id);
        if (msrp_path_equal(path_of(check, latest), path_of(check, other)))
            return REFUSE(check->refusal, H248_UNSUPPORTED_VALUE,
                          "streams %u and %u have the same path", other->id, latest->id);
    }
    return true;
}

bool media_check(const struct check *check, const MediaDescriptor_t *media, struct change *change)
{
    const struct termination *termination = check->termination;
    if (media->termStateDescr != NULL && !check_state(check, media->termStateDescr, change))
        return false;
    if (h248_stream_count(media) > 0 && termination == check->core->model.root)
        return REFUSE(check->refusal, H248_NOT_ON_THIS_TERMINATION, "ROOT has no streams");
    change->one_stream =
        media->streams != NULL && media->streams->present == MediaDescriptor__streams_PR_oneStream;
    size_t total = termination != NULL ? termination->stream_count : 0;
    for (int i = 0; i < h248_stream_count(media); i++) {
        uint16_t id = 0;
        const StreamParms_t *given = h248_stream_at(media, i, &id);
        const struct stream *stream = termination_stream(termination, id);
        total += stream == NULL;
        if (total > MAX_STREAMS || change->stream_count == MAX_STREAMS)
            return REFUSE(check->refusal, H248_INSUFFICIENT_RESOURCES, "the limit is %d streams",
                          MAX_STREAMS);

        struct stream_change *next = &change->streams[change->stream_count++];
        next->id = id;
        next->parms =
            stream != NULL ? kept_load(&stream->parms, check->arena, BER_TYPE(StreamParms)) : NULL;
        if (next->parms == NULL)
            ARENA_NEW(check->arena, next->parms);
        if (!check_stream(check, given, next) || !check_distinct(check, change) ||
            (termination != NULL && termination->multiplexer != NULL &&
             !multiplex_check_bearer(check, total, next->parms)))
            return false;
    }
    return true;
}

static void foresee_stream(const struct check *check, uint16_t id, const StreamParms_t *parms,
                           struct signal_check *signal)
{
    const StreamID_t wanted = signal->signal->streamID != NULL ? *signal->signal->streamID : 0;
    const struct sdp local = description_sdp(check->core, check->arena, parms->localDescriptor);
    if ((wanted != 0 && wanted != id) || local.count == 0 || check->multiplexes)
        return;
    const struct stream *stream = termination_stream(check->termination, id);
    const struct sdp remote = description_sdp(check->core, check->arena, parms->remoteDescriptor);
    if (rtp_offer_is_rtp(&local, &local)) {
        signal->rtp_peers +=
            !offer_is_declined(&local) && remote.count > 0 && !offer_is_declined(&remote);
        return;
    }
    signal->streams[signal->stream_count++] = (struct signal_stream){
        id, sdp_attribute(&remote, "path").ptr != NULL, stream != NULL ? stream->session : NULL};
}

void media_foresee(const struct check *check, const struct change *change,
                   struct signal_check *signal)
{
    for (size_t i = 0; i < change->stream_count; i++)
        foresee_stream(check, change->streams[i].id, change->streams[i].parms, signal);
    for (const struct stream *stream =
             check->termination != NULL ? TAILQ_FIRST(&check->termination->streams) : NULL;
         stream != NULL; stream = TAILQ_NEXT(stream, entry)) {
        size_t i = 0;
        while (i < change->stream_count && change->streams[i].id != stream->id)
            i++;
        if (i == change->stream_count)
            foresee_stream(check, stream->id,
                           kept_load(&stream->parms, check->arena, BER_TYPE(StreamParms)), signal);
    }
}

PropertyGroup_t media_properties(struct arena *arena, const struct change *change)
{
    PropertyGroup_t all = {0};
    for (int i = 0; change->state != NULL && i < change->state->propertyParms.list.count; i++)
        ber_list_link(arena, &all, change->state->propertyParms.list.array[i]);
    for (size_t i = 0; i < change->stream_count; i++) {
        const LocalControlDescriptor_t *control = change->streams[i].parms->localControlDescriptor;
        for (int j = 0; change->streams[i].has_control && j < control->propertyParms.list.count;
             j++)
            ber_list_link(arena, &all, control->propertyParms.list.array[j]);
    }
    return all;
}

/* Applying */

static void update_leg(struct stream *stream, const struct session_setup *common)
{
    const struct leg_setup setup = {
        .label = common->label,
        .receives = common->receives,
        .sends = common->sends,
        .loops = common->loops,
        .is_silent = stream->termination->service == ServiceState_outOfSvc,
        .owner = stream,
        .local = common->local,
        .remote = common->remote,
    };
    stream->leg =
        leg_update(stream->termination->core->media, stream->leg, &setup, &stream->leg_counters);
    multiplex_connect(stream->termination);
}

static void update_session(struct arena *arena, struct stream *stream,
                           const struct stream_change *change)
{
    const StreamParms_t *parms = change->parms;
    struct sdp local = change->local;
    const struct termination *termination = stream->termination;
    if (termination->circuit != NULL)
        return;
    if (local.count == 0)
        local = description_sdp(termination->core, arena, parms->localDescriptor);
    const struct sdp remote = description_sdp(termination->core, arena, parms->remoteDescriptor);
    const bool is_rtp = local.count > 0 && rtp_offer_is_rtp(&local, &local);
    if (local.count == 0 || is_rtp) {
        session_end(stream->session);
        stream->session = NULL;
    }
    if (!is_rtp) {
        leg_end(stream->leg);
        stream->leg = NULL;
    }
    if (local.count == 0)
        return;
    /* 7.1.5: out of service, it carries no traffic. */
    const StreamMode_t mode = termination->service == ServiceState_outOfSvc
                                  ? StreamMode_inactive
                                  : *parms->localControlDescriptor->streamMode;
    const struct session_setup setup = {
        .label = arena_printf(arena, "context %lu term %s stream %u",
                              termination_context_id(termination),
                              termination_text(arena, termination), stream->id),
        .context_id = termination_context_id(termination) & UINT32_MAX,
        .stream_id = stream->id,
        .receives = mode != StreamMode_sendOnly && mode != StreamMode_inactive,
        .sends = mode == StreamMode_sendRecv || mode == StreamMode_sendOnly,
        .loops = mode == StreamMode_loopBack,
        .is_renewed = change->sets_local || change->sets_remote,
        .local = &local,
        .remote = &remote,
        .owner = stream,
    };
    if (is_rtp)
        update_leg(stream, &setup);
    else
        stream->session =
            session_update(termination->core->msrp, stream->session, &setup, &stream->counters);
}

void media_refresh(struct arena *arena, struct termination *termination)
{
    struct stream *stream = NULL;
    TAILQ_FOREACH (stream, &termination->streams, entry) {
        const struct stream_change same = {
            .parms = kept_load(&stream->parms, arena, BER_TYPE(StreamParms))};
        if (same.parms != NULL)
            update_session(arena, stream, &same);
    }
}

/* 6.2.4: what is left out returns to its default. The service state is spared that, since it is not
 * the controller's alone. */
static void apply_state(struct arena *arena, struct termination *termination,
                        const TerminationStateDescriptor_t *state)
{
    const void *list = &state->propertyParms;
    const PropertyGroup_t *properties = list;
    kept_store(&termination->properties, arena, BER_TYPE(PropertyGroup), properties);
    events_set_lock_step(termination,
                         state->eventBufferControl != NULL &&
                             *state->eventBufferControl == EventBufferControl_lockStep);
    if (state->serviceState != NULL)
        service_set(termination, *state->serviceState);
    for (const struct gateway_package *const *hooks = termination->core->packages; *hooks != NULL;
         hooks++) {
        if ((*hooks)->configure != NULL &&
            (!(*hooks)->root_only || termination->kind == TERMINATION_ROOT))
            (*hooks)->configure(termination, properties);
    }
}

void media_apply(struct arena *arena, struct termination *termination, const struct change *change)
{
    if (change->state != NULL)
        apply_state(arena, termination, change->state);
    for (size_t i = 0; i < change->stream_count; i++) {
        const struct stream_change *changed = &change->streams[i];
        struct stream *stream = termination_stream(termination, changed->id);
        if (stream == NULL)
            stream = termination_add_stream(termination, changed->id);
        if (changed->has_control) {
            package_controls_free(stream->controls);
            stream->controls = changed->controls;
        }
        if (changed->removes) {
            termination_remove_stream(stream);
            continue;
        }
        kept_store(&stream->parms, arena, BER_TYPE(StreamParms), changed->parms);
        update_session(arena, stream, changed);
    }
}
