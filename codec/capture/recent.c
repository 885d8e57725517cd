#include "codec/capture/recent.h"

#include <stdlib.h>
#include <string.h>

#include "util/memory.h"

struct recent_entry {
    TAILQ_ENTRY(recent_entry) link;
    void *value;
    int64_t used;
    size_t key_len;
    char key[];
};

void recent_init(struct recent *table, size_t limit, int64_t idle_time,
                 void (*release)(void *value))
{
    *table = (struct recent){.limit = limit, .idle_time = idle_time, .release = release};
    TAILQ_INIT(&table->by_age);
}

static void *take_out(struct recent *table, struct recent_entry *entry)
{
    void *value = entry->value;
    map_remove(&table->by_key, slice_of(entry->key, entry->key_len));
    TAILQ_REMOVE(&table->by_age, entry, link);
    free(entry);
    return value;
}

/* Forgets from the old end, until at most `count` are left and none was last used before `time`. */
static void trim(struct recent *table, size_t count, int64_t time)
{
    struct recent_entry *entry = TAILQ_FIRST(&table->by_age);
    while (entry != NULL && (table->by_key.count > count || entry->used < time)) {
        struct recent_entry *following = TAILQ_NEXT(entry, link);
        table->release(take_out(table, entry));
        entry = following;
    }
}

void *recent_get(struct recent *table, struct slice key, int64_t now)
{
    struct recent_entry *entry = map_get(&table->by_key, key);
    if (entry == NULL)
        return NULL;
    entry->used = now;
    TAILQ_REMOVE(&table->by_age, entry, link);
    TAILQ_INSERT_TAIL(&table->by_age, entry, link);
    return entry->value;
}

void recent_put(struct recent *table, struct slice key, void *value, int64_t now)
{
    struct recent_entry *entry = map_get(&table->by_key, key);
    if (entry != NULL)
        table->release(take_out(table, entry));
    trim(table, table->limit - 1, now - table->idle_time);
    entry = memory_new(sizeof *entry + key.len);
    entry->value = value;
    entry->used = now;
    entry->key_len = key.len;
    memcpy(entry->key, key.ptr, key.len);
    TAILQ_INSERT_TAIL(&table->by_age, entry, link);
    map_put(&table->by_key, key, entry);
}

void recent_remove(struct recent *table, struct slice key)
{
    struct recent_entry *entry = map_get(&table->by_key, key);
    if (entry != NULL)
        take_out(table, entry);
}

void recent_expire(struct recent *table, int64_t now)
{
    trim(table, table->limit, now - table->idle_time);
}

void *recent_find(const struct recent *table, bool (*matches)(const void *value, const void *wish),
                  const void *wish)
{
    for (const struct recent_entry *entry = TAILQ_FIRST(&table->by_age); entry != NULL;
         entry = TAILQ_NEXT(entry, link)) {
        if (matches(entry->value, wish))
            return entry->value;
    }
    return NULL;
}

void recent_free(struct recent *table)
{
    trim(table, 0, INT64_MIN);
    map_free(&table->by_key, NULL);
}
