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

/* A request from a path that is not known yet. */
struct early_frame {
    struct early_frame *next;
    struct peer *peer;
    const struct msrp_frame *frame;
};

static struct slice key_of(struct player *player, const void *owner, struct slice id)
{
    return slice_str(arena_printf(player->arena, "%p %.*s", owner, SLICE_ARG(id)));
}

static void send_frame(struct peer *peer, struct buffer *frame, const struct recorded *captured)
{
    if (peer->link != NULL) {
        passages_add_sent(peer, buffer_slice(frame), captured);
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
    send_frame(live->peer, &frame, NULL);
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
    player->suspect = request->leg->termination->call;
    const struct msrp_head *sent = &request->item->frame->head;
    if (request->response == NULL && sent->failure_report != MSRP_FAILURES_YES &&
        !(msrp_status_declines(head->status) &&
          refusals_has_captured(player, request->leg, sent->message_id)))
        expect_not(player, WIRE_MSRP,
                   arena_printf(player->arena, "MSRP response to the request of frame %lu",
                                request->item->place.frame),
                   "status", status);
}

static void take_report(struct player *player, struct leg *leg, const struct msrp_head *head)
{
    reports_add(player->arena, &player->live_reports, leg, head);
    if (reports_find(player->plan->reports, leg, head->message_id, head->status) != NULL ||
        (head->status != MSRP_OK && refusals_has_captured(player, leg, head->message_id)))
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
    expect_not(player, WIRE_MSRP, subject, "status", actual);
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
    counts_add(&leg->termination->live_counts[WAY_OUT], chunk, status == MSRP_OK);
    const bool withheld =
        captured != NULL && captured->unanswered > 0 && status == MSRP_OK && live->whole;
    if (!withheld && msrp_wants_response(&chunk->head, status)) {
        struct buffer frame = {0};
        msrp_write_response(&frame, &chunk->head, status);
        send_frame(peer, &frame, NULL);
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

/* The captured gateway may have tried to connect too, with no frame to show for it. */
static void take_greeting(struct peer *peer, struct leg *leg)
{
    struct player *player = peer->player;
    leg->live_dialled = peer;
    if (!leg->has_frames)
        call_doubt(leg->termination->call, player->plan->steps->item,
                   "the gateway has connected to a peer that the capture shows nothing of");
    else if (!player->plan->has_dialled)
        expect_not(player, WIRE_MSRP, "MSRP connection from the gateway", "connection",
                   "the gateway connected to a peer");
}

static void take_frame(struct peer *peer, struct leg *leg, const struct msrp_frame *frame)
{
    struct player *player = peer->player;
    const struct msrp_head *head = &frame->head;
    if (peer->is_dialled && leg != NULL && head->kind == MSRP_SEND)
        take_greeting(peer, leg);
    if (player->halted)
        return;
    if (head->is_grammatical)
        player_give_up(player, WIRE_MSRP,
                       arena_printf(player->arena,
                                    "a frame from the gateway has no one meaning: %s",
                                    head->defect));
    else if (head->defect != NULL)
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
        expect_not(player, WIRE_MSRP, "MSRP request from the gateway", "method",
                   utf8_quote(player->arena, head->method));
}

static void judge_frame(struct peer *peer, const struct msrp_frame *frame)
{
    struct player *player = peer->player;
    struct leg *leg = live_leg(player, frame->head.from_path);
    player->suspect = leg != NULL ? leg->termination->call : NULL;
    take_frame(peer, leg, frame);
    player->suspect = NULL;
}

static void on_frame(void *user, enum msrp_event event, const struct msrp_frame *received)
{
    (void)event;
    struct peer *peer = user;
    struct player *player = peer->player;
    const struct msrp_frame *frame = msrp_frame_copy(player->arena, received);
    const struct request *request =
        frame->head.kind == MSRP_RESPONSE
            ? map_get(&player->requests, key_of(player, peer, frame->head.transaction_id))
            : NULL;
    struct leg *leg = live_leg(player, frame->head.from_path);
    passages_add_received(peer, frame, request != NULL ? request->response : NULL);
    watch_frame(peer->watched, frame, clock_now());
    if (player->halted)
        return;
    /* A gateway may connect before we have read the path in its reply. */
    if (leg == NULL && frame->head.kind != MSRP_RESPONSE && player->unread_replies > 0) {
        struct early_frame **last = &player->early_frames;
        while (*last != NULL)
            last = &(*last)->next;
        *ARENA_NEW(player->arena, *last) = (struct early_frame){NULL, peer, frame};
        return;
    }
    judge_frame(peer, frame);
}

void peers_take_early_frames(struct player *player)
{
    for (struct early_frame **link = &player->early_frames; *link != NULL && !player->halted;) {
        const struct early_frame *early = *link;
        if (live_leg(player, early->frame->head.from_path) == NULL && player->unread_replies > 0) {
            link = &(*link)->next;
        } else {
            *link = early->next;
            judge_frame(early->peer, early->frame);
        }
    }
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
    passages_add_event(peer, true, "close");
    watch_close(peer->watched);
    peer->link = NULL;
    peer->ended = problem != NULL
                      ? arena_printf(peer->player->arena, "the connection failed: %s", problem)
                      : "the gateway closed the connection";
}

static void *on_accepted(void *context, struct msrp_link *link)
{
    struct player *player = context;
    const bool is_secure = pipe_tls(msrp_link_pipe(link)) != NULL;
    struct peer *peer = arena_new(player->arena, sizeof *peer);
    *peer = (struct peer){
        .is_dialled = true,
        .name = arena_printf(player->arena, "called peer %zu", ++player->dialled_count),
        .player = player,
        .link = link,
        .watched = watch_open(player->watch, SIDE_JUDGED, is_secure, clock_now())};
    passages_add_event(peer, true, "connect");
    return peer;
}

static bool listen_at(struct player *player, struct msrp_hub **hub, struct endpoint *address,
                      bool is_secure, struct error *error)
{
    const struct msrp_handler handler = {.accepted = on_accepted,
                                         .received = on_frame,
                                         .broken = on_broken,
                                         .closed = on_closed,
                                         .whole_frames = true,
                                         .identity = player->identity,
                                         .context = player};
    *hub = msrp_hub_new(&player->network, handler);
    *address = player->media;
    return msrp_hub_listen(*hub, address, is_secure, error);
}

/* The port that the peers' SDP names is really ours, so that it can be nobody else's. */
bool peers_open(struct player *player, struct error *error)
{
    struct stand_ins *ours = &player->stand_ins;
    ours->family = player->media.length == IP4_LENGTH ? "IP4" : "IP6";
    ours->host = arena_printf(player->arena, "%s", endpoint_host_text(&player->media).text);
    if (player->plan->uses_tls) {
        player->identity = tls_identity_new(&(const struct tls_files){0}, ours->host, error);
        if (player->identity == NULL)
            return false;
        struct slice fingerprints = tls_identity_fingerprints(player->identity);
        ours->fingerprint = slice_next_line(&fingerprints);
    }
    return listen_at(player, &player->hub, &ours->address, false, error);
}

/* RFC 4975 5.4: a gateway that connects would take peers on one port for one host. */
static struct endpoint address_for(struct player *player, const struct msrp_uri *captured)
{
    const struct slice key = msrp_authority_key(player->arena, captured);
    struct landing *landing = map_get(&player->landings, key);
    const bool is_secure = captured->secure && player->identity != NULL;
    struct error error;
    if (landing == NULL && (player->plan->has_dialled || is_secure) &&
        player->landings.count < MOST_LANDINGS) {
        map_put(&player->landings, key, ARENA_NEW(player->arena, landing));
        landing->older = player->latest_landing;
        player->latest_landing = landing;
        if (!listen_at(player, &landing->hub, &landing->address, is_secure, &error))
            landing->address = player->stand_ins.address;
    }
    return landing != NULL ? landing->address : player->stand_ins.address;
}

const char *peers_invent_uri(void *player, const struct msrp_uri *captured,
                             const struct leg *beside)
{
    struct player *self = player;
    const char *scheme = captured->secure ? "msrps" : "msrp";
    struct msrp_uri live;
    if (beside != NULL && msrp_uri_parse(beside->live_path, &live))
        return arena_printf(self->arena, "%s://%.*s:%u/%s;tcp", scheme, SLICE_ARG(live.host),
                            live.port, random_id().text);
    const struct endpoint address = address_for(self, captured);
    return arena_printf(self->arena, "%s://%s/%s;tcp", scheme, endpoint_text(&address).text,
                        random_id().text);
}

const char *peers_invent_port(void *player, const struct msrp_uri *captured)
{
    struct player *self = player;
    return arena_printf(self->arena, "%u",
                        captured != NULL ? address_for(self, captured).port
                                         : self->stand_ins.address.port);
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
    tls_identity_free(player->identity);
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
    const bool has_path = msrp_uri_parse(leg->live_path, &uri);
    const bool is_secure = has_path && uri.secure && player->identity != NULL;
    peer->watched = watch_open(player->watch, SIDE_TRUSTED, is_secure, clock_now());
    passages_add_event(peer, false, "connect");
    /* The address is the live gateway's own, from its Local descriptor. */
    if (has_path && address_resolve(uri.host, uri.port, &address, &error))
        peer->link = msrp_link_connect(
            player->hub, &address,
            is_secure ? &(const struct tls_wish){.host = uri.host, .takes_anyone = true} : NULL,
            peer, &error);
    if (peer->link == NULL)
        on_closed(peer, error.text);
}

void peers_send_request(struct player *player, struct request *request)
{
    const struct msrp_frame captured = rewrite_headers(player->arena, request->item->frame);
    const struct msrp_head *head = &captured.head;
    struct peer *peer = request->peer;
    if (peer->player == NULL)
        connect_peer(player, peer, request->leg);
    request->played_at = player->disturbances;
    map_put(&player->requests, key_of(player, peer, head->transaction_id), request);
    map_put(&player->sends, key_of(player, request->leg, head->message_id), request);

    const struct msrp_route route = {head->transaction_id,
                                     rewrite_path(&player->stand_ins, head->to_path),
                                     rewrite_path(&player->stand_ins, head->from_path)};
    struct buffer frame = {0};
    msrp_write_rerouted(&frame, &captured, &route, head->message_id);
    struct counts *counts = &request->leg->termination->live_counts[WAY_IN];
    counts_add(counts, &captured,
               request->response == NULL || request->response->frame->head.status == MSRP_OK);
    /* Our paths may be longer than the captured ones. */
    counts->overhead += route.to_path.len + route.from_path.len;
    send_frame(peer, &frame, request->item);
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
    passages_add_event(peer, false, "close");
    msrp_link_close(peer->link);
    watch_close(peer->watched);
    peer->link = NULL;
    peer->ended = "the peer had closed the connection";
    player_wait(player, has_closed, CLOSE_WAIT);
}
