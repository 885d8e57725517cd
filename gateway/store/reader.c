/* Reads from the store, on the event loop. The write-ahead log lets them pass a commit. */
#include "gateway/store/parts.h"

struct stored {
    struct source source;
    struct store *store;
    int64_t id;
    struct buffer part; /* the one that was read last */
    uint64_t part_number;
};

static bool is_being_deleted(const struct store *store, struct slice location,
                             struct slice identity)
{
    const struct job *job = NULL;
    TAILQ_FOREACH (job, &store->deletions, deletion_entry) {
        if (slice_equal(job->location, location) &&
            (job->identity.ptr == NULL || slice_equal(job->identity, identity)))
            return true;
    }
    return false;
}

static bool cannot_read(const struct store *store, struct error *error)
{
    return FAIL(error, "the store cannot be read: %s", sqlite3_errmsg(store->reader));
}

bool store_list(struct store *store, struct arena *arena, struct slice location, size_t most,
                struct store_entry **entries, size_t *count, struct error *error)
{
    *entries = NULL;
    *count = 0;
    if (store->reader == NULL)
        return true;
    const bool all = location.ptr == NULL;
    sqlite3_stmt *statement = database_prepare(
        store->reader,
        arena_printf(
            arena,
            "SELECT location, identity, content_type, size, time FROM messages %s ORDER BY id",
            all ? "" : "WHERE location = ?"),
        &location, !all);
    int result = SQLITE_DONE;
    while (*count < most && (result = sqlite3_step(statement)) == SQLITE_ROW) {
        if (is_being_deleted(store, database_column(statement, 0), database_column(statement, 1)))
            continue;
        *entries = arena_extend(arena, *entries, *count, sizeof **entries);
        (*entries)[(*count)++] = (struct store_entry){
            .location = arena_slice(arena, database_column(statement, 0)),
            .identity = arena_slice(arena, database_column(statement, 1)),
            .content_type = arena_slice(arena, database_column(statement, 2)),
            .size = (uint64_t)sqlite3_column_int64(statement, 3),
            .time = sqlite3_column_int64(statement, 4),
        };
    }
    const bool ok = result == SQLITE_ROW || result == SQLITE_DONE || cannot_read(store, error);
    sqlite3_finalize(statement);
    return ok;
}

/* One message */

static struct stored *stored_of(void *source)
{
    return source;
}

static bool load_part(struct stored *stored, uint64_t number, struct error *error)
{
    if (stored->part.len > 0 && stored->part_number == number)
        return true;
    sqlite3_stmt *statement =
        database_prepare(stored->store->reader,
                         "SELECT octets FROM parts WHERE message = ? AND number = ?", NULL, 0);
    sqlite3_bind_int64(statement, 1, stored->id);
    sqlite3_bind_int64(statement, 2, (int64_t)number);
    const int result = sqlite3_step(statement);
    stored->part.len = 0;
    stored->part_number = number;
    if (result == SQLITE_ROW)
        buffer_add(&stored->part, database_column(statement, 0));
    const bool ok =
        result == SQLITE_ROW || (result == SQLITE_DONE ? FAIL(error, "it has been deleted")
                                                       : cannot_read(stored->store, error));
    sqlite3_finalize(statement);
    return ok;
}

static bool read_stored(struct source *source, uint64_t offset, size_t count, struct buffer *out,
                        struct error *error)
{
    struct stored *stored = stored_of(source);
    while (count > 0) {
        if (!load_part(stored, offset / PART_SIZE, error))
            return false;
        const struct slice piece =
            slice_head(slice_skip(buffer_slice(&stored->part), offset % PART_SIZE), count);
        if (piece.len == 0)
            return FAIL(error, "the store has less of it than its size");
        buffer_add(out, piece);
        offset += piece.len;
        count -= piece.len;
    }
    return true;
}

static void close_stored(struct source *source)
{
    buffer_free(&stored_of(source)->part);
}

static struct source *source_of_row(struct store *store, sqlite3_stmt *row, struct slice identity)
{
    struct stored *stored = memory_new(sizeof *stored);
    struct source *source = &stored->source;
    stored->store = store;
    stored->id = sqlite3_column_int64(row, 0);
    source->size = (uint64_t)sqlite3_column_int64(row, 1);
    source->content_type = arena_slice(&source->arena, database_column(row, 2));
    source->content_headers = arena_slice(&source->arena, database_column(row, 3));
    source->identity = arena_slice(&source->arena, identity);
    source->read = read_stored;
    source->close = close_stored;
    return source;
}

struct source *store_get(struct store *store, struct slice location, struct slice identity,
                         struct error *error)
{
    struct source *source = NULL;
    error_set(error, "there is no message %.*s at %.*s", SLICE_ARG(identity), SLICE_ARG(location));
    if (store->reader == NULL || is_being_deleted(store, location, identity))
        return NULL;
    sqlite3_stmt *statement = database_prepare(store->reader,
                                               "SELECT id, size, content_type, content_headers "
                                               "FROM messages WHERE location = ? AND identity = ?",
                                               (const struct slice[]){location, identity}, 2);
    const int result = sqlite3_step(statement);
    if (result == SQLITE_ROW)
        source = source_of_row(store, statement, identity);
    else if (result != SQLITE_DONE)
        cannot_read(store, error);
    sqlite3_finalize(statement);
    return source;
}
