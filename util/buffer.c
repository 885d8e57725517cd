#include "util/buffer.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    FIRST_CAPACITY = 128
};

/* Always leaves one octet spare, for a NUL. */
static char *reserve(struct buffer *buffer, size_t count)
{
    if (buffer->data == NULL || buffer->capacity - buffer->len <= count) {
        size_t capacity = buffer->capacity > 0 ? buffer->capacity * 2 : FIRST_CAPACITY;
        if (capacity <= buffer->len + count)
            capacity = buffer->len + count + 1;
        buffer->data = memory_resize(buffer->data, capacity);
        buffer->capacity = capacity;
    }
    return buffer->data + buffer->len;
}

void *buffer_extend(struct buffer *buffer, size_t count)
{
    char *added = reserve(buffer, count);
    buffer->len += count;
    return added;
}

void buffer_add(struct buffer *buffer, struct slice s)
{
    if (s.len > 0)
        memcpy(buffer_extend(buffer, s.len), s.ptr, s.len);
}

void buffer_add_str(struct buffer *buffer, const char *text)
{
    buffer_add(buffer, slice_str(text));
}

void buffer_add_be(struct buffer *buffer, uint64_t value, size_t width)
{
    uint8_t *octets = buffer_extend(buffer, width);
    for (size_t i = width; i > 0; i--) {
        octets[i - 1] = value & 0xffU;
        value >>= 8;
    }
}

void buffer_add_hex(struct buffer *buffer, struct slice s)
{
    static const char digits[] = "0123456789abcdef";
    char *text = buffer_extend(buffer, 2 * s.len);
    for (size_t i = 0; i < s.len; i++) {
        text[2 * i] = digits[slice_octet(s, i) >> 4];
        text[2 * i + 1] = digits[slice_octet(s, i) & 0x0fU];
    }
}

bool buffer_add_unhex(struct buffer *buffer, struct slice digits)
{
    const size_t start = buffer->len;
    for (; digits.len > 0; digits = slice_skip(digits, 2)) {
        uint64_t octet = 0;
        if (digits.len < 2 || !slice_to_unsigned(slice_head(digits, 2), 16, UINT8_MAX, &octet)) {
            buffer->len = start;
            return false;
        }
        buffer_add_be(buffer, octet, 1);
    }
    return true;
}

void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments)
{
    va_list again;
    va_copy(again, arguments);
    char *end = reserve(buffer, 0);
    const size_t room = buffer->capacity - buffer->len;
    const int printed = vsnprintf(end, room, format, arguments);
    if (printed > 0) {
        const size_t len = (size_t)printed;
        if (len >= room)
            vsnprintf(reserve(buffer, len), len + 1, format, again);
        buffer->len += len;
    }
    va_end(again);
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(buffer, format, arguments);
    va_end(arguments);
}

void buffer_drop(struct buffer *buffer, size_t count)
{
    if (count > 0 && count < buffer->len)
        memmove(buffer->data, buffer->data + count, buffer->len - count);
    buffer->len -= size_min(count, buffer->len);
}

struct slice buffer_slice(const struct buffer *buffer)
{
    return slice_of(buffer->data != NULL ? buffer->data : "", buffer->len);
}

const char *buffer_str(struct buffer *buffer)
{
    *reserve(buffer, 0) = '\0';
    return buffer->data;
}

struct slice buffer_move(struct buffer *buffer, struct arena *arena)
{
    const struct slice moved = arena_slice(arena, buffer_slice(buffer));
    buffer_free(buffer);
    return moved;
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}
