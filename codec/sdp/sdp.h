/* One session description as a list of lines, which is all the structure that H.248 gives it, and
 * readers for the lines that matter to MSRP (RFC 4975 8). "$" is text like any other here. */
#ifndef H248LAB_CODEC_SDP_SDP_H
#define H248LAB_CODEC_SDP_SDP_H

#include "util/arena.h"

struct sdp_line {
    char letter;
    struct slice value;
};

/* A zeroed one is empty. */
struct sdp {
    struct sdp_line *lines;
    size_t count;
};

/* The fields of an m= line. */
struct sdp_media {
    struct slice kind;
    struct slice port;
    struct slice protocol;
    struct slice formats;
};

/* The fields of a c= line. */
struct sdp_connection {
    struct slice network;
    struct slice family;
    struct slice address;
};

/* Both copy the text into `arena`. */
void sdp_add(struct arena *arena, struct sdp *sdp, char letter, struct slice value);
void sdp_addf(struct arena *arena, struct sdp *sdp, char letter, const char *format, ...)
    PRINTF_LIKE(4, 5);

/* This one does not. */
void sdp_link(struct arena *arena, struct sdp *sdp, char letter, struct slice value);

struct sdp sdp_copy(struct arena *arena, const struct sdp *sdp);

/* The value of the first line with that letter, or of the first such attribute; SLICE_NONE if
 * there is none. */
struct slice sdp_find(const struct sdp *sdp, char letter);
struct slice sdp_attribute(const struct sdp *sdp, const char *name);

/* The name of the attribute on an a= line, and its value; empty on any other line. */
struct slice sdp_line_attribute(const struct sdp_line *line, struct slice *value);

/* Whether a field of the line, or the value of its attribute, is "$". */
bool sdp_line_has_choose(const struct sdp_line *line);

/* Whether the protocol of an m= line is MSRP without TLS, or with it. */
bool sdp_is_plain_msrp(struct slice protocol);
bool sdp_is_secure_msrp(struct slice protocol);

/* The fields of the first m= line; empty if there is none. */
struct sdp_media sdp_media_of(const struct sdp *sdp);

/* The values of all the a=fingerprint lines that apply, one to a line; or SLICE_NONE. */
struct slice sdp_fingerprints(struct arena *arena, const struct sdp *sdp);

/* False if fields are missing. A line that is just "$" has "$" for each. */
bool sdp_parse_media(struct slice value, struct sdp_media *media);
bool sdp_parse_connection(struct slice value, struct sdp_connection *connection);

/* What one end of a session will take (RFC 4975 8.6). Without `types` it takes anything. */
struct sdp_acceptance {
    struct slice types;
    struct slice wrapped_types;
    uint64_t max_size; /* UINT64_MAX for none */
};

struct sdp_acceptance sdp_acceptance_of(struct arena *arena, const struct sdp *sdp);
bool sdp_takes_type(const struct sdp_acceptance *acceptance, struct slice content_type);

bool sdp_takes_wrapped(const struct sdp_acceptance *acceptance, struct slice inner_type);

/* Whether it lists containers and nothing to put in them. */
bool sdp_has_only_containers(const struct sdp_acceptance *acceptance);

/* Whether `content_type` matches an entry of an accept-types list (RFC 4975 8.6). */
bool sdp_accepts(struct slice format_list, struct slice content_type);

#endif
