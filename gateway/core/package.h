/* How a package with behaviour joins the core: one file of hooks, listed in gateway/packages/.
 * Its IDs and types come from the registry, by name. */
#ifndef H248LAB_GATEWAY_CORE_PACKAGE_H
#define H248LAB_GATEWAY_CORE_PACKAGE_H

#include "gateway/core/model.h"

struct gateway_statistic {
    const char *name;
    int64_t (*read)(const struct termination *termination, uint64_t now);
};

struct gateway_package {
    const char *name;
    const struct gateway_statistic *statistics;
    size_t statistic_count;
};

#endif
