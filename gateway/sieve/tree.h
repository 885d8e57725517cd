/* A compiled Sieve script: what the parser builds and a run walks. All of it is in one arena. */
#ifndef H248LAB_GATEWAY_SIEVE_TREE_H
#define H248LAB_GATEWAY_SIEVE_TREE_H

#include "gateway/sieve/match.h"
#include "gateway/sieve/sieve.h"

struct sieve_strings {
    struct slice *items;
    size_t count;
};

enum sieve_test_kind {
    SIEVE_TEST_ADDRESS,
    SIEVE_TEST_ALLOF,
    SIEVE_TEST_ANYOF,
    SIEVE_TEST_ENVELOPE,
    SIEVE_TEST_EXISTS,
    SIEVE_TEST_FALSE,
    SIEVE_TEST_HEADER,
    SIEVE_TEST_NOT,
    SIEVE_TEST_SIZE,
    SIEVE_TEST_TRUE,
};

enum sieve_address_part {
    SIEVE_ALL,
    SIEVE_LOCAL_PART,
    SIEVE_DOMAIN,
};

struct sieve_test {
    enum sieve_test_kind kind;
    struct sieve_test *next;     /* in the list of an allof or anyof */
    struct sieve_test *operands; /* of allof, anyof and not */
    struct sieve_comparison comparison;
    enum sieve_address_part part;
    struct sieve_strings names; /* of headers, or of parts of the envelope */
    struct sieve_strings keys;
    bool is_over;
    uint64_t limit;
};

/* An if, an elsif, or with no test an else. */
struct sieve_branch {
    struct sieve_branch *next;
    struct sieve_test *test;
    struct sieve_command *block;
};

enum sieve_command_kind {
    SIEVE_COMMAND_IF,
    SIEVE_COMMAND_STOP,
    SIEVE_COMMAND_KEEP,
    SIEVE_COMMAND_DISCARD,
    SIEVE_COMMAND_DELIVER, /* fileinto and redirect */
};

struct sieve_command {
    enum sieve_command_kind kind;
    struct sieve_command *next;
    struct sieve_branch *branches;
    struct sieve_action action;
    struct slice key; /* two actions of one kind with the same key are duplicates */
};

struct sieve {
    struct arena arena;
    struct sieve_command *commands;
};

#endif
