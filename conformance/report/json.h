/* The parts of the JSON report, for a command that adds to it. */
#ifndef CONFORMANCE_REPORT_JSON_H
#define CONFORMANCE_REPORT_JSON_H

#include <jansson.h>

#include "conformance/report/report.h"

/* Nothing is put if `text` is NULL. */
void json_put_text(json_t *object, const char *key, const char *text);
void json_put_size(json_t *object, const char *key, uint64_t number);

json_t *json_of_report(const struct report *report);

/* Appends it as text, and releases it. */
void json_move_to(struct buffer *out, json_t *top);

#endif
