/* Finds the captures that a command line names: files, folders and rotated series. */
#ifndef H248LAB_CONFORMANCE_CORPUS_INPUTS_H
#define H248LAB_CONFORMANCE_CORPUS_INPUTS_H

#include "codec/capture/capture.h"
#include "conformance/report/report.h"

struct input {
    const char *name; /* for a person */
    struct capture_source source;
};

/* Zeroed, it is empty. */
struct inputs {
    struct arena arena;
    struct input *items;
    size_t count;
};

/* With `is_series` all the files are one capture. What cannot be found goes to `report`. */
void inputs_find(struct inputs *inputs, char *const *operands, size_t operand_count, bool is_series,
                 const char *keylog, struct report *report);

#endif
