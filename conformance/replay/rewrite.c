#include "codec/ber/walk.h"
#include "codec/h248/ids.h"
#include "codec/h248/sdp.h"
#include "codec/msrp/uri.h"
#include "conformance/replay/playing.h"
#include "conformance/replay/vouch.h"
#include "util/random.h"

/* For a context that the captured gateway did not have. Its captured number may well be somebody's
 * call on the live one. */
enum {
    ABSENT_CONTEXT = 0x7ffffff0
};

struct rewriter {
    struct player *player;
    struct exchange *exchange;
    struct h248_vocabulary vocabulary;
    bool local;    /* the descriptor at hand is Local */
    uint16_t port; /* of the peer that it describes */
    struct sdp out;
};

/* IDs */

ContextID_t rewrite_context(const struct player *player, ContextID_t captured)
{
    if (!h248_context_is_specific(captured))
        return captured;
    const ContextID_t *live = map_get(&player->contexts, MAP_KEY(captured));
    return live != NULL ? *live : ABSENT_CONTEXT;
}

static bool is_ours(const struct player *player, const TerminationID_t *id)
{
    const struct made *made = player->made;
    while (made != NULL && !ber_equal(BER_TYPE(TerminationID), made->id, id))
        made = made->next;
    return made != NULL;
}

const TerminationID_t *rewrite_termination(struct player *player, const TerminationID_t *captured)
{
    if (h248_termination_kind(captured) != H248_TERMINATION_NAMED)
        return captured;
    const struct slice key = ber_string(&captured->id);
    TerminationID_t *live = map_get(&player->terminations, key);
    if (live != NULL)
        return live;
    /* A physical termination, or one that did not exist. It keeps its ID, unless the live gateway
     * happens to have given that to one of ours. */
    uint64_t number = h248_termination_number(captured);
    ARENA_NEW(player->arena, live);
    h248_termination_set(player->arena, live, number, key.len);
    for (unsigned tries = 0; tries < UINT8_MAX && is_ours(player, live); tries++)
        h248_termination_set(player->arena, live, number += UINT8_MAX, key.len);
    map_put(&player->terminations, key, live);
    return live;
}

/* MSRP */

static const char *invent_uri(struct player *player, const struct msrp_uri *captured)
{
    const struct leg *leg = plan_find_leg(player->plan, captured->text, true);
    struct msrp_uri live;
    /* At the gateway's address it is a session that does not exist; anywhere else it is a peer. */
    if (leg != NULL && msrp_uri_parse(leg->live_path, &live))
        return arena_printf(player->arena, "msrp://%.*s:%u/%s;tcp", SLICE_ARG(live.host), live.port,
                            random_id().text);
    const struct endpoint address = peers_address(player, captured);
    return arena_printf(player->arena, "%s://%s/%s;tcp", captured->secure ? "msrps" : "msrp",
                        endpoint_text(&address).text, random_id().text);
}

static struct slice rewrite_uri(struct player *player, struct slice text)
{
    const struct leg *leg = plan_find_leg(player->plan, text, false);
    if (leg != NULL && leg->live_path.ptr != NULL)
        return leg->live_path;
    struct msrp_uri uri;
    if (!msrp_uri_parse(text, &uri))
        return slice_str("not-a-uri");
    const struct slice key = msrp_uri_key(player->arena, &uri);
    char *live = map_get(&player->peer_uris, key);
    if (live == NULL) {
        live = arena_copy(player->arena, slice_str(invent_uri(player, &uri)));
        map_put(&player->peer_uris, key, live);
    }
    return slice_str(live);
}

struct slice rewrite_path(struct player *player, struct slice path)
{
    struct buffer live = {0};
    for (struct slice uri = slice_next_word(&path); uri.len > 0; uri = slice_next_word(&path)) {
        buffer_add_str(&live, live.len > 0 ? " " : "");
        buffer_add(&live, rewrite_uri(player, uri));
    }
    return buffer_move(&live, player->arena);
}

struct msrp_frame rewrite_headers(struct player *player, const struct msrp_frame *captured)
{
    /* These name or describe the body, which goes as it is. */
    static const char *const kept[] = {"Message-ID", "Content-Type", "Content-Disposition"};
    struct msrp_frame frame = *captured;
    struct msrp_head *head = &frame.head;
    head->headers = arena_new(player->arena, head->header_count * sizeof *head->headers);
    head->header_count = 0;
    for (size_t i = 0; i < captured->head.header_count; i++) {
        const struct msrp_header *header = &captured->head.headers[i];
        bool safe = !vouch_text_is_doubtful(header->value);
        for (size_t j = 0; j < COUNT_OF(kept); j++)
            safe |= slice_is_nocase(header->name, kept[j]);
        if (safe)
            head->headers[head->header_count++] = *header;
    }
    return frame;
}

/* SDP. In Local every address becomes "$", and in Remote it becomes ours. */

static const char *own_family(const struct rewriter *rewriter)
{
    return rewriter->player->peer_address.length == IP4_LENGTH ? "IP4" : "IP6";
}

static const char *address_for(const struct rewriter *rewriter, struct slice captured)
{
    const bool open = slice_is(captured, "$");
    rewriter->exchange->loosened |= rewriter->local && !open;
    if (rewriter->local || open)
        return "$";
    return arena_printf(rewriter->player->arena, "%s",
                        endpoint_host_text(&rewriter->player->peer_address).text);
}

static void rewrite_connection(struct rewriter *rewriter, struct slice value)
{
    struct sdp_connection connection;
    struct endpoint address;
    /* An address like our own would have been taken; any other may be what was refused. */
    rewriter->exchange->loosened |= !sdp_parse_connection(value, &connection) ||
                                    !slice_is(connection.family, own_family(rewriter)) ||
                                    !(slice_is(connection.address, "$") ||
                                      (endpoint_from_host(connection.address, 0, &address) &&
                                       address.length == rewriter->player->peer_address.length));
    sdp_addf(rewriter->player->arena, &rewriter->out, 'c', "IN %s %s", own_family(rewriter),
             address_for(rewriter, connection.address));
}

static void rewrite_media(struct rewriter *rewriter, const struct sdp_line *line)
{
    struct arena *arena = rewriter->player->arena;
    struct sdp_media media;
    if (!sdp_parse_media(line->value, &media) || slice_is(media.port, "0") ||
        slice_is(media.port, "$")) {
        sdp_add(arena, &rewriter->out, 'm', line->value);
        return;
    }
    uint64_t number = 0;
    rewriter->exchange->loosened |=
        rewriter->local || !slice_to_unsigned(media.port, 10, UINT16_MAX, &number);
    sdp_addf(arena, &rewriter->out, 'm', "%.*s %s %.*s %.*s", SLICE_ARG(media.kind),
             rewriter->local ? "$" : arena_printf(arena, "%u", rewriter->port),
             SLICE_ARG(media.protocol), SLICE_ARG(media.formats));
}

static struct slice local_path_for(const struct rewriter *rewriter, struct slice captured)
{
    const struct leg *leg = plan_find_leg(rewriter->player->plan, captured, false);
    if (leg != NULL && leg->live_path.ptr != NULL)
        return leg->live_path;
    /* Gateways differ in how they want CHOOSE spelt here, so the controller's spelling stays. */
    static const char *const openings[] = {"msrp://$:$/", "msrp://$/"};
    bool open = slice_is(captured, "$");
    for (size_t i = 0; i < COUNT_OF(openings); i++)
        open |= slice_starts_nocase(captured, openings[i]) &&
                !vouch_text_is_doubtful(slice_skip(captured, strlen(openings[i])));
    if (open)
        return captured;
    rewriter->exchange->loosened = true;
    return slice_str("$");
}

static void rewrite_attribute(struct rewriter *rewriter, const struct sdp_line *line)
{
    static const char *const without_addresses[] = {"accept-types", "accept-wrapped-types",
                                                    "rtpmap", "fingerprint"};
    struct arena *arena = rewriter->player->arena;
    struct slice value;
    const struct slice name = sdp_line_attribute(line, &value);
    if (slice_is_nocase(name, "path") && (rewriter->local || !slice_is(value, "$"))) {
        const struct slice path = rewriter->local ? local_path_for(rewriter, value)
                                                  : rewrite_path(rewriter->player, value);
        sdp_addf(arena, &rewriter->out, 'a', "path:%.*s", SLICE_ARG(path));
        return;
    }
    bool safe = !vouch_text_is_doubtful(name) && !vouch_text_is_doubtful(value);
    for (size_t i = 0; i < COUNT_OF(without_addresses); i++)
        safe |= slice_is_nocase(name, without_addresses[i]);
    if (safe)
        sdp_add(arena, &rewriter->out, 'a', line->value);
    rewriter->exchange->loosened |= !safe;
}

static void rewrite_line(struct rewriter *rewriter, const struct sdp_line *line)
{
    struct arena *arena = rewriter->player->arena;
    /* The rest of such a line could be anything, another line included. */
    if (slice_has(line->value, '\n') || slice_has(line->value, '\r')) {
        rewriter->exchange->loosened = true;
        return;
    }
    if (line->letter == 'c')
        rewrite_connection(rewriter, line->value);
    else if (line->letter == 'm')
        rewrite_media(rewriter, line);
    else if (line->letter == 'a')
        rewrite_attribute(rewriter, line);
    else if (line->letter == 'o' && !slice_is(line->value, "$"))
        sdp_addf(arena, &rewriter->out, 'o', "- 1 1 IN %s %s", own_family(rewriter),
                 endpoint_host_text(&rewriter->player->peer_address).text);
    else if (char_in(line->letter, "vobtrz"))
        sdp_add(arena, &rewriter->out, line->letter, line->value);
    else if (line->letter == 's')
        sdp_add(arena, &rewriter->out, 's', slice_str("-"));
}

static void rewrite_group(struct rewriter *rewriter, PropertyGroup_t *group)
{
    struct arena *arena = rewriter->player->arena;
    const PropertyGroup_t captured = *group;
    struct sdp whole = {0};
    struct error ignored;
    struct msrp_uri peer;
    h248_sdp_read(arena, &rewriter->vocabulary, group, &whole, &ignored);
    rewriter->port =
        !rewriter->local && msrp_uri_parse(msrp_path_last(sdp_attribute(&whole, "path")), &peer)
            ? peers_address(rewriter->player, &peer).port
            : rewriter->player->peer_address.port;
    *group = (PropertyGroup_t){0};
    for (int i = 0; i < captured.list.count; i++) {
        struct sdp lines = {0};
        /* What is not SDP here has been vouched for. */
        h248_sdp_read_property(arena, &rewriter->vocabulary, captured.list.array[i], &lines,
                               &ignored);
        if (lines.count == 0)
            ber_list_link(arena, group, captured.list.array[i]);
        rewriter->out = (struct sdp){0};
        for (size_t j = 0; j < lines.count; j++)
            rewrite_line(rewriter, &lines.lines[j]);
        h248_sdp_write(arena, &rewriter->vocabulary, &rewriter->out, group);
    }
}

static bool rewrite_node(void *context, const struct ber_node *node)
{
    struct rewriter *rewriter = context;
    if (BER_IS(node->type, ContextID)) {
        ContextID_t *id = ber_node_mutable(node);
        *id = rewrite_context(rewriter->player, *id);
    } else if (BER_IS(node->type, TerminationID)) {
        TerminationID_t *id = ber_node_mutable(node);
        *id = *rewrite_termination(rewriter->player, id);
    } else if (BER_IS(node->type, PropertyGroup)) {
        rewriter->local = ber_node_is(node->parent->parent, "localDescriptor");
        rewrite_group(rewriter, ber_node_mutable(node));
    } else if (h248_node_is_value(node)) {
        locations_rewrite(rewriter->player, rewriter->exchange, &rewriter->vocabulary, node);
    } else {
        return true;
    }
    return false;
}

const TransactionRequest_t *rewrite_request(struct player *player, struct exchange *exchange)
{
    struct rewriter rewriter = {
        .player = player,
        .exchange = exchange,
        .vocabulary = plan_vocabulary(player->plan, exchange->request_item->message),
    };
    const struct ber_type *type = BER_TYPE(TransactionRequest);
    TransactionRequest_t *request = ber_copy(player->arena, type, exchange->request);
    ber_walk(type, request, rewrite_node, &rewriter);
    watch_descriptors(player->watch, SIDE_TRUSTED, &rewriter.vocabulary, type, request);
    return request;
}
