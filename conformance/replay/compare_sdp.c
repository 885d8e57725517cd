/* What a gateway chooses or adds in Local is its own affair. It must choose all that was left open,
 * and where it repeats a line that left it no choice, it must say what the captured one did. */
#include "codec/msrp/uri.h"
#include "conformance/replay/local.h"
#include "conformance/replay/playing.h"
#include "util/utf8.h"

struct descriptions {
    const struct comparison *comparison;
    uint16_t stream;
    struct sdp asked;
    struct sdp captured;
    struct sdp live;
};

static void differs(const struct descriptions *sdp, const char *line, const char *expected,
                    struct slice actual)
{
    struct arena *arena = sdp->comparison->player->arena;
    compare_differs(sdp->comparison, arena_printf(arena, "Stream %u Local %s", sdp->stream, line),
                    expected, actual.ptr != NULL ? utf8_quote(arena, actual) : "absent");
}

/* "c=" or "a=path". */
static const char *line_name(struct arena *arena, const struct sdp_line *line)
{
    struct slice value;
    const struct slice attribute = sdp_line_attribute(line, &value);
    return arena_printf(arena, "%c=%.*s", line->letter, SLICE_ARG(attribute));
}

/* The next line after `from`, which may be NULL, of the same kind as `like`; or NULL. */
static const struct sdp_line *next_alike(const struct sdp *sdp, const struct sdp_line *from,
                                         const struct sdp_line *like)
{
    struct slice value;
    const struct slice name = sdp_line_attribute(like, &value);
    for (size_t i = from != NULL ? (size_t)(from - sdp->lines) + 1 : 0; i < sdp->count; i++) {
        if (sdp->lines[i].letter == like->letter &&
            slice_equal_nocase(sdp_line_attribute(&sdp->lines[i], &value), name))
            return &sdp->lines[i];
    }
    return NULL;
}

static bool has_every_word(struct slice text, struct slice words)
{
    for (struct slice word = slice_next_word(&words); word.len > 0;
         word = slice_next_word(&words)) {
        struct slice rest = text;
        struct slice other = slice_next_word(&rest);
        while (other.len > 0 && !slice_equal_nocase(other, word))
            other = slice_next_word(&rest);
        if (other.len == 0)
            return false;
    }
    return true;
}

static bool same_attribute(const struct sdp_line *a, const struct sdp_line *b)
{
    struct slice first;
    struct slice second;
    sdp_line_attribute(a, &first);
    sdp_line_attribute(b, &second);
    return has_every_word(first, second) && has_every_word(second, first);
}

static bool keeps_format(const struct sdp *sdp, struct slice format)
{
    const struct sdp_line like = {.letter = 'm'};
    struct sdp_media media;
    for (const struct sdp_line *line = NULL; (line = next_alike(sdp, line, &like)) != NULL;) {
        if (sdp_parse_media(line->value, &media) && has_every_word(media.formats, format))
            return true;
    }
    return false;
}

/* The a=rtpmap of `sdp` for the number in `live`, and of several the one with its encoding; or
 * NULL. `is_same` tells whether it has that. */
static const struct sdp_line *find_rtpmap(const struct sdp *sdp, const struct sdp_line *live,
                                          bool *is_same)
{
    struct slice actual;
    sdp_line_attribute(live, &actual);
    const struct slice type = slice_next_word(&actual);
    const struct slice encoding = slice_trim(slice_cut(&actual, '/'));
    const struct sdp_line *found = NULL;
    for (const struct sdp_line *line = NULL;
         !*is_same && (line = next_alike(sdp, line, live)) != NULL;) {
        struct slice value;
        sdp_line_attribute(line, &value);
        if (!slice_equal(slice_next_word(&value), type) || slice_has(value, '$'))
            continue;
        found = line;
        *is_same = slice_equal_nocase(slice_trim(slice_cut(&value, '/')), encoding);
    }
    return found;
}

/* A gateway may keep any of the formats that were offered, and answer their parameters in its own
 * way (H.248.1 7.1.7 and 7.1.8). But each number must go on naming its encoding. */
static void check_formats(const struct descriptions *sdp)
{
    struct arena *arena = sdp->comparison->player->arena;
    const struct sdp_media media = sdp_media_of(&sdp->live);
    const struct slice offer = sdp_find(&sdp->asked, 'm');
    if (!slice_starts_nocase(media.protocol, "RTP/") || offer.ptr == NULL ||
        keeps_format(&sdp->asked, slice_str("$")))
        return;
    struct slice formats = media.formats;
    for (struct slice format; (format = slice_next_word(&formats)).len > 0;) {
        if (!keeps_format(&sdp->asked, format) && !keeps_format(&sdp->captured, format)) {
            differs(sdp, "m=", arena_printf(arena, "formats of %s", utf8_quote(arena, offer)),
                    sdp_find(&sdp->live, 'm'));
            return;
        }
    }
    const struct sdp_line like = {'a', SLICE_LITERAL("rtpmap:")};
    for (const struct sdp_line *live = NULL;
         (live = next_alike(&sdp->live, live, &like)) != NULL;) {
        bool is_same = false;
        const struct sdp_line *asked = find_rtpmap(&sdp->asked, live, &is_same);
        find_rtpmap(&sdp->captured, live, &is_same);
        if (asked != NULL && !is_same)
            differs(sdp, "a=rtpmap", utf8_quote(arena, asked->value), live->value);
    }
}

/* Another choice is legal, but what follows in the capture may rest on the captured one. */
static void note_other_choice(const struct descriptions *sdp, const struct sdp_line *live)
{
    struct player *player = sdp->comparison->player;
    const char *doubt = arena_printf(player->arena, "the gateway has made another choice for %s",
                                     line_name(player->arena, live));
    for (size_t i = 0; i < player->step->calls.count; i++)
        call_doubt(player->step->calls.list[i], player->step->item, doubt);
}

/* Whether the line has one of several values that were offered, or some of a list of types. */
static bool is_a_choice(const struct sdp *asked, const struct sdp_line *live)
{
    struct slice chosen;
    const bool is_list = slice_starts_nocase(sdp_line_attribute(live, &chosen), "accept-");
    const struct sdp_line *first = next_alike(asked, NULL, live);
    const bool has_several = next_alike(asked, first, live) != NULL;
    for (const struct sdp_line *line = first; line != NULL; line = next_alike(asked, line, live)) {
        struct slice offered;
        sdp_line_attribute(line, &offered);
        if (same_attribute(line, live)
                ? has_several || slice_has(slice_trim(offered), ' ')
                : is_list && slice_trim(chosen).len > 0 && has_every_word(offered, chosen))
            return true;
    }
    return false;
}

static bool is_the_gateways_own(struct slice name)
{
    static const char *const names[] = {"path", "fingerprint", "rtcp", "rtpmap", "fmtp", "rtcp-fb"};
    bool found = false;
    for (size_t i = 0; i < COUNT_OF(names); i++)
        found |= slice_is_nocase(name, names[i]);
    return found;
}

static void compare_attribute(const struct descriptions *sdp, const struct sdp_line *captured)
{
    struct arena *arena = sdp->comparison->player->arena;
    struct slice value;
    const struct slice name = sdp_line_attribute(captured, &value);
    const struct sdp_line *asked = next_alike(&sdp->asked, NULL, captured);
    const struct sdp_line *first = next_alike(&sdp->live, NULL, captured);
    if (asked == NULL || sdp_line_has_choose(asked) || first == NULL || is_the_gateways_own(name) ||
        slice_is_nocase(asked->value, "setup:actpass"))
        return;
    for (const struct sdp_line *live = first; live != NULL;
         live = next_alike(&sdp->live, live, captured)) {
        if (same_attribute(captured, live))
            return;
    }
    if (is_a_choice(&sdp->asked, first))
        note_other_choice(sdp, first);
    else
        differs(sdp, line_name(arena, captured), utf8_quote(arena, captured->value), first->value);
}

static bool is_same_media(struct slice first, struct slice second)
{
    struct sdp_media a;
    struct sdp_media b;
    return sdp_parse_media(first, &a) && sdp_parse_media(second, &b) &&
           slice_equal_nocase(a.kind, b.kind) &&
           (slice_equal_nocase(a.protocol, b.protocol) ||
            (sdp_is_plain_msrp(a.protocol) && sdp_is_plain_msrp(b.protocol))) &&
           slice_is(a.port, "0") == slice_is(b.port, "0");
}

/* A reply may have only the lines that were chosen, and any of several descriptions. */
static void compare_media_line(const struct descriptions *sdp)
{
    struct arena *arena = sdp->comparison->player->arena;
    const struct sdp_line like = {.letter = 'm'};
    const struct slice expected = sdp_find(&sdp->captured, 'm');
    const struct sdp_line *live = next_alike(&sdp->live, NULL, &like);
    struct sdp_media captured;
    if (!sdp_parse_media(expected, &captured) || live == NULL ||
        is_same_media(expected, live->value))
        return;
    size_t offers = 0;
    bool is_offered = false;
    for (const struct sdp_line *asked = NULL;
         (asked = next_alike(&sdp->asked, asked, &like)) != NULL; offers++)
        is_offered |= is_same_media(asked->value, live->value);
    if (is_offered && offers > 1)
        note_other_choice(sdp, live);
    else
        differs(sdp, "m=", arena_printf(arena, "like %s", utf8_quote(arena, expected)),
                live->value);
}

/* Whether the line may belong to a format or a description that the gateway has not kept. */
static bool may_be_dropped(const struct descriptions *sdp, const struct sdp_line *asked)
{
    struct slice value;
    const struct slice name = sdp_line_attribute(asked, &value);
    const struct slice format = slice_next_word(&value);
    const struct sdp_line like = {.letter = 'm'};
    const struct sdp_line *first = next_alike(&sdp->asked, NULL, &like);
    if (name.len == 0 || slice_is_nocase(name, "path") || first == NULL)
        return false;
    return next_alike(&sdp->asked, first, &like) != NULL ||
           (keeps_format(&sdp->asked, format) && !keeps_format(&sdp->live, format) &&
            !slice_is(format, "$"));
}

static void check_choices(const struct descriptions *sdp)
{
    struct arena *arena = sdp->comparison->player->arena;
    for (size_t i = 0; i < sdp->live.count; i++) {
        if (sdp_line_has_choose(&sdp->live.lines[i]))
            differs(sdp, line_name(arena, &sdp->live.lines[i]), "a chosen value",
                    sdp->live.lines[i].value);
    }
    for (size_t i = 0; i < sdp->asked.count; i++) {
        const struct sdp_line *asked = &sdp->asked.lines[i];
        if (sdp_line_has_choose(asked) && !may_be_dropped(sdp, asked) &&
            next_alike(&sdp->captured, NULL, asked) != NULL &&
            next_alike(&sdp->live, NULL, asked) == NULL)
            differs(sdp, line_name(arena, asked), "a chosen value", SLICE_NONE);
    }
}

static void learn_path(const struct descriptions *sdp)
{
    const struct comparison *comparison = sdp->comparison;
    struct plan *plan = comparison->player->plan;
    const struct slice captured =
        local_captured_path(plan, comparison->exchange, comparison->asked->asked.media,
                            comparison->captured->media, sdp->stream);
    struct leg *leg = plan_find_leg(plan, captured, false);
    const struct slice path = sdp_attribute(&sdp->live, "path");
    struct msrp_uri uri;
    if (leg == NULL || (path.ptr == NULL && leg->live_path.ptr != NULL))
        return;
    /* RFC 4975 8.2: a URI in SDP has a port, and serves one session only. */
    if (!msrp_path_is_valid(path) || !msrp_uri_parse(msrp_path_last(path), &uri) || !uri.has_port) {
        differs(sdp, "a=path", "an MSRP URI with a port", path);
        return;
    }
    for (const struct leg *other = plan->legs; other != NULL; other = other->next) {
        if (other != leg && msrp_path_equal(other->live_path, uri.text))
            differs(sdp, "a=path", "a URI that no other session has", path);
    }
    leg->live_path = uri.text;
}

static void compare_stream(const struct comparison *comparison, uint16_t stream)
{
    struct player *player = comparison->player;
    const struct exchange *exchange = comparison->exchange;
    struct descriptions sdp = {.comparison = comparison, .stream = stream};
    struct error error;
    local_read(player->plan, exchange->request_item->message, comparison->asked->asked.media,
               stream, &sdp.asked, &error);
    local_read(player->plan, exchange->reply_message, comparison->captured->media, stream,
               &sdp.captured, &error);
    if (sdp.asked.count == 0)
        return;
    if (!local_read(player->plan, exchange->live_message, comparison->live->media, stream,
                    &sdp.live, &error)) {
        differs(&sdp, "SDP", "lines that are strings", slice_str(error.text));
        return;
    }
    check_choices(&sdp);
    if (player->halted)
        return;
    compare_media_line(&sdp);
    check_formats(&sdp);
    for (size_t i = 0; i < sdp.captured.count; i++) {
        if (sdp.captured.lines[i].letter == 'a')
            compare_attribute(&sdp, &sdp.captured.lines[i]);
    }
    learn_path(&sdp);
    struct rtp_stream *rtp =
        cues_answered_stream(player->plan, comparison->captured->terminations[0], stream);
    if (rtp != NULL && sdp.live.count > 0)
        far_ends_learn(rtp, &sdp.live);
}

void compare_locals(const struct comparison *comparison)
{
    const MediaDescriptor_t *asked = comparison->asked->asked.media;
    for (int i = 0; i < h248_stream_count(asked); i++) {
        uint16_t stream = 0;
        h248_stream_at(asked, i, &stream);
        compare_stream(comparison, stream);
    }
}
