#include "net/pipe.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "net/address.h"
#include "net/clock.h"

enum {
    READ_SIZE = 64 * 1024,
    /* What the kernel holds unsent cannot be interrupted for a response or another session. */
    KERNEL_BACKLOG = 128 * 1024,
};

struct pipe {
    const struct network *network;
    const struct pipe_handler *handler;
    void *context;
    int fd;
    struct event *readable;
    struct event *writable;
    struct tls *tls;

    struct buffer plain; /* waits for TLS, which makes one record of all that a turn has sent */
    struct buffer output;
    size_t written; /* of the output */

    enum {
        CONNECTING,
        SHAKING_HANDS,
        OPEN
    } stage;
    bool is_paused;
    bool is_resuming;
    bool is_blocked; /* the socket takes no more */
    bool will_write; /* in this turn of the loop */
    bool is_finishing;
    bool is_overrun;
    int reset;         /* the errno of a write that has met the peer's reset; or 0 */
    bool has_ended[2]; /* by side */
    enum capture_side side;
    struct capture_connection recorded;
};

static void record(struct pipe *pipe, enum capture_side from, struct slice octets)
{
    if (pipe->network->capture != NULL && octets.len > 0)
        capture_write_data(pipe->network->capture, clock_wall(), &pipe->recorded, from, octets);
}

static void end_side(struct pipe *pipe, enum capture_side side)
{
    if (!pipe->has_ended[side] && pipe->network->capture != NULL)
        capture_write_close(pipe->network->capture, clock_wall(), &pipe->recorded, side);
    pipe->has_ended[side] = true;
}

/* The pipe may be gone afterwards. */
static void end_input(struct pipe *pipe, const char *problem)
{
    if (problem == NULL && pipe->reset != 0)
        problem = strerror(pipe->reset);
    end_side(pipe, !pipe->side);
    event_del(pipe->readable);
    if (problem != NULL) {
        end_side(pipe, pipe->side);
        event_del(pipe->writable);
    }
    if (!pipe->is_finishing || pipe->has_ended[pipe->side])
        pipe->handler->ended(pipe->context, problem);
}

/* Writing */

static void write_soon(struct pipe *pipe)
{
    if (!pipe->is_blocked && !pipe->will_write)
        event_active(pipe->writable, EV_WRITE, 0);
    pipe->will_write = !pipe->is_blocked;
}

static void collect_records(struct pipe *pipe)
{
    const size_t before = pipe->output.len;
    tls_collect(pipe->tls, &pipe->output);
    record(pipe, pipe->side, slice_skip(buffer_slice(&pipe->output), before));
    if (pipe->output.len > before)
        write_soon(pipe);
}

static void seal(struct pipe *pipe)
{
    if (pipe->stage != OPEN || pipe->plain.len == 0)
        return;
    tls_send(pipe->tls, buffer_slice(&pipe->plain));
    buffer_free(&pipe->plain);
    collect_records(pipe);
}

void pipe_send(struct pipe *pipe, struct slice octets)
{
    if (pipe->is_overrun || pipe->has_ended[pipe->side])
        return;
    if (pipe_backlog(pipe) > PIPE_MAX_BACKLOG) {
        pipe->is_overrun = true;
        event_active(pipe->writable, EV_WRITE, 0);
    } else if (pipe->tls == NULL) {
        buffer_add(&pipe->output, octets);
        record(pipe, pipe->side, octets);
        write_soon(pipe);
    } else {
        buffer_add(&pipe->plain, octets);
        /* A capture shows each frame when it was sent. */
        if (pipe->network->capture != NULL)
            seal(pipe);
        write_soon(pipe);
    }
}

/* What the peer sent before its reset, such as a refusal, can still be read, and the end comes
 * after that. Returns 0 if it is to be, or else `cause`. */
static int defer_failure(struct pipe *pipe, int cause)
{
    if (cause != ECONNRESET && cause != EPIPE)
        return cause;
    if (pipe->reset == 0)
        pipe->reset = cause;
    pipe->is_blocked = true;
    return pipe->is_paused || pipe->has_ended[!pipe->side] ? cause : 0;
}

/* Returns 0 or an errno. */
static int write_output(struct pipe *pipe)
{
    pipe->will_write = true;
    seal(pipe);
    pipe->will_write = false;
    const struct slice rest = slice_skip(buffer_slice(&pipe->output), pipe->written);
    const ssize_t count = rest.len > 0 ? send(pipe->fd, rest.ptr, rest.len, MSG_NOSIGNAL) : 0;
    if (count < 0 && errno != EAGAIN && errno != EINTR)
        return defer_failure(pipe, errno);
    pipe->written += count > 0 ? (size_t)count : 0;
    if (pipe->written >= pipe->output.len / 2) {
        buffer_drop(&pipe->output, pipe->written);
        pipe->written = 0;
    }
    pipe->is_blocked = pipe->output.len > 0;
    if (pipe->is_blocked)
        event_add(pipe->writable, NULL);
    else
        buffer_free(&pipe->output);
    return 0;
}

static void become_open(struct pipe *pipe)
{
    pipe->stage = OPEN;
    seal(pipe);
    pipe->handler->opened(pipe->context);
}

/* Returns 0 or an errno. */
static int complete_connection(struct pipe *pipe)
{
    int cause = 0;
    socklen_t size = sizeof cause;
    if (getsockopt(pipe->fd, SOL_SOCKET, SO_ERROR, &cause, &size) != 0 || cause != 0)
        return cause != 0 ? cause : errno;
    event_add(pipe->readable, NULL);
    pipe->stage = SHAKING_HANDS;
    if (pipe->tls == NULL) {
        become_open(pipe);
        return 0;
    }
    struct buffer nothing = {0};
    struct error ignored;
    tls_receive(pipe->tls, SLICE_NONE, &nothing, &ignored);
    buffer_free(&nothing);
    collect_records(pipe);
    return 0;
}

static void on_writable(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct pipe *pipe = context;
    const bool can_write = !pipe->has_ended[pipe->side];
    int cause = can_write && pipe->stage == CONNECTING ? complete_connection(pipe) : 0;
    if (can_write && cause == 0)
        cause = write_output(pipe);
    if (can_write && (cause != 0 || pipe->is_overrun)) {
        end_input(pipe, cause != 0 ? strerror(cause) : "the peer does not read");
    } else if (!pipe->is_finishing) {
        if (can_write && pipe->reset == 0 && pipe_backlog(pipe) <= PIPE_LOW_WATER)
            pipe->handler->drained(pipe->context);
    } else if (!can_write || pipe->output.len == 0) {
        shutdown(fd, SHUT_WR);
        end_side(pipe, pipe->side);
        if (pipe->has_ended[!pipe->side])
            pipe->handler->ended(pipe->context, NULL);
    }
}

void pipe_finish(struct pipe *pipe)
{
    pipe->is_finishing = true;
    pipe_pause(pipe, false);
    if (pipe->tls != NULL && tls_is_established(pipe->tls) && !pipe->has_ended[pipe->side]) {
        seal(pipe);
        tls_close(pipe->tls);
        collect_records(pipe);
    }
    if (pipe->stage == CONNECTING && pipe->output.len == 0) {
        end_side(pipe, CAPTURE_CLIENT);
        end_side(pipe, CAPTURE_SERVER);
    }
    if (!pipe->is_blocked || pipe->has_ended[pipe->side])
        event_active(pipe->writable, EV_WRITE, 0);
}

/* Reading */

/* What it causes on other pipes is written before the answers on this one. */
static void hand_over(struct pipe *pipe, struct slice octets)
{
    const bool would_write = pipe->will_write;
    pipe->will_write = true;
    pipe->handler->received(pipe->context, octets);
    pipe->will_write = would_write;
    if (pipe_backlog(pipe) > 0)
        write_soon(pipe);
    if (pipe->is_resuming)
        event_active(pipe->readable, EV_READ, 0);
}

static bool is_all_taken(const struct pipe *pipe)
{
    return !pipe->is_paused && !pipe->is_resuming;
}

static void read_records(struct pipe *pipe, struct slice wire)
{
    struct buffer plain = {0};
    struct error error;
    const bool ok = tls_receive(pipe->tls, wire, &plain, &error);
    collect_records(pipe);
    if (pipe->stage != OPEN && tls_is_established(pipe->tls))
        become_open(pipe);
    if (plain.len > 0)
        hand_over(pipe, buffer_slice(&plain));
    buffer_free(&plain);
    if (!ok) {
        write_output(pipe); /* the alert */
        end_input(pipe, error.text);
    } else if (tls_has_ended(pipe->tls) && is_all_taken(pipe)) {
        end_input(pipe, NULL);
    }
}

/* Nothing new is read in the same call. So the end never overtakes what the owner still holds, and
 * one peer cannot keep the loop to itself. */
static void resume(struct pipe *pipe)
{
    pipe->is_resuming = false;
    hand_over(pipe, SLICE_NONE);
    if (pipe->tls != NULL && tls_has_ended(pipe->tls) && is_all_taken(pipe))
        end_input(pipe, NULL);
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct pipe *pipe = context;
    if (pipe->is_resuming) {
        resume(pipe);
        return;
    }
    char octets[READ_SIZE];
    const ssize_t count = recv(fd, octets, sizeof octets, 0);
    if (count < 0 && errno != EAGAIN && errno != EINTR) {
        end_input(pipe, strerror(errno));
    } else if (count == 0 || (pipe->tls != NULL && tls_has_ended(pipe->tls))) {
        end_input(pipe, pipe->stage == OPEN ? NULL : "closed during the TLS handshake");
    } else if (count > 0) {
        const struct slice wire = slice_of(octets, (size_t)count);
        record(pipe, !pipe->side, wire);
        if (pipe->is_finishing)
            return;
        if (pipe->tls != NULL)
            read_records(pipe, wire);
        else
            hand_over(pipe, wire);
    }
}

void pipe_yield(struct pipe *pipe)
{
    pipe->is_resuming = !pipe->is_paused;
}

void pipe_pause(struct pipe *pipe, bool paused)
{
    if (paused == pipe->is_paused || pipe->has_ended[!pipe->side])
        return;
    pipe->is_paused = paused;
    pipe->is_resuming = !paused;
    if (paused) {
        event_del(pipe->readable);
        /* Now only another write can tell of the end. */
        if (pipe->reset != 0)
            event_active(pipe->writable, EV_WRITE, 0);
    } else {
        event_add(pipe->readable, NULL);
        event_active(pipe->readable, EV_READ, 0);
    }
}

/* Start and end */

static struct pipe *pipe_new(struct pipe model, const struct endpoint *remote)
{
    const int on = 1;
    const int backlog = KERNEL_BACKLOG;
    struct pipe *pipe = memory_new(sizeof *pipe);
    struct event_base *events = model.network->events;
    *pipe = model;
    setsockopt(pipe->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(pipe->fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &backlog, sizeof backlog);
    pipe->readable =
        memory_check(event_new(events, pipe->fd, EV_READ | EV_PERSIST, on_readable, pipe));
    pipe->writable = memory_check(event_new(events, pipe->fd, EV_WRITE, on_writable, pipe));
    pipe->recorded.endpoints[pipe->side] = address_of_socket(pipe->fd);
    pipe->recorded.endpoints[!pipe->side] = *remote;
    if (pipe->network->capture != NULL)
        capture_write_open(pipe->network->capture, clock_wall(), &pipe->recorded);
    event_add(pipe->stage == CONNECTING ? pipe->writable : pipe->readable, NULL);
    return pipe;
}

struct pipe *pipe_accept(const struct network *network, int fd, const struct endpoint *remote,
                         struct tls *tls, const struct pipe_handler *handler, void *context)
{
    return pipe_new((struct pipe){.network = network,
                                  .handler = handler,
                                  .context = context,
                                  .fd = fd,
                                  .tls = tls,
                                  .stage = tls != NULL ? SHAKING_HANDS : OPEN,
                                  .side = CAPTURE_SERVER},
                    remote);
}

struct pipe *pipe_connect(const struct network *network, const struct endpoint *remote,
                          struct tls *tls, const struct pipe_handler *handler, void *context,
                          struct error *error)
{
    const struct socket_address address = address_to_socket(remote);
    const int fd = socket(address.as.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && (connect(fd, &address.as.any, address.size) == 0 || errno == EINPROGRESS))
        return pipe_new((struct pipe){.network = network,
                                      .handler = handler,
                                      .context = context,
                                      .fd = fd,
                                      .tls = tls,
                                      .stage = CONNECTING,
                                      .is_blocked = true,
                                      .side = CAPTURE_CLIENT},
                        remote);
    error_set(error, "%s", strerror(errno));
    if (fd >= 0)
        close(fd);
    tls_free(tls);
    return NULL;
}

void pipe_free(struct pipe *pipe, bool with_reset)
{
    const struct linger at_once = {.l_onoff = 1};
    if (with_reset)
        setsockopt(pipe->fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    end_side(pipe, pipe->side);
    event_free(pipe->readable);
    event_free(pipe->writable);
    close(pipe->fd);
    tls_free(pipe->tls);
    buffer_free(&pipe->plain);
    buffer_free(&pipe->output);
    free(pipe);
}

size_t pipe_backlog(const struct pipe *pipe)
{
    return pipe->plain.len + pipe->output.len - pipe->written;
}

bool pipe_is_open(const struct pipe *pipe)
{
    return pipe->stage == OPEN;
}

const struct endpoint *pipe_remote(const struct pipe *pipe)
{
    return &pipe->recorded.endpoints[!pipe->side];
}

const struct tls *pipe_tls(const struct pipe *pipe)
{
    return pipe->tls;
}
