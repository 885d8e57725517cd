#include "gateway/store/source.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

void source_set_type(struct source *source, struct slice content_type)
{
    source->content_type = arena_slice(&source->arena, content_type);
    source->content_headers =
        slice_str(arena_printf(&source->arena, "Content-Type: %.*s\r\n", SLICE_ARG(content_type)));
}

bool source_read(struct source *source, uint64_t offset, size_t count, struct buffer *out,
                 struct error *error)
{
    count = offset < source->size ? size_min(count, source->size - offset) : 0;
    return count == 0 || source->read(source, offset, count, out, error);
}

bool source_read_file(int fd, uint64_t offset, size_t count, struct buffer *out,
                      struct error *error)
{
    const ssize_t got = pread(fd, buffer_extend(out, count), count, (off_t)offset);
    return (got >= 0 && (size_t)got == count) ||
           FAIL(error, "%s", got < 0 ? strerror(errno) : "the file has shrunk");
}

void source_free(struct source *source)
{
    if (source == NULL)
        return;
    if (source->close != NULL)
        source->close(source);
    arena_free(&source->arena);
    free(source);
}
