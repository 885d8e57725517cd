/* The far ends of the gateway's RTP streams. They hold the ports that each Remote names, run the
 * circuits, and send and hear RTCP feedback. */
#include <inttypes.h>

#include "codec/h223/link.h"
#include "conformance/replay/playing.h"
#include "net/clock.h"
#include "net/rtp_ports.h"
#include "util/random.h"

enum {
    PACKET_TIME = 20, /* milliseconds */
    PACKET_SIZE = 160,
    LONGEST_LAG = 10 * PACKET_TIME, /* that is caught up with */
    MOST_HEARD = 4096,              /* that wait to be matched */
    SHOWN_OCTETS = 24,
    MOST_PACKETS = 100, /* in a second, for which a TMMBR may have overhead */
    ROUNDING_BITS = 16, /* that a TMMBR keeps of a rate, at the least */
};

/* An H.245 message, a PLI or a TMMBR from the gateway, that no step has matched. */
struct heard {
    struct heard *next;
    const void *owner; /* the circuit, or else the far end */
    struct slice message;
    uint16_t pattern;
    struct rtcp_limit limit;
};

static const char *describe(struct player *player, struct slice message, uint16_t pattern,
                            uint64_t bit_rate)
{
    if (pattern == RTCP_PLI)
        return "a PLI";
    if (pattern == RTCP_TMMBR)
        return arena_printf(player->arena, "a TMMBR of %" PRIu64 " bit/s", bit_rate);
    struct buffer text = {0};
    buffer_add_str(&text, "H.245 ");
    buffer_add_hex(&text, slice_head(message, SHOWN_OCTETS));
    buffer_printf(&text, "%s (%zu octets)", message.len > SHOWN_OCTETS ? "..." : "", message.len);
    return buffer_move(&text, player->arena).ptr;
}

/* Hearing */

static void hear(struct player *player, struct heard heard)
{
    if (player->heard_count == MOST_HEARD)
        return;
    struct heard **link = &player->heard;
    while (*link != NULL)
        link = &(*link)->next;
    heard.message = arena_slice(player->arena, heard.message);
    *ARENA_NEW(player->arena, *link) = heard;
    player->heard_count++;
    passages_add_media(player, true,
                       describe(player, heard.message, heard.pattern, heard.limit.bit_rate));
}

static void on_message(void *context, struct slice message)
{
    const struct circuit *circuit = context;
    hear(circuit->player, (struct heard){.owner = circuit, .message = message});
}

static void on_failed(void *context, const char *why)
{
    struct player *player = ((const struct circuit *)context)->player;
    passages_add_media(player, false, arena_printf(player->arena, "H.245 given up: %s", why));
}

static void take_control(struct far_end *far, struct slice datagram)
{
    uint32_t sender = 0;
    for (struct rtcp_packet packet; rtcp_next(&datagram, &packet);) {
        /* A translator passes on what another far end has sent. */
        if (!rtcp_read_sender(&packet, &sender) || sender == far->player->ssrc)
            continue;
        struct heard heard = {.owner = far, .pattern = packet.pattern};
        far->gateway_ssrc = sender;
        if (packet.pattern == RTCP_PLI ||
            (packet.pattern == RTCP_TMMBR && rtcp_read_limit(&packet, 0, &heard.limit)))
            hear(far->player, heard);
    }
}

static void on_datagram(void *context, enum rtp_port port, const struct endpoint *from,
                        struct slice datagram)
{
    (void)from;
    struct far_end *far = context;
    struct rtp_packet packet;
    struct error ignored;
    if (far == NULL)
        return;
    if (port == RTP_CONTROL_PORT) {
        take_control(far, datagram);
    } else if (far->circuit != NULL && rtp_parse(datagram, &packet, &ignored)) {
        const enum rtp_order order = rtp_reception_note(&far->reception, &packet, packet.timestamp);
        if (order == RTP_AFTER_GAP)
            h223_link_note_gap(far->circuit->link);
        if (order != RTP_LATE)
            h223_link_receive(far->circuit->link, packet.payload);
    }
}

/* Ports */

static struct rtp_ports *open_ports(struct player *player, struct far_end *far,
                                    struct endpoint *address, struct error *error)
{
    *address = player->media;
    address->port = 0;
    return rtp_ports_open(&player->network, address, (struct rtp_handler){on_datagram, far}, error);
}

bool far_ends_open(struct player *player, struct error *error)
{
    struct endpoint address;
    player->ssrc = random_u32();
    player->spare_ports = open_ports(player, NULL, &address, error);
    player->stand_ins.media_port = address.port;
    return player->spare_ports != NULL;
}

const char *far_ends_invent_port(void *context, struct slice key, bool is_control)
{
    struct player *player = context;
    struct far_end *far = cues_far_end(player->plan, key);
    struct error ignored;
    if (far->player == NULL && !far->is_surplus) {
        far->player = player;
        far->ports = open_ports(player, far, &far->address, &ignored);
    }
    const uint16_t port = far->ports != NULL ? far->address.port : player->stand_ins.media_port;
    return arena_printf(player->arena, "%d", port + is_control);
}

void far_ends_learn(struct rtp_stream *stream, const struct sdp *local)
{
    struct sdp_connection connection;
    struct slice rtcp = sdp_attribute(local, "rtcp");
    uint64_t port = 0;
    if (!sdp_parse_connection(sdp_find(local, 'c'), &connection) ||
        !slice_to_unsigned(sdp_media_of(local).port, 10, UINT16_MAX - 1, &port) ||
        !endpoint_from_host(connection.address, port & UINT16_MAX, &stream->data_port) ||
        endpoint_is_any(&stream->data_port)) {
        stream->data_port = stream->control_port = (struct endpoint){0};
        return;
    }
    stream->control_port = stream->data_port;
    stream->control_port.port = (slice_to_unsigned(slice_next_word(&rtcp), 10, UINT16_MAX, &port)
                                     ? port
                                     : stream->data_port.port + 1U) &
                                UINT16_MAX;
}

void far_ends_close(struct player *player)
{
    for (const struct circuit *circuit = player->plan->circuits; circuit != NULL;
         circuit = circuit->next)
        h223_link_free(circuit->link);
    for (const struct far_end *far = player->plan->far_ends; far != NULL; far = far->next)
        rtp_ports_close(far->ports);
    rtp_ports_close(player->spare_ports);
}

/* Sending */

static bool is_connected(const struct cue *cue)
{
    return cue->far->ports != NULL && cue->stream->data_port.length == cue->far->address.length;
}

/* The address is the live gateway's own, from its Local descriptor. */
static void send_datagram(const struct cue *cue, enum rtp_port port, struct buffer *datagram)
{
    struct error ignored;
    if (is_connected(cue))
        rtp_ports_send(cue->far->ports, port,
                       port == RTP_DATA_PORT ? &cue->stream->data_port : &cue->stream->control_port,
                       buffer_slice(datagram), &ignored);
    buffer_free(datagram);
}

static void advance(struct circuit *circuit, uint64_t now)
{
    if (circuit->due + LONGEST_LAG < now)
        circuit->due = now;
    for (; circuit->due <= now; circuit->due += PACKET_TIME) {
        uint8_t octets[PACKET_SIZE];
        struct buffer datagram = {0};
        h223_link_fill(circuit->link, now, octets, sizeof octets);
        const struct rtp_packet packet = {
            .payload_type = circuit->running->payload_type,
            .sequence = circuit->sequence++,
            .timestamp = (circuit->due * (PACKET_SIZE / PACKET_TIME)) & UINT32_MAX,
            .ssrc = circuit->player->ssrc,
            .payload = slice_of(octets, sizeof octets)};
        rtp_write(&datagram, &packet);
        send_datagram(circuit->running, RTP_DATA_PORT, &datagram);
    }
}

void far_ends_advance(const struct player *player)
{
    for (struct circuit *circuit = player->plan->circuits; circuit != NULL && !player->tidying;
         circuit = circuit->next) {
        if (circuit->running != NULL)
            advance(circuit, player->timers.now);
    }
}

void far_ends_set_circuit(struct player *player, const struct cue *cue)
{
    struct circuit *circuit = cue->circuit;
    if (circuit->running != NULL && circuit->running->far->circuit == circuit)
        circuit->running->far->circuit = NULL;
    circuit->running = cue->far != NULL ? cue : NULL;
    if (cue->far == NULL)
        return;
    const struct h223_settings settings = h223_defaults();
    circuit->player = player;
    if (circuit->link == NULL)
        circuit->link =
            h223_link_new(&settings, (struct h223_handler){on_message, on_failed, circuit});
    cue->far->circuit = circuit;
    advance(circuit, clock_now());
}

void far_ends_send(struct player *player, const struct cue *cue)
{
    passages_add_media(player, false, describe(player, cue->message, cue->pattern, cue->bit_rate));
    if (cue->circuit != NULL) {
        if (cue->circuit->link == NULL || !h223_link_send(cue->circuit->link, cue->message))
            call_doubt(player->step->calls.list[0], player->step->item,
                       "replay's circuit could not take an H.245 message");
        return;
    }
    /* Without overhead the rate is the MaxBitRate of TS 29.163 E.4.3.13, at any packet rate. */
    const struct rtcp_limit limit = {cue->far->gateway_ssrc, cue->bit_rate, 0};
    struct buffer datagram = {0};
    rtcp_write_report(&datagram, player->ssrc, NULL, NULL);
    rtcp_write_cname(&datagram, player->ssrc, slice_str("replay"));
    if (cue->pattern == RTCP_PLI)
        rtcp_write_pli(&datagram, player->ssrc, limit.ssrc);
    else
        rtcp_write_limit(&datagram, RTCP_TMMBR, player->ssrc, &limit);
    send_datagram(cue, RTP_CONTROL_PORT, &datagram);
}

/* Expecting */

void far_ends_doubt(const struct player *player, const struct cue *cue, bool has_come)
{
    const struct circuit *circuit = cue->circuit;
    const char *doubt = NULL;
    if (circuit != NULL && circuit->has_mona)
        doubt = "replay's far end does not speak MONA";
    else if (has_come)
        return;
    else if (!is_connected(cue))
        doubt = "replay has no way to the stream's ports";
    else if (circuit == NULL)
        doubt = "replay plays no RTP, without which there may be no source for feedback";
    else if (circuit->link == NULL || !h223_link_is_in_step(circuit->link))
        doubt = "the gateway sends no H.223 at level 2, which is all that replay speaks";
    if (doubt != NULL)
        call_doubt(player->step->calls.list[0], player->step->item, doubt);
}

static bool is_of_its_kind(const struct heard *heard, const struct cue *cue)
{
    return heard->pattern == cue->pattern &&
           (heard->owner == cue->circuit || (cue->circuit == NULL && heard->owner == cue->far));
}

/* TS 29.163 E.4.3.14: the signal's rate excludes the overhead. */
static bool fits(const struct heard *heard, const struct cue *cue)
{
    const uint64_t rate = heard->limit.bit_rate;
    return slice_equal(heard->message, cue->message) &&
           rate >= cue->bit_rate - (cue->bit_rate >> ROUNDING_BITS) &&
           rate <= cue->bit_rate + UINT64_C(8) * MOST_PACKETS * heard->limit.overhead;
}

static struct heard **find_heard(struct player *player, bool must_fit)
{
    const struct cue *cue = player->step->of.cue;
    struct heard **link = &player->heard;
    while (*link != NULL && !(is_of_its_kind(*link, cue) && (!must_fit || fits(*link, cue))))
        link = &(*link)->next;
    return link;
}

static bool has_heard(struct player *player)
{
    return *find_heard(player, true) != NULL;
}

void far_ends_expect(struct player *player, const struct cue *cue)
{
    player_wait(player, has_heard, player_patience(player));
    struct heard **link = find_heard(player, true);
    if (*link != NULL) {
        *link = (*link)->next;
        player->heard_count--;
        player->plan->result->matched[WIRE_H248]++;
        return;
    }
    if (player->halted)
        return;
    const struct heard *other = *find_heard(player, false);
    far_ends_doubt(player, cue, other != NULL);
    if (player->options->target->child == 0 && player->plan->encoding == H248_BINARY)
        call_doubt(player->step->calls.list[0], player->step->item,
                   "the signal rests on provisional IDs");
    player_fail(player, WIRE_H248,
                cue->circuit != NULL ? "what h245tp/h245msgout sends on the circuit"
                                     : "what rtcpfb/fbmesssend sends",
                "media", describe(player, cue->message, cue->pattern, cue->bit_rate),
                other != NULL
                    ? describe(player, other->message, other->pattern, other->limit.bit_rate)
                    : player_nothing_came(player));
}
