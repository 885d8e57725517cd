#include "util/error.h"

#include <stdio.h>

void error_vset(struct error *error, const char *format, va_list arguments)
{
    vsnprintf(error->text, sizeof error->text, format, arguments);
}

void error_set(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    error_vset(error, format, arguments);
    va_end(arguments);
}

void error_prefix(struct error *error, const char *format, ...)
{
    const struct error cause = *error;
    struct error place;
    va_list arguments;
    va_start(arguments, format);
    error_vset(&place, format, arguments);
    va_end(arguments);
    error_set(error, "%s: %s", place.text, cause.text);
}
