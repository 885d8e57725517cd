#include "codec/cli/packages.h"

#include <stdio.h>

#include "codec/packages/table.h"
#include "util/log.h"

static bool has_provisional(const struct entry *entry)
{
    bool found = (entry->flags & ENTRY_PROVISIONAL) != 0;
    for (const struct entry *child = entry->first_child; child != NULL && !found;
         child = child->next)
        found = has_provisional(child);
    return found;
}

static const char *items_text(const struct entry *package)
{
    if (package->flags & ENTRY_NAME_ONLY)
        return "unknown";
    return has_provisional(package) ? "provisional" : "known";
}

static const char *gateway_text(const struct entry *package)
{
    if (package->flags & ENTRY_NAME_ONLY)
        return "no";
    return package->flags & ENTRY_BEHAVIOUR ? "behaviour" : "signalling";
}

void packages_list(const struct registry *registry)
{
    printf("%-6s  %-16s %-7s  %-11s  %-10s  %s\n", "ID", "NAME", "VERSION", "ITEMS", "GATEWAY",
           "TITLE");
    for (uint16_t id = 0; id < UINT16_MAX; id++) {
        const struct entry *package = registry_by_id(registry, NULL, ENTRY_PACKAGE, id);
        if (package != NULL)
            printf("0x%04x  %-16s %-7u  %-11s  %-10s  %s\n", id, package->name, package->version,
                   items_text(package), gateway_text(package),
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
    if (package->flags & ENTRY_NAME_ONLY)
        buffer_add_str(&text, "# The tables lack its own items; --packages can add them.\n");
    for (const struct entry *base = package->extends; base != NULL; base = base->extends) {
        buffer_printf(&text, "\n# %s also has the items of this package.\n", package->name);
        table_print(&text, base);
    }
    fputs(buffer_str(&text), stdout);
    buffer_free(&text);
    return EXIT_GOOD;
}

enum exit_status packages_show_codes(const struct registry *registry, const char *code)
{
    struct buffer text = {0};
    for (const struct entry *entry = registry->top.first_child; entry != NULL;
         entry = entry->next) {
        if (entry->kind != ENTRY_PACKAGE && (code == NULL || strcmp(code, entry->name) == 0))
            table_print(&text, entry);
    }
    const bool found = text.len > 0;
    if (found)
        fputs(buffer_str(&text), stdout);
    else
        log_error("no error or reason has the code %s; 'h248-codec codes' lists them", code);
    buffer_free(&text);
    return found ? EXIT_GOOD : EXIT_TROUBLE;
}
