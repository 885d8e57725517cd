/* A growing run of octets. A zeroed buffer is empty and ready; buffer_free releases it.
 * Slices of a buffer are good until the next call that changes it. */
#ifndef H248LAB_UTIL_BUFFER_H
#define H248LAB_UTIL_BUFFER_H

#include <stdarg.h>

#include "util/arena.h"

struct buffer {
    char *data;
    size_t len;
    size_t capacity;
};

/* Appends `count` uninitialised octets and returns the first. */
void *buffer_extend(struct buffer *buffer, size_t count);

void buffer_add(struct buffer *buffer, struct slice s);
void buffer_add_str(struct buffer *buffer, const char *text);

/* The low `width` octets of `value`, big-endian. */
void buffer_add_be(struct buffer *buffer, uint64_t value, size_t width);

/* Two lower-case digits an octet. */
void buffer_add_hex(struct buffer *buffer, struct slice s);

/* Appends the octets that `digits` spells. False, with nothing added, unless it is all pairs. */
bool buffer_add_unhex(struct buffer *buffer, struct slice digits);

void buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

/* Removes the first `count` octets. */
void buffer_drop(struct buffer *buffer, size_t count);

struct slice buffer_slice(const struct buffer *buffer);

/* The contents with a NUL after them. */
const char *buffer_str(struct buffer *buffer);

/* Frees the buffer and returns its contents, with a NUL after them, in `arena`. */
struct slice buffer_move(struct buffer *buffer, struct arena *arena);

void buffer_free(struct buffer *buffer);

#endif
