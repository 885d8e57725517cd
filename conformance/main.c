#include <signal.h>
#include <stdlib.h>

#include "config.h"
#include "conformance/replay/replay.h"
#include "conformance/report/terminal.h"
#include "net/address.h"
#include "util/log.h"

enum {
    OPTION_GATEWAY = OPTION_FIRST_OWN,
    OPTION_TIMEOUT,
};

enum {
    DEFAULT_PATIENCE = 5000,
    LONGEST_TIMEOUT = 3600,
};

static const struct option options[] = {
    {"gateway", required_argument, NULL, OPTION_GATEWAY},
    {"timeout", required_argument, NULL, OPTION_TIMEOUT},
    {"listen", required_argument, NULL, OPTION_PLANNED},
    {"profile", required_argument, NULL, OPTION_PLANNED},
    {"jobs", required_argument, NULL, OPTION_PLANNED},
    {"strict", no_argument, NULL, OPTION_PLANNED},
    {"junit", required_argument, NULL, OPTION_PLANNED},
    {"json", required_argument, NULL, OPTION_PLANNED},
    {"html", required_argument, NULL, OPTION_PLANNED},
    {"evidence", required_argument, NULL, OPTION_PLANNED},
    COMMON_OPTIONS,
};

static const char *const planned_commands[] = {"run", "list", "check", "script", "load"};

static const char help[] =
    "Usage: h248-conform replay [OPTION]... CAPTURE|DIR...\n"
    "\n"
    "Plays the controller and the MSRP peers of each capture against a live gateway, and judges\n"
    "its H.248 replies and its MSRP frames by what the captured gateway did. Nothing is ever sent\n"
    "to an address from a capture.\n"
    "\n"
    "Options:\n"
    "  --gateway ADDR      the gateway at udp:HOST:PORT (an h248-gateway of the tester's own)\n"
    "  --timeout SECONDS   how long to wait for each thing that is expected (5)\n" COMMON_HELP "\n"
    "Examples:\n"
    "  h248-conform replay call.pcap\n"
    "  h248-conform replay --gateway udp:192.0.2.7:2945 captures/\n"
    "\n"
    "Exit status: 0 if something passed and the rest was skipped, 1 if something failed or was\n"
    "inconclusive, 2 if the work could not be done.\n";

static bool take_option(void *context, int option, const char *argument, struct error *error)
{
    struct player_options *chosen = context;
    if (option == OPTION_GATEWAY) {
        struct endpoint *address = &chosen->target->address;
        return address_parse(argument, address, error) &&
               ((address->port != 0 && !endpoint_is_any(address)) ||
                FAIL(error, "%s is nobody's address", argument));
    }
    char *end = NULL;
    const double seconds = strtod(argument, &end);
    if (*end != '\0' || !(seconds >= 0.001 && seconds <= LONGEST_TIMEOUT))
        return FAIL(error, "\"%s\" is not a number of seconds from 0.001 to %d", argument,
                    LONGEST_TIMEOUT);
    chosen->patience = (uint64_t)(seconds * 1000);
    return true;
}

static enum exit_status run_replay(struct replay *replay)
{
    const struct cli *cli = replay->cli;
    if (cli->operand_count < 2)
        return cli_usage_error(cli, "replay needs a capture or a folder of captures");
    signal(SIGPIPE, SIG_IGN);
    for (int i = 1; i < cli->operand_count && !replay->abandoned; i++)
        replay_path(replay, cli->operands[i]);

    struct error error;
    if (!target_release(replay->options.target, &error)) {
        log_error("%s", error.text);
        replay->tally.trouble = true;
    }
    const struct tally nothing = {0};
    if (memcmp(replay->tally.verdicts, nothing.verdicts, sizeof nothing.verdicts) != 0)
        terminal_print_tally(&replay->tally);
    const enum exit_status status = tally_exit_status(&replay->tally);
    if (status == EXIT_TROUBLE && !replay->tally.trouble)
        log_error("there was nothing to judge");
    return status;
}

static enum exit_status run(struct replay *replay)
{
    const struct cli *cli = replay->cli;
    if (cli->operand_count == 0)
        return cli_usage_error(cli, "a command is needed: replay");
    const char *command = cli->operands[0];
    if (strcmp(command, "replay") == 0)
        return run_replay(replay);
    for (size_t i = 0; i < COUNT_OF(planned_commands); i++) {
        if (strcmp(command, planned_commands[i]) == 0)
            return cli_usage_error(cli, "%s is not implemented in version %s", command,
                                   PACKAGE_VERSION);
    }
    return cli_usage_error(cli, "unknown command \"%s\": expected replay", command);
}

int main(int argc, char **argv)
{
    struct target target = {0};
    struct replay replay = {.options = {.target = &target, .patience = DEFAULT_PATIENCE}};
    struct cli cli = {.program = "h248-conform",
                      .help = help,
                      .options = options,
                      .take = take_option,
                      .context = &replay.options};
    replay.cli = &cli;
    enum exit_status status = EXIT_GOOD;
    if (cli_parse(&cli, argc, argv, &status))
        status = run(&replay);
    return cli_finish(&cli, status);
}
