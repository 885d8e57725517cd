/* Times as users write them. */
#ifndef UTIL_DURATION_H
#define UTIL_DURATION_H

#include "util/slice.h"

/* "200ms" or "1.5s", from a millisecond to an hour. */
bool duration_parse(struct slice text, uint64_t *milliseconds);

#endif
