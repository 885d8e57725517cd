#include "util/map.h"

#include <stdlib.h>
#include <string.h>

#include "util/pool.h"

enum {
    FIRST_BUCKET_COUNT = 16
};

struct map_node {
    struct map_node *next;
    void *value;
    uint64_t hash;
    size_t key_len;
    char key[];
};

/* The link that points at the key's node, or the NULL at the end of its chain. */
static inline struct map_node **find_link(const struct map *map, struct slice key, uint64_t hash)
{
    struct map_node **link = &map->buckets[hash & (map->bucket_count - 1)];
    while (*link != NULL &&
           ((*link)->hash != hash || !slice_equal(slice_of((*link)->key, (*link)->key_len), key)))
        link = &(*link)->next;
    return link;
}

static void grow(struct map *map)
{
    const size_t count = map->bucket_count > 0 ? map->bucket_count * 2 : FIRST_BUCKET_COUNT;
    struct map_node **buckets = memory_new(count * sizeof(struct map_node *));
    for (size_t i = 0; i < map->bucket_count; i++) {
        while (map->buckets[i] != NULL) {
            struct map_node *node = map->buckets[i];
            map->buckets[i] = node->next;
            node->next = buckets[node->hash & (count - 1)];
            buckets[node->hash & (count - 1)] = node;
        }
    }
    free(map->buckets);
    map->buckets = buckets;
    map->bucket_count = count;
}

void *map_get(const struct map *map, struct slice key)
{
    const struct map_node *node = map->count > 0 ? *find_link(map, key, slice_hash(key)) : NULL;
    return node != NULL ? node->value : NULL;
}

void map_put(struct map *map, struct slice key, void *value)
{
    if (map->count >= map->bucket_count)
        grow(map);
    const uint64_t hash = slice_hash(key);
    struct map_node **link = find_link(map, key, hash);
    if (*link == NULL) {
        struct map_node *node = pool_take(sizeof *node + key.len);
        *node = (struct map_node){.hash = hash, .key_len = key.len};
        if (key.len > 0)
            memcpy(node->key, key.ptr, key.len);
        *link = node;
        map->count++;
    }
    (*link)->value = value;
}

void map_remove(struct map *map, struct slice key)
{
    if (map->count == 0)
        return;
    struct map_node **link = find_link(map, key, slice_hash(key));
    struct map_node *node = *link;
    if (node != NULL) {
        *link = node->next;
        map->count--;
        pool_give(node, sizeof *node + node->key_len);
    }
}

void map_free(struct map *map, void (*release)(void *value))
{
    for (size_t i = 0; i < map->bucket_count; i++) {
        while (map->buckets[i] != NULL) {
            struct map_node *node = map->buckets[i];
            map->buckets[i] = node->next;
            if (release != NULL)
                release(node->value);
            pool_give(node, sizeof *node + node->key_len);
        }
    }
    free(map->buckets);
    *map = (struct map){0};
}
