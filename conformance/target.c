#include "conformance/target.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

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

const char *target_program(struct arena *arena, const char *name)
{
    const char *beside = arena_printf(arena, "%s%s", target_own_folder(arena), name);
    return access(beside, X_OK) == 0 ? beside : name;
}

const char *target_file(struct target *target, const char *name, struct error *error)
{
    enum {
        LONGEST_FOLDER = 64 /* the path of a socket must be short */
    };
    const char *parent = getenv("TMPDIR");
    if (parent == NULL || parent[0] == '\0' || strlen(parent) > LONGEST_FOLDER)
        parent = P_tmpdir;
    if (target->folder == NULL)
        target->folder = mkdtemp(
            arena_copy(&target->arena,
                       slice_str(arena_printf(&target->arena, "%s/h248-conform-XXXXXX", parent))));
    if (target->folder != NULL)
        return arena_printf(&target->arena, "%s/%s", target->folder, name);
    error_set(error, "cannot make a folder in %s: %s", parent, strerror(errno));
    return NULL;
}

static void remove_folder(const char *path)
{
    DIR *folder = path != NULL ? opendir(path) : NULL;
    if (folder == NULL)
        return;
    for (const struct dirent *file = readdir(folder); file != NULL; file = readdir(folder))
        unlinkat(dirfd(folder), file->d_name, 0);
    closedir(folder);
    rmdir(path);
}

static const char *table_option(struct arena *arena, const struct cli_table *table)
{
    return arena_printf(arena, "--%s=%s", table->is_layout ? "layout" : "packages", table->name);
}

static char **build_arguments(struct arena *arena, const struct cli *cli, const char *const *flags,
                              size_t flag_count)
{
    const char *fixed[] = {target_program(arena, GATEWAY), "--listen=udp:127.0.0.1:0",
                           "--msrp=127.0.0.1:0",
                           arena_printf(arena, "--values=%s", h248_dialect_name(cli->dialect))};
    char **arguments =
        arena_new(arena, (COUNT_OF(fixed) + flag_count + cli->table_count + 1) * sizeof *arguments);
    char **next = arguments;
    for (size_t i = 0; i < COUNT_OF(fixed); i++)
        *next++ = arena_copy(arena, slice_str(fixed[i]));
    for (size_t i = 0; i < cli->table_count; i++)
        *next++ = arena_copy(arena, slice_str(table_option(arena, &cli->tables[i])));
    for (size_t i = 0; i < flag_count; i++)
        *next++ = arena_copy(arena, slice_str(flags[i]));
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

static bool read_ready_line(int fd, struct address *address, struct error *error)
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

bool target_prepare(struct target *target, const struct cli *cli, const char *const *flags,
                    size_t flag_count, struct error *error)
{
    if (target->address.endpoint.length != 0)
        return true;
    int output[2];
    target->child_log = tmpfile();
    if (target->child_log == NULL || pipe2(output, O_CLOEXEC) != 0)
        return FAIL(error, "cannot start " GATEWAY ": %s", strerror(errno));

    struct arena arena = {0};
    char **arguments = build_arguments(&arena, cli, flags, flag_count);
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

static int stop_child(pid_t child, void (*wait)(void *context), void *context)
{
    int status = 0;
    kill(child, SIGTERM);
    for (int waited = 0; waitpid(child, &status, WNOHANG) == 0; waited += STOP_POLL) {
        if (waited >= STOP_TIMEOUT)
            kill(child, SIGKILL);
        if (wait != NULL)
            wait(context);
        poll(NULL, 0, STOP_POLL);
    }
    return status;
}

bool target_release(struct target *target, void (*wait)(void *context), void *context,
                    struct error *error)
{
    const int status = target->child > 0 ? stop_child(target->child, wait, context) : 0;
    remove_folder(target->folder);
    arena_free(&target->arena);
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
