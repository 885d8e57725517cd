/* What is known of a partner's gateway before the run (h248-profile(5)). */
#ifndef H248LAB_CONFORMANCE_RUN_PROFILE_H
#define H248LAB_CONFORMANCE_RUN_PROFILE_H

#include "codec/h248/value.h"
#include "net/address.h"
#include "net/tls.h"

/* Those that the suite's cases require, and our own gateway has. */
#define PROFILE_SUITE_FEATURES "exclusive|setup|msrp-cema|small-store"

struct profile_pair {
    const char *name;
    const char *value;
};

struct profile_pairs {
    struct profile_pair *items;
    size_t count;
};

/* What is zero, empty or NULL is not known, or takes its default. */
struct profile {
    struct arena arena;
    const char *name;
    long version;
    enum h248_encoding encoding;
    enum h248_dialect dialect;
    bool is_reference; /* it is an h248-gateway, so the cases of level design apply */
    bool uses_tls;
    bool has_packages;
    struct profile_pairs packages;
    struct profile_pairs features;

    /* Milliseconds */
    uint64_t patience;
    uint64_t quiet;
    uint64_t registration;

    const char *operator_command; /* for a shell */
    bool prompts;                 /* the person at the terminal, for what no command does */

    struct address local_h248;
    struct endpoint local_msrp;
    MId_t *mid;
    struct tls_files tls; /* of the MSRP peers */

    struct profile_pairs known_failures;
    struct profile_pairs variables;
};

/* Loads the tables and layouts that it names into `registry`. Errors start with "file:line". */
bool profile_load(struct profile *profile, struct registry *registry, const char *path,
                  struct error *error);

void profile_add(struct profile *profile, struct profile_pairs *pairs, struct slice name,
                 struct slice value);

/* The value of the pair with that name, in any letter case; or NULL. */
const char *profile_find(const struct profile_pairs *pairs, const char *name);

#endif
