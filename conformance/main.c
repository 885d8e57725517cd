#include <signal.h>
#include <stdlib.h>

#include "conformance/check/check.h"
#include "conformance/load/load.h"
#include "conformance/replay/replay.h"
#include "conformance/run/run.h"
#include "conformance/scribe/scribe.h"
#include "util/duration.h"
#include "util/ini.h"

/* In the order of the table below. Those up to OPTION_STRICT can change a verdict. */
enum {
    OPTION_GATEWAY = OPTION_FIRST_OWN,
    OPTION_LISTEN,
    OPTION_CONTROLLER,
    OPTION_PROFILE,
    OPTION_TRANSPORT,
    OPTION_ENCODING,
    OPTION_TIMEOUT,
    OPTION_KEYLOG,
    OPTION_CAPTURED_GATEWAY,
    OPTION_CAPTURED_CONTROLLER,
    OPTION_TIMING,
    OPTION_TLS,
    OPTION_SERIES,
    OPTION_STRICT,
    OPTION_JOBS,
    OPTION_BASELINE,
    OPTION_UPDATE_BASELINE,
    OPTION_EVIDENCE,
    OPTION_JUNIT,
    OPTION_JSON,
    OPTION_HTML,
    OPTION_FIRST_LOAD,
};

enum {
    LONGEST_TIMEOUT = 3600,
    MOST_JOBS = 64,
};

static const struct option table[] = {
    {"gateway", required_argument, NULL, OPTION_GATEWAY},
    {"listen", required_argument, NULL, OPTION_LISTEN},
    {"controller", required_argument, NULL, OPTION_CONTROLLER},
    {"profile", required_argument, NULL, OPTION_PROFILE},
    {"transport", required_argument, NULL, OPTION_TRANSPORT},
    {"encoding", required_argument, NULL, OPTION_ENCODING},
    {"timeout", required_argument, NULL, OPTION_TIMEOUT},
    {"keylog", required_argument, NULL, OPTION_KEYLOG},
    {"captured-gateway", required_argument, NULL, OPTION_CAPTURED_GATEWAY},
    {"captured-controller", required_argument, NULL, OPTION_CAPTURED_CONTROLLER},
    {"timing", required_argument, NULL, OPTION_TIMING},
    {"tls", no_argument, NULL, OPTION_TLS},
    {"series", no_argument, NULL, OPTION_SERIES},
    {"strict", no_argument, NULL, OPTION_STRICT},
    {"jobs", required_argument, NULL, OPTION_JOBS},
    {"baseline", required_argument, NULL, OPTION_BASELINE},
    {"update-baseline", no_argument, NULL, OPTION_UPDATE_BASELINE},
    {"evidence", required_argument, NULL, OPTION_EVIDENCE},
    {"junit", required_argument, NULL, OPTION_JUNIT},
    {"json", required_argument, NULL, OPTION_JSON},
    {"html", required_argument, NULL, OPTION_HTML},
    LOAD_OPTIONS(OPTION_FIRST_LOAD),
    COMMON_OPTIONS,
};

#define COMMANDS "run, list, replay, check, script or load"

static const char help[] =
    "Usage: h248-conform run [OPTION]... [CASE-PREFIX|SCRIPT|DIR]...\n"
    "       h248-conform list [CASE-PREFIX|SCRIPT|DIR]...\n"
    "       h248-conform replay [OPTION]... CAPTURE|DIR...\n"
    "       h248-conform check [OPTION]... CAPTURE|DIR...\n"
    "       h248-conform script [OPTION]... CAPTURE\n"
    "       h248-conform load [OPTION]...\n"
    "\n"
    "run plays scripted cases against a gateway; by default, the whole suite.\n"
    "list checks the cases and prints their names; \"list rule/\" prints the wire rules.\n"
    "replay plays the controller and the MSRP peers of each capture, and judges the gateway by\n"
    "what the captured one did. Nothing is ever sent to an address from a capture.\n"
    "check judges the traffic in each capture, and sends nothing.\n"
    "script writes what replay would play as a case for run, to standard output.\n"
    "load holds chats on one or more gateways, sends messages at a rate, and checks each.\n"
    "\n"
    "Options:\n"
    "  --gateway ADDR      the gateway at udp:HOST:PORT, or tcp: or sctp: (the tester's own)\n"
    "  --listen ADDR       wait there for a gateway to register\n"
    "  --controller ADDR   the controller to test, for scripts that play the gateway\n"
    "  --profile FILE      what is known of the partner\n"
    "  --transport KIND    udp, tcp or sctp, for the tester's own gateway (udp)\n"
    "  --encoding NAME     binary or text (binary)\n"
    "  --tls               run MSRP over TLS, and the cases about TLS too\n"
    "  --timeout SECONDS   how long to wait for each thing that is expected (5)\n"
    "  --captured-gateway NAME, --captured-controller NAME\n"
    "                      of a capture, only the one with that address, point code or mId\n"
    "  --timing PACE       fast, or with the pauses as captured (fast)\n"
    "  --strict            make warnings failures\n"
    "  --jobs N            work on up to N cases or captures side by side\n"
    "  --keylog FILE       the TLS keys for captures\n"
    "  --series            read all the files as one capture\n"
    "  --baseline FILE     check fails only on findings that are not there; made if need be\n"
    "  --update-baseline   record the findings there anew\n"
    "  --evidence DIR      write a capture of each case\n"
    "  --junit FILE, --json FILE, --html FILE\n"
    "                      write the results there too\n" COMMON_HELP;

static const char more_help[] =
    "\n"
    "Options of load. A RATE is for a second, or max:\n"
    "  --sessions N        how many to hold (100), in rooms of --room N (2)\n"
    "  --session-rate RATE how fast to set them up (max)\n"
    "  --hold TIME         replace each room after that long\n"
    "  --senders N         how many in a room send (all)\n"
    "  --message-size N    in octets (100)\n"
    "  --message-rate RATE of all senders together (1000)\n"
    "  --transaction-rate RATE\n"
    "                      Add and Subtract a termination that often too\n"
    "  --disconnect-rate N reset that many connections a second\n"
    "  --in-flight N       the most messages, and transactions, under way (4096; with max, 64)\n"
    "  --duration TIME     how long to go on once all are set up (10s)\n"
    "  --filter SIEVE, --record URI\n"
    "                      have what each peer sends filtered, or recorded\n"
    "  --relay HOST:PORT|none\n"
    "                      send through an MSRP relay, or from peer to peer, with no gateway\n"
    "  --max-loss SHARE    fail if more is lost, such as 0.1% (0)\n"
    "  --max-latency TIME  fail if the 99th percentile is longer\n"
    "\n"
    "Examples:\n"
    "  h248-conform run\n"
    "  h248-conform run --gateway udp:192.0.2.7:2945 --html report.html rfc4975/7\n"
    "  h248-conform replay --gateway udp:192.0.2.7:2945 captures/\n"
    "  h248-conform check --jobs 4 --baseline known.json captures/\n"
    "  h248-conform script call.pcap >call.case\n"
    "  h248-conform load --sessions 1000 --message-rate 20000 --max-latency 5ms --html load.html\n"
    "\n"
    "Exit status: 0 if something passed and the rest was skipped, 1 if something failed or was\n"
    "inconclusive, 2 if the work could not be done.\n";

static bool take_timeout(const char *argument, uint64_t *patience, struct error *error)
{
    if (duration_parse(slice_str(argument), patience))
        return true;
    char *end = NULL;
    const double seconds = strtod(argument, &end);
    if (*end != '\0' || !(seconds >= 0.001 && seconds <= LONGEST_TIMEOUT))
        return FAIL(error, "\"%s\" is not a number of seconds from 0.001 to %d", argument,
                    LONGEST_TIMEOUT);
    *patience = (uint64_t)(seconds * 1000);
    return true;
}

static bool take_option(void *context, int option, const char *argument, struct error *error)
{
    struct options *options = context;
    if (option <= OPTION_STRICT || option >= OPTION_FIRST_LOAD) {
        buffer_printf(&options->rerun, " --%s", table[option - OPTION_FIRST_OWN].name);
        if (option < OPTION_TLS || option >= OPTION_FIRST_LOAD)
            options_add_word(&options->rerun, argument);
    }
    if (option >= OPTION_FIRST_LOAD)
        return load_plan_take(&options->load, (enum load_option)(option - OPTION_FIRST_LOAD),
                              argument, error);
    switch (option) {
    case OPTION_GATEWAY:
        return address_parse_remote(argument, &options->gateway, error) &&
               load_plan_add_gateway(&options->load, &options->gateway, error);
    case OPTION_LISTEN:
        return address_parse(argument, &options->listen, error);
    case OPTION_CONTROLLER:
        return address_parse_remote(argument, &options->controller, error);
    case OPTION_TRANSPORT:
        return ini_choice(argument, TRANSPORT_NAMES, &options->transport, error);
    case OPTION_ENCODING:
        if (!ini_choice(argument, "binary|text", &options->encoding, error))
            return false;
        options->encoding += H248_BINARY;
        break;
    case OPTION_TIMEOUT:
        return take_timeout(argument, &options->patience, error);
    case OPTION_JOBS:
        return (slice_to_unsigned(slice_str(argument), 10, MOST_JOBS, &options->jobs) &&
                options->jobs > 0) ||
               FAIL(error, "\"%s\" is not a number from 1 to %d", argument, MOST_JOBS);
    case OPTION_PROFILE:
        options->profile = argument;
        break;
    case OPTION_KEYLOG:
        options->keylog = argument;
        break;
    case OPTION_CAPTURED_GATEWAY:
        options->captured_gateway = argument;
        break;
    case OPTION_CAPTURED_CONTROLLER:
        options->captured_controller = argument;
        break;
    case OPTION_TIMING:
        return ini_choice(argument, "fast|captured", &options->timing, error);
    case OPTION_SERIES:
        options->is_series = true;
        break;
    case OPTION_STRICT:
        options->strict = true;
        break;
    case OPTION_TLS:
        options->tls = true;
        break;
    case OPTION_BASELINE:
        options->baseline = argument;
        break;
    case OPTION_UPDATE_BASELINE:
        options->updates_baseline = true;
        break;
    case OPTION_EVIDENCE:
        options->evidence = argument;
        break;
    default:
        options->report.paths[option - OPTION_JUNIT] = argument;
        break;
    }
    return true;
}

static void note_common_options(const struct cli *cli, struct buffer *rerun)
{
    for (size_t i = 0; i < cli->table_count; i++) {
        options_add_word(rerun, cli->tables[i].is_layout ? "--layout" : "--packages");
        options_add_word(rerun, cli->tables[i].name);
    }
    if (cli->dialect != H248_AUTO)
        buffer_printf(rerun, " --values %s", h248_dialect_name(cli->dialect));
}

static enum exit_status judge(struct cli *cli, struct options *options,
                              void (*work)(struct cli *cli, struct options *options))
{
    struct error error;
    signal(SIGPIPE, SIG_IGN);
    note_common_options(cli, &options->rerun);
    if (report_open(&options->report, &error))
        work(cli, options);
    else
        report_trouble(&options->report, "%s", error.text);
    return report_close(&options->report);
}

static enum exit_status run_scripts(struct cli *cli, struct options *options)
{
    if (options->keylog != NULL || options->is_series || options->timing != TIMING_FAST ||
        options->captured_gateway != NULL || options->captured_controller != NULL)
        return cli_usage_error(cli, "--keylog, --series, --timing and the --captured options are "
                                    "about captures, which replay plays");
    return judge(cli, options, run_cases);
}

static enum exit_status run_replay(struct cli *cli, struct options *options)
{
    if (cli->operand_count < 2)
        return cli_usage_error(cli, "replay needs a capture or a folder of captures");
    if (options->controller.endpoint.length != 0 || options->tls ||
        options->transport != TRANSPORT_UDP)
        return cli_usage_error(cli, "replay takes no --controller, --transport or --tls; it uses "
                                    "TLS where the capture does");
    return judge(cli, options, replay_captures);
}

static enum exit_status run_check(struct cli *cli, struct options *options)
{
    if (cli->operand_count < 2)
        return cli_usage_error(cli, "check needs a capture or a folder of captures");
    if (options->updates_baseline && options->baseline == NULL)
        return cli_usage_error(cli, "--update-baseline needs --baseline");
    if (options->gateway.endpoint.length != 0 || options->listen.endpoint.length != 0 ||
        options->controller.endpoint.length != 0 || options->profile != NULL ||
        options->evidence != NULL)
        return cli_usage_error(cli, "check sends nothing, and takes no --gateway, --listen, "
                                    "--controller, --profile or --evidence");
    return judge(cli, options, check_captures);
}

static enum exit_status run_load(struct cli *cli, struct options *options)
{
    struct error error;
    if (cli->operand_count > 1)
        return cli_usage_error(cli, "unexpected argument \"%s\"", cli->operands[1]);
    if (options->controller.endpoint.length != 0 || options->evidence != NULL ||
        options->jobs != 0 || options->transport != TRANSPORT_UDP)
        return cli_usage_error(cli,
                               "load takes no --controller, --evidence, --jobs or --transport");
    if (options->load.bypasses && options->listen.endpoint.length != 0)
        return cli_usage_error(cli, "--relay takes no --listen");
    options->load.is_strict = options->strict;
    return load_plan_settle(&options->load, &error) ? judge(cli, options, load_run)
                                                    : cli_usage_error(cli, "%s", error.text);
}

static enum exit_status run(struct cli *cli, struct options *options)
{
    if (cli->operand_count == 0)
        return cli_usage_error(cli, "a command is needed: " COMMANDS);
    const bool others =
        options->listen.endpoint.length != 0 || options->controller.endpoint.length != 0;
    if (options->gateway.endpoint.length != 0 && others)
        return cli_usage_error(cli, "--gateway goes with neither --listen nor --controller");
    if (options->transport != TRANSPORT_UDP && (others || options->gateway.endpoint.length != 0))
        return cli_usage_error(
            cli, "--transport is for the tester's own gateway; an address names its own");
    const char *command = cli->operands[0];
    if (strcmp(command, "load") != 0 && options->load.given != 0)
        return cli_usage_error(
            cli, "--%s is for load only",
            table[OPTION_FIRST_LOAD - OPTION_FIRST_OWN + __builtin_ctz(options->load.given)].name);
    if (strcmp(command, "check") == 0)
        return run_check(cli, options);
    if (options->baseline != NULL || options->updates_baseline)
        return cli_usage_error(
            cli, "only check has a baseline; a profile has the known failures of a run");
    if (strcmp(command, "run") == 0)
        return run_scripts(cli, options);
    if (strcmp(command, "list") == 0)
        return list_cases(cli, options);
    if (strcmp(command, "replay") == 0)
        return run_replay(cli, options);
    if (strcmp(command, "script") == 0)
        return scribe_capture(cli, options);
    if (strcmp(command, "load") == 0)
        return run_load(cli, options);
    return cli_usage_error(cli, "unknown command \"%s\": expected " COMMANDS, command);
}

int main(int argc, char **argv)
{
    struct options options = {0};
    /* One literal would be longer than C compilers must support. */
    struct arena arena = {0};
    struct cli cli = {.program = "h248-conform",
                      .help = arena_join(&arena, slice_str(help), slice_str(more_help)).ptr,
                      .options = table,
                      .take = take_option,
                      .context = &options};
    enum exit_status status = EXIT_GOOD;
    if (cli_parse(&cli, argc, argv, &status))
        status = run(&cli, &options);
    buffer_free(&options.rerun);
    arena_free(&arena);
    return cli_finish(&cli, status);
}
