#include "gateway/media/formats.h"

#include "codec/rtp/rtp.h"

enum {
    CLEARMODE_RATE = 8000 /* RFC 4040 3 */
};

/* The payload types that need no a=rtpmap, as IANA lists them. */
static const char *const static_types[] = {
    [0] = "PCMU/8000",    [3] = "GSM/8000",    [4] = "G723/8000",   [5] = "DVI4/8000",
    [6] = "DVI4/16000",   [7] = "LPC/8000",    [8] = "PCMA/8000",   [9] = "G722/8000",
    [10] = "L16/44100/2", [11] = "L16/44100",  [12] = "QCELP/8000", [13] = "CN/8000",
    [14] = "MPA/90000",   [15] = "G728/8000",  [16] = "DVI4/11025", [17] = "DVI4/22050",
    [18] = "G729/8000",   [25] = "CelB/90000", [26] = "JPEG/90000", [28] = "nv/90000",
    [31] = "H261/90000",  [32] = "MPV/90000",  [33] = "MP2T/90000", [34] = "H263/90000",
};

bool format_parse(struct slice text, struct format *format)
{
    uint64_t rate = 0;
    uint64_t channels = 1;
    text = slice_trim(text);
    const struct slice name = slice_cut(&text, '/');
    if (name.len == 0 || !slice_to_unsigned(slice_cut(&text, '/'), 10, UINT32_MAX, &rate) ||
        rate == 0 || (text.ptr != NULL && !slice_to_unsigned(text, 10, UINT32_MAX, &channels)))
        return false;
    format->name = name;
    format->clock_rate = rate & UINT32_MAX;
    format->channels = channels & UINT32_MAX;
    return true;
}

bool format_is_clearmode(const struct format *format)
{
    return slice_is_nocase(format->name, "CLEARMODE") && format->clock_rate == CLEARMODE_RATE;
}

bool format_is_companion(const struct format *format)
{
    return slice_is_nocase(format->name, "telephone-event") || slice_is_nocase(format->name, "CN");
}

bool format_read_type(struct slice text, uint8_t *type)
{
    uint64_t number = 0;
    const bool ok = slice_to_unsigned(text, 10, RTP_PAYLOAD_TYPES - 1, &number);
    *type = number & UINT8_MAX;
    return ok;
}

static void describe(struct arena *arena, const struct sdp *sdp, struct format *format)
{
    if (format->type < COUNT_OF(static_types) && static_types[format->type] != NULL)
        format_parse(slice_str(static_types[format->type]), format);
    for (size_t i = 0; i < sdp->count; i++) {
        struct slice value;
        uint8_t type = 0;
        const struct slice name = sdp_line_attribute(&sdp->lines[i], &value);
        if (!format_read_type(slice_next_word(&value), &type) || type != format->type)
            continue;
        if (slice_is_nocase(name, "rtpmap"))
            format_parse(arena_slice(arena, value), format);
        else if (slice_is_nocase(name, "fmtp"))
            format->parameters = arena_slice(arena, slice_trim(value));
    }
}

struct formats formats_of(struct arena *arena, const struct sdp *sdp)
{
    struct formats formats = {0};
    struct slice rest = sdp_media_of(sdp).formats;
    for (struct slice word = slice_next_word(&rest); word.len > 0; word = slice_next_word(&rest)) {
        struct format format = {0};
        if (!format_read_type(word, &format.type) || formats_by_type(&formats, format.type) != NULL)
            continue;
        describe(arena, sdp, &format);
        formats.items = arena_extend(arena, formats.items, formats.count, sizeof format);
        formats.items[formats.count++] = format;
    }
    return formats;
}

const struct format *formats_by_type(const struct formats *formats, uint8_t type)
{
    for (size_t i = 0; i < formats->count; i++) {
        if (formats->items[i].type == type)
            return &formats->items[i];
    }
    return NULL;
}

const struct format *formats_clearmode(const struct formats *formats)
{
    for (size_t i = 0; i < formats->count; i++) {
        if (format_is_clearmode(&formats->items[i]))
            return &formats->items[i];
    }
    return NULL;
}

/* 0 if it is another encoding. One that has no name is known by its number alone. */
static unsigned likeness(const struct format *a, const struct format *b)
{
    const bool has_same_type = a->type == b->type;
    if (a->name.len == 0 || b->name.len == 0)
        return has_same_type;
    if (!slice_equal_nocase(a->name, b->name) || a->clock_rate != b->clock_rate ||
        a->channels != b->channels)
        return 0;
    return 2U + has_same_type + 2U * slice_equal_nocase(a->parameters, b->parameters);
}

const struct format *formats_match(const struct formats *formats, const struct format *wanted)
{
    const struct format *best = NULL;
    unsigned highest = 0;
    for (size_t i = 0; i < formats->count; i++) {
        const unsigned score = likeness(&formats->items[i], wanted);
        if (score > highest) {
            best = &formats->items[i];
            highest = score;
        }
    }
    return best;
}
