#include "net/reply_cache.h"

#include <stdlib.h>
#include <string.h>

#include "util/memory.h"

struct cached_reply {
    STAILQ_ENTRY(cached_reply) link;
    uint64_t expiry;
    size_t key_len;
    size_t reply_len;
    char data[]; /* the key, then the reply */
};

/* With the map's copy of the key. */
static size_t cost(const struct cached_reply *entry)
{
    return 2 * (sizeof *entry + entry->key_len) + entry->reply_len;
}

void reply_cache_init(struct reply_cache *cache)
{
    *cache = (struct reply_cache){0};
    STAILQ_INIT(&cache->by_age);
}

struct slice reply_cache_find(const struct reply_cache *cache, struct slice key)
{
    const struct cached_reply *entry = map_get(&cache->by_key, key);
    return entry != NULL ? slice_of(entry->data + entry->key_len, entry->reply_len) : SLICE_NONE;
}

void reply_cache_add(struct reply_cache *cache, struct slice key, struct slice reply, uint64_t now)
{
    struct cached_reply *entry = memory_new(sizeof *entry + key.len + reply.len);
    entry->expiry = now + REPLY_CACHE_LIFETIME;
    entry->key_len = key.len;
    entry->reply_len = reply.len;
    memcpy(entry->data, key.ptr, key.len);
    memcpy(entry->data + key.len, reply.ptr, reply.len);
    STAILQ_INSERT_TAIL(&cache->by_age, entry, link);
    map_put(&cache->by_key, key, entry);
    cache->octets += cost(entry);
    reply_cache_expire(cache, now);
}

void reply_cache_expire(struct reply_cache *cache, uint64_t now)
{
    struct cached_reply *oldest = NULL;
    while ((oldest = STAILQ_FIRST(&cache->by_age)) != NULL &&
           (oldest->expiry <= now || cache->octets > REPLY_CACHE_OCTETS)) {
        STAILQ_REMOVE_HEAD(&cache->by_age, link);
        map_remove(&cache->by_key, slice_of(oldest->data, oldest->key_len));
        cache->octets -= cost(oldest);
        free(oldest);
    }
}

void reply_cache_free(struct reply_cache *cache)
{
    reply_cache_expire(cache, UINT64_MAX);
    map_free(&cache->by_key, NULL);
}
