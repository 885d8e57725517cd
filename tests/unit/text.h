/* Shorthand for tests that write H.248 as text. */
#ifndef H248LAB_TESTS_UNIT_TEXT_H
#define H248LAB_TESTS_UNIT_TEXT_H

#include "codec/h248/text/parse.h"
#include "tests/unit/unit.h"

struct parsed {
    MegacoMessage_t *message; /* or NULL */
    struct h248_vocabulary vocabulary;
    struct h248_findings findings;
    struct h248_fault fault;
};

/* As one message from the wire. */
struct parsed parse_text(struct slice text);

/* A message of that version around a command or a context property, in a request or a reply. */
const char *in_request(int version, const char *item);
const char *in_reply(int version, const char *item);

/* The message in the compact form, or its fault. */
const char *compact_text(const struct parsed *parsed);

/* The findings from `least` up, as lines of the form "warning 1:20 reason". */
const char *findings_text(const struct h248_findings *findings, enum h248_level least);

#endif
