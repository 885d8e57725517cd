/* A hash table from octet strings to pointers. It copies its keys and does not own its values.
 * A zeroed map is empty and ready. */
#ifndef H248LAB_UTIL_MAP_H
#define H248LAB_UTIL_MAP_H

#include "util/slice.h"

struct map {
    struct map_node **buckets;
    size_t bucket_count;
    size_t count;
};

/* The key for a scalar, or for a struct without padding. */
#define MAP_KEY(object) slice_of(&(object), sizeof(object))

/* NULL if the key is absent. */
void *map_get(const struct map *map, struct slice key);

/* Replaces any earlier value. */
void map_put(struct map *map, struct slice key, void *value);
void map_remove(struct map *map, struct slice key);

/* Calls `release`, unless it is NULL, on each value, and leaves the map empty. */
void map_free(struct map *map, void (*release)(void *value));

#endif
