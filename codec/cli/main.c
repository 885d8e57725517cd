#include <unistd.h>

#include "codec/cli/decode.h"
#include "codec/cli/encode.h"
#include "codec/cli/packages.h"
#include "codec/cli/wireshark.h"

enum {
    OPTION_JSON = OPTION_FIRST_OWN,
    OPTION_COMPACT,
    OPTION_STRICT,
    OPTION_HEX,
    OPTION_KEYLOG,
};

struct choices {
    unsigned flags;
    const char *keylog;
};

#define BIT(option) (1U << ((option)-OPTION_FIRST_OWN))

static const struct option options[] = {
    {"json", no_argument, NULL, OPTION_JSON},
    {"compact", no_argument, NULL, OPTION_COMPACT},
    {"strict", no_argument, NULL, OPTION_STRICT},
    {"hex", no_argument, NULL, OPTION_HEX},
    {"keylog", required_argument, NULL, OPTION_KEYLOG},
    COMMON_OPTIONS,
};

static const char help[] =
    "Usage: h248-codec decode [--json] [--compact] [--strict] [--keylog FILE] FILE...\n"
    "       h248-codec encode [--hex] [--strict] FILE...\n"
    "       h248-codec packages [NAME]\n"
    "       h248-codec codes [CODE]\n"
    "       h248-codec wireshark\n"
    "\n"
    "decode checks and prints the H.248 messages and MSRP frames in each FILE: a capture,\n"
    "binary, text, or hex as pasted from Wireshark or xxd. - is standard input.\n"
    "encode writes H.248 text as binary on standard output.\n"
    "packages lists the known packages, or prints one.\n"
    "codes does the same for error codes and ServiceChange reasons.\n"
    "wireshark prints a Lua plug-in that shows the names and values of package items.\n"
    "\n"
    "Options:\n"
    "  --json              print one JSON object on a line for each message or frame\n"
    "  --compact           print H.248 with short tokens and no layout\n"
    "  --strict            count a warning as a fault\n"
    "  --keylog FILE       read MSRP over TLS with the secrets of this key log\n"
    "  --hex               write each message as a line of hex\n" COMMON_HELP "\n"
    "Examples:\n"
    "  h248-codec decode call.pcap\n"
    "  h248-codec decode --json call.pcap | jq -r 'select(.protocol == \"msrp\") | .body'\n"
    "  echo 'MEGACO/2 mgc T=1{C=${A=$}}' | h248-codec encode - > add.ber\n"
    "  h248-codec packages msrpstat\n"
    "\n"
    "Exit status: 0 if all was valid, 1 if something was not, 2 if the work could not be done.\n";

static bool take_option(void *context, int option, const char *argument, struct error *error)
{
    (void)error;
    struct choices *choices = context;
    choices->flags |= BIT(option);
    if (option == OPTION_KEYLOG)
        choices->keylog = argument;
    return true;
}

static enum exit_status read_files(const struct cli *cli, unsigned flags, bool encode)
{
    if (cli->operand_count < 2)
        return cli_usage_error(cli, "%s needs a file, or - for standard input", cli->operands[0]);
    const struct choices *choices = cli->context;
    struct output output = {
        .vocabulary = {.registry = cli->registry, .dialect = cli->dialect},
        .style = flags & BIT(OPTION_COMPACT) ? H248_COMPACT : H248_PRETTY,
        .json = (flags & BIT(OPTION_JSON)) != 0,
        .strict = (flags & BIT(OPTION_STRICT)) != 0,
        .keylog = choices->keylog,
    };
    enum exit_status status = EXIT_GOOD;
    for (int i = 1; i < cli->operand_count; i++) {
        const char *path = cli->operands[i];
        status = exit_worse(status, encode ? encode_file(&output, path, flags & BIT(OPTION_HEX))
                                           : decode_file(&output, path));
    }
    output_free(&output);
    return status;
}

static enum exit_status decode(const struct cli *cli, unsigned flags)
{
    return read_files(cli, flags, false);
}

static enum exit_status encode(const struct cli *cli, unsigned flags)
{
    if (!(flags & BIT(OPTION_HEX)) && isatty(STDOUT_FILENO))
        return cli_usage_error(cli,
                               "binary is not written to a terminal: redirect it, or use --hex");
    return read_files(cli, flags, true);
}

static enum exit_status packages(const struct cli *cli, unsigned flags)
{
    (void)flags;
    if (cli->operand_count == 2)
        return packages_show(cli->registry, cli->operands[1]);
    packages_list(cli->registry);
    return EXIT_GOOD;
}

static enum exit_status codes(const struct cli *cli, unsigned flags)
{
    (void)flags;
    return packages_show_codes(cli->registry, cli->operand_count == 2 ? cli->operands[1] : NULL);
}

static enum exit_status wireshark(const struct cli *cli, unsigned flags)
{
    (void)flags;
    wireshark_print_plugin(cli->registry);
    return EXIT_GOOD;
}

static const struct command {
    const char *name;
    enum exit_status (*run)(const struct cli *cli, unsigned flags);
    unsigned flags;
    int most_operands;
} commands[] = {
    {"decode", decode,
     BIT(OPTION_JSON) | BIT(OPTION_COMPACT) | BIT(OPTION_STRICT) | BIT(OPTION_KEYLOG), INT32_MAX},
    {"encode", encode, BIT(OPTION_HEX) | BIT(OPTION_STRICT), INT32_MAX},
    {"packages", packages, 0, 1},
    {"codes", codes, 0, 1},
    {"wireshark", wireshark, 0, 0},
};

static enum exit_status run(const struct cli *cli, unsigned flags)
{
    static const char names[] = "decode, encode, packages, codes or wireshark";
    if (cli->operand_count == 0)
        return cli_usage_error(cli, "a command is needed: %s", names);
    for (const struct command *command = commands; command < commands + COUNT_OF(commands);
         command++) {
        if (strcmp(cli->operands[0], command->name) != 0)
            continue;
        const unsigned stray = flags & ~command->flags;
        if (stray != 0)
            return cli_usage_error(cli, "--%s does not go with %s",
                                   options[__builtin_ctz(stray)].name, command->name);
        if (cli->operand_count - 1 > command->most_operands)
            return cli_usage_error(cli, "%s takes %s operand", command->name,
                                   command->most_operands > 0 ? "at most one" : "no");
        return command->run(cli, flags);
    }
    return cli_usage_error(cli, "unknown command \"%s\": expected %s", cli->operands[0], names);
}

int main(int argc, char **argv)
{
    struct choices choices = {0};
    struct cli cli = {.program = "h248-codec",
                      .help = help,
                      .options = options,
                      .take = take_option,
                      .context = &choices};
    enum exit_status status = EXIT_GOOD;
    if (cli_parse(&cli, argc, argv, &status))
        status = run(&cli, choices.flags);
    return cli_finish(&cli, status);
}
