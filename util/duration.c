#include "util/duration.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "util/buffer.h"

static const struct unit {
    const char *name;
    double milliseconds;
} units[] = {{"ms", 1}, {"s", 1000}, {"min", 60000}, {"h", DURATION_HOUR}, {"d", DURATION_DAY}};

bool duration_parse_within(struct slice text, uint64_t longest, uint64_t *milliseconds)
{
    struct buffer copy = {0};
    buffer_add(&copy, text);
    char *unit = NULL;
    const double number = strtod(buffer_str(&copy), &unit);
    double scaled = 0;
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (slice_is_nocase(slice_trim(slice_str(unit)), units[i].name))
            scaled = number * units[i].milliseconds;
    }
    buffer_free(&copy);
    const bool ok = scaled >= 1 && scaled <= (double)longest;
    *milliseconds = ok ? (uint64_t)llround(scaled) : 0;
    return ok;
}

bool duration_parse(struct slice text, uint64_t *milliseconds)
{
    return duration_parse_within(text, DURATION_HOUR, milliseconds);
}
