#include "gateway/association/outbox.h"

#include <stdlib.h>

#include "util/log.h"

enum {
    MOST_IN_A_LINE = 4096,
    MOST_IN_ALL = 200000,
};

struct notice {
    STAILQ_ENTRY(notice) entry;
    struct arena arena;
    struct termination_name name;
    ContextID_t context_id;
    struct partner asker;
    const Command_t *command;
};

/* The notices of one termination, which may be gone by now. */
struct line {
    TAILQ_ENTRY(line) entry; /* among the ready, or those that have one out */
    struct outbox *outbox;
    struct termination_key key;
    STAILQ_HEAD(, notice) notices;
    size_t count;
    uint32_t request_id; /* of the first notice, which keeps it when recalled; 0 until it is sent */
    struct endpoint sent_to;
    struct errand errand;
};

struct outbox {
    struct association *association;
    struct map lines;
    TAILQ_HEAD(, line) ready;
    TAILQ_HEAD(, line) out;
    size_t count;
    uint64_t losses;
};

struct outbox *outbox_new(struct association *association)
{
    struct outbox *outbox = memory_new(sizeof *outbox);
    outbox->association = association;
    TAILQ_INIT(&outbox->ready);
    TAILQ_INIT(&outbox->out);
    return outbox;
}

static void drop_first(struct line *line)
{
    struct notice *notice = STAILQ_FIRST(&line->notices);
    STAILQ_REMOVE_HEAD(&line->notices, entry);
    line->count--;
    line->outbox->count--;
    arena_free(&notice->arena);
    free(notice);
}

static void free_line(void *value)
{
    struct line *line = value;
    while (!STAILQ_EMPTY(&line->notices))
        drop_first(line);
    free(line);
}

void outbox_free(struct outbox *outbox)
{
    if (outbox != NULL)
        map_free(&outbox->lines, free_line);
    free(outbox);
}

/* The line is in neither list. */
static void move_on(struct line *line)
{
    drop_first(line);
    line->request_id = 0;
    if (line->count > 0) {
        TAILQ_INSERT_TAIL(&line->outbox->ready, line, entry);
        return;
    }
    map_remove(&line->outbox->lines, MAP_KEY(line->key));
    free(line);
}

static void on_answer(void *context, const struct transactor_result *result)
{
    struct line *line = context;
    struct outbox *outbox = line->outbox;
    const struct endpoint to = line->sent_to;
    const bool silent = result->outcome == TRANSACTOR_TIMED_OUT;
    const ErrorDescriptor_t *refusal = association_find_error(result);
    /* Then it has been recalled, with the others. */
    if (silent && association_fail(outbox->association, &to, "a request went unanswered"))
        return;
    if (silent)
        log_warning("%s: a request went unanswered, and is given up", endpoint_text(&to).text);
    else if (refusal != NULL)
        log_warning("%s: a request was answered with error %ld", endpoint_text(&to).text,
                    refusal->errorCode);
    outbox->losses += silent;
    TAILQ_REMOVE(&outbox->out, line, entry);
    move_on(line);
}

void outbox_post(struct outbox *outbox, const struct termination *termination,
                 const struct partner *asker, const Command_t *command)
{
    struct line *line = map_get(&outbox->lines, MAP_KEY(termination->name.key));
    if (outbox->count == MOST_IN_ALL || (line != NULL && line->count == MOST_IN_A_LINE)) {
        log_warning("a request is given up: too many wait for the controller");
        outbox->losses++;
        return;
    }
    if (line == NULL) {
        line = memory_new(sizeof *line);
        *line = (struct line){
            .outbox = outbox, .key = termination->name.key, .errand = {on_answer, line}};
        STAILQ_INIT(&line->notices);
        map_put(&outbox->lines, MAP_KEY(line->key), line);
        TAILQ_INSERT_TAIL(&outbox->ready, line, entry);
    }
    struct notice *notice = memory_new(sizeof *notice);
    notice->name.key = line->key;
    if (termination->name.alias != NULL)
        notice->name.alias = arena_copy(&notice->arena, slice_str(termination->name.alias));
    notice->context_id = termination_context_id(termination);
    notice->asker = *asker;
    notice->command = ber_copy(&notice->arena, BER_TYPE(Command), command);
    STAILQ_INSERT_TAIL(&line->notices, notice, entry);
    line->count++;
    outbox->count++;
}

void outbox_flush(struct outbox *outbox)
{
    struct line *line = NULL;
    while ((line = TAILQ_FIRST(&outbox->ready)) != NULL) {
        const struct notice *notice = STAILQ_FIRST(&line->notices);
        const struct partner *to = association_recipient(outbox->association, &notice->asker);
        if (to == NULL)
            return;
        TAILQ_REMOVE(&outbox->ready, line, entry);
        line->sent_to = to->route.remote;
        line->request_id =
            to->version == 0
                ? 0
                : association_send(outbox->association, to, line->request_id, notice->context_id,
                                   &notice->name, notice->command, &line->errand);
        if (line->request_id != 0) {
            TAILQ_INSERT_TAIL(&outbox->out, line, entry);
        } else {
            outbox->losses += to->version != 0;
            move_on(line);
        }
    }
}

void outbox_recall(struct outbox *outbox)
{
    struct line *line = NULL;
    TAILQ_FOREACH (line, &outbox->out, entry)
        transactor_cancel(outbox->association->transactor, line->request_id);
    TAILQ_CONCAT(&outbox->ready, &outbox->out, entry);
}

bool outbox_has(const struct outbox *outbox, const struct termination *termination)
{
    return map_get(&outbox->lines, MAP_KEY(termination->name.key)) != NULL;
}

uint64_t outbox_losses(const struct outbox *outbox)
{
    return outbox->losses;
}
