/* zlib behind a stdio stream, which is what libpcap reads from. zlib's own gzread needs a file
 * descriptor whose first octets nobody has looked at. */
#include <errno.h>
#include <stdlib.h>
#include <zlib.h>

#include "codec/capture/container.h"

enum {
    BLOCK_SIZE = 64 * 1024,
    GZIP_ONLY = MAX_WBITS + 16,
};

struct gzip {
    FILE *packed;
    const char **problem;
    z_stream inflater;
    bool is_inside; /* a member, of which a file may have several */
    uint8_t input[BLOCK_SIZE];
};

/* False at the end of the input. */
static bool fill(struct gzip *gzip)
{
    z_stream *inflater = &gzip->inflater;
    if (inflater->avail_in == 0) {
        inflater->next_in = gzip->input;
        inflater->avail_in = fread(gzip->input, 1, sizeof gzip->input, gzip->packed) & UINT32_MAX;
    }
    return inflater->avail_in > 0;
}

/* False at the clean end of the file. */
static bool step(struct gzip *gzip)
{
    z_stream *inflater = &gzip->inflater;
    const bool has_input = fill(gzip);
    if (!gzip->is_inside && !has_input)
        return false;
    /* Tapes and some archivers pad a file with zeros. */
    if (!gzip->is_inside && *inflater->next_in == 0) {
        inflater->next_in++;
        inflater->avail_in--;
        return true;
    }
    const int result = inflate(inflater, Z_NO_FLUSH);
    gzip->is_inside = result != Z_STREAM_END;
    if (result == Z_STREAM_END)
        inflateReset(inflater);
    else if (result == Z_BUF_ERROR)
        *gzip->problem = "the gzip data is cut short";
    else if (result != Z_OK)
        *gzip->problem = "the gzip data is damaged";
    return true;
}

static ssize_t read_some(void *cookie, char *data, size_t size)
{
    struct gzip *gzip = cookie;
    void *output = data;
    const uInt room = size_min(size, BLOCK_SIZE) & UINT32_MAX;
    gzip->inflater.next_out = output;
    gzip->inflater.avail_out = room;
    for (bool more = true; more && gzip->inflater.avail_out == room && *gzip->problem == NULL;)
        more = step(gzip);
    const ssize_t count = room - gzip->inflater.avail_out;
    if (count > 0 || *gzip->problem == NULL)
        return count;
    errno = EIO;
    return -1;
}

static int close_both(void *cookie)
{
    struct gzip *gzip = cookie;
    inflateEnd(&gzip->inflater);
    const int result = fclose(gzip->packed);
    free(gzip);
    return result;
}

FILE *gzip_open(FILE *packed, const char **problem)
{
    struct gzip *gzip = memory_new(sizeof *gzip);
    gzip->packed = packed;
    gzip->problem = problem;
    if (inflateInit2(&gzip->inflater, GZIP_ONLY) != Z_OK)
        *problem = "zlib cannot be started";
    const cookie_io_functions_t functions = {.read = read_some, .close = close_both};
    return memory_check(fopencookie(gzip, "r", functions));
}
