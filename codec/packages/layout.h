/* The layout that maps the names of terminations and digit maps in text to their IDs in binary. No
 * standard does that, so it is data (h248-layout(5)). */
#ifndef H248LAB_CODEC_PACKAGES_LAYOUT_H
#define H248LAB_CODEC_PACKAGES_LAYOUT_H

#include "util/arena.h"
#include "util/error.h"

enum {
    LAYOUT_MAX_FIELDS = 8,
    LAYOUT_MAX_ROWS = 4096,

    /* A wildcard octet (H.248.1 A.1) */
    H248_WILDCARD_ALL = 0x80,
    H248_WILDCARD_BELOW = 0x40,
    H248_WILDCARD_POSITION = 0x3f,
};

enum layout_kind {
    LAYOUT_TERMINATION,
    LAYOUT_DIGIT_MAP,
};

struct layout_id {
    uint64_t number;
    size_t length; /* in octets */
    uint8_t wildcards[LAYOUT_MAX_FIELDS];
    size_t wildcard_count;
};

/* Zeroed, it is empty and ready. */
struct layout {
    struct layout_row *rows;
    size_t count;
};

/* Adds the rows of `text`, in `arena`. Later rows win. Errors start with "file:line". */
bool layout_load(struct layout *layout, struct arena *arena, const char *file, struct slice text,
                 struct error *error);

/* False if no row fits the name. */
bool layout_find_id(const struct layout *layout, enum layout_kind kind, struct slice name,
                    struct layout_id *id);

/* A name that layout_find_id takes back to exactly `id`, or NULL. */
const char *layout_find_name(const struct layout *layout, struct arena *arena,
                             enum layout_kind kind, const struct layout_id *id);

#endif
