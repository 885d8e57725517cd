#include "gateway/packages/packages.h"

const struct gateway_package *const gateway_packages[] = {
    &package_nt,
    NULL,
};
