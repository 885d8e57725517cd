/* A message that is still arriving: in memory at first, and then in a file without a name. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "gateway/store/source.h"

enum {
    MOST_IN_MEMORY = 64 * 1024
};

struct spool {
    struct source source;
    const char *folder;
    struct buffer octets;
    int fd; /* -1 while it is in memory */
};

static struct spool *spool_of(void *source)
{
    return source;
}

static bool read_spool(struct source *source, uint64_t offset, size_t count, struct buffer *out,
                       struct error *error)
{
    const struct spool *spool = spool_of(source);
    if (spool->fd >= 0)
        return source_read_file(spool->fd, offset, count, out, error);
    buffer_add(out, slice_head(slice_skip(buffer_slice(&spool->octets), offset), count));
    return true;
}

static void close_spool(struct source *source)
{
    struct spool *spool = spool_of(source);
    buffer_free(&spool->octets);
    if (spool->fd >= 0)
        close(spool->fd);
}

struct source *spool_new(const char *folder)
{
    struct spool *spool = memory_new(sizeof *spool);
    *spool = (struct spool){
        .source = {.read = read_spool, .close = close_spool}, .folder = folder, .fd = -1};
    return &spool->source;
}

static bool write_all(const struct spool *spool, struct slice octets, struct error *error)
{
    while (octets.len > 0) {
        const ssize_t count = write(spool->fd, octets.ptr, octets.len);
        if (count < 0)
            return FAIL(error, "cannot spool it in %s: %s", spool->folder, strerror(errno));
        octets = slice_skip(octets, (size_t)count);
    }
    return true;
}

static bool move_to_file(struct spool *spool, struct error *error)
{
    char *path = arena_copy(
        &spool->source.arena,
        slice_str(arena_printf(&spool->source.arena, "%s/.h248-spool-XXXXXX", spool->folder)));
    spool->fd = mkostemp(path, O_CLOEXEC);
    if (spool->fd < 0)
        return FAIL(error, "cannot spool it in %s: %s", spool->folder, strerror(errno));
    unlink(path);
    const bool ok = write_all(spool, buffer_slice(&spool->octets), error);
    buffer_free(&spool->octets);
    return ok;
}

bool spool_add(struct source *source, struct slice octets, struct error *error)
{
    struct spool *spool = spool_of(source);
    source->size += octets.len;
    if (source->size > MOST_IN_MEMORY)
        return (spool->fd >= 0 || move_to_file(spool, error)) && write_all(spool, octets, error);
    buffer_add(&spool->octets, octets);
    return true;
}
