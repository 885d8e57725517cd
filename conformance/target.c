#include "conformance/target.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "net/address.h"

#define GATEWAY "h248-gateway"

enum {
    START_TIMEOUT = 20000,
    STOP_TIMEOUT = 10000,
    STOP_POLL = 2,
    LINE_SIZE = 256,
    EXEC_FAILED = 127,
};

const char *target_own_folder(struct arena *arena)
{
    char self[PATH_MAX];
    ssize_t len = readlink("/proc/self/exe", self, sizeof self);
    while (len > 0 && self[len - 1] != '/')
        len--;
    return len > 0 ? arena_printf(arena, "%.*s", (int)len, self) : "/";
}

/* The one beside this program is of the same build or installation, so it comes before PATH. */
static const char *find_gateway(struct arena *arena)
{
    const char *beside = arena_printf(arena, "%s" GATEWAY, target_own_folder(arena));
    return access(beside, X_OK) == 0 ? beside : GATEWAY;
}

static const char *table_option(struct arena *arena, const struct cli_table *table)
{
    return arena_printf(arena, "--%s=%s", table->is_layout ? "layout" : "packages", table->name);
}

static char **build_arguments(struct arena *arena, const struct cli *cli)
{
    const char *fixed[] = {find_gateway(arena), "--listen=udp:127.0.0.1:0", "--msrp=127.0.0.1:0",
                           arena_printf(arena, "--values=%s", h248_dialect_name(cli->dialect))};
    const size_t count = COUNT_OF(fixed) + cli->table_count;
    char **arguments = arena_new(arena, (count + 1) * sizeof *arguments);
    for (size_t i = 0; i < count; i++) {
        const char *argument =
            i < COUNT_OF(fixed) ? fixed[i] : table_option(arena, &cli->tables[i - COUNT_OF(fixed)]);
        arguments[i] = arena_copy(arena, slice_str(argument));
    }
    return arguments;
}

static _Noreturn void become_gateway(char **arguments, int output, int log)
{
    /* It outlives a Ctrl-C, so that the tester can tidy up, but never the tester itself. */
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    dup2(output, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    execvp(arguments[0], arguments);
    fprintf(stderr, "cannot run " GATEWAY ": %s; install it, or use --gateway\n", strerror(errno));
    _exit(EXEC_FAILED);
}

static bool read_ready_line(int fd, struct endpoint *address, struct error *error)
{
    char line[LINE_SIZE] = "";
    struct pollfd readable = {.fd = fd, .events = POLLIN};
    for (size_t len = 0; len + 1 < sizeof line && strchr(line, '\n') == NULL; len++) {
        if (poll(&readable, 1, START_TIMEOUT) != 1 || read(fd, &line[len], 1) != 1)
            return FAIL(error, GATEWAY " did not start");
    }
    char *start = strstr(line, "h248=");
    if (!slice_starts(slice_str(line), "ready") || start == NULL)
        return FAIL(error, GATEWAY " did not say where it listens");
    start[strcspn(start, " \n")] = '\0';
    return address_parse(start + strlen("h248="), address, error);
}

bool target_prepare(struct target *target, const struct cli *cli, struct error *error)
{
    if (target->address.length != 0)
        return true;
    int output[2];
    target->child_log = tmpfile();
    if (target->child_log == NULL || pipe2(output, O_CLOEXEC) != 0)
        return FAIL(error, "cannot start " GATEWAY ": %s", strerror(errno));

    struct arena arena = {0};
    char **arguments = build_arguments(&arena, cli);
    const pid_t child = fork();
    if (child == 0)
        become_gateway(arguments, output[1], fileno(target->child_log));
    bool ok = child > 0 || FAIL(error, "cannot start " GATEWAY ": %s", strerror(errno));
    arena_free(&arena);
    close(output[1]);
    target->child = ok ? child : 0;
    ok = ok && read_ready_line(output[0], &target->address, error);
    close(output[0]);
    return ok;
}

static int stop_child(pid_t child)
{
    int status = 0;
    kill(child, SIGTERM);
    for (int waited = 0; waitpid(child, &status, WNOHANG) == 0; waited += STOP_POLL) {
        if (waited >= STOP_TIMEOUT)
            kill(child, SIGKILL);
        poll(NULL, 0, STOP_POLL);
    }
    return status;
}

bool target_release(struct target *target, struct error *error)
{
    const int status = target->child > 0 ? stop_child(target->child) : 0;
    if (target->child_log != NULL) {
        rewind(target->child_log);
        for (char line[LINE_SIZE];
             status != 0 && fgets(line, sizeof line, target->child_log) != NULL;)
            fputs(line, stderr);
        fclose(target->child_log);
    }
    *target = (struct target){0};
    if (WIFSIGNALED(status))
        return FAIL(error, GATEWAY " was ended by signal %d", WTERMSIG(status));
    return status == 0 || FAIL(error, GATEWAY " exited with status %d", WEXITSTATUS(status));
}
