#include "codec/h248/resume.h"

#include "codec/ber/tlv.h"
#include "codec/h248/text/tokens.h"

/* Binary */

enum {
    END_OF_CONTENTS_SIZE = 2,
    DEEPEST_ELEMENT = 64,
};

/* The tags on the way from a MegacoMessage to its transactions */
static const uint8_t path[] = {
    BER_TAG_SEQUENCE | BER_CONSTRUCTED, BER_CONTEXT | BER_CONSTRUCTED | 1, /* mess */
    BER_CONTEXT | BER_CONSTRUCTED | 2,                                     /* messageBody */
    BER_CONTEXT | BER_CONSTRUCTED | 1,                                     /* transactions */
};

struct element {
    uint8_t tag;
    struct slice contents;
    struct slice whole;
};

/* Takes an element off the front of `octets`, if it ends within them. */
static bool take_element(struct slice *octets, unsigned depth, struct element *element)
{
    struct ber_header header;
    if (depth == DEEPEST_ELEMENT || ber_read_header(*octets, &header) != NULL)
        return false;
    const struct slice inside = slice_skip(*octets, header.size);
    struct slice rest = inside;
    while (header.indefinite && (rest.len < END_OF_CONTENTS_SIZE || slice_be16(rest, 0) != 0)) {
        if (!take_element(&rest, depth + 1, element))
            return false;
    }
    const size_t length = header.indefinite ? inside.len - rest.len : header.length;
    if (length > inside.len)
        return false;
    const size_t size = header.size + length + (header.indefinite ? END_OF_CONTENTS_SIZE : 0);
    *element = (struct element){header.tag, slice_head(inside, length), slice_head(*octets, size)};
    *octets = slice_skip(*octets, size);
    return true;
}

/* Appends `octets`, which are at that level of the path, without the first `count` transactions.
 * Returns whether any are left. */
static bool add_without(struct buffer *out, struct slice octets, size_t level, int count)
{
    struct element element;
    if (level == COUNT_OF(path)) {
        for (int i = 0; i < count; i++) {
            if (!take_element(&octets, 0, &element))
                return false;
        }
        buffer_add(out, octets);
        return octets.len > 0;
    }
    while (take_element(&octets, 0, &element)) {
        if (element.tag == path[level]) {
            struct buffer contents = {0};
            const bool any = add_without(&contents, element.contents, level + 1, count);
            ber_add_element(out, element.tag, buffer_slice(&contents));
            buffer_free(&contents);
            return any;
        }
        buffer_add(out, element.whole);
    }
    return false;
}

/* Text */

/* Takes a word, a quoted string or one other character off the front, past blanks and comments. */
static struct slice take_token(struct slice *text)
{
    while (text->len > 0 && char_in(text->ptr[0], "; \t\r\n")) {
        if (text->ptr[0] == ';')
            slice_next_line(text);
        else
            *text = slice_skip(*text, 1);
    }
    size_t length = 0;
    if (slice_starts(*text, "\"")) {
        length = 1;
        while (length < text->len && text->ptr[length] != '"')
            length++;
        length++;
    } else {
        while (length < text->len && char_is_alpha(text->ptr[length]))
            length++;
    }
    const struct slice token = slice_head(*text, length > 0 ? length : 1);
    *text = slice_skip(*text, token.len);
    return token;
}

/* In SDP nothing counts but a "}" that has no backslash. */
static void skip_description(struct slice *text)
{
    while (text->len > 0 && text->ptr[0] != '}')
        *text = slice_skip(*text, slice_starts(*text, "\\}") ? 2 : 1);
}

/* What follows the brace that closes the transaction at the front of `text`; empty if none does. */
static struct slice past_transaction(struct slice text)
{
    size_t depth = 0;
    bool starts_item = false;
    bool names_description = false;
    while (text.len > 0) {
        const struct slice token = take_token(&text);
        const bool opens = slice_is(token, "{");
        if (slice_is(token, "}") && depth <= 1)
            return depth == 1 ? text : SLICE_NONE;
        if (slice_is(token, "}"))
            depth--;
        depth += opens;
        if (opens && names_description)
            skip_description(&text);
        names_description = starts_item && (token_matches(TOKEN_LOCAL, token) ||
                                            token_matches(TOKEN_REMOTE, token));
        starts_item = opens || slice_is(token, ",");
    }
    return SLICE_NONE;
}

static bool starts_transaction(struct slice text)
{
    static const enum token kinds[] = {TOKEN_TRANSACTION, TOKEN_PENDING, TOKEN_REPLY,
                                       TOKEN_RESPONSE_ACK, TOKEN_SEGMENT};
    static const struct token_set set = {.tokens = kinds, .count = COUNT_OF(kinds)};
    return token_find(&set, take_token(&text)) >= 0;
}

static bool add_text(struct buffer *out, struct slice text, const struct h248_fault *fault)
{
    const struct slice rest = past_transaction(slice_skip(text, fault->transaction_offset));
    const size_t end = text.len - rest.len;
    if (fault->offset >= end || !starts_transaction(rest))
        return false;
    buffer_add(out, slice_head(text, fault->body_offset));
    for (size_t i = fault->body_offset; i < end; i++)
        buffer_add(out, char_in(text.ptr[i], "\r\n") ? slice_of(text.ptr + i, 1) : slice_str(" "));
    buffer_add(out, rest);
    return true;
}

struct slice h248_resume(struct arena *arena, struct slice octets, const struct h248_fault *fault)
{
    if (fault->scope == H248_IN_MESSAGE || fault->before == NULL)
        return SLICE_NONE;
    struct buffer out = {0};
    const bool any = h248_sniff(octets) == H248_TEXT
                         ? add_text(&out, octets, fault)
                         : add_without(&out, octets, 0, h248_transaction_count(fault->before) + 1);
    const struct slice rest = any ? arena_slice(arena, buffer_slice(&out)) : SLICE_NONE;
    buffer_free(&out);
    return rest;
}
