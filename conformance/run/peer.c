#include <unistd.h>

#include "codec/msrp/uri.h"
#include "codec/msrp/write.h"
#include "conformance/run/play.h"
#include "conformance/summary.h"
#include "net/address.h"
#include "util/random.h"
#include "util/utf8.h"

enum {
    DRIP_INTERVAL = 2, /* milliseconds */
};

/* Every peer has a port from the start, so that its path is a real one. */
bool peer_open(struct play *play, struct peer *peer, struct error *error)
{
    peer->deaf_socket = -1;
    struct endpoint local = stage_media_address(play->stage);
    if (endpoint_is_any(&local))
        return FAIL(error,
                    "MSRP peers need one address: give it to --listen, or as msrp in the profile");
    peer->answers = peer->reports = MSRP_OK;
    peer->hub = msrp_hub_new(&play->network, peer_handler(peer));
    const bool secure = play->stage->profile->uses_tls;
    if (!msrp_hub_listen(peer->hub, &local, secure, error))
        return false;
    peer->local = local;
    const struct random_id id = random_id();
    peer->path = slice_str(arena_printf(&play->arena, "%s://%s/%s;tcp", secure ? "msrps" : "msrp",
                                        endpoint_text(&local).text, id.text));
    play_define(play, peer->party, "path", peer->path.ptr);
    play_define(play, peer->party, "authority", endpoint_text(&local).text);
    play_define(play, peer->party, "id", id.text);
    play_define(play, peer->party, "host", endpoint_host_text(&local).text);
    play_define(play, peer->party, "port", arena_printf(&play->scratch, "%u", local.port));

    return true;
}

void peer_drop_link(struct peer *peer)
{
    if (peer->link != NULL)
        watch_close(peer->watched);
    peer->link = NULL;
}

void peer_take_link(struct peer *peer, struct msrp_link *link, enum wire_side opener)
{
    if (peer->link != NULL)
        msrp_link_close(peer->link);
    peer_drop_link(peer);
    peer->link = link;
    if (link != NULL)
        peer->watched = watch_open(peer->play->watch, opener,
                                   pipe_tls(msrp_link_pipe(link)) != NULL, peer->play->now);
}

void peer_hang_up(struct peer *peer)
{
    peer->drip = 0;
    peer_flush(peer);
    peer_take_link(peer, NULL, SIDE_TRUSTED);
    peer->is_listening = false;
}

void peer_free(struct peer *peer)
{
    if (peer->hub != NULL && peer->deaf_socket >= 0)
        close(peer->deaf_socket);
    msrp_hub_free(peer->hub);
    buffer_free(&peer->outbox);
    map_free(&peer->sent_by_transaction, NULL);
    peer_forget_messages(peer);
}

/* Writing */

void peer_flush(struct peer *peer)
{
    if (peer->link == NULL)
        peer->outbox.len = 0;
    if (peer->outbox.len == 0 || (peer->drip > 0 && peer->play->now < peer->drip_at))
        return;
    const struct slice part =
        slice_head(buffer_slice(&peer->outbox), peer->drip > 0 ? peer->drip : SIZE_MAX);
    pipe_send(msrp_link_pipe(peer->link), part);
    buffer_drop(&peer->outbox, part.len);
    peer->drip_at = peer->play->now + DRIP_INTERVAL;
}

void peer_write(struct peer *peer, struct slice frame)
{
    struct play *play = peer->play;
    if (peer->link == NULL)
        return;
    struct msrp_parser parser = {0};
    msrp_parser_push(&parser, frame);
    play_log(play, peer->party, false,
             msrp_parser_frame(&parser) == MSRP_GOT_END
                 ? summary_of_msrp(&play->scratch, &parser.frame)
                 : arena_printf(&play->scratch, "%zu raw octets", frame.len),
             frame, frame);
    msrp_parser_free(&parser);
    watch_own_octets(peer->watched, frame, play->now);
    buffer_add(&peer->outbox, frame);
    if (peer->drip == 0)
        peer_flush(peer);
}

void peer_respond(struct peer *peer, const struct msrp_frame *request, uint16_t status)
{
    struct buffer frame = {0};
    msrp_write_response(&frame, &request->head, status);
    peer_write(peer, buffer_slice(&frame));
    buffer_free(&frame);
}

/* Steps */

static struct msrp_link *dial(struct peer *peer, struct error *error)
{
    struct msrp_uri uri;
    struct endpoint remote;
    if (!msrp_path_is_valid(peer->to_path) || !msrp_uri_parse(msrp_path_first(peer->to_path), &uri))
        error_set(error, "it is not an MSRP path");
    else if (uri.secure && !peer->play->stage->profile->uses_tls)
        error_set(error, "it is for TLS, which needs --tls");
    else if (address_resolve(uri.host, uri.has_port ? uri.port : MSRP_PORT, &remote, error))
        return msrp_link_connect(peer->hub, &remote,
                                 uri.secure ? &(const struct tls_wish){peer->trusts, uri.host, true}
                                            : NULL,
                                 peer, error);
    return NULL;
}

static enum progress run_connect(struct peer *peer, const struct step *step)
{
    struct play *play = peer->play;
    struct error error = {"the handshake did not end in time"};
    if (!play->step_has_begun) {
        peer_hang_up(peer);
        peer->to_path = play_expand(play, &step->text);
        peer->closed_because = NULL;
        peer->has_connected = false;
        peer->may_be_refused = step->kind == STEP_TRY;
        peer_take_link(peer, dial(peer, &error), SIDE_TRUSTED);
    }
    if (peer->has_connected || (peer->may_be_refused && peer->closed_because != NULL)) {
        play_log(play, peer->party, false, "connect", peer->to_path, SLICE_NONE);
        return STEP_DONE;
    }
    if (peer->link != NULL && play->now < play->deadline)
        return STEP_WAITING;
    play_fail(play, NULL, arena_printf(&play->scratch, "%s cannot connect", peer->name),
              (struct mismatch){arena_printf(&play->scratch, "connection to %s",
                                             utf8_quote(&play->scratch, peer->to_path)),
                                "accepted",
                                peer->closed_because != NULL ? peer->closed_because : error.text});
    return STEP_DONE;
}

static bool has_link(struct peer *peer)
{
    struct play *play = peer->play;
    if (peer->link == NULL && peer->closed_because != NULL)
        play_fail(play, NULL,
                  arena_printf(&play->scratch, "%s has lost its connection", peer->name),
                  (struct mismatch){"connection", "open", peer->closed_because});
    else if (peer->link == NULL)
        play_give_up(play, VERDICT_INCONCLUSIVE, "%s has no connection", peer->name);
    return peer->link != NULL;
}

/* The step ends when all of it has been handed to TCP, or the other side has closed. */
static enum progress run_write(struct peer *peer, const struct step *step)
{
    struct play *play = peer->play;
    if (!play->step_has_begun && (peer->may_be_refused || has_link(peer))) {
        peer->drip = step->drip;
        const struct sent *latest = play_find_sent(play, peer->party, SLICE_NONE);
        if (step->kind == STEP_SEND)
            peer_send(peer, step);
        else if (step->kind == STEP_RAW)
            peer_send_raw(peer, play_expand(play, &step->text));
        else if (latest != NULL)
            peer_send_raw(peer, latest->octets);
        else
            play_give_up(play, VERDICT_INCONCLUSIVE, "there is no frame to repeat");
    }
    if (peer->outbox.len > 0)
        return STEP_WAITING;
    peer->drip = 0;
    return STEP_DONE;
}

static void run_answer(struct peer *peer, const struct step *step)
{
    struct play *play = peer->play;
    const uint16_t status = step->number & UINT16_MAX;
    if (!has_link(peer))
        return;
    if (step->kind == STEP_REPORT && peer->last_message != NULL)
        peer_report(peer, peer->last_message, status, &step->content);
    else if (step->kind == STEP_REPORT || peer->held_answered == peer->held_count)
        play_give_up(play, VERDICT_INCONCLUSIVE, "%s has nothing to answer", peer->name);
    while (step->kind == STEP_RESPOND && peer->held_answered < peer->held_count)
        peer_respond(peer, peer->held[peer->held_answered++], status);
}

static void run_close(struct peer *peer, bool reset)
{
    if (peer->link == NULL)
        return;
    play_log(peer->play, peer->party, false, reset ? "reset" : "close", SLICE_NONE, SLICE_NONE);
    if (reset)
        msrp_link_reset(peer->link);
    else
        msrp_link_close(peer->link);
    peer_drop_link(peer);
    peer_forget_messages(peer);
}

/* The port stays bound, so that the gateway cannot meet a stranger there. */
static void run_refuse(struct peer *peer)
{
    struct error error;
    if (peer->deaf_socket >= 0)
        return;
    msrp_hub_stop_listening(peer->hub);
    peer->is_listening = false;
    peer->deaf_socket = address_bind(&peer->local, TRANSPORT_TCP, &error);
    if (peer->deaf_socket < 0)
        play_give_up(peer->play, VERDICT_INCONCLUSIVE, "%s", error.text);
}

enum progress peer_run_step(struct peer *peer, const struct step *step)
{
    switch (step->kind) {
    case STEP_CONNECT:
    case STEP_TRY:
        return run_connect(peer, step);
    case STEP_LISTEN:
        if (peer->deaf_socket >= 0)
            play_give_up(peer->play, VERDICT_INCONCLUSIVE, "%s cannot listen again", peer->name);
        peer->is_listening = true;
        break;
    case STEP_REFUSE:
        run_refuse(peer);
        break;
    case STEP_TO:
        peer->to_path = play_expand(peer->play, &step->text);
        break;
    case STEP_FROM:
        peer->path = play_expand(peer->play, &step->text);
        break;
    case STEP_TRUSTS:
        peer->trusts = play_expand(peer->play, &step->text);
        break;
    case STEP_STALL:
    case STEP_RESUME:
        if (has_link(peer))
            msrp_link_pause(peer->link, step->kind == STEP_STALL);
        break;
    case STEP_ANSWERS:
        peer->answers = step->number & UINT16_MAX;
        break;
    case STEP_REPORTS:
        peer->reports = step->number & UINT16_MAX;
        break;
    case STEP_RESPOND:
    case STEP_REPORT:
        run_answer(peer, step);
        break;
    case STEP_CLOSE:
    case STEP_RESET:
        /* A reset would take what has not left yet with it. */
        if (peer->link != NULL && pipe_backlog(msrp_link_pipe(peer->link)) > 0 &&
            peer->play->now < peer->play->deadline)
            return STEP_WAITING;
        run_close(peer, step->kind == STEP_RESET);
        break;
    default:
        return run_write(peer, step);
    }
    return STEP_DONE;
}
