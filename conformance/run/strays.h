/* Names in a profile that nothing has, and that are most likely mistyped. */
#ifndef H248LAB_CONFORMANCE_RUN_STRAYS_H
#define H248LAB_CONFORMANCE_RUN_STRAYS_H

#include "conformance/run/profile.h"
#include "conformance/run/suite.h"

/* They are no error, since a profile may serve scripts that this run does not have. */
void profile_warn_of_strays(const struct profile *profile, const struct selection *selection);

#endif
