#include "codec/cli/decode.h"
#include "codec/cli/packages.h"

enum {
    OPTION_JSON = OPTION_FIRST_OWN
};

static const struct option options[] = {
    {"json", no_argument, NULL, OPTION_JSON},
    COMMON_OPTIONS,
};

static const char help[] =
    "Usage: h248-codec decode [--json] FILE...\n"
    "       h248-codec packages [NAME]\n"
    "\n"
    "decode prints the H.248 messages and MSRP frames in each FILE: a pcap or pcapng capture,\n"
    "a binary message, or MSRP frames. - is standard input.\n"
    "packages lists the known packages, or prints one.\n"
    "\n"
    "Options:\n"
    "  --json              print one JSON object on a line for each message or frame\n" COMMON_HELP
    "\n"
    "Examples:\n"
    "  h248-codec decode call.pcap\n"
    "  h248-codec decode --json call.pcap | jq -r 'select(.protocol == \"msrp\") | .body'\n"
    "  h248-codec packages msrpstat\n"
    "\n"
    "Exit status: 0 if all was valid, 1 if something was not, 2 if the work could not be done.\n";

static bool take_option(void *context, int option, const char *argument, struct error *error)
{
    (void)argument;
    (void)error;
    struct output *output = context;
    output->json |= option == OPTION_JSON;
    return true;
}

static enum exit_status decode(const struct cli *cli, struct output *output)
{
    if (cli->operand_count < 2)
        return cli_usage_error(cli, "decode needs a file, or - for standard input");
    output->vocabulary =
        (struct h248_vocabulary){.registry = cli->registry, .dialect = cli->dialect};
    enum exit_status status = EXIT_GOOD;
    for (int i = 1; i < cli->operand_count; i++)
        status = exit_worse(status, decode_file(output, cli->operands[i]));
    arena_free(&output->arena);
    return status;
}

static enum exit_status packages(const struct cli *cli)
{
    if (cli->operand_count > 2)
        return cli_usage_error(cli, "packages takes at most one name");
    if (cli->operand_count == 2)
        return packages_show(cli->registry, cli->operands[1]);
    packages_list(cli->registry);
    return EXIT_GOOD;
}

static enum exit_status run(const struct cli *cli, struct output *output)
{
    if (cli->operand_count == 0)
        return cli_usage_error(cli, "a command is needed: decode or packages");
    const struct slice command = slice_str(cli->operands[0]);
    if (slice_is(command, "decode"))
        return decode(cli, output);
    if (output->json)
        return cli_usage_error(cli, "--json goes with decode only");
    if (slice_is(command, "packages"))
        return packages(cli);
    return cli_usage_error(cli, "unknown command \"%s\": expected decode or packages", command.ptr);
}

int main(int argc, char **argv)
{
    struct output output = {0};
    struct cli cli = {.program = "h248-codec",
                      .help = help,
                      .options = options,
                      .take = take_option,
                      .context = &output};
    enum exit_status status = EXIT_GOOD;
    if (cli_parse(&cli, argc, argv, &status))
        status = run(&cli, &output);
    return cli_finish(&cli, status);
}
