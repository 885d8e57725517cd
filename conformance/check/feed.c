#include "conformance/check/feed.h"

#include <pthread.h>
#include <stdlib.h>

#include "codec/ber/schema.h"
#include "util/pool.h"

enum {
    BATCH_COUNT = 4,
    BATCH_ITEMS = 128,
    BATCH_OCTETS = 1024 * 1024,
};

struct batch {
    struct arena arena;
    struct fed items[BATCH_ITEMS];
    size_t count;
    size_t octets;
};

struct feed {
    const struct capture_source *source;
    struct h248_vocabulary vocabulary;
    struct arena *arena;
    struct capture_summary *summary;
    struct error *error;
    bool ok;
    struct batch batches[BATCH_COUNT]; /* a ring */

    pthread_mutex_t lock; /* for what follows */
    pthread_cond_t change;
    size_t filled;
    size_t emptied;
    bool is_done;
};

/* The reader's side */

static void hand_over(struct feed *feed, bool is_last)
{
    pthread_mutex_lock(&feed->lock);
    feed->filled++;
    feed->is_done = is_last;
    pthread_cond_signal(&feed->change);
    while (feed->filled - feed->emptied == BATCH_COUNT && !is_last)
        pthread_cond_wait(&feed->change, &feed->lock);
    pthread_mutex_unlock(&feed->lock);
    if (is_last)
        return;
    struct batch *next = &feed->batches[feed->filled % BATCH_COUNT];
    arena_reset(&next->arena);
    next->count = next->octets = 0;
}

static void add_item(void *context, const struct capture_item *item)
{
    struct feed *feed = context;
    struct batch *batch = &feed->batches[feed->filled % BATCH_COUNT];
    struct arena *arena = &batch->arena;
    struct fed *fed = &batch->items[batch->count++];
    *fed = (struct fed){.item = *item};
    fed->item.problem = arena_slice(arena, slice_str(item->problem)).ptr;
    fed->item.octets = arena_slice(arena, item->octets);
    batch->octets += item->octets.len;
    if (item->kind == CAPTURE_MSRP) {
        fed->item.msrp = msrp_frame_copy(arena, item->msrp);
        batch->octets += item->msrp->body.len;
    } else if (item->kind == CAPTURE_H248) {
        struct reading *reading = arena_take(arena, sizeof *reading);
        struct h248_findings *findings = arena_new(arena, sizeof *findings);
        findings->arena = arena;
        reading_decode(arena, feed->vocabulary, fed->item.octets, findings, reading);
        fed->reading = reading;
        fed->findings = findings;
    }
    if (batch->count == BATCH_ITEMS || batch->octets >= BATCH_OCTETS)
        hand_over(feed, false);
}

static void *read_all(void *context)
{
    struct feed *feed = context;
    feed->ok =
        capture_read_source(feed->source, add_item, feed, feed->arena, feed->summary, feed->error);
    hand_over(feed, true);
    pool_drain();
    return NULL;
}

/* The caller's side */

static void empty_all(struct feed *feed, feed_callback *callback, void *context)
{
    pthread_mutex_lock(&feed->lock);
    while (feed->emptied < feed->filled || !feed->is_done) {
        if (feed->emptied == feed->filled) {
            pthread_cond_wait(&feed->change, &feed->lock);
            continue;
        }
        const struct batch *batch = &feed->batches[feed->emptied % BATCH_COUNT];
        pthread_mutex_unlock(&feed->lock);
        for (size_t i = 0; i < batch->count; i++)
            callback(context, &batch->items[i]);
        pthread_mutex_lock(&feed->lock);
        feed->emptied++;
        pthread_cond_signal(&feed->change);
    }
    pthread_mutex_unlock(&feed->lock);
}

bool feed_read(const struct capture_source *source, struct h248_vocabulary vocabulary,
               feed_callback *callback, void *context, struct arena *arena,
               struct capture_summary *summary, struct error *error)
{
    struct feed *feed = memory_new(sizeof *feed);
    feed->source = source;
    feed->vocabulary = vocabulary;
    feed->arena = arena;
    feed->summary = summary;
    feed->error = error;
    pthread_mutex_init(&feed->lock, NULL);
    pthread_cond_init(&feed->change, NULL);
    /* The tables of all the types are made on first use, which must not be on two threads. */
    BER_TYPE(MegacoMessage);
    pthread_t thread;
    const int cause = pthread_create(&thread, NULL, read_all, feed);
    if (cause == 0) {
        empty_all(feed, callback, context);
        pthread_join(thread, NULL);
    }
    const bool ok =
        cause == 0 ? feed->ok : FAIL(error, "cannot start a thread: %s", strerror(cause));
    for (size_t i = 0; i < BATCH_COUNT; i++)
        arena_free(&feed->batches[i].arena);
    pthread_cond_destroy(&feed->change);
    pthread_mutex_destroy(&feed->lock);
    free(feed);
    return ok;
}
