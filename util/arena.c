#include "util/arena.h"

#include "util/buffer.h"
#include "util/pool.h"

enum {
    FIRST_BLOCK_SIZE = 512,
    LARGEST_STEP = 1024 * 1024,
    FIRST_ARRAY_CAPACITY = 4,
};

struct arena_block {
    struct arena_block *older;
    size_t size; /* with these two fields */
    uint8_t data[];
};

void arena_grow(struct arena *arena, size_t size)
{
    size_t step = FIRST_BLOCK_SIZE;
    if (arena->blocks != NULL)
        step = size_min(arena->blocks->size * 2, LARGEST_STEP);
    if (step <= sizeof(struct arena_block) + size)
        step = pool_fit(sizeof(struct arena_block) + size + ARENA_ALIGNMENT);

    struct arena_block *block = pool_take(step);
    const size_t room = step - sizeof *block;
    block->older = arena->blocks;
    block->size = step;
    ARENA_POISON(block->data, room);
    *arena = (struct arena){.blocks = block, .next = block->data, .end = block->data + room};
}

void *arena_extend(struct arena *arena, void *array, size_t count, size_t element_size)
{
    if (count == 0)
        return arena_new(arena, FIRST_ARRAY_CAPACITY * element_size);
    /* The capacity is not stored: it is the next power of two. */
    if (count < FIRST_ARRAY_CAPACITY || (count & (count - 1)) != 0)
        return array;
    return memcpy(arena_new(arena, 2 * count * element_size), array, count * element_size);
}

void *arena_copy(struct arena *arena, struct slice s)
{
    char *copy = arena_take(arena, s.len + 1);
    if (s.len > 0)
        memcpy(copy, s.ptr, s.len);
    copy[s.len] = '\0';
    return copy;
}

struct slice arena_slice(struct arena *arena, struct slice s)
{
    return s.ptr != NULL ? slice_of(arena_copy(arena, s), s.len) : SLICE_NONE;
}

struct slice arena_join(struct arena *arena, struct slice first, struct slice second)
{
    char *copy = arena_take(arena, first.len + second.len + 1);
    if (first.len > 0)
        memcpy(copy, first.ptr, first.len);
    if (second.len > 0)
        memcpy(copy + first.len, second.ptr, second.len);
    copy[first.len + second.len] = '\0';
    return slice_of(copy, first.len + second.len);
}

const char *arena_mask(struct arena *arena, struct slice s, const char *others)
{
    char *text = arena_copy(arena, s);
    for (size_t i = 0; i < s.len; i++) {
        if (!slice_is_word(slice_of(&text[i], 1), others))
            text[i] = '?';
    }
    return text;
}

const char *arena_vprintf(struct arena *arena, const char *format, va_list arguments)
{
    struct buffer text = {0};
    buffer_vprintf(&text, format, arguments);
    return buffer_move(&text, arena).ptr;
}

const char *arena_printf(struct arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *text = arena_vprintf(arena, format, arguments);
    va_end(arguments);
    return text;
}

static void free_blocks(struct arena_block *block)
{
    while (block != NULL) {
        struct arena_block *older = block->older;
        pool_give(block, block->size);
        block = older;
    }
}

void arena_reset(struct arena *arena)
{
    struct arena_block *newest = arena->blocks;
    if (newest == NULL)
        return;
    free_blocks(newest->older);
    newest->older = NULL;
    ARENA_POISON(newest->data, (size_t)(arena->next - newest->data));
    arena->next = newest->data;
}

void arena_free(struct arena *arena)
{
    free_blocks(arena->blocks);
    *arena = (struct arena){0};
}
