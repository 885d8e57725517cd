/* h248-gateway: its flags and its help. */
#include "gateway/server.h"
#include "util/log.h"

enum {
    OPTION_CONFIG = OPTION_FIRST_OWN,
    OPTION_SET,
    /* These set the key of their own name in [gateway]. */
    OPTION_LISTEN,
    OPTION_MGC,
    OPTION_MSRP,
    OPTION_MSRPS,
    OPTION_ALLOW,
    OPTION_CAPTURE,
    OPTION_KEYLOG,
    OPTION_CONTROL,
    OPTION_METRICS,
    OPTION_LOG,
    OPTION_STORE,
    OPTION_CONTENT,
};

/* In the order of those. */
static const struct option options[] = {
    {"config", required_argument, NULL, OPTION_CONFIG},
    {"set", required_argument, NULL, OPTION_SET},
    {"listen", required_argument, NULL, OPTION_LISTEN},
    {"mgc", required_argument, NULL, OPTION_MGC},
    {"msrp", required_argument, NULL, OPTION_MSRP},
    {"msrps", required_argument, NULL, OPTION_MSRPS},
    {"allow", required_argument, NULL, OPTION_ALLOW},
    {"capture", required_argument, NULL, OPTION_CAPTURE},
    {"keylog", required_argument, NULL, OPTION_KEYLOG},
    {"control", required_argument, NULL, OPTION_CONTROL},
    {"metrics", required_argument, NULL, OPTION_METRICS},
    {"log", required_argument, NULL, OPTION_LOG},
    {"store", required_argument, NULL, OPTION_STORE},
    {"content", required_argument, NULL, OPTION_CONTENT},
    COMMON_OPTIONS,
};

static const char help[] =
    "Usage: h248-gateway [OPTION]...\n"
    "\n"
    "An H.248 media gateway that switches MSRP messages. It prints a line that starts with\n"
    "\"ready\" once it serves, and runs until SIGINT or SIGTERM. ADDR is udp:HOST:PORT, or the\n"
    "same with tcp or sctp. Port 0 picks a free port.\n"
    "\n"
    "Options:\n"
    "  --config FILE       read settings from there; flags win over them\n"
    "  --set SECTION.KEY=VALUE\n"
    "                      give one key of that file; repeatable\n"
    "  --listen ADDR       take H.248 there; repeatable (udp:127.0.0.1:2945)\n"
    "  --mgc ADDR          register with this controller, and obey no other; repeat for fail-over\n"
    "  --msrp HOST:PORT    take MSRP connections there (127.0.0.1:2855)\n"
    "  --msrps HOST:PORT   take MSRP over TLS there\n"
    "  --allow CIDR        serve this network; repeatable (loopback only)\n"
    "  --store FILE        keep recorded and filed messages there; without, they are temporary\n"
    "  --content DIR       the folder for file: messages and Sieve scripts\n"
    "  --capture FILE      write all traffic to a pcap file\n"
    "  --keylog FILE       add the secrets of TLS connections there, to read the capture with\n"
    "  --control SOCKET    take the commands of h248-ctl on that Unix socket\n"
    "  --metrics HOST:PORT serve Prometheus metrics there\n"
    "  --log LEVEL         error, warning, info (the default), debug, or trace for each "
    "message\n" COMMON_HELP "\n"
    "Examples:\n"
    "  h248-gateway --capture call.pcap\n"
    "  h248-gateway --mgc tcp:127.0.0.1:2944 --set association.encoding=text --log trace\n"
    "  h248-gateway --listen udp:192.0.2.7:2945 --msrp 192.0.2.7:2855 --allow 192.0.2.0/24\n";

static bool take_option(void *context, int option, const char *argument, struct error *error)
{
    return config_take_flag(context, "gateway", options[option - OPTION_FIRST_OWN].name, argument,
                            error);
}

static enum exit_status run(const struct cli *cli, struct config_flags *flags)
{
    if (cli->operand_count > 0)
        return cli_usage_error(cli, "unexpected argument \"%s\"", cli->operands[0]);
    if (cli->dialect != H248_AUTO)
        config_override(flags, "values", "gateway.values", h248_dialect_name(cli->dialect));
    struct config config = {.registry = cli->registry};
    struct error error;
    enum exit_status status = EXIT_TROUBLE;
    if (config_load(&config, flags, &error)) {
        log_configure(cli->program, config.log_level);
        log_limit(config.log_rate);
        status = server_run(&config);
        log_end_round();
    } else {
        cli_usage_error(cli, "%s", error.text);
    }
    arena_free(&config.arena);
    return status;
}

int main(int argc, char **argv)
{
    struct config_flags flags = {0};
    struct cli cli = {.program = "h248-gateway",
                      .help = help,
                      .options = options,
                      .take = take_option,
                      .context = &flags};
    enum exit_status status = EXIT_GOOD;
    if (cli_parse(&cli, argc, argv, &status))
        status = run(&cli, &flags);
    arena_free(&flags.arena);
    return cli_finish(&cli, status);
}
