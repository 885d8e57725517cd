#include "codec/ber/walk.h"
#include "codec/h248/check.h"
#include "codec/h248/ids.h"
#include "codec/h248/text/parse.h"
#include "codec/h248/text/print.h"
#include "conformance/rules/descriptors.h"
#include "conformance/run/play.h"
#include "conformance/summary.h"
#include "net/clock.h"

enum {
    MOST_EXTENSIONS = 10, /* of one wait, by Pending */
    MOST_PUT_OFF = 10000,
    TIMER_NOISE = 50,       /* milliseconds */
    ARRIVAL_OVERHEAD = 200, /* octets kept for each octet of a message, roughly */
};

/* A datagram, as far as it could be read. */
struct reading {
    const struct route *route;
    struct slice octets;
    enum h248_encoding encoding;
    struct h248_vocabulary vocabulary;
    MegacoMessage_t *message; /* or NULL */
    struct h248_fault fault;
    struct h248_findings findings;
    bool has_other_mid; /* than the partner's first message had */

    struct map seen; /* by play: the play if it has taken it, and else this reading */
};

static struct reading read_datagram(const struct stage *stage, struct arena *arena,
                                    const struct route *route, struct slice octets)
{
    struct reading reading = {.route = route,
                              .octets = octets,
                              .encoding = h248_sniff(octets) == H248_TEXT ? H248_TEXT : H248_BINARY,
                              .vocabulary = {stage->registry, stage->profile->dialect},
                              .findings = {.arena = arena}};
    if (reading.encoding == H248_TEXT) {
        reading.vocabulary.dialect = H248_WRAPPED;
        reading.message =
            h248_parse(arena, &reading.vocabulary, &(struct h248_text){.rest = octets},
                       &reading.findings, &reading.fault);
    } else {
        reading.message = h248_decode_checked(arena, &reading.vocabulary, octets, &reading.findings,
                                              &reading.fault);
    }
    return reading;
}

/* Recording */

static const char *summary_of(struct arena *arena, const struct reading *reading)
{
    return summary_of_h248(arena, &reading->vocabulary, reading->message, reading->octets.len);
}

void h248_record(struct play *play, const struct route *route, bool incoming, struct slice octets,
                 const char *remark)
{
    struct arena arena = {0};
    const struct reading reading = read_datagram(play->stage, &arena, route, octets);
    struct buffer text = {0};
    if (reading.message != NULL)
        h248_print(&text, &reading.vocabulary, H248_PRETTY, reading.message);
    else
        buffer_add_str(&text, reading.fault.error.text);
    const char *purpose = play->phase == PHASE_REMOVING ? " (tidying up)" : remark;
    play_log(play, PARTY_H248, incoming,
             arena_printf(&arena, "%s%s", summary_of(&arena, &reading), purpose),
             buffer_slice(&text), octets);
    if (reading.message != NULL)
        watch_descriptors(play->watch, incoming ? SIDE_JUDGED : SIDE_TRUSTED, &reading.vocabulary,
                          BER_TYPE(MegacoMessage), reading.message);
    transport_record(play->network.capture, &play->recorded, route, incoming, octets);
    buffer_free(&text);
    arena_free(&arena);
}

static void judge_form(struct play *play, const struct reading *reading)
{
    const char *clause = reading->encoding == H248_TEXT ? "H.248.1 Annex B" : "H.248.1 Annex A";
    if (reading->message == NULL)
        play_fault(play, WIRE_H248, false, clause,
                   arena_printf(&play->scratch, "a malformed message came: %s",
                                reading->fault.error.text));
    if (reading->has_other_mid)
        play_fault(play, WIRE_H248, false, "H.248.1 8.3",
                   arena_printf(&play->scratch, "the mId has changed to %s",
                                h248_mid_text(&play->scratch, &reading->message->mess.mId)));
    for (size_t i = 0; reading->message != NULL && i < reading->findings.count; i++) {
        const struct h248_finding *finding = &reading->findings.items[i];
        if (finding->level != H248_NOTE)
            play_fault(play, WIRE_H248, finding->level == H248_WARNING, clause,
                       arena_printf(&play->scratch, "in a message that came, %s%s%s",
                                    finding->reason, finding->field != NULL ? ", field " : "",
                                    finding->field != NULL ? finding->field : ""));
    }
}

/* Records and judges the datagram once for each play. Returns whether the play takes it. */
static bool show_to(struct play *play, struct reading *reading)
{
    const void *key = play;
    const void *seen = map_get(&reading->seen, MAP_KEY(key));
    if (seen != NULL)
        return seen == play;
    const bool dropped = play->drops > 0 && play->phase == PHASE_STEPS;
    const bool taken = !dropped && play_keep(play, reading->octets.len * ARRIVAL_OVERHEAD);
    play->drops -= dropped;
    map_put(&reading->seen, MAP_KEY(key), reading);
    if (taken)
        map_put(&reading->seen, MAP_KEY(key), play);
    if (taken || dropped)
        h248_record(play, reading->route, true, reading->octets, dropped ? " (dropped)" : "");
    if (taken)
        judge_form(play, reading);
    return taken;
}

static struct arrival *add_arrival(struct play *play, const struct reading *reading, int index,
                                   enum arrival_kind kind)
{
    struct arrival *arrival =
        play_add_arrival(play, PARTY_H248, kind, summary_of(&play->scratch, reading));
    arrival->outline =
        outline_of_message(&play->arena, &reading->vocabulary, reading->message, index);
    arrival->version = reading->message->mess.version;
    arrival->is_for_message = index < 0;
    return arrival;
}

/* Answers to our requests */

static struct sent *find_request(const struct stage *stage, uint32_t id, struct play **owner)
{
    /* An ID of our own that no play has is a late copy of a reply to an earlier case. */
    const bool ours = id - stage->first_id < stage->next_id - stage->first_id;
    for (int any = 0; any <= !ours; any++) {
        LIST_FOREACH (*owner, &stage->plays, entry) {
            for (size_t i = (*owner)->sent_count; i > 0; i--) {
                struct sent *sent = (*owner)->sent[i - 1];
                if (sent->party == PARTY_H248 &&
                    (any ? sent->has_any_id : sent->id == id && id != 0))
                    return sent;
            }
        }
    }
    return NULL;
}

struct agreement {
    long version;
    bool is_refused;
};

static bool note_terms(void *context, const struct ber_node *node)
{
    struct agreement *agreement = context;
    const ServiceChangeResParm_t *terms = node->value;
    agreement->is_refused |= BER_IS(node->type, ErrorDescriptor);
    if (BER_IS(node->type, ServiceChangeResParm) && terms->serviceChangeVersion != NULL &&
        *terms->serviceChangeVersion < agreement->version)
        agreement->version = *terms->serviceChangeVersion;
    return true;
}

/* H.248.1 11.3: once it has registered, a scripted gateway speaks the lower of the two versions. */
static void settle_version(struct play *play, long offered, TransactionReply_t *reply)
{
    struct agreement agreement = {offered, false};
    ber_walk(BER_TYPE(TransactionReply), reply, note_terms, &agreement);
    if (agreement.is_refused || agreement.version < 1 || agreement.version > H248_HIGHEST_VERSION)
        return;
    play->stage->version = agreement.version;
    variables_set(&play->variables, slice_str("version"),
                  slice_str(arena_printf(&play->arena, "%ld", agreement.version)));
}

static void take_reply(struct stage *stage, struct reading *reading, int index)
{
    TransactionReply_t *reply =
        &h248_transaction_at(reading->message, index)->choice.transactionReply;
    struct play *play = NULL;
    struct sent *sent = find_request(stage, reply->transactionId & UINT32_MAX, &play);
    if (sent == NULL || !show_to(play, reading) || reading->has_other_mid)
        return;
    TransactionReply_t *whole =
        reply->segmentNumber != NULL ? segments_add(&play->arena, &sent->segments, reply) : reply;
    h248_send_receipts(play, reply, whole != NULL);
    if (whole == NULL)
        return;
    const bool wants_ack = reply->immAckRequired != NULL;
    *reply = *whole;
    tidy_learn(play, reply);
    if (sent->offered_version != 0 && !sent->is_answered)
        settle_version(play, sent->offered_version, reply);
    if (!sent->is_answered || sent->has_any_id) {
        struct arrival *arrival = add_arrival(play, reading, index, ARRIVAL_REPLY);
        arrival->answers = sent;
        arrival->wants_ack = wants_ack;
        arrival->id = reply->transactionId & UINT32_MAX;
    }
    sent->is_answered = true;
}

static void take_pending(struct stage *stage, struct reading *reading, int index)
{
    const TransactionPending_t *pending =
        &h248_transaction_at(reading->message, index)->choice.transactionPending;
    struct play *play = NULL;
    struct sent *sent = find_request(stage, pending->transactionId & UINT32_MAX, &play);
    if (sent == NULL || !show_to(play, reading) || sent->is_answered)
        return;
    add_arrival(play, reading, index, ARRIVAL_PENDING)->answers = sent;
    const struct step *step =
        &play->script->steps[size_min(play->step_index, play->script->step_count - 1)];
    const bool waiting = play->phase != PHASE_STEPS ||
                         ((step->kind == STEP_EXPECT_ALL || step->kind == STEP_EXPECT_ONE) &&
                          step->milliseconds == 0);
    if (waiting && play->extensions++ < MOST_EXTENSIONS)
        play->deadline = clock_now() + stage->profile->patience;
}

static struct sent *latest_unanswered(const struct play *play)
{
    for (size_t i = play->sent_count; i > 0; i--) {
        if (play->sent[i - 1]->party == PARTY_H248 && !play->sent[i - 1]->is_answered)
            return play->sent[i - 1];
    }
    return NULL;
}

/* What names no transaction goes to whoever waits for one. If several cases run, none can be sure.
 */
static void take_unaddressed(struct stage *stage, struct reading *reading)
{
    struct play *play = NULL;
    const bool crowded =
        !LIST_EMPTY(&stage->plays) && LIST_NEXT(LIST_FIRST(&stage->plays), entry) != NULL;
    LIST_FOREACH (play, &stage->plays, entry) {
        struct sent *sent = latest_unanswered(play);
        play->was_disturbed |= crowded;
        if (!show_to(play, reading) || reading->message == NULL || sent == NULL)
            continue;
        add_arrival(play, reading, -1, ARRIVAL_REPLY)->answers = sent;
        sent->is_answered = true;
    }
}

/* The other side's requests */

static struct play *lone_play(const struct stage *stage)
{
    struct play *play = LIST_FIRST(&stage->plays);
    return play != NULL && play->script->runs_alone ? play : NULL;
}

static struct play *owner_of(const struct stage *stage, const TransactionRequest_t *request)
{
    struct play *play = NULL;
    for (int i = 0; i < request->actions.list.count; i++) {
        LIST_FOREACH (play, &stage->plays, entry) {
            if (tidy_owns(play, request->actions.list.array[i]->contextId))
                return play;
        }
    }
    return lone_play(stage);
}

/* A Notify can overtake the reply that names its context. Unanswered, it will come again. */
static bool put_off(struct stage *stage, const struct received *received)
{
    const TransactionRequest_t *request = received->request;
    bool waiting = false;
    const struct play *play = NULL;
    LIST_FOREACH (play, &stage->plays, entry)
        waiting |= latest_unanswered(play) != NULL;
    if (!waiting || request->actions.list.count == 0 || stage->put_off.count == MOST_PUT_OFF ||
        !h248_context_is_specific(request->actions.list.array[0]->contextId) ||
        map_get(&stage->put_off, MAP_KEY(received->id)) != NULL)
        return false;
    map_put(&stage->put_off, MAP_KEY(received->id), stage);
    return true;
}

/* The text fixes no base and allows a random part, so any clear growth will do. */
static void time_repeat(struct play *play, struct received *received)
{
    const uint64_t gap = clock_now() - received->came_at;
    received->came_at += gap;
    received->shortest_gap = received->repeats++ == 0 ? gap : size_min(gap, received->shortest_gap);
    const uint64_t shortest = received->shortest_gap;
    if (received->has_backed_off || gap < shortest + shortest / 2 + TIMER_NOISE)
        return;
    received->has_backed_off = true;
    play_add_arrival(play, PARTY_H248, ARRIVAL_BACKOFF, "a repeat after a longer wait")->received =
        received;
}

static void take_request(struct stage *stage, struct reading *reading, int index)
{
    const TransactionRequest_t *request =
        &h248_transaction_at(reading->message, index)->choice.transactionRequest;
    const struct received received = {.id = request->transactionId & UINT32_MAX,
                                      .request = request,
                                      .version = reading->message->mess.version,
                                      .route = *reading->route,
                                      .encoding = reading->encoding,
                                      .came_at = clock_now()};
    struct play *play = owner_of(stage, request);
    if (play == NULL && !put_off(stage, &received))
        h248_answer_as_usual(stage, NULL, &stage->scratch, &received);
    if (play == NULL || !show_to(play, reading))
        return;

    struct received *known = map_get(&play->received, MAP_KEY(received.id));
    struct arrival *arrival =
        add_arrival(play, reading, index, known != NULL ? ARRIVAL_REPEAT : ARRIVAL_REQUEST);
    if (known == NULL) {
        *ARENA_NEW(&play->arena, known) = received;
        known->request = ber_copy(&play->arena, BER_TYPE(TransactionRequest), request);
        map_put(&play->received, MAP_KEY(received.id), known);
        play->unreleased++;
    } else if (known->answer.len > 0) {
        h248_send_octets(play, reading->route, known->answer);
    }
    arrival->received = known;
    if (arrival->kind == ARRIVAL_REQUEST)
        bundle_split(play, arrival);
    else
        time_repeat(play, known);
}

static void take_transaction(struct stage *stage, struct reading *reading, int index)
{
    const Transaction_PR kind = h248_transaction_at(reading->message, index)->present;
    struct play *play = lone_play(stage);
    if (kind == Transaction_PR_transactionReply)
        take_reply(stage, reading, index);
    else if (kind == Transaction_PR_transactionPending)
        take_pending(stage, reading, index);
    else if (kind == Transaction_PR_transactionRequest)
        take_request(stage, reading, index);
    else if (play != NULL && show_to(play, reading) &&
             kind == Transaction_PR_transactionResponseAck)
        add_arrival(play, reading, index, ARRIVAL_ACK);
}

/* With --listen, the first to send a request is the partner, and others are not heard. */
static bool is_from_partner(struct stage *stage, const struct reading *reading)
{
    if (stage->has_remote)
        return stage_hears(stage, reading->route);
    if (reading->message == NULL || h248_transaction_count(reading->message) == 0 ||
        h248_transaction_at(reading->message, 0)->present != Transaction_PR_transactionRequest)
        return lone_play(stage) != NULL && lone_play(stage)->script->plays_gateway;
    stage->has_remote = true;
    stage->route = *reading->route;
    if (stage->profile->encoding == H248_NOT_H248)
        stage->encoding = reading->encoding;
    if (stage->profile->dialect == H248_AUTO && reading->encoding == H248_BINARY &&
        reading->vocabulary.dialect == H248_BARE)
        stage->profile->dialect = H248_BARE;
    if (stage->profile->mid == NULL)
        h248_mid_set(&stage->arena, &stage->mid, &reading->route->local);
    return true;
}

void h248_receive(struct stage *stage, const struct route *route, struct slice datagram)
{
    arena_reset(&stage->scratch);
    struct reading reading = read_datagram(stage, &stage->scratch, route, datagram);
    if (!is_from_partner(stage, &reading))
        return;
    stage->refusal = NULL;
    const uint64_t mid =
        reading.message != NULL ? h248_mid_digest(&reading.message->mess.mId) : stage->partner_mid;
    if (stage->partner_mid == 0)
        stage->partner_mid = mid;
    reading.has_other_mid = mid != stage->partner_mid;
    struct play *play = NULL;
    const int count = reading.message != NULL ? h248_transaction_count(reading.message) : 0;
    if (reading.message == NULL && reading.fault.in_answer && reading.fault.has_transaction_id &&
        find_request(stage, reading.fault.transaction_id, &play) != NULL)
        show_to(play, &reading);
    else if (count == 0)
        take_unaddressed(stage, &reading);
    for (int i = 0; i < count; i++)
        take_transaction(stage, &reading, i);
    map_free(&reading.seen, NULL);
}
