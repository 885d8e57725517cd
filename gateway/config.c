#include "gateway/config.h"

#include "codec/h248/ids.h"
#include "codec/h248/text/parse.h"
#include "codec/packages/table.h"
#include "util/log.h"

static bool take_ports(const struct config_value *value, struct error *error)
{
    const char *text = value->text;
    struct port_range *range = value->place;
    const struct slice all = slice_str(text);
    const size_t dots = slice_find(all, slice_str(".."));
    uint64_t first = 0;
    uint64_t last = 0;
    if (dots == SLICE_NOT_FOUND ||
        !slice_to_unsigned(slice_trim(slice_head(all, dots)), 10, UINT16_MAX, &first) ||
        !slice_to_unsigned(slice_trim(slice_skip(all, dots + 2)), 10, UINT16_MAX, &last) ||
        first == 0)
        return FAIL(error, "\"%s\" is not a range of ports, such as 16384..32767", text);
    first += first % 2;
    if (first >= last)
        return FAIL(error, "\"%s\" holds no even port with the one after it", text);
    *range = (struct port_range){first & UINT16_MAX, last & UINT16_MAX};
    return true;
}

static bool take_table(const struct config_value *value, struct error *error)
{
    const struct config *config = value->base;
    return table_load_file(config->registry, value->path, error);
}

static bool take_layout(const struct config_value *value, struct error *error)
{
    const struct config *config = value->base;
    return registry_load_layout(config->registry,
                                strcmp(value->text, "otp") == 0 ? value->text : value->path, error);
}

static bool take_ip(const struct config_value *value, struct error *error)
{
    return endpoint_from_host(slice_str(value->text), 0, value->place) ||
           FAIL(error, "\"%s\" is not an IP address", value->text);
}

static bool take_header(const struct config_value *value, struct error *error)
{
    return slice_is_word(slice_str(value->text), "-._")
               ? config_text.take(value, error)
               : FAIL(error, "\"%s\" is not the name of a header", value->text);
}

static bool take_mid(const struct config_value *value, struct error *error)
{
    struct config *config = value->base;
    config->mid = h248_parse_mid(value->arena, config->registry, value->text, error);
    return config->mid != NULL;
}

static const struct config_kind as_ports = {take_ports, false};
static const struct config_kind as_tables = {take_table, true};
static const struct config_kind as_layouts = {take_layout, true};
static const struct config_kind as_ip = {take_ip, false};
static const struct config_kind as_header = {take_header, false};
static const struct config_kind as_mid = {take_mid, false};

#define AT(member) offsetof(struct config, member)
#define MANY UINT32_C(100000000)
#define MIB (UINT64_C(1) << 20)

static const struct config_key keys[] = {
    {"gateway.listen", &config_listeners, AT(listen), NULL, 0, 0, NULL},
    {"gateway.mgc", &config_partners, AT(controllers), NULL, 0, 0, NULL},
    {"gateway.msrp", &config_endpoint, AT(msrp.plain), "127.0.0.1:2855", 0, 0, NULL},
    {"gateway.msrps", &config_endpoint, AT(msrp.secure), NULL, 0, 0, NULL},
    {"gateway.allow", &config_networks, AT(allow), NULL, 0, 0, NULL},
    {"gateway.mid", &as_mid, AT(mid), NULL, 0, 0, NULL},
    {"gateway.version", &config_version, AT(transactions.highest_version), NULL, 0, 0, "1|2|3"},
    {"gateway.values", &config_choice, AT(transactions.vocabulary.dialect), NULL, H248_AUTO, 0,
     "auto|wrapped|bare"},
    {"gateway.packages", &as_tables, 0, NULL, 0, 0, NULL},
    {"gateway.layout", &as_layouts, 0, NULL, 0, 0, NULL},
    {"gateway.physical", &config_texts, AT(physical), NULL, 0, 0, NULL},
    {"gateway.store", &config_path, AT(store.path), NULL, 0, 0, NULL},
    {"gateway.content", &config_path, AT(resources.content), NULL, 0, 0, NULL},
    {"gateway.capture", &config_path, AT(capture), NULL, 0, 0, NULL},
    {"gateway.keylog", &config_path, AT(msrp.tls.keylog), NULL, 0, 0, NULL},
    {"gateway.control", &config_path, AT(control), NULL, 0, 0, NULL},
    {"gateway.metrics", &config_endpoint, AT(metrics), NULL, 0, 0, NULL},
    {"gateway.log", &config_choice, AT(log_level), "info", LOG_LEVEL_ERROR, 0, LOG_LEVEL_NAMES},

    {"association.encoding", &config_choice, AT(encoding), "binary", H248_BINARY, 0, "binary|text"},
    {"association.profile", &config_profiles, AT(profiles), NULL, 0, 0, NULL},
    {"association.restart-delay", &config_time, AT(restart_delay), "0", 0, 0, NULL},
    {"association.shutdown-delay", &config_time, AT(shutdown_delay), "0", 0, 0, NULL},

    {"timers.request", &config_time, AT(request_timeout), "25s", 1, 0, NULL},
    {"timers.reply-delay", &config_time, AT(transactions.reply_delay), "0", 0, 0, NULL},
    {"timers.signal", &config_time, AT(durations.signal), "30s", 1, 0, NULL},
    {"timers.digit-start", &config_time, AT(durations.digits[DIGIT_TIMER_START]), "16s", 0, 0,
     NULL},
    {"timers.digit-short", &config_time, AT(durations.digits[DIGIT_TIMER_SHORT]), "4s", 0, 0, NULL},
    {"timers.digit-long", &config_time, AT(durations.digits[DIGIT_TIMER_LONG]), "16s", 0, 0, NULL},

    {"limits.contexts", &config_size, AT(limits.contexts), "100000", 1, MANY, NULL},
    {"limits.terminations", &config_size, AT(limits.terminations), "200000", 1, MANY, NULL},
    {"limits.terminations-per-context", &config_size, AT(limits.terminations_in_context), "1000", 1,
     10000, NULL},
    {"limits.cached-replies", &config_size, AT(transactions.cache_octets), NULL, 1, INT64_MAX,
     NULL},
    {"limits.message", &config_size, AT(transactions.largest_message), NULL, 512,
     TRANSPORT_MAX_MESSAGE, NULL},
    {"limits.busy-poll", &config_size, AT(busy_poll), "50", 0, 1000, NULL},
    {"limits.log-rate", &config_size, AT(log_rate), "20", 0, MANY, NULL},
    {"limits.store", &config_size, AT(store.size), NULL, 65536, MIB *MIB, NULL},
    {"limits.stored-message", &config_size, AT(store.message_size), "2GiB", 1, MIB *MIB, NULL},

    {"msrp.host", &config_host, AT(msrp.host), NULL, 0, 0, NULL},
    {"msrp.class-header", &as_header, AT(resources.class_header), "Message-Class", 0, 0, NULL},
    {"msrp.chunk-size", &config_size, AT(msrp.chunk_size), NULL, 1, MIB, NULL},
    {"msrp.header-size", &config_size, AT(msrp.head_octets), NULL, 512, MIB, NULL},
    {"msrp.open-messages", &config_size, AT(msrp.open_messages), NULL, 1, 10000, NULL},
    {"msrp.out-of-order", &config_size, AT(msrp.reordered_octets), NULL, 4096, 1024 * MIB, NULL},
    {"msrp.queue", &config_size, AT(msrp.queued_octets), NULL, 4096, 1024 * MIB, NULL},
    {"msrp.unanswered-messages", &config_size, AT(msrp.unanswered_messages), NULL, 1, MANY, NULL},
    {"msrp.remembered-messages", &config_size, AT(msrp.remembered_messages), NULL, 1, MANY, NULL},
    {"msrp.connections", &config_size, AT(msrp.connections), NULL, 1, MANY, NULL},
    {"msrp.unbound-connections", &config_size, AT(msrp.unbound_connections), NULL, 1, MANY, NULL},
    {"msrp.response-time", &config_time, AT(msrp.response_time), NULL, 1, 0, NULL},
    {"msrp.report-time", &config_time, AT(msrp.report_time), NULL, 1, 0, NULL},
    {"msrp.connect-time", &config_time, AT(msrp.connect_time), NULL, 1, 0, NULL},
    {"msrp.unbound-time", &config_time, AT(msrp.unbound_time), NULL, 1, 0, NULL},
    {"msrp.chunk-time", &config_time, AT(msrp.chunk_time), NULL, 1, 0, NULL},
    {"msrp.stall-time", &config_time, AT(msrp.stall_time), NULL, 1, 0, NULL},

    {"rtp.address", &as_ip, AT(media.address), NULL, 0, 0, NULL},
    {"rtp.ports", &as_ports, AT(media.ports), "16384..32767", 0, 0, NULL},
    {"rtp.streams", &config_size, AT(media.legs), "32768", 0, MANY, NULL},
    {"rtp.report-time", &config_time, AT(media.report_time), "5s", 1, 0, NULL},

    {"multiplex.tables", &config_choice, AT(resources.mn_tables), NULL, MN_TABLES_ENFORCE, 0,
     "enforce|warn"},
    {"multiplex.responses", &config_flag, AT(media.h223.numbered), NULL, 0, 0, "srp|nsrp"},
    {"multiplex.retry-time", &config_time, AT(media.h223.retry_time), NULL, 1, 0, NULL},
    {"multiplex.tries", &config_size, AT(media.h223.tries), NULL, 1, 1000, NULL},
    {"multiplex.segment-size", &config_size, AT(media.h223.segment_size), NULL, 1,
     H223_LONGEST_SEGMENT, NULL},

    {"tls.certificate", &config_path, AT(msrp.tls.certificate), NULL, 0, 0, NULL},
    {"tls.key", &config_path, AT(msrp.tls.key), NULL, 0, 0, NULL},
    {"tls.authorities", &config_path, AT(msrp.tls.authorities), NULL, 0, 0, NULL},
};

bool config_load(struct config *config, const struct config_flags *flags, struct error *error)
{
    struct config_table table = {.keys = keys,
                                 .count = COUNT_OF(keys),
                                 .examples = "[gateway] or [limits]",
                                 .base = config,
                                 .arena = &config->arena};
    config->msrp = switch_defaults();
    config->media.h223 = h223_defaults();
    config->transactions =
        transactor_defaults((struct h248_vocabulary){config->registry, H248_AUTO});
    if (!config_read(&table, flags, error))
        return false;
    if (config->media.address.length == 0)
        config->media.address = config->msrp.plain;
    return config->listen.count > 0 || config->controllers.count > 0 ||
           config_set(&table, "gateway.listen", "udp:127.0.0.1:2945", error);
}
