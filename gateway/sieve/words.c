#include "gateway/sieve/words.h"

#include <iconv.h>

#include "util/buffer.h"

enum {
    LONGEST_CHARACTER = 4,
    BASE64_BITS = 6,
    OCTET_BITS = 8,
};

/* iconv loads a module for a character set, so a peer's choice is kept to these. */
static const char *const CHARSETS[] = {
    "ISO-8859-1",   "ISO-8859-2",   "ISO-8859-3",   "ISO-8859-4",  "ISO-8859-5",
    "ISO-8859-6",   "ISO-8859-7",   "ISO-8859-8",   "ISO-8859-9",  "ISO-8859-10",
    "ISO-8859-11",  "ISO-8859-13",  "ISO-8859-14",  "ISO-8859-15", "ISO-8859-16",
    "WINDOWS-1250", "WINDOWS-1251", "WINDOWS-1252", "KOI8-R",
};

/* Opened on first use and kept, since loading a module for each word would stall the gateway. */
static struct converter {
    bool is_tried;
    bool is_open;
    iconv_t descriptor;
} converters[COUNT_OF(CHARSETS)];

struct word {
    struct slice charset;
    bool is_base64;
    struct slice text;
};

static const struct converter *converter_for(struct slice charset)
{
    for (size_t i = 0; i < COUNT_OF(CHARSETS); i++) {
        struct converter *converter = &converters[i];
        if (!slice_is_nocase(charset, CHARSETS[i]))
            continue;
        if (!converter->is_tried) {
            converter->is_tried = true;
            converter->descriptor = iconv_open("UTF-8", CHARSETS[i]);
            converter->is_open = (intptr_t)converter->descriptor != -1;
        }
        return converter->is_open ? converter : NULL;
    }
    return NULL;
}

static bool add_converted(struct slice charset, struct buffer *octets, struct buffer *out)
{
    /* Unchecked, so that a character which the sender split over two words comes out whole. */
    if (slice_is_nocase(charset, "UTF-8") || slice_is_nocase(charset, "US-ASCII")) {
        buffer_add(out, buffer_slice(octets));
        return true;
    }
    const struct converter *converter = converter_for(charset);
    if (converter == NULL || octets->len == 0)
        return converter != NULL;
    char *from = octets->data;
    size_t left = octets->len;
    size_t room = left * LONGEST_CHARACTER;
    char *to = buffer_extend(out, room);
    iconv(converter->descriptor, &from, &left, &to, &room);
    out->len -= room;
    return left == 0;
}

static bool decode_base64(struct slice text, struct buffer *out)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    while (text.len > 0 && text.ptr[text.len - 1] == '=')
        text.len--;
    uint64_t bits = 0;
    unsigned count = 0;
    for (size_t at = 0; at < text.len; at++) {
        const size_t value = slice_find(slice_str(digits), slice_of(&text.ptr[at], 1));
        if (value == SLICE_NOT_FOUND)
            return false;
        bits = bits << BASE64_BITS | value;
        count += BASE64_BITS;
        if (count >= OCTET_BITS) {
            count -= OCTET_BITS;
            buffer_add_be(out, bits >> count, 1);
        }
    }
    return count < BASE64_BITS;
}

static bool decode_q(struct slice text, struct buffer *out)
{
    for (size_t at = 0; at < text.len; at++) {
        if (text.ptr[at] == '_') {
            buffer_add_str(out, " ");
        } else if (text.ptr[at] != '=') {
            buffer_add(out, slice_of(&text.ptr[at], 1));
        } else {
            if (at + 2 >= text.len || !buffer_add_unhex(out, slice_of(&text.ptr[at + 1], 2)))
                return false;
            at += 2;
        }
    }
    return true;
}

/* Takes "=?charset?encoding?text?=" off the front of `rest`, which is spoilt if it has none. */
static bool take_word(struct slice *rest, struct word *word)
{
    if (!slice_starts(*rest, "=?"))
        return false;
    *rest = slice_skip(*rest, 2);
    struct slice charset_and_language = slice_cut(rest, '?');
    word->charset = slice_cut(&charset_and_language, '*');
    const struct slice encoding = slice_cut(rest, '?');
    word->is_base64 = slice_is_nocase(encoding, "B");
    word->text = slice_cut(rest, '?');
    if (!slice_starts(*rest, "="))
        return false;
    *rest = slice_skip(*rest, 1);
    return word->is_base64 || slice_is_nocase(encoding, "Q");
}

/* Decodes the word at the front of `rest`; or changes nothing. */
static bool add_word(struct slice *rest, struct buffer *out)
{
    struct slice after = *rest;
    struct word word;
    if (!take_word(&after, &word))
        return false;
    const size_t length = out->len;
    struct buffer octets = {0};
    bool ok = word.is_base64 ? decode_base64(word.text, &octets) : decode_q(word.text, &octets);
    ok = ok && add_converted(word.charset, &octets, out);
    buffer_free(&octets);
    if (ok)
        *rest = after;
    else
        out->len = length;
    return ok;
}

struct slice sieve_decode_words(struct arena *arena, struct slice value)
{
    if (slice_find(value, slice_str("=?")) == SLICE_NOT_FOUND)
        return value;
    struct buffer out = {0};
    bool follows_word = false;
    while (value.len > 0) {
        /* White space between two words is not part of the text. */
        struct slice next = value;
        while (follows_word && next.len > 0 && char_is_blank(next.ptr[0]))
            next = slice_skip(next, 1);
        follows_word = add_word(&next, &out);
        if (follows_word) {
            value = next;
        } else {
            buffer_add(&out, slice_head(value, 1));
            value = slice_skip(value, 1);
        }
    }
    return buffer_move(&out, arena);
}
