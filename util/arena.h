/* A bump allocator for things that die together, such as the parts of one message.
 * A zeroed arena is ready for use. What it hands out lives until arena_reset or arena_free. */
#ifndef H248LAB_UTIL_ARENA_H
#define H248LAB_UTIL_ARENA_H

#include <stdarg.h>
#include <string.h>

#include "util/memory.h"
#include "util/slice.h"

struct arena {
    struct arena_block *blocks;
    uint8_t *next;
    size_t room;
};

enum {
    ARENA_ALIGNMENT = 8
};

/* Points `pointer` at a zeroed object of its own type. */
#define ARENA_NEW(arena, pointer) ((pointer) = arena_new(arena, sizeof *(pointer)))

/* The slow half of arena_take. */
void arena_grow(struct arena *arena, size_t size);

/* Uninitialised memory. */
static inline __attribute__((returns_nonnull)) void *arena_take(struct arena *arena, size_t size)
{
    size = (size + ARENA_ALIGNMENT - 1) / ARENA_ALIGNMENT * ARENA_ALIGNMENT;
    if (size >= arena->room)
        arena_grow(arena, size);
    uint8_t *taken = arena->next;
    arena->next += size;
    arena->room -= size;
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

/* A copy in which every octet that is not a letter, a digit or one of `others` is '?'. */
const char *arena_mask(struct arena *arena, struct slice s, const char *others);

const char *arena_printf(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);
const char *arena_vprintf(struct arena *arena, const char *format, va_list arguments)
    PRINTF_LIKE(2, 0);

/* Forgets all contents but keeps one block, so that steady use allocates nothing. */
void arena_reset(struct arena *arena);
void arena_free(struct arena *arena);

#endif
