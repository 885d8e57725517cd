#include "codec/cli/common.h"

#include <stdio.h>

#include "codec/packages/table.h"
#include "config.h"
#include "util/log.h"

enum exit_status cli_usage_error(const struct cli *cli, const char *format, ...)
{
    struct error error;
    va_list arguments;
    va_start(arguments, format);
    error_vset(&error, format, arguments);
    va_end(arguments);
    log_error("%s", error.text);
    fprintf(stderr, "Try '%s --help'.\n", cli->program);
    return EXIT_TROUBLE;
}

static bool take_dialect(struct cli *cli, const char *argument, struct error *error)
{
    for (cli->dialect = H248_AUTO; cli->dialect <= H248_BARE; cli->dialect++) {
        if (slice_is_nocase(slice_str(argument), h248_dialect_name(cli->dialect)))
            return true;
    }
    return FAIL(error, "\"%s\" is not wrapped, bare or auto", argument);
}

static bool take_option(struct cli *cli, int option, const char *argument, struct error *error)
{
    if (option == OPTION_VALUES)
        return take_dialect(cli, argument, error);
    if (option != OPTION_PACKAGES && option != OPTION_LAYOUT)
        return cli->take(cli->context, option, argument, error);
    cli->tables = arena_extend(&cli->arena, cli->tables, cli->table_count, sizeof *cli->tables);
    cli->tables[cli->table_count++] = (struct cli_table){option == OPTION_LAYOUT, argument};
    return true;
}

static bool load_registry(struct cli *cli)
{
    struct error error;
    cli->registry = registry_builtin(&error);
    bool ok = cli->registry != NULL;
    for (size_t i = 0; ok && i < cli->table_count; i++) {
        const struct cli_table *table = &cli->tables[i];
        ok = table->is_layout ? registry_load_layout(cli->registry, table->name, &error)
                              : table_load_file(cli->registry, table->name, &error);
    }
    if (!ok)
        log_error("%s", error.text);
    return ok;
}

bool cli_parse(struct cli *cli, int argc, char **argv, enum exit_status *status)
{
    log_configure(cli->program, LOG_LEVEL_WARNING);
    *status = EXIT_TROUBLE;
    int index = 0;
    int option = 0;
    while ((option = getopt_long(argc, argv, ":h", cli->options, &index)) != OPTION_END) {
        struct error error;
        if (option == OPTION_HELP || option == OPTION_VERSION) {
            if (option == OPTION_HELP)
                fputs(cli->help, stdout);
            else
                printf("%s (%s) %s\n", cli->program, PACKAGE_NAME, PACKAGE_VERSION);
            *status = EXIT_GOOD;
        } else if (option == ':') {
            cli_usage_error(cli, "%s needs a value", argv[optind - 1]);
        } else if (option == '?' && optopt > 0 && optopt < OPTION_VERSION) {
            cli_usage_error(cli, "unknown option -%c", optopt);
        } else if (option == '?') {
            cli_usage_error(cli, "unknown option %s", argv[optind - 1]);
        } else if (!take_option(cli, option, optarg, &error)) {
            cli_usage_error(cli, "--%s: %s", cli->options[index].name, error.text);
        } else {
            continue;
        }
        return false;
    }
    cli->operands = argv + optind;
    cli->operand_count = argc - optind;
    return load_registry(cli);
}

int cli_finish(struct cli *cli, enum exit_status status)
{
    registry_free(cli->registry);
    arena_free(&cli->arena);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        log_error("standard output could not be written");
        return EXIT_TROUBLE;
    }
    return (int)status;
}
