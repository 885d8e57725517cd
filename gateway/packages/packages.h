/* The packages that have behaviour in this gateway, a file each. */
#ifndef H248LAB_GATEWAY_PACKAGES_PACKAGES_H
#define H248LAB_GATEWAY_PACKAGES_PACKAGES_H

#include "gateway/core/package.h"

extern const struct gateway_package package_nt;

/* Ends with NULL. */
extern const struct gateway_package *const gateway_packages[];

#endif
