/* The payload formats of an RTP description: the m= line with its a=rtpmap and a=fmtp lines. */
#ifndef GATEWAY_MEDIA_FORMATS_H
#define GATEWAY_MEDIA_FORMATS_H

#include "codec/sdp/sdp.h"

struct format {
    uint8_t type;
    struct slice name; /* empty if nothing names it */
    uint32_t clock_rate;
    uint32_t channels;
    struct slice parameters; /* of a=fmtp */
};

struct formats {
    struct format *items;
    size_t count;
};

/* Reads the "name/rate[/channels]" of an a=rtpmap line, into all but the type. */
bool format_parse(struct slice text, struct format *format);

bool format_read_type(struct slice text, uint8_t *type);
bool format_is_clearmode(const struct format *format);

/* Tones and comfort noise come between the packets of an encoding, and are no alternative to it. */
bool format_is_companion(const struct format *format);

/* It passes over what is no payload type. The text is copied into `arena`. */
struct formats formats_of(struct arena *arena, const struct sdp *sdp);

/* Each is NULL if there is none. */
const struct format *formats_by_type(const struct formats *formats, uint8_t type);
const struct format *formats_clearmode(const struct formats *formats);

/* The one of the same encoding that is most like `wanted`. */
const struct format *formats_match(const struct formats *formats, const struct format *wanted);

#endif
