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

/* The slow half of buffer_extend. */
void buffer_grow(struct buffer *buffer, size_t count);

/* Appends `count` uninitialised octets and returns the first. One more is left spare, for a NUL. */
static inline void *buffer_extend(struct buffer *buffer, size_t count)
{
    if (__builtin_expect(buffer->data == NULL || buffer->capacity - buffer->len <= count, 0))
        buffer_grow(buffer, count);
    char *added = buffer->data + buffer->len;
    buffer->len += count;
    return added;
}

static inline void buffer_add(struct buffer *buffer, struct slice s)
{
    if (s.len > 0)
        memcpy(buffer_extend(buffer, s.len), slice_start(s), s.len);
}

static inline void buffer_add_str(struct buffer *buffer, const char *text)
{
    buffer_add(buffer, slice_str(text));
}

void buffer_add_decimal(struct buffer *buffer, uint64_t number);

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

static inline struct slice buffer_slice(const struct buffer *buffer)
{
    return slice_of(buffer->data != NULL ? buffer->data : "", buffer->len);
}

/* The contents with a NUL after them. */
const char *buffer_str(struct buffer *buffer);

/* Frees the buffer and returns its contents, with a NUL after them, in `arena`. */
struct slice buffer_move(struct buffer *buffer, struct arena *arena);

void buffer_free(struct buffer *buffer);

#endif
