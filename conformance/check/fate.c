#include "conformance/check/fate.h"

static bool receives(const struct stream *stream)
{
    return stream->mode == StreamMode_sendRecv || stream->mode == StreamMode_recvOnly;
}

static bool sends(const struct stream *stream)
{
    return stream->mode == StreamMode_sendRecv || stream->mode == StreamMode_sendOnly;
}

static bool lists(struct slice types, const char *type)
{
    return types.ptr == NULL || type[0] == '\0' || sdp_accepts(types, slice_str(type));
}

static bool surely_takes(const struct sdp_acceptance *acceptance, const struct digest *digest)
{
    const char *inner = digest->inner_type;
    return digest->type[0] != '\0' && lists(acceptance->types, digest->type) &&
           digest->whole_size <= acceptance->max_size &&
           !slice_starts(slice_str(digest->type), "multipart/") &&
           (!digest->is_wrapped || lists(acceptance->types, inner) ||
            (acceptance->wrapped_types.ptr != NULL && lists(acceptance->wrapped_types, inner)));
}

bool fate_is_to_be_taken(const struct checker *checker, const struct stream *stream,
                         const struct digest *digest)
{
    return receives(stream) && surely_takes(&stream->local, digest) &&
           events_quota(checker, stream, UINT64_MAX) != QUOTA_REACHED;
}

static struct fate forbidden(enum check_rule_name rule, const char *reason)
{
    return (struct fate){.state = FORBIDDEN, .rule = rule, .reason = reason};
}

struct fate fate_foresee(const struct checker *checker, const struct stream *from,
                         const struct stream *to, const struct crossing *crossing)
{
    const struct context *context = from->termination->context;
    const struct digest *digest = crossing->digest;
    /* RFC 4975 8.9: a delivery notification passes a one-way stream in both directions. */
    const bool obeys_modes =
        strcmp(digest->is_wrapped ? digest->inner_type : digest->type, "message/imdn+xml") != 0;
    const enum quota_state sender_quota = events_quota(checker, from, crossing->first_frame);
    const enum quota_state recipient_quota = events_quota(checker, to, crossing->first_frame);
    if (from->id != to->id)
        return forbidden(RELAY_STREAM, "it has come in on another stream");
    if (obeys_modes && from->mode != MODE_UNKNOWN && !receives(from))
        return forbidden(RELAY_MODE, "its sender's stream does not receive");
    if (obeys_modes && to->mode != MODE_UNKNOWN && !sends(to))
        return forbidden(RELAY_MODE, "its recipient's stream does not send");
    if (!context->is_topology_unknown && topology_cuts(from, to))
        return forbidden(RELAY_TOPOLOGY, "its recipient is cut off from its sender");
    if (!lists(from->local.types, digest->type))
        return forbidden(RELAY_TYPES, "its sender's stream does not accept its type");
    if (digest->whole_size > from->local.max_size)
        return forbidden(RELAY_SIZE, "it is too large for its sender's stream");
    if (sender_quota == QUOTA_REACHED || recipient_quota == QUOTA_REACHED)
        return forbidden(RELAY_QUOTA, sender_quota == QUOTA_REACHED
                                          ? "its sender's quota is reached"
                                          : "its recipient's quota is reached");
    /* In a room, a wrapper may address it to some only (RFC 7701 6.2). */
    const bool may_be_private = digest->is_wrapped && (context->size > 2 || !context->is_whole);
    const bool is_owed = receives(from) && sends(to) && from->is_plain && to->is_plain &&
                         from->termination->was_added && to->termination->was_added &&
                         !context->is_topology_unknown && !may_be_private && !crossing->is_repeat &&
                         sender_quota == QUOTA_NONE && recipient_quota == QUOTA_NONE &&
                         to->connection != 0 && to->remote_count > 0 && !to->is_remote_unknown &&
                         surely_takes(&from->local, digest) && surely_takes(&to->remote, digest);
    return (struct fate){.state = is_owed ? OWED : POSSIBLE};
}
