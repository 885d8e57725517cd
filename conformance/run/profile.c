#include "conformance/run/profile.h"

#include "codec/h248/text/parse.h"
#include "codec/packages/table.h"
#include "conformance/script/script.h"
#include "conformance/script/template.h"
#include "net/address.h"
#include "util/duration.h"
#include "util/ini.h"

struct reader {
    struct profile *profile;
    struct registry *registry;
    const char *path;
    struct map seen;
    struct error *error;
};

void profile_add(struct profile *profile, struct profile_pairs *pairs, struct slice name,
                 struct slice value)
{
    pairs->items = arena_extend(&profile->arena, pairs->items, pairs->count, sizeof *pairs->items);
    pairs->items[pairs->count++] = (struct profile_pair){arena_copy(&profile->arena, name),
                                                         arena_copy(&profile->arena, value)};
}

const char *profile_find(const struct profile_pairs *pairs, const char *name)
{
    for (size_t i = 0; i < pairs->count; i++) {
        if (slice_is_nocase(slice_str(pairs->items[i].name), name))
            return pairs->items[i].value;
    }
    return NULL;
}

/* Keys. Each takes a value that is not empty, unless it is a list. */

static bool take_names(struct reader *reader, const char *value, struct profile_pairs *names)
{
    char *words = arena_copy(&reader->profile->arena, slice_str(value));
    for (char *comma = strchr(words, ','); comma != NULL; comma = strchr(comma, ','))
        *comma = ' ';
    struct slice rest = slice_str(words);
    for (struct slice name = slice_next_word(&rest); name.len > 0; name = slice_next_word(&rest)) {
        if (names == &reader->profile->packages &&
            registry_by_name(reader->registry, NULL, ENTRY_PACKAGE, name) == NULL)
            return FAIL(reader->error, "the tables have no package %.*s", SLICE_ARG(name));
        profile_add(reader->profile, names, name, name);
    }
    return true;
}

static const char *beside(struct reader *reader, const char *name)
{
    return ini_path_beside(&reader->profile->arena, reader->path, name);
}

static bool take_gateway(struct reader *reader, struct slice key, const char *value)
{
    struct profile *profile = reader->profile;
    unsigned index = 0;
    bool ok = true;
    if (slice_is_nocase(key, "name")) {
        profile->name = arena_copy(&profile->arena, slice_str(value));
    } else if (slice_is_nocase(key, "operator")) {
        profile->operator_command = arena_copy(&profile->arena, slice_str(value));
    } else if (slice_is_nocase(key, "prompt")) {
        ok = ini_choice(value, "no|yes", &index, reader->error);
        profile->prompts = index == 1;
    } else if (slice_is_nocase(key, "version")) {
        ok = ini_choice(value, "1|2|3", &index, reader->error);
        profile->version = index + 1L;
    } else if (slice_is_nocase(key, "encoding")) {
        ok = ini_choice(value, "binary|text", &index, reader->error);
        profile->encoding = H248_BINARY + index;
    } else if (slice_is_nocase(key, "values")) {
        ok = ini_choice(value, "auto|wrapped|bare", &index, reader->error);
        profile->dialect = index;
    } else if (slice_is_nocase(key, "reference")) {
        ok = ini_choice(value, "no|yes", &index, reader->error);
        profile->is_reference = index == 1;
    } else if (slice_is_nocase(key, "tls")) {
        ok = ini_choice(value, "no|yes", &index, reader->error);
        profile->uses_tls = index == 1;
    } else if (slice_is_nocase(key, "layout")) {
        const bool builtin = set_has(slice_str("otp|mc"), slice_str(value));
        ok = registry_load_layout(reader->registry, builtin ? value : beside(reader, value),
                                  reader->error);
    } else if (slice_is_nocase(key, "table")) {
        ok = table_load_file(reader->registry, beside(reader, value), reader->error);
    } else if (slice_is_nocase(key, "packages")) {
        ok = profile->has_packages = take_names(reader, value, &profile->packages);
    } else if (slice_is_nocase(key, "features")) {
        ok = take_names(reader, value, &profile->features);
    } else {
        ok =
            FAIL(reader->error, "the keys here are name, version, encoding, values, layout, table, "
                                "packages, features, tls, operator, prompt and reference");
    }
    return ok;
}

static bool take_timer(struct reader *reader, struct slice key, const char *value)
{
    struct profile *profile = reader->profile;
    uint64_t *timer = slice_is_nocase(key, "timeout")        ? &profile->patience
                      : slice_is_nocase(key, "quiet")        ? &profile->quiet
                      : slice_is_nocase(key, "registration") ? &profile->registration
                                                             : NULL;
    if (timer == NULL)
        return FAIL(reader->error, "the keys here are timeout, quiet and registration");
    return duration_parse(slice_str(value), timer) ||
           FAIL(reader->error, "\"%s\" is not a time of up to an hour, such as 200ms or 5s", value);
}

static bool take_local(struct reader *reader, struct slice key, const char *value)
{
    if (slice_is_nocase(key, "h248"))
        return address_parse(value, &reader->profile->local_h248, reader->error);
    if (slice_is_nocase(key, "msrp"))
        return address_resolve(slice_str(value), 0, &reader->profile->local_msrp, reader->error);
    if (slice_is_nocase(key, "certificate"))
        return (reader->profile->tls.certificate = beside(reader, value)) != NULL;
    if (slice_is_nocase(key, "key"))
        return (reader->profile->tls.key = beside(reader, value)) != NULL;
    if (!slice_is_nocase(key, "mid"))
        return FAIL(reader->error, "the keys here are h248, msrp, mid, certificate and key");
    reader->profile->mid =
        h248_parse_mid(&reader->profile->arena, reader->registry, value, reader->error);
    return reader->profile->mid != NULL;
}

static bool take_pair(struct reader *reader, struct slice section, struct slice key,
                      const char *value)
{
    struct profile *profile = reader->profile;
    const bool repeats = set_has(slice_str("packages|features|table|layout"), key) &&
                         slice_is_nocase(section, "gateway");
    const struct slice both = name_folded(
        &profile->arena,
        slice_str(arena_printf(&profile->arena, "%.*s %.*s", SLICE_ARG(section), SLICE_ARG(key))));
    if (!repeats && map_get(&reader->seen, both) != NULL)
        return FAIL(reader->error, "it is given twice");
    map_put(&reader->seen, both, reader);
    if (value[0] == '\0' && !slice_is_nocase(key, "packages") && !slice_is_nocase(key, "features"))
        return FAIL(reader->error, "%s",
                    slice_is_nocase(section, "known-failures") ? "it needs a reason"
                                                               : "it needs a value");

    if (slice_is_nocase(section, "gateway"))
        return take_gateway(reader, key, value);
    if (slice_is_nocase(section, "timers"))
        return take_timer(reader, key, value);
    if (slice_is_nocase(section, "local"))
        return take_local(reader, key, value);
    const bool known = slice_is_nocase(section, "known-failures");
    if (!known && !slice_is_nocase(section, "variables"))
        return FAIL(reader->error,
                    "its section [%.*s] is none of [gateway], [timers], [local], [known-failures] "
                    "and [variables]",
                    SLICE_ARG(section));
    profile_add(profile, known ? &profile->known_failures : &profile->variables, key,
                slice_str(value));
    return true;
}

static bool on_pair(void *context, const char *section, const char *key, const char *value,
                    struct error *error)
{
    struct reader *reader = context;
    reader->error = error;
    return take_pair(reader, slice_str(section), slice_str(key), value);
}

bool profile_load(struct profile *profile, struct registry *registry, const char *path,
                  struct error *error)
{
    struct reader reader = {.profile = profile, .registry = registry, .path = path};
    const bool ok = ini_read_file(path, on_pair, &reader, error);
    map_free(&reader.seen, NULL);
    return ok;
}
