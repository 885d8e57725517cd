#include <inttypes.h>

#include "codec/h248/checker.h"
#include "codec/h248/names.h"
#include "util/utf8.h"

/* H.248.1 A.2, at PropertyParm */
static void check_form(struct checker *checker, const struct ber_node *node,
                       struct h248_values values)
{
    if (values.form == H248_RELATION && values.count != 1)
        check_report(checker, node, H248_ERROR, "a relation needs one value, and has %d",
                     values.count);
    if (values.form == H248_RANGE && values.count != 2)
        check_report(checker, node, H248_ERROR, "a range needs two values, and has %d",
                     values.count);
}

/* H.248.1 A.2, at ServiceChangeParm */
static void check_reason(struct checker *checker, const struct ber_node *node, struct slice reason)
{
    uint64_t code = 0;
    struct slice rest = reason;
    if (!slice_to_unsigned(slice_cut(&rest, ' '), 10, UINT16_MAX, &code))
        check_report(checker, node, H248_WARNING, "the reason %s does not start with its code",
                     utf8_quote(&checker->scratch, reason));
}

static const char *owner_name(struct checker *checker, const struct ber_node *element)
{
    const char *name = h248_node_owner_name(&checker->scratch, checker->vocabulary->registry,
                                            element->parent->parent);
    return name != NULL ? name : h248_reason_definition.name;
}

static void check_meaning(struct checker *checker, const struct ber_node *node,
                          const struct entry *definition, const struct h248_value *value)
{
    if (definition == &h248_reason_definition) {
        check_reason(checker, node, value->octets);
        return;
    }
    if (h248_value_has_octets(value) ||
        h248_value_name(checker->vocabulary->registry, definition, value->number) != NULL)
        return;
    if (definition->type == VALUE_ENUM &&
        (definition->first_child != NULL || definition->extends != NULL))
        check_report(checker, node, H248_NOTE, "the tables have no value %" PRId64 " for %s",
                     value->number, owner_name(checker, node));
    if (definition->has_range &&
        (value->number < definition->min || value->number > definition->max))
        check_report(checker, node, H248_WARNING, "%s: %" PRId64 " is outside its package's range",
                     owner_name(checker, node), value->number);
}

static void check_element(struct checker *checker, const struct ber_node *node)
{
    const struct h248_vocabulary *vocabulary = checker->vocabulary;
    const struct entry *definition = h248_node_definition(vocabulary->registry, node);
    const struct slice element = ber_string(node->value);
    const bool bare = vocabulary->dialect == H248_BARE;
    struct h248_value value;
    struct error error;
    if (h248_value_read(&checker->scratch, vocabulary, definition, element, &value, &error)) {
        if (definition != NULL)
            check_meaning(checker, node, definition, &value);
    } else if (!bare || !h248_value_may_be_unknown(definition, element)) {
        /* Without a confirmed row, the fault may be the table's. */
        const bool certain = definition != NULL && definition->type != VALUE_UNTYPED &&
                             !entry_is_provisional(definition);
        check_report(checker, node, certain ? H248_ERROR : H248_WARNING, "%s: %s",
                     owner_name(checker, node), error.text);
    }
}

void check_values(struct checker *checker, const struct ber_node *node)
{
    const ber_list *list = node->value;
    if (BER_IS(node->type, PropertyParm))
        check_form(checker, node, h248_property_values(node->value));
    else if (BER_IS(node->type, EventParameter))
        check_form(checker, node, h248_event_values(node->value));
    else if (BER_IS(node->type, SigParameter))
        check_form(checker, node, h248_signal_values(node->value));
    else if (ber_node_is(node, "serviceChangeReason") && list->count != 1)
        check_report(checker, node, H248_ERROR, "a ServiceChange needs one reason, and has %d",
                     list->count);
    else if (h248_node_is_value(node) && !ber_is_verbatim(node->value))
        check_element(checker, node);
}
