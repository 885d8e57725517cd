/* The state of the check of one capture, and what its parts call one another by. Items are judged
 * as they are read, and what has ended is forgotten, so memory follows the calls that are open. */
#ifndef H248LAB_CONFORMANCE_CHECK_CHECKER_H
#define H248LAB_CONFORMANCE_CHECK_CHECKER_H

#include <sys/queue.h>

#include "codec/h248/command.h"
#include "codec/h248/value.h"
#include "conformance/check/feed.h"
#include "conformance/check/rules.h"
#include "conformance/dialects.h"
#include "conformance/rules/rules.h"
#include "util/buffer.h"
#include "util/map.h"

enum {
    LONG_TIMER = 30000, /* milliseconds; H.248.1 D.1.1 */
    RECENT_ITEMS = 16,  /* that the ladder shows before a finding */
};

/* What could not be judged, for no fault of the capture's. */
enum omission {
    BEGAN_BEFORE,
    ENDS_BEFORE_REPLY,
    OTHER_GAP,
    IN_SEGMENTS,
    JOINED_LATE,
    WITHOUT_STREAM,
    FATE_UNKNOWN,
    OMISSION_COUNT,
};

struct moment {
    uint64_t frame;
    uint64_t time; /* milliseconds from the first item */
};

struct checker {
    const struct cli *cli;
    bool is_strict;
    struct dialects dialects;
    bool wants_ladder;
    struct result *result;
    struct arena scratch; /* for one item */
    struct moment now;
    uint64_t origin;    /* the time of the first item, in milliseconds since 1970 */
    uint64_t serial;    /* gives things their numbers */
    uint64_t gap_frame; /* of the latest gap that may have hidden anything */

    /* findings.c */
    struct map findings; /* by rule and party */
    struct {
        uint64_t count;
        uint64_t first_frame;
    } omissions[OMISSION_COUNT];

    /* history.c */
    struct history_entry {
        struct capture_item item;
        struct buffer octets;
        uint64_t time;
        bool is_from_gateway;
    } history[RECENT_ITEMS];
    uint64_t history_count;
    uint64_t history_shown;
    bool has_news; /* the item has led to a finding */
    bool has_failed;

    /* transactions.c and transaction.c */
    struct map associations;
    struct map transactions;
    TAILQ_HEAD(transaction_list, transaction) open, answered;

    /* model.c */
    struct map gateways;
    struct gateway *first_gateway;
    struct map streams_by_path;

    /* links.c */
    struct map links;
    TAILQ_HEAD(, link) link_order; /* the least recently used first */
};

/* findings.c */

/* `other_frame` may be 0. */
void blame(struct checker *checker, enum check_rule_name name, const char *party, uint64_t frame,
           uint64_t other_frame, const char *format, ...) PRINTF_LIKE(6, 7);

/* The same as a warning, where the capture or the clause does not quite bear it out. */
void suspect(struct checker *checker, enum check_rule_name name, const char *party, uint64_t frame,
             uint64_t other_frame, const char *detail);
void blame_on_wire(struct checker *checker, const struct rule *rule, const char *party,
                   uint64_t frame, const char *detail);
void note_lack(struct checker *checker, enum check_rule_name name, enum wire wire, uint64_t frame,
               const char *reason);
void note_omission(struct checker *checker, enum omission omission, uint64_t frame);
void findings_finish(struct checker *checker);

/* history.c: after each item has been judged. */
void history_add(struct checker *checker, const struct capture_item *item, bool is_from_gateway);
void history_finish(struct checker *checker);

/* transactions.c. It returns whether the item came from a gateway. */
bool transactions_take(struct checker *checker, const struct fed *fed);

/* transaction.c */
void transactions_expire(struct checker *checker);
void transactions_finish(struct checker *checker);

/* links.c. It returns whether the item came from a gateway. */
bool links_take(struct checker *checker, const struct capture_item *item);

/* Whether the item is of a connection that is known to carry MSRP. */
bool links_know(const struct checker *checker, const struct capture_item *item);
void links_finish(struct checker *checker);

#endif
