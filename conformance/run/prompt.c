/* Operator steps that the person at the terminal carries out. The event loop runs on meanwhile, so
 * that requests are answered and circuits stay up. */
#include <poll.h>
#include <termios.h>
#include <unistd.h>

#include "conformance/report/terminal.h"
#include "conformance/run/play.h"
#include "net/clock.h"
#include "util/utf8.h"

enum {
    LONGEST_ANSWER = 4096 /* a terminal's line */
};

const char *prompt_obstacle(const struct stage *stage)
{
    if (!isatty(STDIN_FILENO))
        return "it needs the operator, and standard input is no terminal to prompt at";
    const pid_t foreground = tcgetpgrp(STDIN_FILENO);
    if (foreground > 0 && foreground != getpgrp())
        return "it needs the operator, and the run is in the background";
    return stage->input_has_ended ? "it needs the operator, and the terminal's input has ended"
                                  : NULL;
}

/* The words are those of h248-ctl(1), which the person may not know. */
static const char *meaning_of(struct slice command)
{
    static const char *const meanings[][2] = {
        {"raise", "Make that termination detect that event, with those parameters if you can."},
        {"dial", "Press those keys on that termination; Z makes the next a long one."},
        {"service", "Take that termination out of service (forced, graceful), or restore it."},
        {"delay", "Have the gateway take that long over each request; 0 ends that."},
        {"join", "Have one user call a chat room, and type done as it dials."},
        {"chat", "Have one user call another for a chat, and type done as it dials. Then answer."},
        {"answer", "Have the user who is being called accept the chat."},
        {"hang-up", "Have the caller end its call, if it has one."},
    };
    for (size_t i = 0; i < COUNT_OF(meanings); i++) {
        if (slice_is(command, meanings[i][0]))
            return meanings[i][1];
    }
    return "Bring that about at the gateway.";
}

/* Escaped, since a variable may hold anything that a gateway has sent. */
static const char *words_of(struct play *play, const struct step *step)
{
    struct buffer words = {0};
    for (size_t i = 0; i < step->word_count; i++) {
        buffer_add_str(&words, i > 0 ? " " : "");
        utf8_escape(&words, template_expand(&play->scratch, &step->words[i], &play->variables), "");
    }
    return buffer_move(&words, &play->scratch).ptr;
}

static void ask_for_answer(void)
{
    fputs("Type done, or cannot to skip the case: ", stderr);
    fflush(stderr);
}

static void ask(struct play *play, const struct step *step)
{
    const char *words = words_of(play, step);
    if (play->variables.missing != NULL)
        return;
    const char *obstacle =
        play->stage->is_interrupted ? "the run was interrupted" : prompt_obstacle(play->stage);
    if (obstacle != NULL) {
        play_give_up(play, VERDICT_SKIP, "%s: %s", obstacle, words);
        return;
    }
    const char *summary = arena_printf(&play->scratch, "prompt: %s", words);
    play_log(play, PARTY_H248, false, summary, slice_str(summary), SLICE_NONE);
    terminal_clear_progress();
    fflush(stdout);
    /* What was typed before the question is no answer to it. */
    tcflush(STDIN_FILENO, TCIFLUSH);
    struct buffer name = {0};
    utf8_escape(&name, slice_str(play->script->name), "");
    fprintf(stderr, "\n%s needs the operator:\n    %s\n%s\n", buffer_str(&name), words,
            meaning_of(play_expand(play, &step->words[0])));
    buffer_free(&name);
    ask_for_answer();
    play->is_prompting = true;
    play->prompted_at = clock_now();
}

void prompt_stop(struct play *play)
{
    if (!play->is_prompting)
        return;
    play->is_prompting = false;
    play->prompt_time += clock_now() - play->prompted_at;
    fputs(play->is_decided ? "\nThe case has ended.\n" : "\n", stderr);
}

static bool abbreviates(struct slice answer, const char *word)
{
    return answer.len > 0 && slice_equal_nocase(answer, slice_head(slice_str(word), answer.len));
}

static void read_answer(struct play *play, const struct step *step)
{
    char line[LONGEST_ANSWER];
    const ssize_t len = read(STDIN_FILENO, line, sizeof line);
    struct slice typed = slice_of(line, len > 0 ? (size_t)len : 0);
    const struct slice answer = slice_trim(slice_next_line(&typed));
    if (len > 0 && !abbreviates(answer, "done") && !abbreviates(answer, "cannot")) {
        ask_for_answer();
        return;
    }
    prompt_stop(play);
    play->stage->input_has_ended = len <= 0;
    if (!abbreviates(answer, "done"))
        play_give_up(play, VERDICT_SKIP, "%s: %s",
                     len > 0 ? "the operator cannot do this" : prompt_obstacle(play->stage),
                     words_of(play, step));
}

enum progress prompt_run_step(struct play *play, const struct step *step)
{
    if (!play->is_prompting) {
        ask(play, step);
    } else if (play->stage->is_interrupted) {
        prompt_stop(play);
        ask(play, step);
    } else if (poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 0) > 0) {
        read_answer(play, step);
    }
    return play->is_prompting ? STEP_WAITING : STEP_DONE;
}
