/* Visits every part of a value, for jobs that care about a few types wherever they occur. */
#ifndef H248LAB_CODEC_BER_WALK_H
#define H248LAB_CODEC_BER_WALK_H

#include "codec/ber/fault.h"

/* A part, and the way to it. Nodes live on the stack, for the length of the visit. */
struct ber_node {
    const struct ber_node *parent; /* NULL at the top */
    struct ber_step step;          /* from the parent */
    const struct ber_type *type;
    const void *value;
};

/* Returns whether to go on into the parts of `node`. */
typedef bool ber_visitor(void *context, const struct ber_node *node);

/* Visits `value` and then its parts, in the module's order. */
void ber_walk(const struct ber_type *type, const void *value, ber_visitor *visit, void *context);

/* Visits only the parts of `node`; for a visitor that has work to do after them. */
void ber_walk_parts(const struct ber_node *node, ber_visitor *visit, void *context);

/* The node's value for changing, which is sound only if the caller of ber_walk may change the
 * whole. This is strchr's bargain: one walker serves constant and changeable values. */
void *ber_node_mutable(const struct ber_node *node);

/* Whether `node` is the member of that name. */
static inline bool ber_node_is(const struct ber_node *node, const char *member)
{
    return node != NULL && node->step.member != NULL && node->step.member[0] == member[0] &&
           strcmp(node->step.member, member) == 0;
}

/* In the form of ber_fault_path. */
const char *ber_node_path(struct arena *arena, const struct ber_node *node);

#endif
