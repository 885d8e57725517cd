/* What the files of this folder share. Each logs its own failure. */
#ifndef CONTROLLER_ACCOUNTS_PARTS_H
#define CONTROLLER_ACCOUNTS_PARTS_H

#include "controller/accounts/accounts.h"
#include "util/database.h"

struct accounts {
    struct arena arena;
    const char *path;
    int lock;
    int64_t opened; /* when */
    sqlite3 *database;
};

/* The parameter of a statement. */
struct argument {
    enum {
        ARGUMENT_END,
        ARGUMENT_NUMBER,
        ARGUMENT_TEXT,
        ARGUMENT_OCTETS,
    } kind;
    int64_t number;
    struct slice text; /* SLICE_NONE is NULL, unless it is octets */
};

#define NUMBER(value)                                                                              \
    {                                                                                              \
        .kind = ARGUMENT_NUMBER, .number = (value)                                                 \
    }
#define TEXT(value)                                                                                \
    {                                                                                              \
        .kind = ARGUMENT_TEXT, .text = (value)                                                     \
    }
#define OCTETS(value)                                                                              \
    {                                                                                              \
        .kind = ARGUMENT_OCTETS, .text = (value)                                                   \
    }
#define ARGUMENTS(...) ((const struct argument[]){__VA_ARGS__, {.kind = ARGUMENT_END}})

struct query {
    struct accounts *accounts;
    sqlite3_stmt *row;
    bool has_failed;
};

/* database.c. `arguments` may be NULL. */

struct query query_start(struct accounts *accounts, const char *sql,
                         const struct argument *arguments);
bool query_next(struct query *query);
int64_t query_number(const struct query *query, int column);

/* A copy with a NUL after it; SLICE_NONE for NULL. */
struct slice query_text(const struct query *query, struct arena *arena, int column);

/* Whether all went well. */
bool query_end(struct query *query);

/* For a statement without a result. */
bool query_do(struct accounts *accounts, const char *sql, const struct argument *arguments);

/* For one whose result is a number; `otherwise` if there is none. */
int64_t query_ask(struct accounts *accounts, const char *sql, const struct argument *arguments,
                  int64_t otherwise);

/* Ends what "BEGIN IMMEDIATE" has begun. Returns whether it is on the disk. */
bool query_commit_if(struct accounts *accounts, bool ok);

/* messages.c */

/* `stored` is zeroed for a message that is held. */
bool messages_add(struct accounts *accounts, const char *name, struct stored stored,
                  const struct deposit *deposit);

#endif
