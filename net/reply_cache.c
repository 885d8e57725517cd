#include "net/reply_cache.h"

#include <stdlib.h>
#include <string.h>

#include "util/memory.h"

/* With the map's node and the allocator's overhead. */
#define ENTRY_COST (2 * sizeof(struct cached_reply))

void reply_cache_init(struct reply_cache *cache)
{
    *cache = (struct reply_cache){0};
    STAILQ_INIT(&cache->by_age);
}

struct cached_reply *reply_cache_find(const struct reply_cache *cache, struct reply_key key)
{
    return map_get(&cache->by_key, MAP_KEY(key));
}

void reply_cache_add(struct reply_cache *cache, const struct cached_reply *reply, uint64_t now)
{
    struct cached_reply *entry = memory_new(sizeof *entry);
    *entry = *reply;
    entry->expiry = now + REPLY_CACHE_LIFETIME;
    entry->size = reply->part_count * sizeof *reply->parts;
    for (size_t i = 0; i < reply->part_count; i++)
        entry->size += reply->parts[i].octets.len;
    entry->parts = memory_new(entry->size);
    void *behind = entry->parts + reply->part_count;
    char *octets = behind;
    for (size_t i = 0; i < reply->part_count; i++) {
        const struct slice part = reply->parts[i].octets;
        entry->parts[i].octets = slice_of(memcpy(octets, part.ptr, part.len), part.len);
        octets += part.len;
    }
    STAILQ_INSERT_TAIL(&cache->by_age, entry, link);
    map_put(&cache->by_key, MAP_KEY(entry->key), entry);
    cache->octets += ENTRY_COST + entry->size;
}

static void drop_parts(struct reply_cache *cache, struct cached_reply *entry)
{
    cache->octets -= entry->size;
    free(entry->parts);
    entry->parts = NULL;
    entry->part_count = entry->size = 0;
}

size_t reply_cache_acknowledge(struct reply_cache *cache, struct reply_key first, uint64_t last)
{
    struct cached_reply *entry = NULL;
    if (last < first.id)
        return 0;
    const size_t width = last - first.id + 1;
    if (width > cache->by_key.count) {
        STAILQ_FOREACH(entry, &cache->by_age, link)
        {
            if (entry->key.mid == first.mid && entry->key.id - first.id < width)
                drop_parts(cache, entry);
        }
        return cache->by_key.count;
    }
    for (struct reply_key key = first; key.id <= last; key.id++) {
        if ((entry = reply_cache_find(cache, key)) != NULL)
            drop_parts(cache, entry);
    }
    return width;
}

void reply_cache_expire(struct reply_cache *cache, uint64_t now)
{
    struct cached_reply *oldest = NULL;
    while ((oldest = STAILQ_FIRST(&cache->by_age)) != NULL && oldest->expiry <= now) {
        STAILQ_REMOVE_HEAD(&cache->by_age, link);
        map_remove(&cache->by_key, MAP_KEY(oldest->key));
        drop_parts(cache, oldest);
        cache->octets -= ENTRY_COST;
        free(oldest);
    }
}

void reply_cache_free(struct reply_cache *cache)
{
    reply_cache_expire(cache, UINT64_MAX);
    map_free(&cache->by_key, NULL);
}
