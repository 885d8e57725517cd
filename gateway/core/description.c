/* Local and Remote (H.248.1 7.1.8). A group with SDP is an MSRP or an RTP session. One with only
 * other properties, or of a stream inside a multiplex, is stored and audited, and carries nothing.
 */
#include "codec/h248/sdp.h"
#include "gateway/core/parts.h"
#include "gateway/media/rtp_offer.h"
#include "gateway/switch/offer.h"

enum {
    MOST_ALTERNATIVES = 64
};

struct settling {
    const struct check *check;
    bool is_local;
    bool reserve_value;
    struct slice path;    /* of the stream; all its alternatives share it */
    struct endpoint port; /* likewise */
    struct sdp remote;
    struct sdp other;  /* the opposite description, unless the command is yet to replace it */
    struct sdp latest; /* of the alternatives that were taken */
    LocalRemoteDescriptor_t *result;
    bool is_rtp;
    bool chosen;
    size_t tried;
    struct refusal first; /* why the first alternative was passed over */
};

static struct h248_vocabulary vocabulary_of(const struct core *core)
{
    return (struct h248_vocabulary){core->registry, H248_WRAPPED};
}

/* `variant` picks among the values of the m= line. */
static bool read_group(const struct check *check, const PropertyGroup_t *group, int variant,
                       struct sdp *sdp, PropertyGroup_t *others)
{
    const struct h248_vocabulary vocabulary = vocabulary_of(check->core);
    for (int i = 0; i < group->list.count; i++) {
        PropertyParm_t property = *group->list.array[i];
        const char letter = h248_sdp_letter(vocabulary.registry, &property);
        if (letter == 'm' && variant < property.value.list.count) {
            property.value.list.array += variant;
            property.value.list.count = 1;
        }
        check->refusal->code = H248_UNSUPPORTED_VALUE;
        if (letter == '\0')
            ber_list_link(check->arena, others,
                          ber_copy(check->arena, BER_TYPE(PropertyParm), &property));
        else if (!h248_sdp_read_property(check->arena, &vocabulary, &property, sdp,
                                         &check->refusal->why))
            return false;
    }
    return true;
}

static bool resolve_rtp(struct settling *settling, const struct check *check, struct sdp *sdp)
{
    const struct sdp given = *sdp;
    const struct rtp_offer_setting offer = {.media = check->core->media,
                                            .arrival = &check->from->route.local,
                                            .current = settling->port,
                                            .remote = &settling->remote};
    if (!settling->is_local)
        return rtp_offer_check_remote(offer.media, &given, check->refusal);
    if (!rtp_offer_resolve_local(check->arena, &offer, &given, sdp, check->refusal))
        return false;
    const struct endpoint own = rtp_offer_own(sdp);
    if (settling->latest.count > 0 && own.port != settling->port.port)
        return REFUSE(check->refusal, H248_INSUFFICIENT_RESOURCES,
                      "the alternatives of a stream have one port");
    settling->port = own;
    settling->chosen = true;
    return true;
}

static bool resolve_msrp(struct settling *settling, const struct check *check, struct sdp *sdp)
{
    const struct sdp given = *sdp;
    const struct offer_setting offer = {.msrp = check->core->msrp,
                                        .arrival = &check->from->route.local,
                                        .current_path = settling->path,
                                        .remote = &settling->remote};
    if (!settling->is_local)
        return offer_check_remote(offer.msrp, &given, check->refusal);
    if (!offer_resolve_local(check->arena, &offer, &given, sdp, check->refusal))
        return false;
    settling->path = sdp_attribute(sdp, "path");
    settling->chosen = true;
    return true;
}

static bool resolve_sdp(struct settling *settling, const struct check *check, struct sdp *sdp)
{
    if (check->multiplexes)
        return offer_check_lines(sdp, check->refusal) &&
               offer_check_settled(sdp, "a stream inside a multiplex", check->refusal);
    const struct sdp *model = settling->latest.count > 0 ? &settling->latest : &settling->other;
    const bool is_rtp = rtp_offer_is_rtp(sdp, model);
    if (model->count > 0 && is_rtp != rtp_offer_is_rtp(model, model))
        return REFUSE(check->refusal, H248_CONFLICTING_VALUES,
                      "m=%.*s and m=%.*s: a stream has RTP or MSRP, not both",
                      SLICE_ARG(sdp_find(sdp, 'm')), SLICE_ARG(sdp_find(model, 'm')));
    settling->is_rtp |= is_rtp;
    return (is_rtp ? resolve_rtp : resolve_msrp)(settling, check, sdp);
}

static void write_group(const struct check *check, const struct sdp *sdp,
                        const PropertyGroup_t *others, PropertyGroup_t *group)
{
    const struct h248_vocabulary vocabulary = vocabulary_of(check->core);
    h248_sdp_write(check->arena, &vocabulary, sdp, group);
    for (int i = 0; i < others->list.count; i++)
        ber_list_link(check->arena, group, others->list.array[i]);
}

static bool take_alternative(struct settling *settling, const PropertyGroup_t *group, int variant)
{
    struct refusal later;
    struct check check = *settling->check;
    check.refusal = settling->tried++ == 0 ? &settling->first : &later;
    struct sdp sdp = {0};
    PropertyGroup_t others = {0};
    if (!read_group(&check, group, variant, &sdp, &others) ||
        !items_check_properties(&check, &others, 0, settling->reserve_value, &settling->chosen) ||
        (sdp.count > 0 && !resolve_sdp(settling, &check, &sdp)))
        return false;
    if (sdp.count > 0)
        settling->latest = sdp;
    write_group(&check, &sdp, &others, BER_APPEND(check.arena, &settling->result->propGrps));
    return true;
}

static bool take_group(struct settling *settling, const PropertyGroup_t *group)
{
    int variants = 1;
    for (int i = 0; i < group->list.count; i++) {
        const PropertyParm_t *property = group->list.array[i];
        if (property->value.list.count > 1 &&
            h248_sdp_letter(settling->check->core->registry, property) == 'm')
            variants = property->value.list.count;
    }
    settling->chosen |= variants > 1;
    bool taken = false;
    for (int i = 0;
         i < variants && settling->tried < MOST_ALTERNATIVES && (!taken || settling->reserve_value);
         i++)
        taken |= take_alternative(settling, group, i);
    return taken;
}

bool description_check(const struct check *check, const LocalRemoteDescriptor_t *given,
                       bool is_local, struct stream_change *change)
{
    const LocalControlDescriptor_t *control = change->parms->localControlDescriptor;
    const bool reserves = *control->reserveValue || *control->reserveGroup;
    const struct sdp current =
        description_sdp(check->core, check->arena, change->parms->localDescriptor);
    struct settling settling = {
        .check = check,
        .is_local = is_local,
        .reserve_value = *control->reserveValue,
        .path = sdp_attribute(&current, "path"),
        .remote = description_sdp(check->core, check->arena, change->parms->remoteDescriptor),
        .chosen = reserves || given->propGrps.list.count > 1};
    if (is_local || !change->sets_local)
        settling.other = is_local ? settling.remote : current;
    if (current.count > 0 && rtp_offer_is_rtp(&current, &current))
        settling.port = rtp_offer_own(&current);
    ARENA_NEW(check->arena, settling.result);
    bool taken = false;
    for (int i = 0; i < given->propGrps.list.count && (!taken || *control->reserveGroup); i++) {
        if (given->propGrps.list.array[i]->list.count > 0)
            taken |= take_group(&settling, given->propGrps.list.array[i]);
    }
    /* When it reserves, a gateway that can support nothing answers with an empty descriptor. */
    if (!taken && settling.tried > 0 &&
        !(reserves && settling.first.code == H248_INSUFFICIENT_RESOURCES)) {
        *check->refusal = settling.first;
        return false;
    }
    *(is_local ? &change->parms->localDescriptor : &change->parms->remoteDescriptor) =
        taken ? settling.result : NULL;
    if (is_local && settling.result->propGrps.list.count == 1)
        change->local = settling.latest;
    change->sets_rtp |= settling.is_rtp;
    if (settling.chosen)
        *(is_local ? &change->chosen.localDescriptor : &change->chosen.remoteDescriptor) =
            settling.result;
    return true;
}

/* Returns whether there was a choice to make. */
static bool choose_format(const struct check *check, LocalRemoteDescriptor_t *descriptor,
                          const LocalRemoteDescriptor_t *opposite)
{
    const struct sdp other = description_sdp(check->core, check->arena, opposite);
    bool has_chosen = false;
    for (int i = 0; descriptor != NULL && i < descriptor->propGrps.list.count; i++) {
        PropertyGroup_t *group = descriptor->propGrps.list.array[i];
        struct sdp sdp = {0};
        PropertyGroup_t others = {0};
        if (!read_group(check, group, 0, &sdp, &others) ||
            !rtp_offer_narrow(check->arena, &sdp, &other))
            continue;
        *group = (PropertyGroup_t){0};
        write_group(check, &sdp, &others, group);
        has_chosen = true;
    }
    return has_chosen;
}

/* 7.1.8: Local's order of preference decides, and Remote follows it. */
void description_choose_formats(const struct check *check, struct stream_change *change)
{
    const StreamParms_t *parms = change->parms;
    if (change->sets_local && choose_format(check, parms->localDescriptor, parms->remoteDescriptor))
        change->local = (struct sdp){0};
    if (change->sets_remote &&
        choose_format(check, parms->remoteDescriptor, parms->localDescriptor))
        change->chosen.remoteDescriptor = parms->remoteDescriptor;
}

/* 7.1.8: the gateway must be ready for any alternative that it has reserved. */
static void widen(struct arena *arena, struct sdp *sdp, const struct sdp *other)
{
    for (size_t i = 0; i < sdp->count; i++) {
        struct slice value;
        const struct slice name = sdp_line_attribute(&sdp->lines[i], &value);
        if (slice_is_nocase(name, "accept-types"))
            sdp->lines[i].value =
                slice_str(arena_printf(arena, "%.*s %.*s", SLICE_ARG(sdp->lines[i].value),
                                       SLICE_ARG(sdp_attribute(other, "accept-types"))));
    }
}

struct sdp description_sdp(const struct core *core, struct arena *arena,
                           const LocalRemoteDescriptor_t *descriptor)
{
    const struct h248_vocabulary vocabulary = vocabulary_of(core);
    struct sdp first = {0};
    for (int i = 0; descriptor != NULL && i < descriptor->propGrps.list.count; i++) {
        struct sdp sdp = {0};
        struct error ignored;
        h248_sdp_read(arena, &vocabulary, descriptor->propGrps.list.array[i], &sdp, &ignored);
        if (first.count == 0)
            first = sdp;
        else if (rtp_offer_is_rtp(&first, &first))
            rtp_offer_widen(arena, &first, &sdp);
        else
            widen(arena, &first, &sdp);
    }
    return first;
}
