/* Plays a plan against a live gateway and judges what comes back. */
#ifndef H248LAB_CONFORMANCE_REPLAY_PLAYER_H
#define H248LAB_CONFORMANCE_REPLAY_PLAYER_H

#include "conformance/replay/plan.h"
#include "conformance/run/stage.h"
#include "conformance/target.h"

struct player_options {
    struct target *target;
    struct stage *stage; /* whose association is to be used; or NULL for one of its own */
    const struct profile *profile;
    const char *evidence; /* the path of a capture to write, or NULL */
    bool is_strict;
    bool keeps_time; /* nothing is sent sooner than it was in the capture */
};

/* Puts the verdicts into the plan's result, and removes from the gateway what it made there. Fails
 * if the work could not be done: there is no gateway, or a signal came. */
bool player_run(struct plan *plan, const struct player_options *options, struct error *error);

#endif
