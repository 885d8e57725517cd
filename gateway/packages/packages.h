/* The packages that have behaviour in this gateway, a file each. Their rows in the tables have the
 * flag "behaviour". */
#ifndef GATEWAY_PACKAGES_PACKAGES_H
#define GATEWAY_PACKAGES_PACKAGES_H

#include "gateway/core/package.h"

extern const struct gateway_package package_al;
extern const struct gateway_package package_dd;
extern const struct gateway_package package_g;
extern const struct gateway_package package_hangterm;
extern const struct gateway_package package_it;
extern const struct gateway_package package_msrpcs;
extern const struct gateway_package package_nt;
extern const struct gateway_package package_root;

/* Ends with NULL. */
extern const struct gateway_package *const gateway_packages[];

#endif
