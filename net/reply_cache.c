#include "net/reply_cache.h"

#include <stdlib.h>

#include "util/pool.h"

/* With the map's node and the allocator's overhead. */
#define ENTRY_COST (2 * sizeof(struct cached_reply))

enum {
    BLOCK_IDS = 64
};

struct acknowledged {
    TAILQ_ENTRY(acknowledged) link;
    struct reply_key key; /* its ID counts blocks */
    struct endpoint asker;
    uint64_t expiry;
    uint64_t ids; /* a bit for each */
};

static struct reply_key block_key(struct reply_key key)
{
    return (struct reply_key){key.mid, key.id / BLOCK_IDS};
}

void reply_cache_init(struct reply_cache *cache)
{
    *cache = (struct reply_cache){0};
    TAILQ_INIT(&cache->by_age);
    TAILQ_INIT(&cache->blocks_by_age);
}

struct cached_reply *reply_cache_find(struct reply_cache *cache, struct reply_key key)
{
    struct cached_reply *entry = map_get(&cache->by_key, MAP_KEY(key));
    const struct reply_key coarse = block_key(key);
    const struct acknowledged *block =
        entry == NULL ? map_get(&cache->blocks, MAP_KEY(coarse)) : NULL;
    if (block == NULL || (block->ids >> key.id % BLOCK_IDS & 1) == 0)
        return entry;
    cache->found = (struct cached_reply){.key = key, .asker = block->asker};
    return &cache->found;
}

void reply_cache_add(struct reply_cache *cache, const struct cached_reply *reply, uint64_t now)
{
    struct cached_reply *entry = pool_take(sizeof *entry);
    *entry = *reply;
    entry->expiry = now + REPLY_CACHE_LIFETIME;
    entry->size = reply->part_count * sizeof *reply->parts;
    for (size_t i = 0; i < reply->part_count; i++)
        entry->size += reply->parts[i].octets.len;
    entry->parts = pool_take(entry->size);
    void *behind = entry->parts + reply->part_count;
    char *octets = behind;
    for (size_t i = 0; i < reply->part_count; i++) {
        const struct slice part = reply->parts[i].octets;
        entry->parts[i] =
            (struct reply_part){.octets = slice_of(memcpy(octets, part.ptr, part.len), part.len)};
        octets += part.len;
    }
    TAILQ_INSERT_TAIL(&cache->by_age, entry, link);
    map_put(&cache->by_key, MAP_KEY(entry->key), entry);
    cache->count++;
    cache->octets += ENTRY_COST + entry->size;
}

static void drop_parts(struct reply_cache *cache, struct cached_reply *entry)
{
    cache->octets -= entry->size;
    pool_give(entry->parts, entry->size);
    entry->parts = NULL;
    entry->part_count = entry->size = 0;
}

static void drop_entry(struct reply_cache *cache, struct cached_reply *entry)
{
    TAILQ_REMOVE(&cache->by_age, entry, link);
    map_remove(&cache->by_key, MAP_KEY(entry->key));
    drop_parts(cache, entry);
    cache->octets -= ENTRY_COST;
    pool_give(entry, sizeof *entry);
}

/* A block is made only for a reply that is fresh, which keeps the blocks in the order of their
 * ends.
 */
static struct acknowledged *block_for(struct reply_cache *cache, const struct cached_reply *entry,
                                      uint64_t now)
{
    const struct reply_key key = block_key(entry->key);
    struct acknowledged *block = map_get(&cache->blocks, MAP_KEY(key));
    const uint64_t expiry =
        block != NULL ? block->expiry : now + REPLY_CACHE_LIFETIME + REPLY_CACHE_SLACK / 2;
    if (entry->expiry > expiry || entry->expiry + REPLY_CACHE_SLACK < expiry)
        return NULL;
    if (block != NULL)
        return endpoint_equal(&block->asker, &entry->asker) ? block : NULL;
    block = memory_new(sizeof *block);
    *block = (struct acknowledged){.key = key, .asker = entry->asker, .expiry = expiry};
    TAILQ_INSERT_TAIL(&cache->blocks_by_age, block, link);
    map_put(&cache->blocks, MAP_KEY(key), block);
    cache->octets += ENTRY_COST;
    return block;
}

static void acknowledge(struct reply_cache *cache, struct cached_reply *entry, uint64_t now)
{
    struct acknowledged *block = block_for(cache, entry, now);
    if (block == NULL) {
        drop_parts(cache, entry);
        return;
    }
    block->ids |= UINT64_C(1) << entry->key.id % BLOCK_IDS;
    drop_entry(cache, entry);
}

size_t reply_cache_acknowledge(struct reply_cache *cache, struct reply_key first, uint64_t last,
                               uint64_t now)
{
    if (last < first.id)
        return 0;
    const size_t width = last - first.id + 1;
    const size_t count = cache->by_key.count;
    struct cached_reply *next = NULL;
    for (struct cached_reply *entry = TAILQ_FIRST(&cache->by_age); width > count && entry != NULL;
         entry = next) {
        next = TAILQ_NEXT(entry, link);
        if (entry->key.mid == first.mid && entry->key.id - first.id < width)
            acknowledge(cache, entry, now);
    }
    for (struct reply_key key = first; width <= count && key.id <= last; key.id++) {
        struct cached_reply *entry = map_get(&cache->by_key, MAP_KEY(key));
        if (entry != NULL)
            acknowledge(cache, entry, now);
    }
    return size_min(width, count);
}

void reply_cache_expire(struct reply_cache *cache, uint64_t now)
{
    struct cached_reply *oldest = NULL;
    while ((oldest = TAILQ_FIRST(&cache->by_age)) != NULL && oldest->expiry <= now) {
        drop_entry(cache, oldest);
        cache->count--;
    }
    struct acknowledged *next = NULL;
    for (struct acknowledged *block = TAILQ_FIRST(&cache->blocks_by_age);
         block != NULL && block->expiry <= now; block = next) {
        next = TAILQ_NEXT(block, link);
        TAILQ_REMOVE(&cache->blocks_by_age, block, link);
        map_remove(&cache->blocks, MAP_KEY(block->key));
        cache->count -= (size_t)__builtin_popcountll(block->ids);
        cache->octets -= ENTRY_COST;
        free(block);
    }
}

void reply_cache_free(struct reply_cache *cache)
{
    reply_cache_expire(cache, UINT64_MAX);
    map_free(&cache->by_key, NULL);
    map_free(&cache->blocks, NULL);
}
