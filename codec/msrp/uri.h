/* MSRP URIs and paths (RFC 4975 6). A path is one or more URIs with spaces between. */
#ifndef H248LAB_CODEC_MSRP_URI_H
#define H248LAB_CODEC_MSRP_URI_H

#include "util/arena.h"

/* The slices point into the text that was parsed. */
struct msrp_uri {
    struct slice text;
    bool secure;
    struct slice userinfo; /* SLICE_NONE if there is none */
    struct slice host;     /* an IPv6 address keeps its brackets */
    bool has_port;
    uint16_t port;
    struct slice session_id; /* SLICE_NONE if there is none */
    struct slice transport;
};

bool msrp_uri_parse(struct slice text, struct msrp_uri *uri);

/* A string that two URIs share exactly if RFC 4975 6.1 calls them equivalent. */
struct slice msrp_uri_key(struct arena *arena, const struct msrp_uri *uri);

/* The same for scheme, host and port alone. */
struct slice msrp_authority_key(struct arena *arena, const struct msrp_uri *uri);

enum {
    MSRP_RECALLED_PATH = 128
};

/* The last two paths that were read, since a connection has the same ones again and again. Zeroed,
 * it is empty. */
struct msrp_path_memo {
    struct msrp_recalled {
        struct msrp_uri uri; /* the last of the path */
        size_t length;
        size_t key_length;
        char path[MSRP_RECALLED_PATH];
        char key[MSRP_RECALLED_PATH];
    } entries[2];
    size_t latest;
};

/* The key of a path's last URI, and that URI unless `uri` is NULL; or SLICE_NONE if it is none.
 * Both are good until the next call, and while `arena` and `path` last. The memo must not move. */
struct slice msrp_path_key(struct msrp_path_memo *memo, struct arena *arena, struct slice path,
                           struct msrp_uri *uri);

bool msrp_path_is_valid(struct slice path);

/* Whether both are valid and their URIs are equivalent, one by one. */
bool msrp_path_equal(struct slice a, struct slice b);

/* Whether it has more than one URI. */
bool msrp_path_has_relay(struct slice path);

/* The next hop, and the far end. */
struct slice msrp_path_first(struct slice path);
struct slice msrp_path_last(struct slice path);

#endif
