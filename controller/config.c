#include "controller/config.h"

#include <stdlib.h>

#include "codec/h248/ids.h"
#include "controller/subscribers.h"
#include "util/duration.h"
#include "util/log.h"

/* TS 24.606 table 2 */
static const char *const summary_headers[] = {"To",       "From",       "Subject",        "Date",
                                              "Priority", "Message-ID", "Message-Context"};

static bool take_sip(const struct config_value *value, struct error *error)
{
    const struct address_list *list = value->place;
    return config_listeners.take(value, error) &&
           (list->items[list->count - 1].kind != TRANSPORT_SCTP ||
            FAIL(error, "SIP is taken over udp or tcp"));
}

static bool take_network(const struct config_value *value, struct error *error)
{
    struct controller_config *config = value->base;
    text_list_add(value->arena, &config->allow_texts, value->text);
    return config_networks.take(value, error);
}

static bool take_user(const struct config_value *value, struct error *error)
{
    return slice_is_word(slice_str(value->text), "-_.+*")
               ? config_text.take(value, error)
               : FAIL(error, "\"%s\" is not a user name of letters, digits and -_.+*", value->text);
}

static bool take_realm(const struct config_value *value, struct error *error)
{
    return slice_is_word(slice_str(value->text), " -_.:@/")
               ? config_text.take(value, error)
               : FAIL(error, "\"%s\" is not a name of letters, digits, spaces and -_.:@/",
                      value->text);
}

/* RFC 4975 8.6 */
static bool take_types(const struct config_value *value, struct error *error)
{
    static const char token[] = "!#$&-^_.+";
    struct slice rest = slice_str(value->text);
    do {
        const struct slice whole = slice_next_word(&rest);
        struct slice subtype = whole;
        const struct slice type = slice_cut(&subtype, '/');
        if (!slice_is(whole, "*") &&
            !(type.len > 0 && subtype.len > 0 && slice_is_word(type, token) &&
              (slice_is(subtype, "*") || slice_is_word(subtype, token))))
            return FAIL(error, "\"%.*s\" is not a type such as text/plain, image/* or *",
                        SLICE_ARG(whole));
    } while (slice_trim(rest).len > 0);
    return config_text.take(value, error);
}

static bool take_headers(const struct config_value *value, struct error *error)
{
    struct text_list *list = value->place;
    bool is_named[COUNT_OF(summary_headers)] = {0};
    *list = (struct text_list){0};
    struct slice rest =
        slice_is_nocase(slice_str(value->text), "none") ? SLICE_NONE : slice_str(value->text);
    for (struct slice word = slice_next_word(&rest); word.len > 0; word = slice_next_word(&rest)) {
        size_t i = 0;
        while (i < COUNT_OF(summary_headers) && !slice_is_nocase(word, summary_headers[i]))
            i++;
        if (i == COUNT_OF(summary_headers))
            return FAIL(error, "\"%.*s\" is not one of %s", SLICE_ARG(word), value->key->usual);
        if (!is_named[i])
            text_list_add(value->arena, list, summary_headers[i]);
        is_named[i] = true;
    }
    return true;
}

static const struct config_kind as_sip = {take_sip, true};
static const struct config_kind as_networks = {take_network, true};
static const struct config_kind as_user = {take_user, false};
static const struct config_kind as_realm = {take_realm, false};
static const struct config_kind as_types = {take_types, false};
static const struct config_kind as_headers = {take_headers, false};

#define AT(member) offsetof(struct controller_config, member)
#define MANY UINT32_C(100000000)
#define MIB (UINT64_C(1) << 20)
#define SECOND 1000
#define YEAR (365 * DURATION_DAY)

static const struct config_key keys[] = {
    {"controller.sip", &as_sip, AT(sip_addresses), NULL, 0, 0, NULL},
    {"controller.listen", &config_listeners, AT(h248_addresses), NULL, 0, 0, NULL},
    {"controller.allow", &as_networks, AT(allow), NULL, 0, 0, NULL},
    {"controller.database", &config_path, AT(database), NULL, 0, 0, NULL},
    {"controller.control", &config_path, AT(control), NULL, 0, 0, NULL},
    {"controller.capture", &config_path, AT(capture), NULL, 0, 0, NULL},
    {"controller.log", &config_choice, AT(log_level), "info", LOG_LEVEL_ERROR, 0, LOG_LEVEL_NAMES},
    {"controller.log-rate", &config_size, AT(log_rate), "20", 0, MANY, NULL},
    {"controller.domain", &config_host, AT(directory.domain), "localhost", 0, 0, NULL},
    {"controller.realm", &as_realm, AT(realm), NULL, 0, 0, NULL},

    {"sip.t1", &config_time, AT(sip.t1), "500ms", 1, 0, NULL},
    {"sip.message-size", &config_size, AT(sip.largest_message), "64KiB", 1300, 16 * MIB, NULL},
    {"sip.connections", &config_size, AT(sip.connections), "10000", 1, MANY, NULL},
    {"sip.transactions", &config_size, AT(sip.transactions), "100000", 1, MANY, NULL},

    {"registrar.shortest", &config_time, AT(registrations.shortest), "1s", SECOND, YEAR, NULL},
    {"registrar.longest", &config_time, AT(registrations.longest), "1h", SECOND, YEAR, NULL},

    {"waiting.shortest", &config_time, AT(subscriptions.shortest), "1s", SECOND, YEAR, NULL},
    {"waiting.longest", &config_time, AT(subscriptions.longest), "7d", SECOND, YEAR, NULL},
    {"waiting.headers", &as_headers, AT(summary_headers),
     "To From Subject Date Priority Message-ID Message-Context", 0, 0, NULL},
    {"waiting.gap", &config_time, AT(notify_gap), "1s", 0, 0, NULL},

    {"message.types", &as_types, AT(pager.types), "*", 0, 0, NULL},
    {"message.size", &config_size, AT(pager.size), "32KiB", 1, 16 * MIB, NULL},
    {"message.held", &config_size, AT(pager.held), "1000", 1, MANY, NULL},

    {"chat.types", &as_types, AT(chat.types), "*", 0, 0, NULL},
    {"chat.size", &config_size, AT(chat.size), "0", 0, MIB *MIB, NULL},
    {"chat.parties", &config_size, AT(chat.parties), "20000", 1, MANY, NULL},
    {"chat.mailbox", &as_user, AT(chat.mailbox), "mailbox", 0, 0, NULL},
    {"chat.room-prefix", &as_user, AT(chat.room_prefix), "conference", 0, 0, NULL},
    {"chat.ring-time", &config_time, AT(chat.ring_time), "60s", 1, 0, NULL},
    {"chat.mend-time", &config_time, AT(chat.mend_time), "2s", 0, 0, NULL},
    {"chat.probe-time", &config_time, AT(chat.probe_time), "10min", 0, YEAR, NULL},

    {"gateway.timeout", &config_time, AT(mg.timeout), "8s", 1, 0, NULL},
    {"gateway.heartbeat", &config_time, AT(mg.heartbeat), "10s", 0, 0, NULL},
    {"gateway.version", &config_version, AT(mg.version), "3", 0, 0, "1|2|3"},
    {"gateway.profile", &config_profiles, AT(mg.profiles), NULL, 0, 0, NULL},

    {"own-gateway.start", &config_flag, AT(companion.is_wanted), "no", 0, 0, "no|yes"},
    {"own-gateway.config", &config_path, AT(companion.config), NULL, 0, 0, NULL},
    {"own-gateway.msrp", &config_endpoint, AT(companion.msrp), NULL, 0, 0, NULL},

    {"services.hold", &config_flag, AT(directory.usual.holds), "yes", 0, 0, "no|yes"},
    {"services.record", &config_flag, AT(directory.usual.records), "yes", 0, 0, "no|yes"},
    {"services.mwi", &config_flag, AT(directory.usual.has_mwi), "yes", 0, 0, "no|yes"},
};

/* The XDG Base Directory Specification has a relative path ignored. */
static bool find_database(struct controller_config *config, struct error *error)
{
    const char *state = getenv("XDG_STATE_HOME");
    const char *home = getenv("HOME");
    if (state == NULL || state[0] != '/') {
        if (home == NULL || home[0] == '\0')
            return FAIL(error, "neither XDG_STATE_HOME nor HOME names a folder; give --database");
        state = arena_printf(&config->arena, "%s/.local/state", home);
    }
    config->database = arena_printf(&config->arena, "%s/h248lab/controller.sqlite", state);
    return true;
}

static bool check_expiry(const char *section, struct expiry_settings expiry, struct error *error)
{
    return expiry.shortest <= expiry.longest ||
           FAIL(error, "[%s] shortest is longer than longest", section);
}

static bool complete(const struct config_table *table, struct error *error)
{
    struct controller_config *config = table->base;
    config->sip.allow =
        "INVITE, ACK, CANCEL, BYE, OPTIONS, REGISTER, MESSAGE, SUBSCRIBE, NOTIFY, REFER, UPDATE";
    config->sip.allow_events = "message-summary, refer";
    if (config->realm == NULL)
        config->realm = config->directory.domain;
    if (slice_starts(slice_str(config->chat.mailbox), config->chat.room_prefix))
        return FAIL(error, "[chat] mailbox starts with room-prefix, and so names a room");
    return check_expiry("registrar", config->registrations, error) &&
           check_expiry("waiting", config->subscriptions, error) &&
           (config->sip_addresses.count > 0 ||
            config_set(table, "controller.sip", "udp:127.0.0.1:5060", error)) &&
           (config->h248_addresses.count > 0 ||
            config_set(table, "controller.listen", "udp:127.0.0.1:2946", error)) &&
           (config->database != NULL || find_database(config, error));
}

bool controller_config_load(struct controller_config *config, const struct config_flags *flags,
                            struct error *error)
{
    struct config_table table = {.keys = keys,
                                 .count = COUNT_OF(keys),
                                 .examples = "[controller] or [subscriber NAME]",
                                 .base = config,
                                 .arena = &config->arena,
                                 .kept_word = SUBSCRIBER_SECTION};
    if (!config_read(&table, flags, error) || !complete(&table, error))
        return false;
    for (size_t i = 0; i < config->sip_addresses.count; i++)
        directory_add_address(&config->directory, &config->sip_addresses.items[i].endpoint);
    if (config->companion.msrp.length == 0)
        config->companion.msrp =
            endpoint_of(endpoint_address(&config->sip_addresses.items[0].endpoint), 0);
    return subscribers_load(config, flags->path, table.kept, table.kept_count, error);
}

void controller_config_free(struct controller_config *config)
{
    directory_free(&config->directory);
    arena_free(&config->arena);
}
