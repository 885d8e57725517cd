#include "codec/packages/layout.h"

#include <inttypes.h>

#include "codec/packages/rows.h"

enum {
    MAX_NAME = 64,
    MAX_BITS = 64,
    DIGIT_MAP_LENGTH = 2,
};

struct field {
    struct slice before; /* the fixed text in front of it */
    unsigned bits;
    unsigned shift;
    unsigned base; /* 2, 10 or 16 */
};

struct layout_row {
    enum layout_kind kind;
    struct slice pattern;
    struct field fields[LAYOUT_MAX_FIELDS];
    size_t field_count;
    struct slice after; /* the fixed text behind the last field */
    struct layout_id base;
    size_t line;
};

static uint64_t low_bits(unsigned count)
{
    return count < MAX_BITS ? (UINT64_C(1) << count) - 1 : UINT64_MAX;
}

static unsigned total_bits(const struct layout_row *row)
{
    return row->field_count > 0 ? row->fields[0].shift + row->fields[0].bits : 0;
}

/* Loading */

struct loader {
    struct layout *layout;
    struct arena *arena;
    size_t first_row; /* of this file */
};

static bool read_field(struct slice text, struct field *field)
{
    const struct slice last = slice_skip(text, text.len - (text.len > 0));
    field->base = slice_is_nocase(last, "b") ? 2 : slice_is_nocase(last, "x") ? 16 : 10;
    uint64_t bits = 0;
    if (!slice_to_unsigned(slice_head(text, text.len - (field->base != 10)), 10, MAX_BITS, &bits))
        return false;
    field->bits = bits & UINT8_MAX;
    return bits > 0;
}

static bool check_fixed_text(const struct layout_row *row, struct slice text, struct error *error)
{
    if (!slice_is_word(text, row->kind == LAYOUT_TERMINATION ? "/_$*@.-" : "_"))
        return FAIL(error, "\"%.*s\" has a character that a name cannot have", SLICE_ARG(text));
    if (row->field_count == 0 || text.len == 0)
        return true;
    const int digit = char_hex_value(text.ptr[0]);
    if (digit >= 0 && (unsigned)digit < row->fields[row->field_count - 1].base)
        return FAIL(error, "\"%.*s\" would read as more digits of the field before it",
                    SLICE_ARG(text));
    return true;
}

static bool read_pattern(struct layout_row *row, struct error *error)
{
    struct slice rest = row->pattern;
    if (rest.len == 0 || rest.len > MAX_NAME || slice_is_nocase(rest, "ROOT"))
        return FAIL(error, "the row needs a name of up to %d characters, other than ROOT",
                    MAX_NAME);
    for (row->after = slice_cut(&rest, '{'); rest.ptr != NULL; row->after = slice_cut(&rest, '{')) {
        if (!check_fixed_text(row, row->after, error))
            return false;
        if (row->field_count == LAYOUT_MAX_FIELDS)
            return FAIL(error, "the name is over the limit of %d fields", LAYOUT_MAX_FIELDS);
        if (row->field_count > 0 && row->after.len == 0)
            return FAIL(error, "two fields need a separator between them");
        struct field *field = &row->fields[row->field_count++];
        field->before = row->after;
        const struct slice text = slice_cut(&rest, '}');
        if (rest.ptr == NULL || !read_field(text, field))
            return FAIL(error, "a field is a number of bits in braces, such as {8}, {8x} or {8b}");
    }
    for (size_t i = row->field_count; i > 1; i--)
        row->fields[i - 2].shift = row->fields[i - 1].shift + row->fields[i - 1].bits;
    return check_fixed_text(row, row->after, error);
}

static bool read_base(struct layout_row *row, struct slice text, struct error *error)
{
    const struct slice digits = slice_skip(text, 2);
    row->base.length = digits.len / 2;
    if (!slice_starts_nocase(text, "0x") || digits.len % 2 != 0 || digits.len > MAX_BITS / 4 ||
        !slice_to_unsigned(digits, 16, UINT64_MAX, &row->base.number))
        return FAIL(error, "\"%.*s\" is not an ID: 0x, and two digits for each of 1 to 8 octets",
                    SLICE_ARG(text));
    if (row->kind == LAYOUT_DIGIT_MAP && row->base.length != DIGIT_MAP_LENGTH)
        return FAIL(error, "the ID of a digit map has two octets");
    if (total_bits(row) > 8 * row->base.length)
        return FAIL(error, "the fields have %u bits, and the ID only %zu", total_bits(row),
                    8 * row->base.length);
    if (row->base.number & low_bits(total_bits(row)))
        return FAIL(error, "the low %u bits of the ID belong to the fields, and must be 0",
                    total_bits(row));
    return true;
}

static bool read_wildcard(struct layout_row *row, struct slice text, struct error *error)
{
    int64_t octet = 0;
    struct slice value = text;
    if (!slice_is_nocase(slice_trim(slice_cut(&value, '=')), "wildcard") ||
        !slice_to_integer(slice_trim(value), &octet) || octet < 0 || octet > UINT8_MAX)
        return FAIL(error, "\"%.*s\" is not a setting such as wildcard=0x5c", SLICE_ARG(text));
    if (row->kind != LAYOUT_TERMINATION || row->field_count > 0 ||
        row->base.wildcard_count == LAYOUT_MAX_FIELDS)
        return FAIL(error, "only a termination without fields takes wildcards, up to %d",
                    LAYOUT_MAX_FIELDS);
    row->base.wildcards[row->base.wildcard_count++] = (uint8_t)octet;
    return true;
}

static bool read_row(void *context, size_t line, struct slice text, struct error *error)
{
    const struct loader *loader = context;
    struct layout *layout = loader->layout;
    struct layout_row row = {.line = line};
    const struct slice keyword = row_next_field(&text);
    if (slice_is_nocase(keyword, "digitmap"))
        row.kind = LAYOUT_DIGIT_MAP;
    else if (!slice_is_nocase(keyword, "termination"))
        return FAIL(error, "\"%.*s\" starts no row: expected termination or digitmap",
                    SLICE_ARG(keyword));
    row.pattern = arena_slice(loader->arena, row_next_field(&text));
    if (!read_pattern(&row, error) || !read_base(&row, row_next_field(&text), error))
        return false;
    for (struct slice field = row_next_field(&text); field.len > 0; field = row_next_field(&text)) {
        if (!read_wildcard(&row, field, error))
            return false;
    }

    for (size_t i = loader->first_row; i < layout->count; i++) {
        const struct layout_row *other = &layout->rows[i];
        if (other->kind == row.kind && slice_equal_nocase(other->pattern, row.pattern))
            return FAIL(error, "%s is already defined on line %zu", row.pattern.ptr, other->line);
    }
    if (layout->count == LAYOUT_MAX_ROWS)
        return FAIL(error, "the layout is over the limit of %d rows", LAYOUT_MAX_ROWS);
    layout->rows = arena_extend(loader->arena, layout->rows, layout->count, sizeof row);
    layout->rows[layout->count++] = row;
    return true;
}

bool layout_load(struct layout *layout, struct arena *arena, const char *file, struct slice text,
                 struct error *error)
{
    struct loader loader = {layout, arena, layout->count};
    return rows_read(file, text, read_row, &loader, error);
}

/* From a name to an ID */

static bool take_text(struct slice *name, struct slice text)
{
    if (!slice_equal_nocase(slice_head(*name, text.len), text))
        return false;
    *name = slice_skip(*name, text.len);
    return true;
}

/* Hexadecimal and binary fields have a fixed width. Decimal ones have no zeros in front. */
static size_t field_width(const struct field *field)
{
    return field->base == 2 ? field->bits : field->base == 16 ? (field->bits + 3) / 4 : 0;
}

static bool take_number(struct slice *name, const struct field *field, uint64_t *number)
{
    size_t count = 0;
    *number = 0;
    for (; count < name->len; count++) {
        const int digit = char_hex_value(name->ptr[count]);
        if (digit < 0 || (unsigned)digit >= field->base)
            break;
        if (__builtin_mul_overflow(*number, field->base, number) ||
            __builtin_add_overflow(*number, digit, number))
            return false;
    }
    const bool well_formed = field->base != 10 ? count == field_width(field)
                                               : count == 1 || (count > 1 && name->ptr[0] != '0');
    *name = slice_skip(*name, count);
    return well_formed && *number <= low_bits(field->bits);
}

static uint8_t top_bit(const struct field *field)
{
    return (field->shift + field->bits - 1) & H248_WILDCARD_POSITION;
}

static bool row_id(const struct layout_row *row, struct slice name, struct layout_id *id)
{
    *id = row->base;
    for (size_t i = 0; i < row->field_count; i++) {
        const struct field *field = &row->fields[i];
        if (!take_text(&name, field->before))
            return false;
        const bool all = take_text(&name, slice_str("*"));
        uint64_t number = 0;
        if (all || take_text(&name, slice_str("$"))) {
            /* A name that ends at a wildcard leaves all the later fields open too. */
            const bool below = name.len == 0 && i + 1 < row->field_count;
            id->wildcards[id->wildcard_count++] =
                top_bit(field) | (all ? H248_WILDCARD_ALL : 0) | (below ? H248_WILDCARD_BELOW : 0);
            if (below || row->kind != LAYOUT_TERMINATION)
                return row->kind == LAYOUT_TERMINATION;
        } else if (!take_number(&name, field, &number)) {
            return false;
        }
        id->number |= number << field->shift;
    }
    return slice_equal_nocase(name, row->after);
}

bool layout_find_id(const struct layout *layout, enum layout_kind kind, struct slice name,
                    struct layout_id *id)
{
    for (size_t i = layout->count; i > 0; i--) {
        if (layout->rows[i - 1].kind == kind && row_id(&layout->rows[i - 1], name, id))
            return true;
    }
    return false;
}

/* From an ID to a name */

static void add_number(struct buffer *name, const struct field *field, uint64_t number)
{
    if (field->base == 10)
        buffer_printf(name, "%" PRIu64, number);
    else if (field->base == 16)
        buffer_printf(name, "%0*" PRIx64, (int)field_width(field), number);
    for (unsigned bit = field->bits; field->base == 2 && bit > 0; bit--)
        buffer_add_str(name, number >> (bit - 1) & 1U ? "1" : "0");
}

static void add_name(struct buffer *name, const struct layout_row *row, const struct layout_id *id)
{
    size_t used = 0;
    for (size_t i = 0; i < row->field_count; i++) {
        const struct field *field = &row->fields[i];
        buffer_add(name, field->before);
        if (used == id->wildcard_count ||
            (id->wildcards[used] & H248_WILDCARD_POSITION) != top_bit(field)) {
            add_number(name, field, id->number >> field->shift & low_bits(field->bits));
            continue;
        }
        buffer_add_str(name, id->wildcards[used] & H248_WILDCARD_ALL ? "*" : "$");
        if (id->wildcards[used++] & H248_WILDCARD_BELOW)
            return;
    }
    buffer_add(name, row->after);
}

static bool same_id(const struct layout_id *a, const struct layout_id *b)
{
    return a->number == b->number && a->length == b->length &&
           slice_equal(slice_of(a->wildcards, a->wildcard_count),
                       slice_of(b->wildcards, b->wildcard_count));
}

const char *layout_find_name(const struct layout *layout, struct arena *arena,
                             enum layout_kind kind, const struct layout_id *id)
{
    for (size_t i = layout->count; i > 0; i--) {
        const struct layout_row *row = &layout->rows[i - 1];
        if (row->kind != kind || row->base.length != id->length ||
            row->base.number != (id->number & ~low_bits(total_bits(row))))
            continue;
        struct buffer text = {0};
        add_name(&text, row, id);
        const struct slice name = buffer_move(&text, arena);
        struct layout_id again;
        if (layout_find_id(layout, kind, name, &again) && same_id(id, &again))
            return name.ptr;
    }
    return NULL;
}
