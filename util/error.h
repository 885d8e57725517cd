/* The one error convention: a function that can fail returns false or NULL and says why in a
 * `struct error` of the caller's. Each caller on the way up may add where it happened. */
#ifndef H248LAB_UTIL_ERROR_H
#define H248LAB_UTIL_ERROR_H

#include <stdarg.h>
#include <stdbool.h>

#include "util/memory.h"

enum {
    ERROR_TEXT_SIZE = 1024
};

struct error {
    char text[ERROR_TEXT_SIZE];
};

void error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
void error_vset(struct error *error, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

/* Puts "<place>: " in front of the text. */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* For `return FAIL(error, ...)`. A macro, so that the compiler can see the result. */
#define FAIL(error, ...) (error_set(error, __VA_ARGS__), false)

#endif
