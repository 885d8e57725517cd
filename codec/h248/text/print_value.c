#include "codec/h248/names.h"
#include "codec/h248/text/printer.h"
#include "util/utf8.h"

static const char *raw_text(struct arena *arena, struct slice octets)
{
    struct buffer text = {0};
    buffer_add_str(&text, "'");
    buffer_add_hex(&text, octets);
    buffer_add_str(&text, "'H");
    return buffer_move(&text, arena).ptr;
}

static const char *value_text(struct arena *arena, const struct h248_vocabulary *vocabulary,
                              const struct entry *definition, struct slice element, bool one_line)
{
    const bool bare = vocabulary->dialect == H248_BARE;
    const bool typed = definition != NULL && definition->type != VALUE_UNTYPED;
    if (bare && slice_is(element, "$"))
        return "$";
    struct h248_value value;
    struct error ignored;
    if (!h248_value_read(arena, vocabulary, definition, element, &value, &ignored))
        return raw_text(arena, element);
    /* Without a table these would read back as a number. */
    if (!typed && (value.type == VALUE_ENUM || value.type == VALUE_OCTETS))
        return raw_text(arena, element);

    const struct slice text =
        bare ? element : h248_value_text(arena, vocabulary->registry, definition, &value);
    const bool string = value.type == VALUE_STRING || value.type == VALUE_CHARACTER;
    const bool is_word =
        text.len > 0 && slice_is_word(text, H248_SAFE_CHARS) && text.ptr[0] != '\'';
    if (is_word && (!string || (bare && !typed)))
        return arena_copy(arena, text);
    if (slice_has(text, '"') || !utf8_is_printable(text, one_line ? "\t" : "\t\n"))
        return raw_text(arena, element);
    return arena_printf(arena, "\"%.*s\"", SLICE_ARG(text));
}

const char *h248_print_value(struct arena *arena, const struct h248_vocabulary *vocabulary,
                             const struct entry *definition, const OCTET_STRING_t *element)
{
    return value_text(arena, vocabulary, definition, ber_string(element), true);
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
    } else if (values.count > 1) {
        open = " = {";
        close = "}";
    }

    print_more(printer, "%s", open);
    for (int i = 0; i < values.count; i++)
        print_more(printer, "%s%s", i > 0 ? separator : "",
                   value_text(printer->arena, printer->vocabulary, definition,
                              ber_string(values.elements[i]), printer->one_line));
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

void print_properties(struct printer *printer, PropertyParm_t *const *properties, int count)
{
    for (int i = 0; i < count; i++)
        print_property(printer, properties[i]);
}
