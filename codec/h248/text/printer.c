#include "codec/h248/text/printer.h"

#include "codec/h248/ids.h"
#include "util/utf8.h"

enum {
    INDENT = 2
};

static PRINTF_LIKE(2, 0) void add_text(struct printer *printer, const char *format,
                                       va_list arguments)
{
    struct buffer *out = printer->out;
    size_t kept = out->len;
    buffer_vprintf(out, format, arguments);
    if (!printer->compact)
        return;
    for (size_t i = kept; i < out->len; i++) {
        if (!char_in(out->data[i], " \n"))
            out->data[kept++] = out->data[i];
    }
    out->len = kept;
}

void print_kept(struct printer *printer, const char *text)
{
    buffer_add_str(printer->out, text);
}

const char *print_token_text(const struct printer *printer, enum token token)
{
    return printer->compact ? token_compact_name(token) : token_name(token);
}

const char *print_termination_text(const struct printer *printer, const TerminationID_t *id)
{
    return h248_termination_text(printer->arena, printer->vocabulary->registry, id);
}

const char *print_verbatim_text(struct arena *arena, const OCTET_STRING_t *string)
{
    struct buffer text = {0};
    utf8_escape(&text, ber_string(string), "\t\n");
    return buffer_move(&text, arena).ptr;
}

void print_open(struct printer *printer)
{
    printer->depth++;
    printer->empty = true;
}

void print_title(struct printer *printer, enum entry_kind kind, int64_t code)
{
    const struct registry *registry = printer->vocabulary->registry;
    const struct entry *entry =
        registry != NULL ? registry_by_id(registry, NULL, kind, code) : NULL;
    if (entry != NULL && entry->title != NULL && printer->comments)
        printer->remark = arena_printf(printer->arena, "%s: %s", entry->name, entry->title);
}

void print_indent(struct printer *printer)
{
    if (printer->remark != NULL)
        print_more(printer, " ; %s", printer->remark);
    printer->remark = NULL;
    print_more(printer, "\n%*s", printer->depth * INDENT, "");
}

void print_close_optional(struct printer *printer)
{
    printer->depth--;
    if (!printer->empty) {
        print_indent(printer);
        print_more(printer, "}");
    }
    printer->empty = false;
}

void print_close(struct printer *printer)
{
    if (printer->empty)
        print_more(printer, " { }");
    print_close_optional(printer);
}

void print_item(struct printer *printer, const char *format, ...)
{
    /* The opening brace waits for the first item. Transactions have no commas between them. */
    if (printer->depth > 0)
        print_more(printer, printer->empty ? " {" : ",");
    printer->empty = false;
    print_indent(printer);

    va_list arguments;
    va_start(arguments, format);
    add_text(printer, format, arguments);
    va_end(arguments);
}

void print_more(struct printer *printer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_text(printer, format, arguments);
    va_end(arguments);
}

void print_token(struct printer *printer, enum token token)
{
    print_item(printer, "%s", print_token_text(printer, token));
}

void print_setting(struct printer *printer, enum token token, const char *value)
{
    if (value != NULL)
        print_item(printer, "%s = %s", print_token_text(printer, token), value);
}

void print_number(struct printer *printer, enum token token, const long *value)
{
    if (value != NULL)
        print_item(printer, "%s = %ld", print_token_text(printer, token), *value);
}

const char *print_member_text(struct printer *printer, const struct token_set *set, long value)
{
    if (value >= 0 && (size_t)value < set->count)
        return print_token_text(printer, set->tokens[value]);
    char extension[TOKEN_EXTENSION_SIZE];
    if (token_unpack_extension(value, extension))
        return arena_copy(printer->arena, slice_str(extension));
    return arena_printf(printer->arena, "%ld", value);
}

void print_member(struct printer *printer, enum token token, const struct token_set *set,
                  const long *value)
{
    if (value != NULL)
        print_setting(printer, token, print_member_text(printer, set, *value));
}

void print_switch(struct printer *printer, enum token token, const BOOLEAN_t *value)
{
    if (value != NULL)
        print_setting(printer, token, print_token_text(printer, *value ? TOKEN_ON : TOKEN_OFF));
}

void print_request_id(struct printer *printer, enum token token, const RequestID_t *id)
{
    if (id != NULL)
        print_setting(printer, token,
                      *id == H248_REQUEST_ALL ? "*" : arena_printf(printer->arena, "%lu", *id));
}

const char *print_safe_text(struct printer *printer, const IA5String_t *string, const char *others)
{
    return arena_mask(printer->arena, ber_string(string), others);
}

const char *print_time_text(struct printer *printer, const TimeNotation_t *time)
{
    char *text = arena_copy(printer->arena, slice_str("00000000T00000000"));
    const IA5String_t *halves[] = {&time->date, &time->time};
    for (size_t half = 0; half < COUNT_OF(halves); half++) {
        const struct slice digits = ber_string(halves[half]);
        for (size_t i = 0; i < digits.len; i++) {
            if (char_is_digit(digits.ptr[i]))
                text[half * (digits.len + 1) + i] = digits.ptr[i];
        }
    }
    return text;
}

void print_terminations(struct printer *printer, TerminationID_t *const *ids, int count,
                        const char *brackets, bool always)
{
    const bool bracketed = always || count != 1;
    if (bracketed)
        print_more(printer, " %c", brackets[0]);
    for (int i = 0; i < count; i++)
        print_more(printer, "%s %s", i > 0 ? "," : "", print_termination_text(printer, ids[i]));
    if (bracketed)
        print_more(printer, " %c", brackets[1]);
}
