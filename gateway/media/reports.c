/* The RTCP that the gateway makes itself, under an SSRC of its own (RFC 3550 7.2), and what it
 * learns from the peer's. */
#include "gateway/media/state.h"
#include "net/clock.h"

#define NTP_BEFORE_1970 UINT64_C(2208988800) /* seconds */

enum {
    MICROSECONDS = 1000000,
    SHORT_FRACTION_BITS = 16, /* of LSR and DLSR */
    FRACTION_WHOLE = 256,
    IP4_UDP_AND_RTP = 40,
    IP6_UDP_AND_RTP = 60,
};

static uint64_t ntp_time(void)
{
    const struct timeval now = clock_wall();
    return ((uint64_t)now.tv_sec + NTP_BEFORE_1970) << 32 |
           ((uint64_t)now.tv_usec << 32) / MICROSECONDS;
}

static uint32_t report_id(const struct rtcp_sender_info *info)
{
    return info->ntp_time >> SHORT_FRACTION_BITS & UINT32_MAX;
}

/* Sending */

/* RFC 3550 6.1: every compound packet starts with a report and a CNAME. `block` may be NULL. */
static struct buffer *begin_compound(struct leg *leg, struct rtcp_block *block)
{
    struct membership *member = &leg->member;
    struct buffer *out = &leg->media->packet;
    if (block != NULL && member->heard_at != 0 && member->heard_from == block->ssrc) {
        const uint64_t since = (clock_exact() - member->heard_at) / 1000;
        block->last_report = member->heard_report;
        block->delay = (since << SHORT_FRACTION_BITS) / MICROSECONDS & UINT32_MAX;
    }
    /* 6.4: it is a sender if it has sent data since the report before the last. */
    const bool is_sender = member->sent.packets != member->packets_reported[1];
    /* 6.4.1: both of its times are of one instant. */
    struct rtcp_sender_info info = member->sent;
    info.ntp_time = ntp_time();
    info.timestamp +=
        (leg->media->timers->now - member->sent_at) * leg->clock_rate / 1000 & UINT32_MAX;
    out->len = 0;
    rtcp_write_report(out, member->ssrc, is_sender ? &info : NULL, block);
    rtcp_write_cname(out, member->ssrc, slice_str(member->cname.text));
    return out;
}

static bool send_compound(struct leg *leg)
{
    const bool is_sent = leg_send_control(leg, buffer_slice(&leg->media->packet));
    leg->member.has_spoken |= is_sent;
    return is_sent;
}

static void on_interval(void *context);

/* 6.3.1: from half the time to one and a half. */
static void schedule(struct leg *leg, uint64_t mean)
{
    timer_start(leg->media->timers, &leg->member.timer, mean / 2 + random_u32() % (mean + 1) + 1,
                on_interval, leg);
}

static void on_interval(void *context)
{
    struct leg *leg = context;
    struct membership *member = &leg->member;
    struct rtcp_block block = {0};
    if (leg->has_new_packets) {
        block = rtp_reception_report(&leg->reception);
        leg->media->handler->loss_measured(leg->owner,
                                           100U * block.fraction_lost / FRACTION_WHOLE & UINT8_MAX);
    }
    begin_compound(leg, leg->has_new_packets ? &block : NULL);
    send_compound(leg);
    leg->has_new_packets = false;
    member->packets_reported[1] = member->packets_reported[0];
    member->packets_reported[0] = member->sent.packets;
    schedule(leg, leg->media->settings->report_time);
}

/* 6.2: the first report may come after half the time. */
void reports_review(struct leg *leg)
{
    if (leg->is_silent)
        timer_stop(leg->media->timers, &leg->member.timer);
    else if (!timer_is_running(&leg->member.timer))
        schedule(leg, leg->media->settings->report_time / 2);
}

/* 6.3.7: one who has never sent anything sends no BYE. */
void reports_end(struct leg *leg)
{
    timer_stop(leg->media->timers, &leg->member.timer);
    if (!leg->member.has_spoken)
        return;
    rtcp_write_bye(begin_compound(leg, NULL), leg->member.ssrc);
    send_compound(leg);
}

/* Feedback */

static uint64_t overhead_rate(const struct leg *leg, enum way way, uint16_t overhead)
{
    return (uint64_t)CHAR_BIT * overhead * pace_of(&leg->paces[way], leg->media->timers->now);
}

bool leg_send_feedback(struct leg *leg, bool wants_picture, const uint64_t *net_bit_rate)
{
    const uint32_t source =
        leg->reception.has_source ? leg->reception.ssrc : leg->member.heard_from;
    struct buffer *out = begin_compound(leg, NULL);
    if (wants_picture)
        rtcp_write_pli(out, leg->member.ssrc, source);
    if (net_bit_rate != NULL) {
        struct rtcp_limit limit = {.ssrc = source, .overhead = leg->overhead / OVERHEAD_WEIGHT};
        if (limit.overhead == 0)
            limit.overhead = leg->own.length == IP4_LENGTH ? IP4_UDP_AND_RTP : IP6_UDP_AND_RTP;
        /* A rate of 0 asks for no packets, and so for no overhead. */
        if (*net_bit_rate > 0)
            limit.bit_rate = *net_bit_rate + overhead_rate(leg, FROM_PEER, limit.overhead);
        rtcp_write_limit(out, RTCP_TMMBR, leg->member.ssrc, &limit);
    }
    return send_compound(leg);
}

static bool is_own_source(const struct leg *leg, uint32_t ssrc)
{
    return leg->counters->packets[TO_PEER] == 0 || ssrc == leg->sent_ssrc ||
           ssrc == leg->member.ssrc;
}

/* The entry for what the gateway sends, or else the first: E.4.3.13 has every TMMBR reported. */
static bool find_limit(const struct leg *leg, const struct rtcp_packet *packet,
                       struct rtcp_limit *limit)
{
    if (packet->pattern != RTCP_TMMBR)
        return false;
    for (size_t i = 0; rtcp_read_limit(packet, i, limit); i++) {
        if (is_own_source(leg, limit->ssrc))
            return true;
    }
    return rtcp_read_limit(packet, 0, limit);
}

bool leg_read_limit(const struct leg *leg, const struct rtcp_packet *packet, uint64_t *net_bit_rate)
{
    struct rtcp_limit limit;
    if (!find_limit(leg, packet, &limit))
        return false;
    const uint64_t overhead = overhead_rate(leg, TO_PEER, limit.overhead);
    *net_bit_rate = limit.bit_rate > overhead ? limit.bit_rate - overhead : 0;
    return true;
}

/* RFC 5104 4.2.2.1: the entry of a TMMBN names the owner of the limit. */
void leg_confirm_limit(struct leg *leg, const struct rtcp_packet *packet)
{
    struct rtcp_limit limit;
    if (leg->is_answered || !find_limit(leg, packet, &limit) || !is_own_source(leg, limit.ssrc) ||
        !rtcp_read_sender(packet, &limit.ssrc))
        return;
    leg->is_answered = true;
    rtcp_write_limit(begin_compound(leg, NULL), RTCP_TMMBN, leg->member.ssrc, &limit);
    send_compound(leg);
}

/* Measuring */

void reports_note_sent(struct leg *leg, struct slice datagram)
{
    struct membership *member = &leg->member;
    struct rtcp_sender_info info;
    for (struct rtcp_packet packet; rtcp_next(&datagram, &packet);) {
        if (rtcp_read_sender_info(&packet, &info))
            member->passed[member->passed_count++ % REMEMBERED_REPORTS] =
                (struct passed_report){report_id(&info), clock_exact()};
    }
}

/* RFC 3550 6.4.1, with the time at which the SR passed in the place of the time that it bears. So
 * the round trip is that of this leg alone, and needs no common clock. */
static void measure_round_trip(struct membership *member, const struct rtcp_block *block)
{
    for (size_t i = 0; i < size_min(member->passed_count, REMEMBERED_REPORTS); i++) {
        const uint64_t since = clock_exact() - member->passed[i].at;
        const uint64_t held = block->delay * NANOSECONDS >> SHORT_FRACTION_BITS;
        if (block->last_report != 0 && block->last_report == member->passed[i].id)
            member->round_trip = since > held ? since - held : 0;
    }
}

void reports_note_received(struct leg *leg, const struct rtcp_packet *packet)
{
    struct membership *member = &leg->member;
    struct rtcp_sender_info info;
    struct rtcp_block block;
    uint32_t ssrc = 0;
    if (rtcp_read_sender_info(packet, &info) && rtcp_read_sender(packet, &member->heard_from)) {
        member->heard_report = report_id(&info);
        member->heard_at = clock_exact();
    } else if (member->heard_at == 0 && packet->type == RTCP_RR) {
        rtcp_read_sender(packet, &member->heard_from);
    }
    for (size_t i = 0; rtcp_read_block(packet, i, &block); i++)
        measure_round_trip(member, &block);
    bool has_left = false;
    for (size_t i = 0; rtcp_read_leaver(packet, i, &ssrc); i++)
        has_left |= !leg->reception.has_source || ssrc == leg->reception.ssrc;
    if (has_left)
        leg->media->handler->peer_left(leg->owner);
}

struct leg_quality leg_quality(const struct leg *leg)
{
    const uint64_t one_way = leg->member.round_trip / 2 / 1000;
    return (struct leg_quality){rtp_reception_quality(&leg->reception),
                                one_way * leg->clock_rate / MICROSECONDS & UINT32_MAX};
}
