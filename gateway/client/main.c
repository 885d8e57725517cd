/* h248-ctl: passes its words to a daemon's control socket, and prints the answer. */
#include <errno.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "codec/cli/common.h"
#include "util/file.h"
#include "util/log.h"

enum {
    OPTION_CONTROL = OPTION_FIRST_OWN,
    PATIENCE = 30, /* seconds */
};

static const struct option options[] = {
    {"control", required_argument, NULL, OPTION_CONTROL},
    {"help", no_argument, NULL, OPTION_HELP},
    {"version", no_argument, NULL, OPTION_VERSION},
    {NULL, 0, NULL, 0},
};

static const char help[] =
    "Usage: h248-ctl [--control SOCKET] COMMAND\n"
    "\n"
    "Looks into and steers a running h248-gateway or h248-controller. H248_CONTROL may name the\n"
    "socket instead.\n"
    "\n"
    "Commands for a gateway:\n"
    "  status                     the association, and how much is in use\n"
    "  contexts                   each context and its terminations\n"
    "  idle                       the terminations of the NULL context\n"
    "  show TERMINATION           all its descriptors\n"
    "  mux TERMINATION            its circuit, and what MONA would send and detect\n"
    "  raise TERMINATION EVENT [NAME=VALUE]...\n"
    "                             make an event happen; stream=N puts it on a stream\n"
    "  dial TERMINATION KEYS      press DTMF keys; Z before one holds it\n"
    "  service TERMINATION restart|forced|graceful [SECONDS]\n"
    "                             put it, or ROOT, into or out of service\n"
    "  stored [LOCATION]          the messages in the store\n"
    "  export LOCATION IDENTITY   the body of one, on standard output\n"
    "  counters                   the metrics\n"
    "  log LEVEL                  error, warning, info, debug or trace\n"
    "  delay TIME                 answer each request that late, with Pendings; 0 to stop\n"
    "\n"
    "Commands for a controller:\n"
    "  status                     its gateway, and how much is in use\n"
    "  registrations              where each user is\n"
    "  chats                      each chat, with its context and parties\n"
    "  messages [NAME]            what is held or stored, for everyone or one subscriber\n"
    "  log LEVEL                  as above\n"
    "\n"
    "Options:\n"
    "  --control SOCKET    the one that the program was started with\n"
    "  -h, --help          print this help\n"
    "  --version           print the version\n"
    "\n"
    "Examples:\n"
    "  h248-ctl --control /run/h248lab/control contexts\n"
    "  h248-ctl --control gateway.sock raise x20000001 g/cause Generalcause=FT\n";

static bool take_option(void *context, int option, const char *argument, struct error *error)
{
    (void)option;
    (void)error;
    const char **path = context;
    *path = argument;
    return true;
}

/* `last` is one more word, or NULL. */
static bool add_request(const struct cli *cli, const char *last, struct buffer *out,
                        struct error *error)
{
    json_t *words = json_array();
    bool ok = true;
    for (int i = 0; ok && i < cli->operand_count; i++)
        ok = json_array_append_new(words, json_string(cli->operands[i])) == 0 ||
             FAIL(error, "a word is not UTF-8");
    if (last != NULL)
        json_array_append_new(words, json_string(last));
    char *line = memory_check(json_dumps(words, JSON_COMPACT));
    buffer_printf(out, "%s\n", line);
    free(line);
    json_decref(words);
    return ok;
}

/* Returns false. */
static bool explain(int cause, struct error *error)
{
    if (cause == EAGAIN)
        return FAIL(error, "there was no answer in %d seconds", PATIENCE);
    if (cause == ENOENT || cause == ECONNREFUSED)
        return FAIL(error, "%s; start the program with this path for --control", strerror(cause));
    if (cause == EACCES)
        return FAIL(error, "%s; only the program's own user may use it", strerror(cause));
    return FAIL(error, "%s", strerror(cause));
}

static bool exchange(const char *path, struct slice request, struct buffer *answer,
                     struct error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const void *any = &address;
    const struct timeval patience = {.tv_sec = PATIENCE};
    if (strlen(path) >= sizeof address.sun_path)
        return FAIL(error, "the path is too long for a socket");
    memcpy(address.sun_path, path, strlen(path));
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    FILE *stream = fd >= 0 ? fdopen(fd, "r") : NULL;
    if (stream == NULL)
        return FAIL(error, "%s", strerror(errno));
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    /* This one bounds connect too, which waits while the program's backlog is full. */
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    const bool ok = (connect(fd, any, sizeof address) == 0 &&
                     send(fd, request.ptr, request.len, MSG_NOSIGNAL) >= 0 &&
                     file_read_rest(stream, SIZE_MAX / 2, answer, error)) ||
                    explain(errno, error);
    fclose(stream);
    return ok && (answer->len > 0 || FAIL(error, "there was no answer"));
}

/* Prints the answer, and adds its length to `printed`. */
static enum exit_status ask(const struct cli *cli, const char *path, const char *last,
                            size_t *printed)
{
    struct buffer request = {0};
    struct buffer answer = {0};
    struct error error;
    enum exit_status status = EXIT_TROUBLE;
    if (add_request(cli, last, &request, &error) &&
        exchange(path, buffer_slice(&request), &answer, &error)) {
        struct slice text = buffer_slice(&answer);
        status = slice_is(slice_next_line(&text), "ok") ? EXIT_GOOD : EXIT_FAULTS;
        if (status == EXIT_GOOD && text.len > 0)
            *printed += fwrite(text.ptr, 1, text.len, stdout);
        else if (status != EXIT_GOOD)
            log_error("%.*s", SLICE_ARG(slice_head(text, text.len - 1)));
    } else {
        log_error("%s: %s", path, error.text);
    }
    buffer_free(&request);
    buffer_free(&answer);
    return status;
}

static enum exit_status run(const struct cli *cli, const char *path)
{
    if (cli->operand_count == 0)
        return cli_usage_error(cli, "a command is needed");
    if (path == NULL || path[0] == '\0')
        return cli_usage_error(cli, "give the socket with --control, or in H248_CONTROL");
    size_t printed = 0;
    enum exit_status status = ask(cli, path, NULL, &printed);
    /* A message comes a page at a time, so that a large one holds up no traffic. */
    const bool is_paged = strcmp(cli->operands[0], "export") == 0 && cli->operand_count == 3;
    for (size_t before = 0; is_paged && status == EXIT_GOOD && printed > before;) {
        char offset[sizeof "18446744073709551615"];
        snprintf(offset, sizeof offset, "%zu", before = printed);
        status = ask(cli, path, offset, &printed);
    }
    return status;
}

int main(int argc, char **argv)
{
    const char *path = getenv("H248_CONTROL");
    struct cli cli = {.program = "h248-ctl",
                      .help = help,
                      .options = options,
                      .take = take_option,
                      .context = &path};
    enum exit_status status = EXIT_GOOD;
    if (cli_parse(&cli, argc, argv, &status))
        status = run(&cli, path);
    return cli_finish(&cli, status);
}
