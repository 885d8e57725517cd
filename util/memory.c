#include "util/memory.h"

#include <stdio.h>
#include <stdlib.h>

void *memory_check(void *pointer)
{
    if (pointer == NULL) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return pointer;
}

void *memory_new(size_t size)
{
    return memory_check(calloc(1, size > 0 ? size : 1));
}

void *memory_resize(void *pointer, size_t size)
{
    size += size == 0;
    return memory_check(pointer != NULL ? realloc(pointer, size) : malloc(size));
}
