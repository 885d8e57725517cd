#include "conformance/report/report.h"

#include <errno.h>
#include <sys/stat.h>

#include "conformance/report/parcel.h"
#include "conformance/report/terminal.h"
#include "util/log.h"
#include "util/utf8.h"

/* "check --json *.pcap" is an easy slip, since h248-codec's --json takes no file. */
static bool may_be_replaced(const char *path)
{
    struct stat status;
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "re") : NULL;
    if (file == NULL)
        return true;
    char octets[BUFSIZ];
    const struct slice start = slice_of(octets, fread(octets, 1, sizeof octets, file));
    fclose(file);
    return start.len == 0 || slice_starts(start, "<") ||
           (slice_starts(start, "{") &&
            slice_find(start, slice_str("\"exit_status\"")) != SLICE_NOT_FOUND);
}

bool report_open(struct report *report, struct error *error)
{
    for (enum report_format format = 0; format < REPORT_FORMAT_COUNT; format++) {
        const char *path = report->paths[format];
        if (path != NULL && !may_be_replaced(path))
            return FAIL(error,
                        "%s holds something other than a report, and is left as it is; --junit, "
                        "--json and --html each take a file to write",
                        path);
        if (path != NULL && (report->files[format] = fopen(path, "we")) == NULL)
            return FAIL(error, "%s: %s", path, strerror(errno));
    }
    return true;
}

void report_add(struct report *report, struct result *result)
{
    result->name = result_keep(result, result->name);
    if (report->parcels != NULL) {
        parcel_write_result(report->parcels, result);
        arena_free(&result->arena);
        *result = (struct result){0};
        return;
    }
    if (report->amend != NULL)
        report->amend(report->amend_context, result);
    terminal_print_result(result, report->count > 0 ? &report->results[report->count - 1] : NULL);
    const enum verdict verdict = result_verdict(result);
    report->tally.verdicts[verdict]++;
    report->tally.warnings += verdict == VERDICT_PASS && result_has_warning(result);
    report->results = arena_extend(&report->arena, report->results, report->count, sizeof *result);
    report->results[report->count++] = *result;
    *result = (struct result){0};
}

void report_trouble(struct report *report, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *text = arena_vprintf(&report->arena, format, arguments);
    va_end(arguments);
    if (report->parcels != NULL) {
        parcel_write_trouble(report->parcels, text);
        return;
    }
    terminal_clear_progress();
    log_error("%s", text);
    report->tally.trouble = true;
    if (report->trouble == NULL)
        report->trouble = text;
}

void report_write_file(struct report *report, enum report_format format, struct slice contents)
{
    FILE *file = report->files[format];
    if (file == NULL)
        return;
    report->files[format] = NULL;
    const bool written = fwrite(contents.ptr, 1, contents.len, file) == contents.len;
    if (fclose(file) != 0 || !written)
        report_trouble(report, "%s: %s", report->paths[format], strerror(errno));
}

static void write_file(struct report *report, enum report_format format)
{
    static void (*const writers[REPORT_FORMAT_COUNT])(const struct report *, struct buffer *) = {
        [REPORT_JUNIT] = report_write_junit,
        [REPORT_JSON] = report_write_json,
        [REPORT_HTML] = report_write_html,
    };
    struct buffer out = {0};
    writers[format](report, &out);
    report_write_file(report, format, buffer_slice(&out));
    buffer_free(&out);
}

enum exit_status report_close(struct report *report)
{
    terminal_clear_progress();
    if (report->count > 0)
        terminal_print_tally(&report->tally);
    if (tally_exit_status(&report->tally) == EXIT_TROUBLE && !report->tally.trouble)
        report_trouble(report, "there was nothing to judge");
    for (enum report_format format = 0; format < REPORT_FORMAT_COUNT; format++) {
        if (report->files[format] != NULL)
            write_file(report, format);
    }
    for (size_t i = 0; i < report->count; i++)
        arena_free(&report->results[i].arena);
    arena_free(&report->arena);
    return tally_exit_status(&report->tally);
}

void markup_add(struct buffer *out, struct slice text)
{
    struct buffer plain = {0};
    utf8_escape(&plain, text, "\t\n");
    for (size_t i = 0; i < plain.len; i++) {
        const struct slice rest = slice_skip(buffer_slice(&plain), i);
        /* XML has no place for these two code points. */
        if (slice_starts(rest, "\xef\xbf\xbe") || slice_starts(rest, "\xef\xbf\xbf")) {
            buffer_printf(out, "\\xef\\xbf\\x%02x", slice_octet(rest, 2));
            i += 2;
        } else if (char_in(rest.ptr[0], "<>&\"'")) {
            buffer_printf(out, "&#%d;", rest.ptr[0]);
        } else {
            buffer_add(out, slice_head(rest, 1));
        }
    }
    buffer_free(&plain);
}

void markup_add_str(struct buffer *out, const char *text)
{
    markup_add(out, slice_str(text));
}
