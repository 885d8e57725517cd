#include "codec/msrp/cpim.h"

bool cpim_is_type(struct slice content_type)
{
    return slice_is_nocase(slice_trim(slice_cut(&content_type, ';')), "message/cpim");
}

struct slice cpim_inner_type(struct slice body)
{
    /* The examples of RFC 4975 leave out the blank line between the two blocks of headers. */
    for (int blank_lines = 0; blank_lines < 2 && slice_has(body, '\n');) {
        struct slice value = slice_next_line(&body);
        blank_lines += value.len == 0;
        if (slice_is_nocase(slice_cut(&value, ':'), "Content-Type"))
            return slice_trim(value);
    }
    return SLICE_NONE;
}
