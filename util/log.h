/* Lines on standard error, each led by the program's name. Control characters are escaped, so
 * text from the wire may be logged as it is. */
#ifndef H248LAB_UTIL_LOG_H
#define H248LAB_UTIL_LOG_H

#include <stdbool.h>
#include <stdint.h>

#include "util/memory.h"

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
    LOG_LEVEL_TRACE, /* each message, whole */
};

/* `program` must outlive all logging. Lines less urgent than `threshold` are dropped. */
void log_configure(const char *program, enum log_level threshold);

void log_line(enum log_level level, const char *format, ...) PRINTF_LIKE(2, 3);

bool log_wants(enum log_level level);

/* Allows each format so many lines in a round, and ten rounds' worth at once, so that a flood of
 * one kind hides no other. There is no limit with 0, or at the thresholds debug and trace. With
 * one, only one thread may log. */
void log_limit(uint64_t lines);

/* Says what was left out, and renews the allowances. */
void log_end_round(void);

/* In their order. */
#define LOG_LEVEL_NAMES "error|warning|info|debug|trace"

#define log_debug(...) log_line(LOG_LEVEL_DEBUG, __VA_ARGS__)
#define log_error(...) log_line(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_line(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_line(LOG_LEVEL_INFO, __VA_ARGS__)

#endif
