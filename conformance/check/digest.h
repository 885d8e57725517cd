/* What tells the content of one MSRP message from that of another, however it was chunked. A CPIM
 * wrapper is left out, since a switch may add, change or remove one. */
#ifndef H248LAB_CONFORMANCE_CHECK_DIGEST_H
#define H248LAB_CONFORMANCE_CHECK_DIGEST_H

#include "codec/msrp/assembly.h"
#include "codec/msrp/frame.h"

enum {
    DIGEST_EDGE = 8,
    DIGEST_TYPE = 96,
};

struct digest {
    uint64_t hash;
    uint64_t size;       /* of the content */
    uint64_t whole_size; /* with the wrapper */
    char front[DIGEST_EDGE];
    char back[DIGEST_EDGE];
    char type[DIGEST_TYPE];       /* without parameters; empty if it is too long */
    char inner_type[DIGEST_TYPE]; /* of a wrapper; else empty */
    bool is_wrapped;
};

/* Zeroed, it is ready for the first chunk. */
struct digester {
    struct digest digest;
    struct msrp_assembly assembly;
    bool has_begun;
    bool is_past_wrapper;
    bool is_in_doubt; /* chunks have overlapped, or too much has come out of order */
};

/* Returns whether the message is whole. */
bool digester_add(struct digester *digester, struct arena *scratch, const struct msrp_frame *chunk);
void digester_free(struct digester *digester);

bool digest_equal(const struct digest *a, const struct digest *b);

/* Whether one may be the other, changed: they have one size, or start or end alike. */
bool digest_resembles(const struct digest *a, const struct digest *b);

#endif
