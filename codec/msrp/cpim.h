/* The CPIM wrapper (RFC 3862 2): message headers, a blank line, and a MIME entity. It is only ever
 * read; a message passes on as it came. */
#ifndef CODEC_MSRP_CPIM_H
#define CODEC_MSRP_CPIM_H

#include "codec/msrp/frame.h"

/* The slices point into the body, or into the arena. Zeroed, it has no headers. */
struct cpim {
    struct msrp_header *headers; /* those of the message, and then those of the entity */
    size_t count;
    size_t own_count;
    struct slice inner_type; /* SLICE_NONE if the entity has no Content-Type */
    size_t length;           /* of all the headers; the content follows */
};

bool cpim_is_type(struct slice content_type);

/* Reads the front of a body. False if more headers could follow; what there was is read anyway. */
bool cpim_parse(struct arena *arena, struct slice body, struct cpim *cpim);

/* The value of the message header number `index` of that name; or SLICE_NONE. */
struct slice cpim_header(const struct cpim *cpim, const char *name, size_t index);

/* The URI of a From, To or cc. */
struct slice cpim_uri(struct slice value);

/* Whether two URIs name one user: the parameters and the case of scheme and host do not count. */
bool cpim_same_user(struct slice a, struct slice b);

#endif
