/* H.248 text as nested items of the form "key = value { items }". An expectation and a message that
 * has been printed both take this shape, and are compared in it. */
#ifndef H248LAB_CONFORMANCE_SCRIPT_OUTLINE_H
#define H248LAB_CONFORMANCE_SCRIPT_OUTLINE_H

#include "codec/h248/value.h"
#include "conformance/script/template.h"

/* The parts of a message whose items have different keywords. */
enum outline_scope {
    IN_TRANSACTION,
    IN_CONTEXT,
    IN_COMMAND,
    IN_MEDIA,
    IN_STREAM,
    IN_LOCAL_CONTROL,
    IN_TERMINATION_STATE,
    IN_DESCRIPTION,
    IN_EVENTS,
    IN_OBSERVED_EVENTS,
    IN_EVENT,
    IN_OBSERVED_EVENT,
    IN_EMBED,
    IN_SIGNALS,
    IN_SIGNAL,
    IN_STATISTICS,
    IN_PROPERTIES,
    IN_SERVICES,
    IN_TERMINATIONS,
    IN_ANYTHING,
    IN_NOTHING,
};

/* As it was written. */
struct written_item {
    bool absent; /* it has a "!" */
    char sign;   /* between key and value; NUL if it has no value */
    struct span key_source;
    struct span value_source;
    struct template stamp; /* the time before an observed event */
    struct template key;
    struct template value;
    struct template list; /* a value "[a, b]" with holes, spelt as lists are compared */
    size_t members;       /* of that; or 0 */
    bool has_lines;       /* its items are lines of SDP */
    struct written_item *items;
    size_t count;
};

/* Reads `text` into the items of `top`. `scope` is NULL for a message, which has no templates. */
bool outline_parse(struct arena *arena, struct scope *scope, struct span text,
                   struct written_item *top, struct error *error);

/* With its variables filled in, long tokens, and one spelling for each name and value. */
struct item {
    bool absent;
    char sign;
    bool any_case;
    bool in_sequence; /* an action or a command: none may be left over, and their order counts */
    bool open_ended;  /* "..." stands among its items, and lifts that */
    struct slice key;
    struct slice value;
    const struct template *key_holes; /* or NULL */
    const struct template *value_holes;
    struct slice stamp;                  /* of an observed event; empty if it has none */
    const struct template *wanted_stamp; /* or NULL, for any */
    size_t members;                      /* if the value is a list; or 0 */
    struct item *items;
    size_t count;
};

struct resolver {
    struct arena *arena;
    const struct registry *registry;
    struct variables *variables; /* NULL to check what does not depend on them */
    bool strict;                 /* a keyword that cannot stand where it does is an error */
    bool known_names;            /* so is a name that the tables lack */
    bool used_provisional;
    struct error *error;
};

bool outline_resolve(struct resolver *resolver, const struct written_item *top,
                     struct item *result);

/* One transaction of a message, or its Error if `index` is negative, as the items of the result. */
struct item outline_of_message(struct arena *arena, const struct h248_vocabulary *vocabulary,
                               const MegacoMessage_t *message, int index);

/* "Mode = SendReceive" */
const char *item_text(struct arena *arena, const struct item *item);

/* The first Error in `item` at any depth, or NULL. */
const struct item *item_find_error(const struct item *item);

/* The first item with that key at any depth, or NULL. */
const struct item *item_find(const struct item *item, const char *key);

#endif
