/* Recent replies, so that a repeated request is answered again and not run again (H.248.1 D.1.1).
 */
#ifndef NET_REPLY_CACHE_H
#define NET_REPLY_CACHE_H

#include <sys/queue.h>

#include "util/endpoint.h"
#include "util/map.h"

enum {
    REPLY_CACHE_LIFETIME = 30000, /* LONG-TIMER, in milliseconds */
    REPLY_CACHE_SLACK = 100,      /* for which an acknowledged ID may be kept longer */
};

/* It has no padding, so it can be a map key. */
struct reply_key {
    uint64_t mid; /* from h248_mid_digest */
    uint64_t id;
};

/* One message of a reply, which has several if it is in segments. */
struct reply_part {
    struct slice octets;
    bool is_confirmed;
};

struct cached_reply {
    TAILQ_ENTRY(cached_reply) link;
    struct reply_key key;
    struct endpoint asker;
    uint64_t expiry;
    struct reply_part *parts; /* NULL once the reply has been acknowledged */
    size_t part_count;
    size_t size;
};

struct reply_cache {
    struct map by_key;
    TAILQ_HEAD(, cached_reply) by_age;
    /* Acknowledged IDs that lie close together, and came close together, take one bit each. */
    struct map blocks;
    TAILQ_HEAD(, acknowledged) blocks_by_age;
    struct cached_reply found; /* stands for one of those */
    size_t count;
    size_t octets;
};

void reply_cache_init(struct reply_cache *cache);

/* NULL if there is none. Good until the cache changes. */
struct cached_reply *reply_cache_find(struct reply_cache *cache, struct reply_key key);

/* The key, the asker and the parts of `reply` are copied. The key is not in the cache. */
void reply_cache_add(struct reply_cache *cache, const struct cached_reply *reply, uint64_t now);

/* Frees the replies from `first` to the ID `last`, and keeps their IDs. Returns how many entries it
 * looked at. */
size_t reply_cache_acknowledge(struct reply_cache *cache, struct reply_key first, uint64_t last,
                               uint64_t now);

void reply_cache_expire(struct reply_cache *cache, uint64_t now);
void reply_cache_free(struct reply_cache *cache);

#endif
