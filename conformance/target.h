/* The gateway under test. Without one from the user, the tester starts an h248-gateway on free
 * loopback ports, and from then on reaches it only over the wire, like any other. */
#ifndef H248LAB_CONFORMANCE_TARGET_H
#define H248LAB_CONFORMANCE_TARGET_H

#include <stdio.h>
#include <sys/types.h>

#include "codec/cli/common.h"
#include "util/endpoint.h"

struct target {
    struct endpoint address; /* unset until our own has been started */
    bool has_answered;       /* at any time in this run */
    pid_t child;             /* 0 unless it is our own */
    FILE *child_log;
};

/* The folder of this program, with a slash at its end. */
const char *target_own_folder(struct arena *arena);

/* Starts our own gateway, with the tables and the dialect of `cli`, unless there is a target. */
bool target_prepare(struct target *target, const struct cli *cli, struct error *error);

/* Stops our own gateway. If that had gone wrong, its log is copied to ours and this fails. */
bool target_release(struct target *target, struct error *error);

#endif
