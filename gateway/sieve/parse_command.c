/* Control commands and actions (RFC 5228 3 and 4). */
#include "gateway/sieve/address.h"
#include "gateway/sieve/parser.h"
#include "util/utf8.h"

static bool parse_commands(struct sieve_parser *parser, unsigned depth,
                           struct sieve_command **link);

static bool note_capability(struct sieve_parser *parser, struct slice name, size_t offset)
{
    if (slice_is(name, "fileinto")) {
        parser->has_fileinto = true;
    } else if (slice_is(name, "envelope")) {
        parser->has_envelope = true;
    } else if (slice_is(name, "encoded-character")) {
        parser->has_encoded_character = true;
    } else if (!slice_is(name, "comparator-i;octet") &&
               !slice_is(name, "comparator-i;ascii-casemap")) {
        struct buffer escaped = {0};
        utf8_escape(&escaped, slice_trim(sieve_lexer_line(&parser->lexer, offset)), "");
        const struct slice line = buffer_move(&escaped, parser->lexer.arena);
        parser->fault = SIEVE_UNSUPPORTED_REQUIRE;
        return SIEVE_FAIL_AT(&parser->lexer, offset, "%.*s", SLICE_ARG(line));
    }
    return true;
}

static bool parse_block(struct sieve_parser *parser, unsigned depth, struct sieve_command **block)
{
    if (depth > SIEVE_MAX_NESTING)
        return SIEVE_FAIL_AT(&parser->lexer, parser->lexer.token.offset,
                             "blocks are nested more than %d deep", SIEVE_MAX_NESTING);
    return sieve_expect(parser, "{") && parse_commands(parser, depth, block) &&
           sieve_expect(parser, "}");
}

static bool parse_branches(struct sieve_parser *parser, unsigned depth, struct sieve_branch **link)
{
    bool is_else = false;
    do {
        struct sieve_branch *branch = ARENA_NEW(parser->lexer.arena, *link);
        link = &branch->next;
        is_else = sieve_sees(parser, "else");
        if (!sieve_lexer_next(&parser->lexer))
            return false;
        if (!is_else && !sieve_parse_test(parser, 0, &branch->test))
            return false;
        if (!parse_block(parser, depth + 1, &branch->block))
            return false;
    } while (!is_else && (sieve_sees(parser, "elsif") || sieve_sees(parser, "else")));
    return true;
}

static bool parse_fileinto(struct sieve_parser *parser, struct sieve_command *command)
{
    struct sieve_lexer *lexer = &parser->lexer;
    if (!parser->has_fileinto)
        return SIEVE_FAIL_AT(lexer, lexer->token.offset, "fileinto needs a require");
    if (!sieve_lexer_next(lexer) || !sieve_parse_string(parser, &command->key))
        return false;
    command->kind = SIEVE_COMMAND_DELIVER;
    command->action = (struct sieve_action){SIEVE_FILE_INTO, command->key};
    return sieve_expect(parser, ";");
}

static bool parse_redirect(struct sieve_parser *parser, struct sieve_command *command)
{
    struct sieve_lexer *lexer = &parser->lexer;
    if (!sieve_lexer_next(lexer))
        return false;
    const size_t offset = lexer->token.offset;
    struct slice text;
    struct sieve_address address;
    if (!sieve_parse_string(parser, &text))
        return false;
    if (!sieve_address_read_outbound(lexer->arena, text, &address))
        return SIEVE_FAIL_AT(lexer, offset, "%s is neither a mail address nor a URI",
                             sieve_shown(parser, text));
    command->kind = SIEVE_COMMAND_DELIVER;
    command->action.kind = SIEVE_REDIRECT;
    command->action.target = address.uri.ptr != NULL ? address.written : address.all;
    command->key = sieve_address_key(lexer->arena, &address);
    return sieve_expect(parser, ";");
}

static bool parse_command(struct sieve_parser *parser, unsigned depth,
                          struct sieve_command *command)
{
    static const struct {
        const char *name;
        enum sieve_command_kind kind;
    } plain[] = {
        {"stop", SIEVE_COMMAND_STOP},
        {"keep", SIEVE_COMMAND_KEEP},
        {"discard", SIEVE_COMMAND_DISCARD},
    };
    struct sieve_lexer *lexer = &parser->lexer;
    for (size_t i = 0; i < COUNT_OF(plain); i++) {
        if (sieve_sees(parser, plain[i].name)) {
            command->kind = plain[i].kind;
            return sieve_lexer_next(lexer) && sieve_expect(parser, ";");
        }
    }
    if (sieve_sees(parser, "if")) {
        command->kind = SIEVE_COMMAND_IF;
        return parse_branches(parser, depth, &command->branches);
    }
    if (sieve_sees(parser, "fileinto"))
        return parse_fileinto(parser, command);
    if (sieve_sees(parser, "redirect"))
        return parse_redirect(parser, command);
    if (sieve_sees(parser, "require"))
        return SIEVE_FAIL_AT(lexer, lexer->token.offset, "require must precede all other commands");
    if (sieve_sees(parser, "elsif") || sieve_sees(parser, "else"))
        return SIEVE_FAIL_AT(lexer, lexer->token.offset, "%s must follow an if or an elsif",
                             sieve_shown(parser, lexer->token.text));
    return sieve_unexpected(parser, "a command");
}

/* Up to the end of the script, or in a block up to its "}". */
static bool parse_commands(struct sieve_parser *parser, unsigned depth, struct sieve_command **link)
{
    while (parser->lexer.token.kind != SIEVE_TOKEN_END && !(depth > 0 && sieve_sees(parser, "}"))) {
        struct sieve_command *command = ARENA_NEW(parser->lexer.arena, *link);
        link = &command->next;
        if (!parse_command(parser, depth, command))
            return false;
    }
    return true;
}

bool sieve_parse_script(struct sieve_parser *parser, struct sieve_command **commands)
{
    if (!sieve_lexer_start(&parser->lexer))
        return false;
    while (sieve_sees(parser, "require")) {
        struct sieve_strings names = {0};
        if (!sieve_lexer_next(&parser->lexer) ||
            !sieve_parse_strings(parser, note_capability, &names) || !sieve_expect(parser, ";"))
            return false;
    }
    parser->decodes_characters = parser->has_encoded_character;
    return parse_commands(parser, 0, commands);
}
