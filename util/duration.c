#include "util/duration.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "util/buffer.h"

enum {
    LONGEST = 3600 * 1000
};

bool duration_parse(struct slice text, uint64_t *milliseconds)
{
    struct buffer copy = {0};
    buffer_add(&copy, text);
    char *unit = NULL;
    const double number = strtod(buffer_str(&copy), &unit);
    const double scaled = strcmp(unit, "s") == 0 ? number * 1000 : number;
    const bool ok =
        (strcmp(unit, "s") == 0 || strcmp(unit, "ms") == 0) && scaled >= 1 && scaled <= LONGEST;
    buffer_free(&copy);
    *milliseconds = ok ? (uint64_t)llround(scaled) : 0;
    return ok;
}
