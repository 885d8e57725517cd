/* The wire rules: what RFC 4975 demands of MSRP frames and their SDP, as one table of small checks.
 * A watch (watch.h) applies them. */
#ifndef CONFORMANCE_RULES_RULES_H
#define CONFORMANCE_RULES_RULES_H

#include "util/slice.h"

/* What a rule looks at. */
enum rule_subject {
    ON_STREAM = 1 << 0, /* octets that are no frame */
    ON_SEND = 1 << 1,
    ON_REPORT = 1 << 2,
    ON_OTHER_METHOD = 1 << 3,
    ON_RESPONSE = 1 << 4,
    ON_SILENCE = 1 << 5, /* something that is overdue */
    ON_SDP = 1 << 6,
    ON_ADDITION = 1 << 7, /* the SDP of a new termination */

    /* What a watch must have seen for the rule to hold: all earlier frames, or the peer's SDP. */
    NEEDS_HISTORY = 1 << 14,
    NEEDS_SDP = 1 << 15,

    ON_REQUEST = ON_SEND | ON_REPORT | ON_OTHER_METHOD,
    ON_FRAME = ON_REQUEST | ON_RESPONSE,
};

struct sighting;

/* Returns what is wrong, or NULL. */
typedef const char *rule_check(const struct sighting *seen);

struct rule {
    const char *id; /* "rule/", the clause of RFC 4975, "/" and a name */
    enum {
        RULE_MUST,
        RULE_SHOULD
    } level;
    unsigned subjects;
    rule_check *check;
    const char *title;
};

/* It ends with a NULL ID. */
extern const struct rule rule_table[];

/* The number of its clause. */
struct slice rule_clause(const struct rule *rule);

#endif
