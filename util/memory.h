/* Heap allocation that never returns NULL. Every size that a peer can influence has a limit
 * further up, so exhaustion is not recoverable and ends the process with a message. */
#ifndef H248LAB_UTIL_MEMORY_H
#define H248LAB_UTIL_MEMORY_H

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(format_at, arguments_at)                                                       \
    __attribute__((format(printf, format_at, arguments_at)))

/* Returns `pointer`, which a library has just allocated, or ends the process if it is NULL. */
void *memory_check(void *pointer) __attribute__((returns_nonnull));

/* Zeroed. The caller frees it. */
void *memory_new(size_t size) __attribute__((returns_nonnull));
void *memory_resize(void *pointer, size_t size) __attribute__((returns_nonnull));

/* Asks the processor to bring it into its cache. */
static inline void memory_fetch_ahead(const void *object, size_t size)
{
    enum {
        CACHE_LINE = 64
    };
    const char *octets = object;
    for (size_t at = 0; at < size; at += CACHE_LINE)
        __builtin_prefetch(octets + at, 1);
    __builtin_prefetch(octets + size - 1, 1);
}

static inline size_t size_min(size_t a, size_t b)
{
    return a < b ? a : b;
}

#endif
