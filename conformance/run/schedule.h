/* Plays the selected cases, some side by side, and reports them in their order. */
#ifndef H248LAB_CONFORMANCE_RUN_SCHEDULE_H
#define H248LAB_CONFORMANCE_RUN_SCHEDULE_H

#include "conformance/options.h"
#include "conformance/run/stage.h"
#include "conformance/run/suite.h"

struct schedule {
    struct stage *stage;
    const struct selection *selection;
    struct options *options;
    bool as_gateway; /* the partner is a controller */
};

void schedule_run(const struct schedule *schedule);

#endif
