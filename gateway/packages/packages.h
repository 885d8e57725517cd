/* The packages that have behaviour in this gateway, a file each. Their rows in the tables have the
 * flag "behaviour". */
#ifndef GATEWAY_PACKAGES_PACKAGES_H
#define GATEWAY_PACKAGES_PACKAGES_H

#include "gateway/core/package.h"

/* What the program gives them. */
struct package_resources {
    struct store *store;
    const char *content;      /* the folder of --content; or NULL */
    const char *class_header; /* for msi/class */
};

extern const struct gateway_package package_al;
extern const struct gateway_package package_dd;
extern const struct gateway_package package_delmess;
extern const struct gateway_package package_g;
extern const struct gateway_package package_hangterm;
extern const struct gateway_package package_it;
extern const struct gateway_package package_mess;
extern const struct gateway_package package_mf;
extern const struct gateway_package package_msi;
extern const struct gateway_package package_msrpcs;
extern const struct gateway_package package_msrpstat;
extern const struct gateway_package package_nt;
extern const struct gateway_package package_recmess;
extern const struct gateway_package package_root;
extern const struct gateway_package package_scr;
extern const struct gateway_package package_sminf;

/* Ends with NULL. */
extern const struct gateway_package *const gateway_packages[];

#endif
