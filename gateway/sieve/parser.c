#include "gateway/sieve/parser.h"

#include "gateway/sieve/encoded.h"

enum {
    LONGEST_SHOWN = 60
};

bool sieve_sees(const struct sieve_parser *parser, const char *text)
{
    const struct sieve_token *token = &parser->lexer.token;
    return token->kind != SIEVE_TOKEN_STRING && slice_is_nocase(token->text, text);
}

const char *sieve_shown(struct sieve_parser *parser, struct slice text)
{
    struct arena *arena = parser->lexer.arena;
    const char *masked =
        arena_mask(arena, slice_head(text, LONGEST_SHOWN), " !#$%&'()*+,-./:;<=>@[]_{}");
    return arena_printf(arena, "'%s%s'", masked, text.len > LONGEST_SHOWN ? "..." : "");
}

bool sieve_unexpected(struct sieve_parser *parser, const char *wanted)
{
    const struct sieve_token *token = &parser->lexer.token;
    const char *found = sieve_shown(parser, token->text);
    if (token->kind == SIEVE_TOKEN_END)
        found = "the end of the script";
    else if (token->kind == SIEVE_TOKEN_STRING)
        found = "a string";
    return SIEVE_FAIL_AT(&parser->lexer, token->offset, "expected %s, found %s", wanted, found);
}

bool sieve_expect(struct sieve_parser *parser, const char *text)
{
    if (!sieve_sees(parser, text))
        return sieve_unexpected(parser, sieve_shown(parser, slice_str(text)));
    return sieve_lexer_next(&parser->lexer);
}

static bool parse_checked(struct sieve_parser *parser, sieve_string_check *check,
                          struct slice *value)
{
    struct sieve_lexer *lexer = &parser->lexer;
    *value = lexer->token.text;
    if (lexer->token.kind != SIEVE_TOKEN_STRING)
        return sieve_unexpected(parser, "a string");
    if (parser->decodes_characters && !sieve_decode_characters(lexer->arena, value))
        return SIEVE_FAIL_AT(lexer, lexer->token.offset,
                             "a unicode value must be 0 to D7FF or E000 to 10FFFF");
    if (check != NULL && !check(parser, *value, lexer->token.offset))
        return false;
    return sieve_lexer_next(lexer);
}

bool sieve_parse_string(struct sieve_parser *parser, struct slice *value)
{
    return parse_checked(parser, NULL, value);
}

static bool parse_item(struct sieve_parser *parser, sieve_string_check *check,
                       struct sieve_strings *list)
{
    list->items = arena_extend(parser->lexer.arena, list->items, list->count, sizeof *list->items);
    return parse_checked(parser, check, &list->items[list->count++]);
}

bool sieve_parse_strings(struct sieve_parser *parser, sieve_string_check *check,
                         struct sieve_strings *list)
{
    if (!sieve_sees(parser, "["))
        return parse_item(parser, check, list);
    do {
        if (!sieve_lexer_next(&parser->lexer) || !parse_item(parser, check, list))
            return false;
    } while (sieve_sees(parser, ","));
    return sieve_expect(parser, "]");
}
