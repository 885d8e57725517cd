/* How h248-codec shows what it has read: as text or JSON Lines, with faults and findings in the
 * log. `place` is NULL for input that is not a capture. */
#ifndef H248LAB_CODEC_CLI_OUTPUT_H
#define H248LAB_CODEC_CLI_OUTPUT_H

#include <jansson.h>

#include "codec/capture/capture.h"
#include "codec/cli/common.h"
#include "codec/h248/text/parse.h"
#include "codec/h248/text/print.h"

enum {
    MAX_PLAIN_FILE = 256 * 1024 * 1024 /* any input but a capture is read whole */
};

struct output {
    struct h248_vocabulary vocabulary; /* as configured; the dialect may be H248_AUTO */
    enum h248_style style;
    bool json;
    bool strict;        /* a warning counts as a fault */
    const char *keylog; /* a path, or NULL */

    const char *file;
    const char *part;   /* of a file that has several, such as "message 2"; or NULL */
    size_t item_count;  /* of this file, good or bad */
    size_t fault_count; /* of this file */
    struct map logged;  /* the notes and warnings of this file, which are logged once each */
    struct arena arena; /* of one item */
};

/* output.c */

void output_start_file(struct output *output, const char *path);
void output_free(struct output *output);

/* Logs `text` behind its place. */
void output_log(const struct output *output, const struct capture_place *place,
                struct h248_position position, const char *text);

/* A fault that has no message to it. It goes to the log only. */
void output_problem(struct output *output, const struct capture_place *place, const char *problem);

/* The heading is a comment of Annex B, so that the output is still H.248 text. Emitting frees. */
void output_heading(struct output *output, struct buffer *text, const struct capture_place *place);
void output_emit_text(struct buffer *text);

json_t *output_record(struct output *output, const struct capture_place *place,
                      const char *protocol);
void output_put(json_t *object, const char *key, json_t *value);
void output_put_text(json_t *object, const char *key, struct slice text);
void output_emit_record(json_t *record);

/* output_h248.c */

/* One message in either encoding. */
void output_h248(struct output *output, const struct capture_place *place, struct slice octets);

/* The next message of `text`. */
void output_h248_text(struct output *output, const struct capture_place *place,
                      struct h248_text *text);

void output_findings(struct output *output, const struct capture_place *place,
                     const struct h248_findings *findings);
void output_fault(struct output *output, const struct capture_place *place,
                  const struct h248_fault *fault);

/* output_msrp.c */

void output_msrp(struct output *output, const struct capture_place *place,
                 const struct msrp_frame *frame);

#endif
