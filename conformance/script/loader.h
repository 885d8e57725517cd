/* Inside the loader: what its files share. */
#ifndef H248LAB_CONFORMANCE_SCRIPT_LOADER_H
#define H248LAB_CONFORMANCE_SCRIPT_LOADER_H

#include "conformance/script/script.h"

/* A line, and the lines under it that are indented further or inside its braces. */
struct statement {
    struct span line;  /* without its comment */
    struct span words; /* what has not been taken of that */
    struct span block;
};

struct loader {
    struct script *script;
    const struct script_setting *setting;
    struct scope scope;
    struct error *error;
    unsigned include_depth;
    struct map labels; /* of the requests so far, by party and name */
    bool has_h248;
    bool is_final;
    unsigned setups; /* that are open */
    struct span setup_source;
    struct step *group; /* the any-order or one-of that is open */
};

/* statement.c */

/* `text` has LF for its line ends. False at its end. */
bool statement_next(struct span *text, struct statement *statement);

/* Reads a file as UTF-8 with LF. Errors start with its path. */
bool statement_read_file(struct arena *arena, const char *path, struct span *text,
                         struct error *error);

/* Fails with "expected <what>, found <the next word>". */
bool load_expected(struct loader *loader, const struct statement *statement, const char *what);

/* These take the next word or words. */
bool load_number(struct loader *loader, struct statement *statement, uint64_t min, uint64_t max,
                 const char *what, uint64_t *number);
bool load_duration(struct loader *loader, struct statement *statement, uint64_t *milliseconds);
bool load_template(struct loader *loader, struct statement *statement, unsigned flags,
                   const char *what, struct template *template);
/* "[CODES] [ideally CODES]" */
bool load_codes(struct loader *loader, struct statement *statement,
                struct expectation *expectation);

/* Strings, 'hex'H, "string"*N and filler(N), joined; as many as there are. */
bool load_data(struct loader *loader, struct span *words, unsigned flags, struct template *data);

/* The same, from the rest of the line and the block, which must hold some and nothing else. */
bool load_raw(struct loader *loader, struct statement *statement, struct template *data);

bool load_has_more(const struct statement *statement);

/* load.c */

bool load_text(struct loader *loader, struct span text);

/* A label is defined by the request that has it, and used by "to". */
void load_define_label(struct loader *loader, size_t party, struct slice label);
bool load_label_use(struct loader *loader, struct statement *statement,
                    struct expectation *expectation);

/* load_include.c */

bool load_include(struct loader *loader, struct statement *statement);

/* load_requires.c */

bool load_requires(struct loader *loader, struct statement *statement);

/* load_h248.c, load_msrp.c and load_rtp.c: what follows the party's name, and what follows
 * "expect". Each takes the words and the block that it understands. */

bool load_h248_step(struct loader *loader, struct statement *statement, struct step *step);
bool load_h248_expectation(struct loader *loader, struct statement *statement,
                           struct expectation *expectation);
bool load_msrp_step(struct loader *loader, struct statement *statement, struct step *step);
bool load_msrp_expectation(struct loader *loader, struct statement *statement,
                           struct expectation *expectation);
bool load_rtp_step(struct loader *loader, struct statement *statement, struct step *step);
bool load_rtp_expectation(struct loader *loader, struct statement *statement,
                          struct expectation *expectation);

#endif
