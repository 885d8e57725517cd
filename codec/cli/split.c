#include "codec/cli/split.h"

#include "codec/ber/tlv.h"
#include "codec/h248/message.h"

enum {
    TPKT_VERSION = 3,
    TPKT_HEADER = 4,
};

bool split_is_tpkt(struct slice octets)
{
    return octets.len > TPKT_HEADER && slice_octet(octets, 0) == TPKT_VERSION &&
           slice_octet(octets, 1) == 0 && slice_be16(octets, 2) > TPKT_HEADER &&
           h248_sniff(slice_head(slice_skip(octets, TPKT_HEADER), slice_be16(octets, 2))) !=
               H248_NOT_H248;
}

size_t split_find(struct slice octets, size_t from)
{
    while (from < octets.len && !h248_binary_starts(slice_skip(octets, from)))
        from++;
    return size_min(from, octets.len);
}

size_t split_claimed_length(struct slice octets)
{
    struct ber_header header;
    if (ber_read_header(octets, &header) != NULL || header.indefinite)
        return 0;
    return header.size + header.length;
}

struct slice split_next(struct slice *rest)
{
    const struct slice octets = *rest;
    if (split_is_tpkt(octets)) {
        *rest = slice_skip(octets, slice_be16(octets, 2));
        return slice_skip(slice_head(octets, slice_be16(octets, 2)), TPKT_HEADER);
    }
    size_t length = split_claimed_length(octets);
    if (length == 0 || length > octets.len ||
        (length < octets.len &&
         h248_sniff(slice_head(slice_skip(octets, length), UINT16_MAX)) != H248_BINARY))
        length = split_find(octets, 1);
    *rest = slice_skip(octets, length);
    return slice_head(octets, length);
}
