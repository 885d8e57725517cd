/* The kinds of value that more than one program's keys have. */
#include <inttypes.h>

#include "codec/h248/ids.h"
#include "net/allow.h"
#include "net/config_keys.h"
#include "util/duration.h"

static struct address *next_address(const struct config_value *value)
{
    struct address_list *list = value->place;
    list->items = arena_extend(value->arena, list->items, list->count, sizeof *list->items);
    return &list->items[list->count++];
}

static bool take_listener(const struct config_value *value, struct error *error)
{
    return address_parse(value->text, next_address(value), error);
}

static bool take_partner(const struct config_value *value, struct error *error)
{
    return address_parse_remote(value->text, next_address(value), error);
}

static bool take_network(const struct config_value *value, struct error *error)
{
    return allow_add(value->arena, value->place, value->text, error);
}

void text_list_add(struct arena *arena, struct text_list *list, const char *text)
{
    list->items = arena_extend(arena, list->items, list->count, sizeof *list->items);
    list->items[list->count++] = text;
}

static bool take_texts(const struct config_value *value, struct error *error)
{
    (void)error;
    text_list_add(value->arena, value->place, value->text);
    return true;
}

static bool take_endpoint(const struct config_value *value, struct error *error)
{
    return address_parse_host_port(value->text, value->place, error);
}

static bool take_text(const struct config_value *value, struct error *error)
{
    (void)error;
    const char **text = value->place;
    *text = value->text;
    return true;
}

static bool take_host(const struct config_value *value, struct error *error)
{
    const struct slice host = slice_str(value->text);
    if (!slice_is_word(host, "-.") &&
        (slice_starts(host, "[") || !endpoint_from_host(host, 0, &(struct endpoint){0})))
        return FAIL(error, "\"%s\" is not a host name, or an address without brackets",
                    value->text);
    return take_text(value, error);
}

static bool take_path(const struct config_value *value, struct error *error)
{
    (void)error;
    const char **path = value->place;
    *path = value->path;
    return true;
}

static bool take_choice(const struct config_value *value, struct error *error)
{
    (void)error;
    unsigned *choice = value->place;
    *choice = (value->key->min + value->choice) & UINT8_MAX;
    return true;
}

static bool take_flag(const struct config_value *value, struct error *error)
{
    (void)error;
    bool *flag = value->place;
    *flag = value->choice == 1;
    return true;
}

static bool take_version(const struct config_value *value, struct error *error)
{
    (void)error;
    long *version = value->place;
    *version = value->choice + 1L;
    return true;
}

static bool is_no_time(const char *text)
{
    return strcmp(text, "0") == 0 || strcmp(text, "0s") == 0 || strcmp(text, "0ms") == 0;
}

bool config_parse_time(const char *text, uint64_t *milliseconds, struct error *error)
{
    return duration_parse(slice_str(text), milliseconds) || is_no_time(text) ||
           FAIL(error, "\"%s\" is not a time of up to an hour, such as 200ms or 5s", text);
}

static bool take_time(const struct config_value *value, struct error *error)
{
    const struct config_key *key = value->key;
    uint64_t *time = value->place;
    if (key->max == 0 && !config_parse_time(value->text, time, error))
        return false;
    if (key->max != 0 && !duration_parse_within(slice_str(value->text), key->max, time) &&
        !is_no_time(value->text))
        return FAIL(error,
                    "\"%s\" is not a time of up to %" PRIu64 " days, such as 5s, 10min, 1h or 7d",
                    value->text, key->max / DURATION_DAY);
    if (*time >= key->min)
        return true;
    return *time == 0 ? FAIL(error, "it cannot be 0")
                      : FAIL(error, "it cannot be under %" PRIu64 "ms", key->min);
}

/* H.248.1 B.2 */
static bool take_profile(const struct config_value *value, struct error *error)
{
    enum {
        HIGHEST_VERSION = 99
    };
    struct slice version = slice_str(value->text);
    const struct slice name = slice_cut(&version, '/');
    uint64_t number = 0;
    if (!h248_is_path_name(name) || !slice_is_word(name, "_") || version.len > 2 ||
        !slice_to_unsigned(version, 10, HIGHEST_VERSION, &number))
        return FAIL(error, "\"%s\" is not a name and a version, such as ResGW/1", value->text);
    return config_texts.take(value, error);
}

static bool take_size(const struct config_value *value, struct error *error)
{
    static const char *const units[] = {"KiB", "MiB", "GiB"};
    const struct config_key *key = value->key;
    size_t *size = value->place;
    struct slice digits = slice_str(value->text);
    unsigned shift = 0;
    for (unsigned i = 0; i < COUNT_OF(units); i++) {
        const size_t at = digits.len - size_min(digits.len, strlen(units[i]));
        if (shift == 0 && slice_is_nocase(slice_skip(digits, at), units[i])) {
            digits = slice_trim(slice_head(digits, at));
            shift = 10 * (i + 1);
        }
    }
    if (!slice_to_unsigned(digits, 10, key->max >> shift, size) || *size << shift < key->min)
        return FAIL(error, "\"%s\" is not a number from %" PRIu64 " to %" PRIu64 "%s", value->text,
                    key->min, key->max,
                    key->max > UINT16_MAX ? "; a size may end in KiB, MiB or GiB" : "");
    *size <<= shift;
    return true;
}

const struct config_kind config_listeners = {take_listener, true};
const struct config_kind config_partners = {take_partner, true};
const struct config_kind config_networks = {take_network, true};
const struct config_kind config_profiles = {take_profile, true};
const struct config_kind config_texts = {take_texts, true};
const struct config_kind config_endpoint = {take_endpoint, false};
const struct config_kind config_text = {take_text, false};
const struct config_kind config_host = {take_host, false};
const struct config_kind config_path = {take_path, false};
const struct config_kind config_choice = {take_choice, false};
const struct config_kind config_flag = {take_flag, false};
const struct config_kind config_version = {take_version, false};
const struct config_kind config_time = {take_time, false};
const struct config_kind config_size = {take_size, false};
