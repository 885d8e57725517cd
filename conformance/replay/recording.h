/* A capture, read whole and decoded, for planning a replay. */
#ifndef H248LAB_CONFORMANCE_REPLAY_RECORDING_H
#define H248LAB_CONFORMANCE_REPLAY_RECORDING_H

#include "codec/capture/capture.h"
#include "codec/h248/message.h"

struct recorded {
    enum capture_kind kind; /* H248, MSRP or CLOSE */
    struct capture_place place;
    const MegacoMessage_t *message;
    const struct msrp_frame *frame;
    bool used; /* by some plan */
};

/* Zeroed before recording_load; its arena holds everything. */
struct recording {
    struct arena arena;
    struct recorded *items;
    size_t count;
    struct capture_summary summary;

    /* The first thing that could not be read, if any. */
    const char *problem;
    uint64_t problem_frame;
};

/* Errors do not name the path. */
bool recording_load(struct recording *recording, const struct capture_source *source,
                    struct error *error);

/* Names the sender or the receiver of an item: by point code in M3UA, else by address and port. */
const char *recording_party(struct arena *arena, const struct capture_place *place, bool sender);

/* The receivers of commands that only a controller sends, in order of appearance. */
size_t recording_gateways(struct recording *recording, const char ***gateways);

#endif
