#include "conformance/rules/descriptors.h"

#include "codec/ber/walk.h"
#include "codec/h248/sdp.h"

struct search {
    struct wire_watch *watch;
    enum wire_side from;
    const struct h248_vocabulary *vocabulary;
    struct arena arena;
};

static const struct ber_node *enclosing(const struct ber_node *node, const char *member)
{
    while (node != NULL && !ber_node_is(node, member))
        node = node->parent;
    return node;
}

static bool is_within(const struct ber_node *node, const char *member)
{
    return enclosing(node, member) != NULL;
}

/* The one termination of the reply to an Add that holds the node; or SLICE_NONE. */
static struct slice added_termination(const struct ber_node *node)
{
    const struct ber_node *add = enclosing(node, "addReply");
    const AmmsReply_t *reply = add != NULL ? add->value : NULL;
    return reply != NULL && reply->terminationID.list.count == 1
               ? ber_string(&reply->terminationID.list.array[0]->id)
               : SLICE_NONE;
}

static bool visit(void *context, const struct ber_node *node)
{
    struct search *search = context;
    if (ber_node_is(node, "modReq") || ber_node_is(node, "moveReq") ||
        ber_node_is(node, "subtractReq") || ber_node_is(node, "serviceChangeReq"))
        watch_upheaval(search->watch);
    if (node->type != BER_TYPE(LocalRemoteDescriptor))
        return !ber_node_is(node, "auditCapReply");
    const LocalRemoteDescriptor_t *descriptor = node->value;
    /* A controller's Local is no offer, whichever side the controller is. */
    const bool is_local = ber_node_is(node, "localDescriptor") &&
                          !is_within(node, "auditValueReply") &&
                          is_within(node, "commandRequests") == (search->from == SIDE_TRUSTED);
    const struct slice added =
        is_local && search->from == SIDE_JUDGED ? added_termination(node) : SLICE_NONE;
    for (int i = 0; i < descriptor->propGrps.list.count; i++) {
        struct sdp sdp = {0};
        struct error ignored;
        if (!h248_sdp_read(&search->arena, search->vocabulary, descriptor->propGrps.list.array[i],
                           &sdp, &ignored) ||
            sdp.count == 0)
            continue;
        watch_sdp(search->watch, search->from, is_local, &sdp);
        if (added.len > 0)
            watch_addition(search->watch, added, &sdp);
    }
    return false;
}

void watch_descriptors(struct wire_watch *watch, enum wire_side from,
                       const struct h248_vocabulary *vocabulary, const struct ber_type *type,
                       const void *value)
{
    struct search search = {.watch = watch, .from = from, .vocabulary = vocabulary};
    ber_walk(type, value, visit, &search);
    arena_free(&search.arena);
}
