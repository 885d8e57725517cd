/* Keeps a thread's freed blocks for its next allocations. malloc does so for seven of a size, and
 * messages come and go in larger batches than that. Under AddressSanitizer nothing is kept. */
#ifndef UTIL_POOL_H
#define UTIL_POOL_H

#include <stddef.h>

enum {
    POOL_LARGEST = 128 * 1024 /* octets in a block that is kept */
};

/* How much a block that was asked for with `size` really holds. */
size_t pool_fit(size_t size);

/* Uninitialised, and zeroed. They come from malloc, so free() may stand in for pool_give. */
void *pool_take(size_t size) __attribute__((returns_nonnull));
void *pool_new(size_t size) __attribute__((returns_nonnull));

/* `size` is the one that it was taken with, or the fit of that. Takes NULL too. */
void pool_give(void *block, size_t size);

/* The octets that the process has from malloc, less those that this thread's pool keeps. */
size_t pool_heap_in_use(void);

/* For a thread that ends. */
void pool_drain(void);

#endif
