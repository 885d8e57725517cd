/* Inside the capture reader: what its layers hand to one another. */
#ifndef H248LAB_CODEC_CAPTURE_LAYERS_H
#define H248LAB_CODEC_CAPTURE_LAYERS_H

#include "codec/capture/capture.h"

enum {
    IP_PROTOCOL_TCP = 6,
    IP_PROTOCOL_UDP = 17,
    IP_PROTOCOL_SCTP = 132,

    IP4_HEADER = 20,
    IP6_HEADER = 40,
    UDP_HEADER = 8,
    TCP_HEADER = 20,

    SCTP_HEADER = 12,
    SCTP_DATA_HEADER = 16,
    SCTP_DATA_FIRST = 0x02,
    SCTP_DATA_LAST = 0x01,
    SCTP_PAYLOAD_H248 = 7,

    TCP_FIN = 0x01,
    TCP_SYN = 0x02,
    TCP_RST = 0x04,
    TCP_PSH = 0x08,
    TCP_ACK = 0x10,
};

struct sink {
    capture_callback *callback;
    void *context;
};

struct packet {
    struct capture_place place;
    uint8_t protocol;
    struct slice payload; /* of IP */
    const char *missing;  /* why the payload is not whole, or NULL */
};

/* capture.c */

void sink_h248(const struct sink *sink, const struct capture_place *place, struct slice message);
void sink_problem(const struct sink *sink, const struct capture_place *place,
                  enum capture_kind kind, const char *format, ...) PRINTF_LIKE(4, 5);

/* Passes on a message that a packet holds by itself, or a gap if only its start is there. */
void sink_datagram(const struct sink *sink, const struct capture_place *place, struct slice message,
                   const char *missing);

/* packet.c: link layers and IP */

bool packet_link_is_known(int link_type);

/* Fills in all but the frame number, the time and the ports. False for anything but the start of
 * an IP packet with a payload of at least two ports. */
bool packet_parse(int link_type, struct slice frame, struct packet *packet);

/* sctp.c */

void sctp_read(const struct sink *sink, const struct packet *packet);

/* tcp.c */

struct tcp_table *tcp_table_new(const struct sink *sink);
void tcp_read(struct tcp_table *table, const struct packet *packet);

/* Reports what is left unfinished, and frees the table. */
void tcp_table_finish(struct tcp_table *table);

#endif
