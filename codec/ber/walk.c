#include "codec/ber/walk.h"

#include "codec/ber/value.h"

static inline void walk_node(const struct ber_node *node, ber_visitor *visit, void *context)
{
    if (node->value != NULL && visit(context, node) && node->type->member_count > 0)
        ber_walk_parts(node, visit, context);
}

void ber_walk_parts(const struct ber_node *node, ber_visitor *visit, void *context)
{
    const struct ber_type *type = node->type;
    if (type->kind == BER_LIST) {
        const ber_list *list = node->value;
        for (int i = 0; i < list->count; i++) {
            const struct ber_node part = {node, {NULL, i}, type->members[0].type, list->array[i]};
            walk_node(&part, visit, context);
        }
        return;
    }
    const bool is_choice = type->kind == BER_CHOICE;
    const uint32_t first = is_choice ? ber_selector(node->value) - 1 : 0;
    for (uint32_t i = first; i < type->member_count && (!is_choice || i == first); i++) {
        const struct ber_member *member = &type->members[i];
        const void *value = node->value != NULL ? ber_member_value(member, node->value) : NULL;
        if (value == NULL)
            continue;
        const struct ber_node part = {node, {member->name, 0}, member->type, value};
        walk_node(&part, visit, context);
    }
}

void ber_walk(const struct ber_type *type, const void *value, ber_visitor *visit, void *context)
{
    const struct ber_node top = {.type = type, .value = value};
    walk_node(&top, visit, context);
}

void *ber_node_mutable(const struct ber_node *node)
{
    const union {
        const void *constant;
        void *changeable;
    } value = {.constant = node->value};
    return value.changeable;
}

static void print_path(struct buffer *path, const struct ber_node *node)
{
    if (node->parent != NULL) {
        print_path(path, node->parent);
        ber_step_print(path, node->step);
    }
}

const char *ber_node_path(struct arena *arena, const struct ber_node *node)
{
    struct buffer path = {0};
    print_path(&path, node);
    return buffer_move(&path, arena).ptr;
}
