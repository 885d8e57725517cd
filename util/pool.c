#include "util/pool.h"

#include <malloc.h>
#include <stdlib.h>

#include "util/arena.h"

enum {
    STEP = 32,
    FINE = 1024, /* Up to here the sizes go in steps, and from here in quarters of a doubling. */
    FINE_BITS = 10,
    CLASS_COUNT = FINE / STEP + 4 * 7,
    MOST_KEPT = ARENA_GAP > 0 ? 0 : 4 * 1024 * 1024, /* octets */
    MOST_OF_A_CLASS = MOST_KEPT / 4,
};

struct spare {
    struct spare *next;
};

static _Thread_local struct {
    struct shelf {
        struct spare *first;
        size_t octets;
    } shelves[CLASS_COUNT];
    size_t octets;
} pool;

/* `size` is no more than POOL_LARGEST, and becomes its fit. */
static inline struct shelf *shelf_for(size_t *size)
{
    const size_t last = *size - (*size > 0);
    if (last < FINE) {
        *size = (last / STEP + 1) * STEP;
        return &pool.shelves[last / STEP];
    }
    const size_t bits = 63 - (size_t)__builtin_clzll(last);
    const size_t quarters = last >> (bits - 2);
    *size = (quarters + 1) << (bits - 2);
    return &pool.shelves[FINE / STEP + 4 * (bits - FINE_BITS) + quarters - 4];
}

static bool is_pooled(size_t size)
{
    return MOST_KEPT > 0 && size <= POOL_LARGEST;
}

size_t pool_fit(size_t size)
{
    if (is_pooled(size))
        shelf_for(&size);
    return size;
}

void *pool_take(size_t size)
{
    struct shelf *shelf = is_pooled(size) ? shelf_for(&size) : NULL;
    struct spare *spare = shelf != NULL ? shelf->first : NULL;
    if (spare == NULL)
        return memory_resize(NULL, size);
    shelf->first = spare->next;
    shelf->octets -= size;
    pool.octets -= size;
    return spare;
}

void *pool_new(size_t size)
{
    return memset(pool_take(size), 0, size);
}

void pool_give(void *block, size_t size)
{
    if (block == NULL)
        return;
    struct shelf *shelf = is_pooled(size) ? shelf_for(&size) : NULL;
    if (shelf == NULL || pool.octets + size > MOST_KEPT || shelf->octets + size > MOST_OF_A_CLASS) {
        free(block);
        return;
    }
    struct spare *spare = block;
    spare->next = shelf->first;
    shelf->first = spare;
    shelf->octets += size;
    pool.octets += size;
}

size_t pool_heap_in_use(void)
{
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd - pool.octets;
}

void pool_drain(void)
{
    for (struct shelf *shelf = pool.shelves; shelf < pool.shelves + CLASS_COUNT; shelf++) {
        while (shelf->first != NULL) {
            struct spare *spare = shelf->first;
            shelf->first = spare->next;
            free(spare);
        }
        shelf->octets = 0;
    }
    pool.octets = 0;
}
