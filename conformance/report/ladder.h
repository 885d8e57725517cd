/* The messages of one case as an SVG ladder diagram. Arrow number N links to "#<prefix>-N". */
#ifndef H248LAB_CONFORMANCE_REPORT_LADDER_H
#define H248LAB_CONFORMANCE_REPORT_LADDER_H

#include "conformance/report/report.h"

void ladder_add(struct buffer *out, const struct result *result, const char *prefix);

#endif
