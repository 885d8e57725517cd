/* MSRP requests and responses (RFC 4975 9): what their start line and headers say. */
#ifndef H248LAB_CODEC_MSRP_FRAME_H
#define H248LAB_CODEC_MSRP_FRAME_H

#include "util/arena.h"
#include "util/error.h"

#define MSRP_UNKNOWN UINT64_MAX /* "*" in a Byte-Range */
#define MSRP_END_LINE_DASHES "-------"

enum {
    /* RFC 4975 7.1.1: the most that a chunk has if it cannot be interrupted, and the least that one
     * should have if it is not the last. */
    MSRP_PLAIN_CHUNK = 2048,
    MSRP_PORT = 2855,
    MSRP_LONGEST_ID = 64, /* twice what the grammar allows: real stacks use UUIDs */
    MSRP_KNOWN_PATH = 96, /* octets */
    MSRP_STATUS_COUNT = 1000,
};

enum msrp_status {
    MSRP_OK = 200,
    MSRP_BAD_REQUEST = 400,
    MSRP_FORBIDDEN = 403,
    MSRP_NOT_FOUND = 404, /* RFC 7701 6.2 */
    MSRP_TIMEOUT = 408,
    MSRP_STOP_SENDING = 413,
    MSRP_UNSUPPORTED_TYPE = 415,
    MSRP_NO_SESSION = 481,
    MSRP_UNKNOWN_METHOD = 501,
    MSRP_ALREADY_BOUND = 506,
};

/* RFC 4975 10.3 and 10.5: a receiver that does not want a message may say so with either. */
static inline bool msrp_status_declines(uint16_t status)
{
    return status == MSRP_FORBIDDEN || status == MSRP_STOP_SENDING;
}

enum msrp_kind {
    MSRP_RESPONSE,
    MSRP_SEND,
    MSRP_REPORT,
    MSRP_OTHER_METHOD,
};

/* The last character of an end-line. */
enum {
    MSRP_LAST = '$',
    MSRP_MORE = '+',
    MSRP_ABORT = '#',
};

enum msrp_failure_report {
    MSRP_FAILURES_YES,
    MSRP_FAILURES_NO,
    MSRP_FAILURES_PARTIAL,
};

/* The first octet of a message is 1. */
struct msrp_range {
    uint64_t start;
    uint64_t end;
    uint64_t total;
};

struct msrp_header {
    struct slice name;
    struct slice value;
};

/* All slices point into `text`. A header that is absent is SLICE_NONE. */
struct msrp_head {
    struct slice text; /* the start line and the headers, each with its CRLF */
    enum msrp_kind kind;
    struct slice transaction_id;
    struct slice method;
    uint16_t status; /* of a response, or from the Status of a REPORT */
    struct slice comment;

    struct msrp_header *headers;
    size_t header_count;
    struct slice to_path;
    struct slice from_path;
    struct slice message_id;
    struct slice content_type;
    struct msrp_range range; /* with no header: from 1, the end and the total unknown */
    bool success_report;
    enum msrp_failure_report failure_report;

    /* Why the frame is unintelligible although its end can be found; else NULL. */
    const char *defect;
    /* The defect is within the grammar: a header has two values, or a range is impossible. */
    bool is_grammatical;
};

struct msrp_frame {
    struct msrp_head head;
    bool has_body; /* RFC 4975 7.1: an empty body is not the same as none */
    struct slice body;
    char flag;
    bool lacks_crlf; /* its body is empty, and the end-line came straight after the blank line */
};

/* Reads a start line without its CRLF. False if it is none, so that framing is lost. */
bool msrp_parse_start_line(struct slice line, struct msrp_head *head);

/* The latest valid To-Path and From-Path of a connection, which mostly come again. Zeroed, it is
 * empty. */
struct msrp_known_paths {
    char texts[2][MSRP_KNOWN_PATH];
    size_t lengths[2];
};

/* Reads `text`, which starts with a valid start line and must outlive `head`. `start` is NULL, or
 * what was read from a copy of that line, with the copy as its `text`. */
void msrp_parse_head(struct arena *arena, struct slice text, const struct msrp_head *start,
                     struct msrp_known_paths *known, struct msrp_head *head);

/* Keeps the first defect, unless that is a grammatical one. `defect` is not copied. */
static inline void msrp_note_defect(struct msrp_head *head, const char *defect)
{
    if (head->defect == NULL || head->is_grammatical)
        head->defect = defect;
    head->is_grammatical = false;
}

/* Deep copies in `arena`. */
void msrp_head_copy(struct arena *arena, const struct msrp_head *head, struct msrp_head *copy);
struct msrp_frame *msrp_frame_copy(struct arena *arena, const struct msrp_frame *frame);

/* Whether a request is answered when its outcome is `status` (RFC 4975 7.1.2 and 7.1.4). */
bool msrp_wants_response(const struct msrp_head *request, uint16_t status);

/* The value of the first header of that name, as it was written; or SLICE_NONE. */
struct slice msrp_header_value(const struct msrp_head *head, const char *name);

bool msrp_is_token(struct slice text);

/* Whether a Content-Type is that one, whatever its parameters. */
bool msrp_type_is(struct slice content_type, const char *type);

/* Whether a header describes the body, as Content-Type and Content-Disposition do. */
static inline bool msrp_is_content_header(const struct msrp_header *header)
{
    return slice_starts_nocase(header->name, "Content-");
}

#endif
