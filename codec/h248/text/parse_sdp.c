#include "codec/h248/names.h"
#include "codec/h248/sdp.h"
#include "codec/h248/text/parser.h"
#include "util/utf8.h"

/* The octetString of a Local or Remote descriptor, read line by line. */
struct lines {
    size_t opened_at;
    size_t next;
    struct slice line; /* unescaped, and without the white space in front */
};

static struct lines open_lines(struct parser *parser)
{
    const size_t opened_at = parser->at;
    parser->depth++;
    parse_char(parser, '{');
    return (struct lines){.opened_at = opened_at, .next = parser->at};
}

/* Takes one line up to its end or the closing brace, and returns the length that it had. */
static size_t unescape_line(struct parser *parser, struct slice text, struct slice *line)
{
    struct buffer plain = {0};
    size_t length = 0;
    for (; length < text.len && !char_in(text.ptr[length], "\r\n}"); length++) {
        if (slice_starts(slice_skip(text, length), "\\}"))
            length++;
        buffer_add(&plain, slice_of(&text.ptr[length], 1));
    }
    *line = buffer_move(&plain, parser->arena);
    return length;
}

/* Passes over line ends, indentation and comments. Returns whether the next line is indented. */
static bool skip_to_line(const struct parser *parser, size_t *at)
{
    bool indented = false;
    while (*at < parser->text.len) {
        struct slice rest = slice_skip(parser->text, *at);
        if (!char_in(rest.ptr[0], " \t\r\n;"))
            break;
        indented = char_is_blank(rest.ptr[0]);
        *at += rest.ptr[0] == ';' ? slice_next_line(&rest).len : 1;
    }
    return indented;
}

static bool next_line(struct parser *parser, struct lines *lines)
{
    if (parser->failed)
        return false;
    const bool indented = skip_to_line(parser, &lines->next);
    const struct slice rest = slice_skip(parser->text, lines->next);
    parser->at = parser->last = parser->item = lines->next;
    parser->word = SLICE_NONE;
    if (rest.len == 0 || h248_text_starts(rest)) {
        parse_fail(parser, lines->opened_at, "this session description has no \"}\"");
        return false;
    }
    if (rest.ptr[0] == '}') {
        parser->depth--;
        parse_move(parser, lines->next + 1);
        return false;
    }
    lines->next += unescape_line(parser, rest, &lines->line);
    if (indented)
        parse_bent(parser, "a line of SDP is indented");
    if (slice_starts(slice_skip(parser->text, lines->next), "}")) {
        lines->line = slice_trim(lines->line);
        parse_bent(parser, "the last line of SDP has no line end");
    }
    /* Such white space is kept. It is the usual way to leave s= empty. */
    if (slice_trim(lines->line).len != lines->line.len && !slice_is(lines->line, "s= "))
        parse_bent(parser, "a line of SDP ends in white space, which is part of its value");
    if (slice_has(lines->line, '\0'))
        parse_fail(parser, parser->item, "a line of SDP holds a NUL octet");
    return !parser->failed;
}

/* Whether the line is "package/item ...", which is our form for what is not SDP. */
static bool is_named_line(struct parser *parser, struct slice line)
{
    size_t length = 0;
    while (length < line.len && !char_in(line.ptr[length], " \t=<>#"))
        length++;
    PkgdName_t name;
    return h248_item_parse(parser->arena, parser->vocabulary->registry, ENTRY_PROPERTY,
                           slice_head(line, length), &name);
}

/* Has the scanner read `line` as a property. */
static void read_named_line(struct parser *parser, struct slice line, PropertyParm_t *property)
{
    const struct slice text = parser->text;
    parser->text = line;
    parse_move(parser, 0);
    parse_property(parser, property);
    if (parse_rest(parser).len > 0)
        parse_expected(parser, "the end of the line");
    parser->text = text;
    parser->at = parser->last = parser->item;
    parse_bent(parser, "Annex B has no form for a property that is not a line of SDP");
}

static void keep_line(struct parser *parser, struct slice line, PkgdName_t *name)
{
    ber_verbatim_set(parser->arena, name, line);
    parse_text_only(parser, H248_WARNING, "%s is not a line of SDP",
                    utf8_quote(parser->arena, line));
}

static const struct entry *sdp_property_of(const struct parser *parser, struct slice line)
{
    if (line.len < 2 || line.ptr[1] != '=')
        return NULL;
    return h248_sdp_property(parser->vocabulary->registry, line.ptr[0]);
}

static void read_line(struct parser *parser, struct slice line, PropertyParm_t *property)
{
    const struct entry *item = sdp_property_of(parser, line);
    if (item != NULL && utf8_is_valid(line)) {
        const struct h248_value value = {.type = VALUE_STRING, .octets = slice_skip(line, 2)};
        h248_item_set(parser->arena, &property->name, item);
        h248_value_write(parser->arena, parser->vocabulary, item, &value,
                         PARSE_APPEND(parser, &property->value));
    } else if (is_named_line(parser, line)) {
        read_named_line(parser, line, property);
    } else {
        keep_line(parser, line, &property->name);
    }
}

void parse_description(struct parser *parser, LocalRemoteDescriptor_t *descriptor)
{
    PropertyGroup_t *group = NULL;
    for (struct lines lines = open_lines(parser); next_line(parser, &lines);) {
        const bool separator = slice_is(slice_trim(lines.line), H248_GROUP_SEPARATOR);
        /* H.248.1 7.1.8: v= lines are the delimiters of several descriptions. */
        if (group == NULL || separator || (group->list.count > 0 && slice_starts(lines.line, "v=")))
            group = PARSE_APPEND(parser, &descriptor->propGrps);
        if (separator)
            parse_bent(parser, "Annex B has no \"%s\" between groups", H248_GROUP_SEPARATOR);
        else
            read_line(parser, lines.line, PARSE_APPEND(parser, group));
    }
}

void parse_asked_description(struct parser *parser, IndAudLocalRemoteDescriptor_t *descriptor)
{
    for (struct lines lines = open_lines(parser); next_line(parser, &lines);) {
        IndAudPropertyParm_t *asked = PARSE_APPEND(parser, &descriptor->propGrps);
        if (h248_item_parse(parser->arena, parser->vocabulary->registry, ENTRY_PROPERTY,
                            slice_trim(lines.line), &asked->name))
            continue;
        PropertyParm_t *property = PARSE_ONCE(parser, asked->propertyParms);
        read_line(parser, lines.line, property);
        asked->name = property->name;
    }
}
