#include "codec/h248/dialect.h"

#include "codec/h248/names.h"

struct translation {
    struct arena *arena;
    struct h248_vocabulary from;
    struct h248_vocabulary to;
};

static bool translate(void *context, const struct ber_node *node)
{
    const struct translation *translation = context;
    if (!BER_IS(node->type, Value) && !ber_node_is(node, "value"))
        return true;
    const struct entry *definition =
        h248_owner_definition(translation->from.registry, node->parent);
    Value_t *list = ber_node_mutable(node);
    if (translation->from.dialect == H248_BARE && list->list.count == 1 &&
        slice_is(ber_string(list->list.array[0]), "$"))
        list->list.count = 0;
    for (int i = 0; i < list->list.count; i++) {
        OCTET_STRING_t *element = list->list.array[i];
        struct h248_value value;
        struct error ignored;
        if (h248_value_read(translation->arena, &translation->from, definition, ber_string(element),
                            &value, &ignored))
            h248_value_write(translation->arena, &translation->to, definition, &value, element);
        else if (translation->from.dialect == H248_BARE)
            ber_verbatim_set(translation->arena, element, ber_string(element));
    }
    /* The bare dialect spells CHOOSE out. */
    if (translation->to.dialect == H248_BARE && list->list.count == 0)
        ber_string_set(translation->arena, BER_APPEND(translation->arena, list), slice_str("$"));
    return false;
}

void h248_wrap_values(struct arena *arena, const struct registry *registry,
                      const struct ber_type *type, void *part)
{
    struct translation translation = {arena, {registry, H248_BARE}, {registry, H248_WRAPPED}};
    ber_walk(type, part, translate, &translation);
}

void h248_bare_values(struct arena *arena, const struct registry *registry,
                      const struct ber_type *type, void *part)
{
    struct translation translation = {arena, {registry, H248_WRAPPED}, {registry, H248_BARE}};
    ber_walk(type, part, translate, &translation);
}
