#include "codec/cli/hex.h"

#include <inttypes.h>

#include "codec/ber/fault.h"
#include "codec/h248/message.h"
#include "util/utf8.h"

enum {
    SHORTEST_OFFSET = 4,
    LONGEST_OFFSET = 16,
    LONGEST_DUMP_LINE = 64, /* octets, in a dump with a column of characters */
};

static const char separators[] = " \t,:;-{}[]()\"'";

struct dump {
    struct buffer *octets;
    bool has_offsets;
    bool has_column;   /* of characters, on an earlier line */
    bool may_be_octal; /* it starts as od does, and no later offset has told yet */
    bool is_octal;
    uint64_t first_offset;
    size_t last_length; /* octets on the line before */
    bool repeats;       /* that line was followed by hexdump's "*" */
};

static bool is_blank_line(struct slice line)
{
    line = slice_trim(line);
    return line.len == 0 || char_in(line.ptr[0], "#;") || slice_starts(line, "//");
}

static struct slice next_token(struct slice *rest)
{
    while (rest->len > 0 && char_in(rest->ptr[0], separators))
        *rest = slice_skip(*rest, 1);
    size_t length = size_min(rest->len, 1);
    while (length < rest->len && !char_in(rest->ptr[length], separators) &&
           rest->ptr[length] != '\\')
        length++;
    const struct slice token = slice_head(*rest, length);
    *rest = slice_skip(*rest, length);
    return token;
}

static struct slice without_prefix(struct slice token)
{
    const bool prefixed = slice_starts_nocase(token, "0x") || slice_starts(token, "\\x");
    return slice_skip(token, prefixed ? 2 : 0);
}

/* Takes the offset off the front of `line`. */
static bool take_offset(struct slice *line, uint64_t *offset)
{
    struct slice word = slice_next_word(line);
    const struct slice digits = without_prefix(slice_cut(&word, ':'));
    return word.len == 0 && digits.len >= SHORTEST_OFFSET && digits.len <= LONGEST_OFFSET &&
           slice_to_unsigned(digits, 16, UINT64_MAX, offset);
}

/* An offset has a colon after it, or shorter groups. Unless it is 0, two must follow, as a short
 * group may just be the end of the octets. */
static bool starts_with_offset(struct slice line, uint64_t *offset)
{
    struct slice rest = line;
    const struct slice first = slice_next_word(&line);
    const struct slice second = slice_next_word(&line);
    const struct slice third = slice_next_word(&line);
    if (!take_offset(&rest, offset) || second.len == 0)
        return false;
    return slice_has(first, ':') || (second.len < first.len && *offset % 8 == 0 &&
                                     (*offset == 0 || third.len == second.len));
}

static bool shows_with(struct slice column, struct slice octets, bool dots_for_spaces)
{
    for (size_t i = 0; i < octets.len; i++) {
        const char octet = octets.ptr[i];
        column = slice_trim(column);
        if (octet == ' ' && !dots_for_spaces)
            continue;
        const bool shown = octet > ' ' && octet <= '~';
        if (!shown && slice_starts(column, "\xc2\xb7"))
            column = slice_skip(column, 1);
        else if (column.len == 0 || column.ptr[0] != (shown ? octet : '.'))
            return false;
        column = slice_skip(column, 1);
    }
    return slice_trim(column).len == 0;
}

/* Whether `column` shows `octets` as characters. Spaces do not count, as pasting loses them. */
static bool shows(struct slice column, struct slice octets)
{
    return shows_with(column, octets, false) || shows_with(column, octets, true);
}

static bool is_character_column(struct slice rest, struct slice octets)
{
    if (octets.len == 0 || octets.len > LONGEST_DUMP_LINE || rest.len < 2 ||
        !char_is_blank(rest.ptr[0]) || !(char_is_blank(rest.ptr[1]) || rest.ptr[0] == '\t'))
        return false;
    rest = slice_trim(rest);
    const bool framed =
        rest.len >= 2 && char_in(rest.ptr[0], "|>") && char_in(rest.ptr[rest.len - 1], "|<");
    return shows(rest, octets) || (framed && shows(slice_of(rest.ptr + 1, rest.len - 2), octets));
}

/* On a fault, `rest` is left at the bad token. */
static bool read_tokens(struct slice *rest, bool in_dump, struct buffer *octets)
{
    const size_t start = octets->len;
    for (;;) {
        const struct slice so_far = slice_skip(buffer_slice(octets), start);
        if (is_character_column(*rest, so_far) ||
            slice_starts(slice_trim(slice_head(*rest, 8)), "/*"))
            return true;
        const struct slice before = *rest;
        const struct slice token = next_token(rest);
        const struct slice digits = without_prefix(token);
        if (token.len == 0)
            return true;
        if (digits.len == 1 && token.len > 1 && char_hex_value(digits.ptr[0]) >= 0) {
            buffer_add_be(octets, (uint64_t)char_hex_value(digits.ptr[0]), 1);
        } else if (digits.len == 0 || !buffer_add_unhex(octets, digits)) {
            *rest = token;
            /* A column of characters no longer fits octets that someone has edited. */
            return in_dump && so_far.len > 0 && slice_starts(before, "  ") &&
                   slice_trim(before).len <= 2 * so_far.len + 2 && slice_has(before, '.');
        }
    }
}

/* How many of `octets`, which were read from `line`, the rest of that line shows as characters; or
 * 0. It finds the column where pasting has left one space of the gap before it. */
static size_t count_shown(struct slice line, struct slice octets)
{
    size_t count = 0;
    for (line = slice_trim(line); line.len > 0;) {
        count += without_prefix(next_token(&line)).len / 2;
        if (count > size_min(octets.len, LONGEST_DUMP_LINE))
            break;
        if (line.len > 0 && shows(line, slice_head(octets, count)))
            return count;
    }
    return 0;
}

static bool read_octets(struct slice *rest, struct dump *dump)
{
    struct buffer *octets = dump->octets;
    const struct slice line = *rest;
    const size_t start = octets->len;
    const bool ok = read_tokens(rest, dump->has_offsets, octets);
    const struct slice taken = slice_skip(buffer_slice(octets), start);
    const size_t shown = dump->has_offsets ? count_shown(line, taken) : 0;
    /* A line of nothing but digits may match by chance. */
    if (shown == 0 || (ok && shown < taken.len && !dump->has_column))
        return ok;
    dump->has_column = true;
    octets->len = start + shown;
    return true;
}

/* What the digits of `offset`, which were read as hexadecimal, mean in octal. */
static uint64_t as_octal(uint64_t offset)
{
    return offset == 0 ? 0 : 8 * as_octal(offset / 16) + offset % 16;
}

static bool check_offset(struct dump *dump, uint64_t offset, struct error *error)
{
    struct buffer *octets = dump->octets;
    if (dump->may_be_octal && offset > 0) {
        dump->may_be_octal = false;
        dump->is_octal = as_octal(offset) == octets->len;
    }
    const uint64_t wanted = dump->is_octal ? as_octal(offset) : offset - dump->first_offset;
    while (dump->repeats && dump->last_length > 0 && octets->len < wanted &&
           wanted <= BER_MAX_SIZE) {
        uint8_t *copy = buffer_extend(octets, dump->last_length);
        memcpy(copy, copy - dump->last_length, dump->last_length);
    }
    dump->repeats = false;
    if (octets->len != wanted && dump->is_octal)
        return FAIL(error, "the offset is %" PRIx64 ", but the lines before it end at %zo", offset,
                    octets->len);
    if (octets->len != wanted)
        return FAIL(error, "the offset is %" PRIx64 ", but the lines before it end at %" PRIx64,
                    offset, dump->first_offset + octets->len);
    return true;
}

static bool read_line(struct dump *dump, struct slice line, size_t *column, struct error *error)
{
    struct slice rest = line;
    uint64_t offset = 0;
    *column = 1;
    if (dump->has_offsets && slice_is(slice_trim(line), "*")) {
        dump->repeats = true;
        return true;
    }
    if (dump->has_offsets && !take_offset(&rest, &offset))
        return FAIL(error, "the line does not start with an offset, as those before it do");
    if (dump->has_offsets && !check_offset(dump, offset, error))
        return false;
    const size_t before = dump->octets->len;
    if (read_octets(&rest, dump)) {
        dump->last_length = dump->octets->len - before;
        return true;
    }
    struct arena arena = {0};
    *column += (size_t)(rest.ptr - line.ptr);
    error_set(error, "%s is not pairs of hexadecimal digits", utf8_quote(&arena, rest));
    arena_free(&arena);
    return false;
}

/* The octets of one line, as far as they can be read. */
static bool peek_octets(struct slice line, struct buffer *octets)
{
    uint64_t offset = 0;
    const bool in_dump = starts_with_offset(line, &offset) && take_offset(&line, &offset);
    return read_octets(&line, &(struct dump){.octets = octets, .has_offsets = in_dump});
}

static bool starts_dump(const struct dump *dump, struct slice line, bool after_blank)
{
    uint64_t offset = 0;
    const bool has_offset = starts_with_offset(line, &offset);
    if (has_offset && (offset == 0 || (after_blank && offset <= dump->first_offset)))
        return dump->has_offsets || after_blank;
    if (dump->has_offsets &&
        (has_offset || take_offset(&(struct slice){line.ptr, line.len}, &offset)))
        return false;
    struct buffer octets = {0};
    peek_octets(slice_head(line, 4 * (size_t)LONGEST_DUMP_LINE), &octets);
    const bool starts = after_blank ? h248_sniff(buffer_slice(&octets)) != H248_NOT_H248
                                    : h248_binary_starts(buffer_slice(&octets));
    buffer_free(&octets);
    return starts;
}

/* The line of words that tcpdump and tshark print above a dump. A slip in a line of hex has one
 * wrong letter, not two. */
static bool is_summary(struct slice line, struct slice below)
{
    size_t letters = 0;
    for (size_t i = 0; i < line.len && letters < 2; i++)
        letters +=
            char_is_alpha(line.ptr[i]) && char_hex_value(line.ptr[i]) < 0 && line.ptr[i] != 'x';
    uint64_t offset = 0;
    if (letters < 2 || take_offset(&line, &offset))
        return false;
    do
        line = slice_next_line(&below);
    while (below.len > 0 && is_blank_line(line));
    return starts_with_offset(line, &offset) && offset == 0;
}

bool hex_is_done(struct hex_reader *reader)
{
    for (struct slice rest = reader->rest; rest.len > 0;) {
        const struct slice line = slice_next_line(&rest);
        if (!is_blank_line(line) && !is_summary(line, rest))
            break;
        reader->rest = rest;
        reader->lines_read++;
    }
    return reader->rest.len == 0;
}

bool hex_is_likely(struct slice text)
{
    struct hex_reader reader = {.rest = text};
    struct buffer octets = {0};
    hex_is_done(&reader);
    const struct slice line = slice_next_line(&reader.rest);
    const bool whole = peek_octets(line, &octets);
    const bool likely =
        octets.len >= (whole ? 1 : 2) ||
        (line.len > LONGEST_OFFSET && buffer_add_unhex(&octets, slice_head(line, LONGEST_OFFSET)));
    buffer_free(&octets);
    return likely;
}

bool hex_read(struct hex_reader *reader, struct buffer *octets, struct error *error)
{
    struct dump dump = {.octets = octets};
    bool ok = true;
    for (size_t count = 0, lines_read = reader->lines_read; !hex_is_done(reader); count++) {
        struct slice rest = reader->rest;
        const struct slice line = slice_next_line(&rest);
        if (count == 0) {
            dump.has_offsets = starts_with_offset(line, &dump.first_offset);
            dump.may_be_octal = slice_starts(slice_trim(line), "0000000 ");
        } else if (starts_dump(&dump, line, reader->lines_read > lines_read)) {
            break;
        }
        reader->rest = rest;
        lines_read = ++reader->lines_read;
        size_t column = 0;
        if (ok && !read_line(&dump, line, &column, error)) {
            error_prefix(error, "line %zu, column %zu", reader->lines_read, column);
            ok = false;
        }
    }
    return ok;
}
