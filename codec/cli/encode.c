#include "codec/cli/encode.h"

#include "util/file.h"
#include "util/log.h"

/* What has no binary form is an error here, however mild it is in text. */
static bool raise_text_only(struct h248_findings *findings)
{
    bool any = false;
    for (size_t i = 0; i < findings->count; i++) {
        struct h248_finding *finding = &findings->items[i];
        if (!finding->text_only)
            continue;
        findings->totals[finding->level]--;
        findings->totals[H248_ERROR]++;
        finding->level = H248_ERROR;
        finding->reason =
            arena_printf(findings->arena, "%s, so it has no binary form", finding->reason);
        any = true;
    }
    return any;
}

static void write_octets(struct slice octets, bool as_hex)
{
    struct buffer out = {0};
    if (as_hex) {
        buffer_add_hex(&out, octets);
        buffer_add_str(&out, "\n");
    } else {
        buffer_add(&out, octets);
    }
    fwrite(out.data, 1, out.len, stdout);
    buffer_free(&out);
}

/* Returns whether the message holds something that only text can say. */
static bool encode_next(struct output *output, struct h248_text *text, bool as_hex)
{
    arena_reset(&output->arena);
    const struct h248_position start = text->position;
    struct h248_vocabulary vocabulary = output->vocabulary;
    struct h248_findings findings = {.arena = &output->arena};
    struct h248_fault fault;
    const MegacoMessage_t *message =
        h248_parse(&output->arena, &vocabulary, text, &findings, &fault);
    const bool text_only = raise_text_only(&findings);
    output_findings(output, NULL, &findings);

    struct slice octets;
    struct error error;
    if (message == NULL) {
        output_fault(output, NULL, &fault);
    } else if (h248_encode(&output->arena, message, &octets, &error)) {
        write_octets(octets, as_hex);
    } else if (!text_only) {
        output->fault_count++;
        output_log(output, NULL, start, arena_printf(&output->arena, "error: %s", error.text));
    }
    return text_only;
}

static bool read_text(const char *path, struct buffer *text, struct error *error)
{
    if (!file_read(path, MAX_PLAIN_FILE, text, error))
        return false;
    if (h248_sniff(buffer_slice(text)) == H248_BINARY)
        return FAIL(error, "the file is binary already; encode takes text");
    if (!file_decode_text(text, error))
        return false;
    return text->len > 0 || FAIL(error, "the file is empty");
}

enum exit_status encode_file(struct output *output, const char *path, bool as_hex)
{
    output_start_file(output, path);
    struct buffer contents = {0};
    struct error error;
    if (!read_text(path, &contents, &error)) {
        log_error("%s: %s", path, error.text);
        buffer_free(&contents);
        return EXIT_TROUBLE;
    }
    struct h248_text text = {.rest = buffer_slice(&contents), .position = {1, 1}, .is_file = true};
    bool text_only = false;
    while (text.rest.len > 0)
        text_only |= encode_next(output, &text, as_hex);
    if (text_only)
        log_error("%s: give names their IDs with --layout and --packages, or write the IDs, as in "
                  "x20000001, x9001/x0001 and '0a0101'H",
                  path);
    buffer_free(&contents);
    return output->fault_count > 0 ? EXIT_FAULTS : EXIT_GOOD;
}
