/* Recent replies, so that a repeated request is answered again and not run again (H.248.1 D.1.1).
 */
#ifndef H248LAB_NET_REPLY_CACHE_H
#define H248LAB_NET_REPLY_CACHE_H

#include <sys/queue.h>

#include "util/map.h"

enum {
    REPLY_CACHE_LIFETIME = 30000,          /* LONG-TIMER, in milliseconds */
    REPLY_CACHE_OCTETS = 64 * 1024 * 1024, /* beyond this the oldest go early */
};

struct reply_cache {
    struct map by_key;
    STAILQ_HEAD(, cached_reply) by_age;
    size_t octets;
};

void reply_cache_init(struct reply_cache *cache);

/* SLICE_NONE if there is none. Good until the cache changes. */
struct slice reply_cache_find(const struct reply_cache *cache, struct slice key);

/* `key` is not in the cache. Both are copied. */
void reply_cache_add(struct reply_cache *cache, struct slice key, struct slice reply, uint64_t now);

void reply_cache_expire(struct reply_cache *cache, uint64_t now);
void reply_cache_free(struct reply_cache *cache);

#endif
