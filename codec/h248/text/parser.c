#include "codec/h248/text/parser.h"

#include <inttypes.h>

#include "codec/h248/text/exact.h"
#include "util/utf8.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE "\xc2\xa0"

/* Faults and findings */

struct h248_position parse_position(const struct parser *parser, size_t offset_in_source)
{
    struct h248_position position = parser->origin;
    const struct slice before = slice_head(parser->source, offset_in_source);
    const size_t start = slice_starts(before, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0;
    for (size_t i = start; i < before.len; i++) {
        const uint8_t octet = slice_octet(before, i);
        if (octet == '\r' || (octet == '\n' && (i == 0 || before.ptr[i - 1] != '\r')))
            position = (struct h248_position){position.line + 1, 1};
        else if (octet != '\n' && (octet & 0xc0U) != 0x80)
            position.column++;
    }
    return position;
}

static bool in_source(const struct parser *parser)
{
    return parser->text.ptr == parser->source.ptr;
}

static size_t source_offset(const struct parser *parser, size_t at)
{
    return in_source(parser) ? at : parser->item;
}

void parse_fail(struct parser *parser, size_t at, const char *format, ...)
{
    if (parser->failed)
        return;
    va_list arguments;
    va_start(arguments, format);
    parser->fault->reason = arena_vprintf(parser->arena, format, arguments);
    va_end(arguments);
    parser->fault->offset = source_offset(parser, at);
    parser->failed = true;
    if (parser->is_cut && in_source(parser) && parser->at + parser->word.len >= parser->text.len) {
        parser->fault->reason = arena_printf(
            parser->arena, "the message is over the limit of %d octets", H248_MAX_TEXT_SIZE);
        parser->fault->offset = 0;
    }
    parser->word = SLICE_NONE;
}

static const char *next_token_text(const struct parser *parser)
{
    const struct slice rest = parse_rest(parser);
    if (rest.len == 0)
        return in_source(parser) ? "the end of the text" : "the end of the line";
    if (parser->word.len > 0)
        return utf8_quote(parser->arena, parser->word);
    size_t length = 1;
    while (length < rest.len && (slice_octet(rest, length) & 0xc0U) == 0x80)
        length++;
    return rest.ptr[0] == '"' ? "a quoted string"
                              : utf8_quote(parser->arena, slice_head(rest, length));
}

void parse_expected(struct parser *parser, const char *what)
{
    if (!parser->failed)
        parse_fail(parser, parser->at, "expected %s, found %s", what, next_token_text(parser));
}

static PRINTF_LIKE(4, 0) void report(struct parser *parser, enum h248_level level, bool text_only,
                                     const char *format, va_list arguments)
{
    struct h248_finding *finding =
        parser->failed ? NULL : h248_finding_add(parser->findings, level, format, arguments);
    if (finding == NULL)
        return;
    finding->position = parse_position(parser, source_offset(parser, parser->last));
    finding->text_only = text_only;
}

void parse_bent(struct parser *parser, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(parser, H248_WARNING, false, format, arguments);
    va_end(arguments);
}

void parse_text_only(struct parser *parser, enum h248_level level, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(parser, level, true, format, arguments);
    va_end(arguments);
}

/* Tokens */

static size_t word_length(struct slice text)
{
    size_t length = 0;
    while (length < text.len &&
           (char_is_alpha(text.ptr[length]) || char_is_digit(text.ptr[length]) ||
            char_in(text.ptr[length], H248_SAFE_CHARS)))
        length++;
    return length;
}

/* The length of the white space character or the comment at the front of `text`, or 0. */
static size_t space_length(struct slice text)
{
    if (text.len == 0)
        return 0;
    if (text.ptr[0] == ';')
        return slice_next_line(&text).len;
    if (slice_octet(text, 0) < 0x80)
        return char_in(text.ptr[0], " \t\r\n\f\v");
    if (slice_starts(text, BYTE_ORDER_MARK))
        return strlen(BYTE_ORDER_MARK);
    return slice_starts(text, NO_BREAK_SPACE) ? strlen(NO_BREAK_SPACE) : 0;
}

static void note_space(struct parser *parser, struct slice space)
{
    const size_t last = parser->last;
    parser->last = parser->at;
    if (space.ptr[0] == '\0') {
        parse_bent(parser, "a NUL octet follows the message");
    } else if (char_in(space.ptr[0], "\f\v") || slice_is(space, NO_BREAK_SPACE)) {
        parse_bent(parser, "a form feed, vertical tab or no-break space stands for a space");
    } else if (parser->is_file && in_source(parser) && slice_starts(space, H248_EXACT_COMMENT)) {
        parser->comments = arena_extend(parser->arena, parser->comments, parser->comment_count,
                                        sizeof *parser->comments);
        parser->comments[parser->comment_count++] = space;
    }
    parser->last = last;
}

void parse_move(struct parser *parser, size_t to)
{
    if (parser->failed)
        return;
    parser->last = parser->at;
    for (parser->at = to; parser->at < parser->text.len;) {
        const struct slice rest = parse_rest(parser);
        /* Senders in C count the end of their string in. */
        const bool padding = rest.ptr[0] == '\0' && parser->depth == 0 && to > 0;
        const size_t length = padding ? 1 : space_length(rest);
        if (length == 0)
            break;
        note_space(parser, slice_head(rest, length));
        parser->at += length;
    }
    parser->spaced = parser->at > to;
    parser->word = slice_head(parse_rest(parser), word_length(parse_rest(parser)));
    if (parser->in_parentheses)
        parser->word = slice_head(parser->word, slice_find(parser->word, slice_str(")")));
}

struct slice parse_rest(const struct parser *parser)
{
    return slice_skip(parser->text, parser->failed ? parser->text.len : parser->at);
}

static char first_of(struct slice text)
{
    if (text.len == 0)
        return '\0';
    return text.ptr[0];
}

char parse_peek(const struct parser *parser)
{
    return first_of(parse_rest(parser));
}

char parse_peek_past_word(const struct parser *parser)
{
    struct slice rest = slice_skip(parse_rest(parser), parser->word.len);
    for (size_t length = space_length(rest); length > 0; length = space_length(rest))
        rest = slice_skip(rest, length);
    return first_of(rest);
}

bool parse_take_char(struct parser *parser, char wanted)
{
    if (parse_peek(parser) != wanted)
        return false;
    parse_move(parser, parser->at + 1);
    return true;
}

bool parse_take(struct parser *parser, enum token token)
{
    if (!token_matches(token, parser->word))
        return false;
    parse_move(parser, parser->at + parser->word.len);
    return true;
}

void parse_char(struct parser *parser, char wanted)
{
    const char text[] = {'"', wanted, '"', '\0'};
    if (!parse_take_char(parser, wanted))
        parse_expected(parser, text);
}

void parse_token(struct parser *parser, enum token token)
{
    if (!parse_take(parser, token))
        parse_expected(parser, token_name(token));
}

bool parse_take_setting(struct parser *parser, enum token token)
{
    return token_matches(token, parser->word) && parse_peek_past_word(parser) == '=' &&
           parse_take(parser, token) && parse_take_char(parser, '=');
}

int parse_take_member(struct parser *parser, const struct token_set *set)
{
    const int index = token_find(set, parser->word);
    if (index >= 0)
        parse_move(parser, parser->at + parser->word.len);
    return index;
}

struct slice parse_word(struct parser *parser, const char *what)
{
    const struct slice word = parser->word;
    if (word.len == 0)
        parse_expected(parser, what);
    parse_move(parser, parser->at + word.len);
    return word;
}

struct slice parse_joined(struct parser *parser, char separator, const char *what)
{
    enum {
        MOST_PIECES = 5
    };
    const size_t start = parser->at;
    struct slice word = parse_word(parser, what);
    for (int pieces = 1; pieces < MOST_PIECES && word.len > 0 && parser->word.len > 0; pieces++) {
        if (word.ptr[word.len - 1] != separator && parser->word.ptr[0] != separator)
            break;
        const struct slice more = parse_word(parser, what);
        word = slice_str(arena_printf(parser->arena, "%.*s%.*s", SLICE_ARG(word), SLICE_ARG(more)));
        parse_bent(parser, "white space stands beside a \"%c\"", separator);
    }
    parser->last = start;
    return word;
}

struct slice parse_quoted(struct parser *parser)
{
    const size_t start = parser->at;
    const struct slice inside = slice_skip(parse_rest(parser), 1);
    size_t length = 0;
    while (
        length < inside.len && inside.ptr[length] != '"' &&
        !(char_in(inside.ptr[length], "\r\n") && h248_text_starts(slice_skip(inside, length + 1))))
        length++;
    if (length == inside.len || inside.ptr[length] != '"') {
        parser->at = size_min(start + 1 + length, parser->text.len);
        parse_fail(parser, start, "this quoted string never ends");
        return SLICE_NONE;
    }
    const struct slice contents = slice_head(inside, length);
    parse_move(parser, start + length + 2);
    if (!utf8_is_printable(contents, parser->fault->version < 3 ? "\t" : "\t\r\n"))
        parse_bent(parser, "a quoted string holds a line end, a control character or bad UTF-8");
    return contents;
}

uint32_t parse_digits(struct parser *parser, struct slice digits, uint32_t max, const char *what)
{
    uint64_t number = 0;
    if (!parser->failed && !slice_to_unsigned(digits, 10, max, &number))
        parse_fail(parser, parser->last, "expected %s from 0 to %" PRIu32 ", found %s", what, max,
                   utf8_quote(parser->arena, digits));
    return number & UINT32_MAX;
}

uint32_t parse_number(struct parser *parser, uint32_t max, const char *what)
{
    return parse_digits(parser, parse_word(parser, what), max, what);
}

long parse_member(struct parser *parser, const struct token_set *set, const char *what)
{
    int64_t number = parse_take_member(parser, set);
    const struct slice word = parser->word;
    if (number >= 0)
        return number;
    if (set->takes_extensions && token_is_extension(word)) {
        parse_word(parser, what);
        parse_text_only(parser, H248_NOTE, "%.*s is a vendor's extension", SLICE_ARG(word));
        return token_pack_extension(word);
    }
    if (slice_to_integer(word, &number) && number >= INT32_MIN && number <= INT32_MAX) {
        parse_word(parser, what);
        parse_bent(parser, "the number %" PRId64 " stands for %s", number, what);
        return number;
    }
    struct buffer choices = {0};
    buffer_printf(&choices, "%s (", what);
    for (size_t i = 0; i < set->count; i++) {
        if (i == 0 || set->tokens[i] != set->tokens[i - 1])
            buffer_printf(&choices, "%s%s", i > 0 ? ", " : "", token_name(set->tokens[i]));
    }
    buffer_add_str(&choices, ")");
    parse_expected(parser, buffer_str(&choices));
    buffer_free(&choices);
    return 0;
}

BOOLEAN_t parse_switch(struct parser *parser)
{
    const int index = parse_take_member(parser, &token_switches);
    if (index < 0)
        parse_expected(parser, "ON or OFF");
    return index > 0;
}

/* Lists */

struct list parse_open(struct parser *parser, const char *owner, unsigned flags)
{
    const struct list list = {.owner = owner, .flags = flags, .opened_at = parser->at};
    const char opener = flags & LIST_SQUARE ? '[' : '{';
    if (flags & LIST_OPTIONAL && parse_peek(parser) != opener)
        return (struct list){.closed = true};
    if (++parser->depth > H248_MAX_TEXT_DEPTH)
        parse_fail(parser, parser->at, "nesting is over the limit of %d levels",
                   H248_MAX_TEXT_DEPTH);
    parse_char(parser, opener);
    return list;
}

struct list parse_open_parameters(struct parser *parser, const char *owner)
{
    if (parse_peek(parser) != '(' || parser->in_parentheses)
        return parse_open(parser, owner, LIST_OPTIONAL);
    const struct list list = {.owner = owner, .flags = LIST_ROUND, .opened_at = parser->at};
    parser->in_parentheses = true;
    parser->depth++;
    parse_char(parser, '(');
    parse_bent(parser, "parentheses stand for the braces of %s", owner);
    return list;
}

static void refuse_list_end(struct parser *parser, const struct list *list, char closer)
{
    const size_t line = parse_position(parser, source_offset(parser, list->opened_at)).line;
    parse_expected(parser, arena_printf(parser->arena, "\",\" or the \"%c\" of %s from line %zu",
                                        closer, list->owner, line));
}

bool parse_next(struct parser *parser, struct list *list)
{
    if (parser->failed || list->closed)
        return false;
    char closer = list->flags & LIST_SQUARE ? ']' : '}';
    if (list->flags & LIST_ROUND)
        closer = ')';
    const bool comma = list->count > 0 && parse_take_char(parser, ',');
    if (parse_peek(parser) == closer) {
        if (comma)
            parse_bent(parser, "a comma ends a list");
        else if (list->count == 0 && !(list->flags & LIST_MAY_BE_EMPTY))
            parse_bent(parser, "%s has nothing between its brackets", list->owner);
        parser->depth--;
        parser->in_parentheses &= !(list->flags & LIST_ROUND);
        list->closed = parse_take_char(parser, closer);
        return false;
    }
    if (list->count > 0 && !comma)
        refuse_list_end(parser, list, closer);
    list->count++;
    parser->item = source_offset(parser, parser->at);
    return !parser->failed;
}

/* Building */

static void *mark(struct parser *parser, void *part)
{
    if (parser->findings != NULL) {
        parser->marks =
            arena_extend(parser->arena, parser->marks, parser->mark_count, sizeof *parser->marks);
        parser->marks[parser->mark_count++] = (struct mark){part, parser->item};
    }
    return part;
}

void *parse_new(struct parser *parser, size_t size)
{
    return mark(parser, arena_new(parser->arena, size));
}

void *parse_append(struct parser *parser, void *list, size_t size)
{
    const ber_list *elements = list;
    if (elements->count >= BER_MAX_LIST)
        parse_fail(parser, parser->at, "the list is over the limit of %d elements", BER_MAX_LIST);
    return mark(parser, ber_list_add(parser->arena, list, size));
}

void *parse_new_once(struct parser *parser, const void *existing, size_t size)
{
    if (existing != NULL) {
        const struct slice item = slice_skip(parser->source, parser->item);
        parse_fail(parser, parser->item, "%.*s appears twice, and may only once",
                   SLICE_ARG(slice_head(item, word_length(item))));
    }
    return parse_new(parser, size);
}

void parse_number_once(struct parser *parser, long **member, uint32_t max, const char *what)
{
    PARSE_ONCE(parser, *member);
    **member = parse_number(parser, max, what);
}

void parse_member_once(struct parser *parser, long **member, const struct token_set *set,
                       const char *what)
{
    PARSE_ONCE(parser, *member);
    **member = parse_member(parser, set, what);
}

void parse_switch_once(struct parser *parser, BOOLEAN_t **member)
{
    PARSE_ONCE(parser, *member);
    **member = parse_switch(parser);
}
