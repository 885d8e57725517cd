/* Whether a message has what an expectation asks for. It may have more, in any order, except that
 * no action, command or Error may be left over. */
#ifndef H248LAB_CONFORMANCE_SCRIPT_MATCH_H
#define H248LAB_CONFORMANCE_SCRIPT_MATCH_H

#include "conformance/script/outline.h"

/* What was not as expected. */
struct mismatch {
    const char *field;
    const char *expected;
    const char *actual;
};

struct matching {
    struct arena *arena;
    struct variables *variables;
    bool any_order; /* of actions and commands, as after a wildcard */
};

bool outline_matches(const struct matching *matching, const struct item *wanted,
                     const struct item *actual);

/* After a match: sets the variables of its holes. */
void outline_capture(const struct matching *matching, const struct item *wanted,
                     const struct item *actual);

/* After a failure to match: the deepest difference. */
struct mismatch outline_explain(const struct matching *matching, const struct item *wanted,
                                const struct item *actual);

/* "Error = 430 (its text)" */
const char *outline_error_text(struct arena *arena, const struct item *error);

/* `item` without its Errors, the commands that have one, and the actions that this leaves empty. */
struct item outline_without_errors(struct arena *arena, const struct item *item);

#endif
