/* What a reply says of a termination: the values that the gateway chose, and whole descriptors
 * (H.248.1 7.1.12 and 7.2.5). */
#include "codec/h248/names.h"
#include "gateway/core/parts.h"

enum {
    TOKEN_COUNT = AuditDescriptor__auditToken_eventBufferToken + 1,
    STREAM_STATISTICS_VERSION = 3,
};

AuditReturnParameter_t *audit_wrap(struct arena *arena, AuditReturnParameter_PR kind,
                                   const void *value)
{
    if (value == NULL)
        return NULL;
    AuditReturnParameter_t *descriptor = arena_new(arena, sizeof *descriptor);
    descriptor->present = kind;
    memcpy(&descriptor->choice, value,
           ber_chosen(BER_TYPE(AuditReturnParameter), descriptor)->type->size);
    return descriptor;
}

/* 7.1: an empty descriptor, which is NULL here, is its name alone. */
static void append(const struct auditor *auditor, size_t token, AuditReturnParameter_t *descriptor)
{
    if (descriptor == NULL) {
        AuditDescriptor_t empty = {0};
        ber_bit_set(auditor->arena, ARENA_NEW(auditor->arena, empty.auditToken), token);
        descriptor = audit_wrap(auditor->arena, AuditReturnParameter_PR_emptyDescriptors, &empty);
    }
    ber_list_link(auditor->arena, auditor->out, descriptor);
}

StreamParms_t *audit_add_stream(struct arena *arena, MediaDescriptor_t *media, uint16_t id,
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

/* Whole descriptors */

static void add_package_properties(const struct auditor *auditor,
                                   const struct gateway_package *hooks,
                                   TerminationStateDescriptor_t *state)
{
    const struct core *core = auditor->termination->core;
    const struct h248_vocabulary vocabulary = {core->registry, H248_WRAPPED};
    const struct entry *package =
        registry_by_name(core->registry, NULL, ENTRY_PACKAGE, slice_str(hooks->name));
    if (!package_is_realized(core, auditor->termination, package))
        return;
    for (const struct entry *item = package->first_child; item != NULL; item = item->next) {
        struct h248_value value = {.type = item->type};
        bool is_set = item->kind != ENTRY_PROPERTY;
        for (int i = 0; i < state->propertyParms.list.count; i++)
            is_set |=
                items_include(core->registry, &state->propertyParms.list.array[i]->name, item);
        if (is_set || !hooks->read_property(auditor->termination, item, &value))
            continue;
        PropertyParm_t *property = BER_APPEND(auditor->arena, &state->propertyParms);
        h248_item_set(auditor->arena, &property->name, item);
        h248_value_write(auditor->arena, &vocabulary, item, &value,
                         BER_APPEND(auditor->arena, &property->value));
    }
}

static MediaDescriptor_t *whole_media(const struct auditor *auditor)
{
    struct arena *arena = auditor->arena;
    const struct termination *termination = auditor->termination;
    MediaDescriptor_t *media = arena_new(arena, sizeof *media);
    TerminationStateDescriptor_t *state = ARENA_NEW(arena, media->termStateDescr);
    *ARENA_NEW(arena, state->eventBufferControl) =
        termination->lock_step ? EventBufferControl_lockStep : EventBufferControl_off;
    *ARENA_NEW(arena, state->serviceState) = termination->service;
    const PropertyGroup_t *properties =
        kept_load(&termination->properties, arena, BER_TYPE(PropertyGroup));
    for (int i = 0; properties != NULL && i < properties->list.count; i++)
        ber_list_link(arena, &state->propertyParms, properties->list.array[i]);
    for (const struct gateway_package *const *hooks = termination->core->packages; *hooks != NULL;
         hooks++) {
        if ((*hooks)->read_property != NULL)
            add_package_properties(auditor, *hooks, state);
    }

    const struct stream *stream = NULL;
    TAILQ_FOREACH (stream, &termination->streams, entry) {
        StreamParms_t *parms = kept_load(&stream->parms, arena, BER_TYPE(StreamParms));
        if (parms == NULL)
            continue;
        if (parms->statisticsDescriptor != NULL)
            parms->statisticsDescriptor =
                auditor->version >= STREAM_STATISTICS_VERSION
                    ? statistics_read(arena, termination, stream, parms->statisticsDescriptor)
                    : NULL;
        *audit_add_stream(arena, media, stream->id, false) = *parms;
    }
    return media;
}

static PackagesDescriptor_t *whole_packages(const struct auditor *auditor)
{
    const struct core *core = auditor->termination->core;
    PackagesDescriptor_t *packages = arena_new(auditor->arena, sizeof *packages);
    for (const struct entry *package = core->registry->top.first_child; package != NULL;
         package = package->next) {
        /* Number 0 holds the properties of Annex C, and is no package. */
        if (package->kind != ENTRY_PACKAGE || package->id == 0 ||
            !package_is_realized(core, auditor->termination, package))
            continue;
        PackagesItem_t *item = BER_APPEND(auditor->arena, packages);
        h248_name_set(auditor->arena, &item->packageName, package);
        item->packageVersion = package->version;
    }
    return packages;
}

AuditReturnParameter_t *audit_build(const struct auditor *auditor, size_t token)
{
    struct arena *arena = auditor->arena;
    const struct termination *termination = auditor->termination;
    switch (token) {
    case AuditDescriptor__auditToken_muxToken:
        return audit_wrap(arena, AuditReturnParameter_PR_muxDescriptor,
                          multiplex_audit(arena, termination, auditor->encoding));
    case AuditDescriptor__auditToken_mediaToken:
        return audit_wrap(arena, AuditReturnParameter_PR_mediaDescriptor, whole_media(auditor));
    case AuditDescriptor__auditToken_eventsToken:
        return audit_wrap(arena, AuditReturnParameter_PR_eventsDescriptor,
                          events_audit(arena, termination));
    case AuditDescriptor__auditToken_signalsToken:
        return audit_wrap(arena, AuditReturnParameter_PR_signalsDescriptor,
                          signals_audit(arena, termination));
    case AuditDescriptor__auditToken_statsToken:
        return audit_wrap(arena, AuditReturnParameter_PR_statisticsDescriptor,
                          statistics_read(arena, termination, NULL,
                                          kept_load(&termination->statistics, arena,
                                                    BER_TYPE(StatisticsDescriptor))));
    case AuditDescriptor__auditToken_observedEventsToken:
        return audit_wrap(arena, AuditReturnParameter_PR_observedEventsDescriptor,
                          events_audit_observed(arena, termination));
    case AuditDescriptor__auditToken_packagesToken:
        return audit_wrap(arena, AuditReturnParameter_PR_packagesDescriptor,
                          whole_packages(auditor));
    case AuditDescriptor__auditToken_eventBufferToken:
        return audit_wrap(arena, AuditReturnParameter_PR_eventBufferDescriptor,
                          events_audit_buffer(arena, termination));
    default:
        return NULL;
    }
}

static bool asks(const AuditDescriptor_t *audit, size_t token)
{
    return audit != NULL && audit->auditToken != NULL && ber_bit(audit->auditToken, token);
}

/* Where streams keep statistics of their own, those are in a Media descriptor. */
static void add_stream_statistics(const struct auditor *auditor)
{
    MediaDescriptor_t media = {0};
    const struct stream *stream = NULL;
    TAILQ_FOREACH (stream, &auditor->termination->streams, entry) {
        const StreamParms_t *parms =
            kept_load(&stream->parms, auditor->arena, BER_TYPE(StreamParms));
        StatisticsDescriptor_t *values = parms != NULL && parms->statisticsDescriptor != NULL
                                             ? statistics_read(auditor->arena, auditor->termination,
                                                               stream, parms->statisticsDescriptor)
                                             : NULL;
        if (values != NULL)
            audit_add_stream(auditor->arena, &media, stream->id, false)->statisticsDescriptor =
                values;
    }
    if (media.streams != NULL)
        merge_descriptor(
            auditor->arena, auditor->out,
            audit_wrap(auditor->arena, AuditReturnParameter_PR_mediaDescriptor, &media));
}

static void add_whole(const struct auditor *auditor, const AuditDescriptor_t *audit, size_t token)
{
    const int before = auditor->out->list.count;
    if (auditor->capabilities) {
        append(auditor, token, capabilities_build(auditor, token));
        return;
    }
    if (token == AuditDescriptor__auditToken_digitMapToken)
        digit_maps_audit(auditor->arena, auditor->termination, NULL, auditor->out);
    if (token == AuditDescriptor__auditToken_digitMapToken && auditor->with_global_maps)
        digit_maps_audit_global(auditor->arena, auditor->termination, auditor->out);
    if (auditor->out->list.count == before)
        append(auditor, token, audit_build(auditor, token));
    if (token == AuditDescriptor__auditToken_statsToken &&
        auditor->version >= STREAM_STATISTICS_VERSION &&
        !asks(audit, AuditDescriptor__auditToken_mediaToken))
        add_stream_statistics(auditor);
}

/* A command's reply */

static void add_chosen_media(const struct auditor *auditor, const struct change *change)
{
    MediaDescriptor_t media = {.termStateDescr = change->returns_state ? change->state : NULL};
    for (size_t i = 0; i < change->stream_count; i++) {
        const StreamParms_t *chosen = &change->streams[i].chosen;
        if (chosen->localControlDescriptor != NULL || chosen->localDescriptor != NULL ||
            chosen->remoteDescriptor != NULL)
            *audit_add_stream(auditor->arena, &media, change->streams[i].id, change->one_stream) =
                *chosen;
    }
    if (media.termStateDescr != NULL || media.streams != NULL)
        ber_list_link(auditor->arena, auditor->out,
                      audit_wrap(auditor->arena, AuditReturnParameter_PR_mediaDescriptor, &media));
}

void audit_change(struct auditor *auditor, const struct change *change)
{
    struct arena *arena = auditor->arena;
    const AuditDescriptor_t *audit = change->audit;
    if (!asks(audit, AuditDescriptor__auditToken_mediaToken))
        add_chosen_media(auditor, change);
    if (change->multiplex.is_chosen && !asks(audit, AuditDescriptor__auditToken_muxToken))
        add_whole(auditor, audit, AuditDescriptor__auditToken_muxToken);
    if (change->returns_events && !asks(audit, AuditDescriptor__auditToken_eventsToken))
        ber_list_link(arena, auditor->out,
                      audit_wrap(arena, AuditReturnParameter_PR_eventsDescriptor, change->events));
    if (change->returns_signals && !asks(audit, AuditDescriptor__auditToken_signalsToken))
        ber_list_link(
            arena, auditor->out,
            audit_wrap(arena, AuditReturnParameter_PR_signalsDescriptor, change->signals));
    for (size_t token = 0; token < TOKEN_COUNT; token++) {
        if (asks(audit, token))
            add_whole(auditor, audit, token);
    }
    for (int i = 0; audit != NULL && audit->auditPropertyToken != NULL &&
                    i < audit->auditPropertyToken->list.count;
         i++)
        audit_item(auditor, audit->auditPropertyToken->list.array[i]);
}

static bool check_name(void *context, const struct ber_node *node)
{
    const struct check *check = context;
    const OCTET_STRING_t *name = node->value;
    const bool is_item = BER_IS(node->type, PkgdName);
    if (check->refusal->code != 0 || (!is_item && !ber_node_is(node, "packageName")))
        return check->refusal->code == 0;
    if (is_item && (ber_is_verbatim(name) || slice_be16(ber_string(name), 2) != H248_ANY_ID))
        items_find(check, h248_item_kind(node->parent->type), name);
    else if (ber_is_verbatim(name) || slice_be16(ber_string(name), 0) != H248_ANY_ID)
        items_find_package(check, name);
    return false;
}

bool audit_check(const struct check *check, const AuditDescriptor_t *audit, bool capabilities)
{
    enum {
        MOST_ITEMS = 256
    };
    const int count = audit->auditPropertyToken != NULL ? audit->auditPropertyToken->list.count : 0;
    bool illegal = asks(audit, AuditDescriptor__auditToken_digitMapToken) ||
                   asks(audit, AuditDescriptor__auditToken_packagesToken);
    if (count > MOST_ITEMS)
        return REFUSE(check->refusal, H248_INSUFFICIENT_RESOURCES, "the limit is %d items",
                      MOST_ITEMS);
    for (int i = 0; i < count; i++) {
        const IndAuditParameter_PR kind = audit->auditPropertyToken->list.array[i]->present;
        if (kind == IndAuditParameter_PR_NOTHING)
            return REFUSE(check->refusal, H248_UNKNOWN_DESCRIPTOR,
                          "an item to audit is of an unknown kind");
        illegal |= kind == IndAuditParameter_PR_indauddigitMapDescriptor ||
                   kind == IndAuditParameter_PR_indaudpackagesDescriptor;
    }
    /* 7.2.6 */
    if (capabilities && illegal)
        return REFUSE(check->refusal, H248_ILLEGAL_DESCRIPTOR,
                      "DigitMap and Packages have no capabilities");
    struct check names = *check;
    names.refusal->code = 0;
    if (count > 0)
        ber_walk(BER_TYPE(AuditDescriptor), audit, check_name, &names);
    return names.refusal->code == 0;
}

TerminationAudit_t *core_describe(struct arena *arena, struct termination *termination)
{
    struct auditor auditor = {.arena = arena,
                              .termination = termination,
                              .version = H248_HIGHEST_VERSION,
                              .encoding = H248_TEXT};
    AuditDescriptor_t audit = {0};
    ARENA_NEW(arena, auditor.out);
    ARENA_NEW(arena, audit.auditToken);
    if (termination->circuit != NULL)
        ber_bit_set(arena, audit.auditToken, AuditDescriptor__auditToken_muxToken);
    for (size_t token = AuditDescriptor__auditToken_mediaToken; token < TOKEN_COUNT; token++) {
        if (token != AuditDescriptor__auditToken_packagesToken)
            ber_bit_set(arena, audit.auditToken, token);
    }
    audit_change(&auditor, &(const struct change){.audit = &audit});
    return auditor.out;
}
