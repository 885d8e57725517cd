/* One TCP connection that carries MSRP, with both arrays indexed by its ends. */
#ifndef H248LAB_CONFORMANCE_CHECK_LINK_H
#define H248LAB_CONFORMANCE_CHECK_LINK_H

#include "conformance/check/model.h"
#include "conformance/rules/watch.h"

struct link {
    TAILQ_ENTRY(link) entry;
    struct checker *checker;
    uint64_t connection;
    bool has_start;   /* the capture has all of it so far */
    bool has_history; /* and its watches have seen all of it */
    bool is_first;    /* no stream of it has had another connection */
    bool is_closing;
    bool has_wanted_reports;
    uint64_t latest_frame;
    bool is_secure;
    bool has_strays; /* SENDs that were for no known stream */
    uint64_t time;   /* that its watches have been told */
    size_t frames;   /* that they have seen */
    uint64_t watch_serial;
    struct msrp_path_memo memo;

    struct link_end {
        struct link *link;
        struct endpoint endpoint;
        bool is_gateway;
        bool is_peer;
        bool has_closed;
        struct wire_watch *watch; /* that judges this end */
        struct watched_link *watched;
        uint64_t blamed_frame;
        uint64_t
            owes_since; /* the frame of the request that it has left unanswered longest; or 0 */
        struct msrp_frame *early; /* a response whose request has not ended yet; or NULL */
        struct arena early_arena;
        uint64_t early_frame;

        /* transits.c */
        struct map transits; /* its unfinished messages, by sender and Message-ID */
        struct map awaited;  /* its chunks that want a response, by transaction ID */
    } ends[2];
    struct slice *paths; /* the keys of the streams that it has served */
    size_t path_count;
    struct arena arena;
};

/* The streams whose own URIs a request has; each may be NULL. */
struct route {
    struct stream *streams[2]; /* by the way */
};

/* transits.c: the messages on a link, and what they mean for the streams. */
void transits_take_request(struct link_end *end, const struct capture_item *item,
                           const struct route *route);
void transits_take_response(struct link_end *end, const struct msrp_head *head);
void transits_free(struct link_end *end);

#endif
