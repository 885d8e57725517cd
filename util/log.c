#include "util/log.h"

#include <inttypes.h>
#include <stdio.h>

#include "util/utf8.h"

enum {
    MOST_KINDS = 128,
    BURST = 10, /* rounds whose allowance can be saved up */
};

/* The lines that have one format. */
struct kind {
    const char *format;
    uint64_t spent;
    uint64_t left_out;
    struct buffer first; /* of those */
};

static const char *program_name = "h248lab";
static enum log_level least_urgent = LOG_LEVEL_WARNING;
static uint64_t allowance;
static struct kind kinds[MOST_KINDS];

void log_configure(const char *program, enum log_level threshold)
{
    program_name = program;
    least_urgent = threshold;
}

void log_limit(uint64_t lines)
{
    allowance = lines;
}

static void print(struct buffer *text)
{
    struct buffer line = {0};
    utf8_escape(&line, buffer_slice(text), "");
    /* Keeps results and logs in order when both go to one place. */
    fflush(stdout);
    fprintf(stderr, "%s: %s\n", program_name, buffer_str(&line));
    buffer_free(&line);
    buffer_free(text);
}

/* NULL while lines with that format are within their allowance. */
static struct kind *spend(const char *format)
{
    struct kind *kind = kinds;
    while (kind->format != format && kind->format != NULL && kind < kinds + MOST_KINDS - 1)
        kind++;
    kind->format = format;
    if (kind->spent >= BURST * allowance)
        return kind;
    kind->spent++;
    return NULL;
}

void log_line(enum log_level level, const char *format, ...)
{
    if (level > least_urgent)
        return;
    struct kind *excess = allowance > 0 && least_urgent <= LOG_LEVEL_INFO ? spend(format) : NULL;
    if (excess != NULL && excess->left_out++ > 0)
        return;
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(excess != NULL ? &excess->first : &text, format, arguments);
    va_end(arguments);
    if (excess == NULL)
        print(&text);
}

void log_end_round(void)
{
    for (struct kind *kind = kinds; kind < kinds + MOST_KINDS; kind++) {
        kind->spent -= size_min(kind->spent, allowance);
        if (kind->left_out == 0)
            continue;
        struct buffer text = {0};
        buffer_add(&text, buffer_slice(&kind->first));
        if (kind->left_out > 1)
            buffer_printf(&text, " (and %" PRIu64 " more of this kind, left out)",
                          kind->left_out - 1);
        print(&text);
        buffer_free(&kind->first);
        kind->left_out = 0;
    }
}

bool log_wants(enum log_level level)
{
    return level <= least_urgent;
}
