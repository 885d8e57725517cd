/* Finds MSRP frames in a stream of octets. The result does not depend on how the stream was cut,
 * and a body passes through in pieces, so memory is bounded however long it is. */
#ifndef H248LAB_CODEC_MSRP_PARSER_H
#define H248LAB_CODEC_MSRP_PARSER_H

#include "codec/msrp/frame.h"
#include "util/buffer.h"

enum {
    MSRP_USUAL_HEAD_LIMIT = 16 * 1024,
    MSRP_MAX_COLLECTED = 64 * 1024 * 1024, /* of a body, for msrp_parser_frame only */
};

enum msrp_event {
    MSRP_NEED_MORE,
    MSRP_GOT_HEAD, /* frame.head and frame.has_body are set */
    MSRP_GOT_BODY, /* frame.body is the next piece */
    MSRP_GOT_END,  /* frame.flag is set */
    MSRP_BROKEN,   /* `problem` says why; the stream cannot be read further */
};

/* A zeroed parser is ready. The head of `frame` is good until the next frame starts, and its body
 * until the next call. */
struct msrp_parser {
    struct msrp_frame frame;
    const char *problem;
    bool is_over_limit; /* the problem is a limit of ours, and no fault of the sender */
    size_t head_limit;  /* in octets; 0 for the usual one */

    enum {
        MSRP_IN_HEAD,
        MSRP_AT_BODY,
        MSRP_IN_BODY,
        MSRP_AT_END
    } state;
    struct slice unread; /* the end of `input`, or of what is lent */
    struct buffer input;
    bool is_lent;
    size_t scanned; /* unread octets that are whole lines of the head */
    /* CRLF and the end-line, up to its flag */
    char delimiter[sizeof "\r\n" MSRP_END_LINE_DASHES + MSRP_LONGEST_ID];
    size_t delimiter_len;
    struct msrp_head start; /* what the start line has said */
    struct arena arena;
    struct buffer collected;
    struct msrp_known_paths paths;
};

void msrp_parser_push(struct msrp_parser *parser, struct slice octets);

/* The same without a copy. `octets` must last until msrp_parser_rest, which ends the life of the
 * latest whole frame and leaves an idle parser with no memory. */
void msrp_parser_lend(struct msrp_parser *parser, struct slice octets);
void msrp_parser_rest(struct msrp_parser *parser);

enum msrp_event msrp_parser_next(struct msrp_parser *parser);

/* Instead of msrp_parser_next: MSRP_GOT_END comes with the whole body, and nothing before it. */
enum msrp_event msrp_parser_frame(struct msrp_parser *parser);

/* Whether part of a frame has been pushed. */
bool msrp_parser_is_inside(const struct msrp_parser *parser);

/* Leaves the parser zeroed. */
void msrp_parser_free(struct msrp_parser *parser);

#endif
