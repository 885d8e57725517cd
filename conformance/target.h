/* The gateway under test. Without one from the user, the tester starts an h248-gateway on free
 * loopback ports, and from then on reaches it only over the wire and as its operator. */
#ifndef CONFORMANCE_TARGET_H
#define CONFORMANCE_TARGET_H

#include <stdio.h>
#include <sys/types.h>

#include "codec/cli/common.h"
#include "net/address.h"

struct target {
    struct address address; /* unset until our own has been started */
    bool has_answered;      /* at any time in this run */
    bool has_served;        /* with a reply that had no Error */
    pid_t child;            /* 0 unless it is our own */
    FILE *child_log;
    struct arena arena;
    const char *folder; /* for its files; or NULL */
};

/* A path in a temporary folder that goes with the gateway, as long as it holds only files. */
const char *target_file(struct target *target, const char *name, struct error *error);

/* Starts our own gateway, with the tables and the dialect of `cli` and those further flags, unless
 * there is a target. It takes commands at once, unless they make it register. */
bool target_prepare(struct target *target, const struct cli *cli, const char *const *flags,
                    size_t flag_count, struct error *error);

/* Stops our own gateway, calling `wait` meanwhile unless that is NULL. If the gateway had gone
 * wrong, its log is copied to ours and this fails. */
bool target_release(struct target *target, void (*wait)(void *context), void *context,
                    struct error *error);

#endif
