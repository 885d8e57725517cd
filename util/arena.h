/* A bump allocator for things that die together, such as the parts of one message.
 * A zeroed arena is ready for use. What it hands out lives until arena_reset or arena_free. */
#ifndef H248LAB_UTIL_ARENA_H
#define H248LAB_UTIL_ARENA_H

#include <stdarg.h>
#include <string.h>

#include "util/memory.h"
#include "util/slice.h"

/* Under AddressSanitizer, what has not been handed out is poisoned, with a gap behind each object.
 */
#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define ARENA_SANITIZED
#endif
#endif
#if defined(ARENA_SANITIZED) || defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#define ARENA_GAP 8
#define ARENA_POISON ASAN_POISON_MEMORY_REGION
#define ARENA_UNPOISON ASAN_UNPOISON_MEMORY_REGION
#else
#define ARENA_GAP 0
#define ARENA_POISON(start, size) ((void)0)
#define ARENA_UNPOISON(start, size) ((void)0)
#endif

struct arena {
    struct arena_block *blocks;
    uint8_t *next;
    uint8_t *end;
};

enum {
    ARENA_ALIGNMENT = 8
};

/* Points `pointer` at a zeroed object of its own type. */
#define ARENA_NEW(arena, pointer) ((pointer) = arena_new(arena, sizeof *(pointer)))

/* An arena that uses up `space`, which is aligned and outlives it, before it allocates. */
static inline struct arena arena_in(uint8_t *space, size_t size)
{
    return (struct arena){.next = space, .end = space + size};
}

/* The slow half of arena_take. */
void arena_grow(struct arena *arena, size_t size);

/* Uninitialised memory. */
static inline __attribute__((returns_nonnull)) void *arena_take(struct arena *arena, size_t size)
{
    const size_t step =
        (size + ARENA_ALIGNMENT - 1) / ARENA_ALIGNMENT * ARENA_ALIGNMENT + ARENA_GAP;
    if (__builtin_expect(step >= (uintptr_t)arena->end - (uintptr_t)arena->next, 0))
        arena_grow(arena, step);
    uint8_t *taken = arena->next;
    arena->next += step;
    ARENA_UNPOISON(taken, size);
    return taken;
}

/* Zeroed memory. */
static inline void *arena_new(struct arena *arena, size_t size)
{
    return memset(arena_take(arena, size), 0, size);
}

/* Makes room for element number `count` in an array that has only ever been grown by this
 * function, from NULL. Returns the array, which may have moved. */
void *arena_extend(struct arena *arena, void *array, size_t count, size_t element_size);

/* A copy with a NUL after it. */
void *arena_copy(struct arena *arena, struct slice s);

/* The same as a slice. SLICE_NONE stays as it is. */
struct slice arena_slice(struct arena *arena, struct slice s);

/* One after the other, with a NUL after them. */
struct slice arena_join(struct arena *arena, struct slice first, struct slice second);

/* A copy in which every octet that is not a letter, a digit or one of `others` is '?'. */
const char *arena_mask(struct arena *arena, struct slice s, const char *others);

const char *arena_printf(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);
const char *arena_vprintf(struct arena *arena, const char *format, va_list arguments)
    PRINTF_LIKE(2, 0);

/* Forgets all contents but keeps one block, so that steady use allocates nothing. */
void arena_reset(struct arena *arena);
void arena_free(struct arena *arena);

#endif
