#include <stdlib.h>

#include "conformance/run/play.h"
#include "conformance/summary.h"
#include "util/utf8.h"

enum {
    LARGEST_MESSAGE = 64 * 1024 * 1024
};

struct incoming {
    struct msrp_assembly assembly;
    const struct msrp_frame *first; /* to come */
    bool is_refused;
};

static void free_incoming(void *value)
{
    struct incoming *incoming = value;
    msrp_assembly_free(&incoming->assembly);
    free(incoming);
}

void peer_forget_messages(struct peer *peer)
{
    map_free(&peer->assemblies, free_incoming);
    peer->open_messages = 0;
}

static struct arrival *arrive(struct peer *peer, enum arrival_kind kind,
                              const struct msrp_frame *frame)
{
    struct arrival *arrival = play_add_arrival(peer->play, peer->party, kind,
                                               summary_of_msrp(&peer->play->scratch, frame));
    arrival->frame = frame;
    return arrival;
}

/* Answers */

/* The chunks of one step count as one request: its response is the first refusal, or the last 200.
 */
static void take_response(struct peer *peer, const struct msrp_frame *frame)
{
    struct sent *sent = map_get(&peer->sent_by_transaction, frame->head.transaction_id);
    map_remove(&peer->sent_by_transaction, frame->head.transaction_id);
    if (sent != NULL) {
        if (sent->is_answered || (frame->head.status == MSRP_OK && --sent->unanswered > 0))
            return;
        sent->is_answered = true;
    }
    arrive(peer, ARRIVAL_RESPONSE, frame)->answers = sent;
}

/* RFC 4975 7.1.3: success may be reported in any pieces. */
static enum arrival_kind note_report(struct sent *sent, const struct msrp_head *head)
{
    if (head->status != MSRP_OK)
        return ARRIVAL_REPORT;
    const uint64_t end = head->range.end != MSRP_UNKNOWN ? head->range.end : head->range.total;
    if (end >= head->range.start)
        msrp_coverage_add(&sent->reported, head->range.start - 1, end);
    if (sent->is_reported ||
        (sent->to > sent->from && !msrp_coverage_includes(&sent->reported, sent->from, sent->to)))
        return ARRIVAL_PARTIAL_REPORT;
    sent->is_reported = true;
    return ARRIVAL_REPORT;
}

/* Each step that sent a chunk of the message is told. */
static void take_report(struct peer *peer, const struct msrp_frame *frame)
{
    const struct play *play = peer->play;
    bool known = false;
    for (size_t i = 0; i < play->sent_count; i++) {
        struct sent *sent = play->sent[i];
        if (sent->party == peer->party && sent->message_id.ptr != NULL &&
            slice_equal(sent->message_id, frame->head.message_id)) {
            arrive(peer, note_report(sent, &frame->head), frame)->answers = sent;
            known = true;
        }
    }
    if (!known)
        arrive(peer, ARRIVAL_REPORT, frame);
}

/* Messages */

static void end_message(struct peer *peer, struct incoming *incoming, bool whole)
{
    struct play *play = peer->play;
    struct msrp_frame *message = arena_new(&play->arena, sizeof *message);
    const struct slice ready = msrp_assembly_ready(&incoming->assembly);
    *message = *incoming->first;
    message->body =
        slice_of(arena_copy(&play->arena, ready), whole ? incoming->assembly.end : ready.len);
    struct arrival *arrival = arrive(peer, whole ? ARRIVAL_MESSAGE : ARRIVAL_ABORT, message);
    arrival->summary =
        arena_printf(&play->arena, "%s %.*s message, %s (%zu octets)", whole ? "a" : "an aborted",
                     SLICE_ARG(message->head.content_type),
                     utf8_quote(&play->scratch, message->body), message->body.len);
    if (whole && !incoming->is_refused && message->head.success_report && peer->reports != 0)
        peer_report(peer, message, peer->reports, NULL);
    map_remove(&peer->assemblies, message->head.message_id);
    peer->open_messages--;
    free_incoming(incoming);
}

static void add_to_message(struct peer *peer, const struct msrp_frame *frame)
{
    const struct msrp_head *head = &frame->head;
    struct incoming *incoming = map_get(&peer->assemblies, head->message_id);
    if (incoming == NULL && !frame->has_body)
        return;
    if (incoming == NULL) {
        incoming = memory_new(sizeof *incoming);
        incoming->first = frame;
        map_put(&peer->assemblies, head->message_id, incoming);
        peer->open_messages++;
    }
    incoming->is_refused |= peer->answers != MSRP_OK;
    if (!msrp_assembly_add(&incoming->assembly, head->range.start - 1, frame->body,
                           LARGEST_MESSAGE)) {
        play_give_up(peer->play, VERDICT_INCONCLUSIVE,
                     "a message is over the limit of %d octets, or in too many pieces",
                     LARGEST_MESSAGE);
        return;
    }
    if (frame->flag == MSRP_LAST)
        msrp_assembly_set_end(&incoming->assembly, head->range.start - 1 + frame->body.len);
    if (frame->flag == MSRP_ABORT || msrp_assembly_is_whole(&incoming->assembly))
        end_message(peer, incoming, frame->flag != MSRP_ABORT);
}

static void take_send(struct peer *peer, const struct msrp_frame *frame)
{
    struct play *play = peer->play;
    const struct msrp_head *head = &frame->head;
    if (peer->to_path.ptr == NULL)
        peer->to_path = head->from_path;
    arrive(peer, ARRIVAL_CHUNK, frame);
    /* One without a body only keeps the connection alive, or binds it. */
    const uint16_t status = frame->has_body ? peer->answers : MSRP_OK;
    if (status == 0) {
        peer->held = arena_extend(&play->arena, peer->held, peer->held_count, sizeof frame);
        peer->held[peer->held_count++] = frame;
    } else if (msrp_wants_response(head, status)) {
        peer_respond(peer, frame, status);
    }
    add_to_message(peer, frame);
}

/* The link's callbacks */

static void record(struct peer *peer, const struct msrp_frame *frame)
{
    struct buffer whole = {0};
    summary_add_frame(&whole, frame);
    play_log(peer->play, peer->party, true, summary_of_msrp(&peer->play->scratch, frame),
             buffer_slice(&whole), buffer_slice(&whole));
    buffer_free(&whole);
}

static void note_malformed(struct peer *peer, const char *problem)
{
    play_fault(
        peer->play, WIRE_MSRP, false, "RFC 4975 9",
        arena_printf(&peer->play->scratch, "malformed MSRP came to %s: %s", peer->name, problem));
}

static void on_broken(void *user, const char *problem)
{
    struct peer *peer = user;
    note_malformed(peer, problem);
    watch_garbage(peer->watched, problem);
}

static void on_frame(void *user, enum msrp_event event, const struct msrp_frame *passing)
{
    (void)event;
    struct peer *peer = user;
    struct play *play = peer->play;
    if (!play_keep(play, passing->head.text.len + 2 * passing->body.len))
        return;
    const struct msrp_frame *frame = msrp_frame_copy(&play->arena, passing);
    record(peer, frame);
    if (frame->head.defect != NULL && !frame->head.is_grammatical)
        note_malformed(peer, frame->head.defect);
    watch_frame(peer->watched, frame, play->now);
    if (frame->head.is_grammatical && play->phase == PHASE_STEPS)
        play_give_up(play, VERDICT_INCONCLUSIVE, "a frame that came to %s has no one meaning: %s",
                     peer->name, frame->head.defect);
    if (frame->head.defect != NULL)
        return;
    if (frame->head.kind == MSRP_RESPONSE)
        take_response(peer, frame);
    else if (frame->head.kind == MSRP_OTHER_METHOD)
        peer_respond(peer, frame, MSRP_UNKNOWN_METHOD);

    else if (frame->head.kind == MSRP_REPORT)
        take_report(peer, frame);
    else
        take_send(peer, frame);
}

static void on_closed(void *user, const char *problem)
{
    struct peer *peer = user;
    struct play *play = peer->play;
    peer_drop_link(peer);
    peer->closed_because = arena_printf(
        &play->arena, "%s%s%s", peer->has_connected ? "the connection was closed" : "",
        peer->has_connected && problem != NULL ? ": " : "", problem != NULL ? problem : "");
    if (!peer->has_connected && !peer->may_be_refused)
        return;
    play_log(play, peer->party, true, "close", slice_str(peer->closed_because), SLICE_NONE);
    play_add_arrival(play, peer->party, ARRIVAL_CLOSE, "the end of the connection");
}

static void on_opened(void *user)
{
    struct peer *peer = user;
    const struct tls *tls = pipe_tls(msrp_link_pipe(peer->link));
    struct error error;
    peer->has_connected = true;
    if (tls != NULL &&
        !tls_check(tls,
                   &(const struct tls_wish){.fingerprints = peer->trusts, .takes_anyone = true},
                   &error))
        play_fault(peer->play, WIRE_MSRP, false, "RFC 8122 6.2",
                   arena_printf(&peer->play->scratch, "at %s, %s", peer->name, error.text));
}

static void *on_accepted(void *context, struct msrp_link *link)
{
    struct peer *peer = context;
    if (!peer->is_listening || !play_keep(peer->play, 0))
        return NULL;
    /* The newer connection takes the place of the older. */
    peer_take_link(peer, link, SIDE_JUDGED);
    peer->closed_because = NULL;
    peer->has_connected = true;
    play_log(peer->play, peer->party, true, "connect",
             slice_str(endpoint_text(pipe_remote(msrp_link_pipe(link))).text), SLICE_NONE);
    play_add_arrival(peer->play, peer->party, ARRIVAL_CONNECTION, "a connection");
    return peer;
}

struct msrp_handler peer_handler(struct peer *peer)
{
    return (struct msrp_handler){.accepted = on_accepted,
                                 .opened = on_opened,
                                 .identity = peer->play->stage->identity,
                                 .received = on_frame,
                                 .broken = on_broken,
                                 .closed = on_closed,
                                 .whole_frames = true,
                                 .context = peer};
}
