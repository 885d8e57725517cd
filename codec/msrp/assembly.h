/* Puts the chunks of one message together, in any order (RFC 4975 7.3.1). The front can be taken
 * off as it becomes whole, so a message of any length needs only a window of memory. */
#ifndef H248LAB_CODEC_MSRP_ASSEMBLY_H
#define H248LAB_CODEC_MSRP_ASSEMBLY_H

#include "util/buffer.h"

enum {
    MSRP_MAX_SPANS = 1024,
    MSRP_MAX_PIECES = 8192,
};

/* Which octets of a message have been seen. A zeroed one is empty. Offsets count from 0. */
struct msrp_coverage {
    struct msrp_span {
        uint64_t from;
        uint64_t to; /* one past the last */
    } * spans;       /* in order, and apart from one another */
    size_t count;
    uint64_t front; /* what is there from the start, until anything else is; `spans` then has all */
};

/* The separate runs, in order. Nothing else may read the members. */
size_t msrp_coverage_count(const struct msrp_coverage *coverage);
struct msrp_span msrp_coverage_span(const struct msrp_coverage *coverage, size_t index);

/* False, with nothing changed, if that would leave more than MSRP_MAX_SPANS separate runs. */
bool msrp_coverage_add(struct msrp_coverage *coverage, uint64_t from, uint64_t to);

/* How many octets are there without a hole, from the start. */
uint64_t msrp_coverage_front(const struct msrp_coverage *coverage);
bool msrp_coverage_includes(const struct msrp_coverage *coverage, uint64_t from, uint64_t to);
void msrp_coverage_free(struct msrp_coverage *coverage);

/* A zeroed one is empty. */
struct msrp_assembly {
    uint64_t taken;
    struct buffer window;     /* the octets from `taken` on, up to the first hole */
    struct msrp_piece *ahead; /* those beyond it, in order */
    size_t ahead_count;
    size_t ahead_octets;
    bool has_end;
    uint64_t end; /* the length of the message, once a chunk has ended with "$" */
};

/* Later octets replace earlier ones, unless those were taken. A hole costs no memory. False if more
 * than `limit` octets could be held then, or the message is in too many pieces. */
bool msrp_assembly_add(struct msrp_assembly *assembly, uint64_t offset, struct slice octets,
                       size_t limit);
size_t msrp_assembly_held(const struct msrp_assembly *assembly);

/* `length` is where the chunk with "$" ends. RFC 4975 7.1.1 has an empty chunk start at 1 wherever
 * it stands, so 0 ends the message behind all that has come. */
void msrp_assembly_set_end(struct msrp_assembly *assembly, uint64_t length);

/* What follows the taken octets without a hole. Good until the assembly changes. */
struct slice msrp_assembly_ready(const struct msrp_assembly *assembly);
void msrp_assembly_take(struct msrp_assembly *assembly, size_t count);

/* Whether the end is known and nothing before it is missing. */
bool msrp_assembly_is_whole(const struct msrp_assembly *assembly);
void msrp_assembly_free(struct msrp_assembly *assembly);

#endif
