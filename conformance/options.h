/* The command line of h248-conform. What is zero or NULL was not given. */
#ifndef H248LAB_CONFORMANCE_OPTIONS_H
#define H248LAB_CONFORMANCE_OPTIONS_H

#include "conformance/corpus/inputs.h"
#include "conformance/load/plan.h"
#include "conformance/run/profile.h"

enum timing {
    TIMING_FAST,
    TIMING_CAPTURED,
};

struct options {
    struct address gateway;
    struct address listen;
    struct address controller;
    enum transport_kind transport; /* to our own gateway */
    enum h248_encoding encoding;
    const char *profile;
    const char *evidence;
    const char *keylog;
    const char *baseline;
    bool updates_baseline;
    bool is_series;
    const char *captured_gateway;
    const char *captured_controller;
    enum timing timing;
    uint64_t patience;
    size_t jobs;
    bool strict;
    bool tls;
    struct load_plan load;
    struct report report;
    struct buffer rerun; /* the options that decide a verdict, quoted for a shell */
};

/* Loads --profile, if it is given, and fills in the defaults. Flags win over it. */
bool options_load_profile(const struct options *options, struct cli *cli, struct profile *profile,
                          struct error *error);

/* The captures of a command line that starts with a command. */
void options_find_inputs(struct options *options, const struct cli *cli, struct inputs *inputs);

/* Appends a space and `word`, in quotes if a shell needs them. */
void options_add_word(struct buffer *command, const char *word);

/* For --evidence: makes the folder and those above it, unless they are there. */
bool options_make_folder(const char *path, struct error *error);

#endif
