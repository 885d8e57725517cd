/* A stretch of a script together with its place, and the words of a statement. */
#ifndef H248LAB_CONFORMANCE_SCRIPT_SPAN_H
#define H248LAB_CONFORMANCE_SCRIPT_SPAN_H

#include "util/arena.h"
#include "util/error.h"

struct place {
    const char *file;
    size_t line;
    size_t column;
};

struct span {
    struct slice text;
    struct place place;
};

/* `span` without its first `count` octets. */
struct span span_skip(struct span span, size_t count);
struct span span_head(struct span span, size_t count);

/* Without white space or line ends at either end. */
struct span span_trim(struct span span);

/* The length of the quoted string, ${...} or ?{...} at the front of `text`, or 0 if there is none.
 * One that never ends runs to the end of its line. A backslash counts only with `escapes`. */
size_t span_atom_length(struct slice text, bool escapes);

/* Takes the next word off `rest`; empty at the end or at a "#". Spaces in an atom are part of it.
 */
struct span span_next_word(struct span *rest);

/* Takes the next word if it is `keyword`. */
bool span_take(struct span *rest, const char *keyword);

void place_error(struct error *error, struct place place, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* As FAIL, with "file:line:column" in front. */
#define FAIL_AT(error, place, ...) (place_error(error, place, __VA_ARGS__), false)

#endif
