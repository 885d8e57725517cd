/* Inside the reader's TCP: tcp_table.c finds a segment's connection, and tcp.c puts that
 * connection's octets in order. A side is 0 or 1. */
#ifndef H248LAB_CODEC_CAPTURE_TCP_H
#define H248LAB_CODEC_CAPTURE_TCP_H

#include "codec/capture/dialogue.h"

struct segment {
    struct capture_place place;
    uint8_t flags;
    uint32_t sequence; /* of its data, so one past a SYN's */
    uint32_t ack;
    struct slice data;
    uint32_t lacking; /* data that the snap length cut off */
    uint32_t surplus; /* octets behind the data, which IP's length leaves out */
};

struct direction {
    bool has_started;
    bool is_anchored; /* by a handshake */
    bool has_data;
    bool has_ended;
    uint32_t first; /* the sequence number at which it started */
    uint32_t next;
    uint32_t sent;  /* the highest that its own segments have shown */
    uint32_t acked; /* and those of the other side */
    bool has_acks;
    struct capture_place latest;

    /* One of its segments is waiting for those that it acknowledges. */
    bool is_busy;
    uint32_t busy_at;

    TAILQ_HEAD(waitings, waiting) waiting; /* behind a hole, in order of sequence number */
    size_t waiting_count;
};

struct connection {
    struct reader *reader;
    size_t *waiting_octets; /* of all connections */
    uint64_t number;
    struct endpoint ends[2];
    int64_t start_time;
    struct direction directions[2];
    struct dialogue dialogue;
};

/* False if the packet has no whole header. */
bool segment_parse(const struct packet *packet, struct segment *segment);

/* Whether the segment cannot be of this connection, whose ports are then being used again. */
bool connection_is_over(const struct connection *connection, size_t side,
                        const struct segment *segment);
void connection_take(struct connection *connection, size_t side, struct segment *segment);

/* Reports what is left unfinished, and frees it. */
void connection_finish(struct connection *connection);

#endif
