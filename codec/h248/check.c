#include <stdlib.h>

#include "codec/ber/decode.h"
#include "codec/fast/fast.h"
#include "codec/h248/checker.h"
#include "codec/h248/ids.h"
#include "codec/h248/names.h"

static PRINTF_LIKE(3, 4) struct h248_finding *add(struct h248_findings *findings,
                                                  enum h248_level level, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct h248_finding *finding = h248_finding_add(findings, level, format, arguments);
    va_end(arguments);
    return finding;
}

void check_report(struct checker *checker, const struct ber_node *node, enum h248_level level,
                  const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct h248_finding *finding = h248_finding_add(checker->findings, level, format, arguments);
    va_end(arguments);
    if (finding == NULL)
        return;
    finding->field = ber_node_path(checker->findings->arena, node);
    if (checker->locate != NULL)
        finding->position = checker->locate(checker->context, node);
}

static void check_list(struct checker *checker, const struct ber_node *node)
{
    const ber_list *list = node->value;
    /* H.248.1 8 and 8.3 */
    if (list->count == 0 && ber_node_is(node, "transactions"))
        check_report(checker, node, H248_ERROR, "the message holds no transaction");
    if (list->count == 0 && (ber_node_is(node, "actions") || ber_node_is(node, "actionReplies")))
        check_report(checker, node, H248_ERROR, "the transaction holds no action");
    if (list->count == 0 && BER_IS(node->type, TerminationIDList) &&
        !ber_node_is(node, "contextAuditResult"))
        check_report(checker, node, H248_ERROR, "the command names no termination");
    if (!ber_node_is(node, "descriptors"))
        return;

    uint32_t seen = 0;
    const struct ber_type *type = node->type->members[0].type;
    for (int i = 0; i < list->count; i++) {
        const struct ber_node part = {node, {NULL, i}, type, list->array[i]};
        const struct ber_member *chosen = ber_chosen(type, part.value);
        const uint32_t bit = 1U << ber_selector(part.value);
        if (chosen != NULL && seen & bit)
            check_report(checker, &part, H248_ERROR, "the command has a second %s", chosen->name);
        seen |= bit;
    }
}

static void check_termination(struct checker *checker, const struct ber_node *node)
{
    const TerminationID_t *id = node->value;
    for (int i = 0; i < id->wildcard.list.count; i++) {
        const int position = id->wildcard.list.array[i]->buf[0] & H248_WILDCARD_POSITION;
        if (position >= 8 * id->id.size)
            check_report(checker, node, H248_WARNING,
                         "a wildcard starts at bit %d of an ID that has %d bits", position,
                         8 * id->id.size);
    }
}

static void check_item_name(struct checker *checker, const struct ber_node *node)
{
    const struct slice name = ber_string(node->value);
    if (!ber_is_verbatim(node->value) && slice_be16(name, 0) == H248_ANY_ID &&
        slice_be16(name, 2) != H248_ANY_ID)
        check_report(checker, node, H248_ERROR, "the package is a wildcard, and the item is not");
}

static void check_request_id(struct checker *checker, const struct ber_node *node,
                             const RequestID_t *id, int event_count)
{
    if (id == NULL && event_count > 0)
        check_report(checker, node, H248_ERROR, "the events have no request ID");
}

/* H.248.1 7.2.8 */
static void check_addresses(struct checker *checker, const struct ber_node *node,
                            const ServiceChangeAddress_t *address, const MId_t *controller)
{
    if (address != NULL && controller != NULL)
        check_report(checker, node, H248_ERROR,
                     "ServiceChangeAddress and MgcIdToTry must not both be present");
}

static void check_structure(struct checker *checker, const struct ber_node *node)
{
    const struct ber_type *type = node->type;
    const EventsDescriptor_t *events = node->value;
    const SecondEventsDescriptor_t *second = node->value;
    const ServiceChangeParm_t *change = node->value;
    const ServiceChangeResParm_t *result = node->value;
    if (type->kind == BER_LIST)
        check_list(checker, node);
    else if (BER_IS(type, ServiceChangeParm))
        check_addresses(checker, node, change->serviceChangeAddress, change->serviceChangeMgcId);
    else if (BER_IS(type, ServiceChangeResParm))
        check_addresses(checker, node, result->serviceChangeAddress, result->serviceChangeMgcId);
    else if (BER_IS(type, TerminationID))
        check_termination(checker, node);
    else if (BER_IS(type, PkgdName) || BER_IS(type, EventName) || BER_IS(type, SignalName))
        check_item_name(checker, node);
    else if (BER_IS(type, EventsDescriptor))
        check_request_id(checker, node, events->requestID, events->eventList.list.count);
    else if (BER_IS(type, SecondEventsDescriptor))
        check_request_id(checker, node, second->requestID, second->eventList.list.count);
}

/* The restrictions in the comments of H.248.1 B.2 */

static int compare_names(const void *left, const void *right)
{
    const struct slice *a = left;
    const struct slice *b = right;
    if (a->len != b->len)
        return a->len < b->len ? -1 : 1;
    return memcmp(a->ptr, b->ptr, a->len);
}

/* For a list whose elements start with their name. */
static void check_names_differ(struct checker *checker, const struct ber_node *node)
{
    const ber_list *list = node->value;
    if (list->count < 2)
        return;
    const size_t count = (size_t)list->count;
    struct slice *names = arena_new(&checker->scratch, count * sizeof *names);
    for (size_t i = 0; i < count; i++)
        names[i] = ber_string(list->array[i]);
    qsort(names, count, sizeof *names, compare_names);
    for (size_t i = 1; i < count; i++) {
        if (compare_names(&names[i - 1], &names[i]) == 0) {
            check_report(checker, node, H248_WARNING, "the list has one name twice");
            return;
        }
    }
}

static void check_keep_active(struct checker *checker, const struct ber_node *node,
                              const BOOLEAN_t *keep_active, const SignalsDescriptor_t *signals)
{
    if (keep_active != NULL && *keep_active && signals != NULL)
        check_report(checker, node, H248_WARNING, "KeepActive stands beside embedded signals");
}

static bool asks_for_values_only(const struct ber_node *node)
{
    return ber_node_is(node, "auditToken") &&
           ber_node_is(node->parent->parent, "auditCapRequest") &&
           (ber_bit(node->value, AuditDescriptor__auditToken_digitMapToken) ||
            ber_bit(node->value, AuditDescriptor__auditToken_packagesToken));
}

static void check_restrictions(struct checker *checker, const struct ber_node *node)
{
    const RequestedActions_t *actions = node->value;
    const SecondRequestedActions_t *second = node->value;
    if (BER_IS(node->type, StatisticsDescriptor) || ber_node_is(node, "sigParList") ||
        (ber_node_is(node, "eventParList") && BER_IS(node->parent->type, ObservedEvent)))
        check_names_differ(checker, node);
    else if (BER_IS(node->type, RequestedActions))
        check_keep_active(checker, node, actions->keepActive, actions->signalsDescriptor);
    else if (BER_IS(node->type, SecondRequestedActions))
        check_keep_active(checker, node, second->keepActive, second->signalsDescriptor);
    else if (asks_for_values_only(node))
        check_report(checker, node, H248_WARNING,
                     "AuditCapability cannot ask for DigitMap or Packages");
}

/* Most messages show it by their first value, which saves a walk of its own. */
static void decide_dialect(struct checker *checker, const struct ber_node *value)
{
    const struct ber_node *top = value;
    while (top->parent != NULL)
        top = top->parent;
    checker->undecided->dialect = h248_element_dialect(ber_string(value->value)) == H248_WRAPPED
                                      ? H248_WRAPPED
                                      : h248_dialect_of(top->value, H248_AUTO);
    checker->undecided = NULL;
}

static bool visit(void *context, const struct ber_node *node)
{
    struct checker *checker = context;
    const enum ber_kind kind = node->type->kind;
    if (checker->version != H248_HIGHEST_VERSION || (kind != BER_OCTETS && kind != BER_INTEGER))
        check_version(checker, node);
    if (kind == BER_OCTETS && h248_node_is_value(node)) {
        if (checker->undecided != NULL)
            decide_dialect(checker, node);
        check_values(checker, node);
    } else if (kind == BER_OCTETS) {
        check_structure(checker, node);
    } else if (kind == BER_SEQUENCE || kind == BER_LIST) {
        check_structure(checker, node);
        check_restrictions(checker, node);
        check_values(checker, node);
    } else if (kind == BER_BITS) {
        check_restrictions(checker, node);
    } else if (kind == BER_IA5) {
        check_strings(checker, node);
    }
    if (checker->scratch.blocks != NULL)
        arena_reset(&checker->scratch);
    return true;
}

void h248_check(const struct h248_vocabulary *vocabulary, const MegacoMessage_t *message,
                struct h248_findings *findings, h248_locator *locate, const void *context)
{
    struct checker checker = {.vocabulary = vocabulary,
                              .findings = findings,
                              .version = message->mess.version,
                              .locate = locate,
                              .context = context};
    ber_walk(BER_TYPE(MegacoMessage), message, visit, &checker);
    arena_free(&checker.scratch);
}

void h248_check_octets(struct slice octets, struct h248_findings *findings)
{
    struct arena arena = {0};
    struct ber_fault fault;
    struct h248_finding *finding = NULL;
    if (!ber_decode_value(&arena, BER_TYPE(MegacoMessage), octets, BER_STRICT,
                          arena_new(&arena, sizeof(MegacoMessage_t)), &fault))
        finding = add(findings, H248_WARNING, "%s", fault.reason.text);
    if (finding != NULL) {
        finding->field = ber_fault_path(findings->arena, &fault);
        finding->has_offset = true;
        finding->offset = fault.offset;
    }
    arena_free(&arena);
}

MegacoMessage_t *h248_decode_checked(struct arena *arena, struct h248_vocabulary *vocabulary,
                                     struct slice octets, struct h248_findings *findings,
                                     struct h248_fault *fault)
{
    /* The fast path takes nothing that BER forbids. */
    MegacoMessage_t *message = fast_decode(arena, octets);
    if (message == NULL && (message = h248_decode(arena, octets, fault)) != NULL)
        h248_check_octets(octets, findings);
    if (message == NULL)
        return NULL;
    struct checker checker = {.vocabulary = vocabulary,
                              .undecided = vocabulary->dialect == H248_AUTO ? vocabulary : NULL,
                              .findings = findings,
                              .version = message->mess.version};
    ber_walk(BER_TYPE(MegacoMessage), message, visit, &checker);
    arena_free(&checker.scratch);
    return message;
}
