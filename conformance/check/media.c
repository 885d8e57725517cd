/* The Media descriptors of a command and its reply: CHOOSE in SDP, and what the streams become. */
#include "codec/h248/names.h"
#include "codec/h248/sdp.h"

#include "conformance/check/model.h"
#include "conformance/rules/watch.h"
#include "util/utf8.h"

/* The first alternative; empty if there is none, or it is no SDP. */
static struct sdp first_sdp(struct arena *arena, const struct h248_vocabulary *vocabulary,
                            const LocalRemoteDescriptor_t *descriptor)
{
    struct sdp sdp = {0};
    struct error ignored;
    return descriptor != NULL && descriptor->propGrps.list.count > 0 &&
                   h248_sdp_read(arena, vocabulary, descriptor->propGrps.list.array[0], &sdp,
                                 &ignored)
               ? sdp
               : (struct sdp){0};
}

static const StreamParms_t *answer_for(const struct outcome *outcome, uint16_t id)
{
    const StreamParms_t *parms = h248_stream_find(outcome->result->media, id);
    /* A reply may leave out the StreamID where there is only one. */
    if (parms == NULL && h248_stream_count(outcome->asked->media) == 1 &&
        h248_stream_count(outcome->result->media) == 1)
        parms = h248_stream_at(outcome->result->media, 0, &id);
    return parms;
}

static const struct sdp_line *open_line(const struct sdp *sdp)
{
    for (size_t i = 0; i < sdp->count; i++) {
        if (slice_has(sdp->lines[i].value, '$') && sdp_line_has_choose(&sdp->lines[i]))
            return &sdp->lines[i];
    }
    return NULL;
}

static bool is_msrp(const struct sdp *sdp)
{
    const struct slice protocol = sdp_media_of(sdp).protocol;
    return sdp_is_plain_msrp(protocol) || sdp_is_secure_msrp(protocol);
}

struct complaint {
    const struct exchange *exchange;
};

static void on_broken_rule(void *context, const struct rule *rule, const char *detail)
{
    const struct exchange *exchange = ((const struct complaint *)context)->exchange;
    blame_on_wire(exchange->checker, rule, exchange->responder, exchange->reply_frame, detail);
}

static struct local_pair judge_local(const struct exchange *exchange, const struct outcome *outcome,
                                     uint16_t id, const LocalRemoteDescriptor_t *local)
{
    struct checker *checker = exchange->checker;
    const StreamParms_t *answer = answer_for(outcome, id);
    const LocalRemoteDescriptor_t *returned = answer != NULL ? answer->localDescriptor : NULL;
    const struct sdp asked = first_sdp(&checker->scratch, &exchange->asked_in, local);
    const struct sdp given = first_sdp(&checker->scratch, &exchange->answered_in, returned);
    const struct sdp_line *line = open_line(returned != NULL ? &given : &asked);
    if (line != NULL)
        blame(checker, H248_CHOSEN, exchange->responder, exchange->reply_frame,
              exchange->asked.frame, "%s %c=%s",
              returned != NULL ? "Local still has" : "there is no Local for", line->letter,
              utf8_quote(&checker->scratch, line->value));
    /* A later Local may return what the controller dictated in an earlier one. */
    if (line != NULL || outcome->command->present != Command_PR_addReq ||
        local->propGrps.list.count != 1 || !is_msrp(&given))
        return (struct local_pair){asked, given};
    struct complaint complaint = {exchange};
    struct wire_watch *watch = watch_new(on_broken_rule, &complaint);
    watch_sdp(watch, SIDE_TRUSTED, true, &asked);
    watch_sdp(watch, SIDE_JUDGED, true, &given);
    watch_free(watch);
    return (struct local_pair){asked, given};
}

void media_judge(const struct exchange *exchange, struct outcome *outcome)
{
    outcome->locals =
        arena_new(&exchange->checker->scratch,
                  (size_t)h248_stream_count(outcome->asked->media) * sizeof *outcome->locals);
    for (int i = 0; i < h248_stream_count(outcome->asked->media); i++) {
        uint16_t id = 0;
        const StreamParms_t *parms = h248_stream_at(outcome->asked->media, i, &id);
        if (parms->localDescriptor != NULL)
            outcome->locals[i] = judge_local(exchange, outcome, id, parms->localDescriptor);
    }
}

/* Following */

/* Of several alternatives, or of a CHOOSE, anything may hold. */
static struct sdp_acceptance
acceptance_of(struct arena *arena, const LocalRemoteDescriptor_t *descriptor, const struct sdp *sdp)
{
    struct sdp_acceptance acceptance = sdp_acceptance_of(
        arena, descriptor->propGrps.list.count == 1 ? sdp : &(const struct sdp){0});
    if (slice_has(acceptance.types, '$'))
        acceptance.types = SLICE_NONE;
    return acceptance;
}

static void set_local(const struct exchange *exchange, struct stream *stream,
                      const LocalRemoteDescriptor_t *asked, const LocalRemoteDescriptor_t *returned,
                      const struct local_pair *pair)
{
    struct checker *checker = exchange->checker;
    const struct sdp sdp = returned != NULL ? pair->given : pair->asked;
    /* A reply may have only the lines that were chosen. */
    const bool is_partial = returned != NULL && sdp.count > 0 &&
                            (sdp_attribute(&sdp, "accept-types").ptr == NULL ||
                             sdp_attribute(&sdp, "path").ptr == NULL);
    const struct sdp own = is_partial ? pair->asked : sdp;
    stream->has_other_media = sdp_media_of(&sdp).protocol.len > 0 && !is_msrp(&sdp) &&
                              sdp_attribute(&sdp, "path").ptr == NULL;
    model_set_path(
        checker, stream,
        slice_is(sdp_media_of(&sdp).port, "0")
            ? SLICE_NONE
            : sdp_attribute(sdp_attribute(&sdp, "path").ptr != NULL ? &sdp : &own, "path"));
    stream->local = acceptance_of(&stream->local_arena,
                                  is_partial || returned == NULL ? asked : returned, &own);
}

static void set_remote(const struct exchange *exchange, struct stream *stream,
                       const LocalRemoteDescriptor_t *remote)
{
    const struct sdp sdp = first_sdp(&exchange->checker->scratch, &exchange->asked_in, remote);
    const struct sdp *former =
        stream->remote_count > 0 ? &stream->remotes[stream->remote_count - 1] : NULL;

    /* Another peer has yet to connect. */
    if (slice_is(sdp_media_of(&sdp).port, "0") || sdp.count == 0 ||
        (former != NULL &&
         !slice_equal(sdp_attribute(former, "path"), sdp_attribute(&sdp, "path"))))
        stream->connection = 0;
    stream->is_remote_unknown |=
        remote->propGrps.list.count != 1 || stream->remote_count == MOST_REMOTES || !is_msrp(&sdp);
    if (stream->is_remote_unknown)
        return;
    stream->remotes[stream->remote_count++] = sdp_copy(&stream->remote_arena, &sdp);
    stream->remote = acceptance_of(&stream->remote_arena, remote, &sdp);
}

/* H.248.1 7.1.7 makes a missing mode Inactive, but gateways differ, and so it is left unknown. */
static void set_control(const struct exchange *exchange, struct stream *stream,
                        const LocalControlDescriptor_t *control)
{
    stream->mode = control->streamMode != NULL ? *control->streamMode : MODE_UNKNOWN;
    stream->is_plain = control->propertyParms.list.count == 0;
    stream->termination->has_sure_counts &= stream->is_plain;
    for (int i = 0; i < control->propertyParms.list.count; i++) {
        const struct entry *item = h248_item_of(exchange->asked_in.registry, ENTRY_PROPERTY,
                                                &control->propertyParms.list.array[i]->name);
        exchange->gateway->has_filters |= item != NULL && strcmp(item->parent->name, "mf") == 0;
    }
}

void media_apply(const struct exchange *exchange, const struct outcome *outcome,
                 struct termination *termination)
{
    const MediaDescriptor_t *media = outcome->asked->media;
    /* It may be taken out of service, or given properties that mean anything. */
    if (media != NULL && media->termStateDescr != NULL &&
        (media->termStateDescr->propertyParms.list.count > 0 ||
         (media->termStateDescr->serviceState != NULL &&
          *media->termStateDescr->serviceState != ServiceState_inSvc)))
        termination->was_added = termination->has_sure_counts = false;
    for (int i = 0; i < h248_stream_count(media); i++) {
        uint16_t id = 0;
        const StreamParms_t *parms = h248_stream_at(media, i, &id);
        const StreamParms_t *answer = answer_for(outcome, id);
        struct stream *stream = model_stream(exchange->checker, termination, id);
        if (parms->localControlDescriptor != NULL)
            set_control(exchange, stream, parms->localControlDescriptor);
        if (parms->localDescriptor != NULL)
            set_local(exchange, stream, parms->localDescriptor,
                      answer != NULL ? answer->localDescriptor : NULL, &outcome->locals[i]);
        if (parms->remoteDescriptor != NULL)
            set_remote(exchange, stream, parms->remoteDescriptor);
        if (parms->statisticsDescriptor != NULL && outcome->command->present != Command_PR_addReq)
            termination->is_counted = false;
    }
}
