#include "conformance/run/rtp_peer.h"

#include <inttypes.h>

#include "util/random.h"
#include "util/utf8.h"

bool rtp_peer_open(struct play *play, size_t party, struct rtp_peer *peer, struct error *error)
{
    *peer = (struct rtp_peer){
        .play = play,
        .party = party,
        .name = play_party_name(play, party),
        .local = stage_media_address(play->stage),
        .next = {.sequence = random_u32() & UINT16_MAX, .ssrc = random_u32()},
        .clock_rate = SAMPLE_RATE,
        .epoch = play->now,
        .first_timestamp = random_u32(),
    };
    if (endpoint_is_any(&peer->local))
        return FAIL(error,
                    "RTP peers need one address: give it to --listen, or as msrp in the profile");
    peer->ports = rtp_ports_open(&play->network, &peer->local, rtp_peer_handler(peer), error);
    if (peer->ports == NULL)
        return false;
    play_define(play, peer->party, "host", endpoint_host_text(&peer->local).text);
    play_define(play, peer->party, "port", arena_printf(&play->scratch, "%u", peer->local.port));
    play_define(play, peer->party, "rtcp_port",
                arena_printf(&play->scratch, "%u", peer->local.port + 1U));
    play_define(play, peer->party, "ssrc",
                arena_printf(&play->scratch, "%" PRIu32, peer->next.ssrc));
    return true;
}

void rtp_peer_free(struct rtp_peer *peer)
{
    rtp_ports_close(peer->ports);
    circuit_free(&peer->circuit);
}

uint64_t rtp_peer_number(struct rtp_peer *peer, const struct template *fields, enum rtp_field field,
                         uint64_t usual)
{
    struct play *play = peer->play;
    const struct rtp_field_form *form = &rtp_fields[field];
    if (!fields[field].is_given)
        return usual;
    const struct slice text = template_expand(&play->scratch, &fields[field], &play->variables);
    uint64_t number = 0;
    if (slice_to_unsigned(text, 10, form->max, &number) && number >= form->min)
        return number;
    if (play->variables.missing == NULL)
        play_give_up(play, VERDICT_INCONCLUSIVE,
                     "the %s is %s, and not a number from %" PRIu64 " to %" PRIu64, form->name,
                     utf8_quote(&play->scratch, text), form->min, form->max);
    return usual;
}

/* Where it sends to */

struct destination {
    struct slice host;
    uint64_t port;
    struct slice rtcp_host; /* empty for the same */
    uint64_t rtcp_port;     /* 0 for the next */
};

static void aim(struct rtp_peer *peer, struct destination to)
{
    struct play *play = peer->play;
    struct endpoint *data = &peer->remotes[RTP_DATA_PORT];
    struct endpoint *control = &peer->remotes[RTP_CONTROL_PORT];
    const uint64_t rtcp_port = to.rtcp_port != 0 ? to.rtcp_port : to.port + 1;
    struct error error = {"it needs a host and a port"};
    if (to.host.len > 0 && to.port != 0 &&
        address_resolve(to.host, to.port & UINT16_MAX, data, &error) &&
        address_resolve(to.rtcp_host.len > 0 ? to.rtcp_host : to.host, rtcp_port & UINT16_MAX,
                        control, &error) &&
        !endpoint_is_any(data) && !endpoint_is_any(control))
        return;
    *data = *control = (struct endpoint){0};
    if (play->variables.missing == NULL)
        play_give_up(play, VERDICT_INCONCLUSIVE, "%s cannot send to %s, port %" PRIu64 ": %s",
                     peer->name, utf8_quote(&play->scratch, to.host), to.port, error.text);
}

static const struct item *find_local(const struct item *item, struct slice stream)
{
    if (slice_is(item->key, "Stream") && slice_equal(item->value, stream))
        return item_find(item, "Local");
    const struct item *found = NULL;
    for (size_t i = 0; found == NULL && i < item->count; i++)
        found = find_local(&item->items[i], stream);
    return found;
}

/* Counting from 0, and without a "/count" at its end. */
static struct slice word_at(struct slice line, size_t index)
{
    struct slice word = slice_next_word(&line);
    for (; index > 0; index--)
        word = slice_next_word(&line);
    return slice_cut(&word, '/');
}

/* Of the first description; a c= line of the media overrides that of the session. */
static struct destination read_local(const struct item *local)
{
    struct destination to = {0};
    for (size_t i = 0; i < local->count; i++) {
        const struct item *line = &local->items[i];
        if (to.port != 0 && (slice_is(line->key, "v") || slice_is(line->key, "m")))
            break;
        if (slice_is(line->key, "c")) {
            to.host = word_at(line->value, 2);
        } else if (slice_is(line->key, "m")) {
            slice_to_unsigned(word_at(line->value, 1), 10, UINT16_MAX, &to.port);
        } else if (slice_is(line->key, "a") && slice_starts(line->value, "rtcp:")) {
            const struct slice value = slice_skip(line->value, strlen("rtcp:"));
            slice_to_unsigned(word_at(value, 0), 10, UINT16_MAX, &to.rtcp_port);
            to.rtcp_host = word_at(value, 3);
        }
    }
    return to;
}

static void aim_at_stream(struct rtp_peer *peer, uint64_t stream)
{
    struct play *play = peer->play;
    const char *number = arena_printf(&play->scratch, "%" PRIu64, stream);
    const struct arrival *reply = play_last_arrival(play, ARRIVAL_REPLY);
    const struct item *local =
        reply != NULL ? find_local(&reply->outline, slice_str(number)) : NULL;
    if (local != NULL)
        aim(peer, read_local(local));
    else
        play_give_up(play, VERDICT_INCONCLUSIVE, "the latest reply has no Local for stream %s",
                     number);
}

/* Steps */

static void send_raw(struct rtp_peer *peer, enum rtp_port port, struct slice octets)
{
    struct play *play = peer->play;
    if (rtp_send_datagram(peer, port, octets))
        play_log(play, peer->party, false,
                 arena_printf(&play->scratch, "%zu raw octets to the %s port", octets.len,
                              port == RTP_DATA_PORT ? "RTP" : "RTCP"),
                 SLICE_NONE, octets);
}

enum progress rtp_peer_run_step(struct rtp_peer *peer, const struct step *step)
{
    struct play *play = peer->play;
    const struct template *fields = step->content.fields;
    switch (step->kind) {
    case STEP_TO:
        aim(peer,
            (struct destination){.host = play_expand(play, &step->text),
                                 .port = rtp_peer_number(peer, fields, FIELD_PORT, 0),
                                 .rtcp_port = rtp_peer_number(peer, fields, FIELD_RTCP_PORT, 0)});
        break;
    case STEP_TO_STREAM:
        aim_at_stream(peer, rtp_peer_number(peer, fields, FIELD_STREAM, 0));
        break;
    case STEP_SEND_RTP:
        return rtp_send_packets(peer, step);
    case STEP_SEND_RTCP:
        rtp_send_compound(peer, step);
        break;
    case STEP_RAW:
    case STEP_RAW_RTCP:
        send_raw(peer, step->kind == STEP_RAW ? RTP_DATA_PORT : RTP_CONTROL_PORT,
                 play_expand(play, &step->text));
        break;
    case STEP_LOSE:
        peer->losses = step->number;
        play_log(play, peer->party, false,
                 arena_printf(&play->scratch, "packets to be lost: %" PRIu64, step->number),
                 SLICE_NONE, SLICE_NONE);
        break;
    default:
        circuit_run_step(peer, step);
    }
    return STEP_DONE;
}
