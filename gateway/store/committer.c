/* The thread that writes. Whatever has piled up during one commit goes into the next. */
#include <signal.h>
#include <sys/eventfd.h>
#include <time.h>

#include "gateway/store/parts.h"
#include "util/pool.h"
#include "util/random.h"

/* Jobs. Each returns false after a failure, whose reason it leaves in `error`. */

static bool finish(sqlite3 *database, sqlite3_stmt *statement, struct error *error)
{
    const bool ok =
        sqlite3_step(statement) == SQLITE_DONE || FAIL(error, "%s", sqlite3_errmsg(database));
    sqlite3_finalize(statement);
    return ok;
}

static bool run(sqlite3 *database, const char *sql, struct error *error)
{
    return finish(database, database_prepare(database, sql, NULL, 0), error);
}

static bool add_row(sqlite3 *database, struct job *job, struct error *error)
{
    const struct source *message = job->message;
    for (;;) {
        const struct slice texts[] = {job->location, job->identity, message->content_type,
                                      message->content_headers};
        sqlite3_stmt *statement = database_prepare(
            database,
            "INSERT INTO messages (location, identity, content_type, content_headers, size, time) "
            "VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
            texts, COUNT_OF(texts));
        sqlite3_bind_int64(statement, COUNT_OF(texts) + 1, (int64_t)message->size);
        sqlite3_bind_int64(statement, COUNT_OF(texts) + 2, time(NULL));
        if (!finish(database, statement, error))
            return false;
        if (sqlite3_changes(database) > 0)
            return true;
        job->identity = arena_slice(&job->arena, slice_str(random_id().text));
    }
}

static bool add_part(sqlite3 *database, int64_t message, uint64_t number, const struct buffer *part,
                     struct error *error)
{
    sqlite3_stmt *statement =
        database_prepare(database, "INSERT INTO parts VALUES (?, ?, ?)", NULL, 0);
    sqlite3_bind_int64(statement, 1, message);
    sqlite3_bind_int64(statement, 2, (int64_t)number);
    sqlite3_bind_blob64(statement, 3, part->data, part->len, SQLITE_STATIC);
    return finish(database, statement, error);
}

static bool put(sqlite3 *database, struct job *job, struct error *error)
{
    bool ok = add_row(database, job, error);
    const int64_t id = sqlite3_last_insert_rowid(database);
    struct buffer part = {0};
    for (uint64_t offset = 0; ok && offset < job->message->size; offset += PART_SIZE) {
        part.len = 0;
        ok = source_read(job->message, offset, PART_SIZE, &part, error) &&
             add_part(database, id, offset / PART_SIZE, &part, error);
    }
    buffer_free(&part);
    return ok;
}

static bool erase(sqlite3 *database, const struct job *job, struct error *error)
{
    const bool all = job->identity.ptr == NULL;
    return finish(database,
                  database_prepare(database,
                                   all ? "DELETE FROM messages WHERE location = ?"
                                       : "DELETE FROM messages WHERE location = ? AND identity = ?",
                                   (const struct slice[]){job->location, job->identity},
                                   all ? 1 : 2),
                  error);
}

/* Those from `first` up to `after`: all of them, or none. */
static bool commit(sqlite3 *database, struct job *first, const struct job *after,
                   struct error *error)
{
    bool ok = run(database, "BEGIN IMMEDIATE", error);
    for (struct job *job = first; ok && job != after; job = TAILQ_NEXT(job, entry))
        ok = job->message != NULL ? put(database, job, error) : erase(database, job, error);
    if (ok && run(database, "COMMIT", error))
        return true;
    sqlite3_exec(database, "ROLLBACK", NULL, NULL, NULL);
    return false;
}

/* One message that does not fit must not fail the others. */
static void commit_group(sqlite3 *database, const struct job_list *jobs)
{
    struct error error;
    struct job *job = TAILQ_FIRST(jobs);
    if (TAILQ_NEXT(job, entry) != NULL && commit(database, job, NULL, &error))
        return;
    for (; job != NULL; job = TAILQ_NEXT(job, entry)) {
        if (!commit(database, job, TAILQ_NEXT(job, entry), &error))
            job->problem = arena_copy(&job->arena, slice_str(error.text));
    }
}

/* The thread */

static void *work(void *context)
{
    struct store *store = context;
    pthread_mutex_lock(&store->lock);
    while (!store->is_closing || !TAILQ_EMPTY(&store->waiting)) {
        if (TAILQ_EMPTY(&store->waiting)) {
            pthread_cond_wait(&store->wake, &store->lock);
            continue;
        }
        struct job_list jobs = TAILQ_HEAD_INITIALIZER(jobs);
        TAILQ_CONCAT(&jobs, &store->waiting, entry);
        pthread_mutex_unlock(&store->lock);
        commit_group(store->writer, &jobs);
        pthread_mutex_lock(&store->lock);
        TAILQ_CONCAT(&store->done, &jobs, entry);
        eventfd_write(store->signal_fd, 1);
    }
    pthread_mutex_unlock(&store->lock);
    pool_drain();
    return NULL;
}

bool committer_start(struct store *store, struct error *error)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int cause = pthread_create(&store->thread, NULL, work, store);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    store->has_thread = cause == 0;
    return store->has_thread || FAIL(error, "cannot start the store's thread: %s", strerror(cause));
}

void committer_add(struct store *store, struct job *job)
{
    pthread_mutex_lock(&store->lock);
    TAILQ_INSERT_TAIL(&store->waiting, job, entry);
    pthread_cond_signal(&store->wake);
    pthread_mutex_unlock(&store->lock);
}

void committer_refuse(struct store *store, struct job *job, const char *problem)
{
    job->problem = arena_copy(&job->arena, slice_str(problem));
    pthread_mutex_lock(&store->lock);
    TAILQ_INSERT_TAIL(&store->done, job, entry);
    pthread_mutex_unlock(&store->lock);
    eventfd_write(store->signal_fd, 1);
}

void committer_stop(struct store *store)
{
    if (!store->has_thread)
        return;
    pthread_mutex_lock(&store->lock);
    store->is_closing = true;
    pthread_cond_signal(&store->wake);
    pthread_mutex_unlock(&store->lock);
    pthread_join(store->thread, NULL);
    store->has_thread = false;
}
