/* How `h248-codec decode` shows what it has read: as text, or as JSON Lines. */
#ifndef H248LAB_CODEC_CLI_OUTPUT_H
#define H248LAB_CODEC_CLI_OUTPUT_H

#include "codec/capture/capture.h"
#include "codec/cli/common.h"

struct output {
    struct h248_vocabulary vocabulary; /* as configured; the dialect may be H248_AUTO */
    bool json;
    const char *file;
    size_t item_count;  /* of this file, good or bad */
    size_t fault_count; /* of this file */
    struct arena arena;
};

/* `place` is NULL for input that is not a capture. */

void output_h248(struct output *output, const struct capture_place *place, struct slice octets);
void output_msrp(struct output *output, const struct capture_place *place,
                 const struct msrp_frame *frame);

/* Something that is not a message at all. It goes to the log only. */
void output_problem(struct output *output, const struct capture_place *place, const char *problem);

#endif
