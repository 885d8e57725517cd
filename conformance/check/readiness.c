/* The signals of H.248.MSRP that need a messaging stream. A controller is blamed only if the
 * capture has the termination from its making, and nothing in it could be such a stream. */
#include "codec/h248/ids.h"
#include "codec/h248/sdp.h"
#include "conformance/check/requests.h"

static bool is_other_media(const struct sdp *sdp)
{
    bool found = false;
    for (size_t i = 0; i < sdp->count; i++) {
        struct sdp_media media;
        if (sdp->lines[i].letter != 'm')
            continue;
        if (!sdp_parse_media(sdp->lines[i].value, &media) ||
            !(slice_is(media.kind, "audio") || slice_is(media.kind, "video")) ||
            sdp_is_plain_msrp(media.protocol) || sdp_is_secure_msrp(media.protocol))
            return false;
        found = true;
    }
    return found;
}

static bool may_be_messaging(struct arena *arena, const struct h248_vocabulary *vocabulary,
                             const LocalRemoteDescriptor_t *descriptor)
{
    for (int i = 0; descriptor != NULL && i < descriptor->propGrps.list.count; i++) {
        struct sdp sdp = {0};
        struct error ignored;
        if (!h248_sdp_read(arena, vocabulary, descriptor->propGrps.list.array[i], &sdp, &ignored) ||
            !is_other_media(&sdp))
            return true;
    }
    return descriptor != NULL && descriptor->propGrps.list.count == 0;
}

void readiness_note(struct arena *arena, const struct h248_vocabulary *vocabulary,
                    const MediaDescriptor_t *media, struct readiness *readiness)
{
    for (int i = 0; i < h248_stream_count(media); i++) {
        uint16_t id = 0;
        const StreamParms_t *parms = h248_stream_at(media, i, &id);
        if (readiness->lacks_local)
            readiness->lacks_local = !may_be_messaging(arena, vocabulary, parms->localDescriptor);
        if (readiness->lacks_remote)
            readiness->lacks_remote = !may_be_messaging(arena, vocabulary, parms->remoteDescriptor);
    }
}

struct readiness readiness_at_birth(const TransactionRequest_t *request)
{
    return (struct readiness){true, true, (uint32_t)request->transactionId};
}

static struct readiness readiness_before(const struct order *order, Command_t *command)
{
    struct checker *checker = order->checker;
    const struct gateway *gateway = order->association->gateway;
    const struct h248_command view = h248_command_view(&checker->scratch, command);
    if (view.termination_count != 1)
        return (struct readiness){0};
    if (command->present == Command_PR_addReq)
        return h248_termination_kind(view.terminations[0]) == H248_TERMINATION_CHOOSE
                   ? readiness_at_birth(order->request)
                   : (struct readiness){0};
    const struct termination *termination =
        gateway != NULL ? model_termination(checker, gateway, view.terminations[0]) : NULL;
    return termination != NULL && context_is_quiet(termination->context, UINT64_MAX)
               ? termination->readiness
               : (struct readiness){0};
}

/* Which command is for which termination is not worked out: the SDP of any will do. */
static void note_request(const struct order *order, struct readiness *readiness)
{
    struct arena *arena = &order->checker->scratch;
    for (int i = 0; i < order->request->actions.list.count; i++) {
        const ActionRequest_t *action = order->request->actions.list.array[i];
        for (int j = 0; j < action->commandRequests.list.count; j++) {
            Command_t *command = &action->commandRequests.list.array[j]->command;
            readiness_note(arena, order->vocabulary, h248_command_view(arena, command).media,
                           readiness);
        }
    }
}

void readiness_judge(const struct order *order, Command_t *command, const struct entry *item)
{
    struct checker *checker = order->checker;
    const enum check_rule_name rule = item_is(item, "msrpcs", "conn")  ? CONTROLLER_SDP_BEFORE_CONN
                                      : item_is(item, "mess", "sm")    ? CONTROLLER_STREAM_BEFORE_SM
                                      : item_is(item, "recmess", "rm") ? CONTROLLER_STREAM_BEFORE_RM
                                                                       : CHECK_RULE_COUNT;
    if (rule == CHECK_RULE_COUNT)
        return;
    struct readiness readiness = readiness_before(order, command);
    note_request(order, &readiness);
    const bool lacks_both = readiness.lacks_local && readiness.lacks_remote;
    const bool lacks_one = readiness.lacks_local || readiness.lacks_remote;
    if (!(rule == CONTROLLER_SDP_BEFORE_CONN ? lacks_one : lacks_both))
        return;
    const char *detail =
        arena_printf(&checker->scratch, "the termination has had no %s for messaging",
                     lacks_both              ? "SDP"
                     : readiness.lacks_local ? "Local"
                                             : "Remote");
    /* IDs that have counted up by one since the Add leave no room for a lost transaction. */
    const uint32_t since = (uint32_t)order->request->transactionId - readiness.birth_id;
    if (order->association->is_reliable || since < order->sender->run)
        blame(checker, rule, order->sender->name, checker->now.frame, 0, "%s", detail);
    else
        suspect(checker, rule, order->sender->name, checker->now.frame, 0,
                arena_printf(&checker->scratch, "%s, unless the capture lacks that", detail));
}
