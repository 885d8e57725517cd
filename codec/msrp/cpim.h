/* The CPIM wrapper (RFC 3862 2): message headers, a blank line, and a MIME entity. */
#ifndef H248LAB_CODEC_MSRP_CPIM_H
#define H248LAB_CODEC_MSRP_CPIM_H

#include "util/slice.h"

bool cpim_is_type(struct slice content_type);

/* The Content-Type of the wrapped entity, from the first octets of a body. SLICE_NONE if they end
 * before it or there is none. */
struct slice cpim_inner_type(struct slice body);

#endif
