/* SQLite files that say whose they are and which version of its format they have. */
#ifndef H248LAB_UTIL_DATABASE_H
#define H248LAB_UTIL_DATABASE_H

#include <sqlite3.h>

#include "util/error.h"
#include "util/slice.h"

struct database_format {
    int32_t application;
    int32_t version;
    const char *tables;  /* the statements that make them */
    const char *name;    /* for errors, such as "a message store" */
    const char *program; /* likewise */
};

/* Makes the file, for its owner alone, if there is none. A foreign or newer one is refused and left
 * as it is. The caller closes `*database` even after a failure. Errors do not name the path. */
bool database_open_as(const char *path, const struct database_format *format, sqlite3 **database,
                      struct error *error);

/* One more connection to a file that is open. */
bool database_connect(const char *path, sqlite3 **database, struct error *error);

bool database_run(sqlite3 *database, const char *sql, struct error *error);

/* For a statement whose result is one number. */
bool database_ask(sqlite3 *database, const char *sql, int64_t *answer, struct error *error);

/* A statement with those texts for its first parameters; one that is SLICE_NONE is NULL. They must
 * outlive it. NULL on failure, which sqlite3_step takes for an error. */
sqlite3_stmt *database_prepare(sqlite3 *database, const char *sql, const struct slice *texts,
                               size_t count);

/* It lasts until the next step. SQLite gives SLICE_NONE for an empty text as well as for NULL. */
struct slice database_column(sqlite3_stmt *statement, int column);

#endif
