/* A partner may refuse or ignore the tester only because the run was set up for another kind. That
 * is no verdict. These find such a cause by trying the other settings, and say what to change. */
#ifndef H248LAB_CONFORMANCE_RUN_MISFIT_H
#define H248LAB_CONFORMANCE_RUN_MISFIT_H

#include "conformance/run/stage.h"

enum misfit {
    MISFIT_NONE,
    MISFIT_MENDED, /* the dialect or the version was left open, and the profile now has the
                      gateway's */
    MISFIT_FOUND,  /* `error` has the cause, and the next step */
    MISFIT_TLS,    /* the same, where the cause is that one side wants TLS and the other not */
};

/* Whether the code says that the gateway serves us not at all, whatever we ask. */
bool misfit_is_shut_out(int64_t code);

/* Sets `error` for such a refusal, which is given as text. */
void misfit_explain_shut_out(const char *refusal, struct error *error);

/* Adds the next step to `error`, for a gateway that has understood no audit. */
void misfit_explain_silence(struct stage *stage, struct error *error);

/* For a gateway that has refused something: tries to add a termination, and removes it again. */
enum misfit misfit_of_gateway(struct stage *stage, struct error *error);

/* For a controller that has not passed its first case. */
enum misfit misfit_of_controller(struct stage *stage, struct error *error);

#endif
