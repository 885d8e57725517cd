#include "codec/h248/names.h"
#include "codec/h248/text/exact.h"
#include "codec/h248/text/parse.h"
#include "codec/h248/text/printer.h"
#include "util/utf8.h"

/* The parser takes such a line for the start of the next message. */
static bool has_header_line(struct slice text)
{
    for (slice_next_line(&text); text.len > 0; slice_next_line(&text)) {
        if (h248_text_starts(text))
            return true;
    }
    return false;
}

static const char *value_text(struct arena *arena, const struct h248_vocabulary *vocabulary,
                              const struct entry *definition, const OCTET_STRING_t *stored,
                              bool one_line)
{
    if (ber_is_verbatim(stored))
        return print_verbatim_text(arena, stored);
    const struct slice element = ber_string(stored);
    const bool bare = vocabulary->dialect == H248_BARE;
    const bool typed = definition != NULL && definition->type != VALUE_UNTYPED;
    if (bare && slice_is(element, "$"))
        return "$";
    struct h248_value value;
    struct error ignored;
    if (!h248_value_read(arena, vocabulary, definition, element, &value, &ignored))
        return h248_raw_text(arena, element);
    /* Without a table these would read back as a number. */
    if (!typed && (value.type == VALUE_ENUM || value.type == VALUE_OCTETS))
        return h248_raw_text(arena, element);

    const struct slice text =
        bare ? element : h248_value_text(arena, vocabulary->registry, definition, &value);
    const bool string = value.type == VALUE_STRING || value.type == VALUE_CHARACTER;
    const bool is_word =
        text.len > 0 && slice_is_word(text, H248_SAFE_CHARS) && text.ptr[0] != '\'';
    if (is_word && (!string || (bare && !typed)))
        return arena_copy(arena, text);
    if (slice_has(text, '"') || !utf8_is_printable(text, one_line ? "\t" : "\t\n") ||
        has_header_line(text))
        return h248_raw_text(arena, element);
    return arena_printf(arena, "\"%.*s\"", SLICE_ARG(text));
}

const char *h248_print_value(struct arena *arena, const struct h248_vocabulary *vocabulary,
                             const struct entry *definition, const OCTET_STRING_t *element)
{
    return value_text(arena, vocabulary, definition, element, true);
}

void print_values(struct printer *printer, const struct entry *definition,
                  struct h248_values values)
{
    static const char *const relations[] = {[Relation_greaterThan] = " > ",
                                            [Relation_smallerThan] = " < ",
                                            [Relation_unequalTo] = " # "};
    const char *open = " = ";
    const char *separator = ", ";
    const char *close = "";
    if (values.form == H248_RELATION && values.count == 1 && values.relation >= 0 &&
        values.relation <= Relation_unequalTo) {
        open = relations[values.relation];
    } else if (values.count == 0) {
        close = "$";
    } else if (values.form == H248_SUBLIST || (values.form == H248_RANGE && values.count == 2)) {
        open = " = [";
        separator = values.form == H248_RANGE ? ":" : ", ";
        close = "]";
    } else if (values.count > 1 || values.marked) {
        open = " = {";
        close = "}";
    }

    print_more(printer, "%s", open);
    for (int i = 0; i < values.count; i++) {
        print_more(printer, "%s", i > 0 ? separator : "");
        print_kept(printer, value_text(printer->arena, printer->vocabulary, definition,
                                       values.elements[i], printer->one_line));
    }
    print_more(printer, "%s", close);
}

void print_name(struct printer *printer, enum entry_kind kind, const PkgdName_t *name)
{
    print_item(printer, "%s",
               h248_item_text(printer->arena, printer->vocabulary->registry, kind, name));
}

void print_property(struct printer *printer, const PropertyParm_t *property)
{
    print_name(printer, ENTRY_PROPERTY, &property->name);
    print_values(printer,
                 h248_item_of(printer->vocabulary->registry, ENTRY_PROPERTY, &property->name),
                 h248_property_values(property));
}

void h248_print_property(struct buffer *out, const struct h248_vocabulary *vocabulary,
                         const PropertyParm_t *property)
{
    struct arena arena = {0};
    struct printer printer = {
        .out = out, .arena = &arena, .vocabulary = vocabulary, .compact = true};
    print_property(&printer, property);
    arena_free(&arena);
}

void print_properties(struct printer *printer, PropertyParm_t *const *properties, int count)
{
    for (int i = 0; i < count; i++)
        print_property(printer, properties[i]);
}
