#include "codec/packages/rows.h"
#include "codec/packages/table.h"

/* builtin.inc is made from the tables and layouts beside this file, by scripts/embed. */
static const struct embedded {
    const char *file;
    const char *const *lines;
} files[] = {
#include "codec/packages/builtin.inc"
};

static void add_text(struct buffer *text, const struct embedded *file)
{
    for (const char *const *line = file->lines; *line != NULL; line++)
        buffer_add_str(text, *line);
}

struct registry *registry_builtin(struct error *error)
{
    struct registry *registry = registry_new();
    bool ok = registry_load_layout(registry, "mc", error);
    for (size_t i = 0; i < COUNT_OF(files) && ok; i++) {
        if (strstr(files[i].file, ".tbl") == NULL)
            continue;
        struct buffer text = {0};
        add_text(&text, &files[i]);
        ok = table_load(registry, files[i].file, buffer_slice(&text), error);
        buffer_free(&text);
    }
    if (ok)
        return registry;
    registry_free(registry);
    return NULL;
}

bool registry_load_layout(struct registry *registry, const char *name, struct error *error)
{
    const char *builtin = arena_printf(&registry->arena, "built-in %s.layout", name);
    struct buffer text = {0};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        if (slice_is_nocase(slice_str(files[i].file), builtin))
            add_text(&text, &files[i]);
    }
    const bool ok =
        (text.len > 0 || rows_read_file(name, &text, error)) &&
        layout_load(&registry->layout, &registry->arena, name, buffer_slice(&text), error);
    buffer_free(&text);
    return ok;
}
