#include "gateway/packages/packages.h"

const struct gateway_package *const gateway_packages[] = {
    &package_g,  &package_root,     &package_dd,     &package_al, &package_nt,
    &package_it, &package_hangterm, &package_msrpcs, NULL,
};
