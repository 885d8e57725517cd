#include "codec/packages/table.h"

/* builtin.inc is made from the .tbl files beside this one, by scripts/embed. */
static const struct {
    const char *file;
    const char *const *lines;
} tables[] = {
#include "codec/packages/builtin.inc"
};

struct registry *registry_builtin(struct error *error)
{
    struct registry *registry = registry_new();
    struct buffer text = {0};
    for (size_t i = 0; i < COUNT_OF(tables) && registry != NULL; i++) {
        text.len = 0;
        for (const char *const *line = tables[i].lines; *line != NULL; line++)
            buffer_add_str(&text, *line);
        if (!table_load(registry, tables[i].file, buffer_slice(&text), error)) {
            registry_free(registry);
            registry = NULL;
        }
    }
    buffer_free(&text);
    return registry;
}
