/* Text with variables, ${name}, and in an expectation with holes, ?{name in 1..9}. */
#ifndef H248LAB_CONFORMANCE_SCRIPT_TEMPLATE_H
#define H248LAB_CONFORMANCE_SCRIPT_TEMPLATE_H

#include "conformance/script/span.h"
#include "util/buffer.h"
#include "util/map.h"

enum piece_kind {
    PIECE_TEXT,
    PIECE_VARIABLE,
    PIECE_HOLE,
};

enum hole_test {
    HOLE_ANY,
    HOLE_IN,   /* one of "a|b|1..9" */
    HOLE_NOT,  /* none of them */
    HOLE_LIKE, /* an extended regular expression, for the whole */
};

struct piece {
    enum piece_kind kind;
    struct slice text; /* or the name, which a hole may lack */
    struct span source;
    enum hole_test test;
    const struct template *argument;
};

/* Zeroed, it is absent. */
struct template
{
    struct piece *pieces;
    size_t count;
    bool is_given;
    bool has_variables;
    bool has_holes;
};

/* The variables that a script has so far, while it is loaded. */
struct scope {
    struct arena *arena;
    struct map known;
    struct slice *fresh; /* captured by the current step, and so not yet of use */
    size_t fresh_count;
};

/* Names are the same in any letter case. This is the form by which they are looked up. */
struct slice name_folded(struct arena *arena, struct slice name);

void scope_define(struct scope *scope, struct slice name);
void scope_end_step(struct scope *scope);
bool scope_is_name(struct slice name);

enum template_flag {
    TEMPLATE_HOLES = 1 << 0,
    TEMPLATE_ESCAPES = 1 << 1, /* \r, \n, \t, \0, \xNN; before anything else, that character */
};

/* Appends `source` to `template`. */
bool template_parse(struct scope *scope, struct span source, unsigned flags,
                    struct template *template, struct error *error);
void template_add_text(struct arena *arena, struct template *template, struct slice text);

/* The values of a running case. Zeroed but for `arena`, it is empty; map_free releases `values`. */
struct variables {
    struct arena *arena;
    struct map values;
    const char *missing; /* the first that was needed and had no value */
};

void variables_set(struct variables *variables, struct slice name, struct slice value);

/* With its variables filled in, and its holes as they were written. */
struct slice template_expand(struct arena *arena, const struct template *template,
                             struct variables *variables);

enum match_flag {
    MATCH_ANY_CASE = 1 << 0,
    MATCH_CAPTURE = 1 << 1, /* on success, the holes set their variables */
};

bool template_match(const struct template *template, struct slice text, unsigned flags,
                    struct variables *variables);

/* Whether `text` is one of "a|b|1..9". */
bool set_has(struct slice set, struct slice text);

#endif
