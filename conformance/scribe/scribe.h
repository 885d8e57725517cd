/* `h248-conform script`: writes the plan of a replay as a case of h248-script(5). */
#ifndef CONFORMANCE_SCRIBE_SCRIBE_H
#define CONFORMANCE_SCRIBE_SCRIBE_H

#include "conformance/options.h"

/* To standard output. */
enum exit_status scribe_capture(struct cli *cli, struct options *options);

#endif
