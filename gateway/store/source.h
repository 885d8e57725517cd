/* A whole message that can be read a piece at a time: from the store, a file, a URI or a spool. */
#ifndef GATEWAY_STORE_SOURCE_H
#define GATEWAY_STORE_SOURCE_H

#include "util/buffer.h"
#include "util/error.h"

/* Each kind has it as its first member. */
struct source {
    struct arena arena;
    struct slice identity; /* in the store; else SLICE_NONE */
    struct slice content_type;
    struct slice content_headers; /* whole lines, ending with Content-Type */
    uint64_t size;
    /* Appends exactly those octets. */
    bool (*read)(struct source *source, uint64_t offset, size_t count, struct buffer *out,
                 struct error *error);
    void (*close)(struct source *source); /* optional */
};

/* Gives it a Content-Type and no other header. */
void source_set_type(struct source *source, struct slice content_type);

/* Appends up to `count` octets. */
bool source_read(struct source *source, uint64_t offset, size_t count, struct buffer *out,
                 struct error *error);

/* For a source in a file. */
bool source_read_file(int fd, uint64_t offset, size_t count, struct buffer *out,
                      struct error *error);

/* Takes NULL too. */
void source_free(struct source *source);

/* spool.c: a message that is still arriving. It is in memory while it is small, and then in a file
 * without a name in `folder`, which must outlive it. Once whole, any thread may read it. */
struct source *spool_new(const char *folder);
bool spool_add(struct source *spool, struct slice octets, struct error *error);

#endif
