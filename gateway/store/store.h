/* The message store, in SQLite. A location is a URI that serves only as a key; a message in it has
 * an identity. Changes are made in order by a thread of their own, many to a commit. Reads are
 * made at once, and see every deletion that has been asked for. */
#ifndef GATEWAY_STORE_STORE_H
#define GATEWAY_STORE_STORE_H

#include <event2/event.h>

#include "gateway/store/source.h"

struct store_settings {
    const char *path; /* NULL for a temporary store */
    size_t size;      /* in octets; 0 for no limit */
    size_t message_size;
};

/* `settings` must outlive it. */
struct store *store_open(const struct store_settings *settings, struct event_base *events,
                         struct error *error);

/* Finishes the changes, and calls their callbacks. Takes NULL too. */
void store_close(struct store *store);

/* A new spool beside the store; and the most that it may hold. */
struct source *store_spool(const struct store *store);
size_t store_message_limit(const struct store *store);

/* Whether it has the form of a URI, is not too long, and is no data: URI, which is its own content.
 */
bool store_is_location(struct slice text);

/* RFC 4975 9: whether it is an ident. */
bool store_is_identity(struct slice text);

/* `problem` is NULL after the commit. */
typedef void store_callback(void *context, struct slice location, struct slice identity,
                            const char *problem);

/* `message` is a whole spool, and must last until the callback, which never runs inside this call.
 * It gets another identity if the one that is wished for is taken, or is none. */
void store_put(struct store *store, struct slice location, struct slice wish,
               struct source *message, store_callback *callback, void *context);

/* Deletes that message, or with SLICE_NONE all at the location. A failure is logged. */
void store_delete(struct store *store, struct slice location, struct slice identity);

struct store_entry {
    struct slice location;
    struct slice identity;
    struct slice content_type;
    uint64_t size;
    int64_t time; /* in seconds since 1970 */
};

/* Up to `most` entries of a location, or with SLICE_NONE of all, oldest first, in `arena`. */
bool store_list(struct store *store, struct arena *arena, struct slice location, size_t most,
                struct store_entry **entries, size_t *count, struct error *error);

/* The source must be freed before the store is closed. */
struct source *store_get(struct store *store, struct slice location, struct slice identity,
                         struct error *error);

#endif
