/* h248-conform load: chats, messages and transactions at a rate (h248-load(7)). */
#ifndef CONFORMANCE_LOAD_LOAD_H
#define CONFORMANCE_LOAD_LOAD_H

#include "conformance/options.h"

/* The plan in `options` has been settled. */
void load_run(struct cli *cli, struct options *options);

#endif
