/* Results on standard output, for a person. Text from the wire is escaped. */
#ifndef H248LAB_CONFORMANCE_REPORT_TERMINAL_H
#define H248LAB_CONFORMANCE_REPORT_TERMINAL_H

#include "conformance/report/result.h"
#include "util/buffer.h"

/* `previous` is the result printed before it, or NULL. */
void terminal_print_result(const struct result *result, const struct result *previous);
void terminal_print_tally(const struct tally *tally);

/* One line that the next output replaces. Nothing is shown unless the output is a terminal. */
void terminal_show_progress(size_t done, size_t total, const char *name);
void terminal_show_status(const char *line);
void terminal_clear_progress(void);

/* Appends what is said under a result, without colour: its findings, and after a failure the last
 * messages and the command that runs it again. */
void terminal_add_details(struct buffer *out, const struct result *result, int indent);

#endif
