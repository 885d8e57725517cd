#include "codec/msrp/uri.h"
#include "codec/msrp/write.h"
#include "conformance/replay/playing.h"
#include "net/address.h"
#include "net/clock.h"
#include "util/random.h"
#include "util/utf8.h"

enum {
    CLOSE_WAIT = 500, /* milliseconds for the gateway to notice a close */
    MOST_LANDINGS = 256,
};

/* A port of ours that stands for one captured host and port. */
struct landing {
    const struct landing *older;
    struct msrp_hub *hub;
    struct endpoint address;
};

static struct slice key_of(struct player *player, const void *owner, struct slice id)
{
    return slice_str(arena_printf(player->arena, "%p %.*s", owner, SLICE_ARG(id)));
}

static void send_frame(struct peer *peer, struct buffer *frame)
{
    if (peer->link != NULL) {
        watch_own_octets(peer->watched, buffer_slice(frame), clock_now());
        pipe_send(msrp_link_pipe(peer->link), buffer_slice(frame));
    }
    peer->player->msrp_in_flight = true;
    buffer_free(frame);
}

static void send_report(const struct relayed *live, uint16_t status)
{
    const struct msrp_head *head = &live->first_chunk->head;
    const struct random_id id = random_id();
    const struct msrp_route route = {slice_str(id.text), head->from_path,
                                     msrp_path_last(head->to_path)};
    const uint64_t length = msrp_assembly_ready(&live->assembly).len;
    struct buffer frame = {0};
    msrp_write_report(&frame, &route, head->message_id,
                      (struct msrp_range){1, length, live->whole ? length : MSRP_UNKNOWN}, status);
    send_frame(live->peer, &frame);
}

/* From the gateway */

static void take_response(struct peer *peer, const struct msrp_frame *frame)
{
    struct player *player = peer->player;
    const struct msrp_head *head = &frame->head;
    struct request *request =
        map_get(&player->requests, key_of(player, peer, head->transaction_id));
    const char *status = arena_printf(player->arena, "%u", head->status);
    if (request == NULL || request->live_response != NULL) {
        player_fail(player, WIRE_MSRP, "MSRP response", "transaction ID",
                    "that of an unanswered request",
                    utf8_quote(player->arena, head->transaction_id));
        return;
    }
    request->live_response = frame;
    if (request->response == NULL && request->item->frame->head.failure_report != MSRP_FAILURES_YES)
        expect_not(player,
                   arena_printf(player->arena, "MSRP response to the request of frame %lu",
                                request->item->place.frame),
                   "status", status);
}

static void take_report(struct player *player, struct leg *leg, const struct msrp_head *head)
{
    reports_add(player->arena, &player->live_reports, leg, head);
    if (reports_find(player->plan->reports, leg, head->message_id, head->status) != NULL)
        return;
    /* Success may be reported if it was asked for, and failure if we have since pulled the rug. */
    const struct request *request = map_get(&player->sends, key_of(player, leg, head->message_id));
    if (request != NULL && (head->status == MSRP_OK ? request->item->frame->head.success_report
                                                    : request->played_at != player->disturbances))
        return;
    const char *subject =
        arena_printf(player->arena, "MSRP REPORT on message %.*s", SLICE_ARG(head->message_id));
    const char *actual = arena_printf(player->arena, "%u", head->status);
    for (const struct reports *captured = player->plan->reports; captured != NULL;
         captured = captured->next) {
        /* The step that expects another status will say so, with its frame number. */
        if (captured->leg == leg && slice_equal(captured->message_id, head->message_id) &&
            captured->last_item >= player->step->item)
            return;
    }
    expect_not(player, subject, "status", actual);
}

static struct relayed *live_message_for(struct peer *peer, struct leg *leg,
                                        const struct msrp_frame *chunk)
{
    struct relayed **link = &leg->live_messages;
    while (*link != NULL && ((*link)->whole || !slice_equal((*link)->first_chunk->head.message_id,
                                                            chunk->head.message_id)))
        link = &(*link)->next;
    if (*link == NULL && chunk->has_body)
        *ARENA_NEW(peer->player->arena, *link) =
            (struct relayed){.leg = leg, .peer = peer, .first_chunk = chunk};
    return *link;
}

static void find_counterpart(struct relayed *live)
{
    for (struct relayed *captured = live->leg->messages;
         captured != NULL && live->counterpart == NULL; captured = captured->next) {
        if (captured->counterpart == NULL && relayed_start_alike(captured, live)) {
            captured->counterpart = live;
            live->counterpart = captured;
        }
    }
}

/* The peer takes each live message as it took the captured one, whatever the chunks. */
static void take_chunk(struct peer *peer, struct leg *leg, const struct msrp_frame *chunk)
{
    struct relayed *live = live_message_for(peer, leg, chunk);
    if (live != NULL && !relayed_add_chunk(live, chunk)) {
        player_fail(peer->player, WIRE_MSRP, "MSRP SEND from the gateway", "Byte-Range",
                    "one within 64 MiB",
                    arena_printf(peer->player->arena, "from %lu", chunk->head.range.start));
        return;
    }
    if (live != NULL)
        find_counterpart(live);
    const struct relayed *captured = live != NULL ? live->counterpart : NULL;
    const uint16_t status = captured != NULL ? captured->answer : MSRP_OK;
    const bool withheld =
        captured != NULL && captured->unanswered > 0 && status == MSRP_OK && live->whole;
    if (!withheld && msrp_wants_response(&chunk->head, status)) {
        struct buffer frame = {0};
        msrp_write_response(&frame, &chunk->head, status);
        send_frame(peer, &frame);
    }
    if (live != NULL && live->whole && status == MSRP_OK && !withheld &&
        live->first_chunk->head.success_report &&
        (captured == NULL || captured->success_reported ||
         !captured->first_chunk->head.success_report))
        send_report(live, MSRP_OK);
}

static struct leg *live_leg(const struct player *player, struct slice from_path)
{
    struct leg *leg = player->plan->legs;
    while (leg != NULL && !msrp_path_equal(leg->live_path, msrp_path_last(from_path)))
        leg = leg->next;
    return leg;
}

static void on_frame(void *user, enum msrp_event event, const struct msrp_frame *received)
{
    (void)event;
    struct peer *peer = user;
    struct player *player = peer->player;
    const struct msrp_frame *frame = msrp_frame_copy(player->arena, received);
    const struct msrp_head *head = &frame->head;
    struct leg *leg = live_leg(player, head->from_path);
    watch_frame(peer->watched, frame, clock_now());
    if (player->halted)
        return;
    if (peer->is_dialled && leg != NULL && head->kind == MSRP_SEND)
        leg->live_dialled = peer;
    if (head->defect != NULL)
        player_fail(player, WIRE_MSRP, "MSRP frame from the gateway", "headers", "well formed",
                    head->defect);
    else if (head->kind == MSRP_RESPONSE)
        take_response(peer, frame);
    else if (leg == NULL)
        player_fail(player, WIRE_MSRP, "MSRP request from the gateway", "From-Path",
                    "a path that it gave in Local", utf8_quote(player->arena, head->from_path));
    else if (head->kind == MSRP_REPORT)
        take_report(player, leg, head);
    else if (head->kind == MSRP_SEND)
        take_chunk(peer, leg, frame);
    else
        expect_not(player, "MSRP request from the gateway", "method",
                   utf8_quote(player->arena, head->method));
}

static void on_broken(void *user, const char *problem)
{
    const struct peer *peer = user;
    if (!peer->player->halted)
        player_fail(peer->player, WIRE_MSRP, "MSRP from the gateway", "framing", "an MSRP frame",
                    problem);
    watch_garbage(peer->watched, problem);
}

static void on_closed(void *user, const char *problem)
{
    struct peer *peer = user;
    watch_close(peer->watched);
    peer->link = NULL;
    peer->ended = problem != NULL
                      ? arena_printf(peer->player->arena, "the connection failed: %s", problem)
                      : "the gateway closed the connection";
}

static void *on_accepted(void *context, struct msrp_link *link)
{
    struct player *player = context;
    if (!player->plan->has_dialled) {
        expect_not(player, "MSRP connection from the gateway", "connection",
                   "the gateway connected to a peer");
        return NULL;
    }
    struct peer *peer = arena_new(player->arena, sizeof *peer);
    *peer = (struct peer){.is_dialled = true,
                          .player = player,
                          .link = link,
                          .watched = watch_open(player->watch, SIDE_JUDGED, false, clock_now())};
    return peer;
}

static bool listen_at(struct player *player, struct msrp_hub **hub, struct endpoint *address,
                      struct error *error)
{
    const struct msrp_handler handler = {.accepted = on_accepted,
                                         .received = on_frame,
                                         .broken = on_broken,
                                         .closed = on_closed,
                                         .whole_frames = true,
                                         .context = player};
    *hub = msrp_hub_new(&player->network, handler);
    *address = endpoint_of(endpoint_address(&player->route.local), 0);
    return msrp_hub_listen(*hub, address, false, error);
}

/* The port that the peers' SDP names is really ours, so that it can be nobody else's. */
bool peers_open(struct player *player, struct error *error)
{
    return listen_at(player, &player->hub, &player->peer_address, error);
}

/* RFC 4975 5.4: a gateway that connects would take peers on one port for one host. */
struct endpoint peers_address(struct player *player, const struct msrp_uri *captured)
{
    const struct slice key = msrp_authority_key(player->arena, captured);
    struct landing *landing = map_get(&player->landings, key);
    struct error error;
    if (landing == NULL && player->plan->has_dialled && player->landings.count < MOST_LANDINGS) {
        map_put(&player->landings, key, ARENA_NEW(player->arena, landing));
        landing->older = player->latest_landing;
        player->latest_landing = landing;
        if (!listen_at(player, &landing->hub, &landing->address, &error))
            landing->address = player->peer_address;
    }
    return landing != NULL ? landing->address : player->peer_address;
}

static void close_landing(void *value)
{
    const struct landing *landing = value;
    msrp_hub_free(landing->hub);
}

void peers_close(struct player *player)
{
    map_free(&player->landings, close_landing);
    msrp_hub_free(player->hub);
    reports_free(player->live_reports);
    map_free(&player->peer_uris, NULL);
    map_free(&player->requests, NULL);
    map_free(&player->sends, NULL);
}

/* Steps */

static void connect_peer(struct player *player, struct peer *peer, const struct leg *leg)
{
    struct msrp_uri uri;
    struct endpoint address;
    struct error error = {"it has given no path"};
    peer->player = player;
    peer->watched = watch_open(player->watch, SIDE_TRUSTED, false, clock_now());
    /* The address is the live gateway's own, from its Local descriptor. */
    if (msrp_uri_parse(leg->live_path, &uri) &&
        address_resolve(uri.host, uri.port, &address, &error))
        peer->link = msrp_link_connect(player->hub, &address, NULL, peer, &error);
    if (peer->link == NULL)
        on_closed(peer, error.text);
}

void peers_send_request(struct player *player, struct request *request)
{
    const struct msrp_frame captured = rewrite_headers(player, request->item->frame);
    const struct msrp_head *head = &captured.head;
    struct peer *peer = request->peer;
    if (peer->player == NULL)
        connect_peer(player, peer, request->leg);
    request->played_at = player->disturbances;
    map_put(&player->requests, key_of(player, peer, head->transaction_id), request);
    map_put(&player->sends, key_of(player, request->leg, head->message_id), request);

    const struct msrp_route route = {head->transaction_id, rewrite_path(player, head->to_path),
                                     rewrite_path(player, head->from_path)};
    struct buffer frame = {0};
    msrp_write_rerouted(&frame, &captured, &route, head->message_id);
    send_frame(peer, &frame);
}

static bool has_counterpart(struct player *player)
{
    return player->step->of.message->counterpart != NULL;
}

void peers_send_failure_report(struct player *player, struct relayed *message)
{
    if (player_wait(player, has_counterpart, player_patience(player)))
        send_report(message->counterpart, player->step->item->frame->head.status);
}

static bool has_closed(struct player *player)
{
    for (const struct landing *landing = player->latest_landing; landing != NULL;
         landing = landing->older) {
        if (msrp_hub_is_closing(landing->hub))
            return false;
    }
    return !msrp_hub_is_closing(player->hub);
}

void peers_disconnect(struct player *player, struct peer *peer)
{
    if (peer->link == NULL)
        return;
    msrp_link_close(peer->link);
    watch_close(peer->watched);
    peer->link = NULL;
    peer->ended = "the peer had closed the connection";
    player_wait(player, has_closed, CLOSE_WAIT);
}
