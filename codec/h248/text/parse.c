#include "codec/h248/check.h"
#include "codec/h248/text/exact.h"
#include "codec/h248/text/parser.h"
#include "util/utf8.h"

enum {
    MAX_VERSION = 99,
    AUTH_NUMBER_SIZE = 4,
    MIN_AUTH_DATA = 12,
    MAX_AUTH_DATA = 32,
    LONGEST_START = 64,
};

/* Takes either form of `token`, then `sign`, off the front of `text`, with the blanks around. */
static bool take_start(struct slice *text, enum token token, char sign)
{
    struct slice rest = *text;
    if (!token_matches(token, slice_trim(slice_cut(&rest, sign))))
        return false;
    *text = slice_trim(rest);
    return text->len > 0;
}

bool h248_text_starts(struct slice text)
{
    text = slice_head(text, LONGEST_START);
    if (text.len == 0 || !char_in(text.ptr[0], "Mm!Aa"))
        return false;
    if (take_start(&text, TOKEN_MEGACO, '/'))
        return char_is_digit(text.ptr[0]);
    return take_start(&text, TOKEN_AUTHENTICATION, '=') && slice_starts_nocase(text, "0x");
}

static void parse_auth_part(struct parser *parser, size_t min, size_t max, OCTET_STRING_t *part)
{
    const struct slice word = parse_word(parser, "a part of the authentication header");
    struct buffer octets = {0};
    if (!slice_starts_nocase(word, "0x") || !buffer_add_unhex(&octets, slice_skip(word, 2)) ||
        octets.len < min || octets.len > max)
        parse_fail(parser, parser->last, "expected 0x and %zu to %zu octets in hexadecimal", min,
                   max);
    ber_string_set(parser->arena, part, buffer_slice(&octets));
    buffer_free(&octets);
}

static void parse_authentication(struct parser *parser, AuthenticationHeader_t *header)
{
    parse_auth_part(parser, AUTH_NUMBER_SIZE, AUTH_NUMBER_SIZE, &header->secParmIndex);
    parse_char(parser, ':');
    parse_auth_part(parser, AUTH_NUMBER_SIZE, AUTH_NUMBER_SIZE, &header->seqNum);
    parse_char(parser, ':');
    parse_auth_part(parser, MIN_AUTH_DATA, MAX_AUTH_DATA, &header->ad);
}

static void parse_header(struct parser *parser, MegacoMessage_t *message)
{
    if (parse_take_setting(parser, TOKEN_AUTHENTICATION))
        parse_authentication(parser, PARSE_ONCE(parser, message->authHeader));
    struct slice version = parser->word;
    if (!token_matches(TOKEN_MEGACO, slice_cut(&version, '/')))
        parse_expected(parser, "MEGACO/ and a version");
    version = parse_joined(parser, '/', "MEGACO");
    slice_cut(&version, '/');
    message->mess.version = parse_digits(parser, version, MAX_VERSION, "a version");
    parser->fault->version = message->mess.version;

    if (!parser->spaced)
        parse_bent(parser, "no white space follows the version");
    parse_mid(parser, &message->mess.mId);
    if (!parser->failed)
        parser->fault->mid = &message->mess.mId;
    if (!parser->spaced && parse_rest(parser).len > 0)
        parse_bent(parser, "no white space follows the mId");
}

static bool at_end(const struct parser *parser)
{
    const struct slice rest = parse_rest(parser);
    return rest.len == 0 || (parser->is_file && h248_text_starts(rest));
}

static void parse_body(struct parser *parser, struct Message__messageBody *body)
{
    if (parse_take(parser, TOKEN_ERROR)) {
        parser->fault->in_answer = true;
        body->present = Message__messageBody_PR_messageError;
        parse_error(parser, &body->choice.messageError);
        if (!at_end(parser))
            parse_expected(parser, "the end of the message, after its Error");
        return;
    }
    body->present = Message__messageBody_PR_transactions;
    parser->fault->body_offset = parser->at;
    while (!at_end(parser)) {
        parser->item = parser->at;
        parser->fault->transaction_offset = parser->at;
        Transaction_t *transaction = PARSE_APPEND(parser, &body->choice.transactions);
        if (!parser->failed)
            parse_transaction(parser, transaction);
        if (parse_take_char(parser, ','))
            parse_bent(parser, "a comma follows a transaction");
    }
}

static void choose_dialect(const struct parser *parser)
{
    enum h248_dialect *dialect = &parser->vocabulary->dialect;
    for (size_t i = 0; *dialect == H248_AUTO && i < parser->comment_count; i++) {
        if (h248_exact_says_bare(parser->comments[i]))
            *dialect = H248_BARE;
    }
    if (*dialect == H248_AUTO)
        *dialect = H248_WRAPPED;
}

static void apply_comments(struct parser *parser, MegacoMessage_t *message)
{
    for (size_t i = 0; i < parser->comment_count && !parser->failed; i++) {
        const struct slice comment = parser->comments[i];
        struct error error;
        if (!h248_exact_says_bare(comment) &&
            !h248_exact_apply(parser->arena, comment, message, &error))
            parse_fail(parser, (size_t)(comment.ptr - parser->source.ptr),
                       "this comment cannot restore the binary form: %s; remove it", error.text);
    }
}

static struct h248_position locate(const void *context, const struct ber_node *node)
{
    const struct parser *parser = context;
    for (; node != NULL; node = node->parent) {
        for (size_t i = 0; i < parser->mark_count; i++) {
            if (parser->marks[i].part == node->value)
                return parse_position(parser, parser->marks[i].offset);
        }
    }
    return parser->origin;
}

/* Where the next message starts, at `from` or later, outside comments. */
static size_t find_next_message(struct slice text, size_t from)
{
    for (size_t at = from; at < text.len; at++) {
        struct slice rest = slice_skip(text, at);
        if (rest.ptr[0] == ';')
            at += slice_next_line(&rest).len;
        else if (!char_is_alpha(text.ptr[at - 1]) && h248_text_starts(rest))
            return at;
    }
    return text.len;
}

static void describe_fault(const struct parser *parser)
{
    struct h248_fault *fault = parser->fault;
    fault->position = parse_position(parser, fault->offset);
    error_set(&fault->error, "%s, at line %zu, column %zu", fault->reason, fault->position.line,
              fault->position.column);
}

MegacoMessage_t *h248_parse(struct arena *arena, struct h248_vocabulary *vocabulary,
                            struct h248_text *text, struct h248_findings *findings,
                            struct h248_fault *fault)
{
    *fault = (struct h248_fault){.scope = H248_IN_MESSAGE};
    struct parser parser = {
        .arena = arena,
        .vocabulary = vocabulary,
        .findings = findings,
        .fault = fault,
        .source = slice_head(text->rest, H248_MAX_TEXT_SIZE),
        .origin = text->position.line > 0 ? text->position : (struct h248_position){1, 1},
        .is_cut = text->rest.len > H248_MAX_TEXT_SIZE,
        .is_file = text->is_file,
    };
    parser.text = parser.source;
    parse_move(&parser, 0);
    const size_t start = parser.item = parser.at;
    MegacoMessage_t *message = parse_new(&parser, sizeof *message);
    parse_header(&parser, message);
    choose_dialect(&parser);
    if (!parser.failed)
        parse_body(&parser, &message->mess.messageBody);
    if (parser.is_cut && parser.at == parser.source.len)
        parse_expected(&parser, "the end of the message");
    apply_comments(&parser, message);

    size_t end = parser.at;
    if (parser.failed) {
        describe_fault(&parser);
        h248_fault_keep(fault, message, fault->scope == H248_IN_COMMAND);
        end = text->is_file ? find_next_message(text->rest, end > start ? end : start + 1)
                            : text->rest.len;
    } else if (findings != NULL) {
        h248_check(vocabulary, message, findings, locate, &parser);
    }
    parser.source = text->rest;
    text->position = parse_position(&parser, end);
    text->rest = slice_skip(text->rest, end);
    return parser.failed ? NULL : message;
}

MId_t *h248_parse_mid(struct arena *arena, const struct registry *registry, const char *text,
                      struct error *error)
{
    struct h248_vocabulary vocabulary = {.registry = registry};
    struct h248_text whole = {.rest = slice_str(arena_printf(arena, "!/1 %s PN=1{}", text))};
    struct h248_fault fault;
    MegacoMessage_t *message = h248_parse(arena, &vocabulary, &whole, NULL, &fault);
    if (message != NULL)
        return &message->mess.mId;
    error_set(error, "\"%s\" is not an mId such as [192.0.2.1]:2945", text);
    return NULL;
}
