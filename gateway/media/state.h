/* Inside the translator: what its files share. */
#ifndef GATEWAY_MEDIA_STATE_H
#define GATEWAY_MEDIA_STATE_H

#include <sys/queue.h>

#include "gateway/media/formats.h"
#include "gateway/media/media.h"
#include "gateway/refusal.h"
#include "net/rtp_ports.h"
#include "util/map.h"
#include "util/random.h"

enum {
    REMEMBERED_REPORTS = 4,
    OVERHEAD_WEIGHT = 16, /* RFC 5104 4.2.1.2: each packet counts for a sixteenth of the mean */
};

struct media {
    const struct network *network;
    const struct media_settings *settings;
    const struct media_handler *handler;
    struct timers *timers;
    struct map legs; /* by their even port */
    LIST_HEAD(, leg) unclaimed;
    uint32_t next_pair; /* in the range; a port that has just been freed is the last to be used */
    struct media_counters counters;
    struct buffer packet;
};

/* Packets in the second that began at `start`, and in the one before. */
struct pace {
    uint64_t start;
    uint32_t current;
    uint32_t previous;
};

/* The gateway as a member of the peer's session. */
struct membership {
    uint32_t ssrc;
    struct random_id cname;
    bool has_spoken;
    struct timer timer;

    /* Of the data that it makes itself */
    struct rtcp_sender_info sent;
    uint64_t sent_at;             /* the time, in milliseconds, of that timestamp */
    uint32_t packets_reported[2]; /* at the last two reports */

    /* The peer's latest SR */
    uint32_t heard_from;
    uint32_t heard_report;
    uint64_t heard_at; /* nanoseconds; 0 for never */

    /* The latest SRs that have gone to the peer, whoever made them */
    struct passed_report {
        uint32_t id; /* as an LSR has it */
        uint64_t at;
    } passed[REMEMBERED_REPORTS];
    size_t passed_count;
    uint64_t round_trip; /* nanoseconds */
};

struct leg {
    LIST_ENTRY(leg) entry; /* until it is claimed */
    struct media *media;
    struct rtp_ports *ports;
    struct endpoint own;
    struct leg_counters *counters; /* NULL until it is claimed */

    /* The setup */
    struct arena arena;
    const char *label;
    void *owner;
    bool receives;
    bool sends;
    bool loops;
    bool is_silent;
    struct formats local;
    struct formats remote;
    struct endpoint peer[2]; /* by rtp_port; unset while there is nowhere to send */
    uint64_t packet_time;    /* that the peer asks for, in milliseconds; or 0 */

    struct rtp_reception reception;
    uint32_t clock_rate; /* of the latest packet either way */
    uint16_t overhead;   /* the mean of what comes, in sixteenths of an octet */
    bool has_type;
    uint8_t type;         /* of the latest media from the peer */
    uint32_t sent_ssrc;   /* of the latest packet to the peer */
    struct pace paces[2]; /* by way */
    bool has_new_packets;
    bool is_answered; /* the RTCP datagram in hand has had its TMMBN, or has gone to another leg */
    uint32_t drops_told; /* a bit for each reason that has been logged since the setup */

    struct membership member;
    struct circuit *circuit; /* or NULL */
};

/* media.c */

/* Binds a pair of ports, any in the range if `own` has port 0, for a later leg_update. */
bool media_reserve(struct media *media, struct endpoint *own, struct refusal *refusal);
struct leg *media_leg_at(const struct media *media, const struct endpoint *endpoint);
void media_close(struct leg *leg);

/* leg.c */

/* Counts it, and logs the first of its kind. */
void leg_drop(struct leg *leg, enum media_drop reason, const char *why);

/* packets.c */

void leg_receive(void *context, enum rtp_port port, const struct endpoint *from,
                 struct slice datagram);

/* `packet` is what `datagram` holds. */
void leg_send_data(struct leg *leg, const struct rtp_packet *packet, struct slice datagram);
bool leg_send_control(struct leg *leg, struct slice datagram);

uint32_t pace_of(const struct pace *pace, uint64_t now);

/* reports.c */

/* Starts or stops the reports, as the setup allows. */
void reports_review(struct leg *leg);
void reports_end(struct leg *leg);
void reports_note_received(struct leg *leg, const struct rtcp_packet *packet);
void reports_note_sent(struct leg *leg, struct slice datagram);

/* circuit.c */

/* After a change of its leg's setup. */
void circuit_review(struct circuit *circuit);
void circuit_receive(struct circuit *circuit, const struct rtp_packet *packet,
                     enum rtp_order order);

#endif
