/* The file: its format, its lock, and the statements on it. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "controller/accounts/parts.h"
#include "util/log.h"

enum {
    LARGEST_FILE = 1 << 30,
    BUSY_TIMEOUT = 250, /* milliseconds, for which nobody is served */
};

/* A released format never changes: a later one gets a higher version, and a migration from this.
 * h248-services(7) explains the columns. */
static const char tables[] = "CREATE TABLE messages ("
                             "  id INTEGER PRIMARY KEY AUTOINCREMENT,"
                             "  account TEXT NOT NULL,"
                             "  time INTEGER NOT NULL,"
                             "  class TEXT NOT NULL,"
                             "  is_urgent INTEGER NOT NULL,"
                             "  is_old INTEGER NOT NULL,"
                             "  recipient TEXT,"
                             "  sender TEXT,"
                             "  subject TEXT,"
                             "  priority TEXT,"
                             "  message_id TEXT,"
                             "  location TEXT,"
                             "  identity TEXT,"
                             "  UNIQUE (account, location, identity));"
                             "CREATE TABLE held ("
                             "  id INTEGER PRIMARY KEY REFERENCES messages ON DELETE CASCADE,"
                             "  expiry INTEGER NOT NULL,"
                             "  refusal INTEGER NOT NULL,"
                             "  max_forwards INTEGER NOT NULL,"
                             "  from_display TEXT,"
                             "  from_uri TEXT NOT NULL,"
                             "  to_display TEXT,"
                             "  to_uri TEXT NOT NULL,"
                             "  headers BLOB NOT NULL,"
                             "  content_type TEXT,"
                             "  body BLOB NOT NULL);"
                             "CREATE INDEX held_by_expiry ON held (expiry);"
                             "CREATE TABLE bindings ("
                             "  account TEXT NOT NULL,"
                             "  place INTEGER NOT NULL,"
                             "  uri TEXT NOT NULL,"
                             "  parameters TEXT,"
                             "  path TEXT,"
                             "  transport TEXT NOT NULL,"
                             "  local TEXT NOT NULL,"
                             "  remote TEXT NOT NULL,"
                             "  call_id TEXT NOT NULL,"
                             "  sequence INTEGER NOT NULL,"
                             "  expiry INTEGER NOT NULL,"
                             "  PRIMARY KEY (account, place));"
                             "CREATE INDEX bindings_by_expiry ON bindings (expiry);"
                             "CREATE TABLE enrolled ("
                             "  number INTEGER PRIMARY KEY AUTOINCREMENT,"
                             "  account TEXT NOT NULL UNIQUE);"
                             "CREATE TABLE notes ("
                             "  key TEXT PRIMARY KEY,"
                             "  value BLOB NOT NULL);";

static const struct database_format format = {
    .application = 0x48323443, /* "H24C" */
    .version = 1,
    .tables = tables,
    .name = "a controller's database",
    .program = "controller",
};

/* A failure shows when the file is opened. */
static void make_folders(struct accounts *accounts)
{
    const struct slice path = slice_str(accounts->path);
    for (size_t at = 1; at < path.len; at++) {
        if (path.ptr[at] == '/')
            mkdir(arena_copy(&accounts->arena, slice_head(path, at)), S_IRWXU);
    }
}

/* This lock is not of SQLite's kind, so other programs can still read the file. */
static bool lock(struct accounts *accounts, struct error *error)
{
    struct stat status;
    accounts->lock = open(accounts->path, O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (accounts->lock < 0 || fstat(accounts->lock, &status) != 0)
        return FAIL(error, "%s", strerror(errno));
    if (!S_ISREG(status.st_mode))
        return FAIL(error, "it is not a regular file");
    if (flock(accounts->lock, LOCK_EX | LOCK_NB) != 0)
        return FAIL(error, "%s",
                    errno == EWOULDBLOCK
                        ? "another controller is using it; give this one its own --database"
                        : strerror(errno));
    return status.st_size > 0 || fchmod(accounts->lock, S_IRUSR | S_IWUSR) == 0 ||
           FAIL(error, "%s", strerror(errno));
}

static bool tune(struct accounts *accounts, struct error *error)
{
    int64_t page_size = 1;
    sqlite3_busy_timeout(accounts->database, BUSY_TIMEOUT);
    return database_run(accounts->database,
                        "PRAGMA synchronous = FULL; PRAGMA journal_mode = WAL; "
                        "PRAGMA journal_size_limit = 16777216; PRAGMA foreign_keys = ON",
                        error) &&
           database_ask(accounts->database, "PRAGMA page_size", &page_size, error) &&
           database_run(accounts->database,
                        arena_printf(&accounts->arena, "PRAGMA max_page_count = %" PRId64,
                                     LARGEST_FILE / page_size),
                        error);
}

struct accounts *accounts_open(const char *path, struct error *error)
{
    struct accounts *accounts = memory_new(sizeof *accounts);
    accounts->path = arena_copy(&accounts->arena, slice_str(path));
    accounts->opened = accounts_now();
    make_folders(accounts);
    if (lock(accounts, error) && database_open_as(path, &format, &accounts->database, error) &&
        tune(accounts, error))
        return accounts;
    error_prefix(error, "%s", path);
    accounts_close(accounts);
    return NULL;
}

void accounts_close(struct accounts *accounts)
{
    if (accounts == NULL)
        return;
    /* In this order: closing any descriptor of the file drops SQLite's locks on it. */
    sqlite3_close(accounts->database);
    if (accounts->lock >= 0)
        close(accounts->lock);
    arena_free(&accounts->arena);
    free(accounts);
}

static void note_failure(struct query *query)
{
    query->has_failed = true;
    log_error("%s: %s", query->accounts->path, sqlite3_errmsg(query->accounts->database));
}

static void bind_argument(sqlite3_stmt *statement, int place, const struct argument *argument)
{
    const struct slice text = argument->text;
    if (argument->kind == ARGUMENT_NUMBER)
        sqlite3_bind_int64(statement, place, argument->number);
    else if (argument->kind == ARGUMENT_TEXT)
        sqlite3_bind_text64(statement, place, text.ptr, text.len, SQLITE_STATIC, SQLITE_UTF8);
    else
        sqlite3_bind_blob64(statement, place, text.len > 0 ? text.ptr : "", text.len,
                            SQLITE_STATIC);
}

struct query query_start(struct accounts *accounts, const char *sql,
                         const struct argument *arguments)
{
    struct query query = {.accounts = accounts,
                          .row = database_prepare(accounts->database, sql, NULL, 0)};
    if (query.row == NULL) {
        note_failure(&query);
        return query;
    }
    for (int i = 0; arguments != NULL && arguments[i].kind != ARGUMENT_END; i++)
        bind_argument(query.row, i + 1, &arguments[i]);
    return query;
}

bool query_next(struct query *query)
{
    if (query->has_failed)
        return false;
    const int result = sqlite3_step(query->row);
    if (result != SQLITE_ROW && result != SQLITE_DONE)
        note_failure(query);
    return result == SQLITE_ROW;
}

int64_t query_number(const struct query *query, int column)
{
    return sqlite3_column_int64(query->row, column);
}

struct slice query_text(const struct query *query, struct arena *arena, int column)
{
    if (sqlite3_column_type(query->row, column) == SQLITE_NULL)
        return SLICE_NONE;
    const struct slice text = database_column(query->row, column);
    return slice_of(arena_copy(arena, text), text.len);
}

bool query_end(struct query *query)
{
    sqlite3_finalize(query->row);
    return !query->has_failed;
}

bool query_do(struct accounts *accounts, const char *sql, const struct argument *arguments)
{
    struct query query = query_start(accounts, sql, arguments);
    query_next(&query);
    return query_end(&query);
}

int64_t query_ask(struct accounts *accounts, const char *sql, const struct argument *arguments,
                  int64_t otherwise)
{
    struct query query = query_start(accounts, sql, arguments);
    const int64_t answer = query_next(&query) ? query_number(&query, 0) : otherwise;
    query_end(&query);
    return answer;
}

bool query_commit_if(struct accounts *accounts, bool ok)
{
    if (ok && query_do(accounts, "COMMIT", NULL))
        return true;
    /* Some failures have rolled it back already. */
    if (!sqlite3_get_autocommit(accounts->database))
        query_do(accounts, "ROLLBACK", NULL);
    return false;
}
