/* The results of a whole run: shown on the terminal as they come, and written to files at the end.
 */
#ifndef H248LAB_CONFORMANCE_REPORT_REPORT_H
#define H248LAB_CONFORMANCE_REPORT_REPORT_H

#include <stdio.h>

#include "conformance/report/result.h"
#include "util/buffer.h"

enum report_format {
    REPORT_JUNIT,
    REPORT_JSON,
    REPORT_HTML,
    REPORT_FORMAT_COUNT,
};

/* Zeroed but for `paths`, it is empty. */
struct report {
    const char *paths[REPORT_FORMAT_COUNT]; /* each may be NULL */
    FILE *files[REPORT_FORMAT_COUNT];
    struct arena arena;
    const char *target;  /* what was tested, for a person; or NULL */
    const char *trouble; /* the first reason why work could not be done; or NULL */
    struct result *results;
    size_t count;
    struct tally tally;
    FILE *parcels; /* in a forked job: where all goes instead */
    /* May change each result before it counts. */
    void (*amend)(void *context, struct result *result);
    void *amend_context;
};

/* Opens the files, so that a bad path is found before the work is done. */
bool report_open(struct report *report, struct error *error);

/* Takes over `result` and its arena, and leaves it zeroed. */
void report_add(struct report *report, struct result *result);

/* Logs why some of the work could not be done. */
void report_trouble(struct report *report, const char *format, ...) PRINTF_LIKE(2, 3);

/* Writes that in place of the usual file, if one is wanted. */
void report_write_file(struct report *report, enum report_format format, struct slice contents);

/* Prints the totals, writes the files, and frees the report. */
enum exit_status report_close(struct report *report);

/* The formats */

void report_write_junit(const struct report *report, struct buffer *out);
void report_write_json(const struct report *report, struct buffer *out);
void report_write_html(const struct report *report, struct buffer *out);

/* Appends `text` for XML or HTML, in an element or a quoted attribute. It may be NULL. */
void markup_add(struct buffer *out, struct slice text);
void markup_add_str(struct buffer *out, const char *text);

#endif
