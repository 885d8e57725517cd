#include "gateway/server.h"
#include "net/address.h"
#include "util/log.h"

#define DEFAULT_LISTEN "udp:127.0.0.1:2945"
#define DEFAULT_MSRP "127.0.0.1:2855"

enum {
    OPTION_LISTEN = OPTION_FIRST_OWN,
    OPTION_MSRP,
    OPTION_ALLOW,
    OPTION_CAPTURE,
};

static const struct option options[] = {
    {"listen", required_argument, NULL, OPTION_LISTEN},
    {"msrp", required_argument, NULL, OPTION_MSRP},
    {"allow", required_argument, NULL, OPTION_ALLOW},
    {"capture", required_argument, NULL, OPTION_CAPTURE},
    {"config", required_argument, NULL, OPTION_PLANNED},
    {"mgc", required_argument, NULL, OPTION_PLANNED},
    {"msrps", required_argument, NULL, OPTION_PLANNED},
    {"store", required_argument, NULL, OPTION_PLANNED},
    {"content", required_argument, NULL, OPTION_PLANNED},
    {"control", required_argument, NULL, OPTION_PLANNED},
    {"metrics", required_argument, NULL, OPTION_PLANNED},
    COMMON_OPTIONS,
};

static const char help[] =
    "Usage: h248-gateway [OPTION]...\n"
    "\n"
    "An H.248 media gateway that switches MSRP messages. It prints a line that starts with\n"
    "\"ready\" once it serves, and runs until SIGINT or SIGTERM. Port 0 picks a free port.\n"
    "\n"
    "Options:\n"
    "  --listen ADDR       take H.248 at udp:HOST:PORT; repeatable (" DEFAULT_LISTEN ")\n"
    "  --msrp HOST:PORT    take MSRP connections there (" DEFAULT_MSRP ")\n"
    "  --allow CIDR        serve this network; repeatable (loopback only)\n"
    "  --capture FILE      write all traffic to a pcap file\n" COMMON_HELP "\n"
    "Examples:\n"
    "  h248-gateway --capture call.pcap\n"
    "  h248-gateway --listen udp:[::1]:0 --msrp [::1]:0\n"
    "  h248-gateway --listen udp:192.0.2.7:2945 --msrp 192.0.2.7:2855 --allow 192.0.2.0/24\n";

struct settings {
    struct server_config config;
    struct arena arena;
};

static bool take_option(void *context, int option, const char *argument, struct error *error)
{
    struct settings *settings = context;
    struct server_config *config = &settings->config;
    switch (option) {
    case OPTION_LISTEN:
        config->listen = arena_extend(&settings->arena, config->listen, config->listen_count,
                                      sizeof *config->listen);
        return address_parse(argument, &config->listen[config->listen_count++], error);
    case OPTION_MSRP:
        return address_parse_host_port(argument, &config->msrp, error);
    case OPTION_ALLOW:
        return allow_add(&settings->arena, &config->allow, argument, error);
    default:
        config->capture_path = argument;
        return true;
    }
}

static enum exit_status run(const struct cli *cli, struct settings *settings)
{
    struct server_config *config = &settings->config;
    struct error error;
    if (cli->operand_count > 0)
        return cli_usage_error(cli, "unexpected argument \"%s\"", cli->operands[0]);
    if (config->listen_count == 0)
        take_option(settings, OPTION_LISTEN, DEFAULT_LISTEN, &error);
    if (config->msrp.length == 0)
        take_option(settings, OPTION_MSRP, DEFAULT_MSRP, &error);
    config->vocabulary =
        (struct h248_vocabulary){.registry = cli->registry, .dialect = cli->dialect};
    log_configure(cli->program, LOG_LEVEL_INFO);
    return server_run(config);
}

int main(int argc, char **argv)
{
    struct settings settings = {0};
    struct cli cli = {.program = "h248-gateway",
                      .help = help,
                      .options = options,
                      .take = take_option,
                      .context = &settings};
    enum exit_status status = EXIT_GOOD;
    if (cli_parse(&cli, argc, argv, &status))
        status = run(&cli, &settings);
    arena_free(&settings.arena);
    return cli_finish(&cli, status);
}
