/* The file: its format, and the connections to it. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gateway/store/parts.h"

enum {
    APPLICATION_ID = 0x48323438, /* "H248" */
    FORMAT_VERSION = 1,
    BUSY_TIMEOUT = 10000, /* milliseconds */

    /* In the header of an SQLite file */
    HEADER_SIZE = 100,
    VERSION_AT = 60,
    APPLICATION_AT = 68,
};

/* A released format never changes: a later one gets a higher version, and a migration from this. */
static const char tables[] = "CREATE TABLE messages ("
                             "  id INTEGER PRIMARY KEY AUTOINCREMENT,"
                             "  location TEXT NOT NULL,"
                             "  identity TEXT NOT NULL,"
                             "  time INTEGER NOT NULL,"
                             "  size INTEGER NOT NULL,"
                             "  content_type TEXT NOT NULL,"
                             "  content_headers TEXT NOT NULL,"
                             "  UNIQUE (location, identity));"
                             "CREATE TABLE parts ("
                             "  message INTEGER NOT NULL REFERENCES messages ON DELETE CASCADE,"
                             "  number INTEGER NOT NULL,"
                             "  octets BLOB NOT NULL,"
                             "  PRIMARY KEY (message, number));";

sqlite3_stmt *database_prepare(sqlite3 *database, const char *sql, const struct slice *texts,
                               size_t count)
{
    sqlite3_stmt *statement = NULL;
    sqlite3_prepare_v2(database, sql, -1, &statement, NULL);
    for (int i = 0; statement != NULL && (size_t)i < count; i++)
        sqlite3_bind_text64(statement, i + 1, texts[i].ptr, texts[i].len, SQLITE_STATIC,
                            SQLITE_UTF8);
    return statement;
}

struct slice database_column(sqlite3_stmt *statement, int column)
{
    const void *octets = sqlite3_column_blob(statement, column);
    return slice_of(octets, (size_t)sqlite3_column_bytes(statement, column));
}

static bool run(sqlite3 *database, const char *sql, struct error *error)
{
    return sqlite3_exec(database, sql, NULL, NULL, NULL) == SQLITE_OK ||
           FAIL(error, "%s", sqlite3_errmsg(database));
}

static bool ask(sqlite3 *database, const char *sql, int64_t *answer, struct error *error)
{
    sqlite3_stmt *statement = database_prepare(database, sql, NULL, 0);
    const bool ok =
        sqlite3_step(statement) == SQLITE_ROW || FAIL(error, "%s", sqlite3_errmsg(database));
    *answer = ok ? sqlite3_column_int64(statement, 0) : 0;
    sqlite3_finalize(statement);
    return ok;
}

static bool check_format(int64_t application, int64_t version, struct error *error)
{
    if (application != APPLICATION_ID)
        return FAIL(error, "it is not a message store");
    return version <= FORMAT_VERSION ||
           FAIL(error,
                "it has format version %" PRId64
                ", and this gateway knows only up to %d; use a newer one",
                version, FORMAT_VERSION);
}

/* SQLite leaves files beside whatever it opens, so what is plainly not ours is refused without it.
 */
static bool check_header(const char *path, struct error *error)
{
    char octets[HEADER_SIZE] = {0};
    const struct slice header = slice_of(octets, sizeof octets);
    const int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
    const ssize_t count = fd >= 0 ? pread(fd, octets, sizeof octets, 0) : -1;
    const int cause = errno;
    if (fd >= 0)
        close(fd);
    if (count < 0)
        return FAIL(error, "%s", strerror(cause));
    /* One that was killed while it was made has no application yet. */
    if (count == 0 ||
        (slice_starts(header, "SQLite format 3") && slice_be32(header, APPLICATION_AT) == 0))
        return true;
    return check_format(slice_be32(header, APPLICATION_AT), slice_be32(header, VERSION_AT), error);
}

static bool connect_to(const char *path, sqlite3 **database, struct error *error)
{
    if (sqlite3_open_v2(path, database, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL) !=
        SQLITE_OK)
        return FAIL(error, "%s", sqlite3_errmsg(*database));
    sqlite3_busy_timeout(*database, BUSY_TIMEOUT);
    return true;
}

static bool check_or_make(struct store *store, struct error *error)
{
    sqlite3 *database = store->writer;
    int64_t application = 0;
    int64_t version = 0;
    int64_t table_count = 0;
    sqlite3_db_config(database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    if (!ask(database, "PRAGMA application_id", &application, error) ||
        !ask(database, "PRAGMA user_version", &version, error) ||
        !ask(database, "SELECT count(*) FROM sqlite_master", &table_count, error))
        return false;
    const bool is_new = application == 0 && version == 0 && table_count == 0;
    if (!is_new && !check_format(application, version, error))
        return false;
    sqlite3_db_config(database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    return !is_new || run(database,
                          arena_printf(&store->arena,
                                       "BEGIN IMMEDIATE; %s PRAGMA application_id = %d; PRAGMA "
                                       "user_version = %d; COMMIT",
                                       tables, APPLICATION_ID, FORMAT_VERSION),
                          error);
}

static bool tune(struct store *store, struct error *error)
{
    const struct store_settings *settings = store->settings;
    int64_t page_size = 1;
    return run(store->writer,
               settings->path != NULL ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = OFF",
               error) &&
           run(store->writer,
               "PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 16777216; PRAGMA "
               "foreign_keys = ON",
               error) &&
           ask(store->writer, "PRAGMA page_size", &page_size, error) &&
           (settings->size == 0 || run(store->writer,
                                       arena_printf(&store->arena, "PRAGMA max_page_count = %zu",
                                                    settings->size / (size_t)page_size),
                                       error));
}

bool database_open(struct store *store, const char *path, struct error *error)
{
    /* SQLite reads some names, such as ":memory:", as more than a path. */
    const char *plain = arena_printf(&store->arena, "%s%s", path[0] == '/' ? "" : "./", path);
    if (check_header(plain, error) && connect_to(plain, &store->writer, error) &&
        check_or_make(store, error) && tune(store, error) &&
        connect_to(plain, &store->reader, error))
        return true;
    sqlite3_close(store->reader);
    sqlite3_close(store->writer);
    store->reader = store->writer = NULL;
    error_prefix(error, "%s", path);
    return false;
}
