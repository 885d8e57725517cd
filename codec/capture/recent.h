/* A table that forgets: the entry that was used longest ago goes when the table is full, and so
 * does any that has been idle too long. It keeps the reader's memory flat. Times are microseconds.
 */
#ifndef H248LAB_CODEC_CAPTURE_RECENT_H
#define H248LAB_CODEC_CAPTURE_RECENT_H

#include <sys/queue.h>

#include "util/map.h"

struct recent {
    struct map by_key;
    TAILQ_HEAD(, recent_entry) by_age;
    size_t limit;
    int64_t idle_time;
    void (*release)(void *value); /* of what is forgotten; it must leave this table alone */
};

/* The table must not move afterwards. */
void recent_init(struct recent *table, size_t limit, int64_t idle_time,
                 void (*release)(void *value));

/* NULL if the key is absent. It counts as a use. */
void *recent_get(struct recent *table, struct slice key, int64_t now);

/* An earlier value is released. */
void recent_put(struct recent *table, struct slice key, void *value, int64_t now);

/* Removes an entry without releasing its value. */
void recent_remove(struct recent *table, struct slice key);

void recent_expire(struct recent *table, int64_t now);

/* The first value that `matches`, or NULL. */
void *recent_find(const struct recent *table, bool (*matches)(const void *value, const void *wish),
                  const void *wish);

/* Releases every value, oldest first. */
void recent_free(struct recent *table);

#endif
