#include "codec/h248/text/exact.h"

#include "codec/ber/patch.h"
#include "codec/h248/text/parse.h"

static const char bare_comment[] = H248_EXACT_COMMENT "values are bare";
static const char absent[] = "absent";

const char *h248_raw_text(struct arena *arena, struct slice octets)
{
    struct buffer text = {0};
    buffer_add_str(&text, "'");
    buffer_add_hex(&text, octets);
    buffer_add_str(&text, "'H");
    return buffer_move(&text, arena).ptr;
}

bool h248_read_raw(struct arena *arena, struct slice text, struct slice *octets)
{
    if (!slice_starts(text, "'"))
        return false;
    text = slice_skip(text, 1);
    struct buffer parsed = {0};
    const bool ok = buffer_add_unhex(&parsed, slice_cut(&text, '\'')) && slice_is_nocase(text, "H");
    *octets = buffer_move(&parsed, arena);
    return ok;
}

/* Writing */

static void add_patch(void *context, const struct ber_patch *patch)
{
    struct arena arena = {0};
    buffer_printf(context, H248_EXACT_COMMENT "%.*s %04x = %s\n", SLICE_ARG(patch->path),
                  patch->guard,
                  patch->encoded.len > 0 ? h248_raw_text(&arena, patch->encoded) : absent);
    arena_free(&arena);
}

/* Puts the comment at the end of the line with the mId: the parser needs it before any value. */
static void add_dialect(struct buffer *out, struct slice printed, const MegacoMessage_t *message)
{
    if (message->authHeader != NULL) {
        buffer_add(out, slice_cut(&printed, '\n'));
        buffer_add_str(out, "\n");
    }
    buffer_add(out, slice_cut(&printed, '\n'));
    buffer_printf(out, " %s\n", bare_comment);
    buffer_add(out, printed);
}

void h248_print_exact(struct buffer *out, const struct h248_vocabulary *vocabulary,
                      enum h248_style style, const MegacoMessage_t *message)
{
    struct arena arena = {0};
    struct buffer printed = {0};
    h248_print(&printed, vocabulary, style, message);
    if (printed.data[printed.len - 1] != '\n')
        buffer_add_str(&printed, "\n");
    if (vocabulary->dialect == H248_BARE)
        add_dialect(out, buffer_slice(&printed), message);
    else
        buffer_add(out, buffer_slice(&printed));

    struct h248_vocabulary same = *vocabulary;
    struct h248_text text = {.rest = buffer_slice(&printed)};
    struct h248_fault fault;
    const MegacoMessage_t *read_back = h248_parse(&arena, &same, &text, NULL, &fault);
    if (read_back == NULL)
        buffer_printf(out, "; This text does not read back: %s\n", fault.reason);
    else if (!ber_diff(&arena, BER_TYPE(MegacoMessage), read_back, message, add_patch, out))
        buffer_add_str(out, "; This text does not read back exactly.\n");
    buffer_free(&printed);
    arena_free(&arena);
}

/* Reading */

bool h248_exact_says_bare(struct slice comment)
{
    return slice_is(slice_trim(comment), bare_comment);
}

bool h248_exact_apply(struct arena *arena, struct slice comment, MegacoMessage_t *message,
                      struct error *error)
{
    struct slice rest = slice_skip(comment, strlen(H248_EXACT_COMMENT));
    struct ber_patch patch = {.path = slice_next_word(&rest)};
    uint64_t guard = 0;
    if (!slice_to_unsigned(slice_next_word(&rest), 16, UINT16_MAX, &guard) ||
        !slice_is(slice_next_word(&rest), "=") ||
        !(slice_is(slice_trim(rest), absent) ||
          h248_read_raw(arena, slice_trim(rest), &patch.encoded)))
        return FAIL(error, "it is not of the form \"field digest = 'octets'H\"");
    patch.guard = guard & UINT16_MAX;
    return ber_patch_apply(arena, BER_TYPE(MegacoMessage), message, &patch, error);
}
