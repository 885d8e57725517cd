/* Inside the check: what its files share. Each function looks at one node of the walk. */
#ifndef H248LAB_CODEC_H248_CHECKER_H
#define H248LAB_CODEC_H248_CHECKER_H

#include "codec/h248/check.h"

struct checker {
    const struct h248_vocabulary *vocabulary;
    struct h248_vocabulary
        *undecided; /* the same, until a value has given it its dialect; or NULL */
    struct h248_findings *findings;
    long version;
    h248_locator *locate;
    const void *context;
    struct arena scratch; /* good for one node */
};

void check_report(struct checker *checker, const struct ber_node *node, enum h248_level level,
                  const char *format, ...) PRINTF_LIKE(4, 5);

void check_version(struct checker *checker, const struct ber_node *node);
void check_values(struct checker *checker, const struct ber_node *node);
void check_strings(struct checker *checker, const struct ber_node *node);

#endif
