/* First contact with a partner: the way to it, a gateway's registration, and an audit of what it
 * has. */
#ifndef H248LAB_CONFORMANCE_RUN_PARTNER_H
#define H248LAB_CONFORMANCE_RUN_PARTNER_H

#include "conformance/run/misfit.h"

/* Opens the stage towards `remote`; or if that is unset, to wait at `local`. An unset `local` is
 * the profile's, or else any that has a route. */
bool partner_open_stage(struct stage *stage, const struct address *remote, struct address *local,
                        struct error *error);

/* Prints the line that --listen promises. */
void partner_say_ready(const struct address *local);

/* Accepts the gateway's registration, if the stage waits for one. Then finds the version that it
 * speaks, unless that is known, and its packages, unless the profile has them. */
bool partner_meet_gateway(struct stage *stage, struct error *error);

/* For a command that has no stage, once the gateway has refused or ignored it: meets the gateway on
 * one of its own. */
enum misfit partner_find_misfit(struct profile *profile, const struct registry *registry,
                                const struct address *gateway, bool has_served,
                                struct error *error);

/* Whether it still answers anything at all. */
bool partner_is_alive(struct stage *stage);

#endif
