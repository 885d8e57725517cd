/* `h248-conform replay`: from files and folders to verdicts. */
#ifndef H248LAB_CONFORMANCE_REPLAY_REPLAY_H
#define H248LAB_CONFORMANCE_REPLAY_REPLAY_H

#include "conformance/corpus/inputs.h"
#include "conformance/replay/player.h"
#include "conformance/report/report.h"

struct replay {
    const struct cli *cli;
    struct player_options options;
    struct report *report;
    bool abandoned; /* nothing further can be played */
};

/* A corpus_work, whose context is a struct replay. */
bool replay_input(void *context, const struct input *input, struct report *report);

#endif
