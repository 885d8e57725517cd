/* Builds MSRP frames. Each function appends a whole frame, unless it says otherwise. */
#ifndef H248LAB_CODEC_MSRP_WRITE_H
#define H248LAB_CODEC_MSRP_WRITE_H

#include "codec/msrp/frame.h"
#include "util/buffer.h"

/* What every frame starts with. */
struct msrp_route {
    struct slice transaction_id;
    struct slice to_path;
    struct slice from_path;
};

struct msrp_chunk {
    struct slice message_id;
    struct msrp_range range;
    bool success_report;
    enum msrp_failure_report failure_report;
    struct slice content_headers; /* whole lines, ending with Content-Type */
};

/* A SEND up to its body, and then what follows that. The caller makes sure, with
 * msrp_body_holds_end_line, that the transaction ID suits the body. */
void msrp_write_chunk_head(struct buffer *out, const struct msrp_route *route,
                           const struct msrp_chunk *chunk);
void msrp_write_chunk_end(struct buffer *out, struct slice transaction_id, char flag);

/* A SEND without a body, as binds a connection (RFC 4975 5.4). */
void msrp_write_greeting(struct buffer *out, const struct msrp_route *route,
                         struct slice message_id);

/* The words that go with a status. */
const char *msrp_status_comment(uint16_t status);

void msrp_write_report(struct buffer *out, const struct msrp_route *route, struct slice message_id,
                       struct msrp_range range, uint16_t status);

/* The response to `request`, from the URI that it was sent to (RFC 4975 7.2). */
void msrp_write_response(struct buffer *out, const struct msrp_head *request, uint16_t status);

/* The request `frame` on another route. Its other headers and its body stay as they are, except
 * for the Message-ID, and for headers that hold MSRP URIs, which would be those of the old route.
 */
void msrp_write_rerouted(struct buffer *out, const struct msrp_frame *frame,
                         const struct msrp_route *route, struct slice message_id);

bool msrp_body_holds_end_line(struct slice body, struct slice transaction_id);

#endif
