/* `h248-conform check`: judges the traffic in captures, and sends nothing. */
#ifndef H248LAB_CONFORMANCE_CHECK_CHECK_H
#define H248LAB_CONFORMANCE_CHECK_CHECK_H

#include "conformance/options.h"

void check_captures(struct cli *cli, struct options *options);

#endif
