/* The MESSAGEs that wait for their recipients. */
#include "controller/accounts/parts.h"
#include "util/log.h"

#define HELD "messages JOIN held USING (id)"

/* The key of a receipt among the notes starts with its time, so that an age is a range of keys. */
#define RECEIPT_AT(time) "printf('receipt %015d', " time ")"

enum {
    RECEIPT_LIFE = 64000 /* milliseconds; twice the usual timer F (RFC 3261 17.1.2.2) */
};

static bool add_receipt(struct accounts *accounts, int64_t id, struct slice receipt)
{
    const int64_t now = accounts_now();
    return query_do(accounts, "DELETE FROM notes WHERE key > 'receipt ' AND key < " RECEIPT_AT("?"),
                    ARGUMENTS(NUMBER(now - RECEIPT_LIFE))) &&
           query_do(accounts, "INSERT INTO notes VALUES (" RECEIPT_AT("?") " || ' ' || ?, ?)",
                    ARGUMENTS(NUMBER(now), NUMBER(id), OCTETS(receipt)));
}

bool accounts_has_receipt(struct accounts *accounts, struct slice receipt)
{
    static const char sql[] = "SELECT 1 FROM notes WHERE value = ? AND key > " RECEIPT_AT(
        "?") " AND key < " RECEIPT_AT("?");
    const int64_t oldest = accounts_now() - RECEIPT_LIFE;
    return oldest <= accounts->opened &&
           query_ask(accounts, sql,
                     ARGUMENTS(OCTETS(receipt), NUMBER(oldest), NUMBER(accounts->opened)), 0) != 0;
}

bool accounts_remove_held(struct accounts *accounts, int64_t id)
{
    return query_do(accounts, "DELETE FROM messages WHERE id = ?", ARGUMENTS(NUMBER(id)));
}

static bool insert(struct accounts *accounts, const char *name, struct held *held,
                   const struct deposit *deposit)
{
    const struct sip_order *order = &held->order;
    if (!messages_add(accounts, name, (struct stored){0}, deposit))
        return false;
    held->id = sqlite3_last_insert_rowid(accounts->database);
    return query_do(accounts, "INSERT INTO held VALUES (?, ?, 0, ?, ?, ?, ?, ?, ?, ?, ?)",
                    ARGUMENTS(NUMBER(held->id), NUMBER(held->expiry), NUMBER(order->max_forwards),
                              TEXT(order->from.display), TEXT(order->from.uri),
                              TEXT(order->to.display), TEXT(order->to.uri),
                              OCTETS(order->content.headers), TEXT(order->content.type),
                              OCTETS(order->content.body)));
}

enum hold_result accounts_hold(struct accounts *accounts, const char *name, struct held *held,
                               const struct deposit *deposit, struct slice receipt, size_t most)
{
    const struct argument *account = ARGUMENTS(TEXT(slice_str(name)));
    const int64_t count =
        query_ask(accounts, "SELECT count(*) FROM " HELD " WHERE account = ?", account, -1);
    if (count < 0)
        return HOLD_FAILED;
    int64_t displaced = 0;
    if ((size_t)count >= most) {
        displaced = query_ask(
            accounts, "SELECT id FROM " HELD " WHERE account = ? AND is_old ORDER BY id LIMIT 1",
            account, 0);
        if (displaced == 0)
            return HOLD_FULL;
    }
    const bool ok = query_do(accounts, "BEGIN IMMEDIATE", NULL) &&
                    (displaced == 0 || accounts_remove_held(accounts, displaced)) &&
                    insert(accounts, name, held, deposit) &&
                    add_receipt(accounts, held->id, receipt);
    if (!query_commit_if(accounts, ok))
        return HOLD_FAILED;
    if (displaced != 0)
        log_warning("account %s is full: the oldest message that it had refused is deleted", name);
    return HOLD_DONE;
}

bool accounts_has_held(struct accounts *accounts, const char *name)
{
    return query_ask(accounts, "SELECT 1 FROM " HELD " WHERE account = ? AND NOT is_old LIMIT 1",
                     ARGUMENTS(TEXT(slice_str(name))), 0) != 0;
}

bool accounts_next_held(struct accounts *accounts, struct arena *arena, const char *name,
                        struct held *held)
{
    struct query query = query_start(
        accounts,
        "SELECT id, expiry, max_forwards, from_display, from_uri, to_display, to_uri, headers, "
        "content_type, body FROM held "
        "WHERE id = (SELECT min(id) FROM " HELD " WHERE account = ? AND NOT is_old)",
        ARGUMENTS(TEXT(slice_str(name))));
    const bool is_found = query_next(&query);
    if (is_found)
        *held = (struct held){
            .id = query_number(&query, 0),
            .expiry = query_number(&query, 1),
            .order.max_forwards = (uint32_t)query_number(&query, 2),
            .order.from.display = query_text(&query, arena, 3),
            .order.from.uri = query_text(&query, arena, 4),
            .order.to.display = query_text(&query, arena, 5),
            .order.to.uri = query_text(&query, arena, 6),
            .order.content.headers = query_text(&query, arena, 7),
            .order.content.type = query_text(&query, arena, 8),
            .order.content.body = query_text(&query, arena, 9),
        };
    query_end(&query);
    return is_found;
}

bool accounts_set_aside(struct accounts *accounts, int64_t id, uint16_t status)
{
    const bool ok =
        query_do(accounts, "BEGIN IMMEDIATE", NULL) &&
        query_do(accounts, "UPDATE messages SET is_old = 1 WHERE id = ?", ARGUMENTS(NUMBER(id))) &&
        query_do(accounts, "UPDATE held SET refusal = ? WHERE id = ?",
                 ARGUMENTS(NUMBER(status), NUMBER(id)));
    return query_commit_if(accounts, ok);
}

bool accounts_renew_held(struct accounts *accounts, const char *name)
{
    return query_do(accounts,
                    "UPDATE messages SET is_old = 0 WHERE id IN "
                    "(SELECT id FROM " HELD " WHERE account = ? AND is_old AND refusal < 600)",
                    ARGUMENTS(TEXT(slice_str(name)))) &&
           sqlite3_changes(accounts->database) > 0;
}

int64_t accounts_next_expiry(struct accounts *accounts)
{
    return query_ask(accounts, "SELECT expiry FROM held ORDER BY expiry LIMIT 1", NULL, NEVER);
}

size_t accounts_expire(struct accounts *accounts, struct arena *arena, int64_t now,
                       const char ***names)
{
    struct query query = query_start(
        accounts, "SELECT account, from_uri FROM " HELD " WHERE expiry <= ? ORDER BY account, id",
        ARGUMENTS(NUMBER(now)));
    size_t count = 0;
    *names = NULL;
    while (query_next(&query)) {
        const struct slice name = query_text(&query, arena, 0);
        const struct slice sender = database_column(query.row, 1);
        log_warning("account %s: a message from %.*s has expired undelivered", name.ptr,
                    SLICE_ARG(sender));
        if (count > 0 && slice_is(name, (*names)[count - 1]))
            continue;
        *names = arena_extend(arena, *names, count, sizeof **names);
        (*names)[count++] = name.ptr;
    }
    const bool ok =
        query_end(&query) &&
        query_do(accounts,
                 "DELETE FROM messages WHERE id IN (SELECT id FROM held WHERE expiry <= ?)",
                 ARGUMENTS(NUMBER(now)));
    return ok ? count : 0;
}
