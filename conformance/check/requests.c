#include "conformance/check/requests.h"

#include "codec/h248/ids.h"
#include "codec/h248/names.h"
#include "codec/h248/sdp.h"

enum {
    MOST_TRIPLES = 256 /* of one topology, which are compared in pairs */
};

struct visit {
    const struct order *order;
    Command_t *command;
};

#define BLAME(order, rule, ...)                                                                    \
    blame((order)->checker, rule, (order)->sender->name, (order)->checker->now.frame, 0,           \
          __VA_ARGS__)

/* Where the names of the text encoding prove a breach, and binary IDs only suggest it. */
static void blame_by_name(const struct order *order, enum check_rule_name rule, const char *detail,
                          const char *doubt)
{
    struct checker *checker = order->checker;
    if (order->is_text)
        BLAME(order, rule, "%s", detail);
    else
        suspect(checker, rule, order->sender->name, checker->now.frame, 0,
                arena_printf(&checker->scratch, "%s, unless %s", detail, doubt));
}

bool item_is(const struct entry *item, const char *package, const char *name)
{
    return item != NULL && strcmp(item->name, name) == 0 &&
           strcmp(item->parent->name, package) == 0;
}

static bool has_wildcard(const PkgdName_t *name)
{
    return ber_is_verbatim(name) ? slice_has(ber_string(name), '*')
                                 : slice_be16(ber_string(name), 2) == H248_ANY_ID;
}

/* Signals */

static const struct entry *definition_of(const struct order *order, const struct entry *item,
                                         const Name_t *name)
{
    return h248_parameter_of(order->vocabulary->registry, item, ENTRY_PARAMETER, name);
}

static const SigParameter_t *find_parameter(const struct order *order, const Signal_t *signal,
                                            const struct entry *item, const char *name)
{
    for (int i = 0; i < signal->sigParList.list.count; i++) {
        const SigParameter_t *parameter = signal->sigParList.list.array[i];
        const struct entry *definition = definition_of(order, item, &parameter->sigParameterName);
        if (definition != NULL && strcmp(definition->name, name) == 0)
            return parameter;
    }
    return NULL;
}

static void judge_parameters(const struct order *order, const Signal_t *signal,
                             const struct entry *item, enum check_rule_name rule)
{
    /* One that the tables lack may stand for the missing one, in a later text of the package. */
    for (int i = 0; i < signal->sigParList.list.count; i++) {
        if (definition_of(order, item, &signal->sigParList.list.array[i]->sigParameterName) == NULL)
            return;
    }
    for (const struct entry *row = item->first_child; row != NULL; row = row->next) {
        if (row->flags & ENTRY_REQUIRED && find_parameter(order, signal, item, row->name) == NULL) {
            BLAME(order, rule, "%s/%s has no %s", item->parent->name, item->name, row->name);
            return;
        }
    }
}

static void judge_listing(const struct order *order, const Signal_t *signal,
                          const struct entry *item)
{
    static const char *const fields[] = {"fr", "to", "cc", "dt", "sb", "sz"};
    const SigParameter_t *identity = find_parameter(order, signal, item, "mi");
    if (identity == NULL || identity->value.list.count > 0)
        return;
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        if (find_parameter(order, signal, item, fields[i]) != NULL) {
            BLAME(order, CONTROLLER_LISTING, "it has %s too", fields[i]);
            return;
        }
    }
}

static void judge_signal(const struct visit *visit, const Signal_t *signal, bool is_embedded)
{
    static const struct {
        const char *package;
        const char *name;
        enum check_rule_name rule;
    } demands[] = {{"mess", "sm", CONTROLLER_SM},
                   {"delmess", "dm", CONTROLLER_DM},
                   {"sminf", "mi", CONTROLLER_MI},
                   {"recmess", "rm", CONTROLLER_RM}};
    const struct order *order = visit->order;
    const struct registry *registry = order->vocabulary->registry;
    const struct entry *item = h248_item_of(registry, ENTRY_SIGNAL, &signal->signalName);
    if (has_wildcard(&signal->signalName))
        BLAME(
            order, CONTROLLER_SIGNAL_ID, "it asks for %s",
            h248_item_text(&order->checker->scratch, registry, ENTRY_SIGNAL, &signal->signalName));
    /* H.248.1 7.1.11: with KeepActive it only names a signal that is playing, and starts none. */
    if (item == NULL || entry_is_provisional(item) ||
        (signal->keepActive != NULL && *signal->keepActive))
        return;
    if (signal->sigType != NULL && *signal->sigType == SignalType_timeOut &&
        signal->duration == NULL && item->flags & (ENTRY_BRIEF | ENTRY_ON_OFF))
        BLAME(order, CONTROLLER_DURATION, "%s/%s has none", item->parent->name, item->name);
    for (size_t i = 0; i < COUNT_OF(demands); i++) {
        if (item_is(item, demands[i].package, demands[i].name))
            judge_parameters(order, signal, item, demands[i].rule);
    }
    if (item_is(item, "sminf", "mi"))
        judge_listing(order, signal, item);
    if (!is_embedded)
        readiness_judge(order, visit->command, item);
}

/* Events */

static void judge_event(const struct order *order, const PkgdName_t *name, bool has_digit_map,
                        EventParameter_t *const *parameters, int count)
{
    const struct registry *registry = order->vocabulary->registry;
    const struct entry *package = h248_package_of(registry, name);
    const struct entry *item = h248_item_of(registry, ENTRY_EVENT, name);
    if (package != NULL && has_wildcard(name))
        item = registry_by_name(registry, package, ENTRY_EVENT, slice_str("ce"));
    if (item_is(item, "dd", "ce") && !has_digit_map)
        BLAME(order, CONTROLLER_DIGIT_MAP, "%s has none",
              h248_item_text(&order->checker->scratch, registry, ENTRY_EVENT, name));
    if (!item_is(item, "msrpstat", "mquota"))
        return;
    for (int i = 0; i < count; i++) {
        const struct entry *row = definition_of(order, item, &parameters[i]->eventParameterName);
        if (row == NULL || strcmp(row->name, "statrep") != 0)
            return;
    }
    BLAME(order, CONTROLLER_QUOTA, "it has none of msq, mrq, msv, mrv and tm");
}

static bool is_in_event(const struct ber_node *node)
{
    while (node != NULL && !BER_IS(node->type, RequestedEvent))
        node = node->parent;
    return node != NULL;
}

static bool visit_item(void *context, const struct ber_node *node)
{
    const struct visit *visit = context;
    const RequestedEvent_t *first = node->value;
    const SecondRequestedEvent_t *second = node->value;
    if (BER_IS(node->type, Signal))
        judge_signal(visit, node->value, is_in_event(node));
    else if (BER_IS(node->type, RequestedEvent))
        judge_event(visit->order, &first->pkgdName,
                    first->eventAction != NULL && first->eventAction->eventDM != NULL,
                    first->evParList.list.array, first->evParList.list.count);
    else if (BER_IS(node->type, SecondRequestedEvent))
        judge_event(visit->order, &second->pkgdName,
                    second->eventAction != NULL && second->eventAction->eventDM != NULL,
                    second->evParList.list.array, second->evParList.list.count);
    return !BER_IS(node->type, Signal) && !BER_IS(node->type, EventParameter);
}

/* Media */

/* An empty value may be meant to take the filter away. */
static bool sets_filter(const struct order *order, const LocalControlDescriptor_t *control,
                        const char *name)
{
    for (int i = 0; i < control->propertyParms.list.count; i++) {
        const PropertyParm_t *property = control->propertyParms.list.array[i];
        const struct entry *item =
            h248_item_of(order->vocabulary->registry, ENTRY_PROPERTY, &property->name);
        struct h248_value value;
        struct error ignored;
        if (item_is(item, "mf", name) && property->value.list.count == 1 &&
            h248_value_read(&order->checker->scratch, order->vocabulary, item,
                            ber_string(property->value.list.array[0]), &value, &ignored))
            return value.octets.len > 0;
    }
    return false;
}

static void judge_filters(const struct order *order, const LocalControlDescriptor_t *control)
{
    static const char *const rivals[][2] = {{"imf", "imfr"}, {"omf", "omfr"}};
    for (size_t i = 0; control != NULL && i < COUNT_OF(rivals); i++) {
        if (sets_filter(order, control, rivals[i][0]) && sets_filter(order, control, rivals[i][1]))
            blame_by_name(order, CONTROLLER_ONE_FILTER,
                          arena_printf(&order->checker->scratch, "it has both mf/%s and mf/%s",
                                       rivals[i][0], rivals[i][1]),
                          "that ID means another property, as the draft gives imfr and omfr one");
    }
}

static void judge_descriptions(const struct order *order, const LocalRemoteDescriptor_t *descriptor,
                               uint16_t stream)
{
    for (int i = 0; descriptor != NULL && i < descriptor->propGrps.list.count; i++) {
        struct sdp sdp = {0};
        struct error ignored;
        if (!h248_sdp_read(&order->checker->scratch, order->vocabulary,
                           descriptor->propGrps.list.array[i], &sdp, &ignored))
            continue;
        size_t count = 0;
        bool has_messaging = false;
        for (size_t j = 0; j < sdp.count; j++) {
            count += sdp.lines[j].letter == 'm';
            has_messaging |=
                sdp.lines[j].letter == 'm' && slice_starts(sdp.lines[j].value, "message ");
        }
        if (has_messaging && count > 1)
            BLAME(order, CONTROLLER_OWN_STREAM, "one description of stream %u has %zu m= lines",
                  stream, count);
    }
}

static void judge_media(const struct order *order, const MediaDescriptor_t *media)
{
    for (int i = 0; i < h248_stream_count(media); i++) {
        uint16_t id = 0;
        const StreamParms_t *parms = h248_stream_at(media, i, &id);
        judge_filters(order, parms->localControlDescriptor);
        judge_descriptions(order, parms->localDescriptor, id);
        judge_descriptions(order, parms->remoteDescriptor, id);
    }
}

static void judge_command(const struct order *order, Command_t *command)
{
    const AmmRequest_t *request = h248_amm_request(command);
    struct visit visit = {order, command};
    for (int i = 0; request != NULL && i < request->descriptors.list.count; i++) {
        const AmmDescriptor_t *descriptor = request->descriptors.list.array[i];
        if (descriptor->present == AmmDescriptor_PR_mediaDescriptor)
            judge_media(order, &descriptor->choice.mediaDescriptor);
        else if (descriptor->present == AmmDescriptor_PR_eventsDescriptor ||
                 descriptor->present == AmmDescriptor_PR_signalsDescriptor)
            ber_walk(BER_TYPE(AmmDescriptor), descriptor, visit_item, &visit);
    }
}

/* Topologies */

static const char *text_of(const struct order *order, const TerminationID_t *id)
{
    return h248_termination_text(&order->checker->scratch, order->vocabulary->registry, id);
}

static void judge_choose(const struct order *order, const TerminationID_t *id)
{
    if (h248_termination_kind(id) != H248_TERMINATION_CHOOSE)
        return;
    const char *text = text_of(order, id);
    const bool has_fixed_part = ber_is_verbatim(&id->id) || (h248_termination_number(id) &
                                                             ~h248_termination_open_bits(id)) != 0;
    if (has_fixed_part && strcmp(text, "$") != 0)
        blame_by_name(order, CONTROLLER_WHOLE_CHOOSE,
                      arena_printf(&order->checker->scratch, "it names %s", text),
                      "that is the plain CHOOSE of this gateway's layout");
}

/* What ALL takes in is not known. */
static bool is_same_end(const TerminationID_t *a, const TerminationID_t *b)
{
    const enum h248_termination_kind kind = h248_termination_kind(a);
    return kind != H248_TERMINATION_ALL && kind == h248_termination_kind(b) &&
           h248_termination_is_same(a, b);
}

static bool is_same_pair(const TopologyRequest_t *a, const TopologyRequest_t *b)
{
    return (is_same_end(&a->terminationFrom, &b->terminationFrom) &&
            is_same_end(&a->terminationTo, &b->terminationTo)) ||
           (is_same_end(&a->terminationFrom, &b->terminationTo) &&
            is_same_end(&a->terminationTo, &b->terminationFrom));
}

static void judge_topology(const struct order *order, TopologyRequest_t *const *triples, int count)
{
    for (int i = 0; i < count && i < MOST_TRIPLES; i++) {
        const TopologyRequest_t *triple = triples[i];
        judge_choose(order, &triple->terminationFrom);
        judge_choose(order, &triple->terminationTo);
        int other = 0;
        while (other < i && ((triples[other]->streamID == NULL) == (triple->streamID == NULL) ||
                             !is_same_pair(triples[other], triple)))
            other++;
        if (other < i)
            BLAME(order, CONTROLLER_ONE_SCOPE, "%s and %s stand in it with one and without",
                  text_of(order, &triple->terminationFrom), text_of(order, &triple->terminationTo));
    }
}

void requests_judge(const struct order *order)
{
    for (int i = 0; i < order->request->actions.list.count; i++) {
        const ActionRequest_t *action = order->request->actions.list.array[i];
        const ContextRequest_t *attributes = action->contextRequest;
        if (attributes != NULL && attributes->topologyReq != NULL)
            judge_topology(order, attributes->topologyReq->list.array,
                           attributes->topologyReq->list.count);
        for (int j = 0; j < action->commandRequests.list.count; j++)
            judge_command(order, &action->commandRequests.list.array[j]->command);
    }
}
