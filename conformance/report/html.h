/* The parts of the HTML report, for a command that has a page of its own. */
#ifndef CONFORMANCE_REPORT_HTML_H
#define CONFORMANCE_REPORT_HTML_H

#include "conformance/report/report.h"

/* The head, and a <header> that is left open after the title and the target. */
void html_begin_page(struct buffer *out, const char *title, const struct report *report);

/* `text` is escaped. If it is NULL, nothing is added. */
void html_add_element(struct buffer *out, const char *open, const char *text, const char *close);
void html_add_finding(struct buffer *out, const struct finding *finding);

#endif
