/* Inside the capture reader: what its layers hand to one another. Frames are stripped down to their
 * transport and wait in a queue. That is empty as a rule, but a transport that misses something
 * reads ahead in it, to tell a packet that is late from one that is lost. */
#ifndef H248LAB_CODEC_CAPTURE_LAYERS_H
#define H248LAB_CODEC_CAPTURE_LAYERS_H

#include "codec/capture/container.h"
#include "codec/capture/recent.h"
#include "codec/capture/sink.h"
#include "codec/capture/wire.h"

enum {
    QUEUE_BUCKETS = 1024,
    QUEUE_REACH = 8192,    /* packets that are read ahead for something that is missing */
    QUEUE_GLANCE = 256,    /* and for something that only may be */
    JOINING_TIME = 1000000 /* microseconds in which what was sent before the capture is answered */
};

enum packet_kind {
    PACKET_TRANSPORT,
    PACKET_FRAGMENTS, /* keeps the place of a datagram's first fragment, in case one is lost */
    PACKET_HEADLESS,  /* fragments without the first, and so without ports */
    PACKET_DAMAGE,    /* the file cannot be read from here on; the payload says why */
    PACKET_DROPS,
};

struct packet {
    TAILQ_ENTRY(packet) link;
    TAILQ_ENTRY(packet) kin; /* among those whose flow has the same hash */
    size_t bucket;
    uint64_t serial;
    enum packet_kind kind;
    struct capture_place place;
    uint8_t protocol;
    uint32_t id;          /* IPv4's identification or IPv6's flow label */
    struct slice payload; /* of the layer that has been reached */
    size_t surplus;       /* octets that follow the payload, though IP's length leaves them out */
    size_t lacking;       /* octets of the payload that the snap length cut off */
    bool may_lack_more;   /* IP's length is over that of the frame, or fragments are missing */
    const char *missing;  /* why the payload is not whole, or NULL */
    unsigned depth;       /* of tunnels */
    bool is_overdue;      /* it belongs at the front of the queue */
    struct datagram *datagram; /* of PACKET_FRAGMENTS; NULL once it is whole */
};

struct reader {
    struct sink sink;
    struct keylog keylog;
    struct input *input;

    TAILQ_HEAD(packets, packet) queue;
    struct packets buckets[QUEUE_BUCKETS];
    uint64_t serial;
    size_t queue_count;
    size_t queue_octets;

    struct map partial_datagrams;
    struct recent whole_datagrams;
    struct recent offers;
    struct recent udp_flows;
    struct tcp_table *tcp;
    struct sctp_table *sctp;
};

/* input.c: the files of a capture, as one run of numbered frames */

/* `stream` stands in for the first path, unless it is NULL; it is closed in any case. */
struct input *input_new(const struct capture_source *source, FILE *stream,
                        struct capture_summary *summary);

/* Reads one frame, which may add to the queue. False at the end. */
bool input_read(struct reader *reader);

/* Frees it. False if it could not be read. */
bool input_finish(struct input *input, struct error *error);

/* queue.c */

void queue_init(struct reader *reader);

/* Adds a copy, and returns it. */
struct packet *queue_add(struct reader *reader, const struct packet *packet);

/* Takes the next packet out, for the caller to free; NULL at the end. */
struct packet *queue_take(struct reader *reader);

/* A look at what is to come. */
struct queue_cursor {
    enum transport_kind transport;
    size_t bucket;
    size_t reach;
    struct packet *at;
};

/* For the next `reach` packets; of TCP by their endpoints, and of SCTP by their ports alone. */
struct queue_cursor queue_cursor(enum transport_kind transport, const struct endpoint *one,
                                 const struct endpoint *other, size_t reach);

/* The next packet that may be between those two, in either direction; or NULL. */
struct packet *queue_look(struct reader *reader, struct queue_cursor *cursor);

/* Takes a packet out of turn, for the caller to free. Cursors are no good afterwards. */
void queue_remove(struct reader *reader, struct packet *packet);

/* link.c: link layers and tunnels. Each function passes what it finds on, down to the queue. */

bool link_is_known(int link_type);
void link_read(struct reader *reader, int link_type, struct packet *packet);
void link_read_gre(struct reader *reader, struct packet *packet);

/* False if the UDP datagram is no tunnel. */
bool link_read_udp_tunnel(struct reader *reader, struct packet *packet);

/* ip.c */

void ip_read(struct reader *reader, struct packet *packet);

/* From the payload of an IP packet that is no fragment. */
void ip_read_payload(struct reader *reader, struct packet *packet);

/* fragments.c */

void fragments_init(struct reader *reader);
void fragments_add(struct reader *reader, const struct packet *packet, size_t offset, bool is_last);

/* Puts what there is of a datagram at the front of the queue, and frees it. */
void fragments_give_up(struct reader *reader, struct datagram *datagram);

/* offers.c: the addresses that SDP has given for MSRP */

enum offer {
    OFFER_NONE,
    OFFER_PLAIN,
    OFFER_SECURE,
};

void offers_init(struct reader *reader);

/* From H.248 in either encoding, or from SIP. */
void offers_learn(struct reader *reader, const struct capture_place *place, struct slice message);
enum offer offers_find(struct reader *reader, const struct endpoint *endpoint, int64_t now);

/* capture.c */

void reader_deliver_h248(struct reader *reader, const struct capture_place *place,
                         struct slice message);

/* udp.c */

void udp_init(struct reader *reader);

/* Whether it is RTP, which need not take up room in the queue. */
bool udp_is_media(struct reader *reader, const struct packet *packet);
void udp_read(struct reader *reader, const struct packet *packet);
void udp_read_headless(struct reader *reader, const struct packet *packet);

/* sctp.c and tcp.c. To finish is to report what is left unfinished, and to free the table. */

struct sctp_table *sctp_table_new(struct reader *reader);
void sctp_read(struct sctp_table *table, const struct packet *packet);
void sctp_table_finish(struct sctp_table *table);

struct tcp_table *tcp_table_new(struct reader *reader);
void tcp_read(struct tcp_table *table, const struct packet *packet);
void tcp_table_finish(struct tcp_table *table);

#endif
