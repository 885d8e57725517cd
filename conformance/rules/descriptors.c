#include "conformance/rules/descriptors.h"

#include "codec/ber/walk.h"
#include "codec/h248/sdp.h"

struct search {
    struct wire_watch *watch;
    enum wire_side from;
    const struct h248_vocabulary *vocabulary;
    struct arena arena;
};

static bool is_within(const struct ber_node *node, const char *member)
{
    while (node != NULL && !ber_node_is(node, member))
        node = node->parent;
    return node != NULL;
}

static bool visit(void *context, const struct ber_node *node)
{
    struct search *search = context;
    if (node->type != BER_TYPE(LocalRemoteDescriptor))
        return !ber_node_is(node, "auditCapReply");
    const LocalRemoteDescriptor_t *descriptor = node->value;
    /* A controller's Local is no offer, whichever side the controller is. */
    const bool is_local = ber_node_is(node, "localDescriptor") &&
                          !is_within(node, "auditValueReply") &&
                          is_within(node, "commandRequests") == (search->from == SIDE_TRUSTED);
    for (int i = 0; i < descriptor->propGrps.list.count; i++) {
        struct sdp sdp = {0};
        struct error ignored;
        if (h248_sdp_read(&search->arena, search->vocabulary, descriptor->propGrps.list.array[i],
                          &sdp, &ignored) &&
            sdp.count > 0)
            watch_sdp(search->watch, search->from, is_local, &sdp);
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
