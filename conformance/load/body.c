/* The body of a message says whose it is and which. The rest follows from that, so the recipient
 * can check every octet without a copy of what was sent. */
#include "conformance/load/state.h"

enum {
    CHAT_DIGITS = 8,
    SEAT_DIGITS = 4,
    STAMP_SIZE = CHAT_DIGITS + SEAT_DIGITS + SERIAL_DIGITS,
    OFFSETS = 4093, /* into the filler */
};

_Static_assert(STAMP_SIZE - LOAD_SMALLEST_MESSAGE == 0, "the smallest message is a stamp");

/* Printable text with no line end, and so with no end-line. */
void body_prepare(struct load *load)
{
    const size_t size = load->plan->message_size + OFFSETS;
    uint8_t *filler = arena_take(&load->arena, size);
    for (size_t i = 0; i < size; i++)
        filler[i] = (' ' + slice_hash(MAP_KEY(i)) % ('~' - ' ' + 1)) & UINT8_MAX;
    load->filler = slice_of(filler, size);
}

static struct slice filler_of(const struct load *load, struct stamp stamp)
{
    return slice_head(slice_skip(load->filler, stamp.serial % OFFSETS),
                      load->plan->message_size - STAMP_SIZE);
}

static void add_digits(struct buffer *out, uint64_t number, size_t count)
{
    char *digits = buffer_extend(out, count);
    for (size_t i = count; i > 0; i--, number >>= 4)
        digits[i - 1] = "0123456789abcdef"[number & 0xfU];
}

void body_add_serial(struct buffer *out, uint64_t serial)
{
    add_digits(out, serial, SERIAL_DIGITS);
}

void body_add(struct buffer *out, const struct load *load, struct stamp stamp)
{
    add_digits(out, stamp.chat, CHAT_DIGITS);
    add_digits(out, stamp.seat, SEAT_DIGITS);
    add_digits(out, stamp.serial, SERIAL_DIGITS);
    buffer_add(out, filler_of(load, stamp));
}

/* Only as add_digits writes them. */
static bool read_digits(struct slice *rest, size_t count, uint64_t *number)
{
    if (rest->len < count)
        return false;
    *number = 0;
    for (size_t i = 0; i < count; i++) {
        const uint8_t digit = slice_octet(*rest, i);
        if ((digit < '0' || digit > '9') && (digit < 'a' || digit > 'f'))
            return false;
        *number = *number << 4 | ((digit & 0xfU) + (digit >> 6) * 9U);
    }
    *rest = slice_skip(*rest, count);
    return true;
}

bool body_read_serial(struct slice digits, uint64_t *serial)
{
    return read_digits(&digits, SERIAL_DIGITS, serial) && digits.len == 0;
}

bool body_read_stamp(struct slice body, struct stamp *stamp)
{
    return read_digits(&body, CHAT_DIGITS, &stamp->chat) &&
           read_digits(&body, SEAT_DIGITS, &stamp->seat) &&
           read_digits(&body, SERIAL_DIGITS, &stamp->serial);
}

bool body_is_intact(const struct load *load, struct slice body, struct stamp stamp)
{
    return slice_equal(slice_skip(body, STAMP_SIZE), filler_of(load, stamp));
}
