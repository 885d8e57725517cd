#include "gateway/sieve/lexer.h"

#include "util/buffer.h"

static const char MULTI_LINE[] = "text:";

static struct slice rest_of(const struct sieve_lexer *lexer)
{
    return slice_skip(lexer->source, lexer->at);
}

/* NUL at the end. A script has no other. */
static char peek(const struct sieve_lexer *lexer)
{
    if (lexer->at >= lexer->source.len)
        return '\0';
    return lexer->source.ptr[lexer->at];
}

static size_t line_start(const struct sieve_lexer *lexer, size_t offset)
{
    while (offset > 0 && lexer->source.ptr[offset - 1] != '\n')
        offset--;
    return offset;
}

struct slice sieve_lexer_line(const struct sieve_lexer *lexer, size_t offset)
{
    struct slice rest = slice_skip(lexer->source, line_start(lexer, offset));
    return slice_next_line(&rest);
}

void sieve_lexer_locate(const struct sieve_lexer *lexer, size_t offset)
{
    size_t line = 1;
    for (size_t at = 0; at < offset; at++) {
        if (lexer->source.ptr[at] == '\n')
            line++;
    }
    error_prefix(lexer->error, "line %zu, column %zu", line,
                 offset - line_start(lexer, offset) + 1);
}

static struct slice take_line(struct sieve_lexer *lexer)
{
    struct slice rest = rest_of(lexer);
    const struct slice line = slice_next_line(&rest);
    lexer->at = lexer->source.len - rest.len;
    return line;
}

static bool skip_bracket_comment(struct sieve_lexer *lexer)
{
    const size_t start = lexer->at;
    for (lexer->at += 2; peek(lexer) != '\0'; lexer->at++) {
        if (slice_starts(rest_of(lexer), "*/")) {
            lexer->at += 2;
            return true;
        }
    }
    return SIEVE_FAIL_AT(lexer, start, "the comment has no end");
}

static bool skip_white_space(struct sieve_lexer *lexer)
{
    for (;;) {
        if (char_in(peek(lexer), " \t\r\n"))
            lexer->at++;
        else if (peek(lexer) == '#')
            take_line(lexer);
        else if (!slice_starts(rest_of(lexer), "/*"))
            return true;
        else if (!skip_bracket_comment(lexer))
            return false;
    }
}

static bool read_quoted(struct sieve_lexer *lexer, struct buffer *value)
{
    for (lexer->at++; peek(lexer) != '"'; lexer->at++) {
        if (peek(lexer) == '\\') {
            lexer->at++;
            if (char_in(peek(lexer), "\r\n"))
                return SIEVE_FAIL_AT(lexer, lexer->at - 1, "a backslash cannot end a line");
        }
        if (peek(lexer) == '\0')
            return SIEVE_FAIL_AT(lexer, lexer->token.offset, "the string has no closing quote");
        if (peek(lexer) == '\n')
            buffer_add_str(value, "\r\n");
        else if (peek(lexer) != '\r')
            buffer_add(value, slice_head(rest_of(lexer), 1));
    }
    lexer->at++;
    return true;
}

static bool read_multi_line(struct sieve_lexer *lexer, struct buffer *value)
{
    lexer->at += strlen(MULTI_LINE);
    const struct slice trailer = slice_trim(take_line(lexer));
    if (trailer.len > 0 && !slice_starts(trailer, "#"))
        return SIEVE_FAIL_AT(lexer, lexer->token.offset,
                             "only a hash comment may follow 'text:' on its line");
    while (peek(lexer) != '\0') {
        const struct slice line = take_line(lexer);
        if (slice_is(line, "."))
            return true;
        buffer_add(value, slice_starts(line, "..") ? slice_skip(line, 1) : line);
        buffer_add_str(value, "\r\n");
    }
    return SIEVE_FAIL_AT(lexer, lexer->token.offset, "no line with a single dot ends 'text:'");
}

static bool read_string(struct sieve_lexer *lexer)
{
    struct buffer value = {0};
    const bool ok =
        peek(lexer) == '"' ? read_quoted(lexer, &value) : read_multi_line(lexer, &value);
    lexer->token.kind = SIEVE_TOKEN_STRING;
    lexer->token.text = buffer_move(&value, lexer->arena);
    return ok;
}

static void end_token(struct sieve_lexer *lexer, enum sieve_token_kind kind)
{
    lexer->token.kind = kind;
    lexer->token.text = slice_skip(slice_head(lexer->source, lexer->at), lexer->token.offset);
}

/* The power of two that a quantifier stands for, or 0. */
static unsigned quantifier_bits(char c)
{
    if (char_in(c, "Kk"))
        return 10;
    if (char_in(c, "Mm"))
        return 20;
    return char_in(c, "Gg") ? 30 : 0;
}

static bool read_number(struct sieve_lexer *lexer)
{
    struct sieve_token *token = &lexer->token;
    while (char_is_digit(peek(lexer)))
        lexer->at++;
    end_token(lexer, SIEVE_TOKEN_NUMBER);
    const unsigned bits = quantifier_bits(peek(lexer));
    if (bits > 0)
        lexer->at++;
    if (!slice_to_unsigned(token->text, 10, UINT64_MAX >> bits, &token->number))
        return SIEVE_FAIL_AT(lexer, token->offset, "the number does not fit in 64 bits");
    token->number <<= bits;
    return true;
}

static bool starts_identifier(char c)
{
    return char_is_alpha(c) || c == '_';
}

static bool read_name(struct sieve_lexer *lexer)
{
    const bool is_tag = peek(lexer) == ':';
    if (is_tag)
        lexer->at++;
    if (!starts_identifier(peek(lexer)))
        return SIEVE_FAIL_AT(lexer, lexer->token.offset, "a name must follow the colon");
    while (starts_identifier(peek(lexer)) || char_is_digit(peek(lexer)))
        lexer->at++;
    end_token(lexer, is_tag ? SIEVE_TOKEN_TAG : SIEVE_TOKEN_IDENTIFIER);
    return true;
}

bool sieve_lexer_next(struct sieve_lexer *lexer)
{
    if (!skip_white_space(lexer))
        return false;
    lexer->token = (struct sieve_token){.kind = SIEVE_TOKEN_END, .offset = lexer->at};
    const char first = peek(lexer);
    if (first == '\0')
        return true;
    if (first == '"' || slice_starts_nocase(rest_of(lexer), MULTI_LINE))
        return read_string(lexer);
    if (char_is_digit(first))
        return read_number(lexer);
    if (first == ':' || starts_identifier(first))
        return read_name(lexer);
    if (char_in(first, "[](){},;")) {
        lexer->at++;
        end_token(lexer, SIEVE_TOKEN_SEPARATOR);
        return true;
    }
    if (first > ' ' && first <= '~')
        return SIEVE_FAIL_AT(lexer, lexer->at, "unexpected '%c'", first);
    return SIEVE_FAIL_AT(lexer, lexer->at, "octet 0x%02x is allowed only in strings and comments",
                         slice_octet(lexer->source, lexer->at));
}

bool sieve_lexer_start(struct sieve_lexer *lexer)
{
    for (size_t at = 0; at < lexer->source.len; at++) {
        const struct slice rest = slice_skip(lexer->source, at);
        if (rest.ptr[0] == '\0')
            return SIEVE_FAIL_AT(lexer, at, "a script cannot hold NUL");
        if (rest.ptr[0] == '\r' && !slice_starts(rest, "\r\n"))
            return SIEVE_FAIL_AT(lexer, at, "CR without LF; end lines with CRLF or LF");
    }
    return sieve_lexer_next(lexer);
}
