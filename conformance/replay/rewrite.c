#include "conformance/replay/rewrite.h"

#include "codec/h248/ids.h"
#include "codec/h248/sdp.h"
#include "conformance/replay/addresses.h"
#include "conformance/replay/locations.h"

/* For a context that the captured gateway did not have. Its captured number may well be somebody's
 * call on the live one. */
enum {
    ABSENT_CONTEXT = 0x7ffffff0
};

void stand_ins_free(struct stand_ins *stand_ins)
{
    map_free(&stand_ins->contexts, NULL);
    map_free(&stand_ins->terminations, NULL);
    map_free(&stand_ins->latest, NULL);
    map_free(&stand_ins->peer_uris, NULL);
    map_free(&stand_ins->locations, NULL);
    map_free(&stand_ins->identities, NULL);
}

/* IDs */

static struct slice context_key(struct arena *arena, ContextID_t id)
{
    return slice_str(arena_printf(arena, "context %lu", id));
}

void rewrite_learn_context(struct stand_ins *stand_ins, ContextID_t captured, ContextID_t live)
{
    ContextID_t *learnt = arena_new(stand_ins->arena, sizeof *learnt);
    *learnt = live;
    map_put(&stand_ins->contexts, MAP_KEY(captured), learnt);
    map_put(&stand_ins->latest, context_key(stand_ins->arena, live), learnt);
}

ContextID_t rewrite_context(const struct stand_ins *stand_ins, ContextID_t captured)
{
    if (!h248_context_is_specific(captured))
        return captured;
    const ContextID_t *live = map_get(&stand_ins->contexts, MAP_KEY(captured));
    return live != NULL ? *live : ABSENT_CONTEXT;
}

void rewrite_learn_termination(struct stand_ins *stand_ins, const TerminationID_t *captured,
                               TerminationID_t *live)
{
    map_put(&stand_ins->terminations, plan_termination_key(stand_ins->arena, captured), live);
    map_put(&stand_ins->latest, plan_termination_key(stand_ins->arena, live), live);
}

static void change_id(struct arena *arena, TerminationID_t *id)
{
    const struct slice old = ber_string(&id->id);
    if (ber_is_verbatim(&id->id))
        ber_verbatim_set(arena, &id->id, slice_str(arena_printf(arena, "%.*s9", SLICE_ARG(old))));
    else
        h248_termination_set(arena, id, h248_termination_number(id) + UINT8_MAX, old.len);
}

/* Learns `wanted`, or an ID like it if the live gateway has given that to one of ours. */
static TerminationID_t *learn_untaken(struct stand_ins *stand_ins, const TerminationID_t *captured,
                                      const TerminationID_t *wanted)
{
    const struct inventor *inventor = &stand_ins->inventor;
    TerminationID_t *live = NULL;
    *ARENA_NEW(stand_ins->arena, live) = *wanted;
    for (unsigned tries = 0; tries < UINT8_MAX && inventor->is_taken != NULL &&
                             inventor->is_taken(inventor->context, live);
         tries++)
        change_id(stand_ins->arena, live);
    rewrite_learn_termination(stand_ins, captured, live);
    return live;
}

const TerminationID_t *rewrite_termination(struct stand_ins *stand_ins,
                                           const TerminationID_t *captured)
{
    if (h248_termination_kind(captured) != H248_TERMINATION_NAMED)
        return captured;
    const TerminationID_t *live =
        map_get(&stand_ins->terminations, plan_termination_key(stand_ins->arena, captured));
    /* Without one it is a physical termination, or one that did not exist. */
    return live != NULL ? live : learn_untaken(stand_ins, captured, captured);
}

/* A request may name what has ended. If the live gateway has given that ID out again, which the
 * captured one need not have, it must not reach the new holder. */
static ContextID_t context_to_send(struct stand_ins *stand_ins, ContextID_t captured)
{
    const ContextID_t *live = map_get(&stand_ins->contexts, MAP_KEY(captured));
    if (live != NULL && map_get(&stand_ins->latest, context_key(stand_ins->arena, *live)) != live)
        map_remove(&stand_ins->contexts, MAP_KEY(captured));
    return rewrite_context(stand_ins, captured);
}

static const TerminationID_t *termination_to_send(struct stand_ins *stand_ins,
                                                  const TerminationID_t *captured)
{
    const TerminationID_t *live = rewrite_termination(stand_ins, captured);
    if (h248_termination_kind(captured) == H248_TERMINATION_NAMED &&
        map_get(&stand_ins->latest, plan_termination_key(stand_ins->arena, live)) != live)
        return learn_untaken(stand_ins, captured, live);
    return live;
}

/* MSRP */

static bool is_beside(struct arena *arena, const struct leg *leg, const struct msrp_uri *uri)
{
    struct msrp_uri captured;
    return leg->live_path.ptr != NULL && msrp_uri_parse(leg->captured_path, &captured) &&
           slice_equal(msrp_authority_key(arena, &captured), msrp_authority_key(arena, uri));
}

static struct slice rewrite_uri(struct stand_ins *stand_ins, struct slice text)
{
    const struct leg *leg = plan_find_leg(stand_ins->plan, text, false);
    if (leg != NULL && leg->live_path.ptr != NULL)
        return leg->live_path;
    struct msrp_uri uri;
    if (!msrp_uri_parse(text, &uri))
        return slice_str("not-a-uri");
    const struct slice key = msrp_uri_key(stand_ins->arena, &uri);
    char *live = map_get(&stand_ins->peer_uris, key);
    if (live == NULL) {
        /* At the gateway's address it is a session that does not exist; elsewhere it is a peer. */
        const struct leg *beside = plan_find_leg(stand_ins->plan, text, true);
        while (beside != NULL && !is_beside(stand_ins->arena, beside, &uri))
            beside = beside->next;
        live = arena_copy(stand_ins->arena, slice_str(stand_ins->inventor.uri(
                                                stand_ins->inventor.context, &uri, beside)));
        map_put(&stand_ins->peer_uris, key, live);
    }
    return slice_str(live);
}

struct slice rewrite_path(struct stand_ins *stand_ins, struct slice path)
{
    struct buffer live = {0};
    for (struct slice uri = slice_next_word(&path); uri.len > 0; uri = slice_next_word(&path)) {
        buffer_add_str(&live, live.len > 0 ? " " : "");
        buffer_add(&live, rewrite_uri(stand_ins, uri));
    }
    return buffer_move(&live, stand_ins->arena);
}

struct msrp_frame rewrite_headers(struct arena *arena, const struct msrp_frame *captured)
{
    /* These name or describe the body, which goes as it is. */
    static const char *const kept[] = {"Message-ID", "Content-Type", "Content-Disposition"};
    struct msrp_frame frame = *captured;
    struct msrp_head *head = &frame.head;
    head->headers = arena_new(arena, head->header_count * sizeof *head->headers);
    head->header_count = 0;
    for (size_t i = 0; i < captured->head.header_count; i++) {
        const struct msrp_header *header = &captured->head.headers[i];
        bool safe = !addresses_may_be_in(header->value);
        for (size_t j = 0; j < COUNT_OF(kept); j++)
            safe |= slice_is_nocase(header->name, kept[j]);
        if (safe)
            head->headers[head->header_count++] = *header;
    }
    return frame;
}

/* Values */

static bool is_in_local(const struct ber_node *node)
{
    while (node != NULL && !ber_node_is(node, "localDescriptor"))
        node = node->parent;
    return node != NULL;
}

/* Text that is compared with something that goes as captured may no longer match it. */
static struct slice rewrite_text(const struct rewriter *rewriter, const struct ber_node *node,
                                 struct slice text)
{
    struct arena *arena = rewriter->stand_ins->arena;
    const struct exchange *exchange = rewriter->exchange;
    const struct slice ours = addresses_replace(arena, text, rewriter->stand_ins->host);
    if (slice_equal(ours, text) || ber_node_is(node->parent, "serviceChangeReason"))
        return ours;
    for (size_t i = 0; i < exchange->calls.count; i++)
        call_doubt(exchange->calls.list[i], exchange->request_item,
                   arena_printf(arena, "replay had to replace an address in a value of frame %lu",
                                exchange->request_item->place.frame));
    return ours;
}

static struct slice rewrite_tunnel(const struct rewriter *rewriter, struct slice octets)
{
    struct buffer out = {0};
    buffer_add(&out, slice_head(octets, TUNNEL_HEADER));
    buffer_add(&out, rewrite_description(rewriter, slice_skip(octets, TUNNEL_HEADER)));
    return buffer_move(&out, rewriter->stand_ins->arena);
}

static void rewrite_value(const struct rewriter *rewriter, const struct ber_node *node)
{
    struct stand_ins *stand_ins = rewriter->stand_ins;
    struct arena *arena = stand_ins->arena;
    const struct entry *definition = h248_node_definition(rewriter->vocabulary.registry, node);
    const enum address_form form = addresses_form(definition);
    const struct slice element = ber_string(node->value);
    struct h248_value value;
    struct error ignored;
    if (ber_is_verbatim(node->value)) {
        ber_verbatim_set(arena, ber_node_mutable(node), rewrite_text(rewriter, node, element));
        return;
    }
    if (locations_part(definition) != STORED_NOTHING) {
        locations_rewrite(rewriter, node);
        return;
    }
    if (form == FORM_MESSAGE || form == FORM_HARMLESS || form == FORM_FETCHED ||
        slice_is(element, "$") ||
        !h248_value_read(arena, &rewriter->vocabulary, definition, element, &value, &ignored) ||
        (form == FORM_UNKNOWN && value.type != VALUE_STRING))
        return;
    if (form == FORM_UNKNOWN)
        value.octets = rewrite_text(rewriter, node, value.octets);
    else if (form == FORM_TUNNEL)
        value.octets = rewrite_tunnel(rewriter, value.octets);
    else if (form == FORM_PORT)
        value.number = stand_ins->media_port;
    else
        value.octets = addresses_own(arena, form, &stand_ins->address);
    rewriter->exchange->relocated |= form != FORM_UNKNOWN;
    h248_value_write(arena, &rewriter->vocabulary, definition, &value, ber_node_mutable(node));
}

/* These parameters are for the association, which the ServiceChange of a termination leaves as it
 * is (H.248.1 7.2.8). */
static void rewrite_change(const struct rewriter *rewriter, ServiceChangeParm_t *change)
{
    change->serviceChangeAddress = NULL;
    change->serviceChangeMgcId = NULL;
    change->nonStandardData = NULL;
    if (change->serviceChangeProfile != NULL &&
        addresses_may_be_in(ber_string(&change->serviceChangeProfile->profileName)))
        change->serviceChangeProfile = NULL;
    rewriter->exchange->loosened = true;
}

static bool rewrite_node(void *context, const struct ber_node *node)
{
    struct rewriter *rewriter = context;
    if (BER_IS(node->type, AmmRequest)) {
        rewriter->is_on_multiplex = rewriter->exchange->is_on_multiplex[rewriter->amm_count++];
    } else if (BER_IS(node->type, ContextID)) {
        ContextID_t *id = ber_node_mutable(node);
        *id = context_to_send(rewriter->stand_ins, *id);
    } else if (BER_IS(node->type, TerminationID)) {
        TerminationID_t *id = ber_node_mutable(node);
        *id = *termination_to_send(rewriter->stand_ins, id);
        return false;
    } else if (BER_IS(node->type, PropertyGroup)) {
        rewrite_group(rewriter, is_in_local(node), ber_node_mutable(node));
    } else if (BER_IS(node->type, PropertyParm)) {
        return !BER_IS(node->parent->type, PropertyGroup) ||
               h248_sdp_letter(rewriter->vocabulary.registry, node->value) == '\0';
    } else if (BER_IS(node->type, ServiceChangeParm)) {
        rewrite_change(rewriter, ber_node_mutable(node));
    } else if (h248_node_is_value(node)) {
        rewrite_value(rewriter, node);
    }
    return true;
}

TransactionRequest_t *rewrite_request(struct stand_ins *stand_ins, struct exchange *exchange)
{
    struct rewriter rewriter = {stand_ins, exchange,
                                plan_vocabulary(stand_ins->plan, exchange->request_item->message),
                                0, false};
    const struct ber_type *type = BER_TYPE(TransactionRequest);
    TransactionRequest_t *request = ber_copy(stand_ins->arena, type, exchange->request);
    ber_walk(type, request, rewrite_node, &rewriter);
    return request;
}
