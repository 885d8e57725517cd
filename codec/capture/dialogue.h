/* What the two directions of a TCP connection say, once their octets are in order: H.248 in TPKT,
 * MSRP, either of them inside TLS, or something else. A side is 0 or 1. */
#ifndef H248LAB_CODEC_CAPTURE_DIALOGUE_H
#define H248LAB_CODEC_CAPTURE_DIALOGUE_H

#include "codec/capture/hunt.h"
#include "codec/capture/layers.h"
#include "codec/msrp/parser.h"

enum stream_state {
    STREAM_HUNTING, /* for the start of any frame */
    STREAM_AT_START,
    STREAM_FOREIGN, /* it started as something else, so only the starts of segments are tried */
    STREAM_IN_STEP,
};

enum ending {
    ENDING_FIN,
    ENDING_RESET,
    ENDING_CAPTURE,
};

struct stream {
    enum stream_state state;
    struct buffer held; /* part of a TPKT; or while hunting, some history and what may be a start */
    size_t history;
    bool is_at_segment;        /* what may be a start is that of a segment */
    struct capture_place span; /* of the frame so far; its frame number is 0 between frames */
    struct msrp_parser msrp;

    /* How many more frames must end with their segments before it is certain that the frame which
     * the hunt found was no part of a body. */
    unsigned doubts;
    bool has_lost_step;
    bool is_sip;
    bool has_ended;
    struct tally skipped; /* and not yet counted */

    /* The first trouble while the protocol was not known. It is told if that changes. */
    const char *deferred;
    struct capture_place deferred_place;
};

/* A zeroed one with its reader is ready. */
struct dialogue {
    struct reader *reader;
    enum scent protocol; /* SCENT_TPKT, SCENT_MSRP, or SCENT_NONE while it is not known */
    bool has_frames;
    struct stream streams[2];

    bool has_handshake;
    size_t client;
    struct capture_place opening;

    struct tls_session *tls;
    bool is_opaque;
};

/* dialogue.c */

/* `place` is from the client to the server. */
void dialogue_open(struct dialogue *dialogue, size_t client, const struct capture_place *place);

/* The next octets of this side are its very first. */
void dialogue_anchor(struct dialogue *dialogue, size_t side);
void dialogue_add(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                  struct slice octets);

/* Some octets are missing here. `why` is a constant that completes "TCP data of the stream". */
void dialogue_gap(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                  const char *why);
void dialogue_end(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                  enum ending ending);

bool dialogue_is_inside(const struct dialogue *dialogue, size_t side);

/* Whether it has shown itself to be H.248 or MSRP; and whether it seems to be something else. */
bool dialogue_is_ours(const struct dialogue *dialogue);
bool dialogue_is_foreign(const struct dialogue *dialogue);

void dialogue_free(struct dialogue *dialogue);

/* What SDP has said of the server's address, or of either if the server is not known. */
enum offer dialogue_offer(const struct dialogue *dialogue, const struct capture_place *place);

/* stream.c: the octets of one direction, after any TLS */

/* If they turn out to start TLS, they and those held before them are moved to `tls`. */
void stream_add(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                struct slice octets, struct buffer *tls);
void stream_gap(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                const char *why);
void stream_end(struct dialogue *dialogue, size_t side, const struct capture_place *place,
                enum ending ending);
bool stream_is_inside(const struct stream *stream);

/* Drops what it holds, and counts what it has passed over. */
void stream_reset(struct dialogue *dialogue, size_t side, enum stream_state state);

#endif
