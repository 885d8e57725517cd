#include "codec/h248/checker.h"
#include "codec/h248/text/tokens.h"

enum {
    OTP_BOTH = 3 /* SignalDirection, as Erlang/OTP numbers it */
};

/* All the module's other extension additions came with version 3. */
static const struct {
    const asn_TYPE_descriptor_t *owner;
    const char *member;
} added_in_2[] = {
    {&asn_DEF_TopologyRequest, "streamID"},
    {&asn_DEF_ServiceChangeParm, "serviceChangeInfo"},
    {&asn_DEF_AuditDescriptor, "auditPropertyToken"},
    {&asn_DEF_DigitMapValue, "durationTimer"},
};

long h248_member_version(const struct ber_node *node)
{
    const struct ber_type *owner = node->parent->type;
    if (owner->root_count == owner->member_count)
        return 1;
    for (size_t i = 0; i < COUNT_OF(added_in_2); i++) {
        if (owner->source == added_in_2[i].owner && ber_node_is(node, added_in_2[i].member))
            return 2;
    }
    for (uint32_t i = owner->root_count; i < owner->member_count; i++) {
        if (owner->members[i].name == node->step.member)
            return 3;
    }
    return 1;
}

static void require(struct checker *checker, const struct ber_node *node, long version,
                    const char *what)
{
    if (checker->version >= 1 && checker->version < version)
        check_report(checker, node, H248_ERROR,
                     "%s needs version %ld, and the message is version %ld", what, version,
                     checker->version);
}

static void check_enumeration(struct checker *checker, const struct ber_node *node)
{
    const long *number = node->value;
    char extension[TOKEN_EXTENSION_SIZE];
    if (BER_IS(node->type, MuxType) && *number == MuxType_nx64k)
        require(checker, node, 2, "nx64k");
    else if (BER_IS(node->type, SignalDirection) && *number == OTP_BOTH)
        check_report(checker, node, H248_WARNING,
                     "the direction 3 is read as \"both\", as Erlang/OTP means it; others send 2");
    else if (ber_enumerator(node->type, *number) == NULL &&
             !token_unpack_extension(*number, extension))
        check_report(checker, node,
                     checker->version > H248_HIGHEST_VERSION ? H248_NOTE : H248_ERROR,
                     "%ld is no value of %s up to version %d", *number, node->type->source->name,
                     H248_HIGHEST_VERSION);
}

static void check_bits(struct checker *checker, const struct ber_node *node)
{
    const bool completion = BER_IS(node->type, NotifyCompletion);
    if (completion && ber_bit(node->value, NotifyCompletion_onIteration))
        require(checker, node, 3, "onIteration");
    size_t bit = completion ? token_completions.count : token_audit_items.count;
    while (bit < ber_bit_count(node->value) && !ber_bit(node->value, bit))
        bit++;
    if (bit < ber_bit_count(node->value))
        check_report(checker, node, H248_WARNING,
                     "bit %zu is set, and has no name up to version %d", bit, H248_HIGHEST_VERSION);
}

/* An unknown field leaves the rest readable. An unknown alternative is all there is to its place.
 */
static void check_unknown(struct checker *checker, const struct ber_node *node)
{
    const struct slice unknown = ber_unknown(node->type, node->value);
    const bool choice = node->type->kind == BER_CHOICE;
    if (unknown.len > 0)
        check_report(checker, node,
                     choice && checker->version <= H248_HIGHEST_VERSION ? H248_ERROR : H248_NOTE,
                     "the tag %02x is no %s of %s up to version %d", slice_octet(unknown, 0),
                     choice ? "alternative" : "field", node->type->source->name,
                     H248_HIGHEST_VERSION);
}

void check_version(struct checker *checker, const struct ber_node *node)
{
    const enum ber_kind kind = node->type->kind;
    const ber_list *list = node->value;
    if (checker->version < H248_HIGHEST_VERSION && node->parent != NULL &&
        node->step.member != NULL)
        require(checker, node, h248_member_version(node), node->step.member);
    if ((checker->version < 1 || checker->version > H248_HIGHEST_VERSION) &&
        ber_node_is(node, "version"))
        check_report(checker, node, H248_WARNING, "version %ld is not known, and is read as %d",
                     checker->version, H248_HIGHEST_VERSION);

    if (kind == BER_ENUMERATED)
        check_enumeration(checker, node);
    else if (kind == BER_BITS)
        check_bits(checker, node);
    else if (kind == BER_SEQUENCE || kind == BER_CHOICE)
        check_unknown(checker, node);
    else if (kind == BER_LIST && list->count > 1 && ber_node_is(node, "terminationID"))
        require(checker, node, 3, "a list of terminations"); /* H.248.1 A.2 note 2 */
}
