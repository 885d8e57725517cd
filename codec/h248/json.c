#include "codec/h248/json.h"

#include <math.h>

#include "codec/h248/ids.h"
#include "codec/h248/names.h"
#include "codec/h248/text/tokens.h"
#include "util/utf8.h"

struct builder {
    struct arena *arena;
    const struct h248_vocabulary *vocabulary;
    json_t *container; /* the object or array that takes the next part */
};

json_t *json_of_hex(struct slice octets)
{
    struct buffer digits = {0};
    buffer_add_hex(&digits, octets);
    json_t *string = json_string(buffer_str(&digits));
    buffer_free(&digits);
    return string;
}

static json_t *raw_object(struct slice octets)
{
    return json_pack("{so}", "hex", json_of_hex(octets));
}

json_t *json_of_text(struct slice octets)
{
    if (!utf8_is_valid(octets))
        return raw_object(octets);
    return json_stringn(octets.len > 0 ? octets.ptr : "", octets.len);
}

static json_t *typed_value(const struct builder *builder, const struct ber_node *node)
{
    const struct registry *registry = builder->vocabulary->registry;
    const struct entry *definition = h248_node_definition(registry, node);
    const struct slice element = ber_string(node->value);
    if (ber_is_verbatim(node->value) && slice_starts(element, "\""))
        return json_of_text(slice_of(element.ptr + 1, element.len - 2));
    if (ber_is_verbatim(node->value))
        return json_of_text(element);
    struct h248_value value;
    struct error ignored;
    if (!h248_value_read(builder->arena, builder->vocabulary, definition, element, &value,
                         &ignored))
        return raw_object(element);
    if (value.type == VALUE_BOOLEAN)
        return json_boolean(value.number);
    const struct slice text = h248_value_text(builder->arena, registry, definition, &value);
    int64_t number = 0;
    if (!h248_value_has_octets(&value) && slice_to_integer(text, &number))
        return json_integer(number);
    if (value.type == VALUE_FIXED)
        return json_real(ldexp((double)value.number, -H248_FRACTION_BITS));
    return json_of_text(text);
}

static json_t *bit_names(const struct ber_node *node)
{
    const struct token_set *names =
        BER_IS(node->type, NotifyCompletion) ? &token_completions : &token_audit_items;
    json_t *array = json_array();
    for (size_t bit = 0; bit < ber_bit_count(node->value); bit++) {
        if (!ber_bit(node->value, bit))
            continue;
        json_array_append_new(array, bit < names->count
                                         ? json_string(token_name(names->tokens[bit]))
                                         : json_integer((json_int_t)bit));
    }
    return array;
}

/* The JSON for a node that is shown as one item, or NULL for one that is shown by its parts. */
static json_t *leaf(const struct builder *builder, const struct ber_node *node)
{
    const char *name = h248_node_name(builder->arena, builder->vocabulary->registry, node);
    if (BER_IS(node->type, TerminationID))
        name = h248_termination_text(builder->arena, builder->vocabulary->registry, node->value);
    else if (BER_IS(node->type, MId))
        name = h248_mid_text(builder->arena, node->value);
    else if (BER_IS(node->type, ServiceChangeAddress))
        name = h248_address_text(builder->arena, node->value);
    if (name != NULL)
        return json_of_text(slice_str(name));
    if (h248_node_is_value(node))
        return typed_value(builder, node);

    char extension[TOKEN_EXTENSION_SIZE];
    const long *number = node->value;
    const BOOLEAN_t *boolean = node->value;
    const OBJECT_IDENTIFIER_t *oid = node->value;
    switch (node->type->kind) {
    case BER_NULL:
        return json_true();
    case BER_BOOLEAN:
        return json_boolean(*boolean);
    case BER_INTEGER:
        return json_integer(*number);
    case BER_ENUMERATED:
        name = token_unpack_extension(*number, extension) ? extension
                                                          : ber_enumerator(node->type, *number);
        return name != NULL ? json_string(name) : json_integer(*number);
    case BER_OCTETS:
        return ber_is_verbatim(node->value) ? json_of_text(ber_string(node->value))
                                            : json_of_hex(ber_string(node->value));
    case BER_IA5:
        return json_of_text(ber_string(node->value));
    case BER_BITS:
        return bit_names(node);
    case BER_OID:
        return json_of_hex(slice_of(oid->buf, (size_t)oid->size));
    default:
        return NULL;
    }
}

static bool add_node(void *context, const struct ber_node *node)
{
    const struct builder *builder = context;
    json_t *json = leaf(builder, node);
    if (json == NULL) {
        struct builder inner = *builder;
        json = inner.container = node->type->kind == BER_LIST ? json_array() : json_object();
        ber_walk_parts(node, add_node, &inner);
        if (node->type->kind != BER_LIST && ber_unknown(node->type, node->value).len > 0)
            json_object_set_new(json, "unknown", json_of_hex(ber_unknown(node->type, node->value)));
    }
    if (node->step.member != NULL)
        json_object_set_new(builder->container, node->step.member, json);
    else
        json_array_append_new(builder->container, json);
    return false;
}

json_t *h248_json(const struct h248_vocabulary *vocabulary, const MegacoMessage_t *message)
{
    struct arena arena = {0};
    struct builder builder = {&arena, vocabulary, json_array()};
    ber_walk(BER_TYPE(MegacoMessage), message, add_node, &builder);
    json_t *json = json_incref(json_array_get(builder.container, 0));
    json_decref(builder.container);
    arena_free(&arena);
    return json;
}
