/* The way of a packet through the translator. */
#include "gateway/media/state.h"
#include "net/clock.h"

enum {
    SECOND = 1000,
    IP4_AND_UDP = 28,
    IP6_AND_UDP = 48,
    MOST_OVERHEAD = 511, /* that a TMMBR can hold */
};

/* Counting */

static uint32_t last_whole_second(const struct pace *pace, uint64_t now)
{
    const uint64_t seconds = (now - pace->start) / SECOND;
    if (seconds > 1)
        return 0;
    return seconds == 1 ? pace->current : pace->previous;
}

/* A flow that has just begun has no whole second yet. */
uint32_t pace_of(const struct pace *pace, uint64_t now)
{
    const uint32_t whole = last_whole_second(pace, now);
    return whole == 0 && now - pace->start < SECOND ? pace->current : whole;
}

static void count(struct leg *leg, enum way way, const struct rtp_packet *packet)
{
    struct pace *pace = &leg->paces[way];
    const uint64_t now = leg->media->timers->now;
    const uint64_t age = now - pace->start;
    if (age >= SECOND)
        *pace = (struct pace){age / SECOND == 1 ? pace->start + SECOND : now, 0,
                              last_whole_second(pace, now)};
    pace->current++;
    leg->counters->packets[way]++;
    leg->counters->octets[way] += packet->payload.len;
    leg->media->counters.packets[way]++;
}

/* RFC 5104 4.2.1.2, measured from the IP header on. */
static void weigh_overhead(struct leg *leg, size_t rtp_overhead)
{
    const size_t below = leg->own.length == IP4_LENGTH ? IP4_AND_UDP : IP6_AND_UDP;
    const size_t octets = size_min(below + rtp_overhead, MOST_OVERHEAD);
    const size_t mean = leg->overhead != 0 ? leg->overhead : OVERHEAD_WEIGHT * octets;
    leg->overhead = (mean - mean / OVERHEAD_WEIGHT + octets) & UINT16_MAX;
}

static uint32_t arrival_time(uint32_t clock_rate)
{
    const uint64_t now = clock_exact();
    return (now / NANOSECONDS * clock_rate + now % NANOSECONDS * clock_rate / NANOSECONDS) &
           UINT32_MAX;
}

/* Sending */

static bool send_datagram(struct leg *leg, enum rtp_port port, struct slice datagram)
{
    struct error error;
    if (leg->peer[port].length == 0 || leg->is_silent)
        return false;
    if (rtp_ports_send(leg->ports, port, &leg->peer[port], datagram, &error))
        return true;
    leg_drop(leg, DROP_UNSENT, error.text);
    return false;
}

void leg_send_data(struct leg *leg, const struct rtp_packet *packet, struct slice datagram)
{
    if (!send_datagram(leg, RTP_DATA_PORT, datagram))
        return;
    leg->sent_ssrc = packet->ssrc;
    count(leg, TO_PEER, packet);
}

bool leg_send_control(struct leg *leg, struct slice datagram)
{
    const bool is_sent = send_datagram(leg, RTP_CONTROL_PORT, datagram);
    if (is_sent)
        reports_note_sent(leg, datagram);
    return is_sent;
}

/* RFC 3550 8.2 has a translator break loops. One that lies wholly inside the gateway needs a packet
 * to go from a port of its own to another twice. */
static bool would_loop(struct leg *to, enum rtp_port port, bool is_from_gateway)
{
    if (!is_from_gateway || media_leg_at(to->media, &to->peer[port]) == NULL)
        return false;
    leg_drop(to, DROP_LOOP, "they come from a port of this gateway, and Remote names one again");
    return true;
}

static void pass_data(struct leg *to, const struct format *format, const struct rtp_packet *packet,
                      struct slice datagram, bool is_from_gateway)
{
    if (to->peer[RTP_DATA_PORT].length == 0 || would_loop(to, RTP_DATA_PORT, is_from_gateway))
        return;
    const struct format *theirs = formats_match(&to->remote, format);
    if (theirs == NULL) {
        leg_drop(to, DROP_NO_FORMAT, "Remote lacks their encoding, and the gateway converts none");
        return;
    }
    struct buffer *retyped = &to->media->packet;
    if (theirs->type != packet->payload_type) {
        retyped->len = 0;
        rtp_retype(retyped, datagram, theirs->type);
        datagram = buffer_slice(retyped);
    }
    to->clock_rate = theirs->clock_rate;
    leg_send_data(to, packet, datagram);
}

/* Receiving */

static void note_encoding(struct leg *leg, const struct format *format)
{
    if (format_is_companion(format))
        return;
    if (leg->has_type && leg->type != format->type)
        leg->media->handler->encoding_changed(leg->owner, format->name);
    leg->has_type = true;
    leg->type = format->type;
}

static void receive_data(struct leg *leg, struct slice datagram, bool is_from_gateway)
{
    struct rtp_packet packet;
    struct error error;
    if (!rtp_parse(datagram, &packet, &error)) {
        leg_drop(leg, DROP_MALFORMED, error.text);
        return;
    }
    const struct format *format = formats_by_type(&leg->local, packet.payload_type);
    if (format == NULL) {
        error_set(&error, "Local does not list the payload type %u", packet.payload_type);
        leg_drop(leg, DROP_PAYLOAD_TYPE, error.text);
        return;
    }
    /* RFC 3264 5.1: reports go on in any mode, and what a mode refuses was not lost on the way. */
    const enum rtp_order order = rtp_reception_note(
        &leg->reception, &packet,
        format->clock_rate != 0 ? arrival_time(format->clock_rate) : packet.timestamp);
    leg->has_new_packets = true;
    leg->clock_rate = format->clock_rate;
    if (!leg->receives) {
        leg_drop(leg, DROP_MODE, "the stream does not receive");
        return;
    }
    count(leg, FROM_PEER, &packet);
    weigh_overhead(leg, datagram.len - packet.payload.len);
    note_encoding(leg, format);
    if (leg->loops) {
        pass_data(leg, format, &packet, datagram, is_from_gateway);
        return;
    }
    if (leg->circuit != NULL && format_is_clearmode(format))
        circuit_receive(leg->circuit, &packet, order);
    for (struct leg *to = NULL;
         (to = leg->media->handler->next_recipient(leg->owner, to)) != NULL;) {
        if (to->sends)
            pass_data(to, format, &packet, datagram, is_from_gateway);
    }
}

/* RFC 3550 7.2: the data is not changed, so its reports are forwarded as they are. */
static void receive_control(struct leg *leg, struct slice datagram, bool is_from_gateway)
{
    const struct media_handler *handler = leg->media->handler;
    struct error error;
    if (!rtcp_check(datagram, &error)) {
        leg_drop(leg, DROP_MALFORMED, error.text);
        return;
    }
    leg->is_answered = false;
    for (struct leg *to = NULL;
         !leg->loops && (to = handler->next_recipient(leg->owner, to)) != NULL;) {
        if (!to->loops && !would_loop(to, RTP_CONTROL_PORT, is_from_gateway))
            leg->is_answered |= leg_send_control(to, datagram);
    }
    for (struct rtcp_packet packet; rtcp_next(&datagram, &packet);) {
        reports_note_received(leg, &packet);
        handler->control(leg->owner, &packet);
    }
}

void leg_receive(void *context, enum rtp_port port, const struct endpoint *from,
                 struct slice datagram)
{
    struct leg *leg = context;
    const bool is_from_gateway = media_leg_at(leg->media, from) != NULL;
    leg->media->timers->now = clock_now();
    if (leg->is_silent)
        leg_drop(leg, DROP_MODE, "the termination is out of service");
    else if (port == RTP_DATA_PORT)
        receive_data(leg, datagram, is_from_gateway);
    else
        receive_control(leg, datagram, is_from_gateway);
}
