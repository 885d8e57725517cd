#include <inttypes.h>

#include "conformance/run/misfit.h"
#include "conformance/run/play.h"
#include "conformance/script/assign.h"

static const char *const kind_names[ARRIVAL_KIND_COUNT + 1] = {
    [ARRIVAL_REPLY] = "reply",
    [ARRIVAL_REQUEST] = "request",
    [ARRIVAL_REPEAT] = "repeated request",
    [ARRIVAL_BACKOFF] = "repeat after a longer wait",
    [ARRIVAL_PENDING] = "Pending",
    [ARRIVAL_ACK] = "TransactionResponseAck",
    [ARRIVAL_RESPONSE] = "response",
    [ARRIVAL_REPORT] = "REPORT",
    [ARRIVAL_PARTIAL_REPORT] = "REPORT",
    [ARRIVAL_CHUNK] = "chunk",
    [ARRIVAL_MESSAGE] = "message",
    [ARRIVAL_ABORT] = "aborted message",
    [ARRIVAL_CONNECTION] = "connection",
    [ARRIVAL_CLOSE] = "close",
    [ARRIVAL_RTP] = "RTP packet",
    [ARRIVAL_PLI] = "PLI",
    [ARRIVAL_TMMBR] = "TMMBR",
    [ARRIVAL_BYE] = "BYE",
    [ARRIVAL_JUNK] = "malformed datagram",
    [ARRIVAL_H245] = "H.245 message",
    [ARRIVAL_H245_ACK] = "acknowledgement",
    [ARRIVAL_ANYTHING] = "traffic",
};

struct search {
    struct play *play;
    const struct step *step;
    size_t *floors; /* for each expectation, the first arrival that it may take */
};

static bool is_answer(enum arrival_kind kind)
{
    return kind == ARRIVAL_REPLY || kind == ARRIVAL_PENDING || kind == ARRIVAL_RESPONSE ||
           kind == ARRIVAL_REPORT || kind == ARRIVAL_PARTIAL_REPORT;
}

/* A request has one reply or response, so a wrong one need not be waited out. */
static bool is_final(enum arrival_kind kind)
{
    return kind == ARRIVAL_REPLY || kind == ARRIVAL_RESPONSE;
}

/* Steps keep the order of what comes unasked: what an earlier one has passed over is out of reach.
 */
static size_t floor_of(const struct play *play, size_t party, enum arrival_kind kind)
{
    for (size_t i = play->arrival_count; i > 0 && !is_answer(kind); i--) {
        const struct arrival *arrival = play->arrivals[i - 1];
        if (arrival->is_used && arrival->party == party && arrival->kind == kind)
            return i;
    }
    return 0;
}

/* Whether a step has taken it, or the same in another form. */
static bool is_spent(const struct arrival *arrival)
{
    return arrival->is_used || arrival->is_opened ||
           (arrival->bundle != NULL && arrival->bundle->is_used);
}

/* A script that answers a request must see the whole of it. */
static bool has_right_form(const struct expectation *expectation, const struct arrival *arrival)
{
    return expectation->names_one_event && !expectation->is_answered ? !arrival->is_bundle
                                                                     : arrival->bundle == NULL;
}

static bool is_candidate(const struct search *search, size_t want, size_t offer)
{
    const struct expectation *expectation = &search->step->expectations[want];
    const struct arrival *arrival = search->play->arrivals[offer];
    return !is_spent(arrival) && has_right_form(expectation, arrival) &&
           arrival->party == expectation->party && offer >= search->floors[want] &&
           arrival->kind == expectation->kind &&
           (!is_answer(arrival->kind) ||
            arrival->answers ==
                play_find_sent(search->play, expectation->party, expectation->label));
}

static bool judge(struct play *play, const struct expectation *expectation,
                  const struct arrival *arrival, bool capture, struct mismatch *mismatch)
{
    if (party_is_rtp(expectation->party))
        return rtp_fits(play, expectation, arrival, capture, mismatch);
    return (expectation->party == PARTY_H248 ? h248_fits : msrp_fits)(play, expectation, arrival,
                                                                      capture, mismatch);
}

static bool fits(void *context, size_t want, size_t offer)
{
    const struct search *search = context;
    return is_candidate(search, want, offer) &&
           judge(search->play, &search->step->expectations[want], search->play->arrivals[offer],
                 false, NULL);
}

/* These errors say that the gateway lacks something, which is not doing it wrong. */
static bool skip_if_lacking(struct play *play, const struct arrival *arrival)
{
    const struct item *error =
        arrival->kind == ARRIVAL_REPLY ? item_find_error(&arrival->outline) : NULL;
    int64_t code = 0;
    if (error == NULL || play->stage->is_own_gateway || !slice_to_integer(error->value, &code))
        return false;
    bool needs_package = false;
    for (size_t i = 0; i < play->script->requirement_count; i++)
        needs_package |= play->script->requirements[i].kind == REQUIRE_PACKAGE;
    /* A gateway that has named the package may not then deny it. */
    if (code != H248_NOT_IMPLEMENTED && !set_has(play->script->lacking, error->value) &&
        (code != H248_UNKNOWN_PACKAGE || !needs_package || play->stage->profile->has_packages))
        return false;
    play_give_up(play, VERDICT_SKIP, "the %s lacks something that the case needs: %s",
                 play->result.opposite, outline_error_text(&play->scratch, error));
    return true;
}

/* 0 if it has none. */
static int64_t code_of(const struct arrival *arrival)
{
    const struct item *error = item_find_error(&arrival->outline);
    int64_t code = arrival->frame != NULL ? arrival->frame->head.status : 0;
    if (error != NULL)
        slice_to_integer(error->value, &code);
    return code;
}

/* No text binds another gateway to the code, but ours is bound by its manual. */
static void judge_code(struct play *play, const struct expectation *expectation,
                       const struct arrival *arrival)
{
    const char *code = arena_printf(&play->scratch, "%" PRId64, code_of(arrival));
    const bool has_ideal = expectation->ideal.len > 0;
    if (slice_is(expectation->codes, ANY_ERROR_CODE) && !play->script->plays_gateway &&
        misfit_is_shut_out(code_of(arrival)) && !set_has(expectation->ideal, slice_str(code))) {
        play_give_up(play, VERDICT_INCONCLUSIVE,
                     "error %s refuses the sender, and says nothing of the request", code);
        return;
    }
    if (has_ideal ? set_has(expectation->ideal, slice_str(code))
                  : !slice_is(expectation->codes, ANY_ERROR_CODE))
        return;
    /* To refuse a thing altogether shows nothing about the rule for it. */
    if (skip_if_lacking(play, arrival) || !has_ideal)
        return;
    play_fault(play, party_wire(expectation->party), !play->stage->profile->is_reference,
               play->script->clause,
               arena_printf(&play->scratch, "the code is %s, where %.*s would name the cause", code,
                            SLICE_ARG(expectation->ideal)));
}

static void take(struct play *play, const struct step *step, size_t want, struct arrival *arrival)
{
    const struct expectation *expectation = &step->expectations[want];
    judge(play, expectation, arrival, true, NULL);
    arrival->is_used = true;
    if (arrival->bundle != NULL)
        arrival->bundle->is_opened = true;
    play->result.matched[party_wire(expectation->party)] += !step->is_setup;
    judge_code(play, expectation, arrival);
    if (arrival->kind == ARRIVAL_REQUEST && expectation->is_answered) {
        arrival->received->is_claimed = true;
        play->to_answer = arrival->received;
    }
    if (arrival->kind == ARRIVAL_MESSAGE)
        play->peers[arrival->party - 1].last_message = arrival->frame;
}

/* Failing */

/* The latest arrival that was of the right kind for an expectation, and that no other has got. */
static const struct arrival *near_miss(const struct search *search, const size_t *partners,
                                       size_t want)
{
    for (size_t offer = search->play->arrival_count; offer > 0; offer--) {
        bool taken = false;
        for (size_t i = 0; i < search->step->expectation_count; i++)
            taken |= partners[i] == offer - 1;
        if (!taken && is_candidate(search, want, offer - 1))
            return search->play->arrivals[offer - 1];
    }
    return NULL;
}

/* Why nothing more can come for an expectation, or NULL. */
static const char *dead_end(const struct play *play, const struct expectation *expectation)
{
    const struct stage *stage = play->stage;
    /* A controller may hang up on one gateway and take the next. A gateway that has connected to us
     * may do so anew. */
    if (expectation->party == PARTY_H248 && play->script->plays_gateway)
        return stage->partner_mid == 0 ? stage->refusal : NULL;
    if (expectation->party == PARTY_H248)
        return stage->route.dials || is_answer(expectation->kind) ? stage->refusal : NULL;
    if (party_is_rtp(expectation->party))
        return NULL;
    const struct peer *peer = &play->peers[expectation->party - 1];
    return peer->is_listening ? NULL : peer->closed_because;
}

static bool is_lost(const struct search *search, const size_t *partners, size_t want)
{
    const struct expectation *expectation = &search->step->expectations[want];
    return partners[want] == ASSIGN_NONE &&
           (dead_end(search->play, expectation) != NULL ||
            (is_final(expectation->kind) && near_miss(search, partners, want) != NULL));
}

static const char *what_came_instead(struct play *play, const struct expectation *expectation)
{
    const char *end = dead_end(play, expectation);
    for (size_t i = play->arrival_count; end == NULL && i > 0; i--) {
        const struct arrival *arrival = play->arrivals[i - 1];
        if (arrival->party == expectation->party && !is_spent(arrival) &&
            arrival->kind != ARRIVAL_CONNECTION &&
            (arrival->kind != ARRIVAL_CHUNK || arrival->frame->has_body))
            return arena_printf(&play->scratch, "none; the last to come was %s", arrival->summary);
    }
    return end != NULL ? arena_printf(&play->scratch, "none; %s", end) : "none";
}

/* H.248.1 D.1.3: why a timer that does grow may not have shown that; or NULL. It has a random part,
 * and may stop at 4 seconds, less up to half. */
static const char *doubt_about_backoff(const struct play *play)
{
    enum {
        TELLING_REPEATS = 3,
        LOWEST_CAP = 2000
    };
    const struct arrival *last = play_last_arrival(play, ARRIVAL_REPEAT);
    if (last != NULL && last->received->shortest_gap >= LOWEST_CAP)
        return "the timer has not grown, but may have started at its limit";
    return last == NULL || last->received->repeats < TELLING_REPEATS
               ? "too few repeats came to tell whether the timer grows"
               : NULL;
}

static void fail(const struct search *search, const size_t *partners, size_t want)
{
    struct play *play = search->play;
    const struct step *step = search->step;
    const struct expectation *expectation = &step->expectations[want];
    const char *kind = kind_names[expectation->kind];
    const char *party = play_party_name(play, expectation->party);
    const char *others = step->kind == STEP_EXPECT_ONE ? ", and no alternative was met" : "";
    const struct arrival *near = near_miss(search, partners, want);
    struct mismatch mismatch = {kind, "one", what_came_instead(play, expectation)};
    const char *reason = NULL;
    if (expectation->kind == ARRIVAL_BACKOFF && doubt_about_backoff(play) != NULL) {
        play_give_up(play, VERDICT_INCONCLUSIVE, "%s", doubt_about_backoff(play));
        return;
    }
    if (near != NULL && !judge(play, expectation, near, false, &mismatch)) {
        if (skip_if_lacking(play, near))
            return;
        reason =
            arena_printf(&play->scratch, "the %s to %s is not as expected%s", kind, party, others);
    } else if (dead_end(play, expectation) != NULL) {
        reason = arena_printf(&play->scratch, "no %s came to %s%s", kind, party, others);
    } else {
        reason = arena_printf(
            &play->scratch, "no %s came to %s within %" PRIu64 " ms%s", kind, party,
            step->milliseconds > 0 ? step->milliseconds : play->stage->profile->patience, others);
    }
    play->lacks_reply = near == NULL && expectation->kind == ARRIVAL_REPLY;
    play_fail(play, &expectation->source, reason, mismatch);
}

/* Silence */

/* What `expect nothing` minds: whatever has content, and has not been asked for. */
static bool breaks_silence(const struct search *search, size_t offer)
{
    struct play *play = search->play;
    const struct expectation *expectation = &search->step->expectations[0];
    const struct arrival *arrival = play->arrivals[offer];
    const enum arrival_kind kind =
        arrival->kind == ARRIVAL_PARTIAL_REPORT ? ARRIVAL_REPORT : arrival->kind;
    if (is_spent(arrival) || arrival->party != expectation->party)
        return false;
    if (is_answer(kind) && arrival->answers != NULL &&
        arrival->answers != play_find_sent(play, expectation->party, expectation->label))
        return false;
    if (expectation->kind != ARRIVAL_ANYTHING)
        return kind == expectation->kind && judge(play, expectation, arrival, false, NULL);
    if (party_is_rtp(arrival->party))
        return kind != ARRIVAL_BYE && kind != ARRIVAL_JUNK && kind != ARRIVAL_H245_ACK;
    return is_answer(kind)
               ? kind != ARRIVAL_PENDING
               : kind == ARRIVAL_REQUEST || kind == ARRIVAL_MESSAGE || kind == ARRIVAL_CLOSE;
}

static enum progress expect_silence(const struct search *search)
{
    struct play *play = search->play;
    const struct expectation *expectation = &search->step->expectations[0];
    const char *party = play_party_name(play, expectation->party);
    const char *actual = NULL;
    for (size_t i = 0; actual == NULL && i < play->arrival_count; i++) {
        if (breaks_silence(search, i))
            actual = play->arrivals[i]->summary;
    }
    if (actual == NULL && play->now < play->deadline)
        return STEP_WAITING;
    /* A relay may start a message and abort it, so only one that is still open at the end counts.
     */
    if (actual == NULL && party_wire(expectation->party) == WIRE_MSRP &&
        expectation->kind == ARRIVAL_ANYTHING &&
        play->peers[expectation->party - 1].open_messages > 0)
        actual = "the start of a message";
    if (actual != NULL)
        play_fail(play, NULL,
                  arena_printf(&play->scratch, "something came to %s that should not have", party),
                  (struct mismatch){kind_names[expectation->kind], "none", actual});
    else
        play->result.matched[party_wire(expectation->party)] += !search->step->is_setup;
    return STEP_DONE;
}

/* Steps */

static enum progress expect_all(const struct search *search, const size_t *partners)
{
    struct play *play = search->play;
    const size_t count = search->step->expectation_count;
    size_t unmet = count;
    for (size_t i = count; i > 0; i--) {
        if (is_lost(search, partners, i - 1)) {
            fail(search, partners, i - 1);
            return STEP_DONE;
        }
        unmet = partners[i - 1] == ASSIGN_NONE ? i - 1 : unmet;
    }
    if (unmet < count && play->now < play->deadline)
        return STEP_WAITING;
    if (unmet < count)
        fail(search, partners, unmet);
    for (size_t i = 0; unmet == count && i < count; i++)
        take(play, search->step, i, play->arrivals[partners[i]]);
    return STEP_DONE;
}

static enum progress expect_one(const struct search *search, const size_t *partners)
{
    struct play *play = search->play;
    bool hope = false;
    size_t nearest = 0;
    for (size_t i = search->step->expectation_count; i > 0; i--) {
        hope |= !is_lost(search, partners, i - 1);
        nearest = near_miss(search, partners, i - 1) != NULL ? i - 1 : nearest;
    }
    for (size_t i = 0; i < search->step->expectation_count; i++) {
        if (partners[i] != ASSIGN_NONE) {
            take(play, search->step, i, play->arrivals[partners[i]]);
            return STEP_DONE;
        }
    }
    if (hope && play->now < play->deadline)
        return STEP_WAITING;
    fail(search, partners, nearest);
    return STEP_DONE;
}

enum progress expect_step(struct play *play, const struct step *step)
{
    if (play->arrivals_seen == play->arrival_count && play->now < play->deadline &&
        play->stage->refusal == NULL)
        return STEP_WAITING;
    play->arrivals_seen = play->arrival_count;
    struct search search = {play, step,
                            arena_new(&play->scratch, step->expectation_count * sizeof(size_t))};
    if (step->kind == STEP_SILENCE)
        return expect_silence(&search);
    for (size_t i = 0; i < step->expectation_count; i++)
        search.floors[i] = floor_of(play, step->expectations[i].party, step->expectations[i].kind);
    const size_t *partners =
        assign(&play->scratch, step->expectation_count, play->arrival_count, fits, &search);
    return step->kind == STEP_EXPECT_ALL ? expect_all(&search, partners)
                                         : expect_one(&search, partners);
}
