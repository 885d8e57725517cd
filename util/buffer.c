#include "util/buffer.h"

#include <stdio.h>

#include "util/pool.h"

enum {
    FIRST_CAPACITY = 128
};

void buffer_grow(struct buffer *buffer, size_t count)
{
    size_t capacity = buffer->capacity > 0 ? buffer->capacity * 2 : FIRST_CAPACITY;
    if (capacity <= buffer->len + count)
        capacity = buffer->len + count + 1;
    capacity = pool_fit(capacity);
    if (capacity > POOL_LARGEST) {
        buffer->data = memory_resize(buffer->data, capacity);
    } else {
        char *data = pool_take(capacity);
        if (buffer->data != NULL)
            memcpy(data, buffer->data, buffer->len);
        pool_give(buffer->data, buffer->capacity);
        buffer->data = data;
    }
    buffer->capacity = capacity;
}

static char *reserve(struct buffer *buffer, size_t count)
{
    char *end = buffer_extend(buffer, count);
    buffer->len -= count;
    return end;
}

void buffer_add_decimal(struct buffer *buffer, uint64_t number)
{
    size_t count = 1;
    for (uint64_t rest = number; rest >= 10; rest /= 10)
        count++;
    char *digits = buffer_extend(buffer, count);
    for (; count > 0; number /= 10)
        digits[--count] = "0123456789"[number % 10];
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

/* Most formats have only strings and plain numbers, which take a fifth of the time here that they
 * take in vsnprintf. Returns false at any other conversion. */
static bool print_plainly(struct buffer *buffer, const char *format, va_list *arguments)
{
    for (;;) {
        const char *mark = strchrnul(format, '%');
        buffer_add(buffer, slice_of(format, (size_t)(mark - format)));
        if (*mark == '\0')
            return true;
        format = mark + 2;
        if (mark[1] == 's') {
            buffer_add_str(buffer, va_arg(*arguments, const char *));
        } else if (mark[1] == 'u') {
            buffer_add_decimal(buffer, va_arg(*arguments, unsigned));
        } else if ((mark[1] == 'l' || mark[1] == 'z') && mark[2] == 'u') {
            buffer_add_decimal(buffer, va_arg(*arguments, unsigned long));
            format++;
        } else if (mark[1] == '.' && mark[2] == '*' && mark[3] == 's') {
            const int most = va_arg(*arguments, int);
            const char *text = va_arg(*arguments, const char *);
            buffer_add(buffer,
                       slice_of(text, most < 0 ? strlen(text) : strnlen(text, (size_t)most)));
            format += 2;
        } else {
            return false;
        }
    }
}

void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments)
{
    const size_t start = buffer->len;
    va_list again;
    va_copy(again, arguments);
    const bool is_done = print_plainly(buffer, format, &again);
    va_end(again);
    if (is_done) {
        *reserve(buffer, 0) = '\0';
        return;
    }
    buffer->len = start;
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
    if (buffer->data != NULL)
        pool_give(buffer->data, buffer->capacity);
    *buffer = (struct buffer){0};
}
