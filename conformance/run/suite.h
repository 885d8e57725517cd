/* Finds and loads the cases that a command line selects. */
#ifndef H248LAB_CONFORMANCE_RUN_SUITE_H
#define H248LAB_CONFORMANCE_RUN_SUITE_H

#include "conformance/script/script.h"

struct selected {
    struct script script;
    bool in_suite;
};

/* The suite's cases that test a controller have names that start so. */
#define SUITE_CONTROLLER_CASES "controller/"

/* Zeroed, it is empty. */
struct selection {
    bool is_for_controller; /* set before it is loaded */
    struct arena arena;
    struct selected **cases;
    size_t count;
    const char **suite_names; /* of all its cases, selected or not */
    size_t suite_count;
};

/* Each selector is a script, a folder of scripts, or the start of names in the suite; with none,
 * all the suite's cases for that kind of partner are taken. Logs every fault, and returns whether
 * there was none. */
bool selection_load(struct selection *selection, struct script_setting setting,
                    char *const *selectors, size_t selector_count);
void selection_free(struct selection *selection);

/* In the build tree, in an installation that may have been moved, or where it was configured to be;
 * or NULL. */
const char *suite_folder(struct arena *arena);

/* "rfc4975/7.1" selects rfc4975/7.1.2/x, and not rfc4975/7.10/x. */
bool suite_prefix_selects(const char *prefix, const char *name);

#endif
