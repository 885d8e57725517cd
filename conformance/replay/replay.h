/* `h248-conform replay`: from files and folders to verdicts. */
#ifndef H248LAB_CONFORMANCE_REPLAY_REPLAY_H
#define H248LAB_CONFORMANCE_REPLAY_REPLAY_H

#include "conformance/replay/player.h"
#include "conformance/report/report.h"

struct replay {
    const struct cli *cli;
    struct player_options options;
    struct report *report;
    bool abandoned; /* nothing further can be played */
};

/* Replays a capture, or every capture under a folder, and prints each result. */
void replay_path(struct replay *replay, const char *path);

#endif
