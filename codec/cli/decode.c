#include "codec/cli/decode.h"

#include "codec/msrp/parser.h"
#include "util/file.h"
#include "util/log.h"

enum {
    MAGIC_LENGTH = 4,
    MAX_PLAIN_FILE = 256 * 1024 * 1024,
};

static void take_item(void *context, const struct capture_item *item)
{
    struct output *output = context;
    if (item->kind == CAPTURE_H248)
        output_h248(output, &item->place, item->octets);
    else if (item->kind == CAPTURE_MSRP)
        output_msrp(output, &item->place, item->msrp);
    else if (item->problem != NULL)
        output_problem(output, &item->place, item->problem);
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

static bool decode_plain(struct output *output, struct slice octets, struct error *error)
{
    if (octets.len == 0)
        return FAIL(error, "the file is empty");
    if (slice_starts(octets, "MSRP "))
        decode_msrp(output, octets);
    else if (h248_sniff(octets) != H248_NOT_H248)
        output_h248(output, NULL, octets);
    else
        return FAIL(error, "not a capture, an H.248 message or an MSRP frame");
    return true;
}

/* Looks at the start without using it up, as the stream may be a pipe. C promises one octet of
 * push-back; glibc, musl and the BSDs all give these four. */
static bool is_capture(FILE *stream)
{
    uint8_t start[MAGIC_LENGTH];
    const size_t count = fread(start, 1, sizeof start, stream);
    for (size_t i = count; i > 0; i--)
        ungetc(start[i - 1], stream);
    return capture_has_magic(slice_of(start, count));
}

static bool decode_stream(struct output *output, FILE *stream, struct error *error)
{
    if (is_capture(stream))
        return capture_read(stream, take_item, output, error) &&
               (output->item_count > 0 || FAIL(error, "the capture holds no H.248 and no MSRP"));
    struct buffer contents = {0};
    const bool ok = file_read_rest(stream, MAX_PLAIN_FILE, &contents, error) &&
                    decode_plain(output, buffer_slice(&contents), error);
    buffer_free(&contents);
    fclose(stream);
    return ok;
}

enum exit_status decode_file(struct output *output, const char *path)
{
    output->file = path;
    output->item_count = output->fault_count = 0;
    struct error error;
    FILE *stream = file_open(path, &error);
    if (stream == NULL || !decode_stream(output, stream, &error)) {
        log_error("%s: %s", path, error.text);
        return EXIT_TROUBLE;
    }
    return output->fault_count > 0 ? EXIT_FAULTS : EXIT_GOOD;
}
