#include <errno.h>
#include <pcap/dlt.h>
#include <stdlib.h>

#include "codec/capture/container.h"
#include "codec/capture/sink.h"
#include "util/buffer.h"

enum {
    BLOCK_SECTION = 0x0a0d0d0a,
    BLOCK_INTERFACE = 1,
    BLOCK_OLD_PACKET = 2,
    BLOCK_SIMPLE_PACKET = 3,
    BLOCK_STATISTICS = 5,
    BLOCK_PACKET = 6,
    BLOCK_JOURNAL = 9,
    BLOCK_SECRETS = 10,
    BLOCK_CUSTOM = 0x00000bad,
    BLOCK_PRIVATE_CUSTOM = 0x40000bad,

    BYTE_ORDER_MAGIC = 0x1a2b3c4d,
    WORD = 4,
    BLOCK_HEADER = 2 * WORD,
    SMALLEST_BLOCK = BLOCK_HEADER + WORD,
    LARGEST_BLOCK = 128 * 1024 * 1024,
    MAX_INTERFACES = 65536,

    SECTION_FIELDS = 16,
    INTERFACE_FIELDS = 8,
    PACKET_FIELDS = 20,
    STATISTICS_FIELDS = 12,
    SECRETS_FIELDS = 8,

    OPTION_RESOLUTION = 9,
    OPTION_TIME_OFFSET = 14,
    OPTION_INTERFACE_DROPS = 5,
    OPTION_SYSTEM_DROPS = 7,
    RESOLUTION_IS_BINARY = 0x80,
    SECRETS_OF_TLS = 0x544c534b,
    LINKTYPE_RAW = 101, /* the one that we read whose DLT_ value differs */
};

struct interface {
    int link_type;
    uint32_t snap_length;
    uint64_t ticks; /* in a second */
    uint64_t time_offset;
    uint64_t drops;
};

struct pcapng {
    FILE *stream;
    struct keylog *keylog;
    bool is_little_endian;
    struct interface *interfaces; /* of this section */
    size_t interface_count;
    struct arena arena;
    struct buffer block;
    struct timeval time; /* of the latest packet that had one */
};

static uint16_t get16(const struct pcapng *file, struct slice octets, size_t at)
{
    const uint16_t value = slice_be16(octets, at);
    return file->is_little_endian ? __builtin_bswap16(value) : value;
}

static uint32_t get32(const struct pcapng *file, struct slice octets, size_t at)
{
    const uint32_t value = slice_be32(octets, at);
    return file->is_little_endian ? __builtin_bswap32(value) : value;
}

static uint64_t join(uint64_t high, uint64_t low)
{
    return high << 32 | low;
}

/* The value of the first option with that code; empty if there is none. */
static struct slice find_option(const struct pcapng *file, struct slice options, uint16_t code)
{
    while (options.len >= WORD && get16(file, options, 0) != 0) {
        const size_t length = get16(file, options, 2);
        if (get16(file, options, 0) == code)
            return slice_head(slice_skip(options, WORD), length);
        options = slice_skip(options, WORD + (length + WORD - 1) / WORD * WORD);
    }
    return SLICE_NONE;
}

/* 0 if there is none. */
static uint64_t find_option64(const struct pcapng *file, struct slice options, uint16_t code)
{
    const struct slice value = find_option(file, options, code);
    if (value.len != sizeof(uint64_t))
        return 0;
    const size_t high = file->is_little_endian ? WORD : 0;
    return join(get32(file, value, high), get32(file, value, WORD - high));
}

static bool read_more(struct pcapng *file, size_t count, struct error *error)
{
    /* In steps, so that a false length takes no more memory than the file has octets. */
    for (size_t step = 0; count > 0; count -= step) {
        step = size_min(count, UINT16_MAX);
        if (fread(buffer_extend(&file->block, step), 1, step, file->stream) != step)
            return FAIL(error, "%s",
                        ferror(file->stream) ? strerror(errno) : "a block is cut short");
    }
    return true;
}

static bool read_block(struct pcapng *file, uint32_t *type, struct slice *body, struct error *error)
{
    file->block.len = 0;
    if (!read_more(file, SMALLEST_BLOCK, error))
        return false;
    const struct slice start = buffer_slice(&file->block);
    if (slice_be32(start, 0) == BLOCK_SECTION) {
        file->is_little_endian = slice_be32(start, BLOCK_HEADER) != BYTE_ORDER_MAGIC;
        if (get32(file, start, BLOCK_HEADER) != BYTE_ORDER_MAGIC)
            return FAIL(error, "a section has no byte order");
    }
    *type = get32(file, start, 0);
    const size_t claimed = get32(file, start, WORD);
    const size_t length = (claimed + WORD - 1) / WORD * WORD;
    if (claimed < SMALLEST_BLOCK || length > LARGEST_BLOCK)
        return FAIL(error, "a block has the length %zu", claimed);
    if (!read_more(file, length - SMALLEST_BLOCK, error))
        return false;
    const struct slice block = buffer_slice(&file->block);
    *body = slice_head(slice_skip(block, BLOCK_HEADER), length - SMALLEST_BLOCK);
    return get32(file, block, length - WORD) == claimed ||
           FAIL(error, "the two lengths of a block differ");
}

static bool read_section(struct pcapng *file, struct slice body, struct error *error)
{
    arena_reset(&file->arena);
    file->interfaces = NULL;
    file->interface_count = 0;
    return (body.len >= SECTION_FIELDS && get16(file, body, WORD) == 1) ||
           FAIL(error, "a section is not of version 1");
}

static bool read_interface(struct pcapng *file, struct slice body, struct error *error)
{
    if (body.len < INTERFACE_FIELDS || file->interface_count == MAX_INTERFACES)
        return FAIL(error, "an interface block is too short, or one too many");
    const struct slice options = slice_skip(body, INTERFACE_FIELDS);
    const struct slice resolution = find_option(file, options, OPTION_RESOLUTION);
    const unsigned code = resolution.len == 1 ? slice_octet(resolution, 0) : 6;
    const uint16_t link_type = get16(file, body, 0);
    struct interface interface = {
        .link_type = link_type == LINKTYPE_RAW ? DLT_RAW : link_type,
        .snap_length = get32(file, body, WORD),
        .ticks = 1,
        .time_offset = find_option64(file, options, OPTION_TIME_OFFSET),
    };
    const uint64_t base = code & RESOLUTION_IS_BINARY ? 2 : 10;
    for (unsigned i = 0; i < code % RESOLUTION_IS_BINARY; i++) {
        if (__builtin_mul_overflow(interface.ticks, base, &interface.ticks))
            return FAIL(error, "an interface has a time resolution that is too fine");
    }
    file->interfaces =
        arena_extend(&file->arena, file->interfaces, file->interface_count, sizeof interface);
    file->interfaces[file->interface_count++] = interface;
    return true;
}

static struct timeval time_of(const struct interface *interface, uint64_t count)
{
    const uint64_t million = MICROSECONDS;
    uint64_t ticks = interface->ticks;
    uint64_t fraction = count % ticks;
    for (; ticks > UINT64_MAX / million; ticks /= 2)
        fraction /= 2;
    const uint32_t seconds = (count / interface->ticks + interface->time_offset) & UINT32_MAX;
    const uint32_t microseconds = size_min(fraction * million / ticks, million - 1) & UINT32_MAX;
    return (struct timeval){seconds, microseconds};
}

static bool read_packet(struct pcapng *file, uint32_t type, struct slice body, struct frame *frame,
                        struct error *error)
{
    const bool is_simple = type == BLOCK_SIMPLE_PACKET;
    const size_t fields = is_simple ? WORD : PACKET_FIELDS;
    if (body.len < fields)
        return FAIL(error, "a packet block is too short");
    size_t number = 0;
    if (!is_simple)
        number = type == BLOCK_PACKET ? get32(file, body, 0) : get16(file, body, 0);
    if (number >= file->interface_count)
        return FAIL(error, "a packet is of the interface %zu, which is not described", number);
    const struct interface *interface = &file->interfaces[number];
    const size_t length = get32(file, body, fields - WORD);
    size_t captured =
        interface->snap_length > 0 ? size_min(length, interface->snap_length) : length;
    if (!is_simple) {
        captured = get32(file, body, fields - WORD - WORD);
        file->time = time_of(interface, join(get32(file, body, 4), get32(file, body, 8)));
    }
    if (captured > body.len - fields)
        return FAIL(error, "a packet is longer than its block");
    *frame = (struct frame){interface->link_type, file->time, slice_of(body.ptr + fields, captured),
                            length > captured ? length - captured : 0};
    return true;
}

/* The counters run from the start of the capture. */
static bool has_new_drops(struct pcapng *file, struct slice body)
{
    if (body.len < STATISTICS_FIELDS || get32(file, body, 0) >= file->interface_count)
        return false;
    struct interface *interface = &file->interfaces[get32(file, body, 0)];
    const struct slice options = slice_skip(body, STATISTICS_FIELDS);
    const uint64_t before = interface->drops;
    interface->drops = find_option64(file, options, OPTION_INTERFACE_DROPS) +
                       find_option64(file, options, OPTION_SYSTEM_DROPS);
    return interface->drops > before;
}

static void read_secrets(struct pcapng *file, struct slice body)
{
    if (body.len >= SECRETS_FIELDS && get32(file, body, 0) == SECRETS_OF_TLS)
        keylog_add(file->keylog,
                   slice_head(slice_skip(body, SECRETS_FIELDS), get32(file, body, WORD)));
}

enum container_event pcapng_next(struct pcapng *file, struct frame *frame, struct error *error)
{
    for (;;) {
        const int first = getc(file->stream);
        if (first == EOF && !ferror(file->stream))
            return CONTAINER_END;
        ungetc(first, file->stream);
        uint32_t type = 0;
        struct slice body = SLICE_NONE;
        if (!read_block(file, &type, &body, error) ||
            (type == BLOCK_SECTION && !read_section(file, body, error)) ||
            (type == BLOCK_INTERFACE && !read_interface(file, body, error)))
            return CONTAINER_DAMAGED;
        if (type == BLOCK_PACKET || type == BLOCK_SIMPLE_PACKET || type == BLOCK_OLD_PACKET)
            return read_packet(file, type, body, frame, error) ? CONTAINER_FRAME
                                                               : CONTAINER_DAMAGED;
        if (type == BLOCK_JOURNAL || type == BLOCK_CUSTOM || type == BLOCK_PRIVATE_CUSTOM)
            return CONTAINER_RECORD;
        if (type == BLOCK_STATISTICS && has_new_drops(file, body))
            return CONTAINER_DROPS;
        if (type == BLOCK_SECRETS)
            read_secrets(file, body);
    }
}

struct pcapng *pcapng_open(FILE *stream, struct keylog *keylog, struct error *error)
{
    struct pcapng *file = memory_new(sizeof *file);
    file->stream = stream;
    file->keylog = keylog;
    uint32_t type = 0;
    struct slice body = SLICE_NONE;
    if (read_block(file, &type, &body, error) && read_section(file, body, error))
        return file;
    error_prefix(error, "not a pcap or pcapng capture");
    pcapng_free(file);
    return NULL;
}

void pcapng_free(struct pcapng *file)
{
    if (file == NULL)
        return;
    arena_free(&file->arena);
    buffer_free(&file->block);
    free(file);
}
