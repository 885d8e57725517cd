/* What the command lines of all the programs share: exit statuses, --help, --version, --packages,
 * --layout, --values, and the wording of usage errors. */
#ifndef H248LAB_CODEC_CLI_COMMON_H
#define H248LAB_CODEC_CLI_COMMON_H

#include <getopt.h>

#include "codec/h248/value.h"

enum exit_status {
    EXIT_GOOD = 0,
    EXIT_FAULTS = 1,  /* something failed, was inconclusive or was invalid */
    EXIT_TROUBLE = 2, /* the work could not be done */
};

enum {
    OPTION_END = -1,
    OPTION_HELP = 'h',
    OPTION_VERSION = 256,
    OPTION_PACKAGES,
    OPTION_LAYOUT,
    OPTION_VALUES,
    OPTION_FIRST_OWN,
};

/* Ends every program's table of options. */
/* clang-format off */
#define COMMON_OPTIONS                                      \
    {"help", no_argument, NULL, OPTION_HELP},               \
    {"version", no_argument, NULL, OPTION_VERSION},         \
    {"packages", required_argument, NULL, OPTION_PACKAGES}, \
    {"layout", required_argument, NULL, OPTION_LAYOUT},     \
    {"values", required_argument, NULL, OPTION_VALUES},     \
    {NULL, 0, NULL, 0}
/* clang-format on */

#define COMMON_HELP                                                                                \
    "  --packages FILE     add rows to the package table, or override some; repeatable\n"          \
    "  --layout FILE|otp   map the names of terminations in text to IDs in binary; repeatable\n"   \
    "  --values DIALECT    wrapped, bare, or auto to decide for each message (the default)\n"      \
    "  -h, --help          print this help\n"                                                      \
    "  --version           print the version\n"

/* What --packages or --layout named. */
struct cli_table {
    bool is_layout;
    const char *name;
};

struct cli {
    /* Set by the program */
    const char *program;
    const char *help;
    const struct option *options;
    /* Takes one of the program's own options. Errors need not name it. */
    bool (*take)(void *context, int option, const char *argument, struct error *error);
    void *context;

    /* Set by cli_parse */
    struct registry *registry;
    enum h248_dialect dialect;
    struct cli_table *tables;
    size_t table_count;
    char *const *operands;
    int operand_count;
    struct arena arena;
};

/* Returns whether the program should go on. If not, it has printed why, and `status` is how to
 * exit. Either way the caller ends with cli_finish. */
bool cli_parse(struct cli *cli, int argc, char **argv, enum exit_status *status);

/* Prints the message and a pointer to --help, and returns EXIT_TROUBLE. */
enum exit_status cli_usage_error(const struct cli *cli, const char *format, ...) PRINTF_LIKE(2, 3);

/* Frees `cli`, and returns `status`, or EXIT_TROUBLE if standard output could not be written. */
int cli_finish(struct cli *cli, enum exit_status status);

static inline enum exit_status exit_worse(enum exit_status a, enum exit_status b)
{
    return a > b ? a : b;
}

#endif
