#include "controller/subscribers.h"

#include "util/file.h"
#include "util/utf8.h"

enum {
    LARGEST_FILTER = 24 * 1024,
    FILTERS_IN_A_MESSAGE = 2 * LARGEST_FILTER, /* octets; the rest of a datagram is for the SDP */
};

/* What the keys of one section fill in. */
struct draft {
    struct controller_config *config;
    struct subscriber subscriber;
};

static bool read_uri(struct controller_config *config, const char *text, struct identity *identity)
{
    return strpbrk(text, " \t<>\"") == NULL &&
           directory_read_uri(&config->directory, &config->arena, slice_str(text), identity) &&
           identity->user.len > 0;
}

static bool add_identity(struct draft *draft, const char *uri, struct error *error)
{
    struct controller_config *config = draft->config;
    struct identity identity;
    if (!read_uri(config, uri, &identity))
        return FAIL(error, "\"%s\" is not a sip URI with a user, or a tel URI", uri);
    if (slice_is(identity.user, config->chat.mailbox))
        return FAIL(error, "%s is the mailbox; [chat] mailbox gives that another name", uri);
    if (slice_starts(identity.user, config->chat.room_prefix))
        return FAIL(error, "%s is a room; [chat] room-prefix gives those other names", uri);
    const struct subscriber *owner = map_get(&config->directory.by_identity, identity.key);
    if (owner != NULL)
        return FAIL(error, "%s is an identity of %s already", uri, owner->name);
    map_put(&config->directory.by_identity, identity.key, &draft->subscriber);
    text_list_add(&config->arena, &draft->subscriber.identities, uri);
    return true;
}

static bool take_identity(const struct config_value *value, struct error *error)
{
    return add_identity(value->base, value->text, error);
}

static bool take_block(const struct config_value *value, struct error *error)
{
    const struct draft *draft = value->base;
    const struct slice text = slice_str(value->text);
    if (!read_uri(draft->config, value->text, &(struct identity){0}) &&
        !slice_is_word(text, "-.") && !endpoint_from_host(text, 0, &(struct endpoint){0}))
        return FAIL(error, "\"%s\" is neither a URI, such as sip:eve@example.com, nor a domain",
                    value->text);
    text_list_add(value->arena, value->place, value->text);
    return true;
}

static bool take_filter(const struct config_value *value, struct error *error)
{
    const char **script = value->place;
    struct buffer text = {0};
    const bool ok = file_read(value->path, LARGEST_FILTER, &text, error) &&
                    file_decode_text(&text, error) &&
                    (utf8_is_printable(buffer_slice(&text), "\t\r\n") ||
                     FAIL(error, "it is not plain UTF-8 text"));
    if (!ok)
        error_prefix(error, "%s", value->path);
    *script = text.len > 0 ? arena_copy(value->arena, buffer_slice(&text)) : NULL;
    buffer_free(&text);
    return ok;
}

static const struct config_kind as_identities = {take_identity, true};
static const struct config_kind as_blocks = {take_block, true};
static const struct config_kind as_filter = {take_filter, false};

#define AT(member) offsetof(struct draft, subscriber.member)

/* The ranges of the quota are those of msrpstat/mquota. */
static const struct config_key keys[] = {
    {"subscriber.identity", &as_identities, AT(identities), NULL, 0, 0, NULL},
    {"subscriber.password", &config_text, AT(password), NULL, 0, 0, NULL},
    {"subscriber.hold", &config_flag, AT(holds), NULL, 0, 0, "no|yes"},
    {"subscriber.record", &config_flag, AT(records), NULL, 0, 0, "no|yes"},
    {"subscriber.mwi", &config_flag, AT(has_mwi), NULL, 0, 0, "no|yes"},
    {"subscriber.block", &as_blocks, AT(blocked), NULL, 0, 0, NULL},
    {"subscriber.filter", &as_filter, AT(incoming_filter), NULL, 0, 0, NULL},
    {"subscriber.outgoing-filter", &as_filter, AT(outgoing_filter), NULL, 0, 0, NULL},
    {"subscriber.quota-messages-sent", &config_size, AT(quota.messages_sent), NULL, 0, UINT16_MAX,
     NULL},
    {"subscriber.quota-messages-received", &config_size, AT(quota.messages_received), NULL, 0,
     UINT16_MAX, NULL},
    {"subscriber.quota-octets-sent", &config_size, AT(quota.octets_sent), NULL, 0, INT32_MAX, NULL},
    {"subscriber.quota-octets-received", &config_size, AT(quota.octets_received), NULL, 0,
     INT32_MAX, NULL},
    {"subscriber.quota-seconds", &config_size, AT(quota.seconds), NULL, 0, INT32_MAX, NULL},
};

/* Draft H.248.MSRP 13.6.1: in the text encoding a double quote is written %x22. */
static size_t size_as_text(const char *script)
{
    size_t size = 0;
    for (const char *c = script; c != NULL && *c != '\0'; c++)
        size += *c == '"' ? strlen("%x22") : 1;
    return size;
}

static bool check_filters(const struct subscriber *subscriber, struct error *error)
{
    const size_t size =
        size_as_text(subscriber->incoming_filter) + size_as_text(subscriber->outgoing_filter);
    return size <= FILTERS_IN_A_MESSAGE ||
           FAIL(error,
                "the filters of %s take %zu octets in H.248 text, where a double quote takes 4, "
                "and only %d fit a message",
                subscriber->name, size, FILTERS_IN_A_MESSAGE);
}

static bool open_section(struct draft *draft, const char *heading, struct error *error)
{
    struct controller_config *config = draft->config;
    struct slice rest = slice_str(heading);
    slice_next_word(&rest);
    const struct slice name = slice_next_word(&rest);
    if (name.len == 0 || slice_trim(rest).len > 0)
        return FAIL(error, "expected [subscriber NAME], with a name of one word");
    if (map_get(&config->directory.by_name, name) != NULL)
        return FAIL(error, "the subscriber %.*s is given twice", SLICE_ARG(name));
    draft->subscriber = config->directory.usual;
    draft->subscriber.name = arena_copy(&config->arena, name);
    map_put(&config->directory.by_name, name, &draft->subscriber);
    return true;
}

/* `heading` is followed by its keys, up to `end`. */
static bool load_section(struct controller_config *config, const char *path,
                         const struct ini_entry *heading, const struct ini_entry *end,
                         struct error *error)
{
    struct draft *draft = arena_new(&config->arena, sizeof *draft);
    const struct config_table table = {
        .keys = keys, .count = COUNT_OF(keys), .base = draft, .arena = &config->arena};
    bool is_seen[COUNT_OF(keys)] = {0};
    draft->config = config;
    bool ok = open_section(draft, heading->section, error);
    for (const struct ini_entry *entry = heading + 1; ok && entry < end; entry++) {
        const struct ini_entry plain = {SUBSCRIBER_SECTION, entry->key, entry->value, entry->line};
        if (!config_take_entry(&table, path, &plain, is_seen, error)) {
            error_prefix(error, "%s:%zu: %s", path, entry->line, entry->key);
            return false;
        }
    }
    ok = ok && check_filters(&draft->subscriber, error);
    if (ok && draft->subscriber.identities.count == 0)
        ok = add_identity(
            draft, directory_usual_uri(&config->directory, &config->arena, draft->subscriber.name),
            error);
    if (!ok)
        error_prefix(error, "%s:%zu", path, heading->line);
    return ok;
}

bool subscribers_load(struct controller_config *config, const char *path,
                      const struct ini_entry *entries, size_t count, struct error *error)
{
    size_t first = 0;
    for (size_t next = 1; next <= count; next++) {
        if (next < count && entries[next].key != NULL)
            continue;
        if (!load_section(config, path, &entries[first], &entries[next], error))
            return false;
        first = next;
    }
    return true;
}
