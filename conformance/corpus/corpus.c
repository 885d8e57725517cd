#include "conformance/corpus/corpus.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "conformance/report/parcel.h"
#include "conformance/report/terminal.h"
#include "util/file.h"

enum {
    WORKER_GOES_ON = 0,
    WORKER_GIVES_UP = 3,
    MOST_AHEAD = 256, /* of the first unfinished capture; each holds a file open */
};

struct worker {
    pid_t pid; /* 0 once it has ended */
    int status;
    FILE *parcels; /* NULL if it could not be started, for the reason in `status` */
};

struct crew {
    const struct inputs *inputs;
    corpus_work *work;
    void *context;
    struct report *report;
    struct worker *workers; /* one for each input */
    size_t started;
    size_t running;
    sigset_t mask; /* as it was before */
    bool goes_on;
};

static void start(struct crew *crew)
{
    const struct input *input = &crew->inputs->items[crew->started];
    struct worker *worker = &crew->workers[crew->started++];
    fflush(NULL);
    worker->parcels = tmpfile();
    const pid_t pid = worker->parcels != NULL ? fork() : -1;
    if (pid == 0) {
        struct report report = {.parcels = worker->parcels};
        sigprocmask(SIG_SETMASK, &crew->mask, NULL);
        const bool goes_on = crew->work(crew->context, input, &report);
        _exit(fflush(worker->parcels) != 0 || ferror(worker->parcels) ? EXIT_FAILURE
              : goes_on                                               ? WORKER_GOES_ON
                                                                      : WORKER_GIVES_UP);
    }
    worker->pid = pid > 0 ? pid : 0;
    worker->status = errno;
    crew->running += pid > 0;
    if (pid < 0 && worker->parcels != NULL) {
        fclose(worker->parcels);
        worker->parcels = NULL;
    }
}

static void deliver(struct crew *crew, size_t index)
{
    const struct worker *worker = &crew->workers[index];
    const char *name = crew->inputs->items[index].name;
    if (worker->parcels == NULL) {
        report_trouble(crew->report, "%s: cannot start a job: %s", name, strerror(worker->status));
        return;
    }
    struct buffer parcels = {0};
    struct error error;
    rewind(worker->parcels);
    const bool is_whole = file_read_rest(worker->parcels, SIZE_MAX / 2, &parcels, &error) &&
                          parcels_deliver(buffer_slice(&parcels), crew->report);
    const int code = WIFEXITED(worker->status) ? WEXITSTATUS(worker->status) : EXIT_FAILURE;
    if (!is_whole || (code != WORKER_GOES_ON && code != WORKER_GIVES_UP))
        report_trouble(crew->report, "%s: its job has failed: %s", name,
                       WIFSIGNALED(worker->status) ? strsignal(WTERMSIG(worker->status))
                                                   : "the results are not whole");
    buffer_free(&parcels);
    fclose(worker->parcels);
}

/* Other children, such as the tester's own gateway, are left for whoever started them. A request to
 * end is passed on, so that each job can tidy up. */
static void await(struct crew *crew, size_t first, const sigset_t *signals)
{
    const int caught = sigwaitinfo(signals, NULL);
    for (struct worker *worker = crew->workers + first; worker < crew->workers + crew->started;
         worker++) {
        if (worker->pid != 0 && (caught == SIGINT || caught == SIGTERM)) {
            kill(worker->pid, SIGTERM);
        } else if (worker->pid != 0 &&
                   waitpid(worker->pid, &worker->status, WNOHANG) == worker->pid) {
            worker->pid = 0;
            crew->running--;
            crew->goes_on &=
                !WIFEXITED(worker->status) || WEXITSTATUS(worker->status) != WORKER_GIVES_UP;
        }
    }
    if (crew->goes_on && (caught == SIGINT || caught == SIGTERM)) {
        crew->goes_on = false;
        report_trouble(crew->report, "interrupted");
    }
}

static void run_jobs(struct crew *crew, size_t jobs)
{
    const size_t count = crew->inputs->count;
    sigset_t signals;
    /* If our parent has left it ignored, no job would ever be seen to end. */
    signal(SIGCHLD, SIG_DFL);
    sigemptyset(&signals);
    sigaddset(&signals, SIGCHLD);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, &crew->mask);
    for (size_t done = 0; done < (crew->goes_on ? count : crew->started);) {
        if (crew->goes_on && crew->started < size_min(count, done + MOST_AHEAD) &&
            crew->running < jobs) {
            start(crew);
        } else if (crew->workers[done].pid == 0) {
            deliver(crew, done++);
        } else {
            terminal_show_progress(crew->started - crew->running, count,
                                   crew->inputs->items[done].name);
            await(crew, done, &signals);
        }
    }
    sigprocmask(SIG_SETMASK, &crew->mask, NULL);
}

void corpus_run(const struct inputs *inputs, size_t jobs, corpus_work *work, void *context,
                struct report *report)
{
    struct crew crew = {
        .inputs = inputs, .work = work, .context = context, .report = report, .goes_on = true};
    if (jobs > 1 && inputs->count > 1) {
        crew.workers = memory_new(inputs->count * sizeof *crew.workers);
        run_jobs(&crew, jobs);
        free(crew.workers);
        return;
    }
    for (size_t i = 0; i < inputs->count && crew.goes_on; i++) {
        terminal_show_progress(i, inputs->count, inputs->items[i].name);
        crew.goes_on = work(context, &inputs->items[i], report);
    }
}
