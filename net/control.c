#include "net/control.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <jansson.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "net/clock.h"
#include "net/listener.h"

enum {
    LONGEST_REQUEST = 64 * 1024,
    PATIENCE = 30000, /* milliseconds */
};

struct caller {
    LIST_ENTRY(caller) entry;
    const struct control *control;
    struct bufferevent *socket;
};

struct control {
    struct timers *timers;
    control_runner *run;
    void *context;
    const char *path;
    struct evconnlistener *listener;
    struct listener_guard *guard;
    LIST_HEAD(, caller) callers;
};

static void dismiss(struct bufferevent *socket, void *context)
{
    struct caller *caller = context;
    LIST_REMOVE(caller, entry);
    bufferevent_free(socket);
    free(caller);
}

static void on_event(struct bufferevent *socket, short what, void *context)
{
    (void)what;
    dismiss(socket, context);
}

static bool run_line(const struct control *control, const char *line, struct buffer *out,
                     struct error *error)
{
    json_t *request = json_loads(line, 0, NULL);
    const size_t count = json_array_size(request);
    const char **words = memory_new((count + 1) * sizeof *words);
    bool ok = count > 0;
    for (size_t i = 0; ok && i < count; i++)
        ok = (words[i] = json_string_value(json_array_get(request, i))) != NULL;
    ok = ok ? control->run(control->context, words, count, out, error)
            : FAIL(error, "a request is a JSON array of words");
    free(words);
    json_decref(request);
    return ok;
}

static void on_read(struct bufferevent *socket, void *context)
{
    struct caller *caller = context;
    struct evbuffer *input = bufferevent_get_input(socket);
    char *line = evbuffer_readln(input, NULL, EVBUFFER_EOL_CRLF);
    if (line == NULL && evbuffer_get_length(input) < LONGEST_REQUEST)
        return;
    struct buffer out = {0};
    struct error error = {"the request is too long"};
    buffer_add_str(&out, "ok\n");
    caller->control->timers->now = clock_now();
    if (line == NULL || !run_line(caller->control, line, &out, &error)) {
        out.len = 0;
        buffer_printf(&out, "error\n%s\n", error.text);
    }
    bufferevent_disable(socket, EV_READ);
    bufferevent_setcb(socket, NULL, dismiss, on_event, caller);
    bufferevent_write(socket, out.data, out.len);
    buffer_free(&out);
    free(line);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *address,
                      int size, void *context)
{
    (void)address;
    (void)size;
    struct control *control = context;
    struct caller *caller = memory_new(sizeof *caller);
    const struct timeval patience = clock_interval(PATIENCE);
    caller->control = control;
    caller->socket = memory_check(
        bufferevent_socket_new(evconnlistener_get_base(listener), fd, BEV_OPT_CLOSE_ON_FREE));
    bufferevent_setcb(caller->socket, on_read, NULL, on_event, caller);
    bufferevent_set_timeouts(caller->socket, &patience, &patience);
    bufferevent_enable(caller->socket, EV_READ);
    LIST_INSERT_HEAD(&control->callers, caller, entry);
}

/* A program that was killed leaves its socket behind. Nothing else is ever removed. */
static void remove_if_stale(const struct sockaddr_un *address)
{
    const void *any = address;
    struct stat status;
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return;
    if (lstat(address->sun_path, &status) == 0 && S_ISSOCK(status.st_mode) &&
        connect(fd, any, sizeof *address) != 0 && errno == ECONNREFUSED)
        unlink(address->sun_path);
    close(fd);
}

struct control *control_open(struct event_base *events, struct timers *timers, const char *path,
                             control_runner *run, void *context, struct error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const void *any = &address;
    if (strlen(path) >= sizeof address.sun_path) {
        error_set(error, "%s: the path of a socket has at most %zu octets", path,
                  sizeof address.sun_path - 1);
        return NULL;
    }
    memcpy(address.sun_path, path, strlen(path));
    remove_if_stale(&address);
    struct control *control = memory_new(sizeof *control);
    *control = (struct control){.timers = timers, .run = run, .context = context, .path = path};
    const mode_t mask = umask(S_IXUSR | S_IRWXG | S_IRWXO);
    control->listener = evconnlistener_new_bind(events, on_accept, control,
                                                LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, -1,
                                                any, sizeof address);
    const int cause = errno;
    umask(mask);
    if (control->listener != NULL) {
        control->guard = listener_guard_new(control->listener);
        return control;
    }
    error_set(error, "cannot make the control socket %s: %s", path,
              cause == EADDRINUSE ? "a file or a running program has that path; give another"
                                  : strerror(cause));
    free(control);
    return NULL;
}

void control_close(struct control *control)
{
    if (control == NULL)
        return;
    struct caller *next = NULL;
    for (struct caller *caller = LIST_FIRST(&control->callers); caller != NULL; caller = next) {
        next = LIST_NEXT(caller, entry);
        dismiss(caller->socket, caller);
    }
    listener_guard_free(control->guard);
    evconnlistener_free(control->listener);
    unlink(control->path);
    free(control);
}
