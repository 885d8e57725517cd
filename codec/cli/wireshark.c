#include "codec/cli/wireshark.h"

#include <inttypes.h>
#include <stdio.h>

#include "codec/h248/message.h"

/* wireshark.inc is made from wireshark.lua, by scripts/embed. */
static const struct {
    const char *file;
    const char *const *lines;
} code[] = {
#include "codec/cli/wireshark.inc"
};

/* Names hold nothing that a Lua string would need to escape. */
static void print_entry(const struct entry *entry, int depth);

static void print_children(const struct entry *owner, enum entry_kind kind, int depth)
{
    /* Those of a base come first, so that the rows which restate them replace them. */
    if (owner->extends != NULL)
        print_children(owner->extends, kind, depth);
    for (const struct entry *child = owner->first_child; child != NULL; child = child->next) {
        if (child->kind == kind)
            print_entry(child, depth);
    }
}

static bool has_children(const struct entry *owner, enum entry_kind kind)
{
    for (const struct entry *child = owner->first_child; child != NULL; child = child->next) {
        if (child->kind == kind)
            return true;
    }
    return owner->extends != NULL && has_children(owner->extends, kind);
}

static void print_entry(const struct entry *entry, int depth)
{
    printf("\n%*s[0x%04" PRIx64 "] = {name = \"%s\"", 2 * depth, "", entry->number, entry->name);
    if (entry->type != VALUE_UNTYPED)
        printf(", type = \"%s\"", value_type_name(entry->type));
    if (entry->flags & ENTRY_PROVISIONAL)
        printf(", provisional = true");
    for (enum entry_kind kind = ENTRY_PROPERTY; kind <= ENTRY_VALUE; kind++) {
        if (!has_children(entry, kind))
            continue;
        printf(", %s = {", entry_kind_name(kind));
        print_children(entry, kind, depth + 1);
        printf("}");
    }
    printf("},");
}

static void print_types(void)
{
    struct arena arena = {0};
    const struct ber_catalogue catalogue = ber_catalogue_of(&arena, BER_TYPE(MegacoMessage));
    printf("local types = {\n");
    for (size_t i = 0; i < catalogue.count; i++) {
        const struct ber_type *type = catalogue.types[i];
        const char *kind = type->kind == BER_CHOICE ? "choice" : "sequence";
        printf("  {name = \"%s\", kind = \"%s\"", type->source->name,
               type->kind == BER_LIST ? "list" : kind);
        for (uint32_t j = 0; j < type->member_count; j++)
            printf(", %zu", ber_catalogue_number(&catalogue, type->members[j].type));
        printf("},\n");
    }
    printf("}\n\n");
    arena_free(&arena);
}

void wireshark_print_plugin(const struct registry *registry)
{
    printf("-- Written by \"h248-codec wireshark\". Put it in Wireshark's personal Lua plug-ins "
           "folder.\n\nlocal packages = {");
    print_children(&registry->top, ENTRY_PACKAGE, 1);
    printf("\n}\n\n");
    print_types();
    for (const char *const *line = code[0].lines; *line != NULL; line++)
        fputs(*line, stdout);
}
