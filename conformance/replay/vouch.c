#include "conformance/replay/vouch.h"

#include "codec/h248/names.h"
#include "conformance/replay/locations.h"
#include "util/endpoint.h"

struct inspection {
    struct arena *arena;
    const struct h248_vocabulary *vocabulary;
    const char *doubt;
};

bool vouch_text_is_doubtful(struct slice text)
{
    return slice_has(text, '.') || slice_has(text, ':');
}

static bool is_in_description(const struct ber_node *value)
{
    return BER_IS(value->parent->parent->parent->type, PropertyGroup);
}

static bool is_doubtful_value(const struct inspection *inspection, const struct ber_node *node)
{
    const struct entry *definition = h248_node_definition(inspection->vocabulary->registry, node);
    const struct slice element = ber_string(node->value);
    struct h248_value value;
    struct error ignored;
    if (!h248_value_read(inspection->arena, inspection->vocabulary, definition, element, &value,
                         &ignored))
        return element.len >= IP4_LENGTH;
    if (definition != NULL && definition->flags & ENTRY_SDP && is_in_description(node))
        return false;
    if (locations_part(definition) != STORED_NOTHING && !is_in_description(node))
        return locations_part(definition) == STORED_SCRIPT &&
               locations_script_is_doubtful(value.octets);
    if (value.type == VALUE_OCTETS)
        return value.octets.len >= IP4_LENGTH;
    return value.type == VALUE_STRING && vouch_text_is_doubtful(value.octets);
}

/* The name of the property or parameter that a value belongs to. */
static const char *owner_name(const struct inspection *inspection, const struct ber_node *value)
{
    const char *text = h248_node_owner_name(inspection->arena, inspection->vocabulary->registry,
                                            value->parent->parent);
    return arena_printf(inspection->arena, "the value of %s",
                        text != NULL ? text : value->parent->step.member);
}

static bool inspect(void *context, const struct ber_node *node)
{
    struct inspection *inspection = context;
    const struct ber_type *type = node->type;
    if (inspection->doubt != NULL)
        return false;
    if (BER_IS(type, MId) || BER_IS(type, ServiceChangeAddress) || BER_IS(type, NonStandardData))
        inspection->doubt = node->step.member;
    else if ((type->kind == BER_SEQUENCE || type->kind == BER_CHOICE) &&
             ber_unknown(type, node->value).len > IP4_LENGTH)
        inspection->doubt = "an unknown extension";
    else if (h248_node_is_value(node) && is_doubtful_value(inspection, node))
        inspection->doubt = owner_name(inspection, node);
    return true;
}

const char *vouch_for_request(struct arena *arena, const struct h248_vocabulary *vocabulary,
                              const TransactionRequest_t *request)
{
    struct inspection inspection = {arena, vocabulary, NULL};
    ber_walk(BER_TYPE(TransactionRequest), request, inspect, &inspection);
    return inspection.doubt;
}
