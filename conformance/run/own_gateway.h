/* The tester's own gateway, as a run wants it: registered, with physical terminations and a control
 * socket, so that every case applies. */
#ifndef CONFORMANCE_RUN_OWN_GATEWAY_H
#define CONFORMANCE_RUN_OWN_GATEWAY_H

#include "conformance/run/stage.h"
#include "conformance/target.h"

/* Starts it towards `controller`, where the stage listens, and describes it in the stage's profile.
 */
bool own_gateway_start(struct target *target, const struct cli *cli, struct stage *stage,
                       const struct address *controller, struct error *error);

#endif
