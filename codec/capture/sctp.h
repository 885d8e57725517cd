/* Inside the reader's SCTP: sctp_table.c finds a packet's association over all its paths, sctp.c
 * follows that association's TSNs, and sctp_user.c reads its messages. A side is 0 or 1. */
#ifndef H248LAB_CODEC_CAPTURE_SCTP_H
#define H248LAB_CODEC_CAPTURE_SCTP_H

#include "codec/capture/layers.h"

enum {
    SCTP_MAX_PATHS = 32,
    SCTP_WINDOW = 8192, /* TSNs that are remembered */

    CHUNK_HEADER = 4,
    CHUNK_DATA = 0,
    CHUNK_INIT = 1,
    CHUNK_INIT_ACK = 2,
    CHUNK_SACK = 3,
    CHUNK_ABORT = 6,
    CHUNK_SHUTDOWN = 7,
    CHUNK_SHUTDOWN_COMPLETE = 14,
    CHUNK_INTERLEAVED_DATA = 64,
    CHUNK_FORWARD = 192,
    CHUNK_INTERLEAVED_FORWARD = 194,
    INIT_FIELDS = 20,
};

/* What one side sends. */
struct sender {
    bool has_tag;
    uint32_t tag;

    bool has_started;
    bool is_anchored; /* by an INIT or its answer */
    bool has_data;
    bool has_acks;
    uint32_t next;   /* all TSNs before it have been seen, or given up */
    uint32_t top;    /* one past the highest that has been seen */
    uint16_t *marks; /* for the window below `top`: a digest of each chunk, or 0 */
    bool is_busy;    /* one of its packets is waiting for others */
    uint32_t busy_at;
    struct capture_place latest;

    TAILQ_HEAD(pieces, piece) pieces; /* of messages that are not whole, in order of TSN */
    size_t piece_count;

    /* A loss while the association was not known to carry H.248. It is told if that changes. */
    struct capture_place deferred;
};

struct association {
    struct reader *reader;
    struct sctp_table *table;
    size_t *piece_octets;    /* of all associations */
    struct endpoint ends[2]; /* under which all its paths are reported */
    int64_t start_time;
    struct sender senders[2];
    unsigned depth; /* of packets that were fetched for one another */

    bool has_h248;
    bool has_m3ua;
    uint32_t point_codes[2];

    struct path {
        struct association *association;
        struct endpoint ends[2]; /* in the order of place_ends */
        bool is_reversed;        /* against the association's */
    } paths[SCTP_MAX_PATHS];
    size_t path_count;
};

/* sctp_table.c */

/* Notes the path of a packet from that side, if it is new. */
void association_add_path(struct association *association, size_t side,
                          const struct packet *packet);

/* Looks ahead on the known paths for the tag of a side that has sent nothing yet. */
void association_foresee(struct association *association, size_t side);

/* Whether the packet is from that side, by any path, provided that its TSN is one that is due. */
bool association_has(const struct association *association, size_t side,
                     const struct packet *packet);

/* sctp.c */

/* SCTP chunks and the parameters of SCTP and M3UA are laid out alike. Returns the next, which is
 * short of its length if `rest` is; empty at the end. */
struct slice sctp_next_block(struct slice *rest);
struct slice sctp_chunks(const struct packet *packet);

/* The TSN of a DATA chunk, and the last that a chunk acknowledges; false for other chunks. */
bool sctp_data_tsn(struct slice chunk, uint32_t *tsn);
bool sctp_acked_tsn(struct slice chunk, uint32_t *tsn);

void association_take(struct association *association, size_t side, const struct packet *packet);

/* Reports what that side has left unfinished, and forgets its TSNs. */
void association_flush(struct association *association, size_t side);

/* sctp_user.c */

/* A message of which `missing`, unless it is NULL, says why only the start is there. */
void sctp_user_read(struct association *association, size_t side, const struct capture_place *when,
                    uint32_t protocol, struct slice message, const char *missing);

/* Something that this side sent is missing, and nothing shows what. */
void sctp_user_lose(struct association *association, size_t side, const struct capture_place *when);

#endif
