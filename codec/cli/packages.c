#include "codec/cli/packages.h"

#include <stdio.h>

#include "codec/packages/table.h"
#include "util/log.h"

void packages_list(const struct registry *registry)
{
    printf("%-6s  %-16s %-7s  %s\n", "ID", "NAME", "VERSION", "TITLE");
    for (uint16_t id = 0; id < UINT16_MAX; id++) {
        const struct entry *package = registry_by_id(registry, NULL, ENTRY_PACKAGE, id);
        if (package != NULL)
            printf("0x%04x  %-16s %-7u  %s\n", id, package->name, package->version,
                   package->title != NULL ? package->title : "");
    }
}

enum exit_status packages_show(const struct registry *registry, const char *name)
{
    const struct entry *package = registry_by_name(registry, NULL, ENTRY_PACKAGE, slice_str(name));
    int64_t id = 0;
    if (package == NULL && slice_to_integer(slice_str(name), &id))
        package = registry_by_id(registry, NULL, ENTRY_PACKAGE, id);
    if (package == NULL) {
        log_error("no package is called %s; 'h248-codec packages' lists them", name);
        return EXIT_TROUBLE;
    }
    struct buffer text = {0};
    table_print(&text, package);
    fputs(buffer_str(&text), stdout);
    buffer_free(&text);
    return EXIT_GOOD;
}
