#include "codec/cli/decode.h"

#include <inttypes.h>

#include "codec/ber/schema.h"
#include "codec/cli/hex.h"
#include "codec/cli/split.h"
#include "codec/msrp/parser.h"
#include "util/file.h"
#include "util/log.h"
#include "util/utf8.h"

enum {
    MAGIC_LENGTH = 4,
    LONGEST_HEADERS = 256, /* of the lower layers, in a pasted packet */
};

static void note_gap(const struct output *output, const struct capture_item *item)
{
    struct error note;
    error_set(&note, "note: %s; it may be of another protocol", item->problem);
    output_log(output, &item->place, (struct h248_position){0}, note.text);
}

static void take_item(void *context, const struct capture_item *item)
{
    struct output *output = context;
    if (item->kind == CAPTURE_H248)
        output_h248(output, &item->place, item->octets);
    else if (item->kind == CAPTURE_MSRP)
        output_msrp(output, &item->place, item->msrp);
    else if (item->problem != NULL && !item->may_be_other)
        output_problem(output, &item->place, item->problem);
    else if (item->kind == CAPTURE_GAP)
        note_gap(output, item);
}

static void log_omissions(struct output *output, const struct capture_summary *summary)
{
    for (size_t i = 0; i < summary->omission_count; i++) {
        const struct capture_omission *omission = &summary->omissions[i];
        struct buffer text = {0};
        buffer_printf(&text, "note: passed over %" PRIu64 " frame%s", omission->count,
                      omission->count == 1 ? "" : "s");
        if (omission->octets > 0)
            buffer_printf(&text, " (%" PRIu64 " octets)", omission->octets);
        buffer_printf(&text, ": %s", omission->reason);
        output_log(output, NULL, (struct h248_position){0}, buffer_str(&text));
        buffer_free(&text);
    }
}

static bool decode_capture(struct output *output, FILE *stream, struct error *error)
{
    struct arena arena = {0};
    struct capture_summary summary;
    const bool ok =
        capture_read_stream(stream, output->keylog, take_item, output, &arena, &summary, error);
    log_omissions(output, &summary);
    arena_free(&arena);
    return ok && (output->item_count > 0 || FAIL(error, "the capture holds no H.248 and no MSRP"));
}

static void decode_msrp(struct output *output, struct slice octets)
{
    struct msrp_parser parser = {0};
    msrp_parser_push(&parser, octets);
    while (msrp_parser_frame(&parser) == MSRP_GOT_END)
        output_msrp(output, NULL, &parser.frame);
    if (parser.problem != NULL)
        output_problem(output, NULL, parser.problem);
    else if (msrp_parser_is_inside(&parser))
        output_problem(output, NULL, "the file ends inside an MSRP frame");
    msrp_parser_free(&parser);
}

static void decode_text(struct output *output, struct slice octets)
{
    struct h248_text text = {.rest = octets, .is_file = true};
    while (text.rest.len > 0)
        output_h248_text(output, NULL, &text);
}

static void decode_binary(struct output *output, struct slice octets)
{
    const char *whole = output->part;
    struct buffer part = {0};
    struct slice rest = octets;
    for (size_t number = 1; rest.len > 0; number++) {
        const struct slice message = split_next(&rest);
        if (number > 1 || rest.len > 0) {
            part.len = 0;
            buffer_printf(&part, "%s%smessage %zu, from octet %td", whole != NULL ? whole : "",
                          whole != NULL ? ", " : "", number, message.ptr - octets.ptr);
            output->part = buffer_str(&part);
        }
        output_h248(output, NULL, message);
    }
    output->part = whole;
    buffer_free(&part);
}

/* Returns whether `octets` start as one of the protocols does. */
static bool decode_known(struct output *output, struct slice octets)
{
    const enum h248_encoding encoding = h248_sniff(octets);
    if (slice_starts(octets, "MSRP "))
        decode_msrp(output, octets);
    else if (encoding == H248_TEXT)
        decode_text(output, octets);
    else if (encoding == H248_BINARY || split_is_tpkt(octets))
        decode_binary(output, octets);
    else
        return false;
    return true;
}

/* People copy the whole packet from Wireshark more often than its payload. */
static bool decode_packet(struct output *output, struct slice packet)
{
    struct slice payload = packet;
    size_t start = 0;
    while (!h248_binary_starts(payload) && !h248_text_starts(payload)) {
        if (payload.len == 0 || start == LONGEST_HEADERS)
            return false;
        payload = slice_skip(packet, ++start);
    }
    const bool is_text = h248_text_starts(payload);
    while (is_text && payload.ptr[payload.len - 1] == '\0')
        payload.len--; /* the padding of a lower layer */
    if (!is_text && split_claimed_length(payload) > 0 && split_find(payload, 1) == payload.len)
        payload = slice_head(payload, split_claimed_length(payload));
    output_log(output, NULL, (struct h248_position){0},
               arena_printf(&output->arena,
                            "note: %zu octets before the message and %zu after it are passed over",
                            start, packet.len - start - payload.len));
    if (is_text)
        decode_text(output, payload);
    else
        decode_binary(output, payload);
    return true;
}

static void decode_hex(struct output *output, struct slice text)
{
    struct hex_reader reader = {.rest = text};
    while (!hex_is_done(&reader)) {
        struct buffer part = {0};
        struct buffer octets = {0};
        struct error error;
        buffer_printf(&part, "hex from line %zu", reader.lines_read + 1);
        if (hex_read(&reader, &octets, &error)) {
            output->part = buffer_str(&part);
            if (!decode_known(output, buffer_slice(&octets)) &&
                !decode_packet(output, buffer_slice(&octets)))
                output_h248(output, NULL, buffer_slice(&octets));
            output->part = NULL;
        } else {
            output_problem(output, NULL, error.text);
        }
        buffer_free(&octets);
        buffer_free(&part);
    }
}

/* Mail and web pages keep the columns of a dump with no-break spaces. */
static bool decode_if_hex(struct output *output, struct slice text)
{
    struct buffer spaced = {0};
    utf8_add_plainly_spaced(&spaced, text);
    const bool is_hex = hex_is_likely(buffer_slice(&spaced));
    if (is_hex)
        decode_hex(output, buffer_slice(&spaced));
    buffer_free(&spaced);
    return is_hex;
}

static bool has_text_message(struct slice text)
{
    while (text.len > 0) {
        if (h248_text_starts(slice_trim(slice_next_line(&text))))
            return true;
    }
    return false;
}

static bool decode_plain(struct output *output, struct buffer *contents, struct error *error)
{
    if (contents->len == 0)
        return FAIL(error, "the file is empty");
    if (decode_known(output, buffer_slice(contents)))
        return true;
    if (!file_decode_text(contents, error))
        return false;
    const struct slice octets = buffer_slice(contents);
    if (decode_known(output, octets))
        return true;

    /* What is left is hex, or starts with something bad. */
    const bool plain = utf8_is_printable(slice_head(octets, MAGIC_LENGTH), "\t\r\n");
    if (decode_if_hex(output, octets))
        return true;
    if (has_text_message(octets))
        decode_text(output, octets);
    else if (split_find(octets, 0) < octets.len ||
             (!plain && octets.len > 0 &&
              slice_octet(octets, 0) == (BER_TAG_SEQUENCE | BER_CONSTRUCTED)))
        decode_binary(output, octets);
    else
        return FAIL(error,
                    "not a capture, an H.248 message in binary, text or hex, or an MSRP frame");
    return true;
}

static bool decode_stream(struct output *output, FILE *stream, struct error *error)
{
    if (capture_is_next(stream))
        return decode_capture(output, stream, error);
    struct buffer contents = {0};
    const bool ok = file_read_rest(stream, MAX_PLAIN_FILE, &contents, error) &&
                    decode_plain(output, &contents, error);
    buffer_free(&contents);
    fclose(stream);
    return ok;
}

enum exit_status decode_file(struct output *output, const char *path)
{
    output_start_file(output, path);
    struct error error;
    FILE *stream = file_open(path, &error);
    if (stream == NULL || !decode_stream(output, stream, &error)) {
        log_error("%s: %s", path, error.text);
        return EXIT_TROUBLE;
    }
    return output->fault_count > 0 ? EXIT_FAULTS : EXIT_GOOD;
}
