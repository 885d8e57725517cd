/* Messaging session information (draft H.248.MSRP 12). A message complies unless it has a header
 * that says otherwise. */
#include <stdlib.h>

#include "gateway/packages/packages.h"
#include "util/utf8.h"

enum attribute {
    SUBJECT,
    CLASS,
    PRIORITY,
    ATTRIBUTE_COUNT,
};

struct attributes {
    struct arena arena;
    struct value_list allowed[ATTRIBUTE_COUNT];
};

static bool check_property(const struct check *check, const struct entry *property,
                           const struct h248_value *value)
{
    const struct slice text = value->octets;
    return !slice_is_nocase(slice_str(property->name), "pri") || slice_is_nocase(text, "normal") ||
           slice_is_nocase(text, "non-urgent") || slice_is_nocase(text, "urgent") ||
           REFUSE(check->refusal, H248_UNSUPPORTED_VALUE,
                  "msi/pri is normal, non-urgent or urgent, not %s",
                  utf8_quote(check->arena, text));
}

static bool read_control(const struct check *check, const PropertyGroup_t *properties,
                         void **control)
{
    static const char *const paths[ATTRIBUTE_COUNT] = {"msi/sb", "msi/class", "msi/pri"};
    for (size_t i = 0; i < ATTRIBUTE_COUNT; i++) {
        const struct value_list given =
            package_property(check->core, check->arena, properties, paths[i]);
        if (given.count == 0)
            continue;
        if (*control == NULL)
            *control = memory_new(sizeof(struct attributes));
        struct attributes *attributes = *control;
        struct value_list *kept = &attributes->allowed[i];
        kept->items = arena_new(&attributes->arena, given.count * sizeof *kept->items);
        for (; kept->count < given.count; kept->count++)
            kept->items[kept->count].octets =
                arena_slice(&attributes->arena, slice_trim(given.items[kept->count].octets));
    }
    return true;
}

static void free_control(void *control)
{
    struct attributes *attributes = control;
    arena_free(&attributes->arena);
    free(attributes);
}

/* RFC 3862 3.4: in CPIM, a header that the RFC does not define has the prefix of a namespace. */
static bool is_named(struct slice header, const char *name, bool may_have_prefix)
{
    struct slice local = header;
    slice_cut(&local, '.');
    return slice_is_nocase(header, name) || (may_have_prefix && slice_is_nocase(local, name));
}

/* RFC 3862 4.5. A subject that is set without a language is allowed in any. */
static bool is_subject(struct slice value, struct slice allowed)
{
    struct slice text = value;
    if (slice_starts(value, ";"))
        slice_next_word(&text);
    return slice_equal(value, allowed) || slice_equal(slice_trim(text), allowed);
}

static bool complies(const struct passage *passage, enum attribute attribute, const char *header,
                     const struct value_list *allowed)
{
    for (size_t i = 0; i < passage->header_count && allowed->count > 0; i++) {
        const struct slice value = slice_trim(passage->headers[i].value);
        bool is_good = !is_named(passage->headers[i].name, header, attribute != SUBJECT);
        for (size_t j = 0; !is_good && j < allowed->count; j++)
            is_good = (attribute == SUBJECT ? is_subject
                                            : slice_equal_nocase)(value, allowed->items[j].octets);
        if (!is_good)
            return false;
    }
    return true;
}

static const char *forbids(struct stream *stream, enum way way, const struct passage *passage)
{
    (void)way;
    const struct attributes *attributes = package_control(stream, &package_msi);
    if (attributes == NULL)
        return NULL;
    if (!complies(passage, SUBJECT, "Subject", &attributes->allowed[SUBJECT]))
        return "its subject is not in msi/sb";
    if (!complies(passage, CLASS, stream->termination->core->resources->class_header,
                  &attributes->allowed[CLASS]))
        return "its class is not in msi/class";
    return complies(passage, PRIORITY, "Priority", &attributes->allowed[PRIORITY])
               ? NULL
               : "its priority is not that of msi/pri";
}

const struct gateway_package package_msi = {
    .name = "msi",
    .check_property = check_property,
    .read_control = read_control,
    .free_control = free_control,
    .forbids = forbids,
};
