/* Opening and closing the store, and handing it changes. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "gateway/store/parts.h"
#include "util/log.h"
#include "util/random.h"
#include "util/utf8.h"

enum {
    LONGEST_LOCATION = 1024,
    SHORTEST_IDENTITY = 4,
    LONGEST_IDENTITY = 32,
};

#define TEMPORARY_FILE "store.sqlite"

bool store_is_location(struct slice text)
{
    struct slice rest = text;
    const struct slice scheme = slice_cut(&rest, ':');
    return rest.len > 0 && scheme.len > 0 && char_is_alpha(scheme.ptr[0]) &&
           slice_is_word(scheme, "+-.") && !slice_is_nocase(scheme, "data") &&
           text.len <= LONGEST_LOCATION && utf8_is_printable(text, "");
}

bool store_is_identity(struct slice text)
{
    return text.len >= SHORTEST_IDENTITY && text.len <= LONGEST_IDENTITY &&
           slice_is_word(slice_head(text, 1), "") && slice_is_word(text, ".-+%=");
}

struct source *store_spool(const struct store *store)
{
    return spool_new(store->folder);
}

size_t store_message_limit(const struct store *store)
{
    return store->settings->message_size;
}

/* Changes */

static void take_results(struct store *store)
{
    struct job_list jobs = TAILQ_HEAD_INITIALIZER(jobs);
    pthread_mutex_lock(&store->lock);
    TAILQ_CONCAT(&jobs, &store->done, entry);
    pthread_mutex_unlock(&store->lock);
    struct job *next = NULL;
    for (struct job *job = TAILQ_FIRST(&jobs); job != NULL; job = next) {
        next = TAILQ_NEXT(job, entry);
        if (job->problem != NULL)
            log_error("the store cannot %s %.*s: %s",
                      job->message != NULL ? "add to" : "delete from", SLICE_ARG(job->location),
                      job->problem);
        if (job->message != NULL)
            job->callback(job->context, job->location, job->identity, job->problem);
        else
            TAILQ_REMOVE(&store->deletions, job, deletion_entry);
        arena_free(&job->arena);
        free(job);
    }
}

static void on_signal(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    eventfd_t count = 0;
    eventfd_read(fd, &count);
    take_results(context);
}

/* A temporary store is made when it is first needed, so that a gateway that is killed leaves
 * nothing. */
static bool make_temporary(struct store *store, struct error *error)
{
    if (store->temporary == NULL)
        store->temporary = mkdtemp(arena_copy(
            &store->arena,
            slice_str(arena_printf(&store->arena, "%s/h248-store-XXXXXX", store->folder))));
    if (store->temporary == NULL)
        return FAIL(error, "cannot make a folder in %s: %s", store->folder, strerror(errno));
    return (store->reader != NULL ||
            database_open(store,
                          arena_printf(&store->arena, "%s/" TEMPORARY_FILE, store->temporary),
                          error)) &&
           committer_start(store, error);
}

static struct job *job_new(struct slice location, struct slice identity)
{
    struct job *job = memory_new(sizeof *job);
    job->location = arena_slice(&job->arena, location);
    job->identity = arena_slice(&job->arena, identity);
    return job;
}

void store_put(struct store *store, struct slice location, struct slice wish,
               struct source *message, store_callback *callback, void *context)
{
    struct job *job =
        job_new(location, store_is_identity(wish) ? wish : slice_str(random_id().text));
    struct error error;
    job->message = message;
    job->callback = callback;
    job->context = context;
    if (store->has_thread || make_temporary(store, &error))
        committer_add(store, job);
    else
        committer_refuse(store, job, error.text);
}

void store_delete(struct store *store, struct slice location, struct slice identity)
{
    if (!store->has_thread)
        return;
    struct job *job = job_new(location, identity);
    TAILQ_INSERT_TAIL(&store->deletions, job, deletion_entry);
    committer_add(store, job);
}

/* Start and end */

static const char *spool_folder(struct arena *arena, const char *path)
{
    const char *temporary = getenv("TMPDIR");
    if (path == NULL)
        return temporary != NULL && temporary[0] != '\0' ? temporary : P_tmpdir;
    const char *slash = strrchr(path, '/');
    return slash != NULL ? arena_copy(arena, slice_of(path, (size_t)(slash + 1 - path))) : ".";
}

struct store *store_open(const struct store_settings *settings, struct event_base *events,
                         struct error *error)
{
    struct store *store = memory_new(sizeof *store);
    store->settings = settings;
    store->folder = spool_folder(&store->arena, settings->path);
    TAILQ_INIT(&store->deletions);
    TAILQ_INIT(&store->waiting);
    TAILQ_INIT(&store->done);
    pthread_mutex_init(&store->lock, NULL);
    pthread_cond_init(&store->wake, NULL);
    store->signal_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    store->signal =
        memory_check(event_new(events, store->signal_fd, EV_READ | EV_PERSIST, on_signal, store));
    if ((store->signal_fd >= 0 || FAIL(error, "cannot open the store: %s", strerror(errno))) &&
        (settings->path == NULL ||
         (database_open(store, settings->path, error) && committer_start(store, error)))) {
        event_add(store->signal, NULL);
        return store;
    }
    store_close(store);
    return NULL;
}

void store_close(struct store *store)
{
    if (store == NULL)
        return;
    committer_stop(store);
    take_results(store);
    sqlite3_close(store->reader);
    sqlite3_close(store->writer);
    if (store->temporary != NULL) {
        unlink(arena_printf(&store->arena, "%s/" TEMPORARY_FILE, store->temporary));
        rmdir(store->temporary);
    }
    event_free(store->signal);
    if (store->signal_fd >= 0)
        close(store->signal_fd);
    pthread_cond_destroy(&store->wake);
    pthread_mutex_destroy(&store->lock);
    arena_free(&store->arena);
    free(store);
}
