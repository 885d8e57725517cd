/* First contact with a gateway: its registration, and an audit of what it has. */
#ifndef H248LAB_CONFORMANCE_RUN_PARTNER_H
#define H248LAB_CONFORMANCE_RUN_PARTNER_H

#include "conformance/run/stage.h"

/* Waits for a ServiceChange on ROOT, and accepts it. */
bool partner_await_registration(struct stage *stage, struct error *error);

/* Finds the version that the gateway speaks, unless that is known, and its packages, unless the
 * profile has them. Fails if it does not answer. */
bool partner_audit(struct stage *stage, struct error *error);

/* Whether it still answers anything at all. */
bool partner_is_alive(struct stage *stage);

#endif
