/* Results on standard output, for a person. Text from the wire is escaped. */
#ifndef H248LAB_CONFORMANCE_REPORT_TERMINAL_H
#define H248LAB_CONFORMANCE_REPORT_TERMINAL_H

#include "conformance/report/result.h"

void terminal_print_result(const struct result *result);
void terminal_print_tally(const struct tally *tally);

#endif
