/* `h248-conform run` and `list`. */
#ifndef H248LAB_CONFORMANCE_RUN_RUN_H
#define H248LAB_CONFORMANCE_RUN_RUN_H

#include "conformance/options.h"

/* Results, and reasons why there are none, go to the report of `options`. */
void run_cases(struct cli *cli, struct options *options);

enum exit_status list_cases(struct cli *cli, const struct options *options);

#endif
