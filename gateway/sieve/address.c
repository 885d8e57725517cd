#include "gateway/sieve/address.h"

#include "codec/msrp/cpim.h"
#include "gateway/sieve/sieve.h"
#include "util/buffer.h"

static const char *const ADDRESS_HEADERS[] = {
    "From",
    "To",
    "Cc",
    "Bcc",
    "Sender",
    "Reply-To",
    "Resent-From",
    "Resent-To",
    "Resent-Cc",
    "Resent-Bcc",
    "Resent-Sender",
    "Resent-Reply-To",
    "Return-Path",
    "Delivered-To",
    "Errors-To",
    "Original-To",
    "Disposition-Notification-To",
    "P-Asserted-Identity",
};

/* These have MSRP URIs with spaces between. */
static bool is_path(struct slice name)
{
    return slice_is_nocase(name, "To-Path") || slice_is_nocase(name, "From-Path");
}

bool sieve_header_has_addresses(struct slice name)
{
    if (is_path(name))
        return true;
    /* A CPIM header may have the prefix of a namespace. */
    if (slice_has(name, '.'))
        slice_cut(&name, '.');
    for (size_t i = 0; i < COUNT_OF(ADDRESS_HEADERS); i++) {
        if (slice_is_nocase(name, ADDRESS_HEADERS[i]))
            return true;
    }
    return false;
}

/* The length of the quoted string, comment or domain literal at the front, or else 1. One that has
 * no end reaches one octet beyond the text. */
static size_t unit_length(struct slice text)
{
    const char open = text.ptr[0];
    if (!char_in(open, "\"(["))
        return 1;
    const char *close = "\"";
    if (open != '"')
        close = open == '(' ? ")" : "]";
    size_t depth = 1;
    for (size_t at = 1; at < text.len; at++) {
        if (text.ptr[at] == '\\')
            at++;
        else if (text.ptr[at] == close[0])
            depth--;
        else if (text.ptr[at] == '(' && open == '(')
            depth++;
        if (depth == 0)
            return at + 1;
    }
    return text.len + 1;
}

/* The offset of the first of `stops` outside quotes, comments and literals; or the length. */
static size_t find_outside(struct slice text, const char *stops)
{
    size_t at = 0;
    while (at < text.len && !char_in(text.ptr[at], stops))
        at += unit_length(slice_skip(text, at));
    return size_min(at, text.len);
}

/* Skips white space and comments. It stops at a comment that has no end. */
static struct slice skip_gap(struct slice text)
{
    while (text.len > 0 && char_in(text.ptr[0], " \t\r\n(")) {
        const size_t length = unit_length(text);
        if (length > text.len)
            break;
        text = slice_skip(text, length);
    }
    return text;
}

static size_t atom_length(struct slice text)
{
    size_t count = 0;
    while (count < text.len && slice_octet(text, count) > ' ' &&
           !char_in(text.ptr[count], "()<>[]:;@\\,.\"\x7f"))
        count++;
    return count;
}

static bool take_quoted(struct slice *rest, struct buffer *out)
{
    const size_t length = unit_length(*rest);
    if (length > rest->len)
        return false;
    for (size_t at = 1; at + 1 < length; at++) {
        if (rest->ptr[at] == '\\')
            at++;
        if (slice_octet(*rest, at) < ' ' && rest->ptr[at] != '\t')
            return false;
        buffer_add(out, slice_of(&rest->ptr[at], 1));
    }
    *rest = slice_skip(*rest, length);
    return true;
}

/* Takes words with dots between them, and the gaps around each. */
static bool take_dotted(struct slice *rest, bool allows_quotes, struct buffer *out)
{
    for (;;) {
        *rest = skip_gap(*rest);
        const size_t length = atom_length(*rest);
        buffer_add(out, slice_head(*rest, length));
        if (length == 0 && !(allows_quotes && slice_starts(*rest, "\"") && take_quoted(rest, out)))
            return false;
        *rest = skip_gap(slice_skip(*rest, length));
        if (!slice_starts(*rest, "."))
            return true;
        buffer_add_str(out, ".");
        *rest = slice_skip(*rest, 1);
    }
}

static bool take_domain(struct slice *rest, struct buffer *out)
{
    *rest = skip_gap(*rest);
    if (!slice_starts(*rest, "["))
        return take_dotted(rest, false, out);
    const size_t length = unit_length(*rest);
    if (length > rest->len || !slice_is_word(slice_of(&rest->ptr[1], length - 2), ".:-"))
        return false;
    buffer_add(out, slice_head(*rest, length));
    *rest = skip_gap(slice_skip(*rest, length));
    return true;
}

static struct sieve_address read_mailbox(struct arena *arena, struct slice text)
{
    struct sieve_address address = {.written = text, .all = text};
    struct buffer local = {0};
    struct buffer domain = {0};
    if (take_dotted(&text, true, &local) && slice_starts(text, "@")) {
        text = slice_skip(text, 1);
        address.is_valid = take_domain(&text, &domain) && text.len == 0;
    }
    address.has_parts = address.is_valid;
    address.local = buffer_move(&local, arena);
    address.domain = buffer_move(&domain, arena);
    return address;
}

static bool needs_quotes(struct slice local)
{
    do {
        const struct slice atom = slice_cut(&local, '.');
        if (atom.len == 0 || atom_length(atom) < atom.len)
            return true;
    } while (local.ptr != NULL);
    return false;
}

static struct slice join_parts(struct arena *arena, const struct sieve_address *address)
{
    const char *quote = needs_quotes(address->local) ? "\"" : "";
    struct buffer all = {0};
    buffer_add_str(&all, quote);
    for (size_t at = 0; at < address->local.len; at++) {
        if (char_in(address->local.ptr[at], "\"\\"))
            buffer_add_str(&all, "\\");
        buffer_add(&all, slice_of(&address->local.ptr[at], 1));
    }
    buffer_add_str(&all, quote);
    buffer_add_str(&all, "@");
    buffer_add(&all, address->domain);
    return buffer_move(&all, arena);
}

/* A mail address or a URI, and nothing around it. */
static struct sieve_address read_bare(struct arena *arena, struct slice text)
{
    text = slice_trim(text);
    struct sieve_address address =
        sieve_has_scheme(text) ? sieve_uri_read(arena, text) : read_mailbox(arena, text);
    if (address.has_parts)
        address.all = join_parts(arena, &address);
    return address;
}

/* Takes a "<", the address, which it returns, and the ">" if there is one. A URI has no comments,
 * so a bracket in it opens nothing. */
static struct slice take_angled(struct slice *rest, bool *is_closed)
{
    const struct slice inside = slice_skip(*rest, 1);
    struct slice after = inside;
    size_t length = slice_cut(&after, '>').len;
    if (!sieve_has_scheme(slice_trim(slice_head(inside, length))))
        length = find_outside(inside, ">");
    *is_closed = length < inside.len;
    *rest = slice_skip(inside, length + 1);
    return slice_trim(slice_head(inside, length));
}

static struct slice without_route(struct slice text)
{
    const size_t colon = slice_starts(text, "@") ? find_outside(text, ":") : text.len;
    return colon < text.len ? slice_skip(text, colon + 1) : text;
}

struct sieve_address sieve_address_read(struct arena *arena, struct slice text)
{
    struct slice rest = slice_skip(text, find_outside(text, "<"));
    bool is_closed = false;
    if (rest.len > 0)
        text = take_angled(&rest, &is_closed);
    const struct sieve_address address = read_bare(arena, without_route(text));
    /* A quote or bracket that is left open in a name must not hide a URI that the switch sees. */
    if (!address.is_valid && slice_has(text, '<') && sieve_has_scheme(cpim_uri(text)))
        return read_bare(arena, cpim_uri(text));
    return address;
}

bool sieve_address_read_outbound(struct arena *arena, struct slice text,
                                 struct sieve_address *address)
{
    const struct slice name = slice_head(text, find_outside(text, "<"));
    struct slice rest = slice_skip(text, name.len);
    if (rest.len > 0) {
        bool is_closed = false;
        text = take_angled(&rest, &is_closed);
        if (!is_closed || skip_gap(rest).len > 0 || find_outside(name, ">[]:;@\\,") < name.len)
            return false;
    }
    *address = read_bare(arena, text);
    return address->is_valid;
}

/* Takes an address or the name of a group off `rest`, with the separator after it. Returns the
 * address, or nothing. */
static struct slice take_member(struct slice *rest)
{
    const struct slice start = skip_gap(*rest);
    size_t length = find_outside(start, sieve_has_known_scheme(start) ? ",<" : ",;:<");
    *rest = slice_skip(start, length);
    if (slice_starts(*rest, "<")) {
        bool is_closed = false;
        take_angled(rest, &is_closed);
        length = start.len - rest->len;
        /* In the headers of SIP, parameters follow; in a group, the ";" is its end. */
        *rest = slice_skip(*rest, find_outside(*rest, ",<"));
    } else if (slice_starts(*rest, ":")) {
        length = 0;
    }
    if (!slice_starts(*rest, "<"))
        *rest = slice_skip(*rest, 1);
    return slice_head(start, length);
}

struct sieve_addresses sieve_header_addresses(struct arena *arena, struct slice name,
                                              struct slice value)
{
    struct sieve_addresses list = {0};
    const bool has_words = is_path(name);
    while (value.len > 0) {
        const struct slice member = has_words ? slice_next_word(&value) : take_member(&value);
        if (member.len == 0)
            continue;
        list.items = arena_extend(arena, list.items, list.count, sizeof *list.items);
        list.items[list.count++] = sieve_address_read(arena, member);
    }
    return list;
}

struct slice sieve_address_key(struct arena *arena, const struct sieve_address *address)
{
    if (!address->has_parts)
        return sieve_uri_key(arena, address);
    uint8_t *key = arena_copy(arena, address->all);
    for (size_t at = address->all.len - address->domain.len; at < address->all.len; at++)
        key[at] = octet_lower(key[at]);
    return slice_of(key, address->all.len);
}

bool sieve_same_address(struct slice a, struct slice b)
{
    struct arena arena = {0};
    const struct sieve_address first = sieve_address_read(&arena, a);
    const struct sieve_address second = sieve_address_read(&arena, b);
    const bool same =
        first.is_valid && second.is_valid &&
        slice_equal(sieve_address_key(&arena, &first), sieve_address_key(&arena, &second));
    arena_free(&arena);
    return same;
}
