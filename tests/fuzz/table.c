/* Package tables and layouts. A form feed separates files, so that one can override another. */
#include "codec/packages/table.h"
#include "tests/fuzz/fuzz.h"

static void try_tables(struct slice files)
{
    struct registry *registry = registry_new();
    struct error error;
    bool ok = true;
    while (ok && files.ptr != NULL)
        ok = table_load(registry, "t", slice_cut(&files, '\f'), &error);
    DEMAND(ok || slice_starts(slice_str(error.text), "t:"));

    struct buffer printed = {0};
    for (const struct entry *entry = registry->top.first_child; ok && entry != NULL;
         entry = entry->next) {
        DEMAND(registry_by_id(registry, NULL, entry->kind, entry->id) == entry);
        table_print(&printed, entry);
    }
    buffer_free(&printed);
    registry_free(registry);
}

/* The first file is the layout, and each word of the rest is a name. */
static void try_layout(struct slice files)
{
    struct arena arena = {0};
    struct layout layout = {0};
    struct error error;
    const bool ok = layout_load(&layout, &arena, "t", slice_cut(&files, '\f'), &error);
    for (struct slice name = slice_next_word(&files); ok && name.len > 0;
         name = slice_next_word(&files)) {
        struct layout_id id;
        if (layout_find_id(&layout, LAYOUT_TERMINATION, name, &id)) {
            DEMAND(id.length == sizeof id.number || id.number >> 8 * id.length == 0);
            layout_find_name(&layout, &arena, LAYOUT_TERMINATION, &id);
        }
    }
    arena_free(&arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_tables(slice_of(data, size));
    try_layout(slice_of(data, size));
    return 0;
}
