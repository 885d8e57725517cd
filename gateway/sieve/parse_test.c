/* Tests and their arguments (RFC 5228 5). */
#include "gateway/sieve/address.h"
#include "gateway/sieve/parser.h"

/* The kinds of optional argument. A test has at most one of each (RFC 5228 2.6). */
enum {
    COMPARATOR = 1,
    MATCH_TYPE = 2,
    ADDRESS_PART = 4,
};

static const char *const TEST_NAMES[] = {
    [SIEVE_TEST_ADDRESS] = "address", [SIEVE_TEST_ALLOF] = "allof",
    [SIEVE_TEST_ANYOF] = "anyof",     [SIEVE_TEST_ENVELOPE] = "envelope",
    [SIEVE_TEST_EXISTS] = "exists",   [SIEVE_TEST_FALSE] = "false",
    [SIEVE_TEST_HEADER] = "header",   [SIEVE_TEST_NOT] = "not",
    [SIEVE_TEST_SIZE] = "size",       [SIEVE_TEST_TRUE] = "true",
};

static const struct tag {
    const char *name;
    unsigned kind;
    enum sieve_match_type type;
    enum sieve_address_part part;
} TAGS[] = {
    {.name = ":comparator", .kind = COMPARATOR},
    {.name = ":is", .kind = MATCH_TYPE, .type = SIEVE_IS},
    {.name = ":contains", .kind = MATCH_TYPE, .type = SIEVE_CONTAINS},
    {.name = ":matches", .kind = MATCH_TYPE, .type = SIEVE_MATCHES},
    {.name = ":all", .kind = ADDRESS_PART, .part = SIEVE_ALL},
    {.name = ":localpart", .kind = ADDRESS_PART, .part = SIEVE_LOCAL_PART},
    {.name = ":domain", .kind = ADDRESS_PART, .part = SIEVE_DOMAIN},
};

static const struct tag *find_tag(const struct sieve_parser *parser)
{
    for (size_t i = 0; i < COUNT_OF(TAGS); i++) {
        if (sieve_sees(parser, TAGS[i].name))
            return &TAGS[i];
    }
    return NULL;
}

static bool parse_comparator(struct sieve_parser *parser, struct sieve_test *test)
{
    const size_t offset = parser->lexer.token.offset;
    struct slice name;
    if (!sieve_parse_string(parser, &name))
        return false;
    test->comparison.heeds_case = slice_is_nocase(name, "i;octet");
    if (!test->comparison.heeds_case && !slice_is_nocase(name, "i;ascii-casemap"))
        return SIEVE_FAIL_AT(&parser->lexer, offset,
                             "the comparator %s is neither i;octet nor i;ascii-casemap",
                             sieve_shown(parser, name));
    return true;
}

static bool parse_tags(struct sieve_parser *parser, unsigned allowed, struct sieve_test *test)
{
    struct sieve_lexer *lexer = &parser->lexer;
    unsigned seen = 0;
    while (lexer->token.kind == SIEVE_TOKEN_TAG) {
        const struct tag *tag = find_tag(parser);
        if (tag == NULL || (tag->kind & allowed) == 0)
            return SIEVE_FAIL_AT(lexer, lexer->token.offset, "%s does not take %s",
                                 TEST_NAMES[test->kind], sieve_shown(parser, lexer->token.text));
        if ((tag->kind & seen) != 0)
            return SIEVE_FAIL_AT(lexer, lexer->token.offset,
                                 "'%s' repeats or contradicts an earlier argument", tag->name);
        seen |= tag->kind;
        if (!sieve_lexer_next(lexer))
            return false;
        if (tag->kind == MATCH_TYPE)
            test->comparison.type = tag->type;
        else if (tag->kind == ADDRESS_PART)
            test->part = tag->part;
        else if (!parse_comparator(parser, test))
            return false;
    }
    return true;
}

static bool is_header_name(struct slice name)
{
    for (size_t at = 0; at < name.len; at++) {
        const uint8_t octet = slice_octet(name, at);
        if (octet <= ' ' || octet > '~' || octet == ':')
            return false;
    }
    return name.len > 0;
}

/* RFC 5228 2.4.2.2: an invalid name is no error. It matches no header. */
static bool check_address_header(struct sieve_parser *parser, struct slice name, size_t offset)
{
    if (is_header_name(name) && !sieve_header_has_addresses(name))
        return SIEVE_FAIL_AT(&parser->lexer, offset,
                             "the header %s holds no addresses; use the header test",
                             sieve_shown(parser, name));
    return true;
}

static bool check_envelope_part(struct sieve_parser *parser, struct slice name, size_t offset)
{
    if (!slice_is_nocase(name, "from") && !slice_is_nocase(name, "to"))
        return SIEVE_FAIL_AT(&parser->lexer, offset, "the envelope has 'from' and 'to', but no %s",
                             sieve_shown(parser, name));
    return true;
}

static bool parse_comparison(struct sieve_parser *parser, unsigned more_tags,
                             sieve_string_check *check_name, struct sieve_test *test)
{
    return parse_tags(parser, COMPARATOR | MATCH_TYPE | more_tags, test) &&
           sieve_parse_strings(parser, check_name, &test->names) &&
           sieve_parse_strings(parser, NULL, &test->keys);
}

static bool parse_size(struct sieve_parser *parser, struct sieve_test *test)
{
    test->is_over = sieve_sees(parser, ":over");
    if (!test->is_over && !sieve_sees(parser, ":under"))
        return sieve_unexpected(parser, "':over' or ':under'");
    if (!sieve_lexer_next(&parser->lexer))
        return false;
    if (parser->lexer.token.kind != SIEVE_TOKEN_NUMBER)
        return sieve_unexpected(parser, "a number");
    test->limit = parser->lexer.token.number;
    return sieve_lexer_next(&parser->lexer);
}

static bool parse_test_list(struct sieve_parser *parser, unsigned depth, struct sieve_test **link)
{
    if (!sieve_sees(parser, "("))
        return sieve_unexpected(parser, "'('");
    do {
        if (!sieve_lexer_next(&parser->lexer) || !sieve_parse_test(parser, depth, link))
            return false;
        link = &(*link)->next;
    } while (sieve_sees(parser, ","));
    return sieve_expect(parser, ")");
}

static bool parse_arguments(struct sieve_parser *parser, unsigned depth, struct sieve_test *test)
{
    switch (test->kind) {
    case SIEVE_TEST_ADDRESS:
        return parse_comparison(parser, ADDRESS_PART, check_address_header, test);
    case SIEVE_TEST_ENVELOPE:
        return parse_comparison(parser, ADDRESS_PART, check_envelope_part, test);
    case SIEVE_TEST_HEADER:
        return parse_comparison(parser, 0, NULL, test);
    case SIEVE_TEST_EXISTS:
        return sieve_parse_strings(parser, NULL, &test->names);
    case SIEVE_TEST_SIZE:
        return parse_size(parser, test);
    case SIEVE_TEST_ALLOF:
    case SIEVE_TEST_ANYOF:
        return parse_test_list(parser, depth + 1, &test->operands);
    case SIEVE_TEST_NOT:
        return sieve_parse_test(parser, depth + 1, &test->operands);
    case SIEVE_TEST_FALSE:
    case SIEVE_TEST_TRUE:
        break;
    }
    return true;
}

bool sieve_parse_test(struct sieve_parser *parser, unsigned depth, struct sieve_test **result)
{
    struct sieve_lexer *lexer = &parser->lexer;
    struct sieve_test *test = ARENA_NEW(lexer->arena, *result);
    if (depth > SIEVE_MAX_NESTING)
        return SIEVE_FAIL_AT(lexer, lexer->token.offset, "tests are nested more than %d deep",
                             SIEVE_MAX_NESTING);
    while (!sieve_sees(parser, TEST_NAMES[test->kind])) {
        if (test->kind == COUNT_OF(TEST_NAMES) - 1)
            return sieve_unexpected(parser, "a test");
        test->kind++;
    }
    if (test->kind == SIEVE_TEST_ENVELOPE && !parser->has_envelope)
        return SIEVE_FAIL_AT(lexer, lexer->token.offset, "envelope needs a require");
    if (!sieve_lexer_next(lexer) || !parse_arguments(parser, depth, test))
        return false;
    for (size_t i = 0; i < test->names.count; i++) {
        if (!is_header_name(test->names.items[i]))
            test->names.items[i] = SLICE_NONE;
    }
    return true;
}
