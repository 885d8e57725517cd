#include "codec/capture/hunt.h"

#include "codec/capture/tls.h"
#include "codec/h248/message.h"
#include "codec/h248/text/parse.h"
#include "codec/msrp/frame.h"

enum {
    SNIFF_LENGTH = 128, /* enough for any message header */
    SHORTEST_START = 16,
    LONGEST_START_LINE = 1024,
};

static bool may_start(struct slice octets, const char *start)
{
    const struct slice head = slice_head(octets, strlen(start));
    return slice_equal_nocase(head, slice_of(start, head.len));
}

static enum scent tpkt_scent(struct slice octets, bool is_first)
{
    /* An empty TPKT is a keep-alive, and says nothing itself. */
    const struct slice empty = slice_of("\3\0\0\4", TPKT_HEADER);
    for (size_t i = 0; is_first && i < SNIFF_LENGTH; i++) {
        if (slice_equal(slice_head(octets, TPKT_HEADER), empty))
            octets = slice_skip(octets, TPKT_HEADER);
    }
    if ((octets.len > 0 && slice_octet(octets, 0) != TPKT_VERSION) ||
        (!is_first && octets.len > 1 && slice_octet(octets, 1) != 0))
        return SCENT_NONE;
    if (octets.len < TPKT_HEADER)
        return SCENT_UNDECIDED;
    const size_t length = slice_be16(octets, 2);
    const struct slice message = slice_skip(slice_head(octets, length), TPKT_HEADER);
    if (is_first ? h248_sniff(message) != H248_NOT_H248
                 : h248_binary_starts(message) || h248_text_starts(message))
        return SCENT_TPKT;
    return octets.len < size_min(length, SNIFF_LENGTH) ? SCENT_UNDECIDED : SCENT_NONE;
}

static enum scent msrp_scent(struct slice octets, bool is_first)
{
    const struct slice word = slice_head(octets, strlen("MSRP "));
    if (!slice_equal(word, slice_of("MSRP ", word.len)))
        return SCENT_NONE;
    if (!slice_has(slice_head(octets, LONGEST_START_LINE), '\n'))
        return octets.len < LONGEST_START_LINE ? SCENT_UNDECIDED : SCENT_NONE;
    if (octets.ptr[slice_find(octets, slice_str("\n")) - 1] != '\r' && !is_first)
        return SCENT_NONE;
    struct msrp_head head;
    if (!msrp_parse_start_line(slice_next_line(&octets), &head))
        return SCENT_NONE;
    if (is_first)
        return SCENT_MSRP;
    if (slice_starts_nocase(octets, "To-Path:") || slice_starts_nocase(octets, "From-Path:"))
        return SCENT_MSRP;
    return may_start(octets, "To-Path:") || may_start(octets, "From-Path:") ? SCENT_UNDECIDED
                                                                            : SCENT_NONE;
}

/* A hello; or in the middle of a stream, a record that is followed by another, if by anything. */
static enum scent tls_scent(struct slice octets, bool is_first)
{
    if (octets.len <= TLS_RECORD_HEADER)
        return octets.len < 2 || slice_octet(octets, 1) == TLS_MAJOR ? SCENT_UNDECIDED : SCENT_NONE;
    const size_t length = tls_record_length(octets);
    const struct slice rest = slice_skip(octets, length);
    if (length == 0)
        return SCENT_NONE;
    return is_first || rest.len < TLS_RECORD_HEADER || tls_record_length(rest) > 0 ? SCENT_TLS
                                                                                   : SCENT_NONE;
}

enum scent hunt_here(struct slice octets, bool is_first)
{
    const uint8_t first = slice_octet(octets, 0);
    if (first == TPKT_VERSION)
        return tpkt_scent(octets, is_first);
    if (first >= TLS_CHANGE_CIPHER && first <= TLS_APPLICATION_DATA)
        return tls_scent(octets, is_first);
    if (is_first && octets.len >= SHORTEST_START &&
        (h248_binary_starts(octets) || h248_text_starts(octets)))
        return SCENT_BARE_H248;
    return msrp_scent(octets, is_first);
}

bool hunt_follows_end_line(struct slice octets)
{
    const size_t len = octets.len;
    return (len < 1 || octets.ptr[len - 1] == '\n') && (len < 2 || octets.ptr[len - 2] == '\r') &&
           (len < 3 || char_in(octets.ptr[len - 3], "$+#"));
}

/* The end of `octets` if it is not there. */
static size_t find_octet(struct slice octets, size_t from, char wanted)
{
    const size_t found = slice_find(slice_skip(octets, from), slice_of(&wanted, 1));
    return found != SLICE_NOT_FOUND ? from + found : octets.len;
}

enum scent hunt_within(struct slice octets, size_t *at, enum scent wanted)
{
    size_t tpkt = wanted != SCENT_MSRP ? find_octet(octets, *at, TPKT_VERSION) : octets.len;
    size_t msrp = wanted != SCENT_TPKT ? find_octet(octets, *at, 'M') : octets.len;
    while ((*at = size_min(tpkt, msrp)) < octets.len) {
        enum scent scent = SCENT_NONE;
        if (*at == tpkt) {
            scent = tpkt_scent(slice_skip(octets, tpkt), false);
            tpkt = find_octet(octets, tpkt + 1, TPKT_VERSION);
        } else {
            /* A body may quote a frame, but a real one follows an end-line. */
            if (hunt_follows_end_line(slice_head(octets, msrp)))
                scent = msrp_scent(slice_skip(octets, msrp), false);
            msrp = find_octet(octets, msrp + 1, 'M');
        }
        if (scent != SCENT_NONE)
            return scent;
    }
    return SCENT_NONE;
}
