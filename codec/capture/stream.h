/* One direction of a TCP connection, already in order: finds out whether it is H.248 in TPKT or
 * MSRP, and cuts it into messages. */
#ifndef H248LAB_CODEC_CAPTURE_STREAM_H
#define H248LAB_CODEC_CAPTURE_STREAM_H

#include "codec/capture/layers.h"
#include "codec/msrp/parser.h"

enum stream_protocol {
    STREAM_UNKNOWN,
    STREAM_TPKT,
    STREAM_MSRP,
};

/* A zeroed one is ready. */
struct stream {
    enum stream_protocol protocol; /* the latest that was recognised */
    bool in_step;                  /* the start of a frame has been found, and no gap since */
    bool skipped;                  /* octets were passed over that nobody has been told of */
    bool told;                     /* the reason for being out of step has been reported */
    struct buffer held;            /* unrecognised octets, or part of a TPKT */
    struct msrp_parser msrp;
};

void stream_add(struct stream *stream, const struct sink *sink, const struct capture_place *place,
                struct slice octets);

/* Some octets are missing here. */
void stream_gap(struct stream *stream, const struct sink *sink, const struct capture_place *place);

/* Nothing more comes. `closed` says that the sender ended it, rather than the capture. */
void stream_end(struct stream *stream, const struct sink *sink, const struct capture_place *place,
                bool closed);

#endif
