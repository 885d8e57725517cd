#include "util/file.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/utf8.h"

enum {
    READ_SIZE = 16384,
    HIGH_SURROGATE = 0xd800,
    LOW_SURROGATE = 0xdc00,
    SURROGATE_MASK = 0xfc00,
    BYTE_ORDER_MARK = 0xfeff,
};

FILE *file_open(const char *path, struct error *error)
{
    FILE *stream = strcmp(path, "-") == 0 ? fdopen(dup(STDIN_FILENO), "rb") : fopen(path, "rbe");
    if (stream == NULL) {
        error_set(error, "%s", strerror(errno));
        return NULL;
    }
    struct stat status;
    if (fstat(fileno(stream), &status) == 0 && S_ISDIR(status.st_mode)) {
        error_set(error, "is a folder, not a file");
        fclose(stream);
        return NULL;
    }
    return stream;
}

bool file_read_rest(FILE *stream, size_t limit, struct buffer *out, struct error *error)
{
    size_t got = READ_SIZE;
    while (got == READ_SIZE) {
        got = fread(buffer_extend(out, READ_SIZE), 1, READ_SIZE, stream);
        out->len -= READ_SIZE - got;
        if (out->len > limit)
            return FAIL(error, "the file is over the limit of %zu octets", limit);
    }
    return ferror(stream) == 0 || FAIL(error, "%s", strerror(errno));
}

bool file_read(const char *path, size_t limit, struct buffer *out, struct error *error)
{
    FILE *stream = file_open(path, error);
    if (stream == NULL)
        return false;
    const bool ok = file_read_rest(stream, limit, out, error);
    fclose(stream);
    return ok;
}

static uint32_t unit_at(struct slice s, size_t at, bool big_endian)
{
    const uint16_t unit = slice_be16(s, at);
    return big_endian ? unit : __builtin_bswap16(unit);
}

static bool convert_utf16(struct slice s, bool big_endian, struct buffer *out, struct error *error)
{
    if (s.len % 2 != 0)
        return FAIL(error, "the file starts as UTF-16 but has an odd length; save it as UTF-8");
    for (size_t at = 0; at < s.len; at += 2) {
        uint32_t code_point = unit_at(s, at, big_endian);
        const uint32_t next = at + 2 < s.len ? unit_at(s, at + 2, big_endian) : 0;
        const uint32_t kind = code_point & SURROGATE_MASK;
        if (kind == HIGH_SURROGATE && (next & SURROGATE_MASK) == LOW_SURROGATE) {
            code_point = 0x10000 + ((code_point - HIGH_SURROGATE) << 10) + (next - LOW_SURROGATE);
            at += 2;
        } else if (kind == HIGH_SURROGATE || kind == LOW_SURROGATE) {
            return FAIL(error, "invalid UTF-16 at offset %zu; save the file as UTF-8", at);
        }
        if (at > 0 || code_point != BYTE_ORDER_MARK)
            utf8_add(out, code_point);
    }
    return true;
}

/* Without a mark, UTF-16 shows in its first two characters: ours are always ASCII. */
static bool is_utf16(struct slice s, bool big_endian)
{
    if (s.len >= 2 && unit_at(s, 0, big_endian) == BYTE_ORDER_MARK)
        return true;
    for (size_t at = 0; at < 4; at += 2) {
        if (s.len < 4 || unit_at(s, at, big_endian) == 0 || unit_at(s, at, big_endian) >= 0x80)
            return false;
    }
    return true;
}

bool file_decode_text(struct buffer *text, struct error *error)
{
    const struct slice raw = buffer_slice(text);
    const bool big_endian = is_utf16(raw, true);
    if (!big_endian && !is_utf16(raw, false)) {
        if (slice_starts(raw, "\xef\xbb\xbf"))
            buffer_drop(text, 3);
        return true;
    }
    struct buffer converted = {0};
    const bool ok = convert_utf16(raw, big_endian, &converted, error);
    buffer_free(text);
    *text = converted;
    return ok;
}
