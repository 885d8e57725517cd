/* Octets in hexadecimal as people paste them: plain, with spaces, colons or 0x, or as the dumps of
 * Wireshark, xxd, hexdump -C, od and tcpdump, with their offsets and their column of characters. */
#ifndef H248LAB_CODEC_CLI_HEX_H
#define H248LAB_CODEC_CLI_HEX_H

#include "util/buffer.h"
#include "util/error.h"

/* Zeroed but for `rest`, it is ready. */
struct hex_reader {
    struct slice rest;
    size_t lines_read;
};

/* Whether `text` starts like hexadecimal. */
bool hex_is_likely(struct slice text);

/* Whether only blank lines and comments are left. It passes over those. */
bool hex_is_done(struct hex_reader *reader);

/* Appends the next dump: up to where offsets start again, or where a line starts another message.
 * After a fault, which names its line and column, the reader has moved on to the next dump. */
bool hex_read(struct hex_reader *reader, struct buffer *octets, struct error *error);

#endif
