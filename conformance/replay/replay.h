/* `h248-conform replay`: from files and folders to verdicts. */
#ifndef H248LAB_CONFORMANCE_REPLAY_REPLAY_H
#define H248LAB_CONFORMANCE_REPLAY_REPLAY_H

#include "conformance/options.h"

/* Adds the results to the report of `options`. */
void replay_captures(struct cli *cli, struct options *options);

#endif
