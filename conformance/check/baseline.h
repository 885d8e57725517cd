/* Known findings, kept in a file, so that a job fails only on new ones. h248-check(7) has the
 * format. */
#ifndef H248LAB_CONFORMANCE_CHECK_BASELINE_H
#define H248LAB_CONFORMANCE_CHECK_BASELINE_H

#include "conformance/report/result.h"

/* A file that does not exist is made, as is one that `updates`. */
struct baseline *baseline_open(const char *path, bool updates, struct error *error);

/* Turns the known findings of a result into notes. `context` is the baseline. */
void baseline_apply(void *context, struct result *result);

/* Writes the file if that is due, and frees the baseline. */
bool baseline_close(struct baseline *baseline, struct error *error);

#endif
