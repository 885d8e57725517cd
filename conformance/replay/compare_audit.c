/* Statistics, and descriptors that a command audits. Each side is flattened into facts, keyed by
 * names rather than by positions. A gateway may report more or less than another, so only facts
 * that both have are compared. */
#include "codec/h248/names.h"
#include "codec/h248/text/print.h"
#include "codec/h248/text/tokens.h"
#include "conformance/replay/addresses.h"
#include "conformance/replay/playing.h"

struct fact {
    struct fact *next;
    const char *key;
    const struct entry *definition; /* of a value; else NULL */
    struct buffer value;
};

struct collector {
    struct arena *arena;
    struct h248_vocabulary vocabulary;
    struct fact *facts;
};

static const struct {
    AuditReturnParameter_PR descriptor;
    size_t token;
} comparable[] = {
    {AuditReturnParameter_PR_mediaDescriptor, AuditDescriptor__auditToken_mediaToken},
    {AuditReturnParameter_PR_eventsDescriptor, AuditDescriptor__auditToken_eventsToken},
    {AuditReturnParameter_PR_signalsDescriptor, AuditDescriptor__auditToken_signalsToken},
    {AuditReturnParameter_PR_statisticsDescriptor, AuditDescriptor__auditToken_statsToken},
};

/* What a node adds to the key of the facts below it, or NULL. */
static const char *key_part(const struct collector *collector, const struct ber_node *node)
{
    if (ber_node_is(node, "oneStream"))
        return "Stream 1";
    if (BER_IS(node->type, StreamDescriptor)) {
        const StreamDescriptor_t *stream = node->value;
        return arena_printf(collector->arena, "Stream %ld", stream->streamID);
    }
    if (node->type->kind != BER_SEQUENCE)
        return node->type->kind < BER_SEQUENCE ? node->step.member : NULL;
    return h248_node_owner_name(collector->arena, collector->vocabulary.registry, node);
}

static const char *key_of(const struct collector *collector, const struct ber_node *node)
{
    const char *above = node->parent != NULL ? key_of(collector, node->parent) : "";
    const char *part = key_part(collector, node);
    return part != NULL ? arena_printf(collector->arena, "%s %s", above, part) : above;
}

static struct fact *find_fact(struct fact *list, const char *key)
{
    while (list != NULL && strcmp(list->key, key) != 0)
        list = list->next;
    return list;
}

static const char *leaf_text(const struct collector *collector, const struct ber_node *node)
{
    const long *number = node->value;
    const BOOLEAN_t *boolean = node->value;
    if (h248_node_is_value(node)) {
        const struct entry *definition = h248_node_definition(collector->vocabulary.registry, node);
        /* Without a table there is no telling whether it is a measurement. */
        if (definition == NULL || definition->flags & ENTRY_VARIES ||
            locations_part(definition) != STORED_NOTHING ||
            addresses_form(definition) > FORM_HARMLESS)
            return NULL;
        const char *text =
            h248_print_value(collector->arena, &collector->vocabulary, definition, node->value);
        /* A value that holds an address went out with ours. */
        return addresses_replace(collector->arena, slice_str(text), "(address)").ptr;
    }
    if (node->type->kind == BER_BOOLEAN)
        return *boolean ? "ON" : "OFF";
    if (node->type->kind == BER_ENUMERATED && ber_enumerator(node->type, *number) != NULL)
        return ber_enumerator(node->type, *number);
    if (node->type->kind == BER_ENUMERATED || node->type->kind == BER_INTEGER)
        return arena_printf(collector->arena, "%ld", *number);
    return NULL;
}

static bool collect(void *context, const struct ber_node *node)
{
    struct collector *collector = context;
    const char *text = leaf_text(collector, node);
    if (text != NULL) {
        const char *key = key_of(collector, node);
        struct fact *fact = find_fact(collector->facts, key);
        if (fact == NULL) {
            *ARENA_NEW(collector->arena, fact) =
                (struct fact){.next = collector->facts, .key = key};
            if (h248_node_is_value(node))
                fact->definition = h248_node_definition(collector->vocabulary.registry, node);
            collector->facts = fact;
        }
        buffer_printf(&fact->value, "%s%s", fact->value.len > 0 ? ", " : "", text);
    }
    /* Descriptions are full of addresses, and are compared when they are set. */
    return !BER_IS(node->type, LocalRemoteDescriptor);
}

static struct fact *facts_of(const struct comparison *comparison, const MegacoMessage_t *message,
                             const TerminationAudit_t *descriptors, AuditReturnParameter_PR kind)
{
    struct collector collector = {comparison->player->arena,
                                  plan_vocabulary(comparison->player->plan, message), NULL};
    for (int i = 0; descriptors != NULL && i < descriptors->list.count; i++) {
        if (descriptors->list.array[i]->present == kind)
            ber_walk(BER_TYPE(AuditReturnParameter), descriptors->list.array[i], collect,
                     &collector);
    }
    return collector.facts;
}

static void free_facts(struct fact *fact)
{
    for (; fact != NULL; fact = fact->next)
        buffer_free(&fact->value);
}

static void compare_descriptor(const struct comparison *comparison, AuditReturnParameter_PR kind,
                               const char *name)
{
    const struct exchange *exchange = comparison->exchange;
    struct fact *captured =
        facts_of(comparison, exchange->reply_message, comparison->captured->descriptors, kind);
    struct fact *live =
        facts_of(comparison, exchange->live_message, comparison->live->descriptors, kind);
    /* Statistics depend on the packages that a gateway has; the rest is what the controller set. */
    if (captured != NULL && live == NULL && kind != AuditReturnParameter_PR_statisticsDescriptor)
        compare_differs(comparison, name, "the audited descriptor", "absent or empty");
    for (struct fact *fact = captured; fact != NULL; fact = fact->next) {
        struct fact *other = find_fact(live, fact->key);
        if (other == NULL)
            continue;
        const struct slice expected = buffer_slice(&fact->value);
        const struct slice actual = buffer_slice(&other->value);
        if (!slice_equal(expected, actual) &&
            !counts_may_differ(comparison->player, comparison->captured->terminations[0],
                               fact->definition, expected, actual))
            compare_differs(comparison,
                            arena_printf(comparison->player->arena, "%s%s", name, fact->key),
                            buffer_str(&fact->value), buffer_str(&other->value));
    }
    free_facts(captured);
    free_facts(live);
}

void compare_audits(const struct comparison *comparison)
{
    const AuditDescriptor_t *audit = comparison->asked->asked.audit;
    /* Capabilities are what one gateway may have and another not. */
    if (comparison->asked->command->present == Command_PR_auditCapRequest)
        return;
    /* What is outside a call was provisioned, or set before the capture. */
    if (comparison->asked->action->contextId == H248_CONTEXT_NULL)
        return;
    for (size_t i = 0; i < COUNT_OF(comparable); i++) {
        const bool asked = audit != NULL && audit->auditToken != NULL &&
                           ber_bit(audit->auditToken, comparable[i].token);
        if (comparable[i].descriptor == AuditReturnParameter_PR_statisticsDescriptor
                ? !comparison->exchange->is_blind
                : asked)
            compare_descriptor(comparison, comparable[i].descriptor,
                               token_name(token_audit_items.tokens[comparable[i].token]));
    }
}
