#include "util/log.h"

#include <stdio.h>

#include "util/utf8.h"

static const char *program_name = "h248lab";
static enum log_level least_urgent = LOG_LEVEL_WARNING;

void log_configure(const char *program, enum log_level threshold)
{
    program_name = program;
    least_urgent = threshold;
}

void log_line(enum log_level level, const char *format, ...)
{
    if (level > least_urgent)
        return;
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);

    struct buffer line = {0};
    utf8_escape(&line, buffer_slice(&text), "");
    /* Keeps results and logs in order when both go to one place. */
    fflush(stdout);
    fprintf(stderr, "%s: %s\n", program_name, buffer_str(&line));
    buffer_free(&line);
    buffer_free(&text);
}

bool log_wants(enum log_level level)
{
    return level <= least_urgent;
}
