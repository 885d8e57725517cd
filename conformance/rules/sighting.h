/* What a check is shown: one thing from the side under test, and what had been seen before it. */
#ifndef CONFORMANCE_RULES_SIGHTING_H
#define CONFORMANCE_RULES_SIGHTING_H

#include "codec/msrp/assembly.h"
#include "codec/msrp/parser.h"
#include "codec/msrp/uri.h"
#include "conformance/rules/watch.h"
#include "util/map.h"
#include "util/utf8.h"

struct watched_link {
    struct watched_link *older;
    struct wire_watch *watch;
    struct msrp_parser own; /* of the trusted side's octets */
    struct map requests[2]; /* by side and transaction ID */
    uint64_t opened;
    enum wire_side opener;
    bool is_secure;
    bool is_closed;
    bool has_spoken;  /* the judged side */
    bool is_in_doubt; /* the trusted side has sent what is not a whole, well-formed frame */
    /* The latest of the trusted side's requests that has been answered. The judged side has read
     * all that came before that. */
    uint64_t read_up_to;
    /* A response that has come before the end of the trusted side's request. */
    struct slice early_id;
    uint16_t early_status;
};

struct watched_request {
    struct watched_request *newer; /* of the trusted side's */
    struct watched_link *link;
    struct msrp_head head;
    struct watched_message *message; /* of a SEND; or NULL */
    uint64_t serial;                 /* numbers all frames, from 1 */
    uint64_t time;
    bool is_proper; /* it gives no ground for a 400, even to a strict reader */
    bool is_answered;
};

struct watched_message {
    struct watched_message *newer; /* of the trusted side's */
    struct watched_message *older; /* of the judged side's */
    struct watched_link *link;     /* of its latest chunk */
    const struct msrp_head *first;
    struct msrp_coverage sent;
    struct msrp_coverage confirmed;
    uint64_t last_start; /* of the latest chunk, from 0 */
    uint64_t next_start;
    uint64_t highest;
    uint64_t front; /* a hash of its first octets */
    uint64_t time;
    size_t unanswered; /* chunks that want a response */
    char flag;         /* of the latest chunk */
    bool has_body;     /* any chunk */
    bool has_end;
    bool is_mixed;     /* its chunks differ in their paths or in the reports that they ask for */
    bool has_failed;   /* a response or a REPORT has said so */
    bool is_confirmed; /* by any success REPORT */
    uint16_t failure;  /* the first from the trusted side, or 0 */
    uint64_t failure_serial;
};

/* All that SDP has said of one URI. It may have been changed while frames were under way. */
struct watched_session {
    struct watched_offer {
        struct slice path;
        struct sdp_acceptance acceptance;
    } * offers;
    size_t offer_count;
    bool is_own;                     /* a Local has had it */
    bool is_peers;                   /* the trusted side has given it in a Remote */
    struct slice termination;        /* the first that was added with it; or SLICE_NONE */
    const struct watched_link *link; /* on which a SEND to it was last accepted; or NULL */
    const struct watched_link *former_link;
    uint64_t moved; /* the serial of the response that changed them */
};

struct wire_watch {
    watch_callback *broken;
    void *context;
    struct arena arena;
    struct arena scratch;
    uint64_t serial;
    uint64_t clock;  /* the time that counts against the judged side; all others are read from it */
    uint64_t ticked; /* the caller's time when that was set */
    struct watch_view view;
    struct msrp_path_memo paths;
    bool has_lost_a_link;
    struct watched_link *links;
    struct map messages[2]; /* by side, sender and Message-ID */
    struct map reports;     /* the trusted side's, by sender and Message-ID */
    struct map sessions;    /* by URI */
    struct map own_hosts;   /* the authorities of the judged side's Locals */
    struct map given;  /* header values, starts of bodies and SDP lines of the trusted side's */
    bool is_in_doubt;  /* some link is */
    bool gave_no_path; /* a Local of the trusted side's had none, so an answer need not */
    bool gave_no_types;
    size_t awaited_locals; /* of the trusted side's, whose effect may not have been seen yet */
    bool has_had_upheaval;
    struct watched_request *waiting; /* the oldest that may yet be overdue */
    struct watched_request **last_request;
    struct watched_message *unreported;
    struct watched_message **last_message;
    struct watched_message *latest_judged;
};

/* What does not apply is NULL. */
struct sighting {
    struct wire_watch *watch;
    struct arena *arena;
    const struct watched_link *link;
    const char *garbage;
    const struct sdp *sdp;
    struct slice termination;

    const struct msrp_frame *frame;
    const struct msrp_head *head;
    /* For a response, the request; for a request, an earlier one with its transaction ID. With no
     * frame, the one that is overdue. */
    const struct watched_request *request;
    /* The message of a SEND as it was before; that of a REPORT; or the one that is overdue. */
    const struct watched_message *message;
};

/* watch.c */

/* The far end of a path; it is good until the next of these two calls. */
bool sighting_uri(const struct sighting *seen, struct slice path, struct msrp_uri *uri);

/* That of the far end of a path; or NULL. */
struct watched_session *sighting_session(const struct sighting *seen, struct slice path);

/* Whether the trusted side has sent this header value or SDP line itself, or a body that starts so.
 */
bool sighting_was_given(const struct sighting *seen, struct slice text);
bool sighting_is_passed_on(const struct sighting *seen);

/* Whether the frame is a REPORT on a REPORT of the trusted side's. */
bool sighting_reports_a_report(const struct sighting *seen);

/* For `return COMPLAIN(seen, format, ...)`. */
#define COMPLAIN(seen, ...) arena_printf((seen)->arena, __VA_ARGS__)
#define QUOTED(seen, text) utf8_quote((seen)->arena, text)

/* syntax.c */

/* Whether a request keeps to the grammar in every point. */
bool sighting_is_proper(const struct sighting *seen);

rule_check check_framing, check_transaction_id, check_method, check_headers, check_headers_agree,
    check_header_space, check_path_order, check_message_id, check_media_type, check_type_is_last,
    check_body_has_type, check_bodiless_headers, check_final_crlf, check_end_line_in_body,
    check_body_size, check_id_length, check_uri_transport, check_uri_port, check_password,
    check_response_flag, check_response_body;

/* sending.c */
rule_check check_id_is_free, check_speaks_first, check_silent_opener, check_tls, check_own_uri,
    check_has_message_id, check_same_reports, check_first_range, check_later_range,
    check_range_start, check_range_end, check_total, check_last_flag, check_flag_at_total,
    check_interruptible, check_first_chunk, check_chunk_order, check_chunk_size, check_after_abort,
    check_fresh_message_id, check_transfer_encoding, check_after_413, check_after_failure,
    check_target_path, check_signalled_type, check_wrapped_type, check_max_size, check_wrapper,
    check_cpim_parties, check_cpim_repeats;

/* answering.c */
rule_check check_report_headers, check_report_status, check_report_message, check_report_on_report,
    check_response_to_report, check_namespace, check_success_asked, check_reported_range,
    check_report_paths, check_success_comes, check_failure_asked, check_failure_range,
    check_response_wanted, check_partial_200, check_response_comes, check_response_matches,
    check_response_link, check_response_to, check_response_from, check_unknown_session,
    check_unlisted_type, check_one_connection, check_unknown_method, check_known_method;

/* offers.c */

/* RFC 4975 8.6: whether a list of types, which may be absent, has that one. */
bool offer_lists(struct slice list, struct slice content_type);

rule_check check_sdp_media, check_sdp_scheme, check_sdp_port, check_sdp_address, check_sdp_path,
    check_sdp_path_port, check_sdp_secret, check_sdp_unique, check_sdp_types, check_sdp_formats,
    check_sdp_repeats;

#endif
